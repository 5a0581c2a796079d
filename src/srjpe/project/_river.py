"""What the export and the figures do for a river that lacks run assignment, a Delta or a forecast."""

import io
from collections.abc import Container, Mapping
from typing import Any

import pandas as pd

from srjpe.data.conforming import default_table
from srjpe.models._scope import Scope
from srjpe.models.weekly import WeeklySettings
from srjpe.project.config import packaged, resolve
from srjpe.project.results import Results

_OF_ABUNDANCE = (
    "annual_abundance",
    "weekly_abundance",
    "site_years",
    "weekly_catch",
    "weekly_trials",
    "sites",
)
_OF_GROUPS = ("group_abundance", "group_totals", "origin_abundance")
_OF_A_RESULT = ("version", "digest", "data_version")


def scope_of(results: Results) -> Scope:
    """The results' own. Where a run stopped short of judging it, it is judged from the sites."""
    if "scope" in results or "jpe" in results or results.run.simulated or "sites" not in results:
        # An update of an earlier release's results has an empty stand-in for it, which no node made.
        made = "scope" in results and results.run.datasets["scope"].node
        return Scope.of(results.load("scope") if made else None)
    sites = results.load("sites")
    ours = sites["tributary"].isin(default_table("sites")["tributary"]) | sites["genetics_location"].notna()
    if ours.any():
        return Scope()
    species = WeeklySettings(
        species=results.run.parameters.get("weekly", {}).get("species", ())
    ).counted_species
    return Scope(one_run=True, delta=False, run="", species=species)


def abundance_report(results: Results) -> tuple[dict[str, bytes], list[str]]:
    """The files of a report of abundance alone, and the results that they show.

    There are none if the run wrote a report, or if the river is one whose forecast needs the Delta.
    """
    scope, run = scope_of(results), results.run
    if "report" in results or scope.delta or not all(name in results for name in _OF_ABUNDANCE):
        return {}, []
    from srjpe.models.forecast import Conditions
    from srjpe.pipelines.reporting import nodes
    from srjpe.reporting.report import Contents, render_report

    tables = {name: results.load(name) for name in (*_OF_ABUNDANCE, *_OF_GROUPS) if name in results}
    weekly, trials, none = tables.pop("weekly_abundance"), tables.pop("weekly_trials"), pd.DataFrame()
    drawn = nodes.draw_abundance(
        *(weekly, tables["annual_abundance"], none, none, tables["weekly_catch"], trials, tables["sites"]),
        season=results.run.season,
        scope=Scope(True, False, scope.run if scope.one_run else "", scope.species).table(),
    )
    if "pcap_fits" in results:
        drawn |= nodes.draw_capture_probability(results.load("pcap_fits"), trials, tables["sites"])
    images = {name: _png(figure) for name, figure in drawn.items() if figure}
    facts = ("data_version", "simulated", "data_warnings", "package_version")
    of_forecast = (
        "jpe evidence season_to_date median_dates hatchery cautions broods fit_status model_comparison"
    )
    contents = Contents(
        provenance={name: getattr(run, name) for name in facts},
        method=run.parameters["method"],
        conditions=Conditions(),
        fit_diagnostics=results.fit_table(),
        figures={f"{name}_figure": image for name, image in images.items()},
        season=results.run.season,
        scope=scope.table(),
        **dict.fromkeys(of_forecast.split(), none),
        **tables,
    )
    files = {f"figures/{name}.png": image for name, image in images.items()}
    return files | {"report.html": render_report(contents).encode()}, [*_OF_ABUNDANCE, *tables]


def _png(figure: Any) -> bytes:
    figure.savefig(image := io.BytesIO(), format="png", dpi=110)
    return image.getvalue()


def _changed(settings: Mapping[str, Any], defaults: Mapping[str, Any]) -> dict[str, Any]:
    changed = {}
    for name, value in settings.items():
        if isinstance(value, Mapping) and isinstance(defaults.get(name), Mapping):
            if inner := _changed(value, defaults[name]):
                changed[name] = inner
        elif name not in defaults or value != defaults[name]:
            changed[name] = value
    return changed


def short_record(record: Mapping[str, Any], shown: Container[str]) -> dict[str, Any]:
    """A run's record, less the steps and the default settings that are there for another river.

    It lists the results that are `shown`. The whole record stays in the workspace, under the same `id`.
    """
    parameters = record["parameters"]
    exported = {
        name: {key: stored[key] for key in _OF_A_RESULT}
        for name, stored in record["datasets"].items()
        if name in shown
    }
    kept = ("id", "pipelines", "package_version", "data_version", "simulated", "data_warnings", "fit_status")
    return {name: record[name] for name in kept} | {
        "parameters": {name: parameters[name] for name in ("method", "seed", "season")}
        | _changed(parameters, resolve(packaged("parameters"))),
        "datasets": exported,
    }
