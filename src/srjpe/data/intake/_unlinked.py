"""Gives recaptures that name no trial to the release that they followed."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from srjpe.data._crediting import LONGEST_DAYS, USUAL_DAYS
from srjpe.data.calendar import week_of
from srjpe.data.intake._batch import Batch
from srjpe.data.intake._groups import OF_THE_FISH
from srjpe.data.intake.records import among
from srjpe.data.problems import Problem, Report, Severity
from srjpe.data.uncounted import DAYS_TO_RECAPTURE
from srjpe.data.vocabulary import UNRECORDED

_TRIAL = ["site", "release_id"]
_SPECIES = OF_THE_FISH[:1]
_NO_KIND = (*UNRECORDED, "mixed", "juvenile")


def link_recaptures(batch: Batch, releases: pd.DataFrame, report: Report) -> None:
    """Fills in, in place, the `release_id` of a sheet that has none."""
    known = releases.dropna(subset=[*_TRIAL, "date_released"])
    known = known.drop_duplicates([*_TRIAL, *OF_THE_FISH], keep="last")
    known = known[[*_TRIAL, "date_released", *OF_THE_FISH]].sort_values("date_released", kind="stable")
    if "date_released" in batch.headings:
        _by_day_of_release(batch, known)
    else:
        _to_last_release(batch, known, report)


def _alike(
    rows: pd.DataFrame, known: pd.DataFrame, columns: Sequence[str]
) -> Iterator[tuple[pd.DataFrame, pd.DataFrame]]:
    """The recaptures of each kind of fish, and the releases that are not stated to be of another kind."""
    for kind, own in rows.groupby(list(columns), dropna=False, sort=False):
        possible = pd.Series(True, known.index)
        for column, name in zip(columns, kind, strict=True):
            if isinstance(name, str) and name not in _NO_KIND:
                possible &= known[column].fillna(name).isin([name, *_NO_KIND]).to_numpy()
        yield own, known[possible.to_numpy()]


def _by_day_of_release(batch: Batch, known: pd.DataFrame) -> None:
    """A sheet that gives the date of release finds that day's only release, or its only one of such fish."""
    rows, day = batch.rows, ["site", "day"]
    known = known.assign(day=known["date_released"].dt.normalize())
    unknown = rows[~among(rows, known, _TRIAL)].assign(day=lambda own: own["date_released"].dt.normalize())
    ids = rows["release_id"].copy()
    for columns in (_SPECIES, OF_THE_FISH):
        for own, possible in _alike(unknown, known, columns):
            only = possible.drop_duplicates(_TRIAL).drop_duplicates(day, keep=False).set_index(day)
            ids.update(own[day].join(only, on=day)["release_id"])
    batch.rows = rows.assign(release_id=ids)


def _last_release(wanted: pd.DataFrame, known: pd.DataFrame) -> pd.DataFrame:
    """For each recapture, its site's last release before it. That day's serves if none was just before."""
    day = wanted["date"].dt.normalize()
    known = known.drop_duplicates(_TRIAL, keep="last")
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
        return found.assign(delay=(day - found["day"]).dt.days.astype(float))

    found = last_before(wanted["date"], or_at=False)
    untimed = wanted["date"].mask(wanted["date"] == day, day + pd.Timedelta(hours=23, minutes=59))
    same_day = last_before(untimed, or_at=True)
    own_day = (same_day["delay"] == 0) & ~(found["delay"] <= DAYS_TO_RECAPTURE)
    found.loc[own_day] = same_day[own_day]
    return found


def _last_of_its_kind(wanted: pd.DataFrame, known: pd.DataFrame) -> pd.DataFrame:
    """`_last_release` among those of the fish's own species, stage and run.

    A fish may be given one stage when it is marked and another when it returns. So if none of its own was
    released lately, a more recent release of its species serves, and the row is marked `unlike`.
    """
    of_one_kind = known[~known.duplicated(_TRIAL, keep=False)]
    own, other = (
        pd.concat(_last_release(*pair) for pair in _alike(wanted, releases, columns)).loc[wanted.index]
        for releases, columns in ((known, OF_THE_FISH), (of_one_kind, _SPECIES))
    )
    unlike = ~(own["delay"] <= USUAL_DAYS) & (other["delay"] < own["delay"].fillna(np.inf))
    unlike &= (other["delay"] <= DAYS_TO_RECAPTURE) | ~(own["delay"] <= LONGEST_DAYS)
    own.loc[unlike] = other[unlike]
    return own.assign(unlike=unlike)


def _to_last_release(batch: Batch, known: pd.DataFrame, report: Report) -> None:
    """Each goes to its site's last release of such fish."""
    rows = batch.rows
    wanted = rows[rows["release_id"].isna()].dropna(subset=["site", "date"])
    if wanted.empty:
        return
    wanted = wanted.sort_values("date", kind="stable")
    day, found = wanted["date"].dt.normalize(), _last_of_its_kind(wanted, known)

    def tell(severity: Severity, check: str, which: pd.Series, text: str, remedy: str = "") -> None:
        problem = Problem(severity, check, text, remedy, "recaptures", batch.headings.get("date", ""))
        report.add(problem, wanted["date"][which])

    fish, linked = wanted["count"].fillna(0) != 0, found["delay"] <= LONGEST_DAYS
    say = "give the recaptures a release_id or a date_released"
    text = "fish were recaptured before any were released at the site, or any of their kind"
    tell("error", "no_release", fish & found["delay"].isna(), text, f"Import their release too, or {say}.")
    text = f"left out: fish recaptured over {LONGEST_DAYS} days after the site's last release of such fish"
    tell("warning", "left_out", fish & (found["delay"] > LONGEST_DAYS), text, f"Add their release, or {say}.")
    tell("note", "left_out", ~fish & ~linked, "left out: a day with no recapture and no recent release")
    text = "the recaptures name no trial, so each counts in its site's last release of such fish"
    tell("note", "trial_assumed", linked, text)
    text = "the recaptures count in a release of another life stage or run, as none of theirs was recent"
    unlike = fish & linked & found["unlike"]
    tell("warning", "trial_assumed", unlike, text, "Check their names, and that no release is missing.")
    text = "the recaptures are a week or more after the last release, and count in it"
    late = fish & linked & (found["delay"] > USUAL_DAYS)
    tell("warning", "trial_assumed", late, text, "Check that no release is missing.")
    rival = (day - found["earlier"].dt.normalize()).dt.days <= DAYS_TO_RECAPTURE
    rival &= fish & linked & (week_of(found["earlier"]) != week_of(found["day"]))
    text = "the recaptures could be from releases in two different weeks, and count in the later"
    tell("warning", "trial_assumed", rival, text, f"If the marks tell them apart, {say}.")
    ids = rows["release_id"].fillna(found["release_id"][linked])
    batch.rows = rows.assign(release_id=ids).drop(wanted.index[~linked])
