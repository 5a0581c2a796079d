"""The pooled model: a site's seasons together, so that its usual run and the flow fill the gaps."""

import sys
import time
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from srjpe.data.calendar import Season
from srjpe.inference._retry import until_all_pass, until_passed
from srjpe.inference.diagnostics import Diagnostics, diagnose
from srjpe.inference.fit import Fit, label_draws
from srjpe.inference.seeds import generator_for
from srjpe.models.abundance import _priors, _which_sampler
from srjpe.models.abundance._closed import LOG_NO_FISH, closure
from srjpe.models.abundance._facts import AbundanceFacts, PatternFacts, abundance_facts, pattern_facts
from srjpe.models.abundance._fast import sample_fast
from srjpe.models.abundance._in_stan import sample_in_stan
from srjpe.models.abundance._priors import SDS, SLOPES, SitePrior
from srjpe.models.abundance._site import CHAINS as CHAINS
from srjpe.models.abundance._site import DAILY_VARIANCE as DAILY_VARIANCE
from srjpe.models.abundance._site import SiteDraws, SiteWeeks, mean_log_flow, site_weeks
from srjpe.models.abundance.inputs import AbundanceSettings, SeasonCatch, SiteRecord, season_catch
from srjpe.models.abundance.spline import spline_basis
from srjpe.models.method import Method
from srjpe.models.pcap.fitting import year_label

PATTERN = "site_pattern"
SCALES = tuple(f"log_{name}" if name in SDS else name for name in _priors.SCALES)
"""The labels of a site pattern's `scale`."""
_PACKAGED = _priors.stated_prior(AbundanceSettings().priors, 1, 1)
SCALE_MEAN, SCALE_SD = _PACKAGED.scale_mean, np.sqrt(np.diag(_PACKAGED.scale_covariance))
"""Of the packaged priors on the `SCALES`. A fit reads those of its settings."""
_THINNING = 2
"""Thousands of R-hats are checked, and in shorter chains some pass 1.01 by chance."""
_EFFORTS, _STAN_EFFORTS = (1, 3, 8), (1, 3)
"""Multiples of the usual sweeps: for the first run, and for any that follow a failure."""


class _Site:
    """Some seasons of one site, with their prior and the sampler that the settings choose."""

    def __init__(
        self,
        record: SiteRecord,
        seasons: Sequence[SeasonCatch],
        season: Season,
        settings: AbundanceSettings,
        seed: int,
        pattern: Fit | None = None,
    ) -> None:
        self.name, self.settings, self.seed = record.site, settings, seed
        self.prior: SitePrior
        if pattern:
            self.prior = _priors.learnt_prior(pattern["effect"], pattern["scale"])
            self.log_flow = pattern_facts(pattern)["log_flow"]
        else:
            size = spline_basis(len(season.weeks)).shape[1]
            self.prior = _priors.stated_prior(settings.priors, size, settings.curve_length)
            self.log_flow = mean_log_flow(record, [part.run_year for part in seasons], season)
        self.thinning = _THINNING * settings._longer("draws")
        self.weeks: SiteWeeks = site_weeks(
            record, seasons, season, self.log_flow, self.thinning * settings.draws, seed
        )
        self.program = _which_sampler.program_for(record.site, settings)
        self.why_stan = _which_sampler.reason_for_stan(record.site, settings)
        self.efforts = _STAN_EFFORTS if self.why_stan else _EFFORTS

    def sweeps(self, effort: int) -> int:
        """For each draw. The fast sampler makes more where many weeks caught nothing: those move slowly."""
        usual, catch = self.settings.sweeps / _THINNING, self.weeks.catch
        if self.why_stan:
            return effort * int(np.ceil(usual))
        empty = np.sum(catch == 0) / np.sum(catch >= 0)
        # A small fit is cheap, and its scales are less sure unless they were learnt from other years.
        small = 1 if self.prior.learnt else min(250 / len(catch), 2)
        return effort * int(np.ceil(usual * max(min(0.5 + 3 * empty, 3), 1, small)))

    def sample(self, effort: int) -> SiteDraws:
        if not self.why_stan:
            return sample_fast(self.weeks, self.prior, self.settings, self.sweeps(effort), self.seed)
        again = " again, with more iterations" * (effort > 1)
        print(
            f"Stan is fitting abundance at {self.name}{again}. This is slow. Why: {self.why_stan}.",
            file=sys.stderr,
        )
        sampler = self.settings._sampler
        sampler = sampler.at_least(adapt_delta=0.97, warmup=2 * sampler.warmup) if effort > 1 else sampler
        return sample_in_stan(
            self.program, self.weeks, self.prior, self.settings, sampler, self.sweeps(effort), self.seed
        )

    def fit(
        self,
        model: str,
        key: str,
        draws: Mapping[str, np.ndarray],
        dims: Mapping[str, Sequence[str]],
        coords: Mapping[str, Sequence[Any]],
        verdict: Diagnostics,
        settings: Mapping[str, Any],
        facts: Mapping[str, Any],
    ) -> Fit:
        """A fit of these draws, which records its priors and program. Axes that `dims` lacks are numbered."""
        dims, coords = dict(dims), dict(coords)
        for name in draws.keys() - dims.keys():
            dims[name] = [f"{name}_dim_{axis}" for axis in range(draws[name].ndim - 2)]
            coords |= {dim: range(1, n + 1) for dim, n in zip(dims[name], draws[name].shape[2:], strict=True)}
        posterior = label_draws({name: one.astype(np.float32) for name, one in draws.items()}, dims, coords)
        stated = self.settings.priors.record() | {"curve_length": self.settings.curve_length}
        fit = Fit(model, key, posterior, verdict, "", {**settings, **stated, "seed": self.seed}, dict(facts))
        self.program.sign(fit)
        if not self.why_stan:
            _which_sampler.add_note(fit, _which_sampler.fast_note(self.settings))
        return fit


