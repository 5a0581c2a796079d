"""The explorer: one page, with its data and its chart library inside it, for looking at any trap or creek.

Python joins the results into a few flat tables, and the page's scripts only choose rows and draw them.
"""

import base64
import hashlib
import json
from collections.abc import Mapping, Sequence
from importlib.resources import files
from typing import Any

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined
from plotly.offline import get_plotlyjs

from srjpe.data.calendar import Season
from srjpe.data.files import _FORMULA_STARTS
from srjpe.models._scope import Scope, has_forecast
from srjpe.models.forecast.production import at_last_date
from srjpe.reporting._explorer import creeks, traps
from srjpe.reporting.labels import _PROGRAMME, sentence
from srjpe.reporting.palette import BLUE, GREY, ORANGE, VERMILION

TABLES = tuple(dict.fromkeys([*traps.TABLES, *creeks.TABLES]))
"""The results that it shows, by their names in the catalog. It needs only `weekly_catch` and `sites`."""
_SCRIPTS = ("words.js", "stack.js", "traps.js", "creeks.js", "page.js")


def _as_json(content: Mapping[str, Any]) -> str:
    """With no `<`, so that no text can end the element that holds it. A table is its `columns` and `data`."""
    parts = (
        f"{json.dumps(name)}:"
        + (
            value.to_json(orient="split", index=False)
            if isinstance(value, pd.DataFrame)
            else json.dumps(value)
        )
        for name, value in content.items()
    )
    return f"{{{','.join(parts)}}}".replace("<", "\\u003c")


def _script(name: str) -> str:
    return (files(__name__) / name).read_text(encoding="utf-8")


def _within(table: pd.DataFrame, scope: Scope) -> pd.DataFrame:
    """Without the columns for a run or a place that the river does not have."""
    lacking = ("spring_",) * scope.one_run + ("delta_",) * (not scope.delta)
    return table.drop(columns=[name for name in table if str(name).startswith(lacking)])


def _allowed(script: str) -> str:
    """How a content security policy names the one script that may run."""
    return f"'sha256-{base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()}'"


def render_explorer(
    tables: Mapping[str, pd.DataFrame],
    season: Season,
    versions: Mapping[str, str],
    simulated: bool,
    issued: Sequence[creeks.IssuedForecast] = (),
    scope: Scope = _PROGRAMME,
) -> str:
    """The whole page.

    Args:
        tables: Those of `TABLES` that have been made.
        season: The weeks that are modelled.
        versions: The data version that each table rests on.
        simulated: Whether they are of the simulated example.
        issued: The forecasts that have been issued.
        scope: Whether the river has several runs, and a Delta.
    """
    forecast = None
    if "jpe" in tables and not (scope.delta or has_forecast(tables["jpe"])):
        tables = {name: table for name, table in tables.items() if name != "jpe"}
    if "jpe" in tables:
        last = at_last_date(tables["jpe"]).iloc[0]
        forecast = {"run_year": int(last["scenario"]), "as_of": last["as_of"]}
    shown = traps.contents(tables, season, forecast["run_year"] if forecast else None)
    shown |= creeks.contents(tables, issued)
    data = (
        {"forecast": forecast, "versions": dict(versions), "simulated": simulated}
        | {"formula_starts": _FORMULA_STARTS}
        | {"colours": {"main": BLUE, "past": GREY, "other": ORANGE, "mark": VERMILION}}
        | {"run": None if scope.one_run else {"key": "spring", "name": "spring-run"}}
        | {"unrecorded": [] if scope.delta else traps.unrecorded(shown["weeks"])}
        | {name: _within(table, scope) for name, table in shown.items()}
    )
    own = (_script("delta.js") if scope.delta else "const BEYOND = null;\n") + "".join(map(_script, _SCRIPTS))
    scripts = [get_plotlyjs().replace("\r\n", "\n"), f'"use strict";\n{own}']
    environment = Environment(loader=PackageLoader(__name__, "."), autoescape=True, undefined=StrictUndefined)
    return environment.get_template("page.html").render(
        title=sentence(f"{scope.fish.removesuffix('juveniles') or 'juvenile '}explorer"),
        has_report=forecast or not scope.delta,
        facts=data,
        data=_as_json(data),
        scripts=scripts,
        allowed=" ".join(map(_allowed, scripts)),
    )
