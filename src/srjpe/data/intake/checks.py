"""Checks across rows and tables, on the data as they would stand after an import."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

from srjpe.data.calendar import run_year_of
from srjpe.data.duplicated import duplicated_days
from srjpe.data.intake._strange.lengths import LIMITS
from srjpe.data.intake._strange.warning import OUTSIDE_LIMITS
from srjpe.data.intake._twins import check_twins
from srjpe.data.intake.records import row_hashes, site_days, without_ids
from srjpe.data.intake.selecting import labels
from srjpe.data.problems import STORED, Problem, Report, Severity, plural
from srjpe.data.readers._grandtab import UNTRAPPED
from srjpe.data.tables import TABLES
from srjpe.data.uncounted import BLANK, NOT_DUE, why_uncounted
from srjpe.data.vocabulary import nearest

Tables = Mapping[str, pd.DataFrame]
Findings = Iterator[tuple[Problem, pd.Series]]
"""Each problem, with the values that have it, indexed by origin."""

_RELEASE = ["site", "release_id"]
_ALIKE = 0.75
"""How alike a misspelt name is to the right one. Two creeks' names are less so."""
_NAMES_COMPARED = 20
_JOINED_BY_NAME = (
    "adults",
    "cap_overrides",
    "cwt_recoveries",
    "environment",
    "excluded_adult_years",
    "excluded_trap_years",
    "gauges",
    "hatchery_releases",
    "returns",
    "spawner_covariates",
    "temperature_gauges",
    "user_covariates",
    "yearling_cutoffs",
)


def check_tables(tables: Tables, report: Report) -> None:
    """Runs every check. A fault in rows that are already stored is a warning: it cannot block other data."""
    for check in (_dates, _doubling, _catch, _visits, _trials, _returns, _sites, _infinities, _keys):
        for problem, values in check(tables):
            stored = values.index == STORED
            report.add(problem, values[~stored])
            report.add(replace(problem, severity="warning"), values[stored])
    check_twins(tables, report)


def _dates(tables: Tables) -> Findings:
    today = pd.Timestamp(date.today())
    for name, table in TABLES.items():
        for label in (label for label, column in table.columns.items() if column.kind == "date"):
            if (dates := tables[name][label]).empty:
                continue
            ahead = dates[dates >= today + pd.Timedelta(days=2)]
            far = ahead > today + pd.Timedelta(days=366)
            severity: Severity = "warning" if table.tolerant else "error"
            text, remedy = "the date is over a year in the future", "Correct the year."
            yield Problem(severity, "future_date", text, remedy, name, label), ahead[far]
            text, remedy = "the date is in the future", "Check it, and this computer's clock."
            yield Problem("warning", "future_date", text, remedy, name, label), ahead[~far]
            text, remedy = "the date is before 1950", "Correct the year."
            yield Problem(severity, "early_date", text, remedy, name, label), dates[dates < "1950-01-01"]


def _doubling(tables: Tables) -> Findings:
    """Identical rows can be different fish, but not every row of day after day."""
    for name in ("catch", "trap_visits", "recaptures"):
        rows = tables[name]
        if rows.empty:
            continue
        days = site_days(name, rows)
        day = days.groupby(["site", "day"], dropna=False).ngroup().to_numpy()
        # A few columns rule out most days, and all the columns of all the rows would take long.
        roughly = row_hashes(rows.filter(["count", "fork_length"]).assign(day=day))
        possible = np.flatnonzero(_repeats(roughly, day)[0][day] > 1)
        if not len(possible):
            continue
        found, first = _repeats(row_hashes(without_ids(rows).iloc[possible]), day[possible])
        factor, first = np.pad(found, (0, day.max() + 1 - len(found))), possible[first]
        site = np.zeros_like(factor)
        site[day] = pd.factorize(days["site"])[0]
        # Days are numbered in order within sites, so a block is a run of numbers.
        block = np.cumsum((np.diff(factor > 1, prepend=False)) | (np.diff(site, prepend=-1) != 0))
        # A trap that is checked twice a day and found empty gives pairs of rows, so those prove nothing.
        telling = rows["count"].to_numpy()[first] > 0 if "count" in rows else None
        distinct = np.bincount(block[day[first]], weights=telling, minlength=block[-1] + 1)[block]
        doubled = (factor > 1) & (distinct >= 10)
        long = np.bincount(block)[block] >= 5
        text = "every row is repeated, day after day, as if a block was loaded twice"
        remedy = "Delete the copies or, if they are different fish, give --accept doubled_rows."
        yield Problem("error", "doubled_rows", text, remedy, name), _where(days, (doubled & long)[day])
        text = "every row of the day is repeated"
        remedy = "If it was entered twice, import the day again without the copies."
        yield Problem("warning", "doubled_rows", text, remedy, name), _where(days, (doubled & ~long)[day])


