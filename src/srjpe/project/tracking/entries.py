"""What is logged for a run and for a fit: parameters, metrics, tags and files."""

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from srjpe.inference._facts import common_facts
from srjpe.inference._program import code_digest, edited_programs, priors_in_force
from srjpe.inference.fit import Fit
from srjpe.inference.loo import verdict
from srjpe.inference.netcdf import as_bytes
from srjpe.inference.views import arviz_groups
from srjpe.project._own_programs import SETTING
from srjpe.project.results import Results
from srjpe.project.run.on_request import on_request_metrics
from srjpe.project.run.records import Run, Stored

DRAWS = "draws.nc"
_MOST_ELEMENTS = 30
_SAMPLE = 200
"""The draws logged of a fit that cannot be approved. There are hundreds, and `data` has them whole."""


@dataclass
class Entry:
    """One MLflow run's values."""

    params: dict[str, Any] = field(default_factory=dict)
    metrics: dict[str, float] = field(default_factory=dict)
    tags: dict[str, Any] = field(default_factory=dict)


def as_key(name: str) -> str:
    """A name that MLflow accepts on every system."""
    return re.sub(r"[^\w.\- ]", "_", name)[:250].rstrip(".")


def as_text(value: Any) -> str:
    """A value as conf would spell it, within MLflow's limit."""
    return (value if isinstance(value, str) else json.dumps(value, default=str, ensure_ascii=False))[:5000]


def _brief(settings: Any) -> Any:
    """A group of settings with a digest for each edited Stan program, whose text would be cut short."""
    if not isinstance(settings, Mapping) or not settings.get(SETTING):
        return settings
    return {**settings, SETTING: {file: code_digest(text) for file, text in settings[SETTING].items()}}


