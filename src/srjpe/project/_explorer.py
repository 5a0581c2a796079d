"""Gathers what the explorer shows. It is written at export, since forecasts are issued after their runs."""

from collections.abc import Iterator

from srjpe.errors import SrjpeError
from srjpe.project._issuing.listing import history, standing
from srjpe.project._issuing.store import IssuedForecasts
from srjpe.project._river import scope_of
from srjpe.project.results import Results
from srjpe.reporting._explorer import TABLES, render_explorer
from srjpe.reporting._explorer.creeks import IssuedForecast


def _issued(results: Results) -> Iterator[IssuedForecast]:
    """The workspace's issued forecasts of the same kind of data, real or simulated. Damage is reported."""
    store = IssuedForecasts(results.workspace.root)
    forecasts, faults = store.all()
    for one in forecasts:
        if one.run["simulated"] == results.run.simulated:
            try:
                jpe, remarks = store.results(one).load("jpe"), history(store, one)
            except SrjpeError:
                jpe, remarks = None, ["Its figures are missing or were changed. Restore them from a backup."]
            yield IssuedForecast(one.name, standing(store, one), remarks, jpe)
    for number, _ in enumerate(faults, 1):
        yield IssuedForecast(f"Unreadable record {number}", "unknown", ["`srjpe forecasts` says why."], None)


def explorer(results: Results, names: list[str]) -> bytes:
    """The page, from the results with these `names`."""
    run, scope = results.run, scope_of(results)
    tables = {name: results.load(name) for name in names}
    if scope.one_run or not scope.delta:
        tables = {name: table for name, table in tables.items() if len(table) or name == "weekly_catch"}
    return render_explorer(
        tables,
        results.run.season,
        {name: run.datasets[name].data_version for name in tables},
        run.simulated,
        list(_issued(results)),
        scope,
    ).encode()


def shown(results: Results) -> list[str]:
    """The results that it can show. None, if it lacks those that it needs."""
    names = [name for name in TABLES if name in results]
    return names if {"weekly_catch", "sites"} <= {*names} else []
