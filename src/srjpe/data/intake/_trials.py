"""Keeping a trial's release and its recaptures together, where a sheet leaves their link unsaid."""

from collections.abc import Sequence

import pandas as pd

from srjpe.data.intake._batch import Batch
from srjpe.data.intake._groups import split_by_group
from srjpe.data.intake._unlinked import link_recaptures
from srjpe.data.intake.records import among
from srjpe.data.problems import Problem, Report

_TRIAL = ["site", "release_id"]


def pair_trials(batches: Sequence[Batch], stored: dict[str, pd.DataFrame], report: Report) -> None:
    """Adjusts, in place, batches whose rows have been placed and selected, and the `stored` trials."""
    releases, recaptures = ([b for b in batches if b.table == name] for name in ("releases", "recaptures"))
    for batch in recaptures:
        if batch.layout.mapping and "release_id" not in batch.headings:
            link_recaptures(batch, pd.concat([stored["releases"], *(b.rows for b in releases)]), report)
    for batch in releases:
        _leave_with_recaptures(batch, recaptures, stored["recaptures"], report)
    if gone := [batch.other_species for batch in releases if batch.other_species is not None]:
        _leave_with_releases(pd.concat(gone), releases, recaptures, stored, report)
    for batch in releases:
        split_by_group(batch, recaptures, report)


def _leave_with_recaptures(
    batch: Batch, recaptures: Sequence[Batch], stored: pd.DataFrame, report: Report
) -> None:
    """A release that names no species is of another if all the fish that came back from it were."""
    others = [other.other_species for other in recaptures if other.other_species is not None]
    if not others:
        return
    rows, back = batch.rows, pd.concat(others)
    stored = stored[~among(stored, back, [*_TRIAL, "date"])]
    kept = pd.concat([stored[_TRIAL], *(other.rows[_TRIAL] for other in recaptures)])
    foreign = among(rows, back[back["count"] > 0], _TRIAL) & ~among(rows, kept, _TRIAL)
    if "species" in rows:
        foreign &= rows["species"].isna().to_numpy()
    text = "left out: a release whose recaptures are all of another species"
    remedy = "If Chinook were released, say so in a column species."
    report.add(Problem("warning", "left_out", text, remedy, "releases"), rows["release_id"][foreign])
    if foreign.any():
        batch.rows, batch.other_species = rows[~foreign], pd.concat([batch.other_species, rows[foreign]])


def _leave_with_releases(
    gone: pd.DataFrame,
    releases: Sequence[Batch],
    recaptures: Sequence[Batch],
    stored: dict[str, pd.DataFrame],
    report: Report,
) -> None:
    """The recaptures of another species' releases leave too, as do those releases if they were stored."""
    given, earlier = pd.concat([batch.rows for batch in releases]), stored["releases"]
    withdrawn = among(earlier, gone, ["release_id", "date_released", "number_released"])
    withdrawn &= ~among(earlier, given, _TRIAL)
    if withdrawn.any():
        trials = earlier[withdrawn]
        text = "the files show stored trials to be of another species, so they go with their recaptures"
        names = tuple(trials["site"].array + " trial " + trials["release_id"].array)
        report.add(Problem("warning", "withdrawn", text, "Check the species.", "releases", values=names))
        for name in ("releases", "recaptures"):
            stored[name] = stored[name][~among(stored[name], trials, _TRIAL)]
    staying = pd.concat([given[_TRIAL], stored["releases"][_TRIAL]])
    for batch in recaptures:
        rows = batch.rows
        foreign = among(rows, gone, ["release_id"]) & ~among(rows, staying, _TRIAL)
        text = "left out: recaptures from a release of another species"
        report.add(Problem("note", "left_out", text, table="recaptures"), rows["release_id"][foreign])
        batch.rows = rows[~foreign]
