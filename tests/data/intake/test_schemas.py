"""The schemas decide what an import does, and a workspace can add to them."""

import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pandera.pandas as pa
import pytest
from pandera.config import config_context

from srjpe.data import schemas
from srjpe.data._failures import hold
from srjpe.data.conforming import conform, default_table
from srjpe.data.schemas import SCHEMAS
from srjpe.errors import SrjpeError
from srjpe.project.intake._own_checks import schemas_in_force

PAGE = (Path(__file__).parents[3] / "docs" / "schemas.md").read_text(encoding="utf-8")
BLOCKS = re.findall(r"```\w+\n(.*?)```", PAGE, re.S)
HEADER = "date,site,count,fork_length\n"
ROWS = pd.DataFrame({"date": "2024-01-08", "stream": "a", "site": "a", "count": [1, 2], "fork_length": 40.0})


def add_checks(desk, code):
    (desk.workspace.root / "conf/checks.py").write_text(f"import pandera.pandas as pa\n{code}\n")


def test_a_check_added_to_a_schema_changes_an_import_and_conform(read, catch_file, monkeypatch):
    column = SCHEMAS["catch"].columns["count"]
    monkeypatch.setattr(column, "checks", [*column.checks, pa.Check.le(1)])
    (error,) = read(catch_file("a.csv", [("2024-01-08", 1), ("2024-01-09", 2)])).report.of("error")
    assert (error.rows, error.column, error.text) == ((3,), "count", "the value is above 1")
    with pytest.raises(SrjpeError, match="row 2: count is above 1"):
        conform("catch", ROWS)


def test_conform_refuses_a_coded_count_even_with_pandera_turned_off():
    with config_context(validation_enabled=False), pytest.raises(SrjpeError, match="row 1: count is a code"):
        conform("catch", ROWS.assign(count=[999999, 2]))


def test_what_an_earlier_release_stored_still_loads():
    old = conform("catch", ROWS).assign(count=999999.0, fork_length=0.0)
    assert schemas.CATCH.validate(old).equals(old)
    with pytest.raises(pa.errors.SchemaError, match="count is a code for a missing value"):
        SCHEMAS["catch"].validate(old)


@pytest.mark.parametrize("name", ["sites", "gauges", "temperature_gauges"])
def test_the_packaged_tables_pass_their_schemas(name):
    assert conform(name, default_table(name)).equals(default_table(name))


def test_only_the_failing_one_of_rows_with_one_origin_is_blanked():
    rows = conform("catch", ROWS).assign(fork_length=[-1.0, 40.0]).set_axis([7, 7])
    kept, (failure,) = hold(SCHEMAS["catch"], rows, "impossible")
    assert kept["fork_length"].fillna(0).tolist() == [0, 40] and list(kept.index) == [7, 7]
    assert failure.values.to_dict() == {7: -1}


def test_lengths_of_0_or_less_and_negative_weights_are_left_blank_and_their_fish_kept(read, write, problems):
    text = "date,site,count,fork_length,weight\n"
    text += "2024-04-08,deer creek,10,70,0\n2024-04-09,deer creek,11,-1,2.5\n2024-04-10,deer creek,12,0,-1\n"
    result = read(write("fish.csv", text))
    catch = result.after["catch"].sort_values("date")
    assert result.report.of("error") == [] and catch["count"].sum() == 33
    np.testing.assert_array_equal(catch[["fork_length", "weight"]], [[70, 0], [np.nan, 2.5], [np.nan] * 2])
    found = {problem.column: problem.rows for problem in problems(result, "impossible")}
    assert found == {"fork_length": (3, 4), "weight": (4,)}


def test_the_manuals_example(desk, write):
    printed, code, message, _ = BLOCKS
    (desk.workspace.root / "conf/checks.py").write_text(code)
    good = "2024-01-08,deer creek,600,\n"
    file = write("week.csv", f"{HEADER}{good}2024-01-09,deer creek,1,160\n")
    result = desk.run("import", file)
    assert message.strip() in result.output.replace(str(file), file.name)
    assert result.exit_code == 1 and desk.versions() == []

    (warning,) = [
        p for p in desk.add(write("week.csv", HEADER + good)).report.problems if p.check == "own_check"
    ]
    assert (warning.severity, warning.rows) == ("warning", (2,)) and "Ask the crew" in warning.remedy
    assert desk.table("catch")["count"].tolist() == [600]

    shown = desk.run("schema", "catch").output
    assert all(part in shown for part in re.split(r"(?=fork_length)", printed))
    assert "error:        the fish is over 150 mm" in shown and "warning:      over 500 fish" in shown


