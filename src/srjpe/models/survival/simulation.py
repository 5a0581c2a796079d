"""Made-up tagged fish, in the layout of the public tables, with the truth behind them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import expit

from srjpe.data.calendar import week_start
from srjpe.data.conforming import conform
from srjpe.inference.seeds import generator_for
from srjpe.models.survival.flows import flow_after
from srjpe.models.survival.river import REACHES, RELEASE, STATIONS
from srjpe.models.survival.tagged import SACRAMENTO_KM

_LATER_KM = {"sacramento": [88.0, 170.0, 110.0], "butte": [110.0], "feather": [110.0]}
_RELEASE_KM = {"sacramento": [30.0, 60.0, 90.0], "butte": [80.0, 120.0, 160.0], "feather": [70.0, 110.0]}
_FLOW_SCALE = {"sacramento": (15000.0, 8000.0), "butte": (1000.0, 500.0), "feather": (12000.0, 6000.0)}
_LENGTH_MEAN, _LENGTH_SD = 90.0, 8.0


def standard_flow(flow_cfs: float, usual_cfs: float) -> float:
    """A gauge's flow as the simulated fish feel it: in units of 0.3 on the log scale, and at most 1."""
    return float(min(np.log(flow_cfs / usual_cfs) / 0.3, 1))


@dataclass(frozen=True)
class TruePredictor:
    """A linear predictor. Intercepts are by route and reach; `size` is per 8 mm from 90 mm."""

    intercepts: Mapping[str, Sequence[float]]
    flow: float
    tributary_flow: float
    size: float
    group_sd: float

    def by_reach(self, route: str, fork_length: ArrayLike, flow: float) -> np.ndarray:
        """`(..., reach)` for a group with no effects of its own, at a standardised flow."""
        slopes = [self.flow] * 4 if route == "sacramento" else [self.tributary_flow, self.flow]
        size = (np.asarray(fork_length, dtype=float)[..., None] - _LENGTH_MEAN) / _LENGTH_SD
        return np.array(self.intercepts[route]) + np.array(slopes) * flow + self.size * size


@dataclass(frozen=True)
class TaggedFishTruth:
    """The parameters that made the fish."""

    logit_survival: TruePredictor = field(
        default=TruePredictor(
            {"sacramento": [1.2, 1.0, 1.3, 0.0], "butte": [0.2, 0.0], "feather": [-0.2, 0.0]},
            flow=0.6,
            tributary_flow=0.8,
            size=0.1,
            group_sd=0.5,
        )
    )
    log_days: TruePredictor = field(
        default=TruePredictor(
            {"sacramento": [0.8, 0.7, 0.5, 0.9], "butte": [1.4, 0.9], "feather": [1.2, 0.9]},
            flow=-0.2,
            tributary_flow=0.1,
            size=-0.05,
            group_sd=0.3,
        )
    )
    detection_logit: Sequence[float] = (1.5, 1.0, 1.8, 1.5)
    detection_sd: float = 0.5
    residual_sd: float = 0.35

    def survival(self, route: str, distance_km: float, fork_length: ArrayLike, flow: float = 0) -> np.ndarray:
        """Survival to Delta entry of the median group. `flow` is standardised; 0 is the groups' average."""
        per_100_km = expit(self.logit_survival.by_reach(route, fork_length, flow))
        return (per_100_km ** (np.array([distance_km, *_LATER_KM[route]]) / 100))[..., :-1].prod(axis=-1)

    def travel_days(
        self, route: str, distance_km: float, fork_length: ArrayLike, flow: float = 0
    ) -> np.ndarray:
        """Days to Delta entry of the median fish in a group with no effects of its own."""
        per_100_km = np.exp(self.log_days.by_reach(route, fork_length, flow))
        return (per_100_km * np.array([distance_km, *_LATER_KM[route]]) / 100)[..., :-1].sum(axis=-1)


