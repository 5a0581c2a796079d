"""Carries the doubt about how a summed catch was split into a season's draws."""

import numpy as np
import pandas as pd
from scipy.special import expit

from srjpe.inference.fit import Fit
from srjpe.inference.seeds import generator_for
from srjpe.models.abundance._facts import abundance_facts
from srjpe.models.weekly._split import WEEK_SD


def add_doubt_of_split(fit: Fit, weeks: pd.DataFrame, seed: int) -> None:
    """Scales each draw's fish by a draw of the site's share. `weeks` are the fit's rows of the weekly catch.

    The other site makes the same draws with the opposite sign, so what one creek gains the other loses.
    """
    if "summed_share" not in weeks or (known := weeks.dropna(subset="summed_share")).empty:
        return
    site, split = abundance_facts(fit)["site"], known.iloc[0]
    pair = sorted([site, split["summed_with"]])
    lasting = generator_for(seed, "split", *pair).standard_normal((fit.size, 1))
    scores = generator_for(seed, "split", *pair, abundance_facts(fit)["run_year"]).standard_normal(
        (len(weeks) + 1, fit.size)
    )
    own_sd = np.sqrt(max(split["summed_sd"] ** 2 - split["summed_shared_sd"] ** 2, 0))
    error = split["summed_shared_sd"] * lasting + own_sd * scores[:1].T + WEEK_SD * scores[1:].T
    share = expit(split["summed_logit"] + error * (1 if site == pair[0] else -1))
    # A week with no fish, or none sampled, is filled from the season's other weeks, and has their doubt.
    caught = weeks["count"].where(weeks["count"] > 0)
    parts = (weeks["count_duplicated"] / caught).clip(0, 1)
    summed = parts.fillna((parts * caught).sum() / max(caught.sum(), 1)).to_numpy()
    draws = fit.posterior["log_abundance"]
    change = np.log1p(summed * (share / split["summed_share"] - 1)).reshape(draws.shape)
    fit.posterior = fit.posterior.assign(log_abundance=draws + change.astype(draws.dtype))
