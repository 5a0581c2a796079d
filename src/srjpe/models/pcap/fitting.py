"""Fits capture probability to the efficiency trials."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd
from pydantic import BaseModel, ConfigDict

from srjpe.errors import SrjpeError
from srjpe.inference.fit import Fit, Fits, by_name
from srjpe.inference.sampler import Sampler
from srjpe.inference.stan import sample
from srjpe.models.method import Method

PROGRAM = Path(__file__).with_name("pcap.stan")
TRIBUTARIES = "tributaries"
COLUMNS = {"flow": "flow_cfs", "fork_length": "fork_length", "origin": "hatchery"}
Covariate = Literal["flow", "fork_length", "origin"]


class PcapCandidate(BaseModel):
    """A variant to compare. What it leaves out is as in the fit that the forecast uses."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    covariates: tuple[Covariate, ...] | None = None
    independent_sites: tuple[str, ...] | None = None
    site_year_effect: bool | None = None


class PcapSettings(BaseModel):
    """The capture probability model."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    covariates: tuple[Covariate, ...] = ("flow",)
    independent_sites: tuple[str, ...] = ()
    """Tributary sites to fit outside the hierarchy."""
    candidates: dict[str, PcapCandidate | None] = {}


def scale_of(values: pd.Series) -> list[float]:
    """The mean and SD that standardise a covariate. One that does not vary standardises to zero."""
    known = values.dropna().astype(float)
    return [float(known.mean()) if len(known) else 0.0, float(known.std()) if known.nunique() > 1 else 0.0]


def standardise(values: pd.Series, scale: Sequence[float]) -> np.ndarray:
    """Standard scores. A value that was not recorded is taken as average."""
    if not scale[1]:
        return np.zeros(len(values))
    return np.asarray(np.nan_to_num((values.to_numpy(dtype=float, na_value=np.nan) - scale[0]) / scale[1]))


def design(
    trials: pd.DataFrame, scales: dict[str, dict[str, list[float]]], names: Sequence[str]
) -> np.ndarray:
    """The intercept and covariates of each trial week, standardised within its site: `(terms, trials)`."""
    x = np.ones((1 + len(names), len(trials)))
    for site, rows in trials.groupby("site").indices.items():
        for row, name in enumerate(names, start=1):
            x[row, rows] = standardise(trials[COLUMNS[name]].iloc[rows], scales[site][name])
    return x


def empirical_logit(released: np.ndarray, recaptured: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A trial's own estimate of logit capture probability, and its precision."""
    caught, missed = recaptured + 0.5, released - recaptured + 0.5
    return np.log(caught / missed), 1 / (1 / caught + 1 / missed)


def year_label(site: str, run_year: int) -> str:
    """Names a site-year."""
    return f"{site} {run_year}"


def stan_data(
    trials: pd.DataFrame, x: np.ndarray, independent: Sequence[str], method: Method
) -> dict[str, Any]:
    """The inputs of `pcap.stan`, from trials sorted by site and year."""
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
    return {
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
        "prior_mean": np.array([-3.0] + [0.0] * (len(x) - 1)),
        "prior_sd": np.array([2.0] + [1.0] * (len(x) - 1)),
        "trial_estimate": estimate,
        "trial_information": information,
        "site_estimate": np.array([level, *slopes]),
        "site_information": np.array([np.bincount(site, shared), *slope_information]),
        "sd_information": np.bincount(site, (0.36 * weight) ** 2),
    }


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
    trials = trials.sort_values(["site", "run_year"], kind="stable")
    names = list(settings.covariates)
    scales = scales or {
        str(site): {name: scale_of(rows[COLUMNS[name]]) for name in names}
        for site, rows in trials.groupby("site")
    }
    independent = settings.independent_sites if key == TRIBUTARIES else (key,)
    data = stan_data(trials, design(trials, scales, names), independent, method)
    variables = {"coefficient": ("term", "site"), "trial_sd": ("site",)}
    if method.site_year_effect:
        variables |= {"year_sd": (), "year_effect": ("site_year",)}
    if key == TRIBUTARIES:
        variables |= {"mean_coefficient": ("term",), "sd_coefficient": ("term",), "mean_log_trial_sd": ()}
    if data["sd_by_site"]:
        variables["sd_log_trial_sd"] = ()
    fit = sample(
        PROGRAM,
        data,
        # Hundreds of R-hats are checked, and in shorter chains one of them passes 1.01 by chance.
        sampler.at_least(draws=2 * sampler.draws, adapt_delta=0.8 if len(trials) > 500 else 0.92),
        model="pcap",
        key=key,
        candidate=candidate,
        variables=variables,
        coords={
            "term": ["intercept", *names],
            "site": list(trials["site"].unique()),
            "site_year": list(dict.fromkeys(map(year_label, trials["site"], trials["run_year"]))),
        },
    )
    fit.settings |= settings.model_dump(mode="json", exclude={"candidates"})
    fit.settings |= method.model_dump(include={"trial_sd", "site_year_effect"})
    complexity = len(names) + method.site_year_effect + (0.5 if settings.independent_sites else 0)
    fit.info = {"scales": scales, "complexity": complexity}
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
