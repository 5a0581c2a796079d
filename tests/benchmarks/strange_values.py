"""How often the public data's values are called strange, and how many slips planted in them are caught.

The rules' margins were set on odd run years, so only even ones are scored. A `whole` import has all of a
site's years. A `weekly` one has nothing after the week that is scored, or after the day of the slip.

python tests/benchmarks/strange_values.py WORKSPACE [KIND ...]
"""

import sys
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from srjpe.data.calendar import run_year_of, week_of
from srjpe.data.intake._strange import fish, lengths, river
from srjpe.data.tables import TABLES
from srjpe.project.workspace import Workspace

TABLES_READ = ("catch", "trap_visits", "releases", "environment", "site_lookup")
SLIPS = 100


def dropped_digit(values):
    return [float(f"{value:.0f}"[0] + f"{value:.0f}"[2:]) for value in values]


def doubled_digit(values):
    return [float(f"{value:.0f}"[0] + f"{value:.0f}") for value in values]


def times(factor):
    return lambda values: values * factor


def plus(amount):
    return lambda values: values + amount


def other_unit(values):
    return np.where(values > 32, (values - 32) / 1.8, values * 1.8 + 32)


DIGITS = {"doubled digit": doubled_digit, "dropped digit": dropped_digit}
SIZES = {"x10": times(10), "x100": times(100), "/10": times(0.1), "/100": times(0.01), **DIGITS}


@dataclass
class Kind:
    """One kind of value in the public data. A slip is planted in one of the rows that `plantable` picks."""

    tables: dict
    table: str
    column: str
    finder: Callable
    warnings: tuple
    slips: dict
    kept: str = ""
    plantable: Callable = lambda rows: rows["value_"] > 0
    by_day: bool = False
    """Whether a trap's day is one value."""
    whole_day: bool = False
    """Whether a slip is in every row of the day."""
    weeks: int = 1000
    """How many sites' weeks are imported one at a time."""
    rng: np.random.Generator = field(default_factory=lambda: np.random.default_rng(1))

    @cached_property
    def rows(self):
        rows = self.tables[self.table]
        rows = (rows.query(self.kept) if self.kept else rows).dropna(subset=self.column)
        if self.table == "environment":
            day = pd.to_datetime(rows["year"].astype(str)) + pd.to_timedelta(7 * (rows["week"] - 1), "D")
            rows = rows.assign(site=rows["site_group"])
        else:
            day = TABLES[self.table].dates(rows).dt.normalize()
        if self.table == "catch":
            rows = rows[["site", "subsite", "date", "count", "fork_length", "life_stage", "adipose_clipped"]]
        rows = rows.assign(day_=day, year_=run_year_of(day), week_=week_of(day), value_=rows[self.column])
        rows = rows.dropna(subset="day_").sort_values(["site", "day_"], kind="stable", ignore_index=True)
        traps = rows.groupby(["site", "day_", "subsite"], dropna=False) if self.by_day else None
        return rows.assign(unit_=traps.ngroup() if self.by_day else rows.index)

    @cached_property
    def scored(self):
        return self.rows[self.rows["year_"] % 2 == 0]

    @cached_property
    def candidates(self):
        return self.scored[self.plantable(self.scored)].drop_duplicates("unit_")

    def units_found(self, rows):
        found = [f.row for f in self.finder(rows, self.tables) if f.kind in self.warnings]
        return set(rows["unit_"].iloc[found])

    @cached_property
    def sites(self):
        return dict(list(self.rows.groupby("site")))

    def up_to(self, site, day):
        rows = self.sites[site]
        return rows.iloc[: rows["day_"].searchsorted(day, "right")]

    def planted(self, rows, chosen, slip):
        at = rows["unit_"].isin(chosen["unit_"]) if self.whole_day else rows.index.isin(chosen.index)
        values = rows[self.column].to_numpy(copy=True)
        values[at] = slip(values[at])
        return rows.assign(**{self.column: values})

    def per_season(self):
        """Values in a site's season."""
        return self.scored["unit_"].nunique() / self.scored.groupby(["site", "year_"]).ngroups

    def whole_rate(self):
        """Warnings per 1,000 values."""
        units = self.scored["unit_"].drop_duplicates()
        return 1000 * units.isin(self.units_found(self.rows)).mean()

    def weekly_rate(self):
        """Warnings per 1,000 values, in a sample of sites' weeks."""
        each = self.scored.groupby(["site", "year_", "week_"]).agg(last=("day_", "max"), units=("unit_", set))
        each = each.sample(min(self.weeks, len(each)), random_state=self.rng)
        found = sum(
            len(units & self.units_found(self.up_to(site, last)))
            for (site, _, _), last, units in each.itertuples()
        )
        return 1000 * found / each["units"].map(len).sum()

    def whole_caught(self, name, slips=SLIPS):
        """The share caught, with up to 50 slips planted at once, in different seasons."""
        caught = []
        while len(caught) < slips:
            chosen = self.candidates.sample(50, random_state=self.rng).drop_duplicates(["site", "year_"])
            found = self.units_found(self.planted(self.rows, chosen, self.slips[name]))
            caught += list(chosen["unit_"].isin(found))
        return np.mean(caught[:slips])

    def weekly_caught(self, name, slips=SLIPS):
        """The share caught, of slips on the last day that there is."""
        caught = []
        for at in self.rng.choice(self.candidates.index, slips):
            chosen = self.rows.loc[[at]]
            rows = self.up_to(chosen["site"][at], chosen["day_"][at])
            caught.append(
                chosen["unit_"][at] in self.units_found(self.planted(rows, chosen, self.slips[name]))
            )
        return np.mean(caught)


