import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from srjpe.data.intake._strange import FINDERS, strange_values

CHECKS = (
    "strange_flow",
    "strange_temperature",
    "strange_length",
    "strange_release",
    "large_count",
    "small_count",
)
PAST = pd.DatetimeIndex(
    [day for year in range(2016, 2025) for day in pd.date_range(f"{year}-11-20", periods=60)]
)
PAST = PAST[PAST < "2024-12-14"]
WEEK = pd.date_range("2024-12-14", periods=7)
SITE = "deer creek"


def noise(days, size=0.1):
    return np.exp(np.random.default_rng(len(days)).normal(0, size, len(days)))


def flows(days, values=None):
    values = (400 * noise(days)).round() if values is None else values
    return pd.DataFrame({"date": days, "site": SITE, "flow_cfs": values})


def counts(days, values=None):
    values = (350 * noise(days, 0.3)).round() if values is None else values
    return pd.DataFrame({"date": days, "site": SITE, "count": values})


def fish(days, length=35, each=25):
    """One row for each fish."""
    days = days.repeat(each)
    return counts(days, 1).assign(fork_length=(length * noise(days, 0.05)).round(1))


@pytest.fixture
def add(store, write):
    """Imports frames as one file, and gives its warnings of strange values."""

    def add(*frames, name="week.csv"):
        report = store.add(write(name, pd.concat(frames).to_csv(index=False))).report
        return [p for p in report.problems if p.check in (*CHECKS, "fork_length") and p.file]

    return add


def rows(warnings):
    return sorted(row for warning in warnings for row in warning.rows)


def test_absurd_flows_are_stored_with_a_warning_that_says_where_and_why(desk, write):
    desk.add(write("past.csv", flows(PAST, 400).to_csv(index=False)))
    week = flows(WEEK[:4], [500, 50_000, 0, 510]).rename(columns={"flow_cfs": "Mean Flow cfs"})
    path = write("flow.csv", week.to_csv(index=False))
    for command in ("validate", "import"):
        result = desk.run(command, path)
        assert result.exit_code == 0
        assert (
            "flow.csv, table daily_flow, row 3, column Mean Flow cfs: the flow is strange (deer creek, "
            "2024-12-15: a flow of 50,000 cfs, where 400 is usual at this time of year and the days around "
            "have 400 to 510). It is used as it is. If it is a slip, correct it and import the file again."
        ) in result.output
        assert "row 4, column Mean Flow cfs" in result.output
        assert result.output.count("[strange_flow]") == 2
    assert desk.table("daily_flow")["flow_cfs"].tail(4).tolist() == [500, 50_000, 0, 510]


@pytest.mark.parametrize(
    ("week", "strange"),
    [
        ([400, 420, 1900, 1500, 900, 700, 600], []),
        ([400, 410, 400, 390, 400, 420, 1700], []),
        ([400, 410, 400, 390, 400, 420, 4100], [8]),
        ([400, 410, 400, 390, 400, 420, 41], [8]),
        ([400, 410, 400, 390, 400, 42_000, 410], [7]),
        ([400, 0, 0, 390, 0, 420, 410], [3, 4, 6]),
        ([11, 12, 11, 11, 12, 11, 12], [2, 3, 4, 5, 6, 7, 8]),
    ],
    ids=["flood", "flood begins", "x10 last", "/10 last", "x100", "zeros", "cubic metres"],
)
def test_a_flood_passes_and_slips_do_not(add, week, strange):
    assert add(flows(PAST), name="past.csv") == []
    assert rows(add(flows(WEEK, week))) == strange


def test_a_creek_that_dries_up_may_have_no_flow(add):
    assert add(flows(PAST, np.where(PAST.month == 12, 0, 2)), flows(WEEK, 0)) == []


