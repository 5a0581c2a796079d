"""Hours and fish as the programmes count them: subsamples, long gaps, the fyke and excluded visits."""

import pandas as pd
import pytest

RED_BLUFF = "red bluff diversion dam"
SAMPLES = "station_code,start_date,start_time,cone,sampling_weight\n"
TACKLE = "trap_visit_id,site,trap_name,trap_visit_time_start,trap_visit_time_end\n"
CAMP = "catchRawID,commonName,n,visitTime,siteName,subSiteName\n"


def samples(*rows):
    return SAMPLES + "".join(f"gate {gate},2024-01-{at.replace(' ', ',')},1,{w}\n" for gate, at, w in rows)


def hours(store):
    visits = store.tables["trap_visits"].sort_values(["subsite", "trap_stop_date"])
    return ((visits["trap_stop_date"] - visits["trap_start_date"]).dt.total_seconds() / 3600).tolist()


def test_a_subsample_has_its_share_of_the_hours_and_the_fish_that_it_caught(cases, store):
    store.add(cases / "red-bluff-subsample")
    assert store.catch(RED_BLUFF) == {1: 400, 2: 2800, 3: 700}
    assert store.hours(RED_BLUFF) == {1: 24, 2: 168, 3: 42}


def test_each_gate_and_each_sample_has_its_own_weight(store, write, problems):
    rows = [(3, "08 06:00", 1), (3, "09 06:00", 1), (3, "09 16:00", 0.5), (3, "10 06:00", 0.25)]
    proposal = store.add(write("trap.csv", samples(*rows, (6, "09 06:00", 0.5), (6, "10 06:00", 1))))
    assert hours(store) == [24, 24, 5, 3.5, 12, 24]
    assert [p.rows for p in problems(proposal, "sampling_weight") if p.severity == "warning"] == [(3, 4)]


def test_samples_with_dates_alone_share_their_day(store, write):
    store.add(write("trap.csv", samples((3, "08 ", 1), (3, "09 ", 0.5), (3, "09 ", 0.25))))
    assert sum(hours(store)) == 24 + 6 + 3


@pytest.mark.parametrize(
    ("weight", "fish", "expected", "severity"),
    [("", 5, 24, "note"), (0, 0, 0, "note"), (0, 5, 24, "warning"), (4, 5, 24, "warning")],
)
def test_weights_that_are_no_share(weight, fish, expected, severity, store, write, problems):
    catch = write(
        "catch.csv", f"station_code,start_date,common_name,count\ngate 3,2024-01-09,Chinook,{fish}\n"
    )
    proposal = store.add(catch, write("trap.csv", samples((3, "09 08:00", weight))))
    assert hours(store) == [expected]
    assert [found.severity for found in problems(proposal, "sampling_weight")] == [severity]


def test_a_weight_is_applied_once_to_a_part_that_is_sent_again_or_corrected(store, write):
    store.add(write("first.csv", samples((3, "08 20:00", 1))))
    for weight, expected in ((0.5, 6), (0.5, 6), (1, 12)):
        store.add(write("second.csv", samples((3, "09 08:00", weight))))
        assert hours(store) == [24, expected]


def restarts(*days):
    return TACKLE + "".join(
        f"{day},Deer Creek,Deer Creek RST,2024-01-{day:02} 09:00,2024-01-{day:02} 09:00\n" for day in days
    )


@pytest.mark.parametrize(
    ("parts", "noted"),
    [([(1, 2, 17, 18)], 1), ([(1, 2), (17, 18)], 1), ([(17, 18), (1, 2)], 0)],
    ids=["whole", "in order", "last first"],
)
def test_a_long_gap_in_datatackle_is_one_day(parts, noted, store, write, problems):
    for days in parts:
        proposal = store.add(write("trap.csv", restarts(*days)))
    assert store.hours("deer creek") == {1: 48, 3: 48}
    assert len(problems(proposal, "long_gap")) == noted


def test_the_gap_is_counted_in_dates(store, write):
    spans = [("01 09:00", "08 20:00"), ("08 20:00", "16 08:00")]
    rows = "".join(f",Deer Creek,,2024-01-{start},2024-01-{stop}\n" for start, stop in spans)
    store.add(write("trap.csv", TACKLE + rows))
    assert hours(store) == [179, 24]


@pytest.mark.parametrize("order", ["together", "screw first", "fyke first"])
def test_the_fyke_counts_only_beside_a_screw_traps_record_of_chinook(order, store, write):
    screw = [("Chinook", 10, 8), ("Chinook", 0, 9), ("Hardhead", 3, 10)]
    fyke = [("Chinook", 20, 8), ("Chinook", 4, 9), ("Chinook", 100, 10), ("Chinook", 200, 11)]
    screw, fyke = (
        "".join(f"{first + day},{name},{n},2024-01-{day:02},Parrot-Phelan,{trap}\n" for name, n, day in rows)
        for first, trap, rows in ((100, "PP RST", screw), (200, "canal trap box", fyke))
    )
    for rows in {"together": [screw + fyke], "screw first": [screw, fyke], "fyke first": [fyke, screw]}[
        order
    ]:
        store.add(write("catch.csv", CAMP + rows))
    assert (store.tables["catch"]["count"].sum(), store.catch("okie dam")) == (334, {2: 34})


@pytest.mark.real_data
def test_buttes_export_gives_the_programmes_weeks(shared, public_files, store):
    cutoffs = [path for folder in public_files for path in folder.rglob("daily_yearling_ruleset.rda")]
    store.add(*cutoffs, shared / "field-files" / "butte-camp" / "current_year_butte_catch.csv")
    theirs = pd.read_csv(shared / "reference" / "weekly_catch.csv").query(
        "site == 'okie dam' and year == 2026"
    )
    assert store.catch("okie dam") == theirs.set_index("week")["count"].dropna().to_dict()
    assert store.tables["catch"]["count"].sum() > 1.05 * theirs["count"].sum()


def test_an_excluded_visit_is_stored_with_a_warning(store, write, problems):
    rows = "".join(
        f"Live Oak,2024-01-0{day},Continue trapping,{use}\n" for day, use in ((8, "Yes"), (9, "No"))
    )
    proposal = store.add(write("trap.csv", "siteName,visitTime,visitType,includeCatch\n" + rows))
    (found,) = problems(proposal, "excluded_visit")
    assert (found.severity, found.rows, found.column) == ("warning", (3,), "includeCatch")
    assert store.hours("live oak") == {2: 48}


def test_an_import_says_how_many_of_the_fykes_fish_are_not_counted(desk, write):
    rows = [("PP RST", 10, 8), ("canal trap box", 20, 8), ("canal trap box", 200, 11)]
    text = "".join(f"{n},Chinook,{n},2024-01-{day:02},Parrot-Phelan,{trap}\n" for trap, n, day in rows)
    output = desk.run("import", write("catch.csv", CAMP + text)).output
    assert "3 rows with 230 fish, all stored" in output
    assert "row 4: 200 fish are stored and not counted" in output
