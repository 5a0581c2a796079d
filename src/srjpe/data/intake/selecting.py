"""Which rows of a sheet belong in its table. Every row left out is reported."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from srjpe.data.conforming import with_stored_types
from srjpe.data.intake._validating import keep_valid_rows
from srjpe.data.intake.reading import Batch, undated_rows
from srjpe.data.intake.records import among
from srjpe.data.intake.settings import IntakeSettings
from srjpe.data.problems import Problem, Report, Severity, labels
from srjpe.data.readers.recognition import NO_RELEASE
from srjpe.data.species import CHINOOK, NO_SPECIES, _kept, _kept_as, other_species, suggestion
from srjpe.data.tables import TABLES

__all__ = ["Known", "keep_valid_rows", "labels", "select_rows", "zero_catch"]

_PLACE = ["stream", "site", "subsite", "site_group"]
_DAY = pd.Timedelta(days=1)
_ORIGIN = pd.Timestamp("2000-01-01")
_ONE_TRIAL = pd.Timedelta(days=3)
_NEAR_DAYS = 14
_SPECIES_NAMED, _SPECIES_COMPARED = 20, 500


class Known(NamedTuple):
    """What a sheet of catch is weighed against."""

    catch: pd.DataFrame
    """The stored catch."""
    visits: pd.DataFrame
    """The `site` and `day` of each visit, stored or in the same import."""


class _Selection:
    """The rows of a batch that are being left out."""

    def __init__(self, batch: Batch, report: Report) -> None:
        self.batch, self.rows, self._report = batch, batch.rows, report
        self.unwanted, self.ledger = pd.Series(False, index=batch.rows.index), report.ledger

    def leave_out(self, which: pd.Series, field: str, why: str, remedy: str = "") -> None:
        """With a remedy it is a warning, and without one a note."""
        severity: Severity = "warning" if remedy else "note"
        heading = self.batch.headings.get(field, field)
        problem = Problem(severity, "left_out", f"left out: {why}", remedy, self.batch.table, heading)
        self._report.add(problem, self.rows[field][which & ~self.unwanted])
        self.unwanted |= which


def select_rows(batch: Batch, settings: IntakeSettings, report: Report, known: Known | None = None) -> None:
    """Keeps the chosen species' juveniles and real trials. A day of only other fish stays, as a catch of 0.

    Its date may be a slip, so it is weighed against what else is `known`.
    """
    selection, rows = _Selection(batch, report), batch.rows
    if batch.table == "releases" and batch.layout.is_export:
        _unused_releases(selection)
    if "estimated" in batch.headings:
        estimated = rows["estimated"].fillna(False).astype(bool)
        selection.leave_out(
            estimated, "date", "an estimate for a time that was not sampled, and not fish caught"
        )
    estimates = selection.unwanted.copy()
    if batch.table == "catch" and not batch.layout.is_export:
        _not_fished(selection, settings, known)
    uncounted = selection.unwanted.copy()
    if "species" in batch.headings or (batch.layout.mapping and "species" in batch.layout.mapping.constants):
        _other_species(selection, settings)
    if batch.table != "trap_visits" and _kept(settings) != (CHINOOK,):
        _name_species(selection, settings, report)
    if batch.table == "catch":
        _not_juvenile_catch(selection)
    other_fish = selection.unwanted & ~uncounted
    if batch.layout.is_export:
        dated_by = TABLES[batch.table].dated_by[0]
        undated = undated_rows(batch.table, rows)
        selection.leave_out(undated, dated_by, "a row with no date", "Fill it in.")
        if batch.table == "catch":
            selection.leave_out(rows["count"].isna(), "count", "Chinook with no count", "Fill it in.")
        if batch.table == "trap_visits":
            times = ["trap_start_date", "trap_stop_date"]
            again = rows.duplicated(["site", "subsite", *times]) & (rows[times[0]] < rows[times[1]])
            why = "a visit with the trap, start and stop of an earlier row, whose hours would count twice"
            selection.leave_out(again, dated_by, why, "Delete the row, or correct its times.")
    if selection.unwanted.any():
        batch.rows = rows[~selection.unwanted]
        if batch.table == "catch":
            unknown = rows[selection.unwanted & ~other_fish]
            _days_without_chinook(batch, rows[other_fish], unknown, rows[estimates], known, report)


def _not_fished(selection: _Selection, settings: IntakeSettings, known: Known | None) -> None:
    """A daily log has a blank count for a day not fished. Beside a length or other counts, it is a slip."""
    rows = selection.rows
    if not rows["count"].hasnans or rows["count"].isna().all():
        return
    days, trap_day = rows[_PLACE].assign(date=rows["date"].dt.normalize()), ["site", "subsite", "date"]
    others = rows["species"].isin(other_species(rows["species"], settings))
    given = rows[["count", "fork_length", "weight"]].notna().any(axis=1) & ~others
    blank = rows["date"].notna() & ~others & ~among(days, days[given], trap_day)
    if known and len(known.catch):
        stored = known.catch[known.catch["date"] >= days["date"][blank].min()]
        why = "a day with no count, whose stored catch is kept"
        remedy = "If the trap did not fish, take the day out with `srjpe remove`."
        selection.leave_out(blank & among(days, _trap_days(stored), trap_day), "date", why, remedy)
    why, remedy = "a day with no count, taken as not fished", "If the trap fished and caught none, write 0."
    selection.leave_out(blank, "date", why, remedy)


def _days_without_chinook(
    batch: Batch,
    other_fish: pd.DataFrame,
    uncounted: pd.DataFrame,
    estimates: pd.DataFrame,
    known: Known | None,
    report: Report,
) -> None:
    """Adds the days on which a trap caught only other fish, and withdraws those that have only estimates."""
    kept, day, trap_day = batch.rows, ["site", "date"], ["site", "subsite", "date"]
    fished = _trap_days(other_fish)
    fished = fished[~among(fished, _trap_days(uncounted), trap_day)]
    counted = _trap_days(kept)
    zeros = zero_catch(fished, kept)
    before, after = _days_to(zeros, pd.concat([counted, fished]))
    several = zeros["site"].map(pd.concat([counted, fished]).groupby("site")["date"].nunique()) > 3
    stray = several.to_numpy() & (np.minimum(before, after) > _NEAR_DAYS)
    if known and stray.any():
        stray &= ~among(zeros.assign(day=zeros["date"]), known.visits, ["site", "day"])
    text = "left out: a day with no Chinook, weeks from the file's other days, is not taken for a catch of 0"
    remedy = "Correct the date or, if the trap did fish, give it a row of 0 Chinook."
    column = batch.headings.get("date", "date")
    report.add(Problem("warning", "left_out", text, remedy, "catch", column), zeros["date"][stray])
    if known and len(zeros):
        caught = known.catch[known.catch["date"].between(zeros["date"].min(), zeros["date"].max() + _DAY)]
        outside = np.maximum(*_days_to(zeros, counted)) > _NEAR_DAYS
        taken = outside & ~stray & among(zeros, _trap_days(caught[caught["count"] > 0]), day)
        text = "left out: the file has only other fish on a day with stored Chinook, which are kept"
        remedy = "Correct the date or, to remove the stored fish, give the day a row of 0 Chinook."
        report.add(Problem("warning", "left_out", text, remedy, "catch", column), zeros["date"][taken])
        stray |= taken
    batch.rows = pd.concat([kept, zeros[~stray]])
    # A trap that had no Chinook, on a day when another had, gets no row of its own.
    empty = pd.concat([_trap_days(estimates), fished[among(fished, counted, day)].dropna(subset="subsite")])
    empty = empty[~among(empty, counted, trap_day)]
    if len(empty):
        batch.withdrawn = with_stored_types("catch", _as_zeros(empty, kept))


def _trap_days(rows: pd.DataFrame) -> pd.DataFrame:
    days = rows[_PLACE].assign(date=rows["date"].dt.normalize())
    return days.dropna(subset=["site", "date"]).drop_duplicates()


def _days_to(rows: pd.DataFrame, others: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """How long before and after each row's day its site has another among the others."""
    before, after = np.full((2, len(rows)), np.inf)
    days = (rows["date"] - _ORIGIN).dt.days.to_numpy()
    for site, dates in others.groupby("site")["date"]:
        here = (rows["site"] == site).to_numpy()
        known = np.concatenate([[-np.inf], np.unique((dates - _ORIGIN).dt.days), [np.inf]])
        before[here] = days[here] - known[np.searchsorted(known, days[here], "left") - 1]
        after[here] = known[np.searchsorted(known, days[here], "right")] - days[here]
    return before, after