def test_the_weekly_gauge_record_judges_the_first_daily_flows(add):
    weeks = pd.DataFrame([(y, w) for y in range(2020, 2025) for w in range(45, 53)], columns=["year", "week"])
    weeks = weeks.assign(stream=SITE, site_group=SITE, parameter="flow", statistic="mean", value=400)
    assert add(weeks, name="environment.csv") == []
    assert rows(add(flows(WEEK[:1], [40_000]))) == [2]
    last = pd.concat([weeks.tail(1)] * 3).assign(statistic=["min", "mean", "max"], value=[300, 1100, 500])
    (warning,) = add(last, name="environment.csv")
    assert warning.rows == (3,)
    assert "1,100 cfs, where the week's min and max are 300 and 500" in str(warning)


def visits(days, **noted):
    stops = days + pd.Timedelta(days=1)
    return pd.DataFrame({"trap_start_date": days, "trap_stop_date": stops, "site": SITE, **noted})


@pytest.mark.parametrize(
    ("parameter", "daily", "noted", "usual", "slip"),
    [("flow", "flow_cfs", "discharge", 400, 40_000), ("temperature", "temperature_c", "water_temp", 8, 28)],
)
def test_the_daily_record_judges_the_first_visits_and_weeks(add, parameter, daily, noted, usual, slip):
    assert add(pd.DataFrame({"date": PAST, "site": SITE, daily: usual}), name="past.csv") == []
    week = {"year": [2024], "week": 51, "stream": SITE, "site_group": SITE, "statistic": "mean"}
    for value, at_visits, in_weeks in ((usual, [], []), (slip, list(range(2, 9)), [2])):
        assert rows(add(visits(WEEK, **{noted: value}), name="visits.csv")) == at_visits
        weekly = pd.DataFrame({**week, "parameter": parameter, "value": value})
        assert rows(add(weekly, name="environment.csv")) == in_weeks


def test_two_flows_for_one_date_are_not_judged_by_their_mean(desk, write):
    desk.add(write("past.csv", flows(PAST).to_csv(index=False)))
    result = desk.run("validate", write("flow.csv", flows(WEEK[[0, 0]], [500, 50_000]).to_csv(index=False)))
    assert result.exit_code == 1 and "another flow for the same place and date" in result.output
    assert "strange_flow" not in result.output


@pytest.mark.parametrize(
    ("week", "strange"),
    [
        ([300, 1200, 2600, 3100, 2000, 900, 0], []),
        ([300, 380, 340, 290, 410, 330, 35_300], [8]),
        ([300, 380, 3530, 290, 410, 330, 350], [4]),
        ([300, 35_300, 36_000, 290, 410, 330, 350], [3, 4]),
        ([300, 380, 3, 290, 410, 330, 350], [4]),
    ],
    ids=["pulse, then a stopped trap", "x100 last", "x10", "two running", "/100"],
)
def test_a_pulse_of_fry_passes_and_slips_do_not(add, week, strange):
    big_year = np.where(PAST.year == 2018, 8, 1)
    assert add(counts(PAST, (350 * noise(PAST, 0.3) * big_year).round()), name="past.csv") == []
    assert rows(add(counts(WEEK, week))) == strange


def test_a_days_catch_names_its_largest_row_and_another_trap_can_vouch_for_it(add):
    add(counts(PAST).assign(subsite="north"), name="past.csv")
    day = counts(WEEK[[0, 0, 0]], [20, 3530, 5]).assign(subsite="north")
    (warning,) = add(day)
    assert warning.rows == (3,)
    assert "a day's catch of 3,555 (3,530 in one row)" in str(warning)
    assert add(day.assign(count=[20, 2900, 5]), counts(WEEK[:1], [2500]).assign(subsite="south")) == []


def test_yearlings_pass_only_where_there_are_yearlings(add):
    week = (fish(WEEK), fish(WEEK[-1:], 85, each=1))
    add(fish(PAST), name="past.csv")
    assert rows(add(*week)) == [177]
    add(fish(PAST), fish(PAST[::9], 90, each=2), name="past.csv")
    assert add(*week) == []
    (warning,) = add(pd.concat(week).assign(life_stage="fry"))
    assert warning.rows == (177,)
    assert "usual for fry" in str(warning)


