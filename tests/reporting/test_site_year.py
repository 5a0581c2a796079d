"""The figures of one season at one trap, and which estimate `srjpe plot` gives them."""

import io
from datetime import date

import numpy as np
import pandas as pd
import pytest
from matplotlib.dates import num2date
from matplotlib.text import Text
from scipy.stats import binomtest

from srjpe import draw
from srjpe.models.spring_run._flags import season_flags
from srjpe.project import _site_years
from srjpe.reporting import site_year
from srjpe.reporting.labels import rounded

SEASON = {"site": "alder", "run_year": 2024}


def heights(axis):
    """Each bar's height, by date."""
    return [
        bar.get_height()
        for bar in sorted((bar for bars in axis.containers for bar in bars), key=lambda bar: bar.get_x())
    ]


def shares_of_panel(axis):
    tops = axis.transData.transform([(0, height) for height in heights(axis)])
    return axis.transAxes.inverted().transform(tops)[:, 1]


def said(figure):
    return " ".join(" ".join(text.get_text() for text in figure.findobj(Text)).split())


def line(axis, label):
    return next(each for each in axis.lines if each.get_label().startswith(label))


def stored(results, monkeypatch, then=None, now=None):
    """The example's seasons, with tables edited as the last full run had them, and as an update has since."""

    class Edited:
        def __init__(self, edits):
            self.edits, self.run = edits or {}, results.run

        def __contains__(self, name):
            return name in results and self.edits.get(name, True) is not None

        def load(self, name):
            return self.edits.get(name, lambda table: table)(results.load(name))

    monkeypatch.setattr(_site_years, "before_updates", lambda _: Edited(then))
    monkeypatch.setattr(_site_years, "standings", lambda _: [])
    return _site_years.SiteYears(Edited(now))


def without_2026(table):
    return table[table["run_year"] < 2026]


BEFORE_2026 = dict.fromkeys(["weekly_catch", "weekly_trials", "annual_abundance", "site_years"], without_2026)


def test_petersen_estimates_match_the_exact_binomial_interval():
    weeks = pd.DataFrame({"count": [90, 40, 7], "released": [300, 200, 5], "recaptured": [12, 0, 5]})
    probability, abundance = site_year.petersen_estimates(weeks)
    for place, week in enumerate(weeks.itertuples()):
        exact = binomtest(week.recaptured, week.released).proportion_ci()
        assert probability[[0, 2], place] == pytest.approx(tuple(exact))
    assert abundance[:, 0] == pytest.approx([90 / probability[2, 0], 2250, 90 / probability[0, 0]])
    assert np.isnan(abundance[:, 1]).all()


def test_a_site_year_shows_its_weeks_on_their_dates(results):
    weekly = results.load("weekly_abundance").query("site == 'alder' and run_year == 2024")
    catch = results.load("weekly_catch")
    catch["count"] = catch["count"].fillna(0).mask(catch["week"] == 2)
    figure = draw(site_year.plot_site_year, results, weekly_catch=catch, site="alder", run_year=2024)
    bars = sorted(figure.axes[0].patches, key=lambda bar: bar.get_x())
    assert [bar.get_height() for bar in bars] == pytest.approx(list(weekly["median"]))
    assert num2date(bars[0].get_center()[0]).date() == date(2023, 11, 8)
    (unfished,) = line(figure.axes[0], "Trap not fished").get_xdata()
    assert num2date(unfished).date() == date(2024, 1, 11)
    assert "Alder Creek trap, run year 2024" in figure.get_suptitle()


def test_a_season_with_no_trials_flow_or_fish_is_drawn(results):
    empty = {"weekly_trials": results.load("weekly_trials").iloc[:0]}
    empty["weekly_catch"] = results.load("weekly_catch").assign(count=0.0, flow_cfs=np.nan)
    figure = draw(site_year.plot_site_year, results, site="alder", run_year=2024, **empty)
    figure.savefig(io.BytesIO())
    assert "no trials this season" in said(figure)


def test_one_huge_interval_or_petersen_estimate_flattens_nothing_and_is_written_out(results):
    weekly = results.load("weekly_abundance").assign(median=100.0, q025=50.0, q975=200.0)
    weekly = weekly.assign(p_median=0.01, p_q025=0.005, p_q975=0.02)
    weekly.loc[weekly["week"] == 5, "q975"] = 4e6
    trials = pd.DataFrame(SEASON | {"week": [7, 9], "released": [1000, 2], "recaptured": [1, 2]})
    catch = results.load("weekly_catch").assign(count=90.0)
    tables = {"weekly_abundance": weekly, "weekly_catch": catch, "weekly_trials": trials}
    fish, capture, _ = draw(site_year.plot_site_year, results, **tables, **SEASON).axes
    assert fish.get_yscale() == "linear"
    assert min(shares_of_panel(fish)) > 0.2 and min(shares_of_panel(capture)) > 0.15
    upper = 90 / binomtest(1, 1000).proportion_ci().low
    assert {"4M", f"90k, up to {upper / 1e6:.3g}M"} <= {text.get_text() for text in fish.texts}
    assert "100%, up to 100%" in [text.get_text() for text in capture.texts]
    assert "Runs higher" in said(fish.figure)


def test_weeks_beside_one_huge_week_are_read_on_a_log_scale(results):
    weekly = results.load("weekly_spring").assign(median=30.0, q025=10.0, q975=90.0)
    weekly.loc[weekly["week"] == 5, ["median", "q025", "q975"]] = 1e5, 5e4, 2e5
    axis = draw(site_year.plot_spring_share, results, weekly_spring=weekly, **SEASON).axes[2]
    assert "log scale" in axis.get_ylabel()
    assert 0.25 < min(shares_of_panel(axis)) < max(shares_of_panel(axis)) < 1


