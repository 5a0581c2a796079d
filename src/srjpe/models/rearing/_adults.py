"""The adults that came back to each tributary, and the broods that they belong to."""

import numpy as np
import pandas as pd

from srjpe.models._stand_ins import stand_ins
from srjpe.models.rearing._settings import RearingSettings

COLUMNS = ["tributary", "year", "adults", "log_sd", "source", "note"]
RETURNS, STAND_IN, SPAWNERS = "returns", "stand-in", "spawners"
_MOSTLY_BACK = 0.75
"""The share of a brood's adults whose years must be counted before its total is given."""


def returning_adults(returns: pd.DataFrame, spawners: pd.DataFrame, tributaries: list[str]) -> pd.DataFrame:
    """By tributary and year, the `adults` that came back, and the `source` of the figure.

    A year that `returns` lacks takes the spawner count times its usual ratio to the returns (`stand-in`).
    Without such a ratio the `spawners` are given as they are, with two for a redd. They are only a floor,
    so they check a forecast and are not fitted. `spawners` is from `spawner_table`.
    """
    counted = spawners[spawners["unusable"] == ""]
    if "spawners_note" in counted:
        counted = counted[counted["spawners_note"] == ""]
    rows = []
    for name in tributaries:
        own = returns[returns["stream"] == name].dropna(subset="count")
        back = pd.Series(own["count"].to_numpy(float), own["year"].to_numpy("int64"))
        rows += [(name, year, count, 0.0, RETURNS, "") for year, count in back.items()]
        survey = counted[counted["tributary"] == name].assign(year=lambda table: table["run_year"] - 1)
        found = stand_ins(back, survey.pivot_table(index="year", columns="index", values="spawners"))
        for row in found.reset_index().itertuples():
            note = f"the {row.survey} count of {row.counted:,.0f}, times its usual ratio of {row.ratio:.2g}"
            rows.append((name, row.year, round(row.estimate), row.log_sd, STAND_IN, note))
        for row in survey[~survey["year"].isin([*back.index, *found.index])].to_dict("records"):
            fish = row["spawners"] * (2 if row["index"] == "redd" else 1)
            rows.append((name, row["year"], fish, np.nan, SPAWNERS, f"from the {row['index']} count alone"))
    table = pd.DataFrame(rows, columns=COLUMNS).astype({"year": "int64", "adults": float, "log_sd": float})
    return table.sort_values(["tributary", "year"], ignore_index=True)


def adults_by_brood(adults: pd.DataFrame, settings: RearingSettings) -> pd.DataFrame:
    """Each run year's `adults`: the next three years' returns, shared out by age, less the yearlings' part.

    Adults are not aged, so this blurs neighbouring broods. A brood is `complete` if all three years are
    counted; otherwise its total is scaled up from the years that are.
    """
    counted = adults[adults["source"] != SPAWNERS]
    parts = pd.concat(
        counted.assign(run_year=counted["year"] - later, weight=share, part=share * counted["adults"])
        for later, share in enumerate(settings.ages, start=1)
    )
    broods = parts.groupby(["tributary", "run_year"], as_index=False).agg(
        part=("part", "sum"), weight=("weight", "sum"), years=("year", "size")
    )
    broods = broods[broods["weight"] >= _MOSTLY_BACK]
    first_year = broods["tributary"].map(settings.not_yearlings).astype(float)
    return broods[["tributary", "run_year"]].assign(
        adults=first_year * broods["part"] / broods["weight"], complete=broods["years"] == len(settings.ages)
    )
