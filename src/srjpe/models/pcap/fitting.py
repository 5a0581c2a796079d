"""Fits capture probability to the efficiency trials."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd
from pydantic import BaseModel, ConfigDict, Field

from srjpe.errors import SrjpeError
from srjpe.inference._program import Program
from srjpe.inference.fit import Fit, Fits, by_name
from srjpe.inference.sampler import Sampler
from srjpe.inference.stan import sample
from srjpe.models.method import Method
from srjpe.models.pcap._facts import PcapFacts
from srjpe.models.pcap._own_terms import conditions, note_own_terms
from srjpe.models.pcap._priors import PcapPriors
from srjpe.models.pcap.covariates import COLUMNS as COLUMNS
from srjpe.models.pcap.covariates import HALF_CONE, site_scales, values_of
from srjpe.models.pcap.covariates import design as design
from srjpe.models.pcap.covariates import empirical_logit as empirical_logit
from srjpe.models.pcap.covariates import scale_of as scale_of
from srjpe.models.pcap.covariates import standardise as standardise
from srjpe.models.pcap.drift import BEYOND_SD, CORRELATION, _decay, sample_drifting, weeks_into_year
from srjpe.models.weekly._first_week import FIRST_WEEK, first_week_of, first_week_setting

PROGRAM = Path(__file__).with_name("pcap.stan")
_STATED = Program(PROGRAM, tested="f55efb8dd0f1")
TRIBUTARIES = "tributaries"
Covariate = str
"""`flow`, `fork_length`, `origin`, or any of the weekly conditions."""
_NOT_COVARIATES = ["run_year", "week", FIRST_WEEK, "released", "recaptured", *COLUMNS.values()]
HALF_CONE_PRIOR = PcapPriors()["mean_coefficient_half_cone"].arguments
"""The default of that setting."""


class PcapCandidate(BaseModel):
    """A variant to compare. What it leaves out is as in the fit that the forecast uses."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    covariates: tuple[Covariate, ...] | None = None
    independent_sites: tuple[str, ...] | None = None
    site_year_effect: bool | None = None
    half_cone: bool | None = None
    efficiency: Literal["drifting", "steady"] | None = None


class PcapSettings(BaseModel):
    """The capture probability model."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    covariates: tuple[Covariate, ...] = ("flow",)
    independent_sites: tuple[str, ...] = ()
    """Tributary sites to fit outside the hierarchy."""
    candidates: dict[str, PcapCandidate | None] = {}
    half_cone: bool = True
    """Whether drifting efficiency allows for half-cone days, where visits record them."""
    drift_correlation: float = Field(default=CORRELATION, ge=0, lt=1)
    """Of the drift in efficiency, from one week to the next."""
    beyond_trials_sd: float = Field(default=BEYOND_SD, ge=0)
    """The doubt about the logit, for each unit of log flow beyond that of a site's trials."""
    priors: PcapPriors = PcapPriors()
    stan_programs: dict[str, str] = {}
    """A workspace's edited program, by its file."""


def year_label(site: str, run_year: int) -> str:
    """Names a site-year."""
    return f"{site} {run_year}"


def stan_data(
    trials: pd.DataFrame,
    x: np.ndarray,
    independent: Sequence[str],
    method: Method,
    settings: PcapSettings | None = None,
    covariates: Sequence[str] | None = None,
) -> dict[str, Any]:
    """The inputs of `pcap.stan`.

    Args:
        trials: Trial weeks, in order of site and time.
        x: Ones and then the covariates, `(terms, trials)`, from `design`.
        independent: The sites that stay outside the hierarchy.
        method: Which effects the model has.
        settings: The priors and the drift's correlation; by default the package's.
        covariates: The names of the rows of `x` after the first, which decide their priors.
    """
    settings = settings or PcapSettings()
    site, names = pd.factorize(trials["site"])
    year = trials.groupby(["site", "run_year"], sort=False).ngroup().to_numpy()
    released, recaptured = trials["released"].to_numpy(int), trials["recaptured"].to_numpy(int)
    estimate, information = empirical_logit(released, recaptured)
    # Rough site estimates for the centring, as if trials had an SD of 0.6 and years of 0.4.
    weight = 1 / (0.36 + 1 / information)
    shared = weight / (1 + 0.16 * method.site_year_effect * np.bincount(year, weight)[year])
    level = np.bincount(site, shared * estimate) / np.bincount(site, shared)
    slope_information = [np.bincount(site, weight * row**2) / 1.5 for row in x[1:]]
    slopes = [
        np.bincount(site, weight * row * (estimate - level[site])) / (1.5 * precision + 1e-6)
        for row, precision in zip(x[1:], slope_information, strict=True)
    ]
    first = np.flatnonzero(np.diff(year, prepend=-1))
    kept = _decay(weeks_into_year(trials["week"], first_week_of(trials)), settings.drift_correlation)
    kept[first] = 0
    priors = settings.priors.for_terms(["intercept", *(covariates or [""] * (len(x) - 1))])
    return (
        priors
        | conditions(trials)
        | {
            "N": len(trials),
            "S": len(names),
            "Y": len(first),
            "P": len(x),
            "released": released,
            "recaptured": recaptured,
            "site": site + 1,
            "year": year + 1,
            "first_trial": first + 1,
            "last_trial": np.append(first[1:], len(trials)),
            "x": x,
            "exchangeable": (~names.isin(independent)).astype(float),
            "sd_by_site": int(method.trial_sd == "by_site" and len(names) > 1),
            "has_year_effect": int(method.site_year_effect),
            "has_drift": int(method.efficiency == "drifting"),
            "drift_kept": kept,
            "trial_estimate": estimate,
            "trial_information": information,
            "site_estimate": np.array([level, *slopes]),
            "site_information": np.array([np.bincount(site, shared), *slope_information]),
            "sd_information": np.bincount(site, (0.36 * weight) ** 2),
        }
    )