def simulate_tagged_fish(
    seed: int,
    *,
    routes: Sequence[str] = ("sacramento", "butte", "feather"),
    groups_per_route: int = 8,
    fish_per_group: int = 85,
    years: Sequence[int] = tuple(range(2018, 2024)),
    truth: TaggedFishTruth | None = None,
    flows: pd.DataFrame | None = None,
) -> tuple[dict[str, pd.DataFrame], TaggedFishTruth]:
    """The five raw tables by catalog name, and the truth. A route that is left out has no rows.

    With `flows`, as from `route_flows`, each group is released in a week of spring and meets that week's
    `standard_flow`, measured from the gauge's geometric mean.
    """
    truth = truth or TaggedFishTruth()
    generator = generator_for(seed, "tagged fish")
    detection = expit(
        generator.normal(truth.detection_logit, truth.detection_sd, (len(years), len(STATIONS)))
    )
    year_of = np.arange(groups_per_route) % len(years)
    year_type = year_of % 3
    tagged, detections = {}, {}
    for route in REACHES:
        felt = 0.7 * year_type + generator.uniform(-0.6, 0.6, groups_per_route)
        felt -= felt.mean()
        released = pd.Series([pd.Timestamp(years[year], 4, 15, 12) for year in year_of.tolist()])
        peaks = _FLOW_SCALE[route][0] + _FLOW_SCALE[route][1] * felt
        if flows is not None and (gauge := flows[flows["route"] == route]).size:
            weeks = generator.integers(10, 21, groups_per_route)
            released = pd.Series(
                [
                    pd.Timestamp(week_start(years[year], week))
                    for year, week in zip(year_of.tolist(), weeks.tolist(), strict=True)
                ]
            )
            cfs, usual = flow_after(gauge, route, released), np.exp(np.log(gauge["flow_cfs"]).mean())
            felt, peaks = np.array([standard_flow(each, usual) for each in cfs]), 1.4 * cfs
        groups = [
            _release(
                generator,
                truth,
                route,
                number,
                fish_per_group,
                released[number],
                felt[number],
                peaks[number],
                detection[year],
            )
            for number, year in enumerate(year_of)
        ]
        fish = pd.concat([group[0] for group in groups], ignore_index=True)
        fish["WY3"] = year_type.repeat(fish_per_group)
        kept = slice(None if route in routes else 0)
        tagged[route] = fish.iloc[kept]
        detections[f"detections_{route}"] = pd.concat([group[1] for group in groups], ignore_index=True)[kept]
    tables = {
        "tagged_sacramento": tagged["sacramento"],
        "tagged_tributaries": pd.concat([tagged["butte"], tagged["feather"]], ignore_index=True),
    }
    for table in tables.values():
        table["length.z"] = (table["fish_length"] - table["fish_length"].mean()) / table["fish_length"].std()
    return {name: conform(name, table) for name, table in (tables | detections).items()}, truth


def _release(
    generator: np.random.Generator,
    truth: TaggedFishTruth,
    route: str,
    number: int,
    count: int,
    released: pd.Timestamp,
    flow: float,
    peak_cfs: float,
    detection: np.ndarray,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The tagged fish and the detections of one release group."""
    positions = list(REACHES[route])
    km = np.array([_RELEASE_KM[route][number % len(_RELEASE_KM[route])], *_LATER_KM[route]])
    lengths = generator.normal(generator.normal(_LENGTH_MEAN, 4), 7, count).clip(70).round()
    logit, log_days = (
        part.by_reach(route, lengths, flow) + generator.normal(0, part.group_sd, len(km))
        for part in (truth.logit_survival, truth.log_days)
    )
    alive = np.logical_and.accumulate(generator.random(logit.shape) < expit(logit) ** (km / 100), axis=1)
    seen = np.column_stack(
        [np.ones(count, bool), alive & (generator.random(alive.shape) < detection[positions])]
    )
    days = (np.exp(log_days) * km / 100).cumsum(axis=1) * generator.lognormal(
        0, truth.residual_sd, alive.shape
    )

    study = f"Example_{route}_{number + 1:02d}"
    ids = np.array([f"{study}-{fish + 1:04d}" for fish in range(count)])
    if route == "sacramento":
        own = dict(zip(SACRAMENTO_KM, km, strict=True)) | {"Maxflowsac": peak_cfs}
    else:
        own = {
            "dist_rlsac": km[0],
            "dist_sacdelta": km[1],
            "Maxflow": peak_cfs,
            "release_trib": route.title(),
        }
        own["trib_ind"] = 1 if route == "butte" else 2
    fish = {
        "FishID": ids,
        "ch": ["".join(history) for history in np.where(seen, "1", "0")],
        "StudyID": study,
        "fish_length": lengths,
        "fish_release_date": released,
        "year": released.year,
        "month": released.month,
        "Maxflow.z": flow,
        "MaxFPTflow": 35000 + 15000 * flow,
        "MaxFPTflow.z": flow,
    }
    who, where = np.nonzero(seen)
    seconds = (np.column_stack([np.zeros(count), days])[seen] * 86400).round()
    detections = {
        "FishID": ids[who],
        "GEN": np.array([RELEASE, *(STATIONS[position] for position in positions)])[where],
        "min_time": released + pd.to_timedelta(seconds, unit="s"),
        "year": released.year,
    }
    return pd.DataFrame(fish | own), pd.DataFrame(detections)
