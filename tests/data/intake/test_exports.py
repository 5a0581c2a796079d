"""CAMP and DataTackle exports, and mapped sheets. All are made up."""

import zipfile

import pandas as pd
import pytest

from srjpe.errors import SrjpeError
from srjpe.models.weekly import count_catch, hours_fished, sum_trials

FISH = "catchRawID,commonName,releaseID,fishOrigin,lifeStage,forkLength,n,visitTime,siteName,subSiteName\n"
AT = "Parrot-Phelan RST,PP RST"
CAMP = {
    "catch.csv": f"""{FISH}\
1,Chinook salmon,0,Natural,Fry,35,1,2024-01-02T06:00:00Z,{AT}
2,Chinook salmon,255,Natural,Fry,35,1,2024-01-02T06:00:00Z,{AT}
3,Chinook salmon,0,Natural,Not recorded,0,400,2024-01-02T06:00:00Z,{AT}
4,Hardhead,0,Natural,Adult,90,7,2024-01-02T06:00:00Z,{AT}
5,Chinook salmon,0,Natural,Adult,700,1,2024-01-02T06:00:00Z,{AT}
6,Chinook salmon,12,Natural,Fry,,9,2024-01-04T18:00:00Z,{AT}
7,Chinook salmon,0,Hatchery,Smolt,80,2,2024-01-04T18:00:00Z,{AT}
8,Riffle sculpin,0,Natural,Adult,60,3,2024-01-09T09:00:00Z,{AT}
""",
    "trap.csv": f"""siteName,subSiteName,visitTime,visitType,fishProcessed
{AT},2024-01-04T18:00:00Z,End trapping,Processed fish
{AT},2024-01-01T22:00:00Z,Start trap & begin trapping,N/A; not a sampling visit
{AT},2024-01-02T06:00:00Z,Continue trapping,Processed fish
{AT},2024-01-09T09:00:00Z,End trapping,Processed fish
{AT},2024-01-15T09:00:00Z,Start trap & begin trapping,No fish were caught
{AT},2024-01-16T09:00:00Z,End trapping,No fish were caught
{AT},2024-01-22T09:00:00Z,Start trap & begin trapping,No fish were caught
{AT},2024-01-23T09:00:00Z,Continue trapping,No fish were caught
{AT},2024-01-24T09:00:00Z,Continue trapping,Processed fish
""",
    "release.csv": """releaseID,commonName,releaseSite,nReleased,releaseTime,includeAnalysis
11,Not applicable (n/a),Not applicable,,,
12,Chinook salmon,Below the footbridge,200.0,2024-01-03T11:00:00Z,Yes
""",
    "recapture.csv": f"""{FISH}\
6,Chinook salmon,12,Natural,Fry,,9,2024-01-04T18:00:00Z,{AT}
9,Chinook salmon,99,Natural,Fry,,1,2024-01-04T18:00:00Z,{AT}
""",
}


@pytest.fixture
def camp(write):
    return lambda change=str: [write(name, change(text)) for name, text in CAMP.items()][-1].parent


def weekly_counts(tables):
    return count_catch(tables["catch"], tables["yearling_cutoffs"]).set_index("week")["count"].to_dict()


def test_a_camp_export(camp, read, problems):
    proposal = read(camp())
    tables = {name: rows.reset_index(drop=True) for name, rows in proposal.after.items()}
    assert proposal.report.of("error") == []
    # Week 2 caught only a sculpin and week 3 nothing. The fish of week 4 are not in the catch file yet.
    assert weekly_counts(tables) == {1: 404, 2: 0, 3: 0}
    catch = tables["catch"]
    assert catch["fork_length"].dropna().tolist() == [35, 35, 80]
    assert catch["adipose_clipped"].dropna().tolist() == [False, False, False, True]
    assert set(catch["stream"] + "/" + catch["site"] + "/" + catch["subsite"]) == {
        "butte creek/okie dam/okie dam 1"
    }
    # 8 hours across midnight and 60 more; 24 with no start logged; nothing while the trap was out.
    assert hours_fished(tables["trap_visits"], catch)["hours_fished"].tolist() == [68, 24, 24, 48]
    trials = sum_trials(tables["releases"], tables["recaptures"])
    assert trials[["site", "released", "recaptured"]].to_numpy().tolist() == [["okie dam", 200, 9]]
    assert problems(proposal, "no_release")[0].values == ("okie dam 99",)
    assert sorted(row for found in problems(proposal, "left_out") for row in found.rows) == [2, 5, 6, 7, 9]


def test_a_zipped_export_with_unhelpful_names(tmp_path, read):
    with zipfile.ZipFile(tmp_path / "export.zip", "w") as archive:
        for number, text in enumerate(CAMP.values()):
            archive.writestr(f"export/query{number}.csv", text)
    proposal = read(tmp_path / "export.zip")
    assert [sheet[1] for sheet in proposal.sheets] == ["catch", "trap_visits", "releases", "recaptures"]
    assert weekly_counts(proposal.after) == {1: 404, 2: 0, 3: 0}


@pytest.mark.parametrize(
    ("names", "site", "trap"),
    [("Knights Landing RST,8.3", "knights landing", "8.3"), ("Tisdale Weir,River Left", "tisdale", "rl")],
)
def test_another_programmes_export(names, site, trap, camp, read):
    proposal = read(camp(lambda text: text.replace(AT, names).replace("lifeStage", "other").upper()))
    assert proposal.report.of("error") == []
    assert set(proposal.after["catch"]["subsite"]) == {trap}
    assert {*proposal.after["catch"]["site"], *proposal.after["releases"]["site"]} == {site}


