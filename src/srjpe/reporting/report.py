"""The HTML report: one file, with no scripts and nothing to fetch."""

import base64
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined

from srjpe.data.calendar import Season
from srjpe.models._scope import Scope, final_location, has_forecast
from srjpe.models.abundance._coverage_notes import coverage_notes
from srjpe.models.abundance._support import BORROWED, POOLED, UNRELIABLE, flagged_seasons, joined
from srjpe.models.forecast import ALL, AVERAGE_YEAR, TOTAL, Conditions
from srjpe.models.forecast.cautions import names_of
from srjpe.models.forecast.production import at_last_date
from srjpe.models.forecast.so_far import is_a_count
from srjpe.models.forecast.stakes import share_words
from srjpe.models.rearing._history import median_broods
from srjpe.reporting import _by_year, _change, _tables, _yearlings, beside, headline, labels
from srjpe.reporting.latest import (
    _from_spawners,
    _tributaries,
    forecast_dates,
    forecast_scenario,
    latest_forecast,
)

MODELS = {
    "pcap": "Capture probability",
    "abundance": "Weekly abundance",
    "plad": "Run from length and date",
    "stock_recruit": "Stock-recruit",
    "inseason": "Run timing",
    "survival": "Survival",
    "travel_time": "Travel time",
    "rearing": "Fry survival",
    "srjpe": "The paper's integrated model",
    "site_pattern": "A trap's usual season",
    "null_stock_recruit": "Stock-recruit without a covariate",
    "pcap_before_season": "Capture probability before the season",
}
_OF_TRIALS = ("trial_precision", "site_effects", "capture_by_flow", "capture_by_length", "capture_by_origin")
_OF_ABUNDANCE = ("site_year", "spring_share", "annual_abundance", "annual_spring", "upper_against_lower")
_BY_SEASON = ("site_years", "annual_abundance", "group_abundance", "group_totals", "origin_abundance")
_OF_HINDCAST = ("hindcast_calibration", "adult_check", "cwt_check", "mainstem_timing")
"""Figures that show single seasons, and that an update does not draw again."""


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
    timing: pd.DataFrame | None = None
    past_years: pd.DataFrame | None = None
    mainstem_arrival: pd.DataFrame | None = None
    mainstem_arrival_weeks: pd.DataFrame | None = None
    mainstem_abundance: pd.DataFrame | None = None
    mainstem_lineage: pd.DataFrame | None = None
    arrival_scores: pd.DataFrame | None = None
    hindcast_patchy_scores: pd.DataFrame | None = None
    hidden_weeks_scores: pd.DataFrame | None = None
    delta_uncertainty: pd.DataFrame | None = None
    cwt_scores: pd.DataFrame | None = None
    delta_history: pd.DataFrame | None = None
    return_rates: pd.DataFrame | None = None
    adult_scores: pd.DataFrame | None = None
    loss_limits: pd.DataFrame | None = None
    annual_abundance: pd.DataFrame | None = None
    forecast_year: pd.DataFrame | None = None
    season: Season = field(default_factory=Season)
    scope: pd.DataFrame | None = None
    dated: bool = False
    """Whether the forecast was asked for as of a date, and so must show nothing that came after."""
    weekly_catch: pd.DataFrame | None = None
    group_abundance: pd.DataFrame | None = None
    group_totals: pd.DataFrame | None = None
    origin_abundance: pd.DataFrame | None = None
    yearling_abundance: pd.DataFrame | None = None
    yearling_creeks: pd.DataFrame | None = None

    @property
    def _river(self) -> Scope:
        return Scope.of(self.scope)


def _known_by_then(contents: Contents) -> Contents:
    """Without the whole seasons, and the scenarios, that came after the forecast's date."""
    scenario = forecast_scenario(contents.jpe)
    year, as_of = int(scenario), forecast_dates(contents.jpe, scenario)[-1]
    earlier: dict[str, Any] = {}
    # Where the forecast stops at the traps, a season that is over is shown among the others.
    ended = not (
        contents._river.delta or contents.dated or _by_year.under_way(contents.weekly_catch, contents.season)
    )
    for name in ("broods", "delta_history", *_BY_SEASON):
        if (table := getattr(contents, name)) is not None and len(table):
            earlier[name] = table[table["run_year"] < year + (ended and name in _BY_SEASON)]
    hidden: list[str] = []
    if _drawn_later(contents):
        hidden += [*_OF_TRIALS, *_OF_ABUNDANCE, *_OF_HINDCAST]
    elif _later_broods(contents).any():
        hidden += _OF_HINDCAST
    figures = {
        name: png for name, png in contents.figures.items() if name.removesuffix("_figure") not in hidden
    }
    if (
        (cases := contents.scenarios) is not None
        and len(cases)
        and at_last_date(cases)["as_of"].max() > as_of
    ):
        earlier["scenarios"] = None
    return replace(contents, figures=figures, **earlier)


