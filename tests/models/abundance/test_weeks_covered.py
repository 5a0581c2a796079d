"""Closed weeks, weeks that no year sampled, and catch outside the season."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError

from srjpe.data.calendar import Season
from srjpe.data.calendar import _from_to as from_to
from srjpe.errors import SrjpeError
from srjpe.inference.fit import by_name
from srjpe.inference.storage import rounded
from srjpe.models.abundance import (
    AbundanceSettings,
    abundance_draws,
    annual_table,
    fit_seasons,
    list_seasons,
    site_patterns,
    weekly_table,
)
from srjpe.models.abundance._closed import check_closed_sites, closure
from srjpe.models.abundance._coverage_notes import coverage_notes, outside_notes
from srjpe.models.abundance._outside import outside_flag, weeks_with_catch
from srjpe.models.abundance._support import against_use
from srjpe.models.abundance.hidden_weeks import HiddenWeeksSettings, predict_hidden_weeks
from srjpe.models.abundance.inputs import SiteRecord, season_catch
from srjpe.models.method import Method, named_method

WHOLE_YEAR = Season(first_week=45, last_week=44)
QUICK = {"draws": 200, "sweeps": 2}


def trapped(*years, count=50.0):
    """A site's weekly catch. Each year is a first and last week, or a list of weeks."""
    rows = []
    for year, weeks in enumerate(years, start=2001):
        ran = from_to(*weeks) if isinstance(weeks, tuple) else weeks
        rows += [(year, week, count if week in ran else np.nan) for week in from_to(45, 44)]
    table = pd.DataFrame(rows, columns=["run_year", "week", "count"])
    return table.assign(site="alder", hours_fished=168.0, hours_assumed=False)


def closed_and_flag(catch, season=WHOLE_YEAR, weeks_known=None, **settings):
    record = SiteRecord("alder", catch, catch.iloc[:0], None)
    part = season_catch(record, 2001, season, Method(), weeks_known)
    found = closure(record, part, season, AbundanceSettings(**settings))
    return np.array(part.weeks)[found.closed].tolist(), found.flag


def without_weeks(record, weeks):
    catch = record.catch.assign(count=record.catch["count"].mask(record.catch["week"].isin(weeks)))
    return replace(record, catch=catch, trials=record.trials[~record.trials["week"].isin(weeks)])


@pytest.mark.parametrize(
    ("given", "read"),
    [
        *[
            (same, "45-11")
            for same in ("45-11", "45 to 11", (45, 11), [45.0, 11.0], "1-11, 45-53", [[45, 11]])
        ],
        *[(same, "30+48-9") for same in ("48-9+30", ["48-9", 30], "48 to 9 and 30")],
        *[(same, "none") for same in ("None", [], "")],
        (None, "auto"),
        (range(1, 12), "1-11"),
        (7, "7"),
        ({"Alder ": "45-11", "birch": "none"}, {"alder": "45-11", "birch": "none"}),
    ],
)
def test_closed_weeks_are_read_as_people_write_them(given, read):
    assert AbundanceSettings(closed_weeks=given).closed_weeks == read


@pytest.mark.parametrize(
    "given", ["0-11", "45-54", "winter", "1-2-3", True, 4.5, [-3, 4], {"alder": {"a": 1}}]
)
def test_other_closed_weeks_are_refused_with_an_example(given):
    with pytest.raises(ValidationError, match="such as 45-11"):
        AbundanceSettings(closed_weeks=given)


def test_closed_weeks_at_an_unknown_site_are_refused():
    with pytest.raises(SrjpeError, match=r"names 'adler', which has no catch. Choose from alder"):
        check_closed_sites(AbundanceSettings(closed_weeks={"adler": "45-11"}), ["alder"])


def test_a_traps_off_season_is_left_out_and_named():
    closed, flag = closed_and_flag(trapped((12, 44), (14, 42)))
    assert closed == from_to(45, 11)
    assert flag.startswith("weeks left out: no year sampled weeks 45 to 11 (Nov 5 to Mar 18)")
    assert "abundance.closed_weeks.alder=45-11" in flag
    assert not against_use(flag)
    assert closed_and_flag(trapped((12, 44), (14, 42)), closed_weeks="45-11") == (closed, "")


