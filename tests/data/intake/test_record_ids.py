"""The ids that the programmes' databases give their rows. All files are made up."""

import pytest

CAMP_CATCH = """
ProjectDescriptionID,catchRawID,commonName,n,visitTime,siteName
11,501,Chinook salmon,5,2024-01-09 09:00,Live Oak
12,501,Chinook salmon,6,2024-01-09 09:00,Hallwood
,502,Chinook salmon,7,2024-01-10 09:00,Live Oak
11,,Chinook salmon,8,2024-01-11 09:00,Live Oak
11,503,Hardhead,9,2024-01-12 09:00,Live Oak
"""
CAMP_VISITS = """
projectDescriptionID,trapVisitID,siteName,visitTime,visitType,fishProcessed
11,70,Live Oak,2024-01-09 09:00,Continue trapping,Processed fish
11,71,Live Oak,2024-01-13 09:00,Continue trapping,No fish were caught
"""


def ids(store, table):
    return store.tables[table]["record_id"].fillna("none").tolist()


def test_camp_ids_name_their_project_and_rows_that_are_added_have_none(store, write):
    store.add(write("catch.csv", CAMP_CATCH), write("trap.csv", CAMP_VISITS))
    assert store.tables["catch"]["count"].tolist() == [5, 6, 7, 8, 0, 0]
    assert ids(store, "catch") == ["CAMP 11:501", "CAMP 12:501", "CAMP:502", "none", "none", "none"]
    assert ids(store, "trap_visits") == ["CAMP 11:70", "CAMP 11:71"]


def test_red_bluff_ids(cases, store):
    store.add(cases / "red-bluff")
    assert ids(store, "catch") == [f"Red Bluff:{id}" for id in (1, 3, 4, 5, 6)]
    assert ids(store, "trap_visits") == [f"Red Bluff:{id}" for id in (71, 72, 73, 74)]
    assert ids(store, "recaptures")[0] == "Red Bluff:{0000000B-1111-2222-3333444455556666}"


def test_a_plain_number_is_no_id_in_files_that_may_come_from_either_creek(store, write):
    unique = "{00000001-AAAA-BBBB-CCCCDDDDEEEEFFFF}"
    rows = "".join(f"{id},LCC,2024-01-08,Chinook,3\n" for id in (unique, 2))
    store.add(write("catch.csv", "catch_row_id,station_code,sample_date,common_name,count\n" + rows))
    assert ids(store, "catch") == [f"USFWS:{unique}", "none"]


@pytest.mark.parametrize(
    ("trap", "layout", "id"), [("trap_name", "DataTackle", "DataTackle:4"), ("subsite", "standard", "none")]
)
def test_an_id_does_not_decide_the_layout(trap, layout, id, store, write):
    text = f"trap_visit_id,site,trap_visit_time_start,trap_visit_time_end,{trap},sample_gear\n"
    proposal = store.add(write("visits.csv", text + "4,deer creek,2024-01-08 09:00,2024-01-09 09:00,,\n"))
    assert (proposal.sheets[0][2], ids(store, "trap_visits")) == (layout, [id])