def test_a_stored_row_that_fails_a_later_check_blocks_nothing(desk, write):
    old = "2024-01-08,deer creek,1,160\n"
    desk.add(write("a.csv", HEADER + old))
    add_checks(desk, "catch = pa.DataFrameSchema({'fork_length': pa.Column(checks=pa.Check.le(150))})")
    report = desk.add(write("a.csv", f"{HEADER}{old}2024-01-09,deer creek,2,170\n")).report
    found = {p.severity: p.rows for p in report.problems if p.check == "own_check"}
    assert found == {"warning": (2,), "error": (3,)}
    assert desk.add(write("a.csv", f"{HEADER}{old}2024-01-09,deer creek,2,70\n")).version
    assert desk.table("catch")["count"].sum() == 3


@pytest.mark.parametrize(
    ("code", "rows"),
    [
        ("class Catch(pa.DataFrameModel):\n    count: int = pa.Field(lt=2)", [1]),
        ("catch = pa.DataFrameSchema(unique=['site', 'date'])", [1]),
        ("catch = pa.DataFrameSchema({'run': pa.Column(str)})", [0, 1]),
        ("catch = pa.DataFrameSchema(checks=pa.Check(lambda rows: rows['count'].sum() < 3))", [0, 1]),
        ("catch = pa.DataFrameSchema(checks=pa.Check(lambda rows: rows['count'][1:] < 0))", [1]),
        (
            "from srjpe.data.schemas import CATCH\n"
            "catch = CATCH.update_column('count', checks=[pa.Check(lambda n: n > 1, element_wise=True)])",
            [0],
        ),
    ],
)
def test_other_ways_to_write_a_check(desk, code, rows):
    add_checks(desk, code)
    (failure,) = hold(schemas_in_force(desk.workspace)["catch"], conform("catch", ROWS), "own_check")[1]
    assert list(failure.values.index) == rows and failure.terms.is_error


@pytest.mark.parametrize(
    ("code", "said"),
    [
        ("catch = (", "checks.py, line 2, could not be read: SyntaxError"),
        ("\ncatch = pa.Schema()", "checks.py, line 3, could not be read: AttributeError"),
        ("raise SystemExit(0)", "checks.py, line 2, could not be read"),
        ("cacth = pa.DataFrameSchema()", "The nearest is 'catch'"),
        ("catch = [pa.Check.le(1)]", "is not a pandera schema"),
        ("catch = pa.DataFrameSchema({'forklength': pa.Column()})", "The nearest is 'fork_length'"),
        ("catch = pa.DataFrameSchema({'count': pa.Column(str)})", "holds numbers"),
        ("catch = pa.DataFrameSchema(drop_invalid_rows=True)", "may only check them"),
        ("catch = pa.DataFrameSchema(checks=pa.Check(lambda rows: rows['n'] > 0))", "line 2: .* KeyError"),
        ("catch = pa.DataFrameSchema({'count': pa.Column(checks=pa.Check(print))})", "answer True or False"),
    ],
)
def test_a_broken_checks_file_is_explained(desk, code, said):
    add_checks(desk, code)
    with pytest.raises(SrjpeError, match=said):
        hold(schemas_in_force(desk.workspace)["catch"], conform("catch", ROWS), "own_check")


def test_a_check_that_raises_stores_nothing(desk, catch_file):
    add_checks(desk, "catch = pa.DataFrameSchema(checks=pa.Check(lambda rows: 1 / 0, raise_warning=True))")
    result = desk.run("import", catch_file("a.csv", [("2024-01-08", 1)]))
    assert result.exit_code == 1 and "ZeroDivisionError" in result.output and desk.versions() == []


def test_a_validator_in_the_catalog_applies_to_new_rows(desk, catch_file):
    root = desk.workspace.root
    (root / "conf/base/catalog.yml").write_text(BLOCKS[-1], encoding="utf-8")
    code = (
        "import pandera.pandas as pa\nCATCH = pa.DataFrameSchema({'count': pa.Column(checks=pa.Check.le(5))})"
    )
    (root / "my_checks.py").write_text(code)
    try:
        (error,) = desk.add(catch_file("a.csv", [("2024-01-08", 5), ("2024-01-09", 6)])).report.of("error")
    finally:
        sys.modules.pop("my_checks", None)
    assert error.rows == (3,) and "my_checks.CATCH" in error.remedy


def test_commands_that_check_no_rows_do_not_load_pandera():
    code = "import sys, srjpe.cli.intake, srjpe.project.intake; sys.exit('pandera' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
