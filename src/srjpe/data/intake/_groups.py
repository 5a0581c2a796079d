"""Releases that share an id, and are told apart by their species, life stage or run."""

from collections.abc import Sequence

import pandas as pd

from srjpe.data.intake._batch import Batch
from srjpe.data.intake.records import among
from srjpe.data.problems import Problem, Report

_TRIAL = ["site", "release_id"]
OF_THE_FISH = ("species", "life_stage", "run")


def split_by_group(batch: Batch, recaptures: Sequence[Batch], report: Report) -> None:
    """Makes each a trial of its own, by adding its group to its id and to its recaptures'."""
    for column in OF_THE_FISH:
        rows = batch.rows
        kinds = rows.groupby(_TRIAL)[column].transform("nunique")
        if not (shared := (kinds > 1) & rows[column].notna()).any():
            continue
        trials = rows[shared]
        batch.rows = _with_group_in_id(rows, shared, column)
        text = f"releases share an id and differ in {column}, so each is a trial, with its {column} in its id"
        report.add(Problem("note", "trial_by_group", text, table="releases"), trials["release_id"])
        for other in recaptures:
            back = other.rows
            matched = among(back, trials, [*_TRIAL, column])
            unknown = among(back, trials, _TRIAL) & ~matched
            text = f"these recaptures are of releases that share an id, and have the {column} of none of them"
            remedy = f"Give each recapture its release's {column}, or each release an id of its own."
            report.add(
                Problem("error", "trial_by_group", text, remedy, "recaptures"), back["release_id"][unknown]
            )
            other.rows = _with_group_in_id(back, pd.Series(matched, back.index), column)[~unknown]


def _with_group_in_id(rows: pd.DataFrame, which: pd.Series, column: str) -> pd.DataFrame:
    return rows.assign(release_id=rows["release_id"].mask(which, rows["release_id"] + " " + rows[column]))
