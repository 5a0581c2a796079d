"""Shows each issued forecast in MLflow, as a run of its own. That only mirrors the workspace's record."""

from datetime import datetime
from pathlib import Path

from mlflow import MlflowClient

from srjpe.project._issuing.listing import status
from srjpe.project._issuing.store import IssuedForecasts
from srjpe.project.export import _to_folder
from srjpe.project.tracking import entries
from srjpe.project.tracking.entries import Entry
from srjpe.project.tracking.logbook import Logbook, _texts


def mirror_issued(root: Path, client: MlflowClient) -> None:
    """Logs the forecasts that the store lacks, and brings every one's review up to date."""
    store, logbook = IssuedForecasts(root), Logbook(root, client)
    for issued in store.all()[0]:
        results, key = store.results(issued), store.key(issued)
        run = results.run
        experiment = logbook._experiment(run.parameters.get("tracking", {}).get("experiment", "srjpe"))
        when = int(1000 * datetime.fromisoformat(issued.at).timestamp())
        if found := client.search_runs([experiment], f"tags.issued_key = '{key}'"):
            info = found[0].info
        else:
            title = f"issued {issued.name}" + " (simulated)" * run.simulated
            info = client.create_run(
                experiment, when, _texts({"kind": "issued", "issued_key": key}), title
            ).info
        if info.status != "FINISHED":
            tags = {
                "issued": issued.name,
                "issued_by": issued.by,
                "issued_despite": " ".join(issued.objections),
            }
            tags |= {"reason": issued.reason, "source_run": run.id, "data_version": run.data_version}
            facts = {"simulated": str(run.simulated).lower(), "package_version": run.package_version}
            logbook._write(info.run_id, Entry(entries.run_entry(run).params, tags=tags | facts))
            logbook._write(info.run_id, entries.results_entry(results))
            with logbook._artifacts(info) as folder:
                _to_folder(folder, store.contents(issued), issued.provenance)
            client.set_terminated(info.run_id, "FINISHED", when)
        reviews = store.reviews(issued)
        last = {"reviewed_by": reviews[-1].by, "review_note": reviews[-1].note} if reviews else {}
        logbook._write(info.run_id, Entry(tags={"review": status(reviews), **last}))
