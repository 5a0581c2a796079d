"""A catalog dataset that tells a node which data its run is on."""

from collections.abc import Callable, Collection, Iterable
from typing import Any

from kedro.io import AbstractDataset, DatasetError

from srjpe.project.results import Results
from srjpe.project.run._accounting import counted_through, latest_change
from srjpe.project.run._withdrawn import Withdrawals, in_words
from srjpe.project.run.currency import kept_out_of_date
from srjpe.project.run.issued import earlier_forecasts
from srjpe.project.run.refit import _history, refit_reasons


class Provenance(AbstractDataset[None, dict[str, Any]]):
    """The data's version and warnings, whether they are simulated, and how the historical fits stand."""

    def __init__(self, metadata: dict[str, Any] | None = None) -> None:
        self.metadata = metadata
        self._facts: dict[str, Any] | None = None
        self._known: dict[tuple[str | None, ...], Any] = {}

    def use(self, results: Results, read: Collection[str] = ()) -> None:
        """Fixes what loads, from a run's results so far and the inputs that its steps `read`.

        Outside a run, it is the last run's.
        """
        run = results.run

        def once(find: Callable[..., Any], rests_on: Iterable[str], *more: Any) -> Any:
            digests = (run.datasets[name].digest if name in results else None for name in sorted(rests_on))
            if (key := (find.__name__, run.id, *digests)) not in self._known:
                self._known[key] = find(results, *more)
            return self._known[key]

        history = run.datasets.get("abundance_fits")
        compared = {source for name in run.kept if name in results for source in run.datasets[name].inputs}
        withdrawn = Withdrawals(results.workspace, run).behind_results()
        reasons = []
        if run.pipelines == ["update"]:
            reasons = once(refit_reasons, {*compared, "season_to_date"}, read)
            behind = {cause for name in _history(results, read)[0] for cause in withdrawn.get(name, ())}
            if causes := [cause for cause in behind if not cause.model]:  # no refit mends approved fits
                reasons = [f"the historical fits rest on {in_words(causes)}", *reasons]
        self._facts = {
            "data_version": run.data_version,
            "history_version": history.data_version if history else run.data_version,
            "simulated": run.simulated,
            "data_warnings": run.data_warnings,
            "package_version": run.package_version,
            "out_of_date": kept_out_of_date(run.kept, run.datasets),
            "earlier_forecasts": once(earlier_forecasts, ["jpe"]),
            "change": once(latest_change, ["jpe"]),
            "counted_through": once(counted_through, ["jpe"]),
            "refit_reasons": reasons,
            "withdrawn": in_words(withdrawn["jpe"]) if "jpe" in withdrawn else "",
        }

    def load(self) -> dict[str, Any]:
        if self._facts is not None:
            return self._facts
        (last := Provenance()).use(Results())
        return last.load()

    def save(self, data: None) -> None:
        raise DatasetError("A run's provenance cannot be written.")

    def _describe(self) -> dict[str, Any]:
        return {}
