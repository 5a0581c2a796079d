"""Coded-wire tags, gathered into cohorts: the fish released together, and what the trap could catch."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import log_expit

from srjpe.data.calendar import Season, run_year_of, week_of, week_start
from srjpe.inference.fit import Fits
from srjpe.models.pcap import fit_for_site, weekly_logit
from srjpe.models.survival.flows import WEEK, weeks_of
from srjpe.models.survival.settings import SurvivalSettings
from srjpe.models.weekly._species import is_counted
from srjpe.models.weekly.settings import WeeklySettings

COLUMNS = [
    *("run_year", "released", "location", "run", "marked", "recovered", "distance_km", "fork_length"),
    *("flow_cfs", "flood", "effort", "share_read", "capture", "capture_trend"),
    *("level_error", "slope_error", "flood_gauge", "left_out"),
]
LONGEST_PASSAGE = 180
"""In days. A tag that is recovered later has been misread or misdated."""
CAPTURE_DRAWS = 400
_EARLY_DAYS = 3
_OWN_TIMING = 50
"""The recoveries at which a run's own timing counts as much as that of all runs."""
_WEEK_PRIOR = 5
"""The clipped fish at which a week's own share of tags read counts as much as its year's."""
_MAX_UNLOGGED = 0.1
_MIN_SEEN = 0.02
_SMOLT_MM = 80.0
_RENAMED = {
    "mid_release_date": "released",
    "release_location_name": "location",
    "group_total_marked_N": "marked",
    "release_to_knights_landing_distance": "distance_km",
    "avg_length": "fork_length",
}


def tag_cohorts(
    releases: pd.DataFrame,
    recoveries: pd.DataFrame,
    catch: pd.DataFrame,
    weekly_catch: pd.DataFrame,
    weekly_trials: pd.DataFrame,
    weekly_flow: pd.DataFrame,
    capture_fits: Fits,
    sites: pd.DataFrame,
    settings: SurvivalSettings,
    seed: int,
    season: Season | None = None,
) -> pd.DataFrame:
    """One row for the tagged fish of one run that were released at one place in one week.

    `flow_cfs`, `flood`, `effort`, `share_read` and the trials' `capture` probability are averages over the
    weeks in which the cohort would pass the trap. `capture_trend` is the part that flow explains.
    `level_error` and `slope_error` are one SD of the errors in log `capture` that all cohorts share.
    Every release and recovery is in some row: `left_out` says why one is not used.
    """
    if releases.empty or recoveries["site"].isna().all():
        return _table([])
    trap = str(recoveries["site"].mode().iloc[0])
    groups = _groups(releases, sites, trap, settings.tags.release_km, season)
    found, strays = _matched(recoveries, groups, trap, season)
    groups["recovered"] = found["group"].value_counts().reindex(groups.index, fill_value=0)
    tags = recoveries.loc[recoveries["site"] == trap, "date"].dropna()
    fit = fit_for_site(capture_fits, trap, True)
    flow = weekly_flow[weekly_flow["flow_cfs"] > 0].set_index(WEEK)
    flow_at = {site: own["flow_cfs"].astype(float) for site, own in flow.groupby("site")}
    for bad, reason in (
        (fit is None, f"{trap} is no mainstem trap with efficiency trials"),
        (trap not in flow_at, f"{trap} has no flows"),
        (~groups["run_year"].isin(found["run_year"]), f"no tag was read at {trap} that year"),
    ):
        groups.loc[(groups["left_out"] == "") & bad, "left_out"] = reason
    cohorts = _pooled(groups)
    used = cohorts[cohorts["left_out"] == ""]
    if fit is None or used.empty:
        return _table([cohorts, strays])

    weeks, passage = _passage(used, found, season)
    trials = weekly_trials[weekly_trials["site"] == trap]
    weeks["flow_cfs"] = _weekly(flow_at[trap], weeks)
    gauge = settings.tags.flood_gauge if settings.tags.flood_gauge in flow_at else trap
    weeks["flood"] = np.log(_weekly(flow_at[gauge], weeks) / settings.tags.flood_cfs).clip(0)
    weeks["effort"] = _effort(weekly_catch[weekly_catch["site"] == trap], trials, tags, weeks, season)
    caught = catch[catch["site"] == trap]
    chinook = caught[is_counted(caught, WeeklySettings())]
    weeks["share_read"] = _share_read(chinook, tags, weeks, found["date"].max(), season)
    recorded = weekly_catch[weekly_catch["site"] == trap].drop(columns="flow_cfs")
    weeks = weeks.merge(recorded, how="left", on=WEEK)  # for whatever else capture probability depends on
    logits = [
        weekly_logit(fit, trap, year, own, trials[trials["run_year"] == year], draws=CAPTURE_DRAWS, seed=seed)
        for year, own in ((year, weeks[weeks["run_year"] == year]) for year in weeks["run_year"].unique())
    ]
    averages = _averages(passage, weeks, np.exp(log_expit(np.hstack(logits)))).set_axis(used.index)
    cohorts = cohorts.join(averages.assign(flood_gauge=gauge))
    unseen = cohorts["effort"] * cohorts["share_read"] < _MIN_SEEN
    cohorts.loc[unseen, "left_out"] = "the trap was out, or tags were not read, while they passed"
    return _table([cohorts, strays])


