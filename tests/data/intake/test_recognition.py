"""Which table a file is taken for, and what is kept out of it."""

import pytest

from srjpe.data.carcass import read_survey
from srjpe.errors import SrjpeError
from srjpe.models.estimators.plain import read_season

GROUPS = "release_location_name,mid_release_date,release_group_id"
GROUPS += ",group_total_release_N,group_total_marked_N,stream"


def test_only_true_excludes_a_year(cases, store):
    store.add(cases / "exclude-flag")
    traps, adults = store.tables["excluded_trap_years"], store.tables["excluded_adult_years"]
    assert traps[["site", "run_year"]].to_numpy().tolist() == [["mill creek", 2013], ["deer creek", 2015]]
    assert adults[["stream", "year"]].to_numpy().tolist() == [["mill creek", 2012]]


def test_false_withdraws_a_stored_exclusion(cases, store, write):
    years = "".join(f"mill creek,mill creek,{year}\n" for year in (2001, 2014))
    store.add(write("years_to_exclude_rst_data.csv", "stream,site,run_year\n" + years))
    store.add(cases / "exclude-flag" / "rst_model_years.csv")
    assert sorted(store.tables["excluded_trap_years"]["run_year"]) == [2001, 2013, 2015]


def test_flow_and_temperature_in_two_files_by_week_or_by_day(store, write):
    columns, at = "stream,site_group,parameter,statistic,value\n", "mill creek,mill creek"
    write("flow_data.csv", f"year,week,{columns}2024,2,{at},flow,mean,250\n")
    days = [
        (8, "mean", 9),
        (9, "mean", 12),
        (10, "mean", -9999),
        (8, "max", 11),
        (9, "max", 15),
        (15, "mean", 7),
    ]
    rows = "".join(
        f"2024-01-{day:02},{at},temperature,{statistic},{value}\n" for day, statistic, value in days
    )
    store.add(write("temperature_data.csv", f"date,{columns}{rows}").parent)
    assert store.tables["environment"].set_index(["parameter", "statistic", "week"])["value"].to_dict() == {
        ("flow", "mean", 2): 250,
        ("temperature", "mean", 2): 10.5,
        ("temperature", "max", 2): 15,
        ("temperature", "mean", 3): 7,
    }


@pytest.mark.parametrize("renamed", [False, True])
def test_derived_tables_are_skipped_and_named(renamed, cases, store, write):
    derived = ["weekly_hours_fished", "weekly_efficiency", "escapement_estimates_all_runs"]
    for path in (cases / "derived-table-as-lookup").rglob("*.csv"):
        name = f"table{derived.index(path.stem)}.csv" if renamed and path.stem in derived else path.name
        folder = write(name, path.read_bytes()).parent
    proposal = store.add(folder)
    assert proposal.changed == ["site_lookup", "hatchery_releases", "cwt_releases"]
    assert len(store.tables["site_lookup"]) == 2
    assert store.tables["hatchery_releases"]["group_total_release_N"].tolist() == [50000]
    said = " ".join(map(str, proposal.report.problems))
    assert all((f"table{number}.csv" if renamed else name) in said for number, name in enumerate(derived))


@pytest.mark.parametrize(
    ("name", "text"),
    [
        (
            "counts.csv",
            "stream,date,count,run,sex,passage_direction\ndeer creek,2024-05-01,3,spring,male,up\n",
        ),
        ("holding.csv", "stream,date,count\ndeer creek,2024-08-01,40\n"),
        ("log.csv", "stream,date,count,crew,boat,fuel,miles\ndeer creek,2024-08-01,2,a,b,3,4\n"),
        ("settings.csv", "name,value\nalpha,3\n"),
    ],
)
def test_a_file_about_something_else_is_not_taken_for_a_table(name, text, store, write):
    assert store.refusals(write(name, text))[0].check == "file"
    proposal = store.add(write("sites.csv", "site,tributary\nnew,deer creek\n").parent)
    assert proposal.changed == ["sites"]
    assert name in str(proposal.report.of("warning")[0])


def test_a_crews_own_columns_do_not_hide_their_catch(store, write):
    text = "date,site,count,crew,boat,fuel,miles\n2024-01-10,ubc,2,a,b,3,4\n"
    assert store.add(write("monday.csv", text)).changed == ["catch"]


def test_in_a_folder_notes_are_skipped_but_a_mistyped_heading_is_an_error(store, write):
    write("notes.txt", 'Trap "was\nmoved, twice, on Monday\n')
    folder = write("monday.csv", "date,site,count\n2024-01-10,ubc,2\n").parent
    assert store.add(folder).changed == ["catch"]
    write("tuesday.csv", "date,site,cuont\n2024-01-11,ubc,2\n")
    assert "has no column count" in str(store.refusals(folder)[0])


@pytest.mark.parametrize(
    ("name", "text", "table"),
    [
        ("hatchery_release.csv", f"{GROUPS}\nRAMP,2014-03-20,1,500,400,feather river\n", "hatchery_releases"),
        ("hatchery_release.csv", f"{GROUPS}\nRAMP,2014-03-20,1,500,400,NA\n", "cwt_releases"),
        (
            "a.csv",
            f"{GROUPS},release_to_knights_landing_distance\nRAMP,2014-03-20,1,5,4,NA,90\n",
            "cwt_releases",
        ),
        (
            "b.csv",
            "date,site,tag_code,release_group_id,forklength\n2014-03-25,tisdale,0551,1,70\n",
            "cwt_recoveries",
        ),
    ],
)
def test_the_tables_of_hatchery_fish(name, text, table, store, write):
    assert store.add(write(name, text)).changed == [table]


