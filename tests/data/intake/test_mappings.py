"""Sheets in a programme's own layout, and trials that a sheet does not spell out."""

import pandas as pd
import pytest

from srjpe.data.intake.settings import IntakeSettings
from srjpe.errors import SrjpeError

AT = {"constants": {"site": "ubc"}}
FISH = {"date": "FishDate", "count": "NumberOfFish"}
CODED = {
    "caught": {"table": "catch", "columns": FISH, "where": {"CMR": ["C", "M"]}, **AT},
    "marked": {
        "table": "releases",
        "columns": {"date_released": "FishDate", "number_released": "NumberOfFish"},
        "where": {"CMR": "M"},
        **AT,
    },
    "back": {"table": "recaptures", "columns": FISH, "where": {"CMR": "rc"}, **AT},
}
TRIALS = {
    "out": {"table": "releases", "columns": {"date_released": "Day", "number_released": "Let go"}, **AT},
    "back": {
        "table": "recaptures",
        "columns": {"date_released": "Day", "date": "Day", "count": "Back"},
        **AT,
    },
}


def coded(write, more=""):
    rows = [f"2024-04-{8 + day:02},{code}" for day in range(7) for code in (f"C,{10 + day}", "M,10", "M,10")]
    rows += [f"2024-04-{9 + day:02},RC,5" for day in range(6)]
    return write("fish.csv", "FishDate,CMR,NumberOfFish\n" + "\n".join(rows) + "\n" + more)


def test_one_coded_sheet_gives_catch_and_trials(write, store):
    store.add(coded(write), mappings=CODED)
    assert (store.catch("ubc"), store.trials("ubc")) == ({15: 231}, {15: (140, 30)})
    back = store.tables["recaptures"]
    assert (back["date"] - pd.to_datetime(back["release_id"])).dt.days.tolist() == [1] * 6


def test_a_row_that_no_mapping_picks_is_named(write, store, problems):
    proposal = store.add(coded(write, "2024-04-10,X,99\n"), mappings=CODED)
    assert [found.rows for found in problems(proposal, "left_out")] == [(29,)]
    assert proposal.report.ledger.accounts[0].aside == {"not picked by the mapping": (7, 129)}


def test_rows_can_be_left_by_their_value(write, store):
    path = write("a.csv", "FishDate,Recap,NumberOfFish\n2024-04-08,Y,3\n2024-04-08,,5\n2024-04-09,no,7\n")
    store.add(path, mappings={"a": {"table": "catch", "columns": FISH, "where_not": {"Recap": True}, **AT}})
    assert store.catch("ubc") == {15: 12}


def test_a_sheet_without_the_column_of_codes_is_not_read_whole(write, store):
    (error,) = store.refusals(write("a.csv", "FishDate,NumberOfFish\n2024-04-08,3\n"), mappings=CODED)
    assert "no column CMR" in error.text


def by_year(**unstack):
    mapping = {"table": "catch", "columns": {"date": "Day"}, "unstack": {"values": "count", **unstack}}
    return {"a": mapping | AT}


@pytest.mark.parametrize(
    ("days", "years"),
    [
        (("Dec 30", "Feb 28", "Feb 29"), "2023,2024"),
        (("30-Dec", "28-Feb", "29-Feb"), "WY2023,WY2024"),
        (("12/30", "2/28", "2/29"), "2022-23,2023-24"),
        (("364", "59", "60"), "X2023,X2024"),
    ],
)
def test_a_column_for_each_year(days, years, write, store):
    rows = "".join(f"{day},{fish}\n" for day, fish in zip(days, ("1,10,11", "2,NA,2", ",30,30"), strict=True))
    proposal = store.add(write("a.csv", f"Day,{years},Total\n{rows}"), mappings=by_year(first_month=10))
    catch = store.tables["catch"]
    assert dict(zip(catch["date"].astype(str), catch["count"], strict=True)) == {
        "2022-12-30": 1,
        "2023-02-28": 2,
        "2023-12-30": 10,
        "2024-02-29": 30,
    }
    (account,) = proposal.report.ledger.accounts
    assert (account.read, account.aside, account.unread) == ((6, 43), {"an empty cell": (2, 0)}, ["Total"])


def test_a_fault_in_an_unstacked_cell_names_its_row_and_column(write, store):
    (error,) = store.refusals(write("a.csv", "Day,2023,2024\nJan 5,1,2\nJan 6,3,lots\n"), mappings=by_year())
    assert (error.file[-10:], error.rows, error.values) == ("under 2024", (3,), ("lots",))


def test_years_of_a_yearly_table_and_a_column_for_each_trap(write, store):
    adults = {"table": "returns", "columns": {"stream": "Creek"}, "unstack": {"values": "count"}}
    mappings = by_year(headings="subsite", columns=["North", "South"]) | {"b": adults}
    write("a.csv", "Day,North,South\n2024-01-05,3,4\n")
    store.add(
        write("b.csv", "Creek,2020,2021\nmill creek,80,\ndeer creek,90,500\n").parent, mappings=mappings
    )
    assert store.tables["catch"].set_index("subsite")["count"].to_dict() == {"north": 3, "south": 4}
    assert store.tables["returns"].groupby("year")["count"].sum().to_dict() == {2020: 170, 2021: 500}


def test_an_unstack_must_name_a_column_of_the_table():
    with pytest.raises(SrjpeError, match="catch has no column fish"):
        IntakeSettings.read({"mappings": by_year(values="fish")})


def test_groups_released_on_one_day_are_one_trial(write, store):
    text = "Day,Let go,Back\n2024-04-09,60,25\n2024-04-09,300,75\n2024-04-17,200,44\n"
    store.add(write("trials.csv", text), mappings=TRIALS)
    assert store.trials("ubc") == {15: (360, 100), 16: (200, 44)}
    (error,) = store.refusals(write("trials.csv", text.replace(",60,", ",300,")), mappings=TRIALS)
    assert (error.rows, "add an id or a time" in error.remedy) == ((3,), True)


def two_species(write, named):
    tables = {
        "releases": (
            "date_released,release_id,site,number_released",
            "2024-03-06,C,ubc,200",
            "2024-03-06,S,ubc,190",
        ),
        "recaptures": ("date,release_id,site,count", "2024-03-07,C,ubc,40", "2024-03-07,S,ubc,8"),
    }
    for name, rows in tables.items():
        species = (",species", ",Chinook salmon", ",Steelhead") if name in named else ("",) * 3
        folder = write(f"{name}.csv", "".join(f"{a}{b}\n" for a, b in zip(rows, species, strict=True))).parent
    return folder


@pytest.mark.parametrize("named", [("releases", "recaptures"), ("releases",), ("recaptures",)])
@pytest.mark.parametrize("stored_before", [False, True])
def test_a_release_of_another_species_leaves_with_its_recaptures(named, stored_before, write, store):
    if stored_before:
        store.add(two_species(write, ()))
        assert store.trials("ubc") == {10: (390, 48)}
    store.add(two_species(write, named))
    assert store.trials("ubc") == {10: (200, 40)}
    assert store.tables["recaptures"]["release_id"].tolist() == ["C"]
