"""Checks of spring-run estimates against what is biologically possible."""

import numpy as np
import pandas as pd
from pydantic import BaseModel, ConfigDict, Field

from srjpe.models.abundance._support import UNRELIABLE, joined, part_of
from srjpe.models.spring_run._flags import exclusion_flags

COLUMNS = ["check", "tributary", "site", "run_year", "ratio", "implausible", "flag"]


class PlausibilitySettings(BaseModel):
    """Where an estimate starts to look wrong."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    eggs_per_female: float = Field(5000, gt=0)
    max_egg_to_trap_survival: float = Field(0.5, gt=0)
    max_lower_to_upper: float = Field(3.0, gt=0)
    min_fish: float = Field(100, ge=0)
    min_share_of_usual: float = Field(0.01, ge=0)
    """A season is absurd with fewer spring fish than `min_fish` and this share of its site's median, or
    than a tenth of `min_fish` at any site."""


def flag_absurd(annual: pd.DataFrame, settings: PlausibilitySettings) -> pd.DataFrame:
    """Adds to `flag` where an estimate is too small to be a real run. A tiny stream's usual run is not."""
    usual = annual.groupby("site")["median"].transform("median")
    absurd = annual["median"] < np.minimum(
        settings.min_fish, np.maximum(settings.min_share_of_usual * usual, settings.min_fish / 10)
    )
    of = "" if "run" in annual and annual["run"].eq("all").all() else "spring-run "
    why = [
        f"absurd: {fish:.2g} {of}fish, where {median:,.0f} is usual"
        for fish, median in zip(annual["median"], usual, strict=True)
    ]
    both = (annual["flag"] + "; " + why).str.removeprefix("; ")
    return annual.assign(flag=both.where(absurd, annual["flag"]))


def eggs(spawners: pd.DataFrame, settings: PlausibilitySettings) -> pd.Series:
    """Eggs laid: a redd is one female's, and half of any count of adults are females."""
    return spawners["spawners"] * np.where(spawners["index"] == "redd", 1, 0.5) * settings.eggs_per_female


def implausible(
    annual: pd.DataFrame,
    years: pd.DataFrame,
    spawners: pd.DataFrame,
    sites: pd.DataFrame,
    settings: PlausibilitySettings,
    excluded: pd.DataFrame | None = None,
) -> pd.DataFrame:
    """Outmigrants per egg by tributary-year, and each lower trap's spring fish over its upper trap's.

    `flag` joins the flags of the seasons in a ratio, and says if one is `excluded`.
    """
    broods = years[years["left_out"] == ""].merge(
        spawners[spawners["unusable"] == ""], on=["tributary", "run_year"]
    )
    per_egg = broods.assign(check="outmigrants per egg", ratio=broods["median"] / eggs(broods, settings))
    per_egg["implausible"] = per_egg["ratio"] > settings.max_egg_to_trap_survival
    listed = {} if excluded is None else exclusion_flags(excluded).to_dict()
    annual = annual.reindex(columns=["site", "run_year", "median", "flag"]).astype({"flag": object})
    annual["flag"] = [
        joined([listed.get((site, year), ""), flag])
        for site, year, flag in zip(
            annual["site"], annual["run_year"], annual["flag"].fillna(""), strict=True
        )
    ]
    upper = annual.set_axis(["upper_site", "run_year", "upper", "upper_flag"], axis=1)
    # A lower trap's unreliable estimate casts no doubt on the upper one's.
    annual = annual.loc[[not part_of(flag, UNRELIABLE) for flag in annual["flag"]]]
    pairs = annual.merge(sites[["site", "tributary", "upper_site"]]).merge(upper)
    pairs = pairs.assign(check="lower over upper trap", ratio=pairs["median"] / pairs["upper"])
    pairs["implausible"] = pairs["ratio"] > settings.max_lower_to_upper
    pairs["flag"] = [
        joined([own, *(f"{part} (upper trap)" for part in above.split("; ") if part)])
        for own, above in zip(pairs["flag"], pairs["upper_flag"], strict=True)
    ]
    table = pd.concat([per_egg.reindex(columns=COLUMNS), pairs[COLUMNS]], ignore_index=True)
    return table.assign(flag=table["flag"].astype(object).fillna("").astype("str"))