def _repeats(hashes: np.ndarray, day: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """How many times over each day has all its rows; and the position of one of each distinct row."""
    codes, distinct = pd.factorize(hashes)
    one = np.zeros(len(distinct), dtype=np.int64)
    one[codes] = np.arange(len(codes))
    factor = np.zeros(day.max() + 1, dtype=np.int64)
    np.gcd.at(factor, day[one], np.bincount(codes))
    return factor, one


def _where(days: pd.DataFrame, which: np.ndarray) -> pd.Series:
    return labels(days[which], ("site", "day"))


def _catch(tables: Tables) -> Findings:
    if (catch := tables["catch"]).empty:
        return
    length, count = catch["fork_length"], catch["count"]
    # New rows are warned of with the other strange values.
    odd = length[((length < LIMITS[0]) | (length > LIMITS[1])) & (catch.index == STORED)]
    yield replace(OUTSIDE_LIMITS, table="catch", column="fork_length"), odd
    text, remedy = "the count is not a whole number", "Check the decimal mark."
    yield Problem("warning", "part_fish", text, remedy, "catch", "count"), count[count % 1 != 0]

    fish = catch.loc[count > 0, ["site", "date", "count", "fork_length"]]
    fish = fish.astype({"site": "category"})  # it is grouped by several times
    undated = fish[["count", "fork_length"]].assign(day=fish["date"].dt.month * 32 + fish["date"].dt.day)
    years = fish[["site"]].assign(run_year=run_year_of(fish["date"]).array, content=row_hashes(undated))
    totals = years.groupby(["site", "run_year"])["content"].agg(["sum", "size"])
    copied = totals[totals.duplicated(keep=False) & (totals["size"] >= 30)]
    if len(copied):
        text = "another site or run year has the very same catch, day for day"
        rows = years[pd.MultiIndex.from_frame(years[["site", "run_year"]]).isin(copied.index)]
        problem = Problem("warning", "copied_year", text, "Check that it was not loaded twice.", "catch")
        yield problem, labels(rows, ("site", "run_year"))
    if len(twice := duplicated_days(fish)):
        days = pd.MultiIndex.from_arrays([fish["site"], fish["date"].dt.normalize()])
        rows = years[days.isin(pd.MultiIndex.from_frame(twice[["site", "date"]]))]
        text = "another site has the very same counts and lengths on this day"
        remedy = "Check which site the fish belong to; they are used at both."
        yield Problem("warning", "copied_days", text, remedy, "catch"), labels(rows, ("site", "run_year"))


def _visits(tables: Tables) -> Findings:
    visits = tables["trap_visits"]
    start, stop = visits["trap_start_date"], visits["trap_stop_date"]
    hours = (stop - start).dt.total_seconds() / 3600
    for check, which, text in (
        ("visit_backwards", hours < 0, "the visit ends before it starts, so it counts as 24 hours"),
        ("visit_long", hours > 500, "the visit lasts over 500 hours, so it counts as 24"),
        ("visit_open", stop.isna(), "the visit has no stop, so by default its hours are not used"),
    ):
        problem = Problem("warning", check, text, "Correct the dates.", "trap_visits", "trap_stop_date")
        yield problem, labels(visits[which], ("site", "trap_start_date"))


def _trials(tables: Tables) -> Findings:
    releases, recaptures = tables["releases"], tables["recaptures"]
    if releases.empty and recaptures.empty:
        return
    caught = recaptures.groupby(_RELEASE)["count"].sum().rename("recaptured")
    trials = releases.join(caught, on=_RELEASE).fillna({"recaptured": 0})
    trials["share"] = trials["recaptured"] / trials["number_released"].clip(lower=1)
    trials["trial"] = trials["site"] + " release " + trials["release_id"] + ": " + _of(trials)
    usual = trials[trials["share"] <= 1].groupby("site")["share"]
    second = usual.apply(lambda shares: shares.nlargest(2).iloc[-1] if len(shares) >= 5 else np.nan)
    outlying = trials["share"].to_numpy() > 2 * second.reindex(trials["site"]).to_numpy(dtype=float)
    impossible = trials["recaptured"] > trials["number_released"]
    high = ~impossible & ((trials["share"] > 0.5) | (outlying & (trials["recaptured"] >= 10)))
    about = trials.assign(impossible=impossible, high=high).drop_duplicates(_RELEASE).set_index(_RELEASE)
    rows = recaptures.join(about[["date_released", "trial", "impossible", "high"]], on=_RELEASE)

    remedy = "Correct the recaptures or the number released."
    problem = Problem("error", "too_many_recaptures", "more fish were recaptured than released", remedy)
    blamed = rows[rows["impossible"].eq(True)]
    yield replace(problem, table="recaptures", column="count"), blamed["trial"]
    unblamed = impossible & ~trials["trial"].isin(blamed["trial"][blamed.index != STORED])
    yield replace(problem, table="releases", column="number_released"), trials["trial"][unblamed]
    text = "over half were recaptured, or over twice the share of any other trial at the site"
    problem = Problem("warning", "high_efficiency", text, "Check both numbers.", "recaptures", "count")
    yield problem, rows["trial"][rows["high"].eq(True)]

    orphans = labels(rows[rows["date_released"].isna()], ("site", "release_id"))
    for group in (orphans[orphans.index == STORED], orphans[orphans.index != STORED]):
        text = f"{plural(group.nunique(), 'recapture group')} with no release, so not used"
        remedy = "Import the release, or correct the id."
        yield Problem("warning", "no_release", text, remedy, "recaptures", "release_id"), group
    days = (rows["date"].dt.normalize() - rows["date_released"].dt.normalize()).dt.days
    text = "the recapture is before its release or over 60 days after, and is still counted"
    problem = Problem("warning", "recapture_date", text, "Check the dates and the id.", "recaptures", "date")
    yield problem, labels(rows[(days < 0) | (days > 60)], ("site", "release_id", "date"))
    text = "the count is blank, and adds nothing to its trial"
    problem = Problem("warning", "blank_count", text, "Fill it in.", "recaptures", "count")
    yield problem, labels(rows[rows["count"].isna()], ("site", "release_id"))
    last_catch = tables["catch"].groupby("site")["date"].max().dt.normalize()
    why = why_uncounted(releases, recaptures, last_catch).to_numpy()
    for reason, fault, remedy in (
        (BLANK, "all its recapture counts are blank", "Fill them in, with 0 if none was caught."),
        (
            NOT_DUE,
            "it has no recaptures, and its site's catch ends before they are due",
            "Import them when they are in.",
        ),
    ):
        text = f"by default the release is left out of the trials, as {fault}"
        problem = Problem("warning", "uncounted_release", text, remedy, "releases", "release_id")
        yield problem, labels(releases[why == reason], ("site", "release_id"))
    text = "the release is flagged as not for analysis, and by default is used, as the programme does"
    remedy = "Set weekly.keep_flagged_releases to false to leave these out."
    flagged = labels(releases[~releases["include_in_analysis"].fillna(True)], ("site", "release_id"))
    yield Problem("warning", "flagged_release", text, remedy, "releases", "include_in_analysis"), flagged


def _of(trials: pd.DataFrame) -> pd.Series:
    counts = trials[["recaptured", "number_released"]].to_numpy()
    return pd.Series([f"{back:.0f} of {out:.0f}" for back, out in counts], index=trials.index, dtype="str")


def _returns(tables: Tables) -> Findings:
    returns = tables["returns"]
    count, stream = returns["count"], returns["stream"][returns.index != STORED]
    text, remedy = "the count is not a whole number", "Check the decimal mark."
    yield Problem("warning", "part_fish", text, remedy, "returns", "count"), count[count % 1 != 0]
    untrapped = stream.isin(UNTRAPPED) & ~stream.isin(tables["sites"]["tributary"])
    text = "the creek has no trap site, so its returns are stored and not used"
    yield Problem("note", "no_trap", text, table="returns"), stream[untrapped]


def _sites(tables: Tables) -> Findings:
    sites, site = tables["sites"], tables["catch"]["site"]
    text = "the site is not in the sites table, so it can have no part in the forecast"
    problem = Problem("warning", "unlisted_site", text, "Import a sites table with it.", "catch", "site")
    yield problem, site[~site.isin(sites["site"])]
    for name in _JOINED_BY_NAME:
        for label, own in (("site", "site"), ("stream", "tributary"), ("site_group", "site")):
            if label in tables[name] and (names := _given(name, tables[name][label])).size:
                known = {*sites[own], *tables["site_lookup"][label].dropna()}
                text = f"no trap site goes with this {label}, so the row is not used"
                problem = Problem("warning", "unknown_name", text, "Check the spelling.", name, label)
                unknown = names[~names.isin(known)]
                named = unknown.unique()[:_NAMES_COMPARED]
                for value in named:
                    remedy = "Check the spelling or, if it is new, import a sites table that has it."
                    if alike := nearest(value, known, _ALIKE):
                        remedy = f"The nearest is {alike!r}. Check the spelling."
                    yield replace(problem, remedy=remedy), unknown[unknown == value]
                yield problem, unknown[~unknown.isin(named)]
    upper = sites["upper_site"]
    problem = Problem("error", "unknown_site", "the site is not known", "Correct it.", "sites", "upper_site")
    yield problem, upper[upper.notna() & ~upper.isin(sites["site"])]


def _given(table: str, names: pd.Series) -> pd.Series:
    """The names that may be slips. GrandTab's other creeks are not, nor are the stored gauges."""
    if table == "returns":
        return names[~names.isin(UNTRAPPED)]
    return names[names.index != STORED] if table.endswith("gauges") else names.dropna()


def _infinities(tables: Tables) -> Findings:
    for name, rows in tables.items():
        for label in (label for label, column in TABLES[name].columns.items() if column.kind == "number"):
            if (endless := np.isinf(rows[label].to_numpy())).any():
                # R gives the maximum of no readings as -Inf, and the public covariates hold a few.
                severity: Severity = (
                    "warning" if name.endswith("covariates") or TABLES[name].tolerant else "error"
                )
                problem = Problem(severity, "infinite", "the value is infinite", "Correct it.", name, label)
                yield problem, rows[label][endless]


def _keys(tables: Tables) -> Findings:
    for name in ("environment", "cap_overrides", "forecast_covariates"):
        key = TABLES[name].key
        rows = tables[name].drop_duplicates()
        text = f"an earlier row gives another value for the same {', '.join(key)}"
        problem = Problem("warning", "two_values", text, "Keep one, unless both are meant.", name)
        yield problem, labels(rows[rows.duplicated(list(key))], key)
