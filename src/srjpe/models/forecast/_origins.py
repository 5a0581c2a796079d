"""Cautions that say where a forecast rests on the user's models, and not on srjpe's."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import pandas as pd

from srjpe.inference._program import edited_programs
from srjpe.inference.fit import Fit
from srjpe.models.forecast._caution import Caution
from srjpe.models.survival.prediction import own_covariates

TOPIC = "own model"


def not_as_shipped(status: pd.DataFrame, fits: Sequence[Fit]) -> Iterator[Caution]:
    """One caution for each edited Stan program among `fits`, and for each fit of the user's own pipeline."""
    edited = defaultdict(set)
    for fit in fits:
        for program in edited_programs(fit):
            edited[program["file"]].add(fit.model)
    for file, models in edited.items():
        message = f"Fits of {' and '.join(sorted(models))} come from the edited Stan program {file}."
        yield Caution(TOPIC, "", message, 0.0)
    for row in status.to_dict("records"):
        if str(row.get("origin")).startswith("your pipeline"):
            name = f" ({row['candidate']})" * bool(row["candidate"])
            message = f"The {row['model']} fit for {row['key']}{name} comes from {row['origin']}."
            if row["model"] in ("survival", "travel_time"):
                names = {one for fit in fits if fit.model == row["model"] for one in own_covariates(fit)}
                message += "".join(f" Its {one} is at its mean, unless stated." for one in sorted(names))
            yield Caution(TOPIC, "", message, 0.0)
