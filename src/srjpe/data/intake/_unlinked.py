"""Gives recaptures that name no trial to the release that they followed."""

import pandas as pd

from srjpe.data._crediting import LONGEST_DAYS, USUAL_DAYS
from srjpe.data.calendar import week_of
from srjpe.data.intake._batch import Batch
from srjpe.data.intake.records import among
from srjpe.data.problems import Problem, Report, Severity
from srjpe.data.uncounted import DAYS_TO_RECAPTURE

_TRIAL = ["site", "release_id"]


def link_recaptures(batch: Batch, releases: pd.DataFrame, report: Report) -> None:
    """Fills in, in place, the `release_id` of a sheet that has none."""
    known = releases.dropna(subset=[*_TRIAL, "date_released"]).drop_duplicates(_TRIAL, keep="last")
    known = known[[*_TRIAL, "date_released"]].sort_values("date_released", kind="stable")
    if "date_released" in batch.headings:
        _by_day_of_release(batch, known)
    else:
        _to_last_release(batch, known, report)


def _by_day_of_release(batch: Batch, known: pd.DataFrame) -> None:
    """A sheet that gives the date of release finds that day's only release, whatever its id."""
    rows, day = batch.rows, ["site", "day"]
    only = known.assign(day=known["date_released"].dt.normalize()).drop_duplicates(day, keep=False)
    found = rows[["site"]].assign(day=rows["date_released"].dt.normalize()).join(only.set_index(day), on=day)
    unknown = ~among(rows, known, _TRIAL) & found["release_id"].notna()
    batch.rows = rows.assign(release_id=rows["release_id"].mask(unknown, found["release_id"]))


def _to_last_release(batch: Batch, known: pd.DataFrame, report: Report) -> None:
    """Each goes to its site's last release before it. That day's serves if there was none just before."""
    rows = batch.rows
    wanted = rows.loc[rows["release_id"].isna(), ["site", "date", "count"]].dropna(subset=["site", "date"])
    if wanted.empty:
        return
    wanted = wanted.sort_values("date", kind="stable")
    day = wanted["date"].dt.normalize()
    known = known.assign(earlier=known.groupby("site")["date_released"].shift())

    def last_before(times: pd.Series, *, or_at: bool) -> pd.DataFrame:
        asked = wanted[["site"]].assign(date_released=times).astype(known.dtypes[["site", "date_released"]])
        found = pd.merge_asof(
            asked.sort_values("date_released", kind="stable").reset_index(names="origin"),
            known.assign(day=known["date_released"].dt.normalize()),
            on="date_released",
            by="site",
            allow_exact_matches=or_at,
        )
        found = found.set_index("origin").loc[wanted.index]
        return found.assign(delay=(day - found["day"]).dt.days)

    found = last_before(wanted["date"], or_at=False)
    untimed = wanted["date"].mask(wanted["date"] == day, day + pd.Timedelta(hours=23, minutes=59))
    same_day = last_before(untimed, or_at=True)
    own_day = (same_day["delay"] == 0) & ~(found["delay"] <= DAYS_TO_RECAPTURE)
    found.loc[own_day] = same_day[own_day]

    def tell(severity: Severity, check: str, which: pd.Series, text: str, remedy: str = "") -> None:
        problem = Problem(severity, check, text, remedy, "recaptures", batch.headings.get("date", ""))
        report.add(problem, wanted["date"][which])

    fish, linked = wanted["count"].fillna(0) != 0, found["delay"] <= LONGEST_DAYS
    say = "give the recaptures a release_id or a date_released"
    text = "fish were recaptured before any were released at the site"
    tell("error", "no_release", fish & found["delay"].isna(), text, f"Import their release too, or {say}.")
    text = f"left out: fish recaptured over {LONGEST_DAYS} days after the site's last release"
    tell("warning", "left_out", fish & (found["delay"] > LONGEST_DAYS), text, f"Add their release, or {say}.")
    tell("note", "left_out", ~fish & ~linked, "left out: a day with no recapture and no recent release")
    text = "the recaptures name no trial, so each counts in its site's last release before it"
    tell("note", "trial_assumed", linked, text)
    text = "the recaptures are a week or more after the last release, and count in it"
    late = fish & linked & (found["delay"] > USUAL_DAYS)
    tell("warning", "trial_assumed", late, text, "Check that no release is missing.")
    rival = (day - found["earlier"].dt.normalize()).dt.days <= DAYS_TO_RECAPTURE
    rival &= fish & linked & (week_of(found["earlier"]) != week_of(found["day"]))
    text = "the recaptures could be from releases in two different weeks, and count in the later"
    tell("warning", "trial_assumed", rival, text, f"If the marks tell them apart, {say}.")
    ids = rows["release_id"].fillna(found["release_id"][linked])
    batch.rows = rows.assign(release_id=ids).drop(wanted.index[~linked])
