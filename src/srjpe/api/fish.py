"""Models of individual fish: their run, and their survival to the Delta."""

import re
import warnings
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from srjpe.api._doubts import without_copies
from srjpe.api.fitted import FittedModel
from srjpe.api.frames import (
    FISH,
    FLOW,
    LENGTH,
    UNNAMED_SITE,
    WEEK,
    WHEN,
    as_imported,
    by_week,
    checked,
    listed,
    positive,
    refuse,
    require_data,
    require_frame,
)
from srjpe.data.columns import Column
from srjpe.data.conforming import default_table, empty_table
from srjpe.errors import SrjpeError
from srjpe.inference.fit import Fit
from srjpe.inference.sampler import Sampler
from srjpe.inference.views import tidy_draws
from srjpe.models import plad, survival
from srjpe.models.plad.basis import season_of
from srjpe.models.survival._facts import river_facts

_FISH = {
    "site": Column("lower"),
    "date": Column("date", required=True, blanks=True),
    "fork_length": replace(LENGTH, required=True, blanks=True),
}
_RUNS = ("spring", "fall", "late fall", "winter", "heterozygote")


class RunAssignment(FittedModel):
    """What `fit_run_assignment` returns."""

    def __init__(self, fit: Fit, sites: pd.DataFrame, notes: Sequence[str] = ()) -> None:
        title = "Run from fork length and date (PLAD); coefficients are on the logit scale"
        super().__init__(title, fit, notes)
        self._sites = sites

    def tidy(self, level: float = 0.95) -> pd.DataFrame:
        """The `spring_share` predicted for each site's sampled fish in each season, then the coefficients."""
        shares = self.fit.pointwise["posterior_predictive"].astype(float)
        labels = [] if self.fit.observations is None else list(self.fit.observations["label"])
        first = tidy_draws("spring_share", labels, shares.reshape(-1, len(labels)), level)
        return pd.concat([first, self.fit.tidy(level)], ignore_index=True)

    def predict(self, fish: pd.DataFrame) -> pd.DataFrame:
        """`fish[site, date, fork_length]` with `p_spring` and the other runs. Doubts come as warnings."""
        rows = checked("fish", fish, _FISH, observed=False)
        if "site" not in rows:
            if len(self._sites) > 1:
                raise SrjpeError("fish lacks site, and the fit has several. Add the column.")
            rows["site"] = self._sites["site"].iloc[0]
        settings = plad.PladSettings(**self.fit.settings["plad"])
        rows = rows if rows.index.is_unique else rows.reset_index(drop=True)
        found, doubts = plad.assign_runs(self.fit, rows, self._sites, settings)
        for doubt in doubts:
            warnings.warn(doubt, stacklevel=2)
        return fish.assign(**{name: found[name].to_numpy() for name in found if name not in rows})


