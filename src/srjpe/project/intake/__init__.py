"""The one door by which data enter a workspace: they are read, checked, merged and stored, in that order.

`srjpe.data.intake` does the first three on tables in memory. This package adds the workspace: its settings,
its lock and its store.
"""

from srjpe.project.intake._removing import Removal, remove_records
from srjpe.project.intake.downloading import download_files, download_flows, download_temperatures
from srjpe.project.intake.importing import (
    Intake,
    check_files,
    compare_versions,
    import_files,
    read_settings,
    undo_import,
)

__all__ = [
    "Intake",
    "Removal",
    "check_files",
    "compare_versions",
    "download_files",
    "download_flows",
    "download_temperatures",
    "import_files",
    "read_settings",
    "remove_records",
    "undo_import",
]
