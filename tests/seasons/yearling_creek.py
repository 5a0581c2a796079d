"""A made-up creek with fry and yearlings, day by day, and the steps from its records to their estimate."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import expit
from scipy.stats import norm

from srjpe.data.calendar import Season, run_year_of, week_of
from srjpe.inference.sampler import Sampler
from srjpe.models._yearlings.settings import YearlingSettings
from srjpe.models.method import Method
from srjpe.models.pcap import PcapSettings, fit_pcap
from srjpe.models.plad import PladSettings
from srjpe.models.weekly import WeeklySettings
from srjpe.pipelines.data_engineering import nodes
from srjpe.pipelines.srjpe import _yearlings as steps

PLACE = {"stream": "alder creek", "site": "alder"}
SITES = pd.DataFrame(
    [{"site": "alder", "name": "Alder", "tributary": "alder creek", "genetics_location": "ALD"}]
).assign(mainstem=False, headline=True, forecast_order=1)
_YEAR = pd.date_range("2000-01-01", "2000-12-31")
CUTOFFS = pd.DataFrame({"stream": "alder creek", "month": _YEAR.month, "day": _YEAR.day, "cutoff": 60.0})
NO_SPAWNERS = pd.DataFrame(columns=["tributary", "run_year", "eggs", "unusable"])
NO_VISITS = pd.DataFrame(columns=["site", "subsite"], dtype="str").assign(
    trap_start_date=pd.to_datetime([]), trap_stop_date=pd.to_datetime([])
)


def catch_rows(dates, count, fork_length, **columns):
    rows = pd.DataFrame({"date": pd.to_datetime(dates), "count": count, "fork_length": fork_length})
    rows = rows.astype({"count": float, "fork_length": float})
    return rows.assign(**PLACE | {"subsite": "a", "run": "not recorded", "adipose_clipped": False} | columns)


@dataclass
class Creek:
    catch: pd.DataFrame
    releases: pd.DataFrame
    recaptures: pd.DataFrame
    truth: pd.Series
    """Yearlings from October 1 to May 31, by the year in which that ends."""


def simulate(seed, years=6, usual=6000, shift=0.0, fished=0.8, empty_days=True):
    """Yearlings leave in pulses, most in autumn. `shift` is their logit of capture, less the marked fry's."""
    rng, catch, trials, truth = np.random.default_rng(seed), [], [], {}
    for year in range(2011, 2011 + years):
        dates = pd.date_range(f"{year - 1}-10-01", f"{year}-05-31")
        day = np.arange(len(dates))
        weekly = rng.normal(0, [[0.6], [0.2]], (2, 36))[:, day // 7]
        shape = 0.8 * norm.pdf(day, rng.normal(55, 12), 25) + 0.2 * norm.pdf(day, 165, 25)
        shape *= np.exp(weekly[0]) * rng.gamma(2, size=len(day))
        passing = rng.poisson(usual * rng.lognormal(0, 0.7) * shape / shape.sum())
        logit = -3 + rng.normal(0, 0.2) + weekly[1]
        yearlings = rng.binomial(passing, expit(logit + shift))
        fry = rng.poisson(1e5 * norm.pdf(day, 140, 22) * expit(logit))
        ran = (rng.random(len(day)) < fished**0.5) & (rng.random(36) < fished**0.5)[day // 7]
        kept = ran & (empty_days | (yearlings + fry > 0))
        catch += [catch_rows(dates[kept], fish[kept], mm) for fish, mm in ((yearlings, 95), (fry, 36))]
        tried = day[105:190:10]
        trials.append(pd.DataFrame({"date": dates[tried], "count": rng.binomial(500, expit(logit[tried]))}))
        truth[year] = passing.sum()
    back = pd.concat(trials, ignore_index=True).assign(**PLACE, fork_length=np.nan)
    back["release_id"] = back.index.astype(str)
    releases = back[[*PLACE, "release_id"]].assign(
        date_released=back["date"], number_released=500.0, median_fork_length_released=37.0, origin="natural"
    )
    return Creek(pd.concat(catch, ignore_index=True), releases, back, pd.Series(truth))


def estimate(
    creek, season=None, genetics=None, spawners=NO_SPAWNERS, cutoffs=CUTOFFS, weekly=None, **settings
):
    """yearling_abundance and yearling_seasons, by the nodes of a run whose own season is `season`."""
    own, method = YearlingSettings(**settings), Method()
    weekly, season = weekly or WeeklySettings(), season or Season()
    dates = pd.Series(pd.date_range("2009-01-01", "2030-12-31"))
    flow = pd.DataFrame({"site": "alder", "run_year": run_year_of(dates, season), "week": week_of(dates)})
    flow = flow.drop_duplicates().astype({"run_year": "int64", "week": "int64"}).assign(flow_cfs=300.0)
    weeks = nodes.sum_catch(creek.catch, NO_VISITS, cutoffs, flow, weekly, season=season)[0]
    trials = nodes.sum_trials(creek.releases, creek.recaptures, flow, weekly, season=season)
    pcap = fit_pcap(trials, SITES, PcapSettings(covariates=[]), method, Sampler())
    traps, days = steps.count_yearlings(creek.catch, NO_VISITS, cutoffs, SITES, weekly, method, own)
    genetics = pd.DataFrame() if genetics is None else genetics
    traps = steps.describe_traps(
        traps, cutoffs, creek.releases, creek.recaptures, genetics, PladSettings(), own
    )
    return steps.estimate_yearlings(days, traps, weeks, trials, pcap, SITES, spawners, season, own, 1)