def _laboratory_table(genetics: pd.DataFrame, notes: list[str]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Plain rows as the laboratory lays them out, and a sites table that gives each site a location."""
    columns = _FISH | {
        "date": Column("date", required=True),
        "run": Column("lower", required=True, blanks=True),
    }
    rows = checked("genetics", genetics, columns, notes)
    rows = rows if "site" in rows else rows.assign(site=UNNAMED_SITE)
    refuse("genetics", rows, rows["site"].isna(), "site is blank. Fill it in, or delete the row.")
    rows["run"] = rows["run"].str.replace(r"[-_ ]+", " ", regex=True)
    refuse(
        "genetics",
        rows,
        rows["run"].notna() & ~rows["run"].isin(_RUNS),
        f"run is none of {', '.join(_RUNS)}.",
    )
    refuse("genetics", rows, season_of(rows["date"]) < 2000, "date is before the season of 2000. Correct it.")
    rows = without_copies("genetics", genetics, rows, None, notes)
    rows, codes = rows.reset_index(drop=True), dict[str, str]()
    for site in sorted(set(rows["site"])):
        code = re.sub(r"^(?![A-Z])", "S", re.sub(r"[^A-Z0-9]", "", site.upper()))
        while code in codes.values():
            code += "X"
        codes[site] = code
    seasons = np.asarray(season_of(rows["date"])).astype(int)
    ids = [f"{codes[site]}{seasons[row] % 100:02d}_{row}" for row, site in enumerate(rows["site"])]
    table = pd.DataFrame(
        {"sample_id": ids, "datetime_collected": rows["date"], "fork_length_mm": rows["fork_length"]}
    )
    table["final_run_designation"] = rows["run"].str.upper()
    table["gtseq_chr28_geno"] = table["final_run_designation"].where(rows["run"] == "heterozygote")
    return table, pd.DataFrame({"site": list(codes), "genetics_location": list(codes.values())})


def fit_run_assignment(genetics: pd.DataFrame, *, seed: int = 2026) -> RunAssignment:
    """Fits the probability that a juvenile is of each run, given its fork length, date and site.

    Args:
        genetics: A row for each sampled fish: `date`, `fork_length` (mm), its genetic `run` (spring, fall,
            late fall, winter or heterozygote), and optionally `site`. Or the laboratory's own table, with
            `sample_id`, as `srjpe import` takes it; its locations then stand for the Sacramento's traps.
        seed: Fixes the random numbers.
    """
    laboratory = isinstance(genetics, pd.DataFrame) and "final_run_designation" in genetics
    notes: list[str] = []
    table, sites = (genetics, default_table("sites")) if laboratory else _laboratory_table(genetics, notes)
    table = as_imported("genetics", table, notes if laboratory else []).reset_index(drop=True)
    return RunAssignment(plad.fit_plad(table, sites, plad.PladSettings(), Sampler(seed=seed)), sites, notes)


class Survival(FittedModel):
    """What `fit_survival` returns."""

    def __init__(
        self, fit: Fit, settings: survival.SurvivalSettings, seed: int, notes: Sequence[str] = ()
    ) -> None:
        super().__init__("Survival to Delta entry; coefficients are on the logit scale", fit, notes)
        self._gauged = any("flow_curve" in route for route in river_facts(fit)["routes"].values())
        self._settings, self._seed = settings, seed

    def predict(
        self,
        fork_length: ArrayLike,
        distance_km: float,
        route: str | None = None,
        flow_cfs: float | None = None,
        level: float = 0.8,
    ) -> pd.DataFrame:
        """A new group's share that survives from a trap to Delta entry, as a tidy table by length.

        Args:
            fork_length: One or several, in mm.
            distance_km: The first reach, as in the sites table: from the trap to Woodson Bridge on the
                Sacramento route, and to Sacramento on the others.
            route: `sacramento`, `butte` or `feather`. By default the fit's only route, or else `sacramento`.
            flow_cfs: The week's mean flow, or the month's peak if the fit was given no `flows`. By default,
                the average that tagged fish met.
            level: The interval's probability.
        """
        lengths, routes = positive("fork_length", fork_length), list(river_facts(self.fit)["routes"])
        route = route.strip().lower() if route else routes[0] if len(routes) == 1 else "sacramento"
        if route not in routes:
            raise SrjpeError(f"No tagged fish took the route {route!r}. Give route as {' or '.join(routes)}.")
        require_data("distance_km", distance_km, Column("number"))
        flow_cfs = None if flow_cfs is None else positive("flow_cfs", flow_cfs, 1).item()
        flow = survival.FlowScenario.model_validate(
            {"peak_cfs": {} if flow_cfs is None else {route: flow_cfs}}
        )
        weekly = None if flow_cfs is None or not self._gauged else np.full(len(lengths), float(flow_cfs))
        draws = survival.predict_survival(
            self.fit,
            route=route,
            distance_km=distance_km,
            fork_lengths=lengths,
            flow=None if self._gauged else flow,
            flow_cfs=weekly,
            settings=self._settings,
            seed=self._seed,
        )
        return tidy_draws("survival", [f"{length:g} mm" for length in lengths], draws, level)


def _route_flows(flows: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """Weekly means, each route as its own gauge."""
    route = Column(
        "lower", required=True, pattern=("sacramento|butte|feather", "sacramento, butte or feather")
    )
    columns = WHEN | {"route": route, "flow_cfs": replace(FLOW, required=True)}
    rows = checked("flows", flows, columns, notes)
    weekly = (
        by_week("flows", rows.assign(site=rows["route"])).groupby(WEEK, as_index=False)["flow_cfs"].mean()
    )
    routes = list(weekly["site"].unique())
    sites = pd.DataFrame(dict.fromkeys(("site", "tributary", "route"), routes)).assign(mainstem=False)
    return survival.route_flows(
        weekly, sites, survival.SurvivalSettings(gauges={name: name for name in routes})
    )


def _check_cohorts(cohorts: pd.DataFrame) -> None:
    """The model needs each of these values of a cohort that it uses, so none can be left blank."""
    require_frame("cohorts", cohorts)
    used = cohorts[cohorts["left_out"] == ""] if "left_out" in cohorts else cohorts
    needed = {"marked": FISH, "recovered": FISH, "fork_length": LENGTH, "flow_cfs": FLOW}
    needed["distance_km"] = Column("number", low=0)
    if len(used):
        columns = {label: replace(column, required=True, blanks=False) for label, column in needed.items()}
        checked("cohorts", used, columns)
        refuse("cohorts", used, used.duplicated(), "an earlier row is the same. Delete one of them.")


def fit_survival(
    tagged_sacramento: pd.DataFrame | None = None,
    tagged_tributaries: pd.DataFrame | None = None,
    covariates: str | Sequence[str] = ("flow", "size"),
    *,
    flows: pd.DataFrame | None = None,
    cohorts: pd.DataFrame | None = None,
    seed: int = 2026,
) -> Survival:
    """Fits survival from release to Delta entry to acoustically tagged smolts.

    Args:
        tagged_sacramento: A row for each fish released on the upper Sacramento, with the columns of the
            imported table of this name. Read its detection history, `ch`, as text.
        tagged_tributaries: The same for Butte Creek and the Feather River. Give either table, or both.
        covariates: Any of `flow`, `size`, `water_year_type`, or a numeric column of those tables.
        flows: Each `route`'s `flow_cfs`, by `date` or else by `run_year` and `week`. Without it, flow is the
            monthly peak in the tables of fish, and its effect does not level off as it does in the forecast.
        cohorts: Coded-wire tags to fit too, as a workspace's `cwt_cohorts` holds them. They need `flows`.
        seed: Fixes the random numbers.
    """
    given = {"tagged_sacramento": tagged_sacramento, "tagged_tributaries": tagged_tributaries}
    if all(table is None for table in given.values()):
        raise SrjpeError("Give tagged_sacramento, tagged_tributaries or both.")
    if cohorts is not None and flows is None:
        raise SrjpeError("Coded-wire tags are fitted at the flows that they met. Give flows too.")
    settings, tables = survival.SurvivalSettings(covariates=listed(covariates)), []
    notes: list[str] = []
    for name, table in given.items():
        stored = empty_table(name)
        if table is not None:
            stored = as_imported(name, table, notes).reset_index(drop=True)
            own = [column for column in settings.covariates if column in table and column not in stored]
            if len(table) and (numeric := list(table[own].select_dtypes("number"))):
                values = checked(name, table, dict.fromkeys(numeric, Column("number")), notes)
                table = table.assign(**{column: values[column].to_numpy() for column in numeric})
            stored = stored.assign(**{column: table[column].to_numpy() for column in own})
        tables.append(stored)
    gauged = None if flows is None else _route_flows(flows, notes)
    if cohorts is not None:
        _check_cohorts(cohorts)
    fit = survival.fit_survival(
        tables[0], tables[1], settings, Sampler(seed=seed), flows=gauged, cohorts=cohorts
    )
    return Survival(fit, settings, seed, notes)