def left_out_notes(cohorts: pd.DataFrame) -> list[str]:
    """Counts the tags that are not used, for each reason."""
    unused = cohorts[cohorts["left_out"] != ""].groupby("left_out")[["marked", "recovered"]].sum()
    return [
        f"Coded-wire tags left out, {marked:,.0f} released and {recovered:,.0f} recovered: {reason}."
        for reason, marked, recovered in unused.itertuples()
    ]


def flood_notes(cohorts: pd.DataFrame, settings: SurvivalSettings) -> list[str]:
    """Says so if floods were not judged at the gauge that the settings name."""
    wanted = settings.tags.flood_gauge
    return [
        f"There are no flows at {wanted}, so the tags' floods are those at {gauge} over "
        f"{settings.tags.flood_cfs:,.0f} cfs. Import them, or set survival.tags.flood_gauge and flood_cfs."
        for gauge in set(cohorts.get("flood_gauge", pd.Series()).dropna()) - {wanted}
    ]


def _table(parts: list[pd.DataFrame]) -> pd.DataFrame:
    parts = [part for part in parts if len(part)]
    table = (pd.concat(parts, ignore_index=True) if parts else pd.DataFrame()).reindex(columns=COLUMNS)
    types: dict[str, Any] = dict.fromkeys(COLUMNS[4:-2], float) | {"released": "datetime64[us]"}
    return table.astype(
        types | {"run_year": "Int64"} | dict.fromkeys(["location", "run", *COLUMNS[-2:]], "str")
    )


def _plain(place: str) -> str:
    return " ".join(place.upper().split())


def _groups(
    releases: pd.DataFrame,
    sites: pd.DataFrame,
    trap: str,
    release_km: dict[str, float | None],
    season: Season | None,
) -> pd.DataFrame:
    """The release groups under short names, with lengths filled in, and why any cannot be used."""
    groups = releases.rename(columns=_RENAMED).reset_index(drop=True)
    groups = groups.astype(dict.fromkeys(("marked", "distance_km", "fork_length", "date_span"), float))
    groups[["location", "run"]] = groups[["location", "run"]].astype(object).fillna("")
    groups["run_year"] = run_year_of(groups["released"], season)
    stated = {_plain(name): km for name, km in release_km.items()}
    places = groups["location"].map(_plain).map(stated).astype(float)
    places = places.fillna(groups["distance_km"].where(groups["distance_km"] > 0))
    groups["distance_km"] = places.fillna(places.groupby(groups["location"]).transform("median"))
    length = groups["fork_length"].where(groups["fork_length"].between(20, 300))
    girth = np.cbrt(groups["avg_weight"].astype(float).where(lambda weight: weight > 0))
    length = length.fillna(girth * (length / girth).median())
    for alike in (["location", "run"], ["run"]):
        length = length.fillna(length.groupby([groups[name] for name in alike]).transform("median"))
    groups["fork_length"] = length.fillna(_SMOLT_MM)

    ids = groups["release_group_id"]
    elsewhere = sites.loc[sites["route"].notna() & (sites["route"] != "sacramento"), "tributary"]
    # The public table gives no stream for its site on Butte Creek, whose fish join below the trap.
    stream = groups["stream"].fillna(groups.groupby("location")["stream"].transform("first"))
    unplaced = stream.isna() & stream.notna().any()
    groups["left_out"] = ""
    for bad, reason in (
        (groups["released"].isna(), "no mid_release_date"),
        (~(groups["marked"] > 0), "no group_total_marked_N"),
        (stream.isin(elsewhere) | unplaced, f"not known to be released above {trap}, going by stream"),
        (groups["distance_km"].isna(), "no release_to_knights_landing_distance"),
        (ids.isna() | ids.duplicated(keep=False), "a blank or repeated release_group_id"),
    ):
        groups.loc[(groups["left_out"] == "") & bad, "left_out"] = reason
    return groups


