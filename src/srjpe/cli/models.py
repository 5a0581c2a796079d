"""Commands for modellers: compare fits, approve them, and trace a result."""

import getpass
import json
import math
from typing import TYPE_CHECKING

import click

from srjpe.errors import SrjpeError

if TYPE_CHECKING:
    import pandas as pd

    from srjpe.project.run.records import Stored

_earlier_run = click.option("--run", "run_id", metavar="ID", help="Use an earlier run instead of the last.")


def _cell(value: object, decimals: int) -> str:
    if isinstance(value, float):
        return "-" if math.isnan(value) else f"{value:.{decimals}f}"
    return str(value)


def _print(table: "pd.DataFrame") -> None:
    """Prints text to the left and numbers to the right."""
    columns = []
    for name, values in table.items():
        cells = [str(name), *(_cell(value, 2 if name == "stacking_weight" else 1) for value in values)]
        align = str.rjust if values.dtype.kind in "if" else str.ljust
        columns.append([align(cell, max(map(len, cells))) for cell in cells])
    for row in zip(*columns, strict=True):
        click.echo(("  " + "  ".join(row)).rstrip())


@click.command()
@click.argument("model", required=False)
@click.argument("key", required=False)
@_earlier_run
def compare(model: str | None, key: str | None, run_id: str | None) -> None:
    """Rank candidate models by cross-validation.

    MODEL (such as stock_recruit) and KEY (such as "butte creek") narrow the table. A candidate's
    stacking_weight is its share of the weighted average of candidates that predicts best.
    """
    from srjpe.project.results import Results
    from srjpe.project.run.summary import standing
    from srjpe.project.tracking._serving import served_ports
    from srjpe.project.tracking.views import comparison_link

    results = Results(run=run_id)
    table = results.comparison()
    if table.empty:
        raise SrjpeError("No fit has been cross-validated yet. Use `srjpe run --pipelines compare`.")
    for column, wanted in (("model", model), ("key", key)):
        if wanted is not None:
            if wanted not in set(table[column]):
                known = ", ".join(sorted(set(table[column])))
                raise SrjpeError(f"No fit with the {column} {wanted!r} is scored. Choose from: {known}.")
            table = table[table[column] == wanted]
    used = {(fit["model"], fit["key"]): fit["candidate"] for fit in results.run.fit_status}
    experiment = results.run.parameters["tracking"]["experiment"]
    ports = served_ports(results.workspace.root)
    for (name, subject), rows in table.groupby(["model", "key"]):
        click.echo(f"{name}: {subject} ({rows['n'].max()} observations)")
        shown = rows[["rank", "covariate", "elpd_loo", "se", "elpd_diff", "se_diff", "stacking_weight"]]
        remarks = [
            ": ".join(filter(None, ["SELECTED" * (chosen and len(rows) > 1), note]))
            for chosen, note in zip(rows["selected"], rows["note"], strict=True)
        ]
        _print(shown.rename(columns={"covariate": "candidate"}).assign(note=remarks))
        if len(rows) > 1 and used.get((name, subject)):
            click.echo(f"  The forecast uses {used[name, subject]}.")
        if len(rows) > 1 and (
            f"{name}_candidates" in results or any("your pipeline" in one for one in remarks)
        ):
            click.echo(f'  In MLflow: srjpe mlflow {name} "{subject}"')
            if link := comparison_link(results.workspace.root, experiment, f"{name}: {subject}", *ports[:1]):
                click.echo(f"  or, {'since it is running' if ports else 'while that runs'}: {link}")
        click.echo()
    if not any(name.endswith("_candidates") for name in results.run.datasets):
        click.echo("These are the forecast's own fits. `srjpe run --pipelines compare` adds their rivals.")
    for line in standing(results):
        click.echo(line)


def _who(by: str | None) -> str:
    try:
        name = getpass.getuser() if by is None else by.strip()
    except (OSError, KeyError):
        name = ""
    if not name:
        raise SrjpeError("Say who is deciding, with --by NAME.")
    return name


