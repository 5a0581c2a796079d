"""Each trap programme's published files, and the slips that such files hold. All are made up."""

import shutil

import pandas as pd
import pytest

from srjpe.data.intake.reading import read_frame
from srjpe.data.intake.settings import IntakeSettings
from srjpe.data.problems import Report

RED_BLUFF = "red bluff diversion dam"


def rows_left_out(proposal, file):
    found = [p for p in proposal.report.problems if p.check == "left_out" and p.file.endswith(file)]
    return sorted(row for problem in found for row in problem.rows)


@pytest.fixture
def edited(cases, tmp_path):
    """A copy of a case in which one file is changed."""

    def edit(case, name, change):
        folder = shutil.copytree(cases / case, tmp_path / case)
        text = (folder / name).read_text(encoding="utf-8")
        assert change(text) != text
        (folder / name).write_text(change(text), encoding="utf-8")
        return folder

    return edit


def test_battle_and_clear_creek_trials(cases, store, problems):
    proposal = store.add(cases / "usfws-trials")
    trials = {site: store.trials(site) for site in ("lcc", "ucc", "ubc")}
    assert trials == {"lcc": {2: (410, 19)}, "ucc": {2: (260, 23)}, "ubc": {3: (700, 36)}}
    (uncounted,) = problems(proposal, "left_out")
    assert (uncounted.severity, uncounted.values) == ("warning", ("CLR903",))
    assert store.tables["releases"]["origin"].dropna().tolist() == ["natural", "hatchery", "natural"]


def test_more_recaptured_than_released_stays_an_error(edited, store):
    folder = edited("usfws-trials", "recapture.csv", lambda text: text.replace(",26,", ",1180,"))
    assert {error.check for error in store.refusals(folder)} == {"too_many_recaptures"}


def test_groups_released_together_under_one_id_are_one_trial(edited, store):
    second = "BAT901,2024-01-16,06:00:00,NA,upper battle creek,100,38,0,day,45,390,2,hatchery\n"
    store.add(edited("usfws-trials", "release.csv", lambda text: text + second))
    assert store.trials("ubc") == {3: (800, 36)}


def test_a_recapture_with_no_site_has_that_of_its_release(edited, store):
    store.add(
        edited("usfws-trials", "recapture.csv", lambda text: text.replace("upper battle creek,26", "NA,26"))
    )
    assert store.trials("ubc") == {3: (700, 36)}


def test_a_mistyped_start_does_not_stop_a_trap_file(edited, store, problems):
    folder = edited("usfws-catch", "trap_2024.csv", lambda text: text.replace(",,2024-01-07", ",,2042-01-07"))
    assert problems(store.add(folder), "visit_start")[0].count == 2
    assert store.hours("lcc")[2] == 72


def test_a_day_of_catch_that_the_log_lacks_still_has_its_hours(edited, store):
    more = "2024-01-18T00:00:00Z,deer creek,5,38,NA,chinook salmon,NA\n"
    store.add(edited("deer-mill-edi", "deer_mill_catch_edi.csv", lambda text: text + more))
    assert store.hours("deer creek") == {2: 48, 3: 24 + 48}


def test_an_old_trap_site_can_be_the_place_of_release_for_a_newer_one(store, write):
    fish = "commonName,n,visitTime,siteName,releaseID\n"
    write("catch.csv", fish + "Chinook,5,2001-01-09,Live Oak,0\nChinook,5,2024-01-09,Herringer Riffle,0\n")
    write(
        "recapture.csv", fish + "Chinook,3,2001-01-09,Live Oak,1\nChinook,7,2024-01-09,Herringer Riffle,2\n"
    )
    days = enumerate(["2001-01-08", "2024-01-08", "2024-01-16"], 1)
    rows = "".join(f"{id},Live Oak,100,{day}\n" for id, day in days)
    store.add(write("release.csv", "releaseID,releaseSite,nReleased,releaseTime\n" + rows).parent)
    assert store.tables["releases"]["site"].tolist() == ["live oak", "herringer riffle", "herringer riffle"]


def test_other_releases_that_share_an_id_are_left_out_and_named(edited, store):
    reused = edited("usfws-trials", "release.csv", lambda t: t.replace("BAT902,2024-01", "BAT901,2024-03"))
    proposal = store.add(reused)
    assert rows_left_out(proposal, "release.csv") == [4, 5, 6]
    assert (store.trials("ubc"), store.trials("lcc")) == ({}, {2: (410, 19)})


