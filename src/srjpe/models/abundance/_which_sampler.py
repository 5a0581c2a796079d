"""Which sampler fits a site, and what its fits say when that is not the one that was asked for."""

from collections.abc import Collection
from pathlib import Path
from typing import cast

from srjpe.errors import SrjpeError
from srjpe.inference._facts import common_facts
from srjpe.inference._program import Program
from srjpe.inference.fit import Fit
from srjpe.models.abundance._facts import Sampled
from srjpe.models.abundance._priors import SLOPES, AbundancePriors
from srjpe.models.abundance.inputs import AbundanceSettings

PACKAGED = Program(Path(__file__).with_name("abundance.stan"), tested="cbe8c74e2724")
REMEDY = "raise abundance.sweeps, and if that is not enough, abundance.draws"
"""For a fit of either model, by any sampler, whose chains have not mixed."""


def _own(settings: AbundanceSettings) -> Program:
    return PACKAGED.or_own("abundance", settings.stan_programs, settings.priors)


def program_for(site: str, settings: AbundanceSettings) -> Program:
    """The program that states a site's model: an edited one is for the `stan_sites`, or for all if none."""
    return _own(settings) if site in (settings.stan_sites or [site]) else PACKAGED


def reason_for_stan(site: str, settings: AbundanceSettings) -> str:
    """Why Stan samples this site's pooled model. Empty if the fast sampler does."""
    if site in settings.stan_sites:
        return "abundance.stan_sites names it"
    if (program := program_for(site, settings)).edited:
        return f"{program.label} is edited, and abundance.stan_sites does not narrow it to some sites"
    if odd := [name for name in SLOPES if settings.priors[name].normal is None]:
        return f"the fast sampler needs a normal for abundance.priors.{odd[0]}"
    return ""


def stands_in(pattern: Fit, site: str, settings: AbundanceSettings) -> bool:
    """Whether a pattern can replace the site's other years. Its two normals would lose an edit."""
    return not program_for(site, settings).edited and "program" not in common_facts(pattern)


def fast_note(settings: AbundanceSettings) -> str:
    """For a pooled fit by the fast sampler: what was asked of Stan, if anything."""
    if (program := _own(settings)).edited:
        return (
            f"{program.label} was not used: the fast sampler fitted the packaged model. To use it, add the "
            "site to abundance.stan_sites, or empty that setting."
        )
    if (engine := settings._sampler.engine) != "auto":
        return (
            f"Stan was not used, although engine is {engine}: it takes minutes for each site, so the fast "
            "sampler fitted the same model. To use Stan, add the site to abundance.stan_sites."
        )
    return ""


def capped_note(settings: AbundanceSettings) -> str:
    """For a fit of the capped model: any settings that were given and that it does not read."""
    program, engine = _own(settings), settings._sampler.engine
    unused = {
        program.label: program.edited,
        "abundance.stan_sites": bool(settings.stan_sites),
        f"engine {engine}": engine != "auto",
        "abundance.priors": settings.priors != AbundancePriors(),
        "abundance.curve_length": settings.curve_length != AbundanceSettings().curve_length,
    }
    if not (names := ", ".join(name for name, given in unused.items() if given)):
        return ""
    return (
        f"The capped model has its own priors and never runs in Stan, so it did not use {names}. "
        "The pooled model (method: default) can."
    )


def add_note(fit: Fit, note: str) -> None:
    """Keeps a `fast_note` or a `capped_note` among a fit's notes, where the run's summary finds it."""
    if note:
        facts = cast(Sampled, fit.info)
        facts["about_stan"], facts["notes"] = note, [*facts.get("notes", []), note]


def check_stan_sites(settings: AbundanceSettings, sites: Collection[str]) -> None:
    """Refuses a name that is not among the `sites` with an abundance."""
    for site in settings.stan_sites:
        if site not in sites:
            raise SrjpeError(
                f"abundance.stan_sites names {site!r}, which has no abundance. "
                f"Choose from {', '.join(sites)}."
            )
