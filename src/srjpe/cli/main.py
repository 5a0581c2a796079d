"""The `srjpe` command group. Commands are imported on use, so that `--help` is quick."""

import atexit
import gc
import importlib
import logging
import sys
from typing import Any

import click

from srjpe import __version__
from srjpe.cli.explanations import _explained

COMMANDS = {
    "init": "workspace:init",
    "status": "housekeeping:status",
    "run": "run:run",
    "update": "update:update",
    "export": "run:export",
    "issue": "_issuing:issue",
    "review": "_issuing:review",
    "forecasts": "_issuing:forecasts",
    "reproduce": "_issuing:reproduce",
    "changes": "_issuing:changes",
    "plot": "plot:plot",
    "assign": "assign:assign",
    "import": "intake:import_",
    "inspect": "_inspect:inspect",
    "validate": "intake:validate",
    "download": "intake:download",
    "undo": "intake:undo",
    "remove": "_remove:remove",
    "template": "intake:template",
    "practice": "_practice:practice",
    "schema": "intake:schema",
    "versions": "intake:versions",
    "diff": "intake:diff",
    "model": "_model:model",
    "compare": "models:compare",
    "approve": "models:approve",
    "approvals": "models:approvals",
    "lineage": "models:lineage",
    "release-size": "design:release_size",
    "mlflow": "ui:mlflow",
    "viz": "ui:viz",
    "estimate": "estimate:estimate",
    "escapement": "escapement:escapement",
    "clean": "housekeeping:clean",
    "settings": "workspace:settings",
}
"""Command name to `module:function` within this package."""


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        module, function = COMMANDS[cmd_name].split(":")
        command: click.Command = getattr(importlib.import_module(f"srjpe.cli.{module}"), function)
        return command

    def invoke(self, ctx: click.Context) -> Any:
        with _explained():
            return super().invoke(ctx)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="srjpe")
def main() -> None:
    """Forecast how many spring-run Chinook juveniles reach the Delta, and when."""
    gc.set_threshold(100_000)  # at the default, searching the libraries' objects for garbage slows start-up
    atexit.register(gc.freeze)  # and the last search would add a second at the end
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a Windows code page cannot print every site name
            stream.reconfigure(errors="backslashreplace")
    # Kedro announces its logging configuration as it is imported, before any level can be set.
    logging.getLogger("kedro.framework.project").addFilter(lambda record: record.levelno > logging.INFO)