def test_battle_and_clear_creek_catch_counts_no_estimate(cases, store):
    proposal = store.add(cases / "usfws-catch")
    assert (store.catch("lcc"), store.catch("ubc")) == ({2: 75, 4: 9}, {2: 7, 3: 0})
    assert (store.hours("lcc")[2], store.hours("ubc")[2]) == (72, 48)
    assert rows_left_out(proposal, "catch_2024.csv") == [4, 6, 8, 11, 13, 14]
    visits = store.tables["trap_visits"].query("site == 'lcc'").set_index("trap_stop_date")
    halved = visits["in_half_cone_configuration"]
    assert halved[["2024-01-08 09:00", "2024-01-09 09:00", "2024-01-11 09:00"]].tolist() == [
        False,
        True,
        True,
    ]


def test_stored_estimates_go_with_the_hours_of_their_days(cases, store, write):
    days = {8: 43, 9: 12, 10: 33, 11: 20, 16: 25, 30: 4}
    rows = "".join(f"2024-01-{day:02},lcc,lcc,{fish}\n" for day, fish in days.items())
    store.add(write("rst_catch.csv", "date,site,subsite,count\n" + rows))
    store.add(cases / "usfws-catch")
    assert store.catch("lcc") == {2: 75, 4: 9, 5: 4}


def test_a_day_of_estimates_has_no_hours_even_if_the_trap_is_said_to_have_fished(edited, store):
    store.add(edited("usfws-catch", "trap_2024.csv", lambda text: text.replace(",H,0,", ",H,1,")))
    assert (store.catch("lcc"), store.hours("lcc")[2]) == ({2: 75, 4: 9}, 72)


@pytest.mark.parametrize("options", [{"site": RED_BLUFF}, {}])
def test_red_bluff(options, cases, store, problems):
    proposal = store.add(cases / "red-bluff", **options)
    assert store.trials(RED_BLUFF) == {2: (1200, 24), 3: (900, 15), 4: (500, 2)}
    assert store.catch(RED_BLUFF) == {2: 150, 3: 60}
    assert store.hours(RED_BLUFF) == {2: 48, 3: 48}
    assert problems(proposal, "flagged_release")[0].values == (f"{RED_BLUFF} 924",)
    assert problems(proposal, "recapture_total")[0].values == ("0924",)
    assert set(store.tables["catch"]["run"]) == {"fall"}
    assert problems(proposal, "unknown_label") == []


def test_a_red_bluff_trial_with_no_recapture_rows_takes_its_total(edited, store):
    store.add(edited("red-bluff", "recapture.csv", lambda text: text[: text.index("{0000000E")]))
    assert store.trials(RED_BLUFF) == {2: (1200, 24), 3: (900, 14), 4: (500, 2)}


def test_deer_and_mill_creeks_historical_files(cases, store):
    proposal = store.add(cases / "deer-mill-edi")
    assert (store.catch("deer creek"), store.trials("deer creek")) == ({2: 15, 3: 6}, {2: (280, 18)})
    assert (store.catch("mill creek"), store.trials("mill creek")) == ({2: 22, 3: 0}, {3: (320, 7)})
    assert store.hours("deer creek") == {2: 48, 3: 24}
    assert 4 in rows_left_out(proposal, "catch_edi.csv")
    assert pd.Timestamp("2024-01-10") not in set(store.tables["catch"]["date"])  # uncounted, and so not 0


def test_the_feathers_heading_for_trials_to_leave_out(cases, store, problems):
    proposal = store.add(cases / "include-in-analysis")
    assert problems(proposal, "flagged_release")[0].values == ("eye riffle 902", "eye riffle 903")
    assert store.trials("eye riffle") == {2: (1000, 31), 3: (250, 2)}
    assert store.trials("eye riffle", keep_flagged_releases=False) == {2: (600, 30)}


def test_a_heading_that_is_nearly_one_that_matters_is_named(edited, store, problems):
    folder = edited(
        "include-in-analysis", "release.csv", lambda text: text.replace("InAnalysis", "InAnalyses")
    )
    assert problems(store.add(folder), "heading")[0].column == "IncludeInAnalyses"


def test_camps_placeholder_release_at_the_feather(cases, store):
    proposal = store.add(cases / "release-place-na" / "feather.zip")
    assert rows_left_out(proposal, "feather_release.csv") == [2]
    assert (store.trials("eye riffle"), store.catch("eye riffle")) == ({2: (600, 30)}, {2: 50})
    assert (store.trials("herringer riffle"), store.catch("herringer riffle")) == ({2: (800, 16)}, {2: 80})


