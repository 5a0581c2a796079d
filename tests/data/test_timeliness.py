"""Which sites are late, out of season or retired, on stated days."""

from datetime import date

import pandas as pd
import pytest

from srjpe.data._timeliness import InspectSettings, gaps, in_brief, last_days, timeliness
from srjpe.data.calendar import Season
from srjpe.data.conforming import conform, default_table

NAMES = ("catch", "trap_visits", "releases", "environment", "site_lookup", "daily_flow")


def days(*spans):
    return pd.DatetimeIndex([day for first, last in spans for day in pd.date_range(first, last)])


def winters(first, last, opens="12-01", closes="05-31"):
    return [(f"{year - 1}-{opens}", f"{year}-{closes}") for year in range(first, last + 1)]


def stored(catch, **others):
    rows = [pd.DataFrame({"date": days(*spans), "site": site, "count": 1}) for site, spans in catch.items()]
    return (
        {name: default_table(name) for name in NAMES} | {"catch": pd.concat(rows, ignore_index=True)} | others
    )


def judged(tables, today, **settings):
    found = timeliness(tables, date.fromisoformat(today), Season(), InspectSettings(**settings))
    return {one.site: one for one in found}


@pytest.mark.parametrize(
    ("ends", "today", "verdict"),
    [
        ("2022-02-01", "2022-02-15", "up to date"),
        ("2022-02-01", "2022-02-16", "LATE by 15 days"),
        ("2022-02-01", "2022-01-10", "up to date"),
        ("2022-05-31", "2022-08-01", "out of season"),
        ("2022-05-31", "2022-11-20", "out of season"),
        ("2022-04-01", "2022-12-05", "up to date"),
        ("2022-04-01", "2022-12-20", "LATE by 20 days"),
        ("2022-05-31", "2026-08-01", "out of season"),
    ],
)
def test_a_lone_site_is_late_only_for_the_days_of_its_own_season(ends, today, verdict):
    tables = stored({"alder": [*winters(2018, 2021), ("2021-12-01", ends)]})
    assert judged(tables, today)["alder"].verdict == verdict


def test_out_of_season_a_site_is_late_only_if_it_stopped_before_the_others():
    past = winters(2014, 2018)
    catch = {"alder": [*past, ("2018-12-01", "2019-04-30")], "birch": [*past, ("2018-12-01", "2019-03-01")]}
    found = judged(stored(catch), "2019-08-01")
    assert (found["birch"].verdict, found["birch"].days_behind) == ("LATE by 60 days", 60)
    assert found["alder"].verdict == "out of season"
    assert "stopped 31 days earlier than usual" in found["alder"].notes
    assert judged(stored(catch), "2019-08-01", late_after_days=60)["birch"].verdict == "out of season"


def test_a_site_that_fishes_all_year_makes_no_other_late_in_summer():
    found = judged(
        stored({"alder": [("2015-01-01", "2019-08-30")], "birch": winters(2015, 2019)}), "2019-09-01"
    )
    assert [one.verdict for one in found.values()] == ["up to date", "out of season"]


def test_a_mistyped_future_date_makes_no_other_site_late():
    season = [*winters(2017, 2018), ("2018-12-01", "2019-01-10")]
    found = judged(stored({"alder": [*season, ("2019-04-01", "2019-04-01")], "birch": season}), "2019-01-12")
    assert found["birch"].verdict == "up to date"
    assert "has catch dated in the future, to 2019-04-01" in found["alder"].notes


def test_future_dates_are_named_and_bring_nothing_up_to_date():
    ahead = ("2019-12-21", "2019-12-21")
    catch = {"alder": [*winters(2017, 2018), ("2018-12-01", "2018-12-20"), ahead], "new": [ahead]}
    flow = pd.DataFrame({"date": pd.to_datetime(["2018-12-01", ahead[0]]), "site": "alder", "flow_cfs": 90})
    found = judged(stored(catch, daily_flow=flow), "2019-02-01")
    alder, notes = (
        found["alder"],
        [f"has {name} dated in the future, to 2019-12-21" for name in ("catch", "flow")],
    )
    assert (alder.verdict, alder.last["catch"]) == ("LATE by 43 days", pd.Timestamp("2018-12-20"))
    assert alder.notes[:2] == tuple(notes) and "flow" in alder.lagging
    assert (found["new"].verdict, found["new"].notes) == ("LATE", (notes[0],))


