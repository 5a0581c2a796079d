"""The HTML report: one file, with no scripts and nothing to fetch."""

import base64
from collections.abc import Mapping
from dataclasses import dataclass, field
from importlib.resources import files
from typing import Any

import pandas as pd
from jinja2 import Environment, StrictUndefined
from scipy.special import expit

from srjpe.models.forecast import AVERAGE_YEAR, TOTAL, Conditions
from srjpe.reporting import labels
from srjpe.reporting.latest import forecast_dates, latest_forecast

TOPICS = {
    "failed fit": "Fits FAILED their diagnostics",
    "refit due": "The historical fits are out of date",
    "fallback": "Fallbacks and gaps",
    "excluded year": "This year is listed for exclusion",
    "at cap": "Estimates at their cap may be low",
    "implausible": "Implausible productivity",
    "unapproved": "Approval",
    "survival": "Extrapolation",
}
MODELS = {
    "pcap": "Capture probability",
    "abundance": "Weekly abundance",
    "plad": "Run from length and date",
    "stock_recruit": "Stock-recruit",
    "inseason": "Run timing",
    "survival": "Survival",
    "travel_time": "Travel time",
    "srjpe": "Integrated forecast",
    "null_stock_recruit": "Stock-recruit without a covariate",
    "pcap_before_season": "Capture probability before the season",
}


@dataclass(frozen=True)
class Contents:
    """What the report shows. The tables are the catalog's datasets of the same names."""

    provenance: Mapping[str, Any]
    method: str
    conditions: Conditions
    sites: pd.DataFrame
    jpe: pd.DataFrame
    evidence: pd.DataFrame
    season_to_date: pd.DataFrame
    median_dates: pd.DataFrame
    hatchery: pd.DataFrame
    cautions: pd.DataFrame
    broods: pd.DataFrame
    site_years: pd.DataFrame
    fit_status: pd.DataFrame
    fit_diagnostics: pd.DataFrame
    model_comparison: pd.DataFrame
    figures: Mapping[str, bytes] = field(default_factory=dict)
    """PNG files by catalog name. One that is absent or empty is left out."""
    hindcast_scores: pd.DataFrame | None = None
    scenarios: pd.DataFrame | None = None


def _records(table: pd.DataFrame) -> list[dict[Any, Any]]:
    return table.to_dict("records")


def _first(table: pd.DataFrame, **wanted: object) -> dict[Any, Any] | None:
    """The first row with these values."""
    for column, value in wanted.items():
        table = table[table[column] == value]
    return _records(table.head(1))[0] if len(table) else None


def _summary(contents: Contents, scenario: str | None = None) -> list[dict[str, Any]]:
    """The total and each tributary at the last date: fish at the trap and the Delta, and the median date."""
    latest, dates = latest_forecast(contents.jpe, scenario), contents.median_dates
    scenario = latest["scenario"].iloc[0]
    weights = "preseason" if scenario == AVERAGE_YEAR else "inseason"
    return [
        {
            "tributary": name,
            "trap": _first(latest, tributary=name, location="trap"),
            "delta": _first(latest, tributary=name, location="delta"),
            "half": _first(
                dates, scenario=scenario, tributary=name, location="delta", weights=weights * (name == TOTAL)
            ),
        }
        for name in latest["tributary"].unique()
    ]


def _tributary(contents: Contents, scenario: str, name: str) -> dict[str, Any]:
    """One tributary's evidence and forecasts by date, its cautions, and the years behind them."""
    jpe = contents.jpe[(contents.jpe["scenario"] == scenario) & (contents.jpe["tributary"] == name)]
    dates: list[dict[str, Any]] = []
    for as_of in forecast_dates(jpe, scenario):
        evidence = _first(contents.evidence, scenario=scenario, tributary=name, as_of=as_of) or {}
        dates.append(
            {kind: _first(jpe, as_of=as_of, location="trap", estimator=kind) for kind in labels.ESTIMATORS}
            | {"as_of": as_of, "delta": _first(jpe, as_of=as_of, location="delta", estimator="integrated")}
            | {"so_far": _first(contents.season_to_date, tributary=name, as_of=as_of)}
            | {"evidence": evidence, "share": expit(evidence["share_mean"])}
        )
    broods = contents.broods[contents.broods["tributary"] == name]
    return {
        "dates": dates,
        "cautions": list(contents.cautions.loc[contents.cautions["tributary"] == name, "message"]),
        "index": next(iter(broods["index"].dropna()), None),
        "years_used": int((broods["left_out"] == "").sum()),
        "left_out": _records(broods[broods["left_out"] != ""]),
    }


