"""Three made-up creeks and the river below them, from spawners to raw tables."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
import pandas as pd

from srjpe.data.calendar import FIRST_WEEK_OF_RUN_YEAR, Season, run_year_of
from srjpe.inference.seeds import generator_for
from srjpe.models.example._returns import simulate_returns
from srjpe.models.example.trap import simulate_records
from srjpe.models.pcap import TrapTruth
from srjpe.models.plad import simulate_genetics
from srjpe.models.run_timing import simulate_timing
from srjpe.models.stock_recruit import simulate_broods
from srjpe.models.survival import SurvivalSettings, route_flows, simulate_tagged_fish, simulate_tags

RUN_YEARS = list(range(2016, 2027))
_GENETICS_YEARS, _RIVER_YEARS = RUN_YEARS[-4:-1], RUN_YEARS[-5:-1]
_RIVER, _RIVER_SHARE = "example river", 0.4
_Tables = dict[str, list[pd.DataFrame]]


@dataclass(frozen=True)
class _Creek:
    name: str
    spawners: float
    logit_phi: float
    flow_effect: float
    trap: TrapTruth
    route: str
    distance_km: float


_CREEKS = (
    _Creek("alder", 200, -0.7, 0.4, TrapTruth(-2.8), "sacramento", 90.0),
    _Creek("birch", 400, 0.0, 0.0, TrapTruth(-3.2), "sacramento", 30.0),
    _Creek("cedar", 900, -0.3, -0.3, TrapTruth(-3.5), "butte", 150.0),
)


def _sites() -> pd.DataFrame:
    creeks = [
        {"site": creek.name, "name": f"{creek.name.title()} Creek trap", "tributary": f"{creek.name} creek"}
        | {
            "genetics_location": creek.name[:3].upper(),
            "forecast_order": 1,
            "headline": True,
            "mainstem": False,
        }
        | {"spawner_index": "redd", "covariate": "mean_flow" if creek.flow_effect else None}
        | {"route": creek.route, "distance_km": creek.distance_km}
        for creek in _CREEKS
    ]
    river = {
        "site": _RIVER,
        "name": "Example River trap",
        "tributary": _RIVER,
        "mainstem": True,
        "headline": False,
    }
    return pd.DataFrame([*creeks, river])


def _place(site: str, stream: str) -> dict[str, str]:
    return {"stream": stream, "site": site, "subsite": site, "site_group": stream}


def _standard_flows(rng: np.random.Generator) -> np.ndarray:
    return rng.normal(0, 0.4) + rng.normal(0, 0.9, len(Season().weeks))


def _add_gauge(
    tables: _Tables, place: dict[str, str], year: int, flow: np.ndarray, p: np.ndarray | float
) -> None:
    """Adds a season's flows, and keeps them in `weeks` beside the true capture probability."""
    weeks, cfs = np.array(Season().weeks), 400 * np.exp(0.3 * flow)
    gauge = {"year": year - (weeks >= FIRST_WEEK_OF_RUN_YEAR), "week": weeks, "value": cfs}
    tables["environment"].append(pd.DataFrame(gauge | place | {"parameter": "flow", "statistic": "mean"}))
    tables["weeks"].append(pd.DataFrame(place | {"run_year": year, "week": weeks, "flow_cfs": cfs, "p": p}))


def _add_tags(tables: dict[str, pd.DataFrame], truth: pd.DataFrame, seed: int) -> pd.DataFrame:
    """Adds acoustic and coded-wire tags, and returns the truth with the latter's."""
    weeks = tables.pop("weeks")
    flows = route_flows(weeks, _sites(), SurvivalSettings())
    tables |= simulate_tagged_fish(seed, routes=("sacramento", "butte"), flows=flows)[0]
    visits = tables["trap_visits"]
    tags, groups = simulate_tags(
        weeks[(weeks["site"] == _RIVER) & weeks["p"].notna()],
        visits.loc[visits["site"] == _RIVER, "trap_stop_date"],
        seed,
    )
    clipped = tags.pop("catch").assign(**_place(_RIVER, _RIVER))
    catch = [
        tables["catch"].assign(adipose_clipped=False),
        clipped.assign(run_year=run_year_of(clipped["date"])),
    ]
    tables |= tags | {"catch": pd.concat(catch, ignore_index=True)}
    years = groups.groupby("run_year").agg(
        tags_released=("group_total_marked_N", "sum"), tags_passing=("passing", "sum")
    )
    return truth.merge(years.reset_index().assign(site=_RIVER), how="left")