@pytest.mark.parametrize(("days", "each", "fry"), [(3, 1, 7), (7, 10, 7), (7, 3, 0)])
def test_fish_far_too_long_for_the_season_do_not_vouch_for_each_other(add, days, each, fry):
    add(fish(PAST, 42), name="past.csv")
    long = counts(WEEK[:days], each).assign(fork_length=85)
    assert rows(add(long, fish(WEEK[:fry], 42))) == list(range(2, 2 + days))


def test_company_excuses_a_hatcherys_fish_and_those_that_are_a_little_long(add):
    add(fish(PAST, 42), name="past.csv")
    week, others = fish(WEEK, 42).assign(adipose_clipped=False), counts(WEEK, 1)
    assert add(week, others.assign(fork_length=85, adipose_clipped=True)) == []
    assert add(week, others.assign(fork_length=62, adipose_clipped=False)) == []
    assert rows(add(others[:1].assign(fork_length=62, adipose_clipped=False), week)) == [2]


@pytest.mark.parametrize("length", [85, 50, 3.5])
def test_a_whole_days_lengths_are_one_warning(add, length):
    add(fish(PAST), fish(PAST[::9], 90, each=2), name="past.csv")
    (warning,) = [p for p in add(fish(WEEK[:-1]), fish(WEEK[-1:], length)) if p.check == "strange_length"]
    assert warning.rows[0] >= 152
    assert "2024-12-20: a median length of" in str(warning)


def test_temperatures_are_held_to_the_unit_that_the_site_uses(add):
    for usual, other in ((8, 46.4), (46.4, 8)):
        assert add(visits(PAST.append(WEEK), water_temp=usual), name="past.csv") == []
        assert rows(add(visits(WEEK, water_temp=[usual] * 4 + [other] * 3))) == [6, 7, 8]
    days = flows(PAST.append(WEEK), 8.0).rename(columns={"flow_cfs": "temperature_c"})
    days.loc[days.index[-1], "temperature_c"] = 18
    assert rows(add(days, name="temperature.csv")) == [len(days) + 1]


def test_release_sizes(add):
    days = PAST[::10]
    sizes = (500 * noise(days, 0.2)).round()
    sizes[[20, -1]] = 5, 5100
    releases = pd.DataFrame({"date_released": days, "site": SITE, "number_released": sizes})
    assert rows(add(releases.assign(release_id=range(len(days))))) == [22, len(days) + 1]


@pytest.mark.parametrize(
    ("values", "strange"),
    [
        ([500], []),
        ([500, 50_000], []),
        ([500, 50_000, 0, 510], [3, 4]),
        ([500] * 30 + [50_000] * 3, [32, 33, 34]),
    ],
)
def test_a_site_with_no_other_years_is_judged_by_what_it_has(add, values, strange):
    assert rows(add(flows(pd.date_range("2024-12-01", periods=len(values)), values))) == strange


@pytest.mark.parametrize("sheet", [counts, flows])
@pytest.mark.parametrize(
    ("values", "strange"),
    [
        ([300, 35_300, 31_000, 320, 300, 300, 300], [3, 4]),
        ([300, 35_300, 31_000, 320], [3, 4]),
        ([300, 310, 300, 320, 35_300, 31_000, 33_000], [6, 7, 8]),
        ([300, 1200, 2600, 3100, 2000, 900, 500], []),
    ],
)
def test_at_a_new_site_slips_that_adjoin_are_named_and_their_neighbours_are_not(add, sheet, values, strange):
    warnings = add(sheet(WEEK[: len(values)], values))
    assert rows(warnings) == strange and "small_count" not in [warning.check for warning in warnings]


def test_a_count_far_over_a_new_sites_only_other(add):
    assert rows(add(counts(WEEK[:2], [353, 35_300]))) == [3]


