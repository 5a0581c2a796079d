"""The `srjpe` command."""

import click

_ADAPTED = ("catalog", "package", "pipeline", "registry", "run")


class _KedroCommands(click.Group):
    """Imports Kedro only on use, so that `srjpe --help` is quick."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_ADAPTED)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        from srjpe.cli._kedro import command

        return command(ctx, cmd_name) if cmd_name in _ADAPTED else None


cli = _KedroCommands("srjpe")
"""Kedro looks here for a project's own `kedro` commands, which replace those with the same names."""
