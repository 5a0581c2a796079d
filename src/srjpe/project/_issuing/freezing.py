"""Issues the current forecast, if nothing speaks against it or a reason is given."""

import json
from collections.abc import Iterator
from dataclasses import asdict, replace
from datetime import UTC, datetime
from typing import Any

from srjpe.errors import SrjpeError
from srjpe.models._scope import has_forecast
from srjpe.models.forecast import TOTAL
from srjpe.models.forecast.cautions import REFIT_DUE
from srjpe.models.forecast.production import at_last_date
from srjpe.project._issuing.listing import stamp
from srjpe.project._issuing.software import software
from srjpe.project._issuing.store import Issued, IssuedForecasts
from srjpe.project.export import _EXPLORER, _prepared, _with_banner
from srjpe.project.results import Results
from srjpe.project.run._withdrawn import rests_on_withdrawn
from srjpe.project.run.currency import CURRENT, KEPT, Standing, standings

_WHAT_IS_ISSUED = {"jpe": "The forecast", "report": "Its report"}


def now() -> str:
    """The time, as a record gives it."""
    return datetime.now(UTC).isoformat(timespec="seconds")


def cautions_on(results: Results, topic: str) -> list[str]:
    """The forecast's cautions of one kind."""
    rows = results.load("cautions").itertuples() if "cautions" in results else ()
    return [str(row.message) for row in rows if row.topic == topic]


def _objections(results: Results, found: list[Standing]) -> Iterator[str]:
    by_name, run = {one.name: one for one in found}, results.run
    if withdrawn := rests_on_withdrawn(results).get("jpe"):
        yield withdrawn
    for name, label in _WHAT_IS_ISSUED.items():
        if (one := by_name.get(name)) is None:
            yield f"{label} has not been made."
        elif one.state != CURRENT:
            if not (withdrawn and "withdrawn import" in one.reason):
                yield f"{label} is {'out of date' if one.state == KEPT else one.state}, because {one.reason}."
            break
    latest = results.workspace.store_in_use().latest()
    if run.parameters.get("data_version") and latest and latest.id != run.data_version:
        yield f"It was made from data version {run.data_version}, and {latest.id} is newer."
    failed = [f"{fit['model']} for {fit['key']}" for fit in run.fit_status if not fit["passed"]]
    rows = at_last_date(results.load("jpe"))
    if messages := cautions_on(results, "failed fit"):
        yield from messages
    elif failed or ("passed" in rows and not rows["passed"].all()):
        yield f"It rests on a fit that FAILED its diagnostics{': ' * bool(failed)}{', '.join(failed)}."


def _as_issued(results: Results, found: list[Standing]) -> list[Standing]:
    """An update is meant to keep past years' results as the season's data move, so those are not marked."""
    if cautions_on(results, REFIT_DUE):
        return found
    return [
        replace(one, state=CURRENT, reason="")
        if one.state == KEPT and "setting" not in one.reason and "code" not in one.reason
        else one
        for one in found
    ]


def _figures(results: Results) -> dict[str, Any]:
    rows = at_last_date(results.load("jpe"))
    totals = rows[rows["tributary"] == TOTAL].set_index("location")[["median", "q10", "q90"]]
    when = {"run_year": str(rows["scenario"].iloc[0]), "as_of": str(rows["as_of"].iloc[0])}
    return when | json.loads(totals.to_json(orient="index"))


def issue(results: Results, name: str, by: str, reason: str = "") -> Issued:
    """Freezes a run's forecast under a name. The caller holds the workspace's lock."""
    store, name, reason = IssuedForecasts(results.workspace.root), name.strip(), reason.strip()
    store.check_free(name)
    if not has_forecast(results.load("jpe")):  # loading says why, if it has not been made
        raise SrjpeError("There is no forecast to issue: it needs a usable past season to learn from.")
    found = standings(results)
    if (objections := list(_objections(results, found))) and not reason:
        raise SrjpeError(
            "Nothing was issued:"
            + "".join(f"\n- {objection}" for objection in objections)
            + "\n`srjpe status` says what to run. To issue it as it is, say why with --reason TEXT."
        )
    contents, provenance = _prepared(results, _as_issued(results, found))
    at, figures, versions = now(), _figures(results), software()
    for page in contents.keys() & {"report.html", _EXPLORER}:
        lines = stamp(name, by, at, reason, objections)
        contents[page] = _with_banner(contents[page], lines, alarming=bool(objections))
    facts = {
        "name": name,
        "by": by,
        "at": at,
        "reason": reason,
        "objections": objections,
        "software": versions,
    }
    run = replace(
        results.run, datasets={key: store.keep_result(one) for key, one in results.run.datasets.items()}
    )
    issued = Issued(
        *(name, by, at, reason, objections, figures, versions),
        run=_as_json(asdict(run)),
        files={file: store.keep(file, content) for file, content in contents.items()},
        provenance=_as_json({"issued": facts} | provenance),
    )
    store.add(issued)
    return issued


def _as_json(content: dict[str, Any]) -> dict[str, Any]:
    return dict(json.loads(json.dumps(content, default=str)))
