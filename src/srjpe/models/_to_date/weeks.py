"""The season so far, week by week, in the form that past seasons have."""

import numpy as np
import pandas as pd

from srjpe.inference.fit import Fits
from srjpe.models.abundance import abundance_draws, weekly_table
from srjpe.models.abundance._facts import abundance_facts

_SUMMARIES = [f"{of}{part}" for of in ("", "p_", "share_") for part in ("median", "q025", "q975")]
_COLUMNS = ["site", "run_year", "as_of", "week", "run", *_SUMMARIES, "flag", "passed"]


def weeks_to_date(so_far: pd.DataFrame, fits: Fits, plad: Fits | None = None) -> pd.DataFrame:
    """Each trap's weeks at the last date: all runs with capture probability, and spring-run with its share.

    The arguments are what `apportion_to_date` gives. A trap with too little to fit has no rows.
    If `plad` is empty the river has one run, and there are no rows of spring-run.
    """
    last = so_far[so_far["as_of"] == so_far["as_of"].max()]
    passed = dict(zip(zip(last["site"], last["as_of"], strict=True), last["passed"], strict=True))
    tables = []
    for name, fit in fits.items():
        facts = abundance_facts(fit)
        if (case := (facts["site"], facts["as_of"])) in passed:
            fish = abundance_draws(fit)
            share = np.divide(fit["spring"], fish, out=np.zeros(fish.shape), where=fish > 0)
            share = np.minimum(share, 1)  # the stored draws are rounded
            runs = [weekly_table({name: fit}), *([] if plad == {} else [weekly_table({name: fit}, [share])])]
            tables += [run.assign(as_of=facts["as_of"], passed=passed[case]) for run in runs]
    table = pd.concat(tables, ignore_index=True) if tables else pd.DataFrame()
    kinds = {"run_year": int, "week": int, "passed": bool} | dict.fromkeys(_SUMMARIES, float)
    return table.reindex(columns=_COLUMNS).astype(dict.fromkeys(_COLUMNS, "str") | kinds)
