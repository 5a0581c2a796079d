"""The one account of what changed between two forecasts, for the terminal, the report and `changes`."""

from contextlib import suppress
from typing import cast

import pandas as pd
from kedro.framework.project import pipelines

from srjpe.data.files import read_json, write_json
from srjpe.errors import SrjpeError
from srjpe.models.forecast import AVERAGE_YEAR, TOTAL
from srjpe.models.forecast._account import Account, Dated, compare, last_week_counted
from srjpe.project.results import Results
from srjpe.project.run._splitting import Split
from srjpe.project.run.fingerprint import code_digest, digest_of, module_of
from srjpe.project.run.issued import _makers


def _dates(results: Results) -> list[str]:
    jpe = results.load("jpe")
    return sorted(set(jpe.loc[jpe["scenario"] != AVERAGE_YEAR, "as_of"]))


def _dated(results: Results, as_of: str) -> Dated:
    tables = [pd.DataFrame(), pd.DataFrame()]
    for place, name in enumerate(("season_to_date", "evidence")):
        with suppress(SrjpeError):  # the figures can be compared without them
            tables[place] = results.load(name)
    season = results.run.season
    return Dated(results.load("jpe"), tables[0], tables[1], as_of, season)


def account_of(old: Results, new: Results, old_date: str | None = None) -> Account:
    """The move from one forecast's last date, or from `old_date`, to another's.

    It is stored, so that it is computed once and outlasts `srjpe clean`.
    """
    dates = old_date or _dates(old)[-1], _dates(new)[-1]
    code = sorted({__name__, *(module_of(node.func) for node in pipelines["update"].to_outputs("jpe").nodes)})
    made = [(side.run.datasets["jpe"].digest, side.run.datasets["jpe"].version) for side in (old, new)]
    key = digest_of([made, dates, list(map(code_digest, code))])
    file = new.workspace.root / "data" / "runs" / "changes" / f"{key}.json"
    with suppress(OSError, ValueError):
        return cast(Account, read_json(file))
    account = compare(_dated(old, dates[0]), _dated(new, dates[1]))
    totals = [
        side[TOTAL] for side in (account["old"], account["new"]) if TOTAL in side and side[TOTAL]["trap"]
    ]
    if len(totals) < 2 or bool(totals[0]["delta"]) != bool(totals[1]["delta"]):
        return account
    try:
        split = Split(old, dates[0], new, dates[1])
        account["parts"], account["noise"], account["trap_noise"] = split.parts()
    except SrjpeError:
        account["unsplit"] = (
            "results that it needs are gone, as they are after `srjpe clean`, or cannot be mixed"
        )
    except Exception as error:  # no forecast should be lost for want of its explanation
        account["unsplit"] = (
            f"the two forecasts were made in ways too different to mix ({type(error).__name__})"
        )
    else:
        with suppress(OSError):
            write_json(file, account)
    return account


def counted_through(results: Results) -> str | None:
    """The end of the last whole week whose catch the forecast uses, if it uses any."""
    if "jpe" not in results or not (dates := _dates(results)):
        return None
    return last_week_counted(_dated(results, dates[-1]).standing())


def latest_change(results: Results) -> Account | None:
    """The move since the last forecast of the same run year; if there is none, since its own date before.

    A forecast as of a later date than this one does not count.
    """
    if "jpe" not in results:
        return None
    if earlier := _makers(results)[:-1]:
        return account_of(earlier[-1], results)
    dates = _dates(results)
    return account_of(results, results, dates[-2]) if len(dates) > 1 else None
