"""A file replaces the records that it names, and no others."""

from pathlib import Path

import pandas as pd
import pytest

from srjpe.models.weekly import count_catch, hours_fished, sum_trials

CASES = Path(__file__).parent / "cases" / "merging"
CATCH = "date,site,subsite,count,fork_length"
VISITS = "trap_start_date,trap_stop_date,site,subsite"
RELEASES = "date_released,release_id,site,number_released"
RECAPTURES = "date,release_id,site,count"


def weekly(desk):
    return (
        count_catch(desk.table("catch"), desk.table("yearling_cutoffs")).set_index("week")["count"].to_dict()
    )


def hours(desk):
    return hours_fished(desk.table("trap_visits"), desk.table("catch"))["hours_fished"].tolist()


def trials(desk):
    return sum_trials(desk.table("releases"), desk.table("recaptures"))[
        ["released", "recaptured"]
    ].values.tolist()


def refusals(intake):
    return [(error.check, error.rows) for error in intake.report.of("error")]


def fish(trap, days, each=1):
    """Rows whose counts and lengths differ from day to day."""
    return [f"2024-01-{day:02},ubc,{trap},{day + n},{30 + day + n}" for day in days for n in range(each)]


@pytest.fixture
def sheet(write):
    return lambda name, header, *rows: write(name, "\n".join([header, *rows, ""]))


def test_one_trials_recaptures_leave_the_other_trials(desk):
    desk.add(CASES / "one-trial-recaptures/first")
    desk.add(CASES / "one-trial-recaptures/second")
    assert trials(desk) == [[500, 10], [500, 30], [500, 25]]


def test_a_mistyped_day_is_refused_until_it_is_accepted(desk):
    desk.add(CASES / "mistyped-day/first")
    refused = desk.run("import", CASES / "mistyped-day/second")
    assert refused.exit_code == 1
    assert "catch.csv, table catch, row 5, column date" in refused.output
    assert weekly(desk) == {1: 70, 2: 70, 3: 70}
    assert desk.run("import", CASES / "mistyped-day/second", "--accept", "stray_date").exit_code == 0
    assert weekly(desk) == {1: 70, 2: 70, 3: 80, 4: 120}


@pytest.mark.parametrize(("part", "total"), [("one-trap", 112), ("one-trap-visits", 105), ("some-days", 107)])
def test_part_of_an_export_sent_again(part, total, desk):
    desk.add(CASES / "partial-reexport/first")
    assert refusals(desk.add(CASES / "partial-reexport" / part)) == []
    assert (weekly(desk), hours(desk)) == ({2: total}, [336])


def test_what_a_file_skips_is_named_and_goes_only_with_prune(desk):
    desk.add(CASES / "partial-reexport/first")
    kept = desk.run("import", CASES / "partial-reexport/some-days").output
    assert "kept 10 earlier days that the files span and do not list (mill creek north on 2024-01-09" in kept
    desk.run("import", CASES / "partial-reexport/some-days", "--prune")
    assert weekly(desk) == {2: 32}


def test_one_trap_spelt_in_two_ways(desk):
    assert desk.run("import", CASES / "doubled-under-two-names/one-file").exit_code == 1
    desk.add(CASES / "doubled-under-two-names/two-files")
    assert (weekly(desk), hours(desk)) == ({2: 63}, [168])


def test_a_new_spelling_takes_the_stored_one(desk, sheet):
    desk.add(sheet("a.csv", CATCH, *fish("RST 1", [8, 9])))
    desk.add(sheet("b.csv", CATCH, *fish("rst-1", [9, 10])))
    assert (weekly(desk), hours(desk)) == ({2: 27}, [72])


@pytest.mark.parametrize(
    ("days", "row"),
    [
        ([22, 23, 24, 21, 26, 27], 5),  # the day before the file's first
        ([12, 23, 24, 25], 2),  # sorted after it was mistyped
        ([20, 22, 23, 24], 2),
        ([22, 2], 3),
        ([*range(15, 25), 5, 26], 12),  # in a file that overlaps the last one
    ],
)
def test_slips_of_the_date(days, row, desk, catch_file):
    desk.add(catch_file("a.csv", [(f"2024-01-{day:02}", 10) for day in range(1, 22)]))
    slipped = catch_file("b.csv", [(f"2024-01-{day:02}", 20) for day in days])
    assert refusals(desk.add(slipped)) == [("stray_date", (row,))]


def test_one_row_cannot_stand_for_a_day_of_many(desk, sheet):
    desk.add(sheet("a.csv", CATCH, *fish("a", range(1, 22), 6)))
    assert refusals(desk.add(sheet("b.csv", CATCH, *fish("a", [21]), *fish("a", [22, 23], 6)))) == [
        ("stray_date", (2,))
    ]
    assert refusals(desk.add(sheet("c.csv", CATCH, *fish("a", [21, 22, 23], 7)))) == []


