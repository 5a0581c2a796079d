"""From the stored tables to each site's season."""

from collections.abc import Mapping, Sequence
from datetime import date

import pandas as pd

from srjpe.data._timeliness import (
    DAY,
    InspectSettings,
    Timeliness,
    gaps,
    last_believed,
    run_year_span,
    site_groups,
)
from srjpe.data.calendar import Season, run_year_of, week_end, week_of, week_start
from srjpe.data.intake.records import site_days
from srjpe.data.uncounted import why_uncounted
from srjpe.models.weekly import WEEK, WeeklySettings, sum_trials, weekly_flow
from srjpe.models.weekly._fished import set_apart, weeks_fished
from srjpe.models.weekly._lengths import lengths_by_week
from srjpe.models.weekly.settings import with_week
from srjpe.reporting._inspection.contents import LEAD_IN, PAST_SEASONS, SiteSeason

_USUAL = {"low": 0.025, "median": 0.5, "high": 0.975}
_RELEASE = ["stream", "site", "release_id"]


def _usual(values: pd.Series, weeks: pd.Series) -> pd.DataFrame:
    by_week = values.astype(float).groupby(weeks.to_numpy())
    return pd.DataFrame({name: by_week.quantile(share) for name, share in _USUAL.items()})


def _usual_lengths(lengths: pd.DataFrame) -> pd.DataFrame:
    pooled = lengths_by_week(lengths.assign(run_year=0)).set_index("week")
    return pooled[["q025", "median", "q975"]].set_axis(list(_USUAL), axis=1)


def _weekly(
    tables: Mapping[str, pd.DataFrame], flow: pd.DataFrame, settings: WeeklySettings, season: Season
) -> tuple[pd.DataFrame, pd.DataFrame, pd.Series]:
    """Each week's `hours` as the models have them, the idle days, and the last day of each site's catch."""
    catch, visits, _ = set_apart(tables["catch"], tables["trap_visits"], settings)
    if catch.empty:
        hours = flow[WEEK][:0].assign(hours=0.0, assumed=False)
        return hours, catch[["site", "date"]].assign(reason=""), pd.Series(dtype="datetime64[us]")
    fished = weeks_fished(catch, visits, tables["yearling_cutoffs"], flow, settings, season)
    hours = fished.weeks.rename(columns={"hours_fished": "hours", "hours_assumed": "assumed"})
    return hours[[*WEEK, "hours", "assumed"]].dropna(subset="hours"), fished.idle, fished.last_day


def _trials(
    releases: pd.DataFrame, recaptures: pd.DataFrame, last_catch: pd.Series, season: Season
) -> pd.DataFrame:
    """Each release's `date`, `released`, `recaptured` and `efficiency`, or why it is `uncounted`."""
    rows = releases.assign(uncounted=why_uncounted(releases, recaptures, last_catch))
    trials = rows.groupby(_RELEASE).agg(
        date=("date_released", "min"), released=("number_released", "sum"), uncounted=("uncounted", "first")
    )
    recaptured = recaptures.groupby(_RELEASE)["count"].sum().reindex(trials.index).astype(float).fillna(0)
    trials["recaptured"] = recaptured.where(trials["uncounted"] == "")
    trials["efficiency"] = trials["recaptured"] / trials["released"].astype(float).where(
        lambda fish: fish > 0
    )
    trials = trials.reset_index().sort_values("date", kind="stable")
    return with_week(trials.assign(date=trials["date"].dt.normalize()), trials["date"], season)


def _daily_flow(tables: Mapping[str, pd.DataFrame], site: str) -> pd.Series:
    """A site's own daily flows, or else the mean of those in its group."""
    flows, groups = tables["daily_flow"].dropna(subset="flow_cfs"), site_groups(tables["site_lookup"])
    own, shared = (
        flows[flows["site"].isin(names)].pipe(
            lambda rows: rows["flow_cfs"].groupby(rows["date"].dt.normalize()).mean()
        )
        for names in ([site], groups.loc[groups["site"] == site, "other"])
    )
    return own.combine_first(shared) if len(shared) else own


def _at_sites(strange: pd.DataFrame, site_lookup: pd.DataFrame) -> pd.DataFrame:
    """With a gauge's strange week under each site of its group. The rows keep their index."""
    weekly = strange["table"] == "environment"
    members = site_lookup[["site", "site_group"]].dropna().drop_duplicates().set_index("site_group")["site"]
    shared = strange[weekly].rename(columns={"site": "group"}).join(members, on="group")
    return pd.concat(
        [strange[~weekly], shared.assign(site=shared["site"].fillna(shared["group"]))[strange.columns]]
    )


def _calendar(dates: pd.DatetimeIndex, season: Season) -> pd.DataFrame:
    """The weeks that hold these dates."""
    weeks = with_week(pd.DataFrame(index=dates), dates.to_series(), season).drop_duplicates(ignore_index=True)
    pairs = list(weeks.itertuples(index=False))
    return weeks.assign(
        first=pd.to_datetime([week_start(year, week, season) for year, week in pairs]),
        last=pd.to_datetime([week_end(year, week, season) for year, week in pairs]),
    )