def test_an_off_season_may_be_in_the_middle_of_the_season_or_at_both_ends():
    catch = trapped((10, 44), (10, 44))
    assert closed_and_flag(catch, Season(first_week=27, last_week=26))[0] == from_to(45, 9)
    assert closed_and_flag(catch, Season(first_week=5, last_week=50))[0] == [*range(5, 10), *range(45, 51)]


def test_the_flag_says_when_the_run_was_under_way_beside_the_off_season():
    catch = trapped((12, 44), (12, 44))
    tapered = catch.assign(count=catch["count"].mask(catch["week"].isin([12, 13, 43, 44]), 1))
    assert "fish were passing" in closed_and_flag(catch)[1]
    assert "fish were passing" not in closed_and_flag(tapered)[1]


@pytest.mark.parametrize(
    ("catch", "settings", "weeks"),
    [
        (trapped((12, 44)), {}, "45-11"),  # one year is no routine
        (trapped((45, 10), (45, 50)), {}, "11-44"),  # nor is one, and the start of another
        (trapped((50, 44), (50, 44), (50, 44)), {}, "45-49"),  # too short for an off season
        (trapped((12, 44), (12, 44)), {"closed_weeks": "none"}, "45-11"),
    ],
)
def test_other_months_that_no_year_sampled_are_filled_and_flagged(catch, settings, weeks):
    closed, flag = closed_and_flag(catch, **settings)
    assert not closed
    assert flag.startswith("never sampled: ")
    assert flag.endswith(f"abundance.closed_weeks.alder={weeks}")


def test_a_short_gap_or_one_that_another_year_sampled_is_filled_with_no_flag():
    assert closed_and_flag(trapped((48, 44), (48, 44))) == ([], "")
    assert closed_and_flag(trapped((12, 44), (45, 44))) == ([], "")


def test_a_year_too_short_to_be_fitted_does_not_count_as_sampling():
    assert closed_and_flag(trapped((12, 44), (12, 44), [2]))[0] == from_to(45, 11)


def test_a_week_that_caught_fish_stays_open_and_is_named():
    catch = trapped((10, 44), (12, 44))
    catch.loc[(catch["week"] == 10) & catch["count"].notna(), "count"] = 0
    closed, flag = closed_and_flag(catch, closed_weeks={"alder": "45-11"})
    assert closed == from_to(45, 10)
    assert flag.startswith("catch in closed weeks: 50 fish were caught in week 11 (Mar 12 to Mar 18)")
    assert closed_and_flag(catch, closed_weeks={"birch": "20-30"})[0] == from_to(45, 9)


def test_an_empty_trap_in_closed_weeks_still_has_a_total_so_far():
    closed, _ = closed_and_flag(trapped((47, 44), count=0.0), weeks_known=4, closed_weeks="45-11")
    assert closed == [45, 46]


@pytest.mark.parametrize("method", ["default", "cut", "chapter"])
def test_closing_weeks_removes_their_fish_and_changes_no_other_week(simulated_site, method):
    winter = from_to(52, 2)
    record = without_weeks(simulated_site(years=2, missed_share=0), winter)
    model = Season(), named_method(method, {})
    closed, filled = (
        fit_seasons(record, [2003], *model, AbundanceSettings(closed_weeks=weeks), 1)[0]
        for weeks in ("52-2", "none")
    )
    shut = np.isin(Season().weeks, winter)
    assert not abundance_draws(rounded(closed))[:, shut].any()
    medians = [np.median(abundance_draws(fit), axis=0) for fit in (closed, filled)]
    assert medians[1][shut].min() > 10
    assert medians[0][~shut].sum() == pytest.approx(medians[1][~shut].sum(), rel=0.05)
    assert closed.diagnostics.passed
    annual, weekly = annual_table(by_name([closed])).iloc[0], weekly_table(by_name([closed]))
    assert (annual["closed_weeks"], annual["flag"]) == ("52 to 2", "")
    assert not weekly.loc[shut, "q975"].any()
    assert annual_table(by_name([filled]))["flag"][0].startswith(
        "never sampled: no year sampled weeks 52 to 2"
    )


