"""Commands that make and describe a workspace."""

from pathlib import Path

import click


@click.command()
@click.argument("folder", type=click.Path(path_type=Path))
def init(folder: Path) -> None:
    """Make a workspace in FOLDER."""
    from srjpe.project.workspace import Workspace

    click.echo(f"The workspace is {Workspace.create(folder).root}")
    click.echo("In it, `srjpe run` forecasts a simulated example until you `srjpe import` data.")
    click.echo('To start from your own trap\'s sheets, follow the guide "Your own river".')


@click.command()
def settings() -> None:
    """Print every setting in force in this workspace."""
    import yaml

    from srjpe.project._own_programs import SETTING
    from srjpe.project.workspace import Workspace

    written = Workspace.find().parameters()
    groups = [group for group in written.values() if isinstance(group, dict)]
    edited = [file for group in groups for file in group.pop(SETTING, ())]
    click.echo(yaml.safe_dump(written, sort_keys=False, default_flow_style=None))
    for file in edited:
        click.echo(f"# {file} takes the place of the package's program.")
