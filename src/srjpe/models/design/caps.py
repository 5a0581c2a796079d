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
    """Every site-year refitted under other caps. `ratio` is its median over the one in `annual`."""
    variants = {
        f"cap x {factor:g}": (
            method,
            abundance.model_copy(update={"cap_multiplier": factor * abundance.cap_multiplier}),
        )
        for factor in settings.cap_multipliers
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
    as_run = annual.set_index(["site", "run_year"])["median"].rename("as_run")
    table["ratio"] = table["median"] / table.join(as_run, on=["site", "run_year"])["as_run"]
    return table[
        ["site", "run_year", "cap", "median", "q025", "q975", "cv", "share_at_cap", "ratio", "passed"]
    ]