def test_a_release_with_no_place_and_no_recaptures_at_the_yuba(cases, store):
    proposal = store.add(cases / "release-place-na" / "yuba.zip")
    assert rows_left_out(proposal, "yuba_release.csv") == [2, 3]
    assert store.tables["releases"]["release_id"].tolist() == ["911"]
    assert store.trials("hallwood") == {2: (700, 14)}
    assert store.tables["catch"].query("date > '2024'")["count"].tolist() == [45]


def test_trials_with_no_recaptures_find_their_trap_by_the_name_of_their_place(cases, store, tmp_path):
    shutil.unpack_archive(cases / "release-place-na" / "feather.zip", tmp_path / "feather")
    with (tmp_path / "feather" / "feather_release.csv").open("a", encoding="utf-8") as releases:
        for id, place in ((903, "Herringer boat ramp"), (904, "Thermalito")):
            releases.write(f"99,{id},2024-01-16,Chinook salmon,Fall,Natural,,{place},,70,7,,,,,Yes\n")
    proposal = store.add(tmp_path / "feather")
    assert store.tables["releases"].set_index("release_id")["site"]["903"] == "herringer riffle"
    assert rows_left_out(proposal, "feather_release.csv") == [2, 6]


@pytest.mark.parametrize("first", [[], ["stored.csv"]])
def test_the_yubas_old_name_is_hallwood(first, cases, store):
    for name in (*first, "yuba_catch.csv"):
        store.add(cases / "yuba-old-site-name" / name)
    assert store.catch("hallwood") == {2: 250, 3: 200, 4: 40}
    assert set(store.tables["catch"]["site"] + " " + store.tables["catch"]["subsite"]) == {"hallwood hal"}


@pytest.mark.parametrize("slip", ["near_date", "far_date", "unknown_site"])
def test_a_stray_row_of_another_species_changes_nothing(slip, cases, store):
    store.add(cases / "stray-other-species" / "stored.csv")
    proposal = store.add(cases / "stray-other-species" / f"{slip}_catch.csv")
    assert store.catch("hallwood") == {2: 70, 3: 70, 4: 70, 5: 80}
    assert set(rows_left_out(proposal, "_catch.csv")) == {6 if slip == "unknown_site" else 2}


@pytest.mark.parametrize("day", ["2024-01-25", "2042-01-10", "the tenth"])
def test_nor_does_one_with_any_other_wrong_date(day, cases, edited, store):
    store.add(cases / "stray-other-species" / "stored.csv")
    folder = edited(
        "stray-other-species", "near_date_catch.csv", lambda t: t.replace("2024-01-10T09:30:00Z", day)
    )
    store.add(folder / "near_date_catch.csv")
    assert store.catch("hallwood") == {2: 70, 3: 70, 4: 70, 5: 80}


def test_a_lone_day_of_other_fish_is_0_if_a_visit_bears_it_out(cases, store, write):
    visit = write("trap_visits.csv", "site,trap_start_date,trap_stop_date\nhallwood,2024-01-09,2024-01-10\n")
    store.add(cases / "stray-other-species" / "near_date_catch.csv", visit)
    assert store.catch("hallwood") == {2: 0, 5: 80}


def test_a_day_whose_chinook_are_corrected_to_another_species_becomes_0(cases, edited, store):
    store.add(cases / "stray-other-species" / "unknown_site_catch.csv")
    folder = edited(
        "stray-other-species",
        "unknown_site_catch.csv",
        lambda t: t.replace("102,Chinook salmon", "102,Hardhead"),
    )
    store.add(folder / "unknown_site_catch.csv")
    assert store.catch("hallwood") == {5: 60}


def test_a_new_trap_is_offered_a_row_of_sites_and_no_unlike_site(cases, store):
    (error,) = store.refusals(cases / "new-site-hint" / "delta_entry_catch_edi.csv")
    assert "`site,tributary` and the row `lower sacramento river,sacramento river`" in str(error)
    assert "nearest" not in str(error)
    store.add(cases / "new-site-hint")
    assert store.catch("lower sacramento river") == {2: 11, 3: 5}


def test_datatackles_own_starts_are_restarts(cases, store):
    proposal = store.add(cases / "datatackle-restart" / "first")
    assert store.hours("mill creek") == {1: 24, 2: 168, 3: 167.5}
    assert proposal.report.of("warning") == []


def test_no_hours_are_fished_while_a_datatackle_trap_is_out(cases, store, write):
    text = (cases / "datatackle-restart" / "first" / "trap.csv").read_text(encoding="utf-8").splitlines()
    text[3] = text[3].replace("restart trap", "end trapping")
    store.add(write("trap.csv", "\n".join(text) + "\n"))
    assert store.hours("mill creek")[2] == 168 - 24


