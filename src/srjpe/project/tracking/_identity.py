"""What tells a workspace from the others that share an MLflow store."""

import json
import uuid
from pathlib import Path

from srjpe.data.files import write_json
from srjpe.project.tracking.journal import Journal


def _noted(root: Path) -> dict[str, str]:
    try:
        note = json.loads((Journal.folder(root) / "workspace.json").read_bytes())
        return {"id": str(note["id"]), "folder": str(note["folder"])}
    except (FileNotFoundError, NotADirectoryError, ValueError, KeyError, TypeError):
        return {}


def workspace_id(root: Path) -> str:
    """Eight characters that a workspace keeps when it is moved. A copy beside its original gets new ones."""
    note = _noted(root)
    if note and note["folder"] == str(root):
        return note["id"]
    moved = note and (_noted(was := Path(note["folder"])).get("id") != note["id"] or was.samefile(root))
    note = {"id": note["id"] if moved else uuid.uuid4().hex[:8], "folder": str(root)}
    write_json(Journal.folder(root) / "workspace.json", note)
    return note["id"]