def test_a_season_under_way_has_the_off_season_of_the_sites_other_years(simulated_site):
    record = without_weeks(simulated_site(years=3, missed_share=0), from_to(45, 2))
    model = Season(), Method(), AbundanceSettings(**QUICK), 1
    (pattern,) = site_patterns([(record, [2004])], *model)
    (fit,) = fit_seasons(record, [2004], *model, weeks_known=14, pattern=pattern)
    assert (abundance_draws(fit) > 0).all(axis=0).tolist() == [False] * 11 + [True] * 3
    assert not abundance_draws(fit)[:, :11].any()


def test_the_weeks_that_are_hidden_to_test_the_model_are_open_ones(simulated_site):
    record = without_weeks(simulated_site(years=2, missed_share=0), from_to(45, 2))
    model = Season(), Method(), AbundanceSettings(**QUICK), HiddenWeeksSettings(blocks={"start": 3}), 1
    caught = record.catch.query("3 <= week <= 5").groupby("run_year")["count"].sum()
    assert predict_hidden_weeks({"alder": record}, *model)["caught"].tolist() == caught.tolist()


@pytest.mark.parametrize(
    ("catch", "weeks"),
    [
        (trapped((27, 13)), (27, 13)),
        (trapped((10, 30), (12, 43)), (10, 43)),
        (trapped([30]), (25, 30)),
        (trapped((45, 44)).eval("count = count * (week < 20 or week > 35)"), (36, 19)),
        (trapped((45, 44)).eval("count = 1 + abs(week - 30)"), (30, 29)),
    ],
)
def test_the_season_that_is_suggested_holds_all_the_catch(catch, weeks):
    assert weeks_with_catch(catch) == weeks
    held = catch["week"].isin(Season(first_week=weeks[0], last_week=weeks[1]).weeks)
    assert not catch.loc[~held, "count"].sum()


def test_a_little_catch_outside_the_season_is_counted_and_much_is_flagged():
    catch = trapped((45, 23), (45, 30), *[(45, 22)] * 3, [40])
    table = list_seasons(catch, {"alder": None}, Season(), AbundanceSettings())
    assert table["catch_outside_season"].tolist() == [50, 400, 0, 0, 0, 50]
    assert table["catch_in_season"].tolist() == [1550] * 5 + [0]
    assert [bool(outside_flag(catch, year, Season())) for year in (2001, 2002, 2003)] == [False, True, False]
    assert not against_use(outside_flag(catch, 2002, Season()))
    much, every = outside_notes(table)
    assert much.startswith(
        "At alder (2002), 400 of 1,950 fish (21%) were caught outside the season, weeks 45"
    )
    assert every.startswith("In all, 500 of 8,250 fish (6%)")
    assert "season.last_week" in every


def test_a_year_is_flagged_when_the_season_gives_its_fish_to_another():
    flag = outside_flag(trapped((27, 44), (45, 13)), 2002, Season())
    assert flag.startswith("outside the season: over all years, 900 of 2,000 fish (45%)")
    assert flag.endswith("season.first_week=27,season.last_week=13")


def test_tables_of_earlier_releases_have_no_notes():
    assert (
        coverage_notes(pd.DataFrame({"site": ["alder"], "reason": ""}), pd.DataFrame({"site": ["alder"]}))
        == []
    )


def test_catch_in_closed_weeks_has_one_note_for_each_site():
    flags = [f"catch in closed weeks: {fish} fish were caught" for fish in (4, 12, 5)]
    annual = pd.DataFrame(
        {"site": ["alder", "alder", "birch"], "run_year": [2001, 2002, 2001], "flag": flags}
    )
    assert coverage_notes(pd.DataFrame(), annual) == [
        "At alder (2001), 4 fish were caught. The flags of other years say the same.",
        "At birch (2001), 5 fish were caught.",
    ]