def test_a_new_site_and_an_early_starter_are_expected_to_go_on():
    catch = {
        "new": [("2019-01-01", "2019-01-20")],
        "early": [("2018-03-01", "2018-05-01"), ("2018-12-01", "2019-01-20")],
    }
    assert {one.verdict for one in judged(stored(catch), "2019-02-10").values()} == {"LATE by 21 days"}
    assert {one.verdict for one in judged(stored(catch), "2019-07-10").values()} == {"out of season"}


def test_a_site_retires_when_it_has_missed_a_whole_season_that_others_fished():
    tables = stored({"alder": winters(2015, 2019), "birch": winters(2015, 2018)})
    assert judged(tables, "2019-05-31")["birch"].state == "late"
    assert judged(tables, "2019-06-10")["birch"].state == "retired"
    assert judged(tables, "2019-06-10", retired_after_seasons=2)["birch"].state == "late"
    assert judged(tables, "2025-01-10")["alder"].state == "late"


def test_tables_that_lag_the_catch_are_marked_and_a_group_shares_its_flow():
    place = {"stream": "alder creek", "site": ["upper", "lower"]}
    tables = stored(
        dict.fromkeys(("upper", "lower", "birch"), winters(2019, 2019, closes="02-01")),
        site_lookup=conform("site_lookup", pd.DataFrame({**place, "site_group": "alder creek"})),
        daily_flow=pd.DataFrame(
            {
                "date": pd.to_datetime(["2019-01-30", "2019-01-02", "2019-02-01"]),
                "site": ["upper", "birch", "birch"],
                "flow_cfs": [90, 80, None],
            }
        ),
        trap_visits=conform(
            "trap_visits",
            pd.DataFrame({**place, "trap_start_date": None, "trap_stop_date": ["2019-02-01", "2019-01-10"]}),
        ),
        releases=conform(
            "releases",
            pd.DataFrame({**place, "date_released": "2018-12-20", "release_id": "1", "number_released": 50}),
        ),
    )
    found = judged(tables, "2019-02-02")
    assert {site: one.lagging for site, one in found.items()} == {
        "upper": (),
        "lower": ("visits",),
        "birch": ("flow", "trials"),
    }
    assert found["birch"].notes == ("flow 30 days behind its catch", "no trial in run year 2019")
    assert last_days(tables).set_index("site").loc["lower", "flow"] == pd.Timestamp("2019-01-30")


def test_gaps_leave_out_weekends_the_summer_and_what_is_not_in_yet():
    past = [(f"{year}-10-01", f"{year + 1}-05-31") for year in (2016, 2017)]
    season = [("2018-11-20", "2019-01-04"), ("2019-01-08", "2019-02-01"), ("2019-02-12", "2019-05-31")]
    found = gaps(days(*past, *season, ("2019-10-01", "2019-10-05")), 2019, Season(), InspectSettings())
    assert [(f"{first:%m-%d}", f"{last:%m-%d}") for first, last in found] == [
        ("11-05", "11-19"),
        ("02-02", "02-11"),
    ]


@pytest.mark.real_data
def test_the_public_sites_in_may_in_summer_and_in_the_next_winter(real_tables):
    tables = {name: real_tables(name) for name in NAMES}

    def having(found, state):
        return {site for site, one in found.items() if one.state == state}

    may, august, january = (judged(tables, day) for day in ("2026-05-10", "2026-08-15", "2027-01-02"))
    stopped = {"hallwood": 24, "okie dam": 32, "knights landing": 103}
    assert {site: one.days_behind for site, one in may.items() if one.days_behind} == stopped
    assert having(august, "late") == {*stopped, "ubc"}  # Battle Creek is fished all year
    assert {"tisdale", "sunset pumps", "lbc", "powerhouse"} < having(january, "retired")
    assert in_brief(list(january.values()), date(2027, 1, 2), InspectSettings()) == (
        "10 of 10 sites are late on 2027-01-02. No site has catch after 2026-05-08, 239 days before."
    )
    assert "flow" in january["eye riffle"].lagging and "trials" in january["ubc"].lagging