def _drawn_later(contents: Contents) -> bool:
    """Whether an update looks back to a year before the one that the last full run drew its figures for."""
    full = contents.forecast_year
    return full is not None and bool(full["run_year"].iloc[0] > int(forecast_scenario(contents.jpe)))


def _later_broods(contents: Contents) -> pd.Series:
    """Which of the broods are after the forecast year, and were learnt from."""
    broods = contents.broods
    return (broods["run_year"] > int(forecast_scenario(contents.jpe))) & (broods["left_out"] == "")


def _records(table: pd.DataFrame | None) -> list[dict[Any, Any]]:
    return [] if table is None else table.to_dict("records")


def _first(rows: list[dict[Any, Any]], **wanted: object) -> dict[Any, Any] | None:
    """The first row with these values."""
    return next((row for row in rows if all(row[column] == value for column, value in wanted.items())), None)


def _places(rows: list[dict[Any, Any]], jpe: pd.DataFrame, **wanted: object) -> dict[str, Any]:
    """The row at the `trap`, and the `final` one: at the Delta, or else the same."""
    places = {"trap": "trap", "final": final_location(jpe)}
    return {name: _first(rows, **wanted, location=place) for name, place in places.items()}


def _summary(contents: Contents, scenario: str | None = None) -> list[dict[str, Any]]:
    """The total and each tributary at the last date: fish at the trap and at the end, and the median date."""
    latest, dates = latest_forecast(contents.jpe, scenario), _records(contents.median_dates)
    scenario, rows = latest["scenario"].iloc[0], _records(latest)
    weights = "preseason" if scenario == AVERAGE_YEAR else "inseason"
    end = final_location(contents.jpe)
    return [
        {
            "tributary": name,
            **_places(rows, contents.jpe, tributary=name),
            "half": _first(
                dates, scenario=scenario, tributary=name, location=end, weights=weights * (name == TOTAL)
            ),
        }
        for name in latest["tributary"].unique()
    ]


def _everything(contents: Contents, scenario: str) -> dict[str, Any] | None:
    """The sum of every tributary, in the form of a row of `_summary`."""
    wanted = {"scenario": scenario, "as_of": forecast_dates(contents.jpe, scenario)[-1], "tributary": ALL}
    sums = _records(contents.jpe[contents.jpe["tributary"] == ALL])
    found = _places(sums, contents.jpe, **wanted, estimator="integrated")
    return {"tributary": ALL, "half": None} | found if found["final"] else None


def _tributary(contents: Contents, scenario: str, name: str, shares: list[dict[Any, Any]]) -> dict[str, Any]:
    """One tributary's evidence and forecasts by date, its cautions, and the years behind them."""
    jpe = contents.jpe[(contents.jpe["scenario"] == scenario) & (contents.jpe["tributary"] == name)]
    dates: list[dict[str, Any]] = []
    rows, every_evidence, so_far = map(_records, (jpe, contents.evidence, contents.season_to_date))
    for as_of in forecast_dates(jpe, scenario):
        evidence = _first(every_evidence, scenario=scenario, tributary=name, as_of=as_of) or {}
        dates.append(
            {kind: _first(rows, as_of=as_of, location="trap", estimator=kind) for kind in labels.ESTIMATORS}
            | {"as_of": as_of, **_places(rows, jpe, as_of=as_of, estimator="integrated")}
            | {"so_far": _first(so_far, tributary=name, as_of=as_of)}
            | {"evidence": evidence, "shares": _first(shares, tributary=name, as_of=as_of)}
            | {"in_season": pd.notna(evidence["share_mean"]) and is_a_count(evidence)}
        )
    broods = contents.broods[contents.broods["tributary"] == name]
    return {
        "dates": dates,
        "cautions": list(contents.cautions.loc[contents.cautions["tributary"] == name, "message"]),
        "index": next(iter(broods["index"].dropna()), None),
        "years_used": int((broods["left_out"] == "").sum()),
        "left_out": _records(broods[broods["left_out"] != ""]),
    }