@click.command()
@click.argument("model")
@click.argument("key", required=False)
@click.option("--candidate", metavar="NAME", help="A candidate from `srjpe compare`, not the newest fit.")
@click.option("--version", type=int, metavar="N", help="A version in the MLflow model registry.")
@_earlier_run
@click.option("--by", metavar="NAME", help="Who approves. By default, your login name.")
@click.option("--note", default="", help="Why.")
@click.option("--despite-diagnostics", is_flag=True, help="Approve one fit that failed. Needs --note.")
@click.option("--withdraw", is_flag=True, help="Withdraw the approval instead.")
def approve(
    model: str,
    key: str | None,
    candidate: str | None,
    version: int | None,
    run_id: str | None,
    by: str | None,
    note: str,
    despite_diagnostics: bool,
    withdraw: bool,
) -> None:
    """Approve fits for use in forecasts.

    MODEL is one that `srjpe approvals` lists, such as stock_recruit, or all. Without a KEY (such as
    "butte creek"), the model's fit for every key is approved. `all` names each model that it leaves out.
    """
    from srjpe.project.approval import approving
    from srjpe.project.approval._skipping import out_of_date
    from srjpe.project.approval.approvals import MODELS
    from srjpe.project.results import Results
    from srjpe.project.run._mending import Mending
    from srjpe.project.workspace import Workspace

    if model not in (*MODELS, "all"):
        raise click.UsageError(f"MODEL must be all, or one of: {', '.join(MODELS)}.")
    if (candidate is not None) + (version is not None) + withdraw > 1:
        raise click.UsageError("Give only one of --candidate, --version and --withdraw.")
    if model == "all" and (key, candidate, version) != (None, None, None):
        raise click.UsageError("`all` takes no KEY, --candidate or --version.")
    if version is not None and key is None:
        raise click.UsageError("--version needs a KEY, since each key has versions of its own.")
    workspace = Workspace.find()
    with workspace.lock():
        results = Results(run=run_id)
        remarks: list[str] = []
        if withdraw:
            models = list(MODELS) if model == "all" else [model]
            decisions = approving.withdraw(results, models, key, _who(by), note)
        else:
            if version is not None and key is not None:
                choices = [approving.choose_version(results, model, key, version)]
            elif model == "all":
                choices, remarks = approving._choose_current(results, as_they_were=run_id is not None)
            else:
                choices = approving.choose(results, model, key, candidate)
            stale = out_of_date(results) if run_id is None and version is None else {}
            remarks += [
                f"Warning: {name} is approved, but it is out of date, because {stale[dataset]}."
                for name, dataset in {choice.model: choice.dataset for choice in choices}.items()
                if dataset in stale
            ]
            decisions = approving.approve(results, choices, _who(by), note, despite_diagnostics)
            remarks += approving._warnings(results, choices)
        for made in decisions:
            click.echo(
                f"{'Withdrawn' if withdraw else 'Approved'} by {made.by}: {made.model}, {made.key}"
                + f" [{made.candidate}]" * bool(made.candidate)
                + f", from {made.origin}" * bool(made.origin)
                + " (SIMULATED)" * made.simulated
            )
        for line in remarks:
            click.echo(line)
        settings = workspace.parameters()
        if settings["tracking"]["enabled"]:
            try:
                approving.publish(results)
            except SrjpeError as error:
                raise SrjpeError(
                    f"That is recorded, but the model registry does not show it yet. {error}"
                ) from error
    if not withdraw and not settings["use_approved"]:
        click.echo("Forecasts use the newest fits until you set `use_approved: true`.")
    for line in Mending(workspace).lines() or ["`srjpe run` brings the forecast and its report up to date."]:
        click.echo(line)