def _unused_releases(selection: _Selection) -> None:
    rows = selection.rows
    fish, undated = rows["number_released"], undated_rows("releases", rows)
    selection.leave_out(undated & fish.fillna(0).eq(0), "release_id", "an id with no release behind it")
    selection.leave_out(fish.isna(), "release_id", "a release with no number of fish", "Fill in the number.")
    again = rows.duplicated(["stream", "site", "release_id", "date_released", "number_released"])
    selection.leave_out(again, "release_id", "a release listed again, as it is for each of its marks")
    selection.leave_out(fish.eq(0), "release_id", "a release of no fish")
    if not selection.batch.layout.is_database:
        selection.leave_out(rows["release_id"].isna(), "date_released", "a release with no id", "Fill it in.")
        _shared_ids(selection, rows[~again])


def _shared_ids(selection: _Selection, rows: pd.DataFrame) -> None:
    """Groups let go within a few days under one id are one trial. Otherwise their recaptures are mixed up."""
    key = ["stream", "site", "release_id"]
    shared = rows[rows.duplicated(key, keep=False)].sort_values("date_released", kind="stable")
    if shared.empty:
        return
    trials = shared.groupby(key, dropna=False)
    days = trials["date_released"].transform("max") - trials["date_released"].transform("min")
    counted = trials[["number_released", "date_released"]].transform("count").min(axis=1)
    one = (days <= _ONE_TRIAL) & (counted == trials["release_id"].transform("size"))
    index = selection.rows.index
    why = "releases that share an id, so that their recaptures cannot be told apart"
    selection.leave_out(
        (~one).reindex(index, fill_value=False), "release_id", why, "Give each an id of its own."
    )
    later = (one & shared.duplicated(key)).reindex(index, fill_value=False)
    first = shared.assign(first=shared.index).groupby(key, dropna=False)["first"].transform("first")
    selection.ledger.combine(index[later], first[index[later]])
    selection.leave_out(
        later, "release_id", "a second group of one trial, whose fish are added to the first's"
    )
    whole = {
        "number_released": trials["number_released"].transform("sum"),
        "total_recaptured": trials["total_recaptured"].transform("sum", min_count=1),
        "include_in_analysis": trials["include_in_analysis"].transform("min"),
    }
    for name, values in whole.items():
        selection.rows.loc[shared.index[one], name] = values[one]