def _first_screen(contents: Contents) -> dict[str, Any]:
    """The rank among past years, the share that has entered the Delta, and what changed."""
    years = contents.broods if contents.past_years is None else contents.past_years
    ranks = _tables.ranks(contents.jpe, years, contents.broods, contents.delta_history)
    last = contents.provenance.get("earlier_forecasts", {}).get("last")
    account = contents.provenance.get("change")
    changed = (
        _change.sentence(account)
        if account
        else headline.what_changed(contents.jpe, contents.season_to_date, last)
    )
    return {
        "rank": headline.rank_among_years(contents.jpe, years),
        "delta_rank": headline._rank_at_delta(contents.jpe, contents.delta_history),
        "ranked_years": _records(ranks[ranks["location"] == "trap"]),
        "entered": next(iter(_records(_tables.entered_delta(contents.jpe, contents.timing))), None),
        "changed": changed,
        "change_causes": _change.causes(account) if account else [],
        "change_tributaries": _change.tributaries(account) if account else [],
    }


def _doubted(shares: list[dict[Any, Any]]) -> dict[str, list[str]]:
    """The tributaries in the total whose fish so far are flagged at the last date, by the kind of flag."""
    found: dict[str, list[str]] = {}
    for row in shares:
        if row["flag"] and row["as_of"] == shares[-1]["as_of"] and pd.notna(row["share_of_total"]):
            found.setdefault(labels._flag_kinds(row["flag"]), []).append(row["tributary"])
    return found


def _past_totals(history: pd.DataFrame | None) -> list[dict[Any, Any]]:
    """Latest first. A total's note takes in any doubt about a trapped creek in it."""
    rows = _records(history)
    doubts = [row for row in rows if row["headline"] and row["trapped"] and row["note"]]
    totals = []
    for row in (row for row in reversed(rows) if row["tributary"] == TOTAL):
        notes = [
            f"at {own['tributary']}, {own['note']}" for own in doubts if own["run_year"] == row["run_year"]
        ]
        totals.append(row | {"note": joined([row["note"], *notes])})
    return totals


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
    status, groups = (
        _records(contents.fit_status),
        contents.model_comparison.groupby(["model", "key"], sort=False),
    )
    return [
        {"model": model, "key": key, "rows": rows}
        | {"used": _first(status, model=model, key=key), "selected": _first(rows, selected=True)}
        for (model, key), rows in ((names, _records(own)) for names, own in groups)
    ]


def _scenarios(table: pd.DataFrame | None) -> list[dict[str, Any]]:
    cases = []
    for case, rows in () if table is None else table.groupby("case", sort=False):
        totals = _records(latest_forecast(rows).query("tributary == @TOTAL"))
        cases.append({"case": case} | _places(totals, rows))
    return cases


def _chance(chance: float) -> str:
    """To the nearest percent, and never 0% or 100%, which no number of draws can show."""
    if pd.isna(chance):
        return "No forecast"
    return "<1%" if chance < 0.01 else ">99%" if chance > 0.99 else f"{chance:.0%}"


def _environment(sites: pd.DataFrame) -> Environment:
    environment = Environment(
        loader=PackageLoader("srjpe.reporting", "."), autoescape=True, undefined=StrictUndefined
    )
    environment.filters |= {
        "fish": labels.rounded,
        "percent": labels.percent,
        "share": labels.whole_percent,
        "part": share_words,
        "chance": _chance,
        "day": labels.day_name,
        "sentence": labels.sentence,
        "spawners": labels.spawner_name,
        "tributary": lambda name: "All tributaries" if name == ALL else labels.tributary_name(name),
        "kinds": labels._flag_kinds,
        "place": lambda name: name.rpartition(" at ")[2],
        "names": names_of,
        "site": lambda site: labels.site_name(sites, site),
        "model": lambda model: MODELS.get(model, model),
        "estimator": lambda name: labels.ESTIMATORS.get(name, name),
        "number": lambda value, digits: labels.MISSING if pd.isna(value) else f"{value:,.{digits}f}",
        "base64": lambda image: base64.b64encode(image).decode(),
    }
    environment.tests["known"] = pd.notna
    return environment