@click.command()
@click.option("--history", is_flag=True, help="List every approval and withdrawal.")
def approvals(history: bool) -> None:
    """List the approved fits, and the status of those in the latest forecast."""
    from dataclasses import asdict

    import pandas as pd

    from srjpe.project.approval.approvals import Approvals, fit_status
    from srjpe.project.results import Results
    from srjpe.project.run._mending import Mending

    results = Results()
    root, run = results.workspace.root, results.run
    record = Approvals(root)
    decisions = record.history() if history else list(record.in_force(run.simulated).values())
    if decisions:
        click.echo("Decisions:" if history else f"Approved{' (SIMULATED)' * run.simulated}:")
        columns = ["model", "key", "candidate", "by", "at", "passed", "data_version"]
        table = pd.DataFrame(map(asdict, decisions))
        columns += ["withdrawn", "simulated"] * history + ["origin"] * any(table["origin"])
        _print(table[[*columns, "note"]])
    else:
        click.echo("No fit is approved. `srjpe approve` approves one.")
    if not history and len(status := fit_status(root, run.datasets)):
        click.echo(f"\nIn use in run {run.id}{' (SIMULATED)' * run.simulated}:")
        _print(status if any(status["origin"]) else status.drop(columns="origin"))
    if withdrawn := Mending(results.workspace).lines():
        click.echo("\n".join(["", *withdrawn]))


@click.command()
@click.argument("result", default="jpe")
@_earlier_run
@click.option("--runs", is_flag=True, help="List the runs. A result's version is the id of its run.")
def lineage(result: str, run_id: str | None, runs: bool) -> None:
    """Show the inputs, parameters and fits behind a result.

    RESULT is a name in the catalog; by default the forecast, jpe.
    """
    import pandas as pd

    from srjpe.project.approval.approvals import MODELS
    from srjpe.project.results import Results
    from srjpe.project.run.lineage import Lineage
    from srjpe.project.run.records import RunLog

    results = Results(run=run_id)
    root, run = results.workspace.root, results.run
    if runs:
        log = RunLog(root)
        rows = [
            (past.id, ", ".join(past.pipelines), past.data_version, past.simulated, len(past.seconds))
            for past in map(log.get, log.ids())
        ]
        _print(pd.DataFrame(rows, columns=["run", "pipelines", "data_version", "simulated", "steps_run"]))
        return
    if result not in results:
        made = ", ".join(name for name, stored in run.datasets.items() if stored.kind != "raw")
        raise SrjpeError(f"Run {run.id} has no up-to-date {result!r}. Name one of: {made}.")
    sources = Lineage(root, run).sources(result, run.datasets[result])
    click.echo(f"{result} in run {run.id}, srjpe {run.package_version}{', SIMULATED' * run.simulated}")
    click.echo("\nImported tables:")
    raw = [(name, it.version or "default", it.digest[:12]) for name, it in sources if it.kind == "raw"]
    _print(pd.DataFrame(sorted(raw), columns=["table", "version", "sha256"]))
    click.echo("\nSteps:")
    steps = [(name, stored) for name, stored in sources if stored.kind != "raw"]
    table = [(name, it.version, "srjpe approve" if it.approvals else it.node) for name, it in steps]
    _print(pd.DataFrame(table, columns=["result", "version", "made_by"]))
    if fits := [fit for fit in run.fit_status if MODELS[fit["model"]] in dict(steps)]:
        click.echo("\nFits, with their status at the time:")
        _print(pd.DataFrame(fits))
    _print_parameters(steps)


def _print_parameters(steps: list[tuple[str, "Stored"]]) -> None:
    """Each value once. Steps from different runs can have had different values, so those say whose it is."""
    readers: dict[str, dict[str, list[str]]] = {}
    for name, stored in steps:
        for group, value in stored.parameters.items():
            readers.setdefault(group, {}).setdefault(json.dumps(value, ensure_ascii=False), []).append(name)
    click.echo("\nParameters:")
    for group, values in sorted(readers.items()):
        for value, names in values.items():
            whose = f" (for {', '.join(names)})" if len(values) > 1 else ""
            click.echo(f"  {group}{whose}: {value}")
