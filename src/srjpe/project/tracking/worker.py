"""The process that writes a run's journal to MLflow while the run goes on."""

import gc
import signal
import sys
import time
import traceback
from pathlib import Path

from srjpe.project.tracking.journal import Journal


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
        while journal.running():
            if notes := journal.read():
                logbook.log_fits(notes)
            time.sleep(0.25)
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
