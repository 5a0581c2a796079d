import pandas as pd
import pytest
from click.testing import CliRunner

from srjpe.cli.main import main
from srjpe.data.conforming import conform
from srjpe.models.escapement import simulate_survey
from srjpe.models.stock_recruit.spawners import spawner_table


def escapement(*arguments):
    return CliRunner().invoke(main, ["escapement", *map(str, arguments)])


def test_event_codes_become_a_spawner_index_with_its_uncertainty(tmp_path):
    survey = simulate_survey(1)
    chopped = [
        [3 * (at == period) for at in range(14)]
        for period, n in enumerate(survey.chops)
        for _ in range(int(n))
    ]
    pd.DataFrame([*survey.events, *chopped], columns=range(1, 15)).to_csv(
        tmp_path / "codes.csv", index_label="id"
    )
    options = ["--replicates", 1000, "--stream", "Butte Creek", "--year", 2024, "--out", tmp_path / "out"]
    result = escapement(tmp_path / "codes.csv", *options)
    assert result.exit_code == 0, result.output
    cjs = pd.read_csv(tmp_path / "out" / "escapement.csv").iloc[1]
    assert cjs["carcasses"] == survey.carcasses
    assert cjs["lower"] < 3000 < cjs["upper"]

    adults = conform("adults", pd.read_csv(tmp_path / "out" / "escapement_adults.csv"))
    site = {
        "site": ["a"],
        "tributary": "butte creek",
        "forecast_order": 1,
        "spawner_index": "carcass_estimate",
    }
    excluded = pd.DataFrame(columns=["stream", "year", "data_type"])
    row = spawner_table(adults, excluded, conform("sites", pd.DataFrame(site))).iloc[0]
    assert (row["run_year"], row["spawners"]) == (2025, round(cjs["estimate"]))
    assert row["spawner_sd"] == pytest.approx(cjs["cv"], rel=0.1)


def test_impossible_histories_stop_the_command_and_can_be_listed(tmp_path):
    histories = tmp_path / "histories.csv"
    histories.write_text("tag,1,2,3\n=A1,1,2,1\nb,1,0,2\n", encoding="utf-8")
    result = escapement(histories, "--problems", tmp_path / "problems.csv")
    assert result.exit_code == 1
    assert "row 2 (tag =A1), column 3: 1 in period 1, 2 in period 2, 1 in period 3" in result.output
    assert pd.read_csv(tmp_path / "problems.csv")["tag"].tolist() == ["'=A1"]
    assert "would replace an input" in escapement(histories, "--problems", histories).output
    assert "needs all of --stream, --year and --out" in escapement(histories, "--year", 2024).output