def test_a_whole_export_with_holes_and_every_count_revised_needs_no_flag(desk, catch_file):
    days = pd.date_range("2024-01-01", periods=120).strftime("%Y-%m-%d")
    desk.add(catch_file("a.csv", [(day, 10) for day in days]))
    holes = [1, *range(40, 48), *range(49, 57), 118]
    assert desk.add(catch_file("b.csv", [(day, 11) for day in days.delete(holes)])).version
    assert desk.table("catch")["count"].sum() == 1200 + 120 - len(holes)


def test_a_renamed_trap_is_known_by_its_fish(desk, sheet, problems):
    def export(trap, *more):
        visits = [f"2024-01-{day - 1:02},2024-01-{day:02},ubc,{trap}" for day in range(8, 14)]
        return sheet("c.csv", CATCH, *fish(trap, range(8, 13)), *more), sheet("v.csv", VISITS, *visits)

    desk.add(*export("north", "2024-01-13,ubc,north,1,"))
    assert problems(desk.add(*export("upper", "2024-01-13,ubc,upper,2,")), "trap_renamed")
    assert (weekly(desk), hours(desk)) == ({2: 52}, [144])


def test_a_second_trap_adds_up_unless_it_may_be_the_first(desk, sheet, problems):
    def trap(name, count):
        return sheet("c.csv", CATCH, *(f"2024-01-{day:02},ubc,{name},{count}," for day in range(8, 12)))

    desk.add(trap("north", 10))
    assert [check for check, _ in refusals(desk.add(trap("south", 10)))] == ["doubled_rows"]
    assert problems(desk.add(trap("south", 5)), "new_trap")
    assert weekly(desk) == {2: 60}


def test_one_file_with_the_same_fish_under_two_traps(read, sheet):
    twice = sheet("c.csv", CATCH, *fish("north", [8, 9, 10], 4), *fish("upper", [8, 9, 10], 4))
    assert refusals(read(twice)) == [("doubled_rows", tuple(range(14, 26)))]


def test_rows_that_name_no_trap_are_the_sites_whole_day(desk, sheet, problems):
    both = sheet("a.csv", CATCH, "2024-01-08,ubc,north,10,", "2024-01-08,ubc,south,5,")
    desk.add(both)
    assert problems(desk.add(sheet("b.csv", CATCH, "2024-01-08,ubc,,16,")), "trap_removed")
    assert weekly(desk) == {2: 16}
    desk.add(both)
    assert weekly(desk) == {2: 15}


def test_visits_logged_under_the_sites_name_give_way_to_the_traps(desk, sheet):
    desk.add(
        sheet("c.csv", CATCH, *fish("north", [9])), sheet("v.csv", VISITS, "2024-01-08,2024-01-09,ubc,ubc")
    )
    desk.add(sheet("v.csv", VISITS, "2024-01-08,2024-01-09,ubc,north"))
    assert hours(desk) == [24]


def test_a_redated_day_moves(desk, sheet):
    desk.add(sheet("a.csv", CATCH, *fish("a", [8, 9, 11, 12], 5)))
    total = weekly(desk)
    redated = [row.replace("01-09", "01-10") for row in fish("a", [8, 9, 11, 12], 5)]
    assert desk.add(sheet("b.csv", CATCH, *redated)).version
    assert weekly(desk) == total


def test_a_visit_whose_stop_comes_later_or_is_corrected(desk, sheet):
    desk.add(sheet("v.csv", VISITS, "2024-01-08,2024-01-09,ubc,"))
    for stop, expected in (("", 24), ("2024-01-10", 48), ("2024-01-11", 72)):
        desk.add(sheet("v.csv", VISITS, f"2024-01-09,{stop},ubc,"))
        assert (len(desk.table("trap_visits")), hours(desk)) == (2, [expected])


def test_a_trials_recaptures_can_come_over_two_weeks(desk, sheet):
    release = sheet("r.csv", RELEASES, "2024-01-13,B,ubc,500")
    desk.add(release, sheet("recaptures.csv", RECAPTURES, "2024-01-14,B,ubc,18"))
    desk.add(release, sheet("recaptures.csv", RECAPTURES, "2024-01-15,B,ubc,9", "2024-01-16,B,ubc,3"))
    assert trials(desk) == [[500, 30]]
    redated = ["2024-01-14,B,ubc,18", "2024-01-15,B,ubc,9", "2024-01-17,B,ubc,3"]
    desk.add(release, sheet("recaptures.csv", RECAPTURES, *redated))
    assert trials(desk) == [[500, 30]]


def test_a_release_between_the_files_releases_stays(desk, sheet):
    rows = [f"2024-01-{day:02},{day},ubc,100" for day in (2, 9, 16)]
    desk.add(sheet("r.csv", RELEASES, *rows))
    assert desk.add(sheet("r.csv", RELEASES, *rows[::2])).version is None


