"""How much of the chain a river has: whether its fish are told apart by run, and followed to the Delta."""

from dataclasses import asdict, dataclass

import pandas as pd
from pydantic import BaseModel, ConfigDict, Field, field_validator

from srjpe.data.conforming import default_table
from srjpe.data.species import CHINOOK
from srjpe.errors import SrjpeError

_RUNS = ["spring", "fall", "late fall", "winter"]
_STRAYS = 0.01
"""The share of the catch that can be named as other runs, on a river that is still taken to have one."""


class RiverSettings(BaseModel):
    """What kind of river a workspace is for."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    one_run: bool | None = None
    """Whether to take all fish as one run. `None` does so on another river that has no genetics."""
    delta: bool | None = None
    """Whether to follow the fish on to the Delta. `None` does not on another river that has no tags."""
    years_since_spawning: int = Field(1, ge=0, le=5)
    """A season's run year, less the year in which its parents were counted."""
    spawning_months: tuple[int, int] | None = None
    """The first and last month, in that year, of the flows and temperatures that are a brood's covariates."""

    @field_validator("spawning_months")
    @classmethod
    def _in_one_year(cls, months: tuple[int, int] | None) -> tuple[int, int] | None:
        if months and not 1 <= months[0] <= months[1] <= 12:
            raise ValueError("give the first and the last month within one calendar year, such as [8, 12]")
        return months


def _expecting(sites: pd.DataFrame, column: str) -> str:
    """Why the sites look like the spring-run programme's, if they do. Only it has a use for `column`."""
    if len(creeks := sites.loc[sites["tributary"].isin(default_table("sites")["tributary"]), "tributary"]):
        return f"{creeks.iloc[0]} is one of the spring-run programme's streams"
    return f"the sites table has a {column}" if sites[column].notna().any() else ""


def is_one_run(genetics: pd.DataFrame, sites: pd.DataFrame, river: RiverSettings) -> bool:
    """Whether all fish count as one run. Genetics that seem only to have been forgotten are an error."""
    if river.one_run is not None or len(genetics):
        return bool(river.one_run)
    if why := _expecting(sites, "genetics_location"):
        raise SrjpeError(
            f"The genetics table has no usable spring or fall sample, and {why}, where spring-run fish are "
            "told from the others by genetics. Import the samples. Or, to forecast all the fish together as "
            "one run, add `river: {one_run: true}` to conf/base/parameters.yml."
        )
    return True


def lacks_delta(river: RiverSettings | None, *tagged: pd.DataFrame) -> bool:
    """Whether the forecast stops at the traps. Without settings it never does."""
    if river is None:
        return False
    return not any(map(len, tagged)) if river.delta is None else not river.delta


def check_delta(sites: pd.DataFrame, river: RiverSettings, *tagged: pd.DataFrame) -> None:
    """Refuses to lose the Delta to tags that seem only to have been forgotten, or to reach it wrongly."""
    if not lacks_delta(river, *tagged):
        if river.years_since_spawning != 1:
            raise SrjpeError(
                "Survival to the Delta is for fish that leave in their first year, and "
                f"river.years_since_spawning is {river.years_since_spawning}. Set river.delta to false."
            )
    elif river.delta is None and (why := _expecting(sites, "route")):
        raise SrjpeError(
            f"tagged_sacramento and tagged_tributaries are empty, and {why}, whose fish are followed to the "
            "Delta. Import the tagged fish. Or, to forecast only at the traps, add `river: {delta: false}` "
            "to conf/base/parameters.yml."
        )


def check_species(species: str) -> None:
    """Refuses to apply the models of run assignment and survival to any fish but Chinook salmon."""
    if species != CHINOOK:
        raise SrjpeError(
            f"The settings count {species}, and the genetic samples and tagged fish are of Chinook salmon. "
            "To do without them, add `river: {one_run: true, delta: false}` to conf/base/parameters.yml."
        )


def runs_named(catch: pd.DataFrame) -> pd.Series:
    """The fish that the crews named as each run, most first."""
    fish = catch.groupby("run")["count"].sum().reindex(_RUNS).dropna()
    return fish[fish > 0].sort_values(ascending=False)


@dataclass(frozen=True)
class Scope:
    """The dataset `scope`. Its defaults are those of the spring-run programme."""

    one_run: bool = False
    delta: bool = True
    run: str = "spring"
    """The run that is forecast. Empty if the catch names none, or several that are taken together."""
    species: str = CHINOOK

    @classmethod
    def of(cls, table: pd.DataFrame | None) -> "Scope":
        """From the dataset. Results that lack it are the programme's."""
        if table is None or table.empty:
            return cls()
        row = table.iloc[0]
        return cls(bool(row["one_run"]), bool(row["delta"]), str(row["run"]), row.get("species", CHINOOK))

    @classmethod
    def of_one_run(
        cls, catch: pd.DataFrame, river: RiverSettings, *, delta: bool, species: str = CHINOOK
    ) -> "Scope":
        """For a river without run assignment. Several runs are taken as one only if the settings say so."""
        fish = runs_named(catch)
        several = fish.iloc[1:].sum() > _STRAYS * fish.sum()
        if several and not river.one_run:
            named = ", ".join(f"{count:,.0f} {run}" for run, count in fish.items())
            raise SrjpeError(
                f"Table catch, column run, names several runs ({named}), and there are no genetic samples to "
                "tell them apart. Import the genetics table. Or, to forecast all the fish together, add "
                "`river: {one_run: true}` to conf/base/parameters.yml. For each run's abundance and no "
                "forecast, give `srjpe run --pipelines abundance --params abundance.by=run`."
            )
        # Crews often leave fish unnamed, and a few named ones do not speak for those.
        most = not several and fish.sum() > catch["count"].sum() / 2
        return cls(True, delta, str(fish.index[0]) if most else "", species)

    def table(self) -> pd.DataFrame:
        """The dataset."""
        return pd.DataFrame([asdict(self)])

    @property
    def fish(self) -> str:
        """What is forecast: `juveniles`, `fall-run juveniles`, or `winter-run steelhead juveniles`."""
        run = f"{self.run.replace(' ', '-')}-run " * bool(self.run)
        return f"{run}{f'{self.species} ' * (self.species != CHINOOK)}juveniles"


def final_location(jpe: pd.DataFrame) -> str:
    """Where a forecast's headline total is: at the `delta`, or at the `trap` on a river without one."""
    return "delta" if (jpe["location"] == "delta").any() else "trap"


def has_forecast(jpe: pd.DataFrame) -> bool:
    """Whether any tributary had the past years that a forecast needs."""
    return bool(jpe["median"].notna().any())
