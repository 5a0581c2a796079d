"""The process that writes a run's journal to MLflow while the run goes on."""

import gc
import signal
import sys
import time
import traceback
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from srjpe.project.tracking.journal import Journal


def _prepare_export(root: Path) -> Iterator[bool]:
    """Readies the last run's results one by one: most will stand when this run ends, and it waits for us."""
    from srjpe.project._csv import stored_as_csv
    from srjpe.project.results import Results
    from srjpe.project.run.currency import standings

    with suppress(Exception):  # the export itself will say what is wrong
        results = Results(root)
        yield from (True for _ in stored_as_csv(results))
        standings(results)
        results.fit_table()


def _prepare_table(root: Path, path: str, digest: str) -> None:
    """Readies one of this run's tables for the export."""
    from srjpe.project._csv import _unlabelled

    with suppress(Exception):
        _unlabelled((root / path, digest))


def follow(root: Path, run_id: str) -> None:
    """Logs what earlier runs left, then this run's fits as they are stored, then its results."""
    from srjpe.project.tracking.logbook import Logbook
    from srjpe.project.tracking.store import open_store

    journal = Journal(root, run_id)

    def killed() -> bool:
        return not journal.running() and ((notes := journal.read()) is None or notes.status == "KILLED")

    with open_store(root) as client:
        logbook = Logbook(root, client, interrupted=killed)
        logbook.catch_up(besides=run_id)
        preparing, prepared = _prepare_export(root), set[str]()
        while journal.running():
            if notes := journal.read():
                logbook.log_fits(notes)
                for path in notes._tables.keys() - prepared:
                    _prepare_table(root, path, notes._tables[path])
                    prepared.add(path)
            time.sleep(0 if next(preparing, False) else 0.1)
        logbook.complete(journal)


if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C stops the run, and we stay to record that
    gc.set_threshold(200_000)  # looking for garbage would add a quarter to the time MLflow takes to load
    try:
        follow(Path(sys.argv[1]), sys.argv[2])
    except Exception as error:
        traceback.print_exc()
        print(str(error).partition("\n")[0][:400])
        sys.exit(1)
    gc.freeze()  # or Python would take a second to sort through the libraries' objects as it ends
