"""Runs the sampler's chains for a site's seasons, checks them, and retries once."""

import time
from collections.abc import Callable, Sequence

import numpy as np
from scipy.special import expit

from srjpe.data.calendar import Season
from srjpe.inference._retry import until_all_pass
from srjpe.inference.diagnostics import diagnose
from srjpe.inference.fit import Fit, label_draws
from srjpe.inference.seeds import generator_for
from srjpe.models.abundance._closed import LOG_NO_FISH
from srjpe.models.abundance._facts import AbundanceFacts
from srjpe.models.abundance._which_sampler import REMEDY, add_note, capped_note
from srjpe.models.abundance.cut_sampler import sample_chain
from srjpe.models.abundance.inputs import AbundanceSettings, SeasonInputs
from srjpe.models.abundance.spline import spline_basis
from srjpe.models.method import Method
from srjpe.models.pcap.fitting import year_label

CHAINS = 4
_MOST_SWEEPS_FOR_GAPS = 6
_RETRY_DRAWS, _RETRY_ESS, _MOST_RETRY_SWEEPS = 3, 750, 20
_DIMENSIONS = {
    "log_abundance": ("week",),
    "logit_p": ("week",),
    "weekly_sd": (),
    "spline_sd": (),
    "flow_effect": (),
}


def sample_seasons(
    seasons: Sequence[SeasonInputs],
    season: Season,
    method: Method,
    sweeps: int,
    seed: int,
    *,
    effect_only: bool = False,
) -> list[Fit]:
    """One attempt at seasons that share a flow effect, or at a single season.

    The check covers weekly and total abundance and the flow effect or, with `effect_only`, that alone.
    """
    started = time.perf_counter()
    first = seasons[0]
    catch, exposure, length, cap, flow = (
        np.array([getattr(inputs, name) for inputs in seasons], dtype=float)
        for name in ("catch", "exposure", "length", "cap", "flow")
    )
    logit_p = np.stack([inputs.logit_p for inputs in seasons], axis=1).reshape(CHAINS, -1, *catch.shape)
    p = np.clip(expit(logit_p), 1e-12, 1 - 1e-9)
    basis = spline_basis(len(season.weeks))[: len(first.weeks)]
    rng = generator_for(seed, "abundance", first.site, first.run_year)
    fixed = (exposure * length, np.log(cap / length), flow, basis)
    binomial = method.catch == "binomial"
    chains = [sample_chain(catch, chain, *fixed, binomial=binomial, sweeps=sweeps, rng=rng) for chain in p]
    levels, sds, effects = (np.array(part) for part in zip(*chains, strict=True))
    seconds = (time.perf_counter() - started) / len(seasons)
    fits = []
    for index, inputs in enumerate(seasons):
        log_abundance = levels[:, :, index] + np.log(inputs.length)
        closed = np.zeros(len(inputs.weeks), bool) if inputs.closed is None else inputs.closed
        log_abundance[:, :, closed] = LOG_NO_FISH
        shared = {"flow_effect": effects} if flow.any() else {}
        used = {
            "log_abundance": log_abundance[:, :, ~closed],
            "total": np.exp(log_abundance).sum(axis=2),
        } | shared
        draws = shared | {
            "log_abundance": log_abundance.astype(np.float32),
            "logit_p": logit_p[:, :, index].astype(np.float32),
            "weekly_sd": sds[:, :, index, 0].astype(np.float32),
            "spline_sd": sds[:, :, index, 1].astype(np.float32),
        }
        fits.append(
            Fit(
                "abundance",
                year_label(inputs.site, inputs.run_year),
                label_draws(draws, _DIMENSIONS, {"week": inputs.weeks}),
                diagnose(shared if effect_only else used, engine="numba", seconds=seconds, remedy=REMEDY),
                settings=method.model_dump() | {"sweeps_used": sweeps, "seed": seed},
                info=dict(
                    AbundanceFacts(site=inputs.site, run_year=int(inputs.run_year), cap=inputs.cap.tolist())
                ),
            )
        )
    return fits


def _sweeps(seasons: Sequence[SeasonInputs], settings: AbundanceSettings) -> int:
    """More sweeps where few weeks caught fish, since those seasons follow a new draw of p more slowly."""
    with_fish = float(np.mean([inputs.catch > 0 for inputs in seasons]))
    return round(settings.sweeps / max(with_fish, 1 / _MOST_SWEEPS_FOR_GAPS))


def sample_and_retry(
    prepare: Callable[[int], list[SeasonInputs]],
    season: Season,
    method: Method,
    settings: AbundanceSettings,
    seed: int,
    *,
    effect_only: bool = False,
) -> tuple[list[Fit], list[SeasonInputs]]:
    """Samples the seasons that `prepare(draws)` gives; if a check fails, again with more draws and sweeps."""
    seasons = prepare(settings.draws)
    sweeps = _sweeps(seasons, settings)

    def attempt(longer: int, earlier: list[Fit]) -> list[Fit]:
        shortfall = _RETRY_ESS / max(min(fit.diagnostics.min_ess for fit in earlier), 1) if earlier else 1
        more = round(sweeps * min(max(shortfall, 1), _MOST_RETRY_SWEEPS))
        longer *= settings._longer("draws")
        if longer == 1:
            return sample_seasons(seasons, season, method, more, seed, effect_only=effect_only)
        fits = sample_seasons(
            prepare(longer * settings.draws), season, method, more, seed, effect_only=effect_only
        )
        for fit in fits:
            thinned = fit.posterior.isel(draw=slice(None, None, longer))
            fit.posterior = thinned.assign_coords(draw=range(thinned.sizes["draw"])).copy(deep=True)
        return fits

    fits = until_all_pass(attempt, (1, _RETRY_DRAWS))
    for fit in fits:
        fit.settings = settings._record() | fit.settings
        add_note(fit, capped_note(settings))
    return fits, seasons
