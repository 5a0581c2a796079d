"""The `srjpe` command."""

import click

cli = click.Group()
"""Kedro looks here for a project's own `kedro` commands, and will not start without it. We add none."""
