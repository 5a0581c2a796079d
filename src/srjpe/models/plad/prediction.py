"""The run of single fish, from a fit."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from srjpe.errors import SrjpeError
from srjpe.inference._program import refuse_ignored
from srjpe.inference.fit import Fit
from srjpe.models.plad._facts import plad_facts
from srjpe.models.plad.basis import day_of, season_of
from srjpe.models.plad.design import CLASSES, Layout, class_probabilities, layouts
from srjpe.models.plad.laplace import mean_expit
from srjpe.models.plad.locations import location_of
from srjpe.models.plad.settings import PladSettings

PROBABILITIES = [f"p_{run}" for run in CLASSES]
_MAX_DRAWS = 500
_FISH_AT_ONCE = 2000


def fitted_layouts(fit: Fit) -> dict[str, Layout]:
    """The layouts that a fit was made with, whatever the settings are now."""
    sampled = [(str(location), int(season)) for location, season in plad_facts(fit)["sampled"]]
    return layouts(PladSettings(**fit.settings["plad"]), sampled, plad_facts(fit).get("sample_counts"))


def fitted_scales(fit: Fit, stage: str, layout: Layout) -> np.ndarray:
    """The SD of each of a regression's terms."""
    return np.array([plad_facts(fit)["scales"][stage][term.name] for term in layout.terms])


def _drawn_scales(fit: Fit, stage: str, layout: Layout, chosen: np.ndarray | slice) -> np.ndarray:
    """`(terms, draws)`: each term's SD in the `chosen` draws. One column serves all where they are fixed."""
    fixed = fitted_scales(fit, stage, layout)[:, None]
    if "term_sd" not in fit.posterior:
        return fixed
    drawn = dict(zip(fit.labels("sd_term"), fit["term_sd"][chosen].T, strict=True))
    by_term = (drawn.get(f"{stage} {term.name}", sd) for term, sd in zip(layout.terms, fixed, strict=True))
    return np.array(np.broadcast_arrays(*by_term))


def _chances(fit: Fit, fish: pd.DataFrame) -> dict[str, np.ndarray]:
    """Each regression's mean probability, `(fish,)`, for `fish[location, season, day, fork_length]`."""
    refuse_ignored(fit)
    fish = fish[["location", "season", "day", "fork_length"]]
    kind_of = fish.groupby(list(fish), sort=False).ngroup().to_numpy()
    kinds, chosen = fish.drop_duplicates(), slice(None, None, max(1, fit.size // _MAX_DRAWS))
    chance = {}
    for stage, layout in fitted_layouts(fit).items():
        coefficients = np.ascontiguousarray(fit[stage][chosen].T)
        scales = _drawn_scales(fit, stage, layout, chosen)
        parts = []
        for start in range(0, len(kinds), _FISH_AT_ONCE):
            design, unseen = layout.matrix(kinds.iloc[start : start + _FISH_AT_ONCE], scales)
            parts.append(mean_expit(design @ coefficients, unseen).mean(axis=1))
        chance[stage] = np.concatenate(parts)[kind_of]
    return chance


def run_probabilities(chance: Mapping[str, np.ndarray], settings: PladSettings) -> dict[str, np.ndarray]:
    """The `p_` columns: the classes, with the spring share of the heterozygotes moved to spring."""
    classes = class_probabilities(chance)
    moved = settings.heterozygote_spring_share * classes["heterozygote"]
    classes |= {"spring": classes["spring"] + moved, "heterozygote": classes["heterozygote"] - moved}
    return {f"p_{run}": classes[run] for run in CLASSES}


def spring_probability(chance: Mapping[str, np.ndarray], settings: PladSettings) -> np.ndarray:
    """`p_spring` of `run_probabilities` alone."""
    spring = settings.heterozygote_spring_share - chance["spring"]
    spring *= chance["heterozygote"]
    spring += chance["spring"]
    spring *= 1 - chance["winter"]
    return spring


def predict_runs(fit: Fit, fish: pd.DataFrame, sites: pd.DataFrame, settings: PladSettings) -> pd.DataFrame:
    """`p_spring, p_fall, p_winter, p_heterozygote` for `fish[site, date, fork_length]`, on the same index.

    The four sum to 1. `heterozygote_spring_share` of the heterozygote class is counted in `p_spring`, and
    `p_heterozygote` is the rest. `site` is a trap site or a genetics location code. The effects of a
    location or season with no genetic samples are averaged over.
    """
    if fish.empty:
        return pd.DataFrame(index=fish.index, columns=PROBABILITIES, dtype=float)
    chance = _chances(fit, _describe(fish, sites, fitted_layouts(fit)["spring"].sampled))
    return pd.DataFrame(run_probabilities(chance, settings), index=fish.index)


def _describe(fish: pd.DataFrame, sites: pd.DataFrame, sampled: list[tuple[str, int]]) -> pd.DataFrame:
    missing = [column for column in ("site", "date", "fork_length") if column not in fish]
    if missing:
        raise SrjpeError(
            f"The table of fish lacks {', '.join(missing)}. It needs site, date and fork_length."
        )
    dates = pd.to_datetime(fish["date"], format="ISO8601", errors="coerce").dt.tz_localize(None)
    lengths = pd.to_numeric(fish["fork_length"], errors="coerce").to_numpy(float, na_value=np.nan)
    for column, usable, remedy in (
        ("site", fish["site"].notna().to_numpy(), "Give a site or a genetics location."),
        ("date", dates.notna().to_numpy(), "Give a date as YYYY-MM-DD."),
        ("fork_length", np.isfinite(lengths) & (lengths > 0), "Give a positive length in millimetres."),
    ):
        if not usable.all():
            first = int(usable.argmin())
            raise SrjpeError(
                f"{(~usable).sum()} of the fish have no usable {column}; the first is row "
                f"{fish.index[first]}, with '{fish[column].iloc[first]}'. {remedy}"
            )
    location = {site: location_of(site, sites, sampled) for site in fish["site"].unique()}
    return pd.DataFrame(
        {
            "location": [location[site] for site in fish["site"]],
            "season": season_of(dates),
            "day": day_of(dates),
            "fork_length": lengths,
        }
    )
