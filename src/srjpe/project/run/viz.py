"""Writes the files from which Kedro-Viz shows the last run's status and the datasets' sizes.

Viz's own hooks would miss every reused step, measure a versioned dataset's folder, and ignore partial runs.
"""

import hashlib
import json
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path
from traceback import format_exception
from typing import Any

from kedro.pipeline import Node
from pyarrow import ArrowException
from pyarrow.parquet import read_metadata

from srjpe.project.run.records import Run, Stored
from srjpe.project.run.runner import Observer


def _id(item: object) -> str:
    return hashlib.sha1(str(item).encode(), usedforsecurity=False).hexdigest()[:8]


def _event(kind: str, node: Node | None = None, **facts: Any) -> dict[str, Any]:
    named = {"node": node.name, "node_id": _id(node)} if node else {}
    return {"event": kind, "timestamp": datetime.now(UTC).isoformat(), **named, **facts}


def _sizes(root: Path, datasets: dict[str, Stored]) -> dict[str, dict[str, int]]:
    sizes = {}
    for name, stored in datasets.items():
        if stored.path and (file := root / stored.path).is_file():
            sizes[name] = {"file_size": file.stat().st_size}
            if file.suffix == ".parquet":
                with suppress(ArrowException):
                    shape = read_metadata(file)
                    sizes[name] = {"rows": shape.num_rows, "columns": shape.num_columns} | sizes[name]
    return sizes


@contextmanager
def tell_viz(root: Path, run: Run) -> Iterator[Observer]:
    """Notes each step of the run that the block makes. A reused step succeeds in no time."""
    events, started, made = [_event("before_pipeline_run")], list[Node](), dict[str, Stored]()
    ended = set[Node]()

    def observe(node: Node, outputs: dict[str, Stored] | None) -> None:
        if outputs is None:
            started.append(node)
        else:
            made.update(outputs)
            ended.add(node)
            events.append(
                _event("after_node_run", node, duration=run.seconds.get(node.name, 0), status="success")
            )

    try:
        yield observe
        ending = [_event("after_pipeline_run")]
    except BaseException as error:
        facts = {"error": str(error), "traceback": "".join(format_exception(error))}
        failed = next((node for node in started if node not in ended), None)
        ending = [_event(kind, failed, **facts) for kind in ("on_node_error", "on_pipeline_error")]
        raise
    finally:
        if started:
            with suppress(OSError):  # never at the cost of a run
                sizes = _sizes(root, run.datasets or made)
                for name, size in sizes.items():
                    facts = {"dataset": name, "node_id": _id(name.partition("@")[0]), "status": "Available"}
                    events.append(_event("after_dataset_saved", None, **facts, size=size["file_size"]))
                _write(root / ".viz" / "kedro_pipeline_events.json", events + ending)
                if run.datasets:
                    _write(root / ".viz" / "stats.json", sizes)


def _write(path: Path, content: object) -> None:
    path.parent.mkdir(exist_ok=True)
    path.write_text(json.dumps(content), encoding="utf-8")