def _priors_apart(settings: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Each prior under its own name, so that MLflow can show which of them differ between runs."""
    if not isinstance(priors := settings.get("priors"), Mapping):
        return {f"{prefix}{name}": value for name, value in settings.items()}
    others = {name: value for name, value in settings.items() if name not in ("priors", "prior_bounds")}
    return _priors_apart(others, prefix) | _priors_apart(priors, f"{prefix}priors.")


def _flat(settings: Mapping[str, Any]) -> dict[str, Any]:
    """`group.name` for each setting of a group. Anything deeper stays whole, but for priors."""
    flat: dict[str, Any] = {}
    for group, value in settings.items():
        nested = isinstance(value, Mapping) and value
        flat |= _priors_apart(_brief(value), f"{group}.") if nested else {group: value}
    return flat


def _added_terms(fit: Fit, names: list[str]) -> dict[str, float]:
    """The median and 95% interval of each parameter that a user added to the Stan program."""
    table = fit.tidy()
    rows = table[table["term"].isin(names)].groupby("term").head(_MOST_ELEMENTS)
    return {
        ".".join(filter(None, [row["term"], str(row["label"]), name])): row[column]
        for row in rows.to_dict("records")
        for name, column in (("median", "estimate"), ("q025", "lower"), ("q975", "upper"))
    }


def _origin(run: Run, made: Run | Stored) -> dict[str, Any]:
    return {
        "data_version": made.data_version,
        "simulated": made.simulated,
        "package_version": run.package_version,
    }


def run_entry(run: Run) -> Entry:
    """What is known of a run when it starts."""
    tags = {"kind": "run", "run_id": run.id, "pipelines": ", ".join(run.pipelines)} | _origin(run, run)
    return Entry(_flat(run.parameters) | {"data_version": run.data_version}, tags=tags)


def results_entry(results: Results) -> Entry:
    """A finished run's input versions, headline forecast and hindcast scores."""
    run = results.run
    raw = {name: stored for name, stored in run.datasets.items() if stored.kind == "raw"}
    entry = Entry({f"input.{name}": stored.version or "default" for name, stored in raw.items()})
    if run.fit_status:
        entry.metrics["unapproved_fits"] = sum(fit["status"] != "approved" for fit in run.fit_status)
    if len(fits := results.fit_table()):
        entry.metrics |= {"fits": len(fits), "failed_fits": int((~fits["passed"]).sum())}
    if "jpe" in results:
        totals = results.load("jpe").query("tributary == 'total' and estimator == 'integrated'")
        for scenario, rows in totals.groupby("scenario"):
            # An average year's dates are MM-DD, and its season starts in autumn.
            last = max(rows["as_of"].astype(str), key=lambda day: (len(day) == 5 and day < "09", day))
            entry.tags[f"jpe.{scenario}.as_of"] = last
            for row in rows[rows["as_of"].astype(str) == last].to_dict("records"):
                for column in ("median", "q10", "q90", "cv"):
                    entry.metrics[f"jpe.{scenario}.{row['location']}.{column}"] = row[column]
    entry.metrics |= on_request_metrics(results)
    if "hindcast_scores" in results:
        for row in results.load("hindcast_scores").to_dict("records"):
            for column in ("crps", "coverage80", "n"):
                entry.metrics[f"hindcast.{row['estimator']}.{row['as_of']}.{column}"] = row[column]
    if "adult_scores" in results:
        for row in results.load("adult_scores").query("tributary == 'all'").to_dict("records"):
            for column in ("rmse_ratio", "coverage80", "n"):
                entry.metrics[f"adults.{row['check']}.{column}"] = row[column]
    return entry


def fit_entry(fit: Fit, dataset: str, stored: Stored, run: Run, score: Mapping[str, Any] | None) -> Entry:
    """A fit's settings, inputs and diagnostics, and its row of the comparison table if it has one."""
    checks = fit.diagnostics
    entry = Entry(
        {f"conf.{group}": _brief(settings) for group, settings in stored.parameters.items()}
        | {f"input.{name}": version or "default" for name, version in stored.input_versions.items()}
        | _priors_apart(fit.settings)
        | {f"priors.{name}": text for name, text in priors_in_force(fit).items()}
        | {"candidate": fit.candidate, "engine": checks.engine},
        {name: getattr(checks, name) for name in ("max_rhat", "min_ess", "divergences", "seconds")},
        {"kind": "fit", "model": fit.model, "key": fit.key, "passed": checks.passed}
        | {"dataset": dataset, "dataset_version": stored.version, "all_draws": stored.path}
        | _origin(run, stored),
    )
    remarks = ["SIMULATED EXAMPLE: these are not real fish"] * stored.simulated + checks.problems
    if program := common_facts(fit).get("program"):
        entry.tags["edited_program"] = program["file"]
        entry.metrics |= _added_terms(fit, program["added"])
        remarks.append(f"Fitted with {program['file']}, which is among the artifacts")
        remarks += [f"It cannot be forecast from, because of {line}" for line in program["ignored"]]
    if score is not None:
        entry.metrics |= {name: score[name] for name in ("elpd_loo", "se", "n")}
        if dataset.endswith("_candidates"):
            entry.metrics |= {
                name: score[name] for name in ("rank", "elpd_diff", "se_diff", "stacking_weight")
            }
            entry.tags |= {"comparison": f"{fit.model}: {fit.key}", "latest": True}
            entry.tags["selected"] = bool(score["selected"])
            entry.tags["verdict"] = "; ".join(filter(None, [verdict(score), fit.settings.get("caveat")]))
            if score["selected"]:
                remarks.append(f"Selected: {score['note'] or 'it has the best score'}")
    if remarks:
        entry.tags["mlflow.note.content"] = ". ".join(remarks) + "."
    return entry


def write_artifacts(fit: Fit, folder: Path, every_draw: bool = True) -> None:
    """A fit's draws, plots and observations."""
    from srjpe.data.files import spreadsheet_safe
    from srjpe.reporting.diagnostics import predictive_svg, priors_svg, trace_svg

    some = slice(None, None, max(fit.size // _SAMPLE, 1))
    logged = fit if every_draw else replace(fit, posterior=fit.posterior.isel(draw=some))
    (folder / DRAWS).write_bytes(_netcdf(logged))
    for program in edited_programs(fit):
        (folder / Path(program["file"]).name).write_text(program["source"], encoding="utf-8")
    (folder / "diagnostics.svg").write_text(trace_svg(fit), encoding="utf-8")
    if check := predictive_svg(fit):
        (folder / "posterior_predictive.svg").write_text(check, encoding="utf-8")
    if every_draw and (priors := priors_svg(fit)):
        (folder / "priors.svg").write_text(priors, encoding="utf-8")
    if fit.observations is not None and "elpd" in fit.observations:
        spreadsheet_safe(fit.observations).to_csv(folder / "loo.csv", index=False, encoding="utf-8")


def _netcdf(fit: Fit) -> bytes:
    """One fit as ArviZ reads it."""
    groups = arviz_groups(fit) | {
        "posterior": fit.posterior.assign_attrs(info=json.dumps(fit.info, default=str))
    }
    return as_bytes(groups)