def fit_pcap_group(
    trials: pd.DataFrame,
    settings: PcapSettings,
    method: Method,
    sampler: Sampler,
    *,
    key: str = TRIBUTARIES,
    candidate: str = "",
    scales: dict[str, dict[str, list[float]]] | None = None,
) -> Fit:
    """One fit to these weekly trials. Any `key` but "tributaries" names a site that is fitted alone."""
    impossible = trials[trials["recaptured"] > trials["released"]]
    if len(impossible):
        row = impossible.iloc[0]
        raise SrjpeError(
            f"{row.site}, run year {row.run_year}, week {row.week}: {row.recaptured} fish recaptured of "
            f"{row.released} released. Correct the release or its recaptures and import them again."
        )
    drifting, names = method.efficiency == "drifting", list(settings.covariates)
    for name in names:
        if COLUMNS.get(name, name) not in trials.select_dtypes("number"):
            known = [*COLUMNS, *trials.select_dtypes("number").columns.difference(_NOT_COVARIATES)]
            raise SrjpeError(
                f"pcap.covariates names {name!r}. Choose from {', '.join(known)}, "
                "or import it as a parameter of the environment table."
            )
    if drifting:
        trials = trials.iloc[
            np.argsort(weeks_into_year(trials["week"], first_week_of(trials)), kind="stable")
        ]
        if settings.half_cone and HALF_CONE not in names and values_of(trials, HALF_CONE).notna().any():
            names.append(HALF_CONE)
    trials = trials.sort_values(["site", "run_year"], kind="stable")
    scales = scales or {
        str(site): site_scales(rows, names, drifting=drifting) for site, rows in trials.groupby("site")
    }
    independent = settings.independent_sites if key == TRIBUTARIES else (key,)
    data = stan_data(trials, design(trials, scales, names), independent, method, settings, names)
    variables = {"coefficient": ("term", "site"), "trial_sd": ("site",)}
    if method.site_year_effect:
        variables |= {"year_sd": (), "year_effect": ("site_year",)}
    if key == TRIBUTARIES:
        variables |= {"mean_coefficient": ("term",), "sd_coefficient": ("term",), "mean_log_trial_sd": ()}
    if data["sd_by_site"]:
        variables["sd_log_trial_sd"] = ()
    coords = {
        "term": ["intercept", *names],
        "site": list(trials["site"].unique()),
        "site_year": list(dict.fromkeys(map(year_label, trials["site"], trials["run_year"]))),
    }
    # Hundreds of R-hats are checked, and in shorter chains one of them passes 1.01 by chance.
    sampler = sampler.at_least(draws=2 * sampler.draws, adapt_delta=0.8 if len(trials) > 500 else 0.92)
    labels: dict[str, Any] = {"key": key, "candidate": candidate, "coords": coords}
    variables |= {"drift_sd": ()} if drifting else {}
    program = _STATED.or_own("pcap", settings.stan_programs, settings.priors)
    if drifting and sampler.engine == "auto" and settings.priors.all_normal and not program.edited:
        fit = sample_drifting(data, trials["week"], sampler, variables=variables, **labels)
        program.sign(fit)
    else:
        if drifting:  # Stan is slower than the Gibbs sampler to tell drift from scatter
            longer, delta = (2, 0.8) if len(trials) > 500 else (1.5, 0.97)
            sampler = sampler.at_least(draws=int(longer * sampler.draws), adapt_delta=delta)
        sizes = {"S": "site", "P": "term", "Y": "site_year"}
        fit = sample(program, data, sampler, model="pcap", variables=variables, sizes=sizes, **labels)
    fit.settings |= settings.model_dump(mode="json", exclude={"candidates", "stan_programs"})
    for kind, record in settings.priors.record().items():
        # A site that is fitted alone takes the means' priors for its own coefficients.
        own = {name.removeprefix("mean_"): one for name, one in record.items() if "mean_coefficient" in name}
        fit.settings[kind] = record | (own if key != TRIBUTARIES else {})
    fit.settings |= first_week_setting(trials)
    fit.settings |= method.model_dump(include={"trial_sd", "site_year_effect", "efficiency"})
    complexity = len(names) + drifting + method.site_year_effect + (0.5 if settings.independent_sites else 0)
    complexity += len(program.added)
    run_years = sorted(map(int, set(trials["run_year"])))
    fit.info |= PcapFacts(scales=scales, complexity=complexity, run_years=run_years)
    if program.edited:
        note_own_terms(fit, program, trials, data)
    return fit


def trial_groups(trials: pd.DataFrame, sites: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """The tributary sites' trials together, and each mainstem site's apart."""
    mainstem = trials["site"].isin(sites.loc[sites["mainstem"].astype(bool), "site"])
    groups = trials[trials["released"] > 0].groupby(trials["site"].where(mainstem, TRIBUTARIES))
    return {str(key): rows for key, rows in groups}


def fit_pcap(
    trials: pd.DataFrame, sites: pd.DataFrame, settings: PcapSettings, method: Method, sampler: Sampler
) -> Fits:
    """The tributary hierarchy, and a fit for each mainstem site that has trials."""
    unknown = set(settings.independent_sites) - set(sites["site"])
    if unknown:
        raise SrjpeError(f"pcap.independent_sites names {sorted(unknown)}, which the sites table lacks.")
    groups = trial_groups(trials, sites)
    if not groups:
        raise SrjpeError("There are no efficiency trials. Import the releases and recaptures tables.")
    return by_name(fit_pcap_group(rows, settings, method, sampler, key=key) for key, rows in groups.items())
