"""A second process that takes some of an update's steps.

An update is mostly tables and figures, on which two threads of one Python process can only take turns.
"""

import gc
import os
import pickle
import signal
import sys
from contextlib import suppress
from copy import copy
from threading import Lock, Thread
from typing import IO, Any, cast

from kedro.pipeline import Node

from srjpe.inference.executor import Executor, current, using
from srjpe.project.datasets import Result
from srjpe.project.run._starting import started


class SecondProcess:
    """Runs one node at a time, once it has loaded the libraries. What it cannot do is left to the caller."""

    def __init__(self) -> None:
        self._process = started()
        self._asks, self._answers = (
            cast(IO[bytes], self._process.stdin),
            cast(IO[bytes], self._process.stdout),
        )
        self._busy = Lock()
        self._busy.acquire()
        self._starting = Thread(target=self._free_if_well, daemon=True)
        self._starting.start()

    def _free_if_well(self) -> bool:
        if well := self._answers.read(1) == b"+":
            self._busy.release()
        return well

    def ran(self, node: Node, catalog: Any) -> bool:
        """Has a node's outputs saved, if the process is free. After one failure it takes no more."""
        if not self._busy.acquire(blocking=False):
            return False
        outputs: dict[str, Result] = {name: catalog.get(name) for name in node.outputs}
        with suppress(OSError, pickle.PicklingError, AttributeError, TypeError):
            inputs = {name: _input(catalog, name) for name in node.inputs}
            unsaved = {name: _unread(one) for name, one in outputs.items()}
            self._asks.write(pickle.dumps((node, inputs, unsaved, current().workers)))
            self._asks.flush()
            if self._free_if_well():
                for dataset in outputs.values():
                    dataset.use(str(dataset.resolve_save_version()))
                return True
        for dataset in outputs.values():
            dataset._unsave()
        return False

    def close(self) -> None:
        """Ends it. A result that it was saving is not named in any record."""
        self._process.kill()
        self._process.wait()
        self._starting.join()
        for pipe in (self._asks, self._answers):
            with suppress(OSError):
                pipe.close()


def _unread(dataset: Result) -> Result:
    dataset.resolve_save_version()
    (bare := copy(dataset))._loaded = None
    return bare


def _input(catalog: Any, name: str) -> Any:
    """A stored result goes as its dataset, which is small, unless the catalog checks it as it loads."""
    dataset, entry = catalog.get(name), catalog.config_resolver.config.get(name, {})
    return (
        _unread(dataset) if isinstance(dataset, Result) and "validator" not in entry else catalog.load(name)
    )


def _serve(asks: IO[bytes], answers: IO[bytes]) -> None:
    from threadpoolctl import threadpool_limits

    import srjpe.pipelines.reporting.pipeline  # noqa: F401  # brings the models and Matplotlib

    with threadpool_limits(1):
        while True:
            answers.write(b"+")
            answers.flush()
            node, inputs, outputs, workers = pickle.load(asks)
            given = {name: one.load() if isinstance(one, Result) else one for name, one in inputs.items()}
            with using(Executor(workers)):
                for name, made in node.run(given).items():
                    outputs[name].save(made)
            del given, inputs


if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # or the first would take Ctrl-C for a step to run again
    gc.set_threshold(100_000)
    pipe = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # nothing that a library prints may pass for an answer
    _serve(sys.stdin.buffer, pipe)