def site_seasons(
    tables: Mapping[str, pd.DataFrame],
    sites: Sequence[Timeliness],
    strange: pd.DataFrame,
    run_year: int,
    today: date,
    season: Season,
    settings: InspectSettings,
    weekly: WeeklySettings,
) -> list[SiteSeason]:
    """These sites' seasons. Fish and lengths are as recorded, with the yearlings and clipped fish."""
    codes, traps = [one.site for one in sites], ("catch", "trap_visits", "releases", "recaptures")
    tables = {**tables, **{name: tables[name][tables[name]["site"].isin(codes)] for name in traps}}
    flow = weekly_flow(tables["environment"], tables["site_lookup"], tables["daily_flow"], season)
    hours, idle, last_catch = _weekly(tables, flow, weekly, season)
    catch = tables["catch"][["site", "fork_length", "count"]].assign(
        date=tables["catch"]["date"].dt.normalize()
    )
    lengths = (
        catch[catch["count"] > 0].groupby(["site", "date", "fork_length"], as_index=False)["count"].sum()
    )
    fish = catch.groupby(["site", "date"], as_index=False)["count"].sum()
    by_site = {
        "fish": with_week(fish, fish["date"], season),
        "lengths": with_week(lengths, lengths["date"], season),
        "visits": site_days("trap_visits", tables["trap_visits"]),
        "hours": hours,
        "idle": idle,
        "flow": flow.rename(columns={"flow_cfs": "flow"}),
        "trials": _trials(tables["releases"], tables["recaptures"], last_catch, season),
        "tried": sum_trials(tables["releases"], tables["recaptures"], weekly, last_catch, season),
        "strange": _at_sites(strange, tables["site_lookup"]),
    }
    seasons = []
    for one in sites:
        own = {name: rows[rows["site"] == one.site] for name, rows in by_site.items()}
        flows = _daily_flow(tables, one.site)
        seasons.append(_site_season(one, own, flows, run_year, today, season, settings))
    return seasons


def _site_season(
    standing: Timeliness,
    own: Mapping[str, pd.DataFrame],
    daily_flow: pd.Series,
    run_year: int,
    today: date,
    season: Season,
    settings: InspectSettings,
) -> SiteSeason:
    begins, ends = run_year_span(run_year, season)
    dates = pd.date_range(begins - LEAD_IN, ends)
    now = {
        name: own[name][own[name]["date"].between(dates[0], ends + DAY, inclusive="left")]
        for name in ("fish", "lengths", "trials", "strange")
    }
    measured = now["lengths"].groupby("date")
    days = pd.DataFrame(
        {
            "fish": now["fish"].set_index("date")["count"].astype(float).reindex(dates),
            "visits": own["visits"].groupby("day").size().reindex(dates),
            "idle": dates.isin(own["idle"]["date"]),
            "flow": daily_flow.astype(float).reindex(dates),
            "shortest": measured["fork_length"].min().astype(float).reindex(dates),
            "longest": measured["fork_length"].max().astype(float).reindex(dates),
        }
    )
    key, when = WEEK[1:], dates.to_series()
    sums = days["fish"].groupby([run_year_of(when, season).rename("run_year"), week_of(when).rename("week")])
    weeks = _calendar(dates, season).join(sums.sum(min_count=1), on=key)
    for name in ("hours", "flow"):
        weeks = weeks.merge(own[name].drop(columns="site"), on=key, how="left")
    fished = weeks["hours"].notna() & (weeks["run_year"] == run_year) & weeks["week"].isin(season.weeks)
    tried = own["tried"].loc[(own["tried"]["run_year"] == run_year) & (own["tried"]["released"] > 0), "week"]
    weeks = weeks.assign(assumed=weeks["assumed"].eq(True), untried=fished & ~weeks["week"].isin(tried))

    years = sorted(year for year in set(own["fish"]["run_year"]) if year < run_year)[-PAST_SEASONS:]
    past = {
        name: own[name][own[name]["run_year"].isin(years)] for name in ("fish", "hours", "lengths", "trials")
    }
    flows = own["flow"][own["flow"]["run_year"].between(run_year - PAST_SEASONS, run_year - 1)]
    counts = past["fish"][~past["fish"]["date"].isin(own["idle"]["date"])]
    usual = {
        "fish": _usual(counts["count"], counts["week"]),
        "hours": _usual(past["hours"]["hours"], past["hours"]["week"]),
        "flow": _usual(flows["flow"], flows["week"]),
        "length": _usual_lengths(past["lengths"]),
    }
    sampled = pd.DatetimeIndex(own["fish"]["date"]).difference(own["idle"]["date"])
    missing = []
    for first, last in gaps(sampled[sampled <= last_believed(today)], run_year, season, settings):
        gap = days[first:last]
        missing.append((first, last, len(gap), gap["idle"].sum(), gap["visits"][~gap["idle"]].count()))
    return SiteSeason(
        standing,
        days,
        weeks,
        now["lengths"],
        now["trials"],
        past["trials"],
        usual,
        years,
        pd.DataFrame(missing, columns=["first", "last", "days", "idle", "visited"]),
        now["strange"].sort_values("date", kind="stable"),
        int(fished.sum()),
    )


def spawner_counts(tables: Mapping[str, pd.DataFrame], sites: Sequence[str], run_year: int) -> pd.DataFrame:
    """Each survey's `count` of the run year's parents in these sites' creeks; its past `low` and `high`."""
    adults, known = tables["adults"], tables["sites"]
    adults = adults[adults["stream"].isin(known.loc[known["site"].isin(sites), "tributary"])]
    survey = ["stream", "data_type"]
    past = adults[adults["year"].between(run_year - 1 - PAST_SEASONS, run_year - 2)].groupby(survey)["count"]
    parents = adults[adults["year"] == run_year - 1].set_index(survey)["count"]
    return pd.DataFrame({"count": parents, "low": past.min(), "high": past.max()}).astype(float).reset_index()