def test_two_counts_a_month_apart_say_nothing_of_each_other(add):
    assert rows(add(counts(WEEK[:1].append(WEEK[:1].shift(30, "D")), [353, 35_300]))) == []


def test_the_strangest_and_the_latest_are_not_hidden_among_many(add):
    days = flows(PAST.append(WEEK))
    days.loc[10:450:15, "flow_cfs"] *= 20
    days.loc[[302, len(days) - 1], "flow_cfs"] *= [1000, 10]
    *alone, others = add(days)
    assert [warning.count for warning in alone] == [1] * 11
    assert (alone[0].rows, alone[-1].rows) == ((304,), (len(days) + 1,))
    assert others.count == 21


def test_an_exports_old_slips_come_after_its_new_one(add):
    days = flows(PAST)
    days.loc[[100, 150], "flow_cfs"] *= [100, 1000]
    add(days)
    days.loc[200, "flow_cfs"] *= 10
    assert [warning.rows for warning in add(days)] == [(202,), (152, 102)]


def test_the_stored_tables_show_what_the_imports_warned_of_and_only_new_rows_are_warned_of(add, store):
    warned = add(flows(PAST), flows(WEEK[:3], [400, 40_000, 410]), name="flow.csv")
    warned += add(counts(PAST), counts(WEEK[:3], [353, 35_300, 340]))
    assert add(flows(WEEK[3:]), name="flow.csv") == add(counts(WEEK[3:])) == []
    found = strange_values(store.tables)
    assert found[["table", "site", "date", "column", "value"]].to_numpy().tolist() == [
        ["catch", SITE, WEEK[1], "count", 35_300],
        ["daily_flow", SITE, WEEK[1], "flow_cfs", 40_000],
    ]
    assert found["usual_low"].between(200, 400).all()
    assert found["usual_high"].between(400, 650).all()
    assert sorted(warning.table for warning in warned) == found["table"].tolist()
    assert strange_values({}).dtypes.equals(found.dtypes)
    assert strange_values({name: rows.head(1) for name, rows in store.tables.items()}).empty


@pytest.fixture(scope="module")
def public(real_tables):
    return {name: real_tables(name) for name in (*FINDERS, "site_lookup")}


@pytest.mark.real_data
def test_the_public_datas_plain_errors_are_found(public):
    found = strange_values(public)
    assert len(found) == 734
    named = set(zip(found["site"], found["date"].astype(str), found["value"].round(), strict=True))
    assert {
        ("tisdale", "2022-05-06", 40_436),
        ("knights landing", "2019-04-13", 33),
        ("okie dam", "2025-12-31", 46),
        ("knights landing", "2026-01-14", 347),
    } <= named
    assert not found["value"].between(found["usual_low"], found["usual_high"]).any()


@pytest.mark.real_data
@pytest.mark.parametrize(
    ("label", "rate", "slip", "caught"),
    [
        ("weekly flow", 0.09, "x100", 1),
        ("flow at a visit", 0.57, "/10", 0.97),
        ("temperature at a visit", 2.24, "other unit", 0.92),
        ("a day's catch", 0.88, "x100", 0.99),
        ("a day's lengths", 1.93, "+50 mm", 0.99),
        ("one length", 0.37, "/10", 1),
        ("number released", 7.54, "x100", 0.96),
    ],
)
def test_warnings_are_as_rare_and_slips_as_often_caught_as_the_manual_says(public, label, rate, slip, caught):
    """These are smaller samples of slips than the manual's, so they may fall a little short."""
    root = Path(__file__).parents[3]
    benchmark = runpy.run_path(str(root / "tests/benchmarks/strange_values.py"))
    kind = benchmark["kinds"](public)[label]
    assert kind.whole_rate() == pytest.approx(rate, abs=0.005)
    assert f"| {rate:.2f} |" in (root / "docs/importing.md").read_text(encoding="utf-8")
    assert kind.whole_caught(slip, 30) >= caught - 0.1
    assert kind.weekly_caught(slip, 15) >= caught - 0.2
