from pathlib import Path

import pytest

from srjpe.data.species import species_held
from srjpe.errors import SrjpeError
from srjpe.models import weekly
from srjpe.project.config import merge, packaged, resolve

TWO_SPECIES = Path(__file__).parents[2] / "models" / "groups" / "cases" / "two_species"


@pytest.mark.parametrize(
    ("intake", "held", "catch", "recaptured"),
    [
        ({}, ["chinook salmon"], 1680, 40),
        ({"species": "Steelhead"}, ["steelhead"], 224, 8),
        ({"chinook_names": ["Steelhead"], "other_species": ["Chinook salmon"]}, ["steelhead"], 224, 8),
        ({"chinook_names": ["Steelhead"]}, ["chinook salmon", "steelhead"], 224, 8),
        ({"species": ["chinook", "steelhead"]}, ["chinook salmon", "steelhead"], 1680, 40),
    ],
)
def test_the_weekly_tables_count_one_species(intake, held, catch, recaptured, store):
    store.add(TWO_SPECIES, **intake)
    settings = weekly.WeeklySettings(**resolve(merge(packaged("parameters"), {"intake": intake}))["weekly"])
    caught, releases, recaptures = (store.tables[name] for name in ("catch", "releases", "recaptures"))
    assert species_held(caught) == held
    assert weekly.count_catch(caught, store.load("yearling_cutoffs", None), settings)["count"].sum() == catch
    trials = weekly.sum_trials(releases, recaptures, settings)
    assert trials[["released", "recaptured"]].to_numpy().tolist() == [[200, recaptured]] * 4


def test_a_code_for_the_chosen_species_is_warned_of_until_it_has_an_alias(write, read, store, problems):
    rows = "date,site,species,count\n2024-03-04,ubc,Steelhead trout,4\n2024-03-05,ubc,STH,6\n"
    path = write("catch.csv", rows)
    (problem,) = problems(read(path, species=["steelhead"]), "left_out")
    assert "'steelhead'" in problem.remedy and "intake.species_aliases" in problem.remedy
    store.add(path, species=["steelhead"], species_aliases={"STH": "Steelhead"})
    assert store.tables["catch"].groupby("species")["count"].sum().to_dict() == {"steelhead": 10}


def test_leaving_chinook_out_needs_another_species(read):
    with pytest.raises(SrjpeError, match=r"intake.species: \[steelhead\]"):
        read(TWO_SPECIES, other_species=["Chinook salmon"])


RELEASES = "date_released,release_id,site,stage,number_released\n"
RELEASES += "2024-03-06,1,ubc,Fry,200\n2024-03-06,1,ubc,Smolt,200\n"


def test_two_stages_under_one_id_are_two_trials(write, store, read, problems):
    write("releases.csv", RELEASES)
    back = "date,release_id,site,life_stage,count\n2024-03-07,1,ubc,fry,40\n2024-03-07,1,ubc,{},8\n"
    store.add(folder := write("recaptures.csv", back.format("smolt")).parent)
    trials = store.tables["releases"].merge(store.tables["recaptures"], on=["release_id", "life_stage"])
    assert trials.set_index("life_stage")["count"].to_dict() == {"fry": 40, "smolt": 8}
    write("recaptures.csv", back.format(""))
    assert "error" in [problem.severity for problem in problems(read(folder), "trial_by_group")]


def test_a_mapped_sheets_stages_released_at_one_time_stay_apart(write, store):
    path = write("trials.csv", "Day,Kind,Out,Back\n2024-03-06,fry,200,40\n2024-03-06,smolt,200,8\n")
    both, at = {"date_released": "Day", "life_stage": "Kind"}, {"constants": {"site": "ubc"}}
    mappings = {
        "out": {"table": "releases", "columns": both | {"number_released": "Out"}, **at},
        "back": {"table": "recaptures", "columns": both | {"date": "Day", "count": "Back"}, **at},
    }
    store.add(path, mappings=mappings)
    trials = store.tables["releases"].merge(store.tables["recaptures"], on="release_id")
    assert trials.set_index("life_stage_x")["count"].to_dict() == {"fry": 40, "smolt": 8}


def test_a_column_of_stages_that_is_not_read_is_warned_of(write, read, problems):
    rows = "date,site,count,age_class,stage\n2024-03-04,ubc,4,SBC,1.5\n2024-03-04,ubc,6,YCW,1.6\n"
    (problem,) = problems(read(write("catch.csv", rows)), "heading")
    assert problem.column == "age_class" and "life_stage" in problem.remedy