def test_visits_from_the_programmes_database():
    visits = pd.DataFrame(
        {
            "trap_visit_time_start": [pd.Timestamp("2024-01-08 09:00")],
            "trap_visit_time_end": [pd.Timestamp("2024-01-09 10:30")],
            "site": "tisdale",
            "subsite": "rr",
            "discharge": 9000,
        }
    )
    (batch,) = read_frame(visits, "query", IntakeSettings(), Report())
    assert batch.table == "trap_visits"
    assert batch.rows[["subsite", "discharge", "trap_stop_time"]].iloc[0].tolist() == ["rr", 9000, 37800]


def test_red_bluffs_totals_are_not_added_to_stored_recaptures(cases, edited, store):
    def last_row(text):
        return "\n".join([text.splitlines()[0], text.splitlines()[-1], ""])

    store.add(cases / "red-bluff")
    store.add(edited("red-bluff", "recapture.csv", last_row))
    assert store.trials(RED_BLUFF) == {2: (1200, 24), 3: (900, 15), 4: (500, 2)}


def test_a_red_bluff_total_gives_way_to_rows_that_come_later(cases, edited, store, write):
    store.add(edited("red-bluff", "recapture.csv", lambda text: text[: text.index("{0000000E")]))
    text = (cases / "red-bluff" / "recapture.csv").read_text(encoding="utf-8")
    store.add(write("recapture.csv", text.replace("2024-01-16", "2024-01-17")))
    assert store.trials(RED_BLUFF) == {2: (1200, 24), 3: (900, 15), 4: (500, 2)}


def test_red_bluffs_releases_without_their_recaptures_are_named(cases, store, problems):
    proposal = store.add(cases / "red-bluff" / "release.csv")
    assert problems(proposal, "recapture_total")[0].values == ("901_24", "0924", "924")


def test_recaptures_that_a_revised_export_redates_are_counted_once(cases, edited, store):
    store.add(cases / "include-in-analysis")
    store.add(edited("include-in-analysis", "recapture.csv", lambda text: text.replace("01-09", "01-10")))
    assert store.trials("eye riffle") == {2: (1000, 31), 3: (250, 2)}


@pytest.mark.parametrize(
    ("header", "visits", "hours"),
    [
        (
            "siteName,visitTime,visitType",
            [
                "Deer Creek,2024-01-08 09:00,Start trap & begin trapping",
                "Deer Creek,2024-01-10 09:00,End trapping",
                "Deer Creek,2024-01-16 09:00,Continue trapping",
            ],
            {2: 48, 3: 24},
        ),
        (
            "site,trap_name,trap_visit_time_end,trap_visit_time_start,trap_status_at_end",
            [
                "Deer Creek,a,2024-01-08 09:00,2024-01-08 09:00,restart trap",
                "Deer Creek,a,2024-01-10 09:00,2024-01-10 09:00,end trapping",
                "Deer Creek,a,2024-01-16 09:00,2024-01-16 09:00,restart trap",
            ],
            {2: 72, 3: 24},
        ),
        (
            "date,stream,trap_condition",
            [f"2024-01-{day},deer creek,normal" for day in (12, 13, 16)],
            {2: 48, 3: 72},
        ),
    ],
)
@pytest.mark.parametrize("stored", [2, 3])
def test_a_log_sent_in_parts_has_the_hours_of_the_whole(header, visits, hours, stored, store, write):
    for part in (visits[:stored], visits[2:]):
        store.add(write("trap.csv", "\n".join([header, *part, ""])))
    assert store.hours("deer creek") == hours


def test_recaptures_with_no_date_still_count_in_their_trial(edited, store, problems):
    proposal = store.add(edited("usfws-trials", "recapture.csv", lambda t: t.replace("1,2024-01-09", "1,NA")))
    assert store.trials("lcc") == {2: (410, 19)}
    assert problems(proposal, "recapture_date")[0].rows == (2,)


def test_a_visit_listed_twice_has_its_hours_once(edited, store):
    proposal = store.add(edited("usfws-catch", "trap_2024.csv", lambda t: t + t.splitlines()[1] + "\n"))
    assert store.hours("lcc")[2] == 72
    assert 12 in rows_left_out(proposal, "trap_2024.csv")


def test_a_row_with_no_stream_does_not_stop_deer_and_mill_creeks_catch(edited, store):
    folder = edited("deer-mill-edi", "deer_mill_catch_edi.csv", lambda t: t.replace("deer creek,1,", "NA,1,"))
    assert 2 in rows_left_out(store.add(folder), "catch_edi.csv")
    assert store.catch("deer creek") == {2: 14, 3: 6}
