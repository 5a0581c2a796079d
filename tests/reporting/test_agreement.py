"""The report shows nothing from after its date, carries each flag, and doubts only from usable seasons."""

import re
from dataclasses import replace

import pandas as pd
import pytest

from srjpe.data.calendar import Season
from srjpe.models.forecast import ForecastSettings
from srjpe.models.forecast._past_cautions import less_the_impossible
from srjpe.models.forecast.cautions import caution_table
from srjpe.models.mainstem_passage import ArrivalSettings
from srjpe.models.spring_run import PlausibilitySettings, implausible
from srjpe.models.survival import SurvivalSettings
from srjpe.pipelines.reporting import nodes
from srjpe.pipelines.srjpe.journey import forecast_hatchery_fish
from srjpe.pipelines.timing.mainstem_passage import set_mainstem_beside_forecast
from srjpe.reporting import _tables
from srjpe.reporting.adults import plot_delta_history
from srjpe.reporting.forecast import plot_forecast
from srjpe.reporting.report import render_report
from srjpe.reporting.updates import plot_updates

IMPUTED = "mostly imputed: 65% of the estimate lies in unsampled time"
RULE = "60% of weeks sampled"


def text(contents, end="</main>"):
    page = render_report(contents)
    return " ".join(re.sub(r"<[^>]+>", " ", page[page.index("<main>") : page.index(end)]).split())


def in_year(table, year):
    """A table of the 2026 forecast, as if it were of another year."""

    def moved(text):
        return re.sub(r"\d{4}", lambda found: str(int(found[0]) + year - 2026), text)

    return table.assign(**{name: table[name].map(moved) for name in ("scenario", "as_of") if name in table})


def looking_back(contents, year):
    names = ("jpe", "evidence", "season_to_date", "median_dates", "timing")
    return replace(contents, **{name: in_year(getattr(contents, name), year) for name in names})


def mainstem(results, jpe):
    tables = map(results.load, ("weekly_catch", "excluded_trap_years", "sites"))
    annual = results.load("annual_spring").assign(flag=IMPUTED)
    creeks = results.load("tributary_years").assign(left_out=IMPUTED)
    return set_mainstem_beside_forecast(annual, creeks, jpe, *tables, Season(), ArrivalSettings())


@pytest.mark.parametrize("year", [2026, 2023])
def test_whole_seasons_from_the_forecast_year_on_change_nothing(contents, year):
    contents = looking_back(contents, year)
    changes = {"median": 1e9, "flag": "unreliable: later", "left_out": "later", "reason": "later"}

    def changed(table, columns):
        later = table["run_year"] >= year
        return table.assign(**{name: table[name].mask(later, changes[name]) for name in columns.split()})

    other = replace(
        contents,
        annual_abundance=changed(contents.annual_abundance, "median flag"),
        past_years=changed(contents.past_years, "median flag"),
        broods=changed(contents.broods, "median flag" + " left_out" * (year == 2026)),
        site_years=changed(contents.site_years, "reason"),
        delta_history=changed(contents.delta_history, "median"),
    )
    assert render_report(other) == render_report(contents)
    assert ("It also uses 2 after 2023" in text(contents)) == (year == 2023)


def test_figures_stop_before_the_forecast_year(results, contents):
    year, load = pd.DataFrame({"run_year": [2023]}), results.load
    tables = map(load, ("weekly_abundance", "annual_abundance", "weekly_spring", "annual_spring"))
    figures = nodes.draw_abundance(*tables, load("weekly_catch"), load("weekly_trials"), load("sites"), year)
    figures["past"] = plot_delta_history(contents.delta_history, in_year(contents.jpe, 2023))
    for name in ("annual_abundance", "annual_spring", "past"):
        dots = [line for line in figures[name].axes[0].lines if line.get_marker() != "None"]
        assert max(x for line in dots if line.get_label() != "The forecast" for x in line.get_xdata()) == 2022
    assert int(re.search(r"20\d\d", figures["site_year"].get_suptitle())[0]) < 2023
    runs = [{"location": "delta", "as_of": day, "median": 5.0} for day in ("2026-03-10", "2026-05-08")]
    assert len(plot_updates(contents.jpe, runs).axes[0].lines[-1].get_xdata()) == 1


def test_figures_and_scenarios_that_were_made_for_a_later_date_are_left_out(contents):
    cases = contents.jpe.assign(case="wet")
    contents = replace(
        contents, figures={"site_year_figure": b"x", "adult_check_figure": b"x"}, scenarios=cases
    )
    now, then = render_report(contents), render_report(looking_back(contents, 2023))
    for part in ('id="figure-site_year"', 'id="scenarios"'):
        assert part in now and part not in then
    assert "forecast.as_of=2023-03-29" in then and "forecast.as_of" not in now


def test_a_mainstem_season_is_shown_once_it_has_ended_and_with_its_flag(results, contents):
    under_way = in_year(contents.jpe, 2025)
    ended = under_way.replace({"as_of": {"2025-03-29": "2025-07-01"}})
    for jpe, year in ((under_way, 2024), (ended, 2025)):
        table = mainstem(results, jpe)
        top = text(replace(contents, mainstem_abundance=table), "<nav")
        assert re.search(rf"In {year}, [\d,]+ from every source passed .*; mostly imputed\)", top)
    (row,) = table.query("run_year == 2025").to_dict("records")
    creeks = ended.query("as_of == '2025-07-01' and location == 'trap' and estimator == 'integrated'")
    above = creeks.set_index("tributary").loc[row["creeks_above"].split(", "), "median"]
    assert (row["creeks_missing"], row["creeks_median"]) == ("", pytest.approx(above.sum()))


