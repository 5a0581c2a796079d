"""The command that hands a model's Stan program to the user."""

from collections.abc import Iterator
from pathlib import Path

import click

from srjpe.errors import SrjpeError


def _verdict(name: str, file: Path) -> Iterator[str]:
    """How a copy stands. A mistake in it raises Stan's message."""
    from srjpe.inference import stanli_engine
    from srjpe.inference._program import FOLDER
    from srjpe.models._programs import OFFERED
    from srjpe.project import _own_programs as own

    label, text = f"{FOLDER}/{file.name}", own.read(file)
    if not own.is_edited(name, text):
        yield f"{label} is the same as the package's program, so it changes nothing yet."
        return
    program = OFFERED[name].program.or_own(name, {label.lower(): text})
    stanli_engine._check(program)
    yield f"{label} is edited, and Stan can read it. It takes the place of the package's program."
    if program.ignored:
        yield "It can be fitted but not forecast from, because the forecast would ignore:"
        yield from (f"  {line}" for line in program.ignored)


@click.command()
@click.argument("name", required=False)
def model(name: str | None) -> None:
    """Copy a model's Stan program to models/NAME.stan, for you to edit.

    Once edited, the copy takes the place of the package's program. If it is there already, it is checked and
    left as it is. Without NAME, the models are listed.
    """
    from srjpe.inference._program import FOLDER
    from srjpe.models._programs import OFFERED
    from srjpe.project import _own_programs as own
    from srjpe.project.workspace import Workspace

    root = Workspace.find().root
    copies = own.copies(root)
    if name is None:
        for one, offered in OFFERED.items():
            file = copies.get(one)
            state = "edited" if file and own.is_edited(one, own.read(file)) else "not yet edited"
            click.echo(f"{one:20} {offered.purpose}" + (f" ({FOLDER}/{file.name}, {state})" if file else ""))
        for file in own.stan_files(root):
            if file not in copies.values():
                click.echo(f"{FOLDER}/{file.name} has no model's name, so it is not used.")
        return
    name = name.lower().removesuffix(".stan")
    if (known := own.model_named(name)) is None:
        raise SrjpeError(f"There is no model named {name!r}. Choose from: {', '.join(OFFERED)}.")
    if known in copies:
        click.echo("\n".join(_verdict(known, copies[known])))
        click.echo("Nothing was copied. To start again from the package's program, move yours away first.")
        return
    file = root / FOLDER / f"{name}.stan"
    if file.parent.is_file():
        raise SrjpeError(f"{file.parent} is a file, and the program needs a folder of that name. Rename it.")
    file.parent.mkdir(exist_ok=True)
    file.write_text(OFFERED[known].program.source, encoding="utf-8")
    click.echo(f"Wrote {FOLDER}/{file.name}. The comment at its top says which edits reach the forecast.")
    click.echo(f"Edit it, check it with `srjpe model {name}`, and fit it with `srjpe run`.")
