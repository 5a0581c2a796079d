"""The effect of flow on weekly abundance, which a site's years share."""

from functools import partial
from typing import Literal

import numpy as np
import pandas as pd
from pydantic import BaseModel, ConfigDict, Field

from srjpe.data.calendar import Season
from srjpe.errors import SrjpeError
from srjpe.inference.executor import run_tasks
from srjpe.inference.fit import Fit, Fits, by_name
from srjpe.models.abundance._facts import FlowEffectFacts, flow_effect_facts
from srjpe.models.abundance._which_sampler import add_note, capped_note
from srjpe.models.abundance.fitting import fitted_years
from srjpe.models.abundance.inputs import (
    AbundanceSettings,
    SeasonInputs,
    SiteRecord,
    flow_covariate,
    season_inputs,
)
from srjpe.models.abundance.sampling import sample_and_retry
from srjpe.models.method import Method

FLOW_EFFECT_COLUMNS = [
    *("site", "form", "years", "weeks", "median", "q025", "q975"),
    *("multiplier", "p_positive", "passed", "note"),
]


class FlowEffectSettings(BaseModel):
    """Which flow effects to estimate."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    forms: tuple[Literal["level", "change", "threshold"], ...] = Field(
        default=("level", "change", "threshold"), min_length=1
    )
    sites: tuple[str, ...] = ()
    """By default, every site."""


def _informative_weeks(
    record: SiteRecord, years: list[int], season: Season, settings: AbundanceSettings
) -> int:
    """The sampled weeks whose covariate is not zero: for the threshold form, the pulses."""
    table = record.catch
    sampled = table["count"].notna() & table["run_year"].isin(years) & table["week"].isin(season.weeks)
    return int((flow_covariate(table, settings)[sampled] != 0).sum())


def _fit_site(
    season: Season, method: Method, seed: int, task: tuple[SiteRecord, list[int], AbundanceSettings]
) -> Fit:
    record, years, settings = task

    def prepare(draws: int) -> list[SeasonInputs]:
        return [season_inputs(record, year, season, method, settings, seed, draws=draws) for year in years]

    first = sample_and_retry(prepare, season, method, settings, seed, effect_only=True)[0][0]
    fit = Fit(
        "flow_effect",
        record.site,
        first.posterior[["flow_effect"]],
        first.diagnostics,
        settings.flow_effect,
        first.settings,
        dict(FlowEffectFacts(years=len(years), weeks=_informative_weeks(record, years, season, settings))),
    )
    add_note(fit, capped_note(settings))
    return fit


def estimate_flow_effects(
    records: dict[str, SiteRecord],
    season: Season,
    method: Method,
    abundance: AbundanceSettings,
    settings: FlowEffectSettings,
    seed: int,
) -> tuple[Fits, pd.DataFrame]:
    """A fit for each site and form, and a table of them that also says why any is missing."""
    if unknown := [site for site in settings.sites if site not in records]:
        raise SrjpeError(
            f"flow_effect.sites names {unknown[0]!r}, which has no abundance. "
            f"Choose from {', '.join(records)}."
        )
    years = fitted_years(records, season, abundance)
    tasks, rows = [], []
    for site in settings.sites or records:
        for form in settings.forms:
            own = abundance.model_copy(update={"flow_effect": form})
            if _informative_weeks(records[site], years.get(site, []), season, own):
                tasks.append((records[site], years[site], own))
            else:
                why = (
                    "flow is missing, or never varies in this way"
                    if site in years
                    else "too few sampled weeks"
                )
                rows.append(
                    {"site": site, "form": form, "years": len(years.get(site, [])), "weeks": 0, "note": why}
                )
    fits = by_name(run_tasks(partial(_fit_site, season, method, seed), tasks, "Flow effects"))
    for fit in fits.values():
        low, median, high = np.quantile(fit["flow_effect"], [0.025, 0.5, 0.975])
        rows.append(
            {"site": fit.key, "form": fit.candidate, "median": median, "q025": low, "q975": high}
            | {"multiplier": np.exp(median), "p_positive": (fit["flow_effect"] > 0).mean()}
            | {"passed": fit.diagnostics.passed, "note": "; ".join(fit.diagnostics.problems)}
            | dict(flow_effect_facts(fit))
        )
    table = pd.DataFrame(rows, columns=FLOW_EFFECT_COLUMNS).astype({"passed": "boolean"})
    return fits, table.sort_values("site", kind="stable", ignore_index=True)