def test_an_unknown_site_names_the_nearest_until_it_is_assigned(write, read):
    path = write("catch.csv", CAMP["catch.csv"].replace("Parrot-Phelan RST", "Halwood"))
    (error,) = read(path).report.of("error")
    assert (error.column, error.count) == ("siteName", 8)
    assert "nearest is 'hallwood'" in str(error)
    assert set(read(path, site="Mill Creek").after["catch"]["stream"]) == {"mill creek"}
    assert set(read(path, site_aliases={"halwood": "hallwood"}).after["catch"]["site"]) == {"hallwood"}
    with pytest.raises(SrjpeError, match="nearest is 'tisdale'"):
        read(path, site="tisdal")


def test_an_ignored_site_is_left_out_with_a_warning(write, read):
    text = CAMP["trap.csv"] + "Workshop,,2024-01-25T09:00:00Z,Continue trapping,\n"
    proposal = read(write("trap.csv", text), ignored_sites=["workshop"])
    assert len(proposal.after["trap_visits"]) == 9
    assert [found.rows for found in proposal.report.problems] == [(11,)]


def test_header_only_files_change_nothing(camp, read):
    proposal = read(camp(lambda text: text.partition("\n")[0] + "\n"))
    assert proposal.changed == []
    assert [found.check for found in proposal.report.problems] == ["no_rows"] * 4


def test_a_fish_listed_for_each_of_its_marks_counts_once(write, read):
    row = f"6,Chinook salmon,12,Natural,Fry,,9,2024-01-04T18:00:00Z,{AT}"
    path = write("recapture.csv", f"{FISH.strip()},markType\n{row},Dye\n{row},Adipose clip\n")
    assert read(path).after["recaptures"][["count", "adipose_clipped"]].to_numpy().tolist() == [[9, True]]


def test_a_release_listed_for_each_mark_and_under_the_rivers_name(camp, write, read):
    camp(lambda text: text.replace(AT, "Hallwood,Hallwood 2"))
    header = "releaseID,releaseSite,nReleased,releaseTime,appliedMarkType\n"
    rows = [f"12,Yuba River,200,2024-01-03,{mark}\n" for mark in ("Dye", "Elastomer")]
    releases = read(write("release.csv", header + "".join(rows)).parent).after["releases"]
    assert releases[["site", "number_released"]].to_numpy().tolist() == [["hallwood", 200]]


def test_doubtful_fish_are_left_out_with_a_warning(write, read):
    rows = [("Chinook salmon", 5, "2024-01-02"), ("Chinok", 1, "2024-01-02"), ("", 2, "2024-01-02")]
    rows += [("Chinook salmon", "", "2024-01-20"), ("Chinook salmon", 3, "")]
    text = "commonName,n,visitTime,siteName\n" + "".join(f"{a},{b},{c},Tisdale\n" for a, b, c in rows)
    proposal = read(write("catch.csv", text))
    assert weekly_counts(proposal.after) == {1: 5}
    assert sorted(found.rows for found in proposal.report.of("warning")) == [(3,), (4,), (5,), (6,)]


def test_a_datatackle_export(write, read):
    at = "Mill Creek,Mill Creek RST,Mill Creek RST"
    fish = "release_id,trap_visit_time_end,stream,site,trap_name,species_common_name,num_fish_caught\n"
    write("catch.csv", fish + f"NA,2024-03-05T09:30:00Z,{at},Chinook salmon,21\n" * 2)
    write("recapture.csv", fish + f"3,2024-03-05T09:30:00Z,{at},Chinook salmon,1\n" * 4)
    write("environmental.csv", "site,measure_name,measure_value_numeric\nMill Creek RST,flow,99\n")
    write(
        "trap.csv",
        "stream,site,trap_name,trap_visit_time_start,trap_visit_time_end\n"
        f"{at},2024-03-04T03:00:00Z,2024-03-05T09:30:00Z\n",
    )
    release = write(
        "release.csv",
        "release_id,release_date,stream,release_site,total_wild_fish_released,total_hatchery_fish_released\n"
        "3,2024-03-04T11:00:00Z,Mill Creek,Mill Creek Release Site,10,150\n",
    )
    proposal = read(release.parent)
    tables = {name: rows.reset_index(drop=True) for name, rows in proposal.after.items()}
    assert proposal.report.of("error") == proposal.report.of("warning") == []
    assert weekly_counts(tables) == {10: 42}
    assert hours_fished(tables["trap_visits"], tables["catch"])["hours_fished"].tolist() == [30.5]
    assert tables["releases"][["site", "number_released", "origin"]].iloc[0].tolist() == [
        "mill creek",
        160,
        "mixed",
    ]
    assert tables["recaptures"]["count"].sum() == 4


def test_one_sheet_of_trials_feeds_two_tables(write, read):
    sheet = "Release Date/Time,Total Release,Recap Date/Time,Total Recap\n3/14/21 10:00,250,3/15/21,5\n"
    tables = read(write("mill trials.csv", sheet)).after
    trials = sum_trials(tables["releases"], tables["recaptures"])
    assert trials.iloc[0, :5].tolist() == ["mill creek", 2021, 11, 250, 5]


def test_a_mapping_in_conf(desk, write):
    (desk.workspace.root / "conf/local/parameters.yml").write_text(
        "intake: {mappings: {ours: {table: catch, columns: {date: Day, count: Fish}, "
        "constants: {site: lcc}, date_order: dmy}}}",
        encoding="utf-8",
    )
    desk.add(write("tally.csv", "Day,Fish\n2/3/2024,17\n"))
    assert desk.table("catch")[["date", "site", "count"]].iloc[0].tolist() == [
        pd.Timestamp("2024-03-02"),
        "lcc",
        17,
    ]
