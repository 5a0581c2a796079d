"""Samples the pooled model through Stan, one draw of capture probability at a time."""

from functools import partial
from typing import Any

import numpy as np

from srjpe.inference._cut import sample_cut
from srjpe.inference._program import Program
from srjpe.inference.sampler import Sampler
from srjpe.inference.seeds import seed_for
from srjpe.inference.stan import _MOST_ADDED
from srjpe.models.abundance._priors import SCALES, SDS, SLOPES, SitePrior
from srjpe.models.abundance._site import DAILY_VARIANCE, SiteDraws, SiteWeeks
from srjpe.models.abundance.inputs import AbundanceSettings


def _rows(site: SiteWeeks) -> np.ndarray:
    """Each week's row in the program, whose seasons are of one length: a short one gains unsampled weeks."""
    return np.asarray(site.year * (site.week.max() + 1) + site.week)


def _padded(site: SiteWeeks, values: np.ndarray) -> np.ndarray:
    whole = np.zeros((len(site.starts) - 1) * (site.week.max() + 1))
    whole[_rows(site)] = values
    return whole


def stan_data(site: SiteWeeks, prior: SitePrior, settings: AbundanceSettings) -> dict[str, Any]:
    """The data of abundance.stan that are the same for every draw of capture probability."""
    years, weeks = len(site.starts) - 1, int(site.week.max()) + 1
    sampled, tried = ~np.isnan(site.catch), site.released > 0
    by_row = ("log_length", "log_flow", "flow_change", "fished", "beyond")
    learnt = ("effect_mean", "effect_covariance", "scale_mean", "scale_covariance")
    return {
        "Y": years,
        "T": weeks,
        "N": years * weeks,
        "year": np.repeat(np.arange(years), weeks) + 1,
        "week": np.tile(np.arange(weeks), years) + 1,
        **{name: _padded(site, getattr(site, name)) for name in by_row},
        "K": site.basis.shape[1],
        "basis": site.basis[:weeks],
        "S": int(sampled.sum()),
        "sampled": _rows(site)[sampled] + 1,
        "fish": np.rint(site.catch[sampled]).astype(int),
        "log_effort": site.log_effort[sampled],
        "daily_variance": DAILY_VARIANCE,
        "M": int(tried.sum()),
        "tried": _rows(site)[tried] + 1,
        "released": np.rint(site.released[tried]).astype(int),
        "recaptured": np.rint(site.recaptured[tried]).astype(int),
        "beyond_sd": site.beyond_sd,
        **settings.priors.as_data(),
        "curve_length": settings.curve_length,
        "has_pattern": int(prior.learnt),
        **{name: getattr(prior, name) for name in learnt},
    }


def capture_data(site: SiteWeeks, chain: int, draw: int) -> dict[str, Any]:
    """The rest of its data: one draw of capture probability."""
    from srjpe.inference.kalman import binomial_mode  # Numba is slow to import

    level, trial_sd = site.level[chain, draw], float(site.trial_sd[chain, draw])
    trials = np.flatnonzero(site.released > 0)
    near = [
        binomial_mode(site.released[row], site.recaptured[row], level[row], trial_sd**2) for row in trials
    ]
    mode, variance, skew = np.reshape(near, (-1, 3)).T
    guess = {"trial_guess": mode + skew, "trial_guess_sd": np.sqrt(variance)}
    return {"level": _padded(site, level), "trial_sd": trial_sd} | guess


def sample_in_stan(
    program: Program,
    site: SiteWeeks,
    prior: SitePrior,
    settings: AbundanceSettings,
    sampler: Sampler,
    iterations: int,
    seed: int,
) -> SiteDraws:
    """Draws of the site, with so many `iterations` of Stan for each draw of capture probability."""
    found, engine = sample_cut(
        program,
        stan_data(site, prior, settings),
        partial(capture_data, site),
        site.trial_sd.shape,
        ["log_abundance", "log_p", "shape", *SLOPES, *SCALES],
        sampler.model_copy(update={"seed": seed_for(seed, "pooled abundance", *site.labels)}),
        iterations,
        what=f"abundance for {site.labels[0]}",
    )
    draws, rows = found.draws, _rows(site)
    added = {name: draws[name] for name in program.added if name in draws}
    weekly = [name for name in added if program.added[name].sizes() == ["N"]]
    return SiteDraws(
        engine,
        log_abundance=draws["log_abundance"][:, :, rows],
        log_p=draws["log_p"][:, :, rows],
        effects=np.dstack([draws[name] for name in ("shape", *SLOPES)]),
        scales=np.dstack([np.log(draws[name]) if name in SDS else draws[name] for name in SCALES]),
        divergences=found.divergences,
        added={
            name: values
            for name, values in added.items()
            if name not in weekly and 0 < values[0, 0].size <= _MOST_ADDED
        },
        added_weekly={name: added[name][:, :, rows] for name in weekly},
    )
