"""The one-call fits and the standalone commands refuse, blank or note what an import would."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import srjpe
from srjpe.api import fish as fish_api
from srjpe.api import traps
from srjpe.cli.main import main
from srjpe.errors import SrjpeError
from srjpe.models.abundance import abundance_draws
from srjpe.models.survival import simulate_tagged_fish

DAYS = pd.date_range("2023-11-05", "2024-05-31")
RUN = 40 * np.exp(-(((np.arange(len(DAYS)) - 90) / 30) ** 2))
CATCH = pd.DataFrame({"date": DAYS, "count": np.random.default_rng(1).poisson(RUN)})
TRIALS = pd.DataFrame({"date": DAYS[30:150:20], "released": 500, "recaptured": [21, 17, 25, 19, 16, 22]})
CAUGHT = CATCH["count"].sum()


def changed(frame, rows, **values):
    return frame.assign(**{name: frame[name].mask(frame.index.isin(rows), v) for name, v in values.items()})


@pytest.fixture
def prepared(monkeypatch):
    """The weekly catch that would be fitted, and the notes."""
    monkeypatch.setattr(traps, "_fit_trials", lambda *_: None)
    monkeypatch.setattr(traps.abundance, "fit_seasons", lambda *_: None)

    def unfitted(_fits, record, notes, *_):
        return SimpleNamespace(catch=record.catch, notes=notes, annual=pd.DataFrame())

    def prepare(catch, trials=TRIALS):
        found = srjpe.fit_abundance(catch, trials)
        return found.catch, " ".join(found.notes)

    monkeypatch.setattr(traps, "Abundance", unfitted)
    return prepare


@pytest.mark.parametrize(
    ("catch", "trials", "said"),
    [
        (changed(CATCH, [60], count=999999), TRIALS, "catch, row 60: count is a code for a missing value"),
        (changed(CATCH, [60], count=2e7), TRIALS, "catch, row 60: count cannot be above 10,000,000"),
        (CATCH, changed(TRIALS, [1], released=99999), "trials, row 1: released is a code"),
        (changed(CATCH, [3], date=pd.Timestamp("1900-01-01")), TRIALS, "row 3: date is before 1950"),
        (CATCH, changed(TRIALS, [3], date=pd.Timestamp("2204-01-01")), "row 3: date is over a year in the"),
    ],
)
def test_what_an_import_refuses_is_refused(catch, trials, said):
    with pytest.raises(SrjpeError, match=said):
        srjpe.fit_abundance(catch, trials)


@pytest.mark.parametrize("flow", [999999, -9999, -5])
def test_a_flow_that_cannot_be_is_left_blank_and_its_day_kept(prepared, flow):
    weekly, notes = prepared(changed(CATCH.assign(flow_cfs=400.0), [84], flow_cfs=flow))
    assert set(weekly["flow_cfs"].dropna()) == {400} and weekly["count"].sum() == CAUGHT
    assert "catch, row 84: flow_cfs" in notes and "left blank" in notes


@pytest.mark.parametrize(("hours", "most", "said"), [(240, 168, "left blank"), (48, 336, "several traps")])
def test_more_hours_than_a_day_has(prepared, hours, most, said):
    weekly, notes = prepared(changed(CATCH.assign(hours_fished=24.0), range(92, 99), hours_fished=hours))
    assert weekly["hours_fished"].max() == most
    assert "catch, rows 92, 93" in notes and said in notes


def test_late_checks_and_sets_of_several_days_need_no_note(prepared):
    assert prepared(CATCH.assign(hours_fished=np.resize([27, 21], len(CATCH))))[1] == ""
    assert prepared(CATCH[::3].assign(hours_fished=72))[1] == ""


ONE_ROW_A_FISH = CATCH.loc[CATCH.index.repeat(CATCH["count"])].assign(count=1)


@pytest.mark.parametrize(
    ("parts", "fish", "said"),
    [
        ([CATCH, CATCH], CAUGHT, "209 copies were left out"),
        ([CATCH, CATCH[70:100]], CAUGHT, "30 copies were left out"),
        ([ONE_ROW_A_FISH, ONE_ROW_A_FISH], CAUGHT, "copies were left out"),
        ([CATCH, CATCH[90:91]], CAUGHT + CATCH["count"][90], "row 90: every row of the day is repeated"),
        ([ONE_ROW_A_FISH], CAUGHT, ""),
        ([CATCH.assign(trap="left"), CATCH.assign(trap="right")], 2 * CAUGHT, ""),
    ],
)
def test_rows_given_twice(prepared, parts, fish, said):
    weekly, notes = prepared(pd.concat(parts))
    assert weekly["count"].sum() == fish
    assert said in notes if said else notes == ""


def test_one_trial_gives_a_lower_limit_well_above_the_catch():
    found = srjpe.fit_abundance(CATCH, TRIALS[2:3].assign(released=10000, recaptured=400)).tidy().iloc[0]
    assert 2 * CAUGHT < found["lower"] < CAUGHT / 0.04 < found["upper"]


def test_a_trap_that_recaptures_every_fish_has_caught_the_run():
    fit = srjpe.fit_abundance(CATCH, TRIALS.assign(recaptured=500))
    found = fit.tidy().iloc[0]
    assert CAUGHT <= found["lower"] < found["upper"] < 1.15 * CAUGHT
    caught = fit._record.catch.set_index("week")["count"].fillna(0)[list(map(int, fit.fit.labels("week")))]
    assert (abundance_draws(fit.fit) >= caught.to_numpy()).all()
    assert "over half were recaptured" in fit.notes[0]


def test_broods():
    broods = pd.DataFrame({"run_year": range(2010, 2018), "spawners": range(100, 900, 100), "flow": range(8)})
    broods["recruits"] = 300.0 * broods["spawners"] * np.resize([0.7, 1.3], 8)
    with pytest.raises(SrjpeError, match="broods, row 2: recruits is a code"):
        srjpe.fit_stock_recruit(changed(broods, [2], recruits=999999))
    fit = srjpe.fit_stock_recruit(changed(broods, [2], flow=-999), "flow")
    assert "broods, row 2: flow is a code for a missing value, so it is left blank" in fit.notes[0]
    with pytest.raises(SrjpeError, match="covariate is a code"):
        fit.predict(400, -999)
    with pytest.raises(SrjpeError, match="spawners is a code"):
        fit.predict(999999)


def test_genotyped_fish(monkeypatch):
    monkeypatch.setattr(fish_api.plad, "fit_plad", lambda table, *_: table)
    monkeypatch.setattr(fish_api, "RunAssignment", lambda table, _, notes: (table, " ".join(notes)))
    fish = pd.DataFrame({"date": DAYS[:12], "fork_length": [-1, 999, *range(30, 40)], "run": "fall"})
    table, notes = srjpe.fit_run_assignment(pd.concat([fish, fish], ignore_index=True))
    assert len(table) == 12 and table["fork_length_mm"].dropna().tolist() == list(range(30, 40))
    assert "rows 0, 12: fork_length cannot be 0 or less" in notes and "12 copies" in notes
    with pytest.raises(SrjpeError, match="an earlier row has the same sample_id"):
        srjpe.fit_run_assignment(pd.concat([table, table]))


def test_tagged_smolts():
    fish = simulate_tagged_fish(1, routes=["butte"], groups_per_route=2, fish_per_group=5)[0]
    fish = fish["tagged_tributaries"]
    with pytest.raises(SrjpeError, match="row 4: fish_length is a code"):
        srjpe.fit_survival(tagged_tributaries=changed(fish, [4], fish_length=999))
    with pytest.raises(SrjpeError, match="an earlier row has the same FishID"):
        srjpe.fit_survival(tagged_tributaries=pd.concat([fish, fish]))


def test_chopped_carcasses():
    histories = pd.DataFrame([[1, 1, 0, 0], [0, 1, 2, 0], [0, 0, 1, 1]], columns=[1, 2, 3, 4])
    with pytest.raises(SrjpeError, match="chops, row 2, column 2: the value is a code"):
        srjpe.fit_escapement(histories, [3, 999999, 4, 1])


@pytest.mark.parametrize(
    ("values", "status", "said"),
    [
        ({"catch": 999999}, 1, "row 4, column catch: the value is a code"),
        ({"catch": 20_000_000}, 1, "row 4: catch cannot be above"),
        ({"hours": 1680}, 1, "row 4: hours_fished is more than the hours in that week"),
        ({"hours": 336}, 0, "row 4: hours_fished is more than the hours in that week"),
        (
            {"flow": -9999},
            0,
            "row 4, column flow: the value is a code for a missing value, so it is left blank",
        ),
    ],
)
def test_the_estimate_command(tmp_path, values, status, said):
    weeks = pd.DataFrame({"week": range(1, 7), "released": 100, "recaptured": 10, "catch": 50})
    changed(weeks.assign(hours=168, flow=300), [2], **values).to_csv(tmp_path / "weeks.csv", index=False)
    result = CliRunner().invoke(
        main, ["estimate", str(tmp_path / "weeks.csv"), "--method", "pooled_petersen"]
    )
    assert result.exit_code == status and said in result.output
