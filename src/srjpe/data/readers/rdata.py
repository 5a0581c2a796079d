"""R's .rda and .rds files. The only module that uses pyreadr, whose licence is the AGPL."""

from pathlib import Path

import pyreadr

from srjpe.data.intake_settings import Limits
from srjpe.data.readers.sheet import Sheet, check_size
from srjpe.errors import SrjpeError


def read_r_file(path: Path, label: str, name: str, limits: Limits) -> list[Sheet]:
    """One sheet for each data frame. No R code is run, and times keep the clock they have in UTC."""
    try:
        frames = pyreadr.read_r(str(path))
    except (pyreadr.PyreadrError, pyreadr.LibrdataError, ValueError) as error:
        raise SrjpeError(
            f"{label} cannot be read as R data ({error}). Save a plain data frame with save() or write.csv()."
        ) from error
    if not frames:
        raise SrjpeError(f"{label} holds no data frame. Save one with save() or write.csv().")
    sheets = []
    for title, frame in frames.items():
        check_size(label, "rows", len(frame), limits)
        check_size(label, "columns", frame.shape[1], limits)
        frame.index, frame.columns = range(1, len(frame) + 1), [str(heading) for heading in frame.columns]
        sheets.append(
            Sheet(label if len(frames) == 1 else f"{label} [{title}]", (title or name, name), frame)
        )
    return sheets