def _add_season(
    tables: _Tables,
    site: str,
    stream: str,
    year: int,
    passing: dict[str, np.ndarray],
    trap: TrapTruth,
    rng: np.random.Generator,
) -> None:
    flow, place = _standard_flows(rng), _place(site, stream)
    p = trap.season(flow, rng)
    for name, table in simulate_records(year, passing, p, rng).items():
        tables[name].append(table.assign(**place, run_year=year))
    _add_gauge(tables, place, year, flow, p)
    totals = {"all": np.sum(list(passing.values())), "spring": passing["spring"].sum()}
    tables["truth"].append(pd.DataFrame([{"site": site, "tributary": stream, "run_year": year, **totals}]))


def _add_creek(tables: _Tables, creek: _Creek, rng: np.random.Generator) -> dict[str, np.ndarray]:
    """Adds a creek's records, and returns its fish `(years, weeks)` by run."""
    stream = f"{creek.name} creek"
    broods = simulate_broods(
        len(RUN_YEARS),
        rng,
        beta=-0.3 / creek.spawners,
        gamma=creek.flow_effect,
        typical_spawners=creek.spawners,
    )
    brood = {"stream": stream, "year": np.array(RUN_YEARS) - 1}
    tables["adults"].append(pd.DataFrame(brood | {"count": broods["spawners"], "data_type": "redd"}))
    covariates = {
        "mean_flow": 300 + 60 * broods["covariate"],
        "gdd_spawn": rng.normal(2000, 100, len(broods)),
    }
    for name, value in covariates.items():
        stage = {"lifestage": "spawning and incubation", "covariate_structure": name, "value": value}
        tables["spawner_covariates"].append(pd.DataFrame(brood | stage))
    totals = {
        "spring": np.exp(broods["log_recruits"]),
        "fall": rng.lognormal(np.log(150 * creek.spawners), 0.4, len(broods)),
    }
    fish = {}
    for run, delay in (("spring", 0.0), ("fall", 0.6)):
        timing = simulate_timing(
            RUN_YEARS, rng, year_mean=(creek.logit_phi + delay, 3.0), year_sd=(0.12, 0.2), deviation_sd=0.45
        )
        fish[run] = np.asarray(totals[run])[:, None] * timing["share"].to_numpy().reshape(len(RUN_YEARS), -1)
    for row, year in enumerate(RUN_YEARS):
        _add_season(tables, creek.name, stream, year, {run: fish[run][row] for run in fish}, creek.trap, rng)
    return fish


def simulate_example(seed: int = 1) -> tuple[dict[str, pd.DataFrame], pd.DataFrame]:
    """Raw tables by catalog name, and the true fish, `all` and `spring`, by site and run year.

    The river's rows also have the coded-wire tags released above its trap, and those truly passing it.
    The creeks' have `fry_survival`, the fish `at_delta`, and the `brood_adults` that come back from them.
    """
    rng = generator_for(seed, "example")
    parts: _Tables = defaultdict(list)
    creeks = [_add_creek(parts, creek, rng) for creek in _CREEKS]
    for year in _RIVER_YEARS:
        passing = {
            run: _RIVER_SHARE * np.sum([creek[run][RUN_YEARS.index(year)] for creek in creeks], axis=0)
            for run in creeks[0]
        }
        _add_season(parts, _RIVER, _RIVER, year, passing, TrapTruth(-4.0), rng)
    for year in sorted(set(RUN_YEARS) - set(_RIVER_YEARS)):  # the gauge ran before and after the trap
        _add_gauge(
            parts, _place(_RIVER, _RIVER), year, _standard_flows(generator_for(seed, "gauge", year)), np.nan
        )
    tables = {name: pd.concat(frames, ignore_index=True) for name, frames in parts.items()}
    measured, truth = tables.pop("measured"), tables.pop("truth")
    measured = measured[measured["run_year"].isin(_GENETICS_YEARS) & (measured["site"] != _RIVER)]
    tables["genetics"] = simulate_genetics(
        measured.assign(location=measured["site"].str[:3].str.upper()), 200, rng
    )
    tables["site_lookup"] = tables["environment"][
        ["stream", "site", "subsite", "site_group"]
    ].drop_duplicates()
    year_types = np.array(["Dry", "Average", "Wet"])[np.arange(len(RUN_YEARS)) % 3]
    tables["forecast_covariates"] = pd.DataFrame(
        {
            "name": "3_category_flow_exceedance_year_type",
            "water_year": RUN_YEARS,
            "value": np.nan,
            "text_value": year_types,
        }
    )
    flows = route_flows(tables["weeks"], _sites(), SurvivalSettings())
    spring = [creek["spring"] for creek in creeks]
    tables["returns"], arriving = simulate_returns(_sites()[: len(creeks)], spring, RUN_YEARS, flows, seed)
    truth = _add_tags(tables, truth, seed).merge(arriving, how="left")
    return tables | {"sites": _sites()}, truth
