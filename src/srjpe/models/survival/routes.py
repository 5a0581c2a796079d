"""What tagged fish met on each route: the range within which a prediction is no extrapolation."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from srjpe.models.survival._facts import FlowCurve, RouteFacts
from srjpe.models.survival.river import DELTA_ENTRY, KM, REACHES, YEAR_TYPES

SMOLT_MM = 80


def describe_routes(
    fish: pd.DataFrame, curves: Mapping[str, FlowCurve] | None = None
) -> dict[str, RouteFacts]:
    """By route, as JSON values: the distances, lengths and flows that tagged fish met.

    A route has a `flow_curve` if its flows are a gauge's, and else may have a `flow_scale`.
    """
    routes: dict[str, RouteFacts] = {}
    for route, own in fish.groupby("route"):
        km = [KM[position] for position in REACHES[str(route)]]
        routes[str(route)] = {
            "fish": len(own),
            "studies": own["study"].nunique(),
            "release_km": float(own[km[0]].unique().mean()),
            "release_km_range": _range(own[km[0]]),
            "later_km": own[km[1:-1]].median().tolist(),
            "fork_length_range": _range(own["fork_length"]),
            "peak_cfs_range": _range(own["peak_cfs"]) if own["peak_cfs"].notna().any() else None,
            "flow_scale": _flow_scale(own.dropna(subset="peak_cfs")),
            "average": _conditions(own),
            "year_types": {str(kind): _conditions(part) for kind, part in own.groupby("year_type")},
        }
        if curves:
            routes[str(route)] |= {"flow_scale": None, "flow_curve": curves[str(route)]}
    return routes


def length_note(fish: pd.DataFrame, quantity: str) -> str:
    """Says that fry lie outside the data."""
    length = fish["fork_length"]
    return (
        f"{quantity} of fish under {length.min():.0f} mm, which includes all fry, is an extrapolation: "
        f"{(length >= SMOLT_MM).sum():,} of the {len(fish):,} tagged fish were {SMOLT_MM} mm or more."
    )


def unheard_notes(fish: pd.DataFrame, heard: np.ndarray) -> list[str]:
    """Names each route on which no fish was `heard`, `(fish, station)`, at Delta entry or below."""
    counts = (
        pd.Series(heard[:, DELTA_ENTRY:].any(axis=1)).groupby(fish["route"].to_numpy()).agg(["sum", "size"])
    )
    return [
        f"None of the {total:,} tagged fish on the {route} route was heard at Delta entry or below, so "
        "predictions for that route rest largely on the priors."
        for route, total in counts.loc[counts["sum"] == 0, "size"].items()
    ]


def _range(values: pd.Series) -> list[float]:
    return [float(values.min()), float(values.max())]


def _conditions(fish: pd.DataFrame) -> dict[str, float]:
    """The standardised flow and the share of each year type, with each study counting once."""
    values = fish[["flow"]].assign(**{kind: fish["year_type"] == kind for kind in YEAR_TYPES})
    return {str(name): float(mean) for name, mean in values.groupby(fish["study"]).mean().mean().items()}


def _flow_scale(fish: pd.DataFrame) -> list[float] | None:
    """The centre and scale, in cfs, behind a route's `Maxflow.z`; None if no one pair explains it."""
    if fish["flow"].nunique() < 2:
        return None
    scale, centre = np.polyfit(fish["flow"], fish["peak_cfs"], 1)
    worst = (fish["peak_cfs"] - centre - scale * fish["flow"]).abs().max()
    return [float(centre), float(scale)] if worst < 0.02 * scale else None
