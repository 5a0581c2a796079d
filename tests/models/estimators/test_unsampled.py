"""What `srjpe estimate` says of the weeks and fish that its estimate does not rest on."""

import pandas as pd

from srjpe.models.estimators.plain import read_season


def test_months_without_a_catch_and_other_years_fish_are_named(tmp_path):
    weeks = pd.DataFrame({"week": range(1, 53), "released": 100, "recaptured": 10, "catch": 20})
    winter = weeks.assign(catch=weeks["catch"].where(weeks["week"].isin([*range(12, 20), *range(23, 45)])))
    pd.concat([weeks.assign(run_year=2021), winter.assign(run_year=2022)]).to_csv(
        tmp_path / "a.csv", index=False
    )
    notes = " ".join(read_season(tmp_path / "a.csv").notes)
    assert "Weeks 1 to 11 and 45 to 52 were not sampled" in notes
    assert "Their 1,040 fish are not in this estimate" in notes
    assert "not sampled" not in " ".join(read_season(tmp_path / "a.csv", 2021).notes)