def test_hatchery_releases_after_the_date_are_not_counted(results):
    days = pd.to_datetime(["2026-03-29", "2026-03-30"])
    releases = pd.DataFrame({"mid_release_date": days, "group_total_release_N": [100, 5000]})
    releases = releases.assign(stream="alder creek", run="spring", avg_length=85.0)
    tables = map(results.load, ("survival_fits", "sites", "season_dates"))
    table = forecast_hatchery_fish(releases, *tables, ForecastSettings(), SurvivalSettings(), 1)
    assert list(table["released"]) == [100, 100]


def test_a_flag_on_the_fish_so_far_goes_wherever_the_creek_does(contents):
    so_far = contents.season_to_date
    so_far = so_far.assign(flag=so_far["flag"].mask(so_far["tributary"] == "birch creek", IMPUTED))
    flagged = replace(contents, season_to_date=so_far)
    assert "Birch Creek: mostly imputed so far" in text(flagged, "<nav")
    dates = so_far["as_of"].nunique()
    assert text(flagged).count("mostly imputed") - text(contents).count("mostly imputed") == 2 + dates
    figure = plot_forecast(contents.jpe, contents.timing, flags=_tables.flags_so_far(so_far))
    names = [label.get_text() for label in figure.axes[0].get_yticklabels()]
    assert [name for name in names if "imputed" in name] == ["Birch Creek\n(so far: mostly imputed)"]


def test_a_past_total_carries_the_doubts_about_its_creeks(contents):
    history = contents.delta_history
    doubted = (history["tributary"] == "birch creek") & (history["run_year"] == 2020)
    history = history.assign(note=history["note"].mask(doubted, "the trap found too many"))
    assert (
        text(replace(contents, delta_history=history)).count("At birch creek, the trap found too many") == 1
    )


def test_the_usual_share_has_the_date_of_the_last_week_sampled(contents):
    stopped = contents.evidence.assign(weeks=7.0)
    table = _tables.creek_dates(contents.jpe, stopped, contents.season_to_date, Season())
    assert set(table["counted_through"]) == {"2025-12-23"}
    assert table.groupby("as_of")["share_of_total"].sum().to_numpy() == pytest.approx(1)


def test_an_approved_rival_is_named(contents):
    status = contents.fit_status.assign(approved_instead="")
    status.loc[0, "approved_instead"] = "max_flow, by the modellers, 2026-01-05"
    assert "Unapproved. Approved, but not used: max_flow, by the" in text(
        replace(contents, fit_status=status)
    )
    assert cautions(contents, status=status)["unapproved"].count("For 1 of them another fit is approved") == 1


def cautions(contents, **changed):
    """The messages by topic."""
    given = {
        "years": contents.past_years,
        "checks": pd.DataFrame(columns=["check", "tributary", "site", "ratio"]).assign(implausible=False),
        "excluded": pd.DataFrame(columns=["site", "run_year", "exclusion_type"]),
        "status": contents.fit_status,
        "sites": contents.sites,
    }
    table = caution_table(
        contents.evidence, contents.season_to_date, fits=[], journeys={}, jpe=contents.jpe, **given | changed
    )
    return table.groupby("topic")["message"].agg(" ".join)


def test_cautions_on_past_seasons_rest_only_on_usable_ones(contents):
    """Only 2019 and 2020 are fit for use. The others would make the lower trap's ratio 50."""
    upper = pd.DataFrame({"site": "alder", "run_year": [2019, 2020, 2021, 2022, 2023, 2024, 2026]})
    upper = upper.assign(tributary="alder creek", median=100.0, flag=["", "", IMPUTED, "", "", "", ""])
    years = upper.assign(left_out=upper["flag"])
    lower = upper.assign(site="low", median=[400.0, 600, *[5000] * 5])
    lower["flag"] = ["borrowed: no trials", "", "", IMPUTED, "", "", ""]
    listed = pd.DataFrame({"site": ["low"], "run_year": 2023, "exclusion_type": RULE})
    sites = pd.DataFrame(
        {"site": ["alder", "low"], "tributary": "alder creek", "upper_site": [None, "alder"]}
    )
    redds = upper[["tributary", "run_year"]].assign(index="redd", unusable="")
    redds["spawners"] = [0.025, 9, 9, 9, 9, 0.01, 0.01]
    checks = implausible(pd.concat([upper, lower]), years, redds, sites, PlausibilitySettings(), listed)
    broods = years.assign(left_out=years["left_out"].mask(years["run_year"] == 2024, "impossible: 2 an egg"))
    said = cautions(contents, years=less_the_impossible(years, broods), checks=checks, sites=sites)
    assert (
        "5 times as many spring-run on Alder Creek (2019 to 2020, on borrowed trials)" in said["implausible"]
    )
    assert "per egg in 1 of the 4 past years used" in said["implausible"]
    assert f"{IMPUTED} (upper trap)" in set(checks["flag"])


def test_a_listing_is_worded_as_a_rule_and_waits_for_the_weeks_that_it_counts(results, contents):
    def said(weeks):
        listed = pd.DataFrame(
            {"site": ["alder"], "run_year": 2026, "exclusion_type": RULE, "number_weeks": weeks}
        )
        return cautions(contents, excluded=listed, weekly_catch=results.load("weekly_catch"))

    assert f'missed the programme\'s rule of "{RULE}"' in said(10)["excluded year"]
    assert "excluded year" not in said(28)


def test_a_past_years_forecast_says_that_it_learnt_from_later_ones(contents):
    then = looking_back(contents, 2023)
    then = replace(then, season_to_date=then.season_to_date.assign(run_year=2023))
    assert "learnt from 2 later seasons" in cautions(then)["hindsight"]
    assert "hindsight" not in cautions(contents)
