from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest

from srjpe.data.conforming import default_table
from srjpe.inference.fit import by_key
from srjpe.inference.sampler import Sampler
from srjpe.models import stock_recruit as sr
from srjpe.models.forecast import Conditions
from srjpe.models.forecast._from_spawners import FromSpawners, predict_from_spawners


@dataclass
class Creeks:
    """Two creeks' broods of 2000 to 2019, and their spawners and covariates to 2020."""

    broods: pd.DataFrame
    spawners: pd.DataFrame
    covariates: pd.DataFrame
    sites: pd.DataFrame

    def fit(self, **settings):
        given = self.broods, self.covariates, self.sites, sr.StockRecruitSettings(**settings)
        return by_key(sr.fit_stock_recruit(*given, Sampler(), exact=False))

    def models(self, fits, covariates=None):
        covariates = self.covariates if covariates is None else covariates
        return FromSpawners(fits, self.fit(covariate="none"), self.broods, self.spawners, covariates)

    def forecast(self, fits, covariates=None, **stated):
        """Mill Creek's, for 2020."""
        dates = pd.DataFrame({"tributary": ["mill creek"], "run_year": 2020})
        table = predict_from_spawners(self.models(fits, covariates), dates, Conditions(covariates=stated))
        return table.set_index("scenario").loc["2020"]


@pytest.fixture(scope="session")
def creeks():
    """`peak flow` adds 0.5 to log juveniles, `heat` takes off 0.5, and `3_type` adds 0.6 if it is wet."""
    rng = np.random.default_rng(8)
    broods, covariates = [], []
    for name in ("deer creek", "mill creek"):
        made = sr.simulate_broods(21, rng, gamma=0.5, process_sd=0.15, observation_sd=0.1)
        heat, wet = rng.normal(size=21), rng.random(21) < 0.5
        made["log_mean"] += 0.6 * wet - 0.5 * heat
        broods.append(made.assign(tributary=name, left_out="", passed=True, unusable=""))
        keys = made[["run_year"]].assign(tributary=name, own=False, in_advance=True, value=np.nan, level=None)
        covariates += [
            keys.assign(name="peak flow", value=made["covariate"]),
            keys.assign(name="heat", value=heat),
            keys.assign(name="3_type", level=np.where(wet, "wet", "dry"), in_advance=False),
        ]
    table = pd.concat(broods, ignore_index=True)
    spawners = table[["tributary", "run_year", "spawners", "spawner_sd", "unusable"]]
    past = table[table["run_year"] < 2020].drop(columns="unusable")
    return Creeks(past, spawners, pd.concat(covariates, ignore_index=True), default_table("sites"))
