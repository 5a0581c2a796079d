"""A season that has caught nothing, has barely been sampled, or has no recorded flow."""

import numpy as np
import pytest

from srjpe import Results
from srjpe.data.calendar import Season
from srjpe.models.abundance import AbundanceSettings
from srjpe.models.forecast import ForecastSettings
from srjpe.models.forecast.cautions import _ungauged
from srjpe.models.forecast.integrated import log_abundance_draws
from srjpe.models.forecast.production import at_last_date
from srjpe.models.forecast.so_far import LIMIT
from srjpe.models.forecast.stakes import Stakes
from srjpe.models.method import Method
from srjpe.models.plad import PladSettings
from srjpe.models.weekly import WeeklySettings
from srjpe.pipelines.srjpe.season_to_date import estimate_season_to_date

TABLES = "measured_lengths releases recaptures weekly_flow cap_overrides sites record_ends"
FITS = "pcap_fits pcap_before_season plad_fits"


@pytest.fixture(scope="module")
def results(example_workspace):
    return Results(example_workspace.root)


def alder(results, change, tables=None, **settings):
    """Alder Creek's row on March 29 and the log of its season's total, with this year's counts changed."""
    catch = results.load("weekly_catch").copy()
    own = (catch["site"] == "alder") & (catch["run_year"] == 2026)
    catch.loc[own, "count"] = change(catch.loc[own, "count"])
    model = Season(), Method(), WeeklySettings(), AbundanceSettings(), PladSettings()
    table, _ = estimate_season_to_date(
        catch,
        *((tables or {}).get(name, results.load(name)) for name in f"{TABLES} {FITS}".split()),
        *model,
        ForecastSettings(dates=("03-29",), **settings),
        1,
        results.load("site_patterns"),
    )
    row = table.set_index("tributary").loc["alder creek"]
    evidence = at_last_date(results.load("evidence")).query("tributary == 'alder creek'").iloc[0].copy()
    known = ["observed_mean", "observed_sd", *LIMIT]
    evidence[known] = row[known]
    if not row["weeks"]:
        evidence["share_mean"] = np.nan
    return row, evidence, log_abundance_draws(evidence, None, 1)["integrated"]


def test_a_trap_that_caught_nothing_says_much_the_same_as_one_that_caught_one_fish(results):
    row, evidence, none = alder(results, lambda count: count * 0)
    one = alder(results, lambda count: count * 0 + (np.arange(len(count)) == count[:21].argmax()))[2]
    assert "no fish in" in row["note"]
    assert np.median(none) < np.median(one) < evidence["prior_mean"] - 3
    assert np.quantile(none, 0.975) > np.quantile(one, 0.1)


def test_a_single_weeks_fish_are_the_least_that_the_season_holds(results):
    row, evidence, total = alder(
        results,
        lambda count: 20 * count.where(np.arange(len(count)) == count[:21].argmax()),
        min_sampled_weeks=2,
    )
    assert (row["weeks"], "fewer than 2 weeks" in row["note"]) == (0, True)
    assert np.median(total) >= row["observed_mean"] - 1e-6 > evidence["prior_mean"]


def test_a_season_whose_marked_fish_have_not_come_back_says_so_in_its_flag_and_note(results):
    recaptures = results.load("recaptures")
    none = recaptures.assign(count=recaptures["count"].where(recaptures["date"] < "2025-10-01", 0))
    row = alder(results, lambda count: count, {"recaptures": none})[0]
    assert row["note"].startswith("unreliable: no marked fish came back: 0 of")
    assert row["flag"].startswith(row["note"]) and row["flag"].endswith("run more trials")


def test_catch_in_weeks_with_no_recorded_flow_is_a_caution(results):
    catch, to_date = results.load("weekly_catch"), results.load("season_to_date")
    given = to_date[to_date["as_of"] == "2026-03-29"], Stakes(results.load("jpe"))
    assert not list(_ungauged(catch, *given))
    (caution,) = _ungauged(catch.assign(flow_filled=catch["site"] == "alder"), *given)
    assert caution.message.startswith("100% of Alder Creek's catch is from weeks with no recorded flow")
    assert 0 < caution.size < 0.5