def _matched(
    recoveries: pd.DataFrame, groups: pd.DataFrame, trap: str, season: Season | None
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The recoveries that fit a group, with their `days` since release, and a count of the others."""
    ids = groups["release_group_id"].dropna().drop_duplicates(keep=False)
    found = recoveries[["date", "site"]].reset_index(drop=True)
    found["group"] = (
        recoveries["release_group_id"].map(pd.Series(ids.index, ids)).to_numpy(float, na_value=np.nan)
    )
    own = groups.reindex(found["group"]).reset_index(drop=True)
    found = found.assign(days=(found["date"] - own["released"]).dt.days, run=own["run"])
    earliest = -_EARLY_DAYS - own["date_span"].fillna(1) / 2
    found["left_out"] = np.select(
        [
            (found["site"] != trap).to_numpy(bool, na_value=True),
            found["group"].isna(),
            ~found["days"].between(earliest, LONGEST_PASSAGE - earliest),
        ],
        [f"not recovered at {trap}", "a tag of no known group", "recovered long before or after release"],
        "",
    )
    found["run_year"] = run_year_of(found["date"], season)
    strays = found[found["left_out"] != ""].groupby(["run_year", "left_out"], dropna=False).size()
    return found[found["left_out"] == ""].astype({"group": int}), strays.rename("recovered").reset_index()


def _pooled(groups: pd.DataFrame) -> pd.DataFrame:
    """Sums the groups of a cohort. Their hatchery tanks differ, but they go down the river as one."""
    weight = groups["marked"].fillna(0).clip(lower=1)
    sums = groups.assign(
        week=week_of(groups["released"]), weight=weight, total=weight * groups["fork_length"]
    )
    cohorts = sums.groupby(["run_year", "week", "location", "run", "left_out"], dropna=False).agg(
        released=("released", "median"),
        distance_km=("distance_km", "median"),
        **{name: (name, "sum") for name in ("marked", "recovered", "weight", "total")},
    )
    cohorts["fork_length"] = cohorts["total"] / cohorts["weight"]
    return cohorts.reset_index().sort_values("released", kind="stable", ignore_index=True)


def _passage(
    cohorts: pd.DataFrame, found: pd.DataFrame, season: Season | None
) -> tuple[pd.DataFrame, np.ndarray]:
    """The weeks that matter, and the share of each cohort that passes in each, `(cohort, week)`.

    The days from release are those of the run's tags in other years, so no cohort is timed by its own.
    """
    days = np.arange(LONGEST_PASSAGE + 1)
    lag = found["days"].clip(0, LONGEST_PASSAGE).to_numpy(int)
    guess = np.exp(-(np.log((days + 1) / 10) ** 2)) / (days + 1)  # half within ten days
    shares = []
    for year, run in zip(cohorts["run_year"], cohorts["run"], strict=True):
        share, others = guess / guess.sum(), (found["run_year"] != year).to_numpy()
        for alike in (others, others & (found["run"] == run).to_numpy()):
            counts = np.bincount(lag[alike], minlength=len(days)) + _OWN_TIMING * share
            share = counts / counts.sum()
        shares.append(share)
    dates = cohorts["released"].dt.normalize().to_numpy()[:, None] + days.astype("timedelta64[D]")
    every = weeks_of(pd.Series(dates.ravel()), season)
    weeks = every[np.argsort(dates.ravel())].unique()  # in order of time
    column = weeks.get_indexer(every)
    passage = np.zeros((len(cohorts), len(weeks)))
    np.add.at(passage, (np.arange(len(cohorts)).repeat(len(days)), column), np.ravel(shares))
    return pd.DataFrame(weeks.tolist(), columns=WEEK), passage


def _at(values: pd.Series, weeks: pd.DataFrame) -> pd.Series:
    """Values by run year and week, in the rows of `weeks`."""
    return pd.Series(values.reindex(pd.MultiIndex.from_frame(weeks[WEEK])).to_numpy(float, na_value=np.nan))


def _weekly(flow: pd.Series, weeks: pd.DataFrame) -> pd.Series:
    """A week without a flow takes that week's median over years."""
    return _at(flow, weeks).fillna(weeks["week"].map(flow.groupby("week").median())).fillna(flow.median())


def _count(
    dates: pd.Series, weeks: pd.DataFrame, season: Season | None, fish: pd.Series | None = None
) -> pd.Series:
    each = pd.Series(1.0 if fish is None else fish.to_numpy(float), weeks_of(dates, season))
    return _at(each.groupby(WEEK).sum(), weeks).fillna(0)


def _effort(
    catch: pd.DataFrame, trials: pd.DataFrame, tags: pd.Series, weeks: pd.DataFrame, season: Season | None
) -> pd.Series:
    """Hours fished, as a share of those in the trials' weeks.

    Tags that were read in weeks with no catch record show that the year's record is incomplete. The trap is
    then taken to have fished as usual in the weeks that the record lacks.
    """
    fished = catch[catch["count"].notna()].set_index(WEEK)
    hours, assumed = fished["hours_fished"].astype(float), fished["hours_assumed"].astype(bool)
    logged = hours[~assumed & (fished.index.get_level_values("week") != 53)]
    in_trials = logged[logged.index.isin(pd.MultiIndex.from_frame(trials[WEEK]))]
    usual = in_trials.mean() if len(in_trials) else logged.median()
    # Assumed hours cannot tell one cone from two, so they count against the year's fullest such week.
    full = hours.where(assumed).groupby("run_year").transform("max").where(assumed, usual)
    effort = _at(hours / full, weeks)
    effort = effort.mask(weeks["week"] == 53, (7 * effort).clip(upper=1))
    read = _count(tags, weeks, season)
    excess = read * (effort.isna() - _MAX_UNLOGGED)
    incomplete = excess.groupby(weeks["run_year"]).transform("sum") > 0
    return effort.fillna((incomplete | (read > 0)) * 1.0)


def _share_read(
    catch: pd.DataFrame, tags: pd.Series, weeks: pd.DataFrame, last: pd.Timestamp, season: Season | None
) -> pd.Series:
    """The share of clipped fish whose tag was read.

    A year with no count of them takes the usual share, as far as the `last` recovery in the table.
    """
    marked = (
        catch[catch["adipose_clipped"].fillna(False).astype(bool)]
        if "adipose_clipped" in catch
        else catch[:0]
    )
    clipped, read = _count(marked["date"], weeks, season, marked["count"]), _count(tags, weeks, season)
    years = pd.DataFrame({"clipped": clipped, "read": read}).groupby(weeks["run_year"]).sum()
    counted = (years["clipped"] > 0) & (years["clipped"] >= years["read"] / 2)
    share = (years["read"] / years["clipped"]).clip(upper=1).where(counted)
    usual = share[share > 0].median() if (share > 0).any() else 1.0
    of_year = weeks["run_year"].map(share.fillna(usual))
    # A tag may be dated a day from its fish, so the weeks on either side count too.
    near = pd.DataFrame({"clipped": clipped, "read": read}).rolling(3, center=True, min_periods=1).sum()
    of_week = (near["read"] + _WEEK_PRIOR * of_year) / (near["clipped"] + _WEEK_PRIOR)
    begun = [week_start(year, week, season) <= last.date() for year, week in weeks[WEEK].to_numpy()]
    return of_week.clip(upper=1).where(weeks["run_year"].map(counted), of_year.where(begun, 0))


def _averages(passage: np.ndarray, weeks: pd.DataFrame, capture: np.ndarray) -> pd.DataFrame:
    """Each cohort's averages of the weekly values. `capture` is `(draws, weeks)`."""
    fished = passage * weeks["effort"].to_numpy()
    read = fished * weeks["share_read"].to_numpy()
    weights = read + 1e-9 * passage
    weights /= weights.sum(axis=1, keepdims=True)
    log_flow = passage @ np.log(weeks["flow_cfs"].to_numpy())
    draws = np.log(capture @ weights.T)
    design = np.column_stack([np.ones(len(passage)), log_flow - log_flow.mean()])
    lines = np.linalg.lstsq(design, draws.T, rcond=None)[0]
    errors = design @ np.linalg.cholesky(np.cov(lines) + 1e-9 * np.eye(2))
    return pd.DataFrame(
        {
            "flow_cfs": np.exp(log_flow),
            "flood": weights @ weeks["flood"].to_numpy(),
            "effort": fished.sum(axis=1),
            "share_read": read.sum(axis=1) / np.maximum(fished.sum(axis=1), 1e-9),
            "capture": np.exp(draws.mean(axis=0)),
            "capture_trend": np.exp(design @ lines.mean(axis=1)),
            "level_error": errors[:, 0],
            "slope_error": errors[:, 1],
        }
    )