def _cautions(cautions: pd.DataFrame) -> list[dict[str, Any]]:
    """By topic: its one general message if it has one, and the others with the tributaries they concern."""
    topics = []
    for topic, rows in cautions.groupby("topic", sort=False):
        general = rows["tributary"] == ""
        lead = general & (general.sum() == 1)
        topics.append(
            {
                "title": TOPICS.get(topic, labels.sentence(topic)),
                "grave": topic in ("failed fit", "refit due"),
                "lead": "".join(rows.loc[lead, "message"]),
                "tributaries": list(rows.loc[~general, "tributary"].unique()),
                "rows": _records(rows[~lead]),
            }
        )
    return topics


def _conditions(conditions: Conditions) -> list[str]:
    stated = [f"year type {conditions.year_type}"] if conditions.year_type else []
    stated += [f"{route} peak flow {cfs:,.0f} cfs" for route, cfs in conditions.peak_cfs.items()]
    return stated + [f"{name} {value}" for name, value in conditions.covariates.items()]


def _diagnostics(fits: pd.DataFrame) -> list[dict[Any, Any]]:
    table = fits.groupby("model", sort=False).agg(
        fits=("passed", "size"),
        passed=("passed", "sum"),
        max_rhat=("max_rhat", "max"),
        min_ess=("min_ess", "min"),
        divergences=("divergences", "sum"),
    )
    return _records(table.reset_index())


def _comparisons(contents: Contents) -> list[dict[str, Any]]:
    """The scored candidates of each model and key, with the one that the forecast uses."""
    return [
        {"model": model, "key": key, "rows": _records(rows)}
        | {"used": _first(contents.fit_status, model=model, key=key), "selected": _first(rows, selected=True)}
        for (model, key), rows in contents.model_comparison.groupby(["model", "key"], sort=False)
    ]


def _scenarios(table: pd.DataFrame | None) -> list[dict[str, Any]]:
    cases = []
    for case, rows in () if table is None else table.groupby("case", sort=False):
        totals = latest_forecast(rows).query("tributary == @TOTAL")
        cases.append({"case": case} | {place: _first(totals, location=place) for place in ("trap", "delta")})
    return cases


def _environment(sites: pd.DataFrame) -> Environment:
    environment = Environment(autoescape=True, undefined=StrictUndefined)
    environment.filters |= {
        "fish": labels.rounded,
        "percent": labels.percent,
        "day": labels.day_name,
        "sentence": labels.sentence,
        "spawners": labels.spawner_name,
        "tributary": lambda name: "Total" if name == TOTAL else labels.tributary_name(name),
        "site": lambda site: labels.site_name(sites, site),
        "model": lambda model: MODELS.get(model, model),
        "estimator": lambda name: labels.ESTIMATORS.get(name, name),
        "number": lambda value, digits: labels.MISSING if pd.isna(value) else f"{value:,.{digits}f}",
        "base64": lambda image: base64.b64encode(image).decode(),
    }
    environment.tests["known"] = pd.notna
    return environment


def render_report(contents: Contents) -> str:
    """The whole report, as a page."""
    summary = _summary(contents)
    scenario, hindcast = summary[0]["delta"]["scenario"], contents.hindcast_scores
    template = files("srjpe.reporting").joinpath("report.html").read_text(encoding="utf-8")
    return (
        _environment(contents.sites)
        .from_string(template)
        .render(
            provenance=contents.provenance,
            method=contents.method,
            conditions=_conditions(contents.conditions),
            average_flows=not (contents.conditions.year_type or contents.conditions.peak_cfs),
            figures=contents.figures,
            run_year=scenario,
            summary=summary,
            average=_summary(contents, AVERAGE_YEAR),
            tributaries={
                row["tributary"]: _tributary(contents, scenario, row["tributary"]) for row in summary[1:]
            },
            hatchery=_records(contents.hatchery),
            cautions=_cautions(contents.cautions),
            diagnostics=_diagnostics(contents.fit_diagnostics),
            failed=_records(contents.fit_diagnostics.query("not passed")),
            approvals=_records(contents.fit_status),
            comparisons=_comparisons(contents),
            skipped=_records(contents.site_years[contents.site_years["reason"] != ""]),
            hindcast=[] if hindcast is None else _records(hindcast),
            scenarios=_scenarios(contents.scenarios),
        )
    )
