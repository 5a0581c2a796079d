from pathlib import Path

import pandas as pd
import pytest

from srjpe import Results
from srjpe.data.calendar import Season
from srjpe.data.conforming import conform
from srjpe.errors import SrjpeError
from srjpe.models import weekly
from srjpe.models._groups.records import group_catch
from srjpe.models.abundance import AbundanceSettings
from srjpe.models.weekly import WeeklySettings
from srjpe.models.weekly._species import check_species
from srjpe.pipelines.abundance._groups import _chosen
from srjpe.project.run._by_group import group_lines
from srjpe.reporting.labels import rounded

CASES = Path(__file__).parent / "cases"


def exported(srjpe_command, root, case, weeks, conf=""):
    srjpe_command(root, "init", ".")
    if conf:
        (root / "conf" / "base" / "parameters.yml").write_text(conf)
    srjpe_command(root, "import", str(CASES / case))
    season = "season.first_week={},season.last_week={}".format(*weeks)
    srjpe_command(root, "run", "--pipelines", "abundance", "--params", season)
    srjpe_command(root, "export", "out")
    return {file.stem: pd.read_csv(file) for file in (root / "out").glob("*.csv")}


@pytest.mark.slow
def test_stages_whose_trials_differ_are_estimated_unasked(srjpe_command, tmp_path):
    tables = exported(srjpe_command, tmp_path, "life_stages", (6, 21))
    groups = tables["group_abundance"].set_index("group")
    assert groups["median"].to_dict() == pytest.approx({"fry": 1487 / 0.2, "smolt": 1393 / 0.05}, rel=0.04)
    assert groups[["catch", "trials"]].to_numpy().tolist() == [[1487, 9], [1393, 9]]
    assert tables["group_totals"]["median"].item() == pytest.approx(35_295, rel=0.04)
    assert tables["weekly_group_abundance"]["catch"].sum() == 2880
    assert tables["annual_abundance"]["flag"].item().startswith("pooled: ")
    assert "pooled_abundance" not in tables
    first_screen = (tmp_path / "out" / "report.html").read_text(encoding="utf-8").partition("<nav")[0]
    assert f'"large">{rounded(tables["group_totals"]["median"].item())}<' in first_screen

    asked = "season.first_week=6,season.last_week=21,abundance.by=life_stage"
    asked += ",forecast.as_of=2024-05-27"
    srjpe_command(tmp_path, "run", "--pipelines", "abundance,season", "--params", asked)
    annual, weeks, pooled = (
        Results(tmp_path).load(f"{kind}_abundance") for kind in ("annual", "weekly", "pooled")
    )
    assert annual["q025"].item() < 35_295 < annual["q975"].item() and annual["flag"].item() == ""
    assert pooled["median"].item() == pytest.approx(tables["annual_abundance"]["median"].item())
    assert (weeks["median"] * weeks["p_median"]).sum() == pytest.approx(2880, rel=0.05)
    so_far = Results(tmp_path).load("season_to_date").iloc[-1]
    assert so_far["catch"] == 2880 and so_far["median"] == pytest.approx(35_295, rel=0.05)
    assert pooled["q975"].item() < so_far["q025"]


@pytest.mark.slow
def test_two_species_are_estimated_and_never_added(srjpe_command, tmp_path):
    conf = "intake: {species: [Steelhead, Chinook]}"
    tables = exported(srjpe_command, tmp_path, "two_species", (10, 17), conf)
    groups = tables["group_abundance"].set_index("group")["median"].to_dict()
    assert groups == pytest.approx({"chinook salmon": 1680 / 0.2, "steelhead": 224 / 0.04}, rel=0.07)
    assert tables["annual_abundance"]["median"].item() == pytest.approx(5600, rel=0.07)
    assert tables["weekly_catch"]["count"].sum() == 224
    assert tables["weekly_trials"][["released", "recaptured"]].to_numpy().tolist() == [[200, 8]] * 4
    assert tables.get("group_totals", pd.DataFrame()).empty


def test_the_summary_marks_a_group_that_is_flagged_failed_or_uncaught():
    rows = pd.DataFrame(
        {
            "group": ["fry", "parr", "smolt", "yearling", "total"],
            "median": [200, 200, 200, None, 300],
            "flag": ["", "borrowed: no trials", "", "none caught", ""],
            "passed": pd.array([True, True, False, None, None], "boolean"),
        }
    ).assign(site="alder", run_year=2024, q025=100, q975=400)
    _, table, last = group_lines(rows, "life_stage", "groups.csv", {("alder", 2024)})
    assert [" ".join(line.split()) for line in table.splitlines()] == [
        "alder 2024 (under way)",
        "fry 200 (100 to 400)",
        "parr 200 (100 to 400) *",
        "smolt 200 (100 to 400) *",
        "yearling none caught",
        "total 300 (100 to 400) *",
    ]
    assert "A * marks" in last


def catch_of(**columns):
    return conform("catch", pd.DataFrame({"date": "2024-03-04", "stream": "mill", "site": "mill", **columns}))


def test_asking_for_a_species_that_was_not_imported_names_the_setting():
    catch = catch_of(count=[5], species="chn")
    with pytest.raises(SrjpeError, match=r"holds only chinook salmon.*intake.species"):
        _chosen(catch, pd.DataFrame(), AbundanceSettings(by="species"), WeeklySettings())
    with pytest.raises(SrjpeError, match=r"ask for coho.*intake.species"):
        check_species(catch, WeeklySettings(species="Coho"))


def test_fish_that_are_set_aside_are_named_or_estimated_by_what_sets_them_aside():
    catch = catch_of(
        count=[50, 7, 3, 20],
        life_stage=["fry", "yearling", "fry", "smolt"],
        fork_length=[36, 120, 38, 150],
        adipose_clipped=[False, False, True, False],
        species=["chinook", "chinook", "chinook", "steelhead"],
    )
    cutoffs = pd.DataFrame({"stream": ["mill"], "month": 3, "day": 4, "cutoff": 80})
    weeks = weekly.count_catch(catch, cutoffs)

    def split(by):
        table = group_catch(catch, weeks, cutoffs, by, AbundanceSettings(), WeeklySettings(), Season())
        return table.set_index("group")[["count", "group_set_aside"]].fillna(0).T.to_dict("list")

    assert split("life_stage") == {"fry": [50, 3], "yearling": [0, 7]}
    assert split("species") == {"chinook salmon": [50, 10], "steelhead": [20, 0]}
    assert split("adipose_clipped") == {"clipped": [3, 0], "unclipped": [50, 7]}