def kinds(tables):
    """Each kind of value that the public data have. They have no daily flow or temperature."""

    def largest_of_100(rows):
        return (rows["count"] >= 100) & (rows["count"] == rows.groupby("unit_")["count"].transform("max"))

    def of_20_fish(rows):
        wild = rows["count"].where(~rows["adipose_clipped"].fillna(False), 0)
        return wild.groupby(rows["unit_"]).transform("sum") >= 20

    flows, degrees = SIZES | {"0": times(0)}, {"other unit": other_unit, "/10": times(0.1), "+10": plus(10)}
    shifts = {"/10": times(0.1), "+10 mm": plus(10), "+20 mm": plus(20), "+50 mm": plus(50)}
    single = {"/10": times(0.1), "x10": times(10), "+50 mm": plus(50)}
    return {
        "weekly flow": Kind(
            tables, "environment", "value", river.in_environment, ("flow",), flows,
            kept="parameter == 'flow'", plantable=lambda rows: rows["statistic"] == "mean",
        ),
        "flow at a visit": Kind(
            tables, "trap_visits", "discharge", river.in_discharge, ("flow",), flows,
            kept="site in ('knights landing', 'tisdale')",
        ),
        "temperature at a visit": Kind(
            tables, "trap_visits", "water_temp", river.in_water_temp, ("temperature",), degrees
        ),
        "a day's catch": Kind(
            tables, "catch", "count", fish.in_counts, ("count", "small_count"), SIZES,
            plantable=largest_of_100, by_day=True,
        ),
        "a day's lengths": Kind(
            tables, "catch", "fork_length", lengths.in_lengths, ("day_lengths",), shifts,
            plantable=of_20_fish, by_day=True, whole_day=True, weeks=400,
        ),
        "one length": Kind(
            tables, "catch", "fork_length", lengths.in_lengths, ("length", "length_limits"), single,
            weeks=400,
        ),
        "number released": Kind(tables, "releases", "number_released", fish.in_releases, ("release",), SIZES),
    }  # fmt: skip


if __name__ == "__main__":
    store = Workspace.find(sys.argv[1]).raw_store()
    for label, kind in kinds({name: store.load(name, store.latest()) for name in TABLES_READ}).items():
        if sys.argv[2:] and label not in sys.argv[2:]:
            continue
        print(f"{label}: {kind.scored['unit_'].nunique():,} values")
        for how, rate in (("whole", kind.whole_rate()), ("weekly", kind.weekly_rate())):
            print(f"  {how}: {rate:.2f} per 1,000, {rate * kind.per_season() / 1000:.2f} per site-season")
        for slip in kind.slips:
            print(
                f"  {slip}: {kind.whole_caught(slip):.0%} whole, {kind.weekly_caught(slip):.0%} weekly",
                flush=True,
            )
