import io
from dataclasses import replace

import pandas as pd
import pytest
from click.testing import CliRunner

from srjpe.cli.main import main
from srjpe.inference.storage import write_fits
from srjpe.models.plad import PladSettings, predict_runs
from srjpe.project.run.records import Run, RunLog, Stored
from srjpe.project.workspace import Workspace

HEADER = "site,date,fork_length\n"


def record(root, fit, sites, simulated=False):
    """Leaves a workspace as a run of the plad pipeline would."""
    write_fits(root / "fit.nc", {fit.name: fit})
    sites.to_parquet(root / "sites.parquet")
    datasets = {
        "plad_fits": Stored("fits", "fit.nc", "1", "", "1", simulated),
        "sites": Stored("table", "sites.parquet", "1", "", "1", simulated),
    }
    RunLog(root).commit(Run("1", ["plad"], "0", "1", simulated, [], {}, datasets))


@pytest.fixture(scope="module")
def fitted(tmp_path_factory, plad_fit, plad_sites):
    root = Workspace.create(tmp_path_factory.mktemp("assign")).root
    record(root, plad_fit, plad_sites)
    return root


@pytest.fixture
def assign(fitted, tmp_path, monkeypatch):
    def run(text, *options, root=fitted):
        monkeypatch.chdir(root)
        (tmp_path / "fish.csv").write_text(text, encoding="utf-8")
        return CliRunner().invoke(main, ["assign", str(tmp_path / "fish.csv"), *options])

    return run


def printed(result):
    assert result.exit_code == 0, result.output
    return pd.read_csv(io.StringIO(result.stdout), dtype={"tag": str})


def test_rows_keep_their_order_and_columns_and_gain_probabilities(assign, plad_fit, plad_sites):
    result = assign(
        "tag;Site;Date;Fork Length;note\n007;birch;3/15/2030;70,5;-121.5\n008;Alder Creek;12/1/2021;34;=1+1\n"
        "009;ald;12/1/2021;34;Peña\n"
    )
    table = printed(result)
    assert result.stderr == ""
    assert table["tag"].tolist() == ["007", "008", "009"]
    assert table["note"].tolist() == ["-121.5", "'=1+1", "Peña"]
    assert table["date"].tolist() == ["2030-03-15", "2021-12-01", "2021-12-01"]
    fish = table.assign(site=["birch", "alder", "alder"], fork_length=[70.5, 34, 34])
    expected = predict_runs(plad_fit, fish, plad_sites, PladSettings())
    pd.testing.assert_frame_equal(table.iloc[:, 5:], expected, atol=1e-5)


def test_doubtful_rows_are_kept_and_named(assign):
    rows = ["alder,2022-01-05,35", "alder,2022-01-05,", "alder,2022-01-05,3.5", ",2022-01-05,35", "alder,,35"]
    rows += ["cedar,2022-01-05,35", "alder,2022-07-05,80", "alder,2022-01-05,150"]
    result = assign(HEADER + "\n".join(rows))
    assert printed(result)["p_spring"].notna().tolist() == [True, *[False] * 4, *[True] * 3]
    for caution in (
        *("row 3: fork_length is blank", "row 4: fork_length is outside", "row 5: site is blank"),
        *("row 6: date is blank", "row 7: the site has no", "row 8: the date is outside", "row 9: the fish"),
    ):
        assert caution in result.stderr


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEADER + "alder,2022-01-05,35\nbirhc,2022-01-05,35", "row 3: 'birhc' is neither"),
        (HEADER + "alder,2022-01-05,-35", "row 2, column fork_length: the value cannot be 0 or less"),
        (HEADER + "alder,2022-01-05,3.5", "length in millimetres"),
        (HEADER + "alder,2022-01-05,long", "not a number"),
        (HEADER + "alder,01/02/2022,35", "day first or month first"),
        (HEADER, "no fish"),
        ("site,date\nalder,2022-01-05", "no column fork_length"),
        ("site,date,fork_length,p_spring\nalder,2022-01-05,35,1", "already a column p_spring"),
    ],
)
def test_bad_input_is_explained_and_prints_no_table(assign, text, message):
    result = assign(text)
    assert (result.exit_code, result.stdout) == (1, "")
    assert message in result.stderr
    assert "fish.csv" in result.stderr


def test_the_date_order_can_be_stated(assign):
    assert printed(assign(HEADER + "alder,01/02/2022,35", "--date-order", "dmy"))["date"][0] == "2022-02-01"


def test_without_a_fit_it_says_what_to_run(assign, tmp_path):
    result = assign(HEADER + "alder,2022-01-05,35", root=Workspace.create(tmp_path / "new").root)
    assert result.exit_code == 1
    assert "srjpe run --pipelines plad" in result.stderr


def test_a_simulated_or_failed_fit_says_so(assign, tmp_path, plad_fit, plad_sites):
    root = Workspace.create(tmp_path / "example").root
    record(root, replace(plad_fit, diagnostics=replace(plad_fit.diagnostics, max_rhat=1.2)), plad_sites, True)
    result = assign(HEADER + "alder,2022-01-05,35", root=root)
    assert printed(result)["simulated"].all()
    assert "simulated example" in result.stderr
    assert "failed its diagnostics" in result.stderr