def _forecast(contents: Contents) -> dict[str, Any]:
    """What the sections on the forecast show."""
    summary, scope = _summary(contents), contents._river
    shares = _records(
        _tables.creek_dates(contents.jpe, contents.evidence, contents.season_to_date, contents.season)
    )
    scenario, fish = summary[0]["final"]["scenario"], labels.sentence(contents._river.fish)
    where = labels._where("delta" if scope.delta else "trap", _tributaries(contents.jpe))
    mainstem = contents.mainstem_arrival, contents.mainstem_arrival_weeks
    if scope.delta:
        heading = f"{fish if scope.one_run else 'Spring-run Chinook juveniles'} reaching the Delta"
    else:
        heading = f"{fish} {where}" + _on(
            contents.sites[contents.sites["tributary"].isin(contents.jpe["tributary"])]
        )
    return _first_screen(contents) | {
        "title": f"{fish.removesuffix('s')} forecast, {scenario}",
        "heading": f"{heading}, run year {scenario}",
        "where": where,
        "several": scope.delta or len(summary) > 2,
        "from_spawners": _from_spawners(contents.jpe, contents.evidence),
        "conditions": _conditions(contents.conditions),
        "run_year": scenario,
        "summary": summary,
        "average": _summary(contents, AVERAGE_YEAR),
        "tributaries": {
            row["tributary"]: _tributary(contents, scenario, row["tributary"], shares) for row in summary[1:]
        },
        "drawn_later": _drawn_later(contents),
        "latest": {row["tributary"]: row for row in shares},
        "doubted": _doubted(shares),
        "everything": _everything(contents, scenario),
        "all_on_average": _everything(contents, AVERAGE_YEAR),
        "mainstem": beside.mainstem_facts(
            scenario, *mainstem, contents.mainstem_abundance, contents.mainstem_lineage
        ),
        "arrival_scores": _records(contents.arrival_scores),
        "patchy": _records(contents.hindcast_patchy_scores),
        "hidden_weeks": _records(contents.hidden_weeks_scores),
        "doubts": _records(contents.delta_uncertainty),
        "tag_scores": _records(contents.cwt_scores),
        "adult_scores": _records(contents.adult_scores),
        "past_totals": _past_totals(contents.delta_history),
        "usual_returns": _records(median_broods(contents.return_rates).reset_index()) if scope.delta else [],
        "yearlings": _yearlings.yearling_facts(
            contents.yearling_abundance,
            contents.yearling_creeks,
            int(scenario),
            forecast_dates(contents.jpe, scenario)[-1] if contents.dated else None,
        ),
        "loss_limits": _records(contents.loss_limits),
        "hatchery": _records(contents.hatchery),
        "cautions": _records(contents.cautions),
        "approvals": _records(contents.fit_status),
        "comparisons": _comparisons(contents),
        "hindcast": _records(contents.hindcast_scores),
        "scenarios": _scenarios(contents.scenarios),
    }


def _on(sites: pd.DataFrame) -> str:
    """` on Stony Creek`, if the sites are all on one stream."""
    streams = sites["tributary"].unique()
    return f" on {labels.tributary_name(streams[0])}" if len(streams) == 1 else ""


def _no_forecast(contents: Contents) -> dict[str, Any]:
    """What stands in for `_forecast` in a report of abundance alone."""
    title = f"Abundance of {contents._river.fish}{_on(contents.sites)}"
    facts = {"title": title, "heading": title, "tried": len(contents.jpe) > 0, "several": False}
    return facts | {"cautions": _records(contents.cautions), "summary": [], "comparisons": []}


def render_report(contents: Contents) -> str:
    """The whole report, as a page. For a river that has no forecast, it is a report of abundance."""
    if contents._river.delta or (len(contents.jpe) and has_forecast(contents.jpe)):
        later = contents.broods[_later_broods(contents)]["tributary"].value_counts().to_dict()
        contents = _known_by_then(contents)
        forecast = _forecast(contents) | {"later_broods": later}
    else:
        forecast = _no_forecast(contents)
    annual = pd.DataFrame() if contents.annual_abundance is None else contents.annual_abundance
    unfinished = _by_year.under_way(contents.weekly_catch, contents.season)
    groups = contents.group_abundance, contents.group_totals, contents.origin_abundance
    return (
        _environment(contents.sites)
        .get_template("report.html")
        .render(
            forecast,
            provenance=contents.provenance,
            method=contents.method,
            scope=contents._river,
            traps=len(contents.sites),
            figures=contents.figures,
            season_dates=_by_year.season_dates(contents.season),
            years=[]
            if contents._river.delta
            else _by_year.years(contents.site_years, annual, unfinished, contents.group_totals),
            closed=_by_year.closed(annual),
            parts=_by_year.parts(*groups, unfinished),
            coverage=[note.replace("`", "") for note in coverage_notes(contents.site_years, annual)],
            out_of_date=contents.provenance.get("out_of_date", {}),
            diagnostics=_diagnostics(contents.fit_diagnostics),
            failed=_records(contents.fit_diagnostics.query("not passed")),
            unreliable=flagged_seasons(annual, UNRELIABLE),
            pooled={site: (years, why) for site, years, why in flagged_seasons(annual, POOLED)},
            borrowed=flagged_seasons(annual, BORROWED),
            skipped=_records(contents.site_years[contents.site_years["reason"] != ""]),
        )
    )
