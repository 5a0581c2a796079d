"""The made-up creeks' fish at Delta entry, and the adults that come back from them."""

import numpy as np
import pandas as pd

from srjpe.data.calendar import Season, week_start
from srjpe.inference.seeds import generator_for
from srjpe.models.plad import simulate_lengths
from srjpe.models.rearing._fry import winter_flow
from srjpe.models.rearing._simulation import RearingTruth
from srjpe.models.survival import TaggedFishTruth
from srjpe.models.survival.simulation import standard_flow

TRUTH = RearingTruth(return_rate=0.006, fry_survival=(0.2, 0.3, 0.12))
_FRY_LENGTH = 60


def _by_week(years: list[int], rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """The share of each week's spring-run that are fry, and the mean length of the others."""
    dates = np.array([week_start(years[0], week) for week in Season().weeks], "datetime64[D]") + 3
    lengths = simulate_lengths(["spring"] * 500 * len(dates), dates.repeat(500), rng).reshape(len(dates), -1)
    smolts = np.ma.masked_less(lengths, _FRY_LENGTH)
    return (lengths < _FRY_LENGTH).mean(axis=1), smolts.mean(axis=1).filled(_FRY_LENGTH)


def simulate_returns(
    sites: pd.DataFrame, passing: list[np.ndarray], years: list[int], flows: pd.DataFrame, seed: int
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The table `returns`; and by site and run year the true `fry_survival`, `at_delta` and `brood_adults`.

    `passing` has each site's spring-run `(years, weeks)`. `flows` is from `route_flows`, and a route with
    no gauge has the Sacramento's. The returns do not decide the spawner counts.
    """
    rng, weeks = generator_for(seed, "returns"), Season().weeks
    gauges = {
        route: own.pivot(index="run_year", columns="week", values="flow_cfs").loc[years, weeks].to_numpy()
        for route, own in flows.groupby("route")
    }
    winters = winter_flow(np.log(gauges["sacramento"]), weeks)
    winters -= winters.mean()
    (fry, lengths), of_fry, at_delta = _by_week(years, rng), TRUTH.of_fry(winters, rng), []
    for site, fish, survival in zip(sites.to_dict("records"), passing, of_fry, strict=True):
        cfs = gauges.get(site["route"], gauges["sacramento"])
        of_smolts, usual = np.empty(cfs.shape), np.exp(np.log(cfs).mean())
        for (year, week), flow in np.ndenumerate(cfs):
            place = site["route"], site["distance_km"], lengths[week], standard_flow(flow, usual)
            of_smolts[year, week] = TaggedFishTruth().survival(*place)
        at_delta.append((fish * (fry * survival[:, None] + (1 - fry) * of_smolts)).sum(axis=1))
    broods, counted = TRUTH.adults(np.array(at_delta), winters, rng)
    back = pd.MultiIndex.from_product([sites["tributary"], years[3:-1]], names=["stream", "year"])
    truth = pd.MultiIndex.from_product([sites["site"], years], names=["site", "run_year"]).to_frame(
        index=False
    )
    return (
        back.to_frame(index=False).assign(count=counted[:, :-2].ravel()),
        truth.assign(fry_survival=of_fry.ravel(), at_delta=np.ravel(at_delta), brood_adults=broods.ravel()),
    )
