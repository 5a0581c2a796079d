"""Takes new genetic samples into a stored fit, without a full refit."""

from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
from scipy import linalg

from srjpe.inference.fit import Fit
from srjpe.inference.sampler import Sampler
from srjpe.inference.seeds import generator_for
from srjpe.models.plad._facts import plad_facts
from srjpe.models.plad._sampling import PACKAGED, draw, label_coefficients
from srjpe.models.plad.design import Layout, layouts, sample_counts, sampled_pairs
from srjpe.models.plad.laplace import approximate
from srjpe.models.plad.prediction import fitted_layouts, fitted_scales
from srjpe.models.plad.samples import read_samples, record_of
from srjpe.models.plad.settings import PladSettings


def update_plad(fit: Fit, genetics: pd.DataFrame, as_of: date | None = None) -> Fit:
    """`fit` with the samples of `genetics` that it has not seen; `fit` itself if there are none.

    New samples that were collected after `as_of` are not taken in.

    The posterior is approximated by a normal with and without the new samples, and the stored draws are
    shifted and scaled from the one to the other. Settings, scales, diagnostics and held-out scores stay
    those of `fit`. `info["added"]` counts the samples taken in. Corrections to samples that the fit has
    seen are not taken in: `seen_genetics_changed` tells of them.

    That approximation knows nothing of edits to the Stan program, so an edited one is sampled again, and
    the diagnostics are those of the new draws.
    """
    settings = PladSettings(**fit.settings["plad"])
    samples, _ = read_samples(genetics, settings)
    if as_of:
        samples = samples[_seen(fit, samples) | (samples["date"] <= pd.Timestamp(as_of))]
    seen = _seen(fit, samples)
    if seen.all() or not seen.any():
        return fit
    stored = fitted_layouts(fit)
    sampled = sorted({*stored["spring"].sampled, *sampled_pairs(samples)})
    counts = sample_counts(samples) if "sample_counts" in plad_facts(fit) else None
    stages = layouts(settings, sampled, counts)
    after = {
        stage: approximate(layout, samples, stage, fitted_scales(fit, stage, layout))
        for stage, layout in stages.items()
    }
    facts = plad_facts(fit).copy()
    facts["sampled"], facts["seen"] = [list(pair) for pair in sampled], record_of(samples)
    facts["added"] = facts.get("added", 0) + int((~seen).sum())
    if counts is not None:
        facts["sample_counts"] = counts
    if own := facts.get("program"):
        sampler = Sampler(**{name: fit.settings[name] for name in Sampler.model_fields.keys() - {"engine"}})
        again = draw(after, replace(PACKAGED, own=own["source"], file=own["file"]), sampler)
        return replace(fit, posterior=again.posterior, diagnostics=again.diagnostics, info=dict(facts))
    draws = {}
    for stage, now in after.items():
        extended = replace(stored[stage], sampled=sampled)
        before = approximate(extended, samples[seen], stage, now.scales)
        departures = _with_new_groups(fit, stage, extended, now.scales) - before.mean()
        moved = now.mean() + (now.root @ linalg.solve_triangular(before.root, departures.T)).T
        draws[stage] = moved.reshape(fit.posterior.sizes["chain"], fit.posterior.sizes["draw"], -1)
    return replace(fit, posterior=label_coefficients(draws, stages), info=dict(facts))


def seen_genetics_changed(fit: Fit, genetics: pd.DataFrame) -> bool:
    """Whether a sample that `fit` has seen was since corrected or removed, so that only a refit will do.

    A fit that kept no record of its samples is judged by the spring share of each location and season.
    """
    samples, _ = read_samples(genetics, PladSettings(**fit.settings["plad"]))
    samples = samples[_seen(fit, samples)]
    if "seen" in plad_facts(fit):
        return bool(record_of(samples)["digest"] != plad_facts(fit)["seen"]["digest"])
    shares = (samples["run"] == "spring").groupby([samples["location"], samples["season"]]).mean()
    fitted = [] if fit.observations is None else fit.observations["observed"]
    return len(shares) != len(fitted) or not np.allclose(shares, fitted)


def _seen(fit: Fit, samples: pd.DataFrame) -> np.ndarray:
    """Which samples the fit has seen. Without a record: those of the locations and seasons that it has."""
    if "seen" in plad_facts(fit):
        return samples["sample_id"].isin(plad_facts(fit)["seen"]["ids"].split("\n")).to_numpy()
    pairs = pd.MultiIndex.from_frame(samples[["location", "season"]])
    return np.asarray(pairs.isin([tuple(pair) for pair in plad_facts(fit)["sampled"]]))


def _with_new_groups(fit: Fit, stage: str, layout: Layout, scales: np.ndarray) -> np.ndarray:
    """The stored draws in `layout`, with the coefficients that they lack drawn from the prior."""
    rng = generator_for(fit.settings["seed"], "plad", "update", stage)
    draws = layout.prior_sd(scales) * rng.standard_normal((fit.size, len(layout.labels)))
    draws[:, pd.Index(layout.labels).get_indexer(pd.Index(fit.labels(f"{stage}_coefficient")))] = fit[stage]
    return np.asarray(draws)