@pytest.mark.parametrize("plot", [site_year.plot_site_year, site_year.plot_spring_share])
def test_every_kind_of_flag_is_on_the_figure(results, plot):
    flag = "unreliable: none came back. Check them; borrowed: no trials; mostly imputed: 77%; new: $1 or $2"
    weekly = results.load("weekly_abundance")
    weekly["flag"] = np.where(weekly["week"] == 2, "borrowed: no trials; too high", "borrowed: no trials")
    annual = results.load("annual_abundance").assign(flag=flag)
    figure = draw(plot, results, weekly_abundance=weekly, annual_abundance=annual, **SEASON)
    shown = said(figure).lower()
    for part in (
        "unreliable: none came back",
        "mostly imputed: 77%",
        r"new: \$1 or \$2",
        "week of jan 8: too high",
    ):
        assert part in shown
    assert shown.count("borrowed: no trials") == 1


def test_what_later_steps_say_against_a_season_is_on_its_figures(results, monkeypatch):
    flags = season_flags(
        results.load("annual_abundance").assign(flag="mostly imputed: 60%"),
        results.load("annual_spring").assign(flag="absurd: 57 fish"),
        pd.DataFrame([SEASON | {"exclusion_type": "flood"}]),
        pd.DataFrame([SEASON | {"left_out": "impossible: more juveniles than eggs"}]),
    )
    chosen = (flags["site"] == SEASON["site"]) & (flags["run_year"] == SEASON["run_year"])
    assert set(flags.loc[~chosen, "flag"]) == {"mostly imputed: 60%; absurd: 57 fish", "absurd: 57 fish"}
    for plot in stored(results, monkeypatch, {"season_flags": lambda _: flags}).figures(**SEASON).values():
        shown = said(plot()).lower()
        for part in (
            "mostly imputed: 60%",
            "absurd: 57 fish",
            "excluded: flood",
            "impossible: more juveniles",
        ):
            assert shown.count(part) == 1


def test_a_season_that_came_with_an_update_is_drawn_as_the_forecast_saw_it(results, monkeypatch):
    flagged = {"season_to_date": lambda table: table.assign(flag="borrowed: no trials")}
    plots = stored(results, monkeypatch, BEFORE_2026, flagged).figures("alder", 2026)
    abundance, spring = plots["abundance"](), plots["spring"]()
    weeks = results.load("season_weeks").query("site == 'alder'")
    every_run, own = weeks.query("run == 'all'"), weeks.query("run == 'spring'")
    assert heights(abundance.axes[0]) == pytest.approx(list(every_run["median"]))
    assert heights(abundance.axes[1]) == pytest.approx(list(every_run["p_median"]))
    assert heights(spring.axes[1]) == pytest.approx(list(own["share_median"]))
    assert heights(spring.axes[2]) == pytest.approx(list(own["median"]))
    total = results.load("season_to_date").query("site == 'alder' and as_of == '2026-03-29'")
    assert f"{rounded(total['median'].item())} fish so far" in said(spring)
    for part in ("as of March 29, 2026", "Borrowed: no trials"):
        assert part in said(abundance) and part in said(spring)
    catch = results.load("weekly_catch").query("site == 'alder' and run_year == 2026")["count"].dropna()
    assert {f"{count:,.0f}" for count in catch} <= {text.get_text() for text in abundance.axes[0].texts}
    assert "Not in the estimate yet" in said(abundance)


def test_new_weeks_replace_a_fit_that_lacks_them_or_else_it_says_so(results, monkeypatch):
    split_again = {"weekly_catch": lambda table: table.assign(count=table["count"] + 1)}
    same = stored(results, monkeypatch, split_again).figures("alder", 2026)["abundance"]()
    assert "as of" not in same.get_suptitle() and "Records have come in" not in said(same)
    fewer = {"weekly_catch": lambda table: table[~table["week"].between(8, 12)]}
    seasons = stored(results, monkeypatch, fewer)
    assert "as of March 29" in seasons.figures("alder", 2026)["abundance"]().get_suptitle()
    assert "Records have come in since this fit" in said(
        seasons.figures("example river", 2025)["abundance"]()
    )


@pytest.mark.parametrize(
    ("then", "now", "reason"),
    [
        (BEFORE_2026, {"season_weeks": None}, "the last full run did not fit these records"),
        (
            BEFORE_2026,
            {
                "season_weeks": without_2026,
                "season_to_date": lambda table: table.assign(median=np.nan, note="too few"),
            },
            "too few, as of 2026-03-29",
        ),
        (
            {"annual_abundance": without_2026, "site_years": lambda table: table.assign(reason="no trials")},
            {"season_weeks": without_2026},
            "no trials",
        ),
    ],
)
def test_a_season_with_no_estimate_shows_its_records_and_the_reason(results, monkeypatch, then, now, reason):
    seasons = stored(results, monkeypatch, then, now)
    assert ("alder", 2026) in seasons.seasons()
    (plot,) = seasons.figures("alder", 2026).values()
    figure = plot()
    assert f"There is no estimate: {reason}" in said(figure)
    own = "site == 'alder' and run_year == 2026"
    catch, trials = results.load("weekly_catch").query(own), results.load("weekly_trials").query(own)
    assert heights(figure.axes[0]) == list(catch["count"].dropna())
    shares = line(figure.axes[1], "Petersen").get_ydata()
    assert sorted(shares) == pytest.approx(sorted(trials["recaptured"] / trials["released"]))
    assert set(catch.dropna(subset="count")["flow_cfs"]) <= set(figure.axes[2].lines[0].get_ydata())
