"""The 2024 season on the public data, as it would have gone from October 2023."""

import contextlib
import re
from itertools import pairwise

import pandas as pd
import pytest
from click.testing import CliRunner
from rehearsal import FORTNIGHTLY, IN_DECEMBER, as_they_stood, files_in, write_arrivals

from srjpe import Results, Workspace
from srjpe.cli.main import main
from srjpe.project.run.records import RunLog

pytestmark = [pytest.mark.real_data, pytest.mark.slow, pytest.mark.longest]
DAYS = pd.date_range("2023-10-01", "2024-04-28", freq="14D")
ISSUED = {"2024-01-07": "2024-01", "2024-02-04": "2024-02", "2024-03-03": "2024-03", "2024-04-14": "2024-04"}


def total(folder, location):
    jpe = pd.read_csv(folder / "jpe.csv", dtype={"scenario": str})
    rows = jpe.query("scenario == '2024' and tributary == 'total' and estimator == 'integrated'")
    return rows[rows["location"] == location].iloc[-1]


def test_a_season_needs_one_refit_and_its_forecasts_last(real_workspace, srjpe_command, tmp_path):
    public = real_workspace.raw_store()
    tables = {name: public.load(name, public.latest()) for name in public.latest().tables}
    workspace = Workspace.create(root := tmp_path / "workspace")
    workspace.raw_store().commit(as_they_stood(tables, DAYS[0]), "as in October 2023", [])

    def do(*words):
        with contextlib.chdir(root):
            result = CliRunner().invoke(main, list(map(str, words)), catch_exceptions=False)
        assert result.exit_code == 0, result.output
        return result.output

    srjpe_command(root, "run", "--params", "forecast.run_year=2024")
    broods = Results(root).load("broods").query("run_year == 2023")
    assert (broods["left_out"] == "").sum() >= 3 and not broods["left_out"].str.contains(
        "forecast|ended"
    ).any()
    do("approve", "all", "--by", "modeller")
    (root / "conf/base/parameters.yml").write_text("use_approved: true", encoding="utf-8")

    for after, until in pairwise(DAYS):
        day = f"{until:%Y-%m-%d}"
        do("import", write_arrivals(tables, FORTNIGHTLY + IN_DECEMBER, after, until, tmp_path / day))
        if name := ISSUED.get(day):
            said = srjpe_command(root, "update")
            assert said.endswith("No full refit is due.\n")
            assert float(re.search(r"can move it by ([\d.]+)%", said)[1]) < 5
            do("issue", name, "--by", "modeller")
            do("export", tmp_path / name, "--issued", name)
    log = RunLog(root)
    assert [log.get(id).pipelines for id in log.ids()] == [["__default__"], *[["update"]] * 4]

    moved = do("changes", "2024-01", "2024-04")
    assert all(
        cause in moved for cause in ("- the catch", "- efficiency trials", "- genetic samples", "- flow")
    )
    assert "fits" not in moved and "settings" not in moved
    assert "Freed" in do("clean")
    do("undo")
    do("import", write_arrivals(tables, FORTNIGHTLY, DAYS[-2], "2024-06-04", tmp_path / "the rest"))

    caught = (
        tables["catch"].query("site == 'okie dam' and '2023-11-05' <= date <= '2024-01-06'")["count"].sum()
    )
    widths = []
    for day, name in ISSUED.items():
        do("export", again := tmp_path / f"{name} again", "--issued", name)
        assert files_in(again) == files_in(tmp_path / name) and not (again / "OUT_OF_DATE.txt").exists()
        assert "are the same" in do("reproduce", name)
        trap, delta = total(again, "trap"), total(again, "delta")
        assert delta["as_of"] == day and delta["passed"] and delta["up_to_date"]
        assert (
            0 < delta["median"] < trap["median"] < 500_000 and caught < trap["q10"]
        )  # few adults came in 2023
        widths.append(trap["q90"] / trap["q10"])
    assert widths[-1] < widths[0]
    cautions = pd.read_csv(again / "cautions.csv").query("tributary == 'butte creek'")["message"]
    assert cautions.str.contains(
        "too many for its spawners' 110,000 eggs"
    ).any()  # 44 carcasses were estimated
