"""Turns the laboratory's table into one row per usable fish."""

import hashlib

import pandas as pd

from srjpe.errors import SrjpeError
from srjpe.models.plad._facts import Seen
from srjpe.models.plad.basis import day_of, season_of
from srjpe.models.plad.settings import PladSettings

REQUIRED = ["sample_id", "datetime_collected", "fork_length_mm", "final_run_designation"]
GENOTYPES = ["gtseq_chr28_geno", "shlk_chr28_genotype"]
"""In order of trust: sequencing, then the rapid assay."""
PLAUSIBLE_LENGTHS = (20, 300)
_RUNS = {"SPRING": "spring", "WINTER": "winter"} | dict.fromkeys(
    ["FALL", "LATEFALL", "LATE FALL", "FALL OR LATE FALL", "FALL/LATEFALL"], "fall"
)


def read_samples(genetics: pd.DataFrame, settings: PladSettings) -> tuple[pd.DataFrame, list[str]]:
    """The usable samples, and a note for each kind that was left out or looks wrong.

    Columns: `sample_id, location, season, date, day, fork_length, run, crew_call`.
    """
    missing = [column for column in REQUIRED if column not in genetics]
    if missing:
        raise SrjpeError(f"The genetics table lacks {', '.join(missing)}. Add the columns and import again.")
    genetics = genetics.reset_index(drop=True)
    parts = _text(genetics, "sample_id").str.extract(r"^([A-Z][A-Z0-9]*?)(\d\d)_")
    dates = pd.to_datetime(genetics["datetime_collected"], format="ISO8601", utc=True, errors="coerce")
    samples = pd.DataFrame(
        {
            "sample_id": genetics["sample_id"].astype(str),
            "location": parts[0],
            "season": 2000 + pd.to_numeric(parts[1]),
            "date": dates.dt.tz_localize(None).dt.normalize(),
            "fork_length": pd.to_numeric(genetics["fork_length_mm"], errors="coerce").astype(float),
            "run": _genetic_run(genetics, settings),
            "crew_call": _text(genetics, "field_run_type").map(_RUNS),
        }
    )
    faults = {
        "the sample_id does not start with a location and season, like BUT24_": samples["location"].isna(),
        "no readable collection date": samples["date"].isna(),
        "no fork length": samples["fork_length"].isna(),
        "a fork length outside {} to {} mm".format(*PLAUSIBLE_LENGTHS): ~samples["fork_length"].between(
            *PLAUSIBLE_LENGTHS
        ),
        "no genetic run assignment": samples["run"].isna(),
        "a repeat of an earlier sample_id": samples["sample_id"].duplicated(),
    }
    notes = []
    for reason, faulty in faults.items():
        left_out = faulty[samples.index]
        if left_out.any():
            notes.append(f"{_some(samples[left_out])} left out: {reason}.")
            samples = samples[~left_out]
    if not samples["run"].isin(["spring", "fall"]).any():
        raise SrjpeError(
            " ".join(["The genetics table has no usable spring or fall sample.", *notes])
            + " Correct these and import it again."
        )
    # A two-digit season takes the century that puts it nearest the date.
    dated = season_of(samples["date"])
    season = samples["season"] + 100 * ((dated - samples["season"]) / 100).round()
    samples = samples.assign(season=season.astype(int), day=day_of(samples["date"]))
    misdated = samples[samples["season"] != dated]
    if len(misdated):
        notes.append(
            f"{_some(misdated)} dated outside the season in the sample_id: "
            "kept, with the sample_id's season and the date's day and month."
        )
    return samples.reset_index(drop=True), notes


def record_of(samples: pd.DataFrame) -> Seen:
    """What a fit keeps of its samples: their `ids`, one a line, and a `digest` of all that the model read."""
    ordered = samples.sort_values("sample_id")
    rows = ordered[["sample_id", "season", "day", "fork_length", "run"]].itertuples(index=False)
    text = "\n".join(f"{id} {season} {day:g} {length:g} {run}" for id, season, day, length, run in rows)
    return {"ids": "\n".join(ordered["sample_id"]), "digest": hashlib.sha256(text.encode()).hexdigest()}


def _genetic_run(genetics: pd.DataFrame, settings: PladSettings) -> pd.Series:
    designation = _text(genetics, "final_run_designation")
    run = designation.map(_RUNS).astype(object).mask(designation.str.contains("HETEROZYG"), "heterozygote")
    if settings.heterozygotes == "designation":
        return run
    if not any(column in genetics for column in GENOTYPES):
        raise SrjpeError(
            f"The genetics table has neither {' nor '.join(GENOTYPES)}. "
            "Add one, or set the PLAD setting `heterozygotes` to designation."
        )
    sequenced, rapid = (_text(genetics, column) for column in GENOTYPES)
    mixed = sequenced.where(sequenced != "", rapid).str.contains("HETEROZYG")
    return run.mask(mixed & run.isin(["spring", "fall"]), "heterozygote")


def _text(genetics: pd.DataFrame, column: str) -> pd.Series:
    """A column in capitals, empty where missing."""
    values = genetics[column] if column in genetics else pd.Series("", index=genetics.index)
    return values.astype(object).where(values.notna(), "").astype(str).str.strip().str.upper()


def _some(samples: pd.DataFrame) -> str:
    plural = "s" if len(samples) > 1 else ""
    return f"{len(samples)} genetic sample{plural} (such as {samples['sample_id'].iloc[0]})"