def test_odd_rows_of_tags_are_kept_and_named(store, write):
    rows = "RAMP,2014-03-20,1,500,-4,NA\nRAMP,2104-03-20,2,500,400,NA\nRAMP,unknown,3,500,400,NA\n"
    proposal = store.add(write("cwt_releases.csv", f"{GROUPS}\n{rows}"))
    assert store.tables["cwt_releases"]["group_total_marked_N"].fillna(0).tolist() == [0, 400, 400]
    assert sorted(found.rows for found in proposal.report.of("warning")) == [(2,), (3,), (4,)]


def test_tags_whose_dates_are_all_unclear_are_refused(store, write):
    (error,) = store.refusals(write("cwt_releases.csv", f"{GROUPS}\nRAMP,3/4/2014,1,500,400,NA\n"))
    assert "day first or month first" in error.text


def test_codes_for_missing_flow_are_gaps(cases, store, problems):
    proposal = store.add(cases / "flow-sentinel" / "first")
    assert store.tables["environment"]["value"].tolist() == [300, 250]
    assert [(found.severity, found.rows) for found in problems(proposal, "impossible")] == [
        ("warning", (4, 5))
    ]


@pytest.mark.parametrize("folder", ["release", "catch"])
def test_an_impossible_count_is_refused(folder, cases, store):
    store.add(cases / "huge-count" / "first")
    (error,) = store.refusals(cases / "huge-count" / folder)
    assert (error.check, error.rows[0]) == ("impossible", 2)


@pytest.mark.parametrize("length", [-9999, -99, 999, 9999, 4500])
def test_a_fish_with_an_impossible_length_is_counted_as_unmeasured(length, store, write, problems):
    proposal = store.add(write("catch.csv", f"date,site,count,fork_length\n2024-01-10,ubc,2,{length}\n"))
    assert store.tables["catch"][["count", "fork_length"]].fillna(0).iloc[0].tolist() == [2, 0]
    assert problems(proposal, "impossible")[0].values == (str(length),)


def test_each_unknown_label_is_named_with_its_row_and_the_nearest(cases, store):
    warnings = store.add(cases / "unknown-labels" / "first").report.of("warning")
    assert {(found.values, found.rows, found.remedy.split("'")[1]) for found in warnings} == {
        (("discharge",), (3,), "flow"),
        (("avg",), (4,), "mean"),
        (("sprng",), (5,), "spring"),
        (("spring run",), (7,), "chinook salmon"),
        (("redds",), (3,), "redd"),
    }


def test_a_label_in_other_words_is_stored_as_the_known_one(store, write):
    runs = ["Spring run", "Late-Fall", "not provided"]
    proposal = store.add(
        write("catch.csv", "date,site,count,run\n" + "".join(f"2024-01-10,ubc,2,{r}\n" for r in runs))
    )
    assert store.tables["catch"]["run"].tolist() == ["spring", "late fall", "not recorded"]
    assert proposal.report.problems == []


def test_other_species_are_known_by_their_short_names_and_doubtful_ones_are_named(store, write):
    names = ["chinook", "SACSUC", "pac lam", "Riffle Sculpin", "ammocete", "king salmon", "CHN SAL", "WRCS"]
    text = "date,site,count,species\n" + "".join(f"2024-01-10,ubc,2,{name}\n" for name in names)
    warnings = store.add(write("catch.csv", text)).report.of("warning")
    assert [found.values for found in warnings] == [("king salmon",), ("chn sal",), ("wrcs",)]


def test_a_mistyped_stream_is_named_with_the_nearest(store, write, problems):
    proposal = store.add(write("adults.csv", "year,stream,data_type,count\n2020,dear creek,holding,4\n"))
    assert "nearest is 'deer creek'" in problems(proposal, "unknown_name")[0].remedy


def test_a_column_with_no_heading_is_named(store, write, problems):
    proposal = store.add(write("catch.csv", ",date,site,,count\n1,2024-01-10,ubc,36,2\n"))
    assert [found.text[:8] for found in problems(proposal, "heading")] == ["column 4"]


def test_a_carcass_period_with_no_heading_is_refused(cases):
    with pytest.raises(SrjpeError, match="column 6 from the left: it has values and no heading"):
        read_survey(cases / "carcass-blank-heading" / "blank.csv")
    survey = read_survey(cases / "carcass-blank-heading" / "whole.csv")
    assert (survey.recaptures, len(survey.periods)) == (85, 5)


def test_carcass_histories_as_r_saves_a_matrix(cases):
    matrix, plain = (
        read_survey(cases / "r-matrix-histories" / f"{name}_CH.csv") for name in ("matrix", "plain")
    )
    assert (matrix.carcasses, matrix.recaptures, len(matrix.periods)) == (74, 61, 5)
    assert (matrix.events.tolist(), matrix.chops.tolist()) == (plain.events.tolist(), plain.chops.tolist())


def test_a_season_under_btspas_own_headings(cases, write):
    path = cases / "btspas-time-heading" / "season.csv"
    weeks = read_season(write("season.csv", path.read_text(encoding="utf-8").replace("time", "week"))).weeks
    assert read_season(path).weeks.equals(weeks)
    assert weeks["catch"].sum() == 5730