def test_a_trial_under_another_id(desk, sheet):
    def trial(id, recaptured, day=10):
        back = sheet("recaptures.csv", RECAPTURES, f"2024-01-{day},{id},ubc,{recaptured}")
        return sheet("r.csv", RELEASES, f"2024-01-09,{id},ubc,500"), back

    desk.add(*trial("A", 20))
    desk.add(*trial("BAT1", 20, day=12))
    assert trials(desk) == [[500, 20]]
    assert refusals(desk.add(trial("night", 7)[0])) == [("doubled_rows", (2,))]
    desk.add(*trial("night", 7))
    assert trials(desk) == [[1000, 27]]


def test_of_two_editions_of_an_export_the_later_lists_the_releases(read, sheet, problems):
    header = "releaseID,siteName,nReleased,releaseTime"
    rows = [f"{day},Tisdale,{100 + day},2024-01-{day:02}" for day in (2, 9, 16, 23)]
    proposal = read(sheet("new.csv", header, rows[0], *rows[2:]), sheet("old.csv", header, *rows[:3]))
    assert proposal.after["releases"]["release_id"].tolist() == ["2", "16", "23"]
    assert problems(proposal, "overlap")[0].rows == (3,)


def test_a_trial_with_no_recaptures_that_an_export_puts_at_its_other_site(desk, sheet):
    for site in ("ucc", "lcc"):
        desk.add(sheet("r.csv", RELEASES, "2024-01-02,1,ucc,100", f"2024-01-09,2,{site},200"))
    assert desk.table("releases")["site"].tolist() == ["ucc", "lcc"]


def days(first, last):
    return list(pd.date_range(first, last).strftime("%Y-%m-%d"))


@pytest.mark.parametrize("slipped", [days("2024-01-01", "2024-01-04"), days("2023-02-01", "2023-02-04")])
def test_several_days_typed_with_the_month_or_year_before(slipped, store, catch_file):
    stored = days("2023-01-01", "2023-02-28") + days("2024-01-01", "2024-01-28")
    store.add(catch_file("a.csv", [(day, 10) for day in stored]))
    week = [(day, 3) for day in days("2024-01-29", "2024-01-31")]
    (error,) = store.refusals(catch_file("b.csv", week + [(day, 3) for day in slipped]))
    assert (error.check, error.rows) == ("stray_date", (5, 6, 7, 8))
    corrected = [(day, 3) for day in days("2024-01-10", "2024-01-13")]
    assert store.refusals(catch_file("c.csv", week + corrected)) == []


def test_a_sites_only_row_with_a_slip_of_the_site_or_the_date(store, sheet):
    def catch(count, *rows):
        return sheet("c.csv", CATCH, *(f"2024-01-{day:02},{site},,{count}," for site, day in rows))

    store.add(catch(10, *(("lcc", day) for day in range(1, 22))))
    (error,) = store.refusals(catch(3, ("ubc", 19), ("lcc", 20), ("ubc", 21)))
    assert (error.check, error.column, error.rows) == ("stray_date", "site", (3,))
    (error,) = store.refusals(catch(3, ("ubc", 22), ("ucc", 22), ("lcc", 12)))
    assert (error.check, error.column, error.rows) == ("stray_date", "date", (4,))
    assert store.refusals(catch(3, ("ubc", 20), ("lcc", 20), ("ubc", 21))) == []
    assert store.refusals(catch(3, ("lcc", 12))) == []


def test_a_slip_of_the_date_in_a_sheet_of_flow(store, sheet):
    def flows(flow, days):
        return sheet("f.csv", "date,site,flow_cfs", *(f"2024-01-{day:02},ubc,{flow}" for day in days))

    store.add(flows(100, range(1, 22)))
    (error,) = store.refusals(flows(900, [22, 23, 24, 15, 26]))
    assert (error.check, error.table, error.rows) == ("stray_date", "daily_flow", (5,))
    assert store.refusals(flows(900, range(15, 27))) == []


def test_a_mistyped_start_does_not_remove_the_visit_that_has_it(store, sheet, problems):
    store.add(sheet("v.csv", VISITS, "2024-01-08,2024-01-09,ubc,", "2024-01-09,2024-01-10,ubc,"))
    proposal = store.add(sheet("v.csv", VISITS, "2024-01-08,2024-01-19,ubc,"))
    assert store.tables["trap_visits"]["trap_stop_date"].dt.day.tolist() == [9, 10, 19]
    assert problems(proposal, "visit_start")[0].rows == (2,)


@pytest.mark.parametrize("corrected", ["2/14/23 10:47", "2/13/23 10:37"])
def test_a_hand_kept_trial_whose_time_of_release_is_corrected(corrected, store, sheet):
    header = "Release Date/Time,Total Release,Recap Date/Time,Total Recap"
    for released in ("2/14/23 10:37", corrected):
        store.add(sheet("deer.csv", header, f"{released},300,2/15/23,6"))
    assert store.trials("deer creek") == {7: (300, 6)}
    store.add(sheet("deer.csv", header, "2/16/23 10:37,300,2/17/23,6"))
    assert store.trials("deer creek") == {7: (600, 12)}
