"""The command that writes a made-up crew's workbook to practise on."""

from pathlib import Path

import click

from srjpe.errors import SrjpeError

_WORKBOOK, _TRUTH = "trap_log.xlsx", "true_totals.csv"


@click.command()
@click.argument("folder", type=click.Path(file_okay=False, path_type=Path))
def practice(folder: Path) -> None:
    """Write a made-up crew's workbook to FOLDER, with the true totals behind it.

    The guide "Your own river" takes it from there to a report.
    """
    import pandas as pd

    from srjpe.data._practice import practice_creek
    from srjpe.data.files import atomic_path, write_csv

    for name in (_WORKBOOK, _TRUTH):
        if (folder / name).exists():
            raise SrjpeError(f"{folder / name} is already there. Give another folder. Nothing was written.")
    sheets, truth = practice_creek()
    with (
        atomic_path(folder / _WORKBOOK) as partial,
        partial.open("wb") as file,
        pd.ExcelWriter(file, engine="openpyxl") as book,
    ):
        for name, sheet in sheets.items():
            sheet.to_excel(book, sheet_name=name, index=False, freeze_panes=(1, 0))
            for column in book.sheets[name].columns:
                book.sheets[name].column_dimensions[column[0].column_letter].width = 14
                for cell in (cell for cell in column if cell.is_date):
                    cell.number_format = "m/d/yyyy"
    write_csv(folder / _TRUTH, truth)
    click.echo(f"Wrote {folder / _WORKBOOK} and {folder / _TRUTH}. These are made up, and not real fish.")
