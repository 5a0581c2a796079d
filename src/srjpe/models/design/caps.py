"""How much the cap on weekly abundance decides the annual estimates."""

import pandas as pd

from srjpe.data.calendar import Season
from srjpe.models.abundance import AbundanceSettings, SiteRecord, annual_table, fit_abundance
from srjpe.models.design.settings import DesignSettings
from srjpe.models.method import Method

AS_RUN = "as run"


def cap_sensitivity(
    records: dict[str, SiteRecord],
    annual: pd.DataFrame,
    season: Season,
    method: Method,
    abundance: AbundanceSettings,
    settings: DesignSettings,
    seed: int,
) -> pd.DataFrame:
    """Every site-year refitted under other caps. `ratio` is its median over the one in `annual`.

    If `annual` is from a model with no cap, the ratios are over the usual cap's estimate instead.
    """
    factors, usual = settings.cap_multipliers, AS_RUN
    if not method.capped(abundance.model_dump()):
        method, factors, usual = (
            method.model_copy(update={"p_min": "lowest_trial"}),
            (1.0, *factors),
            "cap x 1",
        )
    variants = {
        f"cap x {factor:g}": (
            method,
            abundance.model_copy(update={"cap_multiplier": factor * abundance.cap_multiplier}),
        )
        for factor in factors
    } | {
        f"p_min {rule}": (method.model_copy(update={"p_min": rule}), abundance)
        for rule in settings.cap_rules
        if rule != method.p_min
    }
    tables = [annual.assign(cap=AS_RUN)] + [
        annual_table(fit_abundance(records, season, *variant, seed)).assign(cap=name)
        for name, variant in variants.items()
    ]
    table = pd.concat(tables, ignore_index=True)
    as_run = table[table["cap"] == usual].set_index(["site", "run_year"])["median"].rename("as_run")
    table["ratio"] = table["median"] / table.join(as_run, on=["site", "run_year"])["as_run"]
    return table[
        ["site", "run_year", "cap", "median", "q025", "q975", "cv", "share_at_cap", "ratio", "passed"]
    ]