def _checked(found: SiteDraws, draws: Mapping[str, np.ndarray], seconds: float) -> Diagnostics:
    return diagnose(
        {**draws, **found.added},
        engine=found.engine,
        seconds=seconds,
        divergences=found.divergences,
        remedy=_which_sampler.REMEDY,
    )


def _with_priors(found: SiteDraws) -> dict[str, np.ndarray]:
    """The slopes and the scales, under their priors' names."""
    slopes = dict(zip(SLOPES, np.moveaxis(found.effects[:, :, -len(SLOPES) :], 2, 0), strict=True))
    scales = zip(_priors.SCALES, np.moveaxis(found.scales, 2, 0), strict=True)
    return slopes | {name: np.exp(values) if name in SDS else values for name, values in scales}


def fit_pooled(
    record: SiteRecord,
    run_years: Sequence[int],
    other_years: Sequence[int],
    season: Season,
    method: Method,
    settings: AbundanceSettings,
    seed: int,
    weeks_known: int | None = None,
    pattern: Fit | None = None,
    retry: bool = True,
) -> list[Fit]:
    """Fits `run_years`, or their first `weeks_known` weeks, with `other_years` or the site's `pattern`.

    Each fit has `log_abundance` (log fish) and `logit_p` by week, and `weekly_sd`. One by Stan has the other
    scales and the slopes too. Under an edited program, the years of a `pattern` are fitted in its place.
    """
    if pattern and not _which_sampler.stands_in(pattern, record.site, settings):
        taught = pattern_facts(pattern)["run_years"]
        other_years, pattern = [year for year in other_years or taught if year in taught], None
    years = sorted({*run_years, *(() if pattern else other_years)})
    seasons = [
        season_catch(record, year, season, method, weeks_known if year in run_years else None)
        for year in years
    ]
    site = _Site(record, seasons, season, settings, seed, pattern)
    kept = slice(None, None, site.thinning)

    def attempt(effort: int, earlier: list[Fit]) -> Iterator[Fit]:
        passed = {abundance_facts(fit)["run_year"] for fit in earlier if fit.diagnostics.passed}
        left = [year for year in dict.fromkeys(run_years) if year not in passed]
        started, found = time.perf_counter(), site.sample(effort)
        seconds, shared = time.perf_counter() - started, _with_priors(found)
        if not site.why_stan:  # there are hundreds of these fits, and a site's pattern has the rest
            shared = {"weekly_sd": shared["weekly_sd"]}
        for year in left:
            number = years.index(year)
            own = slice(*site.weeks.starts[number : number + 2])
            fish, p = found.log_abundance[:, :, own].astype(float), np.minimum(found.log_p[:, :, own], -1e-3)
            closed = closure(record, seasons[number], season, settings).closed
            fish[:, :, closed] = LOG_NO_FISH
            used = {"log_abundance": fish[:, :, ~closed], "total": np.exp(fish).sum(axis=2)}
            weekly = {"log_abundance": fish, "logit_p": p - np.log(-np.expm1(p))}
            weekly |= {name: values[:, :, own] for name, values in found.added_weekly.items()}
            yield site.fit(
                "abundance",
                year_label(record.site, year),
                {name: values[:, kept] for name, values in (weekly | shared | found.added).items()},
                dict.fromkeys(weekly, ("week",)),
                {"week": seasons[number].weeks},
                _checked(found, used, seconds / len(left)),
                settings._record() | method.model_dump() | {"sweeps_used": site.sweeps(effort)},
                AbundanceFacts(site=record.site, run_year=int(year)),
            )

    return until_all_pass(attempt, site.efforts if retry else site.efforts[:1])


def fit_pattern(
    record: SiteRecord,
    run_years: Sequence[int],
    season: Season,
    method: Method,
    settings: AbundanceSettings,
    seed: int,
) -> Fit:
    """What these years teach of the site: its run's usual shape, the effects of flow, and how years vary.

    A later season takes its prior from `effect` and `scale`. The fit also has each parameter under the name
    of its prior, except that an edited program's shape is not split into its three parts.
    """
    site = _Site(
        record, [season_catch(record, year, season, method) for year in run_years], season, settings, seed
    )
    knots = range(1, site.weeks.basis.shape[1] + 1)
    terms = [*(f"shape {knot}" for knot in knots), "log flow", "change in log flow"]
    facts = PatternFacts(
        site=record.site, run_years=[int(year) for year in run_years], log_flow=site.log_flow
    )

    def attempt(effort: int) -> Fit:
        started, found = time.perf_counter(), site.sample(effort)
        draws = {"effect": found.effects, "scale": found.scales}
        verdict = _checked(found, draws, time.perf_counter() - started)
        draws |= _with_priors(found) | found.added
        if not site.program.edited:
            shape, rng = found.effects[:, :, : len(knots)], generator_for(seed, "shape", record.site)
            draws |= _priors.split_shape(shape, settings.priors, settings.curve_length, rng)
        return site.fit(
            PATTERN,
            record.site,
            {name: values[:, :: site.thinning // _THINNING] for name, values in draws.items()},
            {"effect": ("term",), "scale": ("name",), "shape_curve": ("knot",), "shape_detail": ("knot",)},
            {"term": terms, "name": SCALES, "knot": knots},
            verdict,
            method.model_dump(),
            facts,
        )

    return until_passed(attempt, site.efforts)
