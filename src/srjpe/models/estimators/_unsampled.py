"""Notes on the months of a plain table in which the trap did not fish."""

import pandas as pd

from srjpe.models.abundance._closed import FLAGGED_WEEKS


def long_gaps(weeks: pd.DataFrame) -> list[str]:
    """A note that names each month or more with no `catch`, which some methods fill and others leave out."""
    blank = weeks["catch"].isna()
    runs = [run for _, run in weeks["week"][blank].groupby((~blank).cumsum()) if len(run) >= FLAGGED_WEEKS]
    if not runs:
        return []
    named = " and ".join(f"{run.iloc[0]} to {run.iloc[-1]}" for run in runs)
    return [
        f"Weeks {named} were not sampled. BT-SPAS fills them from its prior, and can be far too high. If no "
        "fish pass then, delete those rows at either end of the table, or use a method that leaves them out."
    ]