def _other_species(selection: _Selection, settings: IntakeSettings) -> None:
    batch, species = selection.batch, selection.rows["species"]
    names = [name for name in species.dropna().unique() if name not in NO_SPECIES]
    others = other_species(species, settings)
    remedy = "If these are Chinook, correct the name or add it to intake.chinook_names in conf"
    kept, wanted = _kept(settings), "Chinook"
    if kept != (CHINOOK,):
        wanted = " or ".join(kept)
        remedy = f"If these are {wanted}, correct the name or add it to intake.species_aliases in conf"
    unknown = [name for name in others[:_SPECIES_COMPARED] if suggestion(name, settings)]
    for name in unknown[:_SPECIES_NAMED]:
        advice = f"The nearest is {suggestion(name, settings)!r}. {remedy}; if not, to intake.other_species."
        selection.leave_out(species == name, "species", "the species is not known", advice)
    doubtful = others if others == names else [*unknown, *others[_SPECIES_COMPARED:]]
    remedy += ". To estimate another species, name it in intake.species."
    selection.leave_out(species.isin(doubtful), "species", f"not named as {wanted}", remedy)
    selection.leave_out(species.isin(others), "species", "other species")
    if others and batch.table != "catch":
        batch.other_species = selection.rows[species.isin(others)]
    # Where other species are listed, a fish with no name cannot be taken for a Chinook.
    several = len({_kept_as(name, settings) for name in names}) > 1
    if batch.table == "catch" and (others or several or batch.layout.is_database):
        unnamed = ~species.isin(names)
        fish = selection.rows["count"] > 0
        selection.leave_out(unnamed & fish, "species", "fish of no species", "Name the species.")
        selection.ledger.set_aside("a row of no fish and no species", species.index[unnamed])
        selection.unwanted |= unnamed


def _name_species(selection: _Selection, settings: IntakeSettings, report: Report) -> None:
    """Stores each row under its species' name in the settings, since a catch with none is read as Chinook."""
    rows, table, kept = selection.rows, selection.batch.table, _kept(settings)
    given = rows["species"].dropna().unique()
    species = rows["species"].map({name: _kept_as(name, settings) for name in given}).astype("str")
    unnamed = species.isna() & ~selection.unwanted
    if len(kept) > 1 and table != "recaptures":
        text = f"no species is named, so {'its recaptures decide, or else ' * (table == 'releases')}"
        remedy = "If they are of another, say so in a column species."
        problem = Problem("warning", "species_assumed", f"{text}the fish count as {kept[0]}", remedy, table)
        report.add(problem, rows[TABLES[table].dated_by[0]][unnamed])
    species = species.fillna(kept[0]) if table == "catch" else species
    rows["species"] = species.where(~selection.unwanted, rows["species"])


def _not_juvenile_catch(selection: _Selection) -> None:
    rows = selection.rows
    if "release_id" in selection.batch.headings:
        marked = rows["release_id"].notna() & ~rows["release_id"].isin(NO_RELEASE)
        remedy = "Check that the recaptures list them."
        selection.leave_out(marked, "release_id", "marked fish from a release", remedy)
    if selection.batch.layout.is_export:
        adult = rows["life_stage"].eq("adult") & ~rows["fork_length"].le(300)
        selection.leave_out(adult, "life_stage", "adults")


def zero_catch(fished: pd.DataFrame, catch: pd.DataFrame) -> pd.DataFrame:
    """A row with a count of 0 for each day on which a trap fished and its site has no catch row."""
    days = _trap_days(fished)
    near = catch.loc[catch["date"] >= days["date"].min(), ["site", "date"]].drop_duplicates()
    caught = pd.MultiIndex.from_arrays([near["site"], near["date"].dt.normalize()])
    return _as_zeros(days[~pd.MultiIndex.from_frame(days[["site", "date"]]).isin(caught)], catch)


def _as_zeros(days: pd.DataFrame, catch: pd.DataFrame) -> pd.DataFrame:
    if days.empty:
        return catch[:0]
    zeros = days.assign(count=0.0, species=CHINOOK).reindex(columns=catch.columns)
    return zeros.astype(catch.dtypes.to_dict())
