"""The guide "Your own river" works as written, and the pages of such a river are its own."""

import dataclasses
import json
import re
from datetime import date

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from matplotlib.dates import num2date
from matplotlib.text import Text
from plotly.offline import get_plotlyjs

from srjpe import Results
from srjpe.cli.main import main
from srjpe.data.calendar import Season
from srjpe.models.forecast import Conditions, ForecastSettings
from srjpe.pipeline_registry import register_pipelines
from srjpe.pipelines.reporting import nodes
from srjpe.project._site_years import SiteYears
from srjpe.project.export import export
from srjpe.project.run._recomputing import Value
from srjpe.project.run._splitting import _CAUSES, Split
from srjpe.reporting import _by_year
from srjpe.reporting.hindcast import hindcast_calibration
from srjpe.reporting.labels import rounded
from srjpe.reporting.report import Contents, render_report

SACRAMENTO = re.compile(
    r"delta|sacramento|knights|tisdale|wilkins|butte|feather|yuba|(battle|clear|mill|deer) creek"
    r"|central valley|spring|chinook|five creeks",
    re.IGNORECASE,
)
JULY_TO_MARCH = Season(first_week=27, last_week=13)


@pytest.fixture(scope="module")
def results(practice_river):
    return Results(practice_river.root)


@pytest.fixture(scope="module")
def truth(practice_river):
    return pd.read_csv(practice_river.root / "sheets" / "true_totals.csv")


@pytest.fixture(scope="module")
def forecast(practice_river):
    jpe = pd.read_csv(practice_river.root / "out" / "jpe.csv")
    return jpe.query("as_of == '2025-10-14' and estimator == 'integrated' and tributary == 'total'").squeeze()


def names_in(text):
    """With a few words around each. Pictures, and the chart library's own code, are not searched."""
    text = re.sub(r"base64,[^\"]*", "", text.replace(get_plotlyjs().replace("\r\n", "\n"), ""))
    return {text[max(0, found.start() - 30) : found.end() + 30] for found in SACRAMENTO.finditer(text)}


def words(html):
    return " ".join(re.sub(r"<style>.*?</style>|<[^>]*>", " ", html, flags=re.DOTALL).split())


def assert_no_empty_section(html):
    for heading, body in re.findall(r"<h([23][^>]*>.*?)</h[23]>(.*?)(?=<h[23]|</main>)", html, re.DOTALL):
        assert words(body) or "submodels" in heading, heading
    assert set(re.findall(r'href="#([^"]+)"', html)) <= set(re.findall(r'id="([^"]+)"', html))
    assert not re.search(r"<tbody>\s*</tbody>|\bnan\b|\bNone\b", re.sub(r"base64,[^\"]*", "", html))


@pytest.mark.slow
def test_the_guides_estimates_are_near_the_truth(practice_river, truth, forecast):
    out, whole = practice_river.root / "out", truth.groupby("run_year")["fish"].sum()
    annual = pd.read_csv(out / "annual_abundance.csv").query("run_year < 2026").join(whole, on="run_year")
    groups = pd.read_csv(out / "group_abundance.csv").query("run_year < 2026")
    groups = groups.merge(truth.rename(columns={"life_stage": "group"}), on=["run_year", "group"])
    assert (len(annual), len(groups)) == (8, 16)
    for table in (annual, *(rows for _, rows in groups.groupby("group"))):
        assert (table["median"] / table["fish"]).mean() == pytest.approx(1, abs=0.1)
        assert table["fish"].between(table["q025"], table["q975"]).sum() >= 7
    assert forecast["location"] == "trap"
    assert forecast["q025"] < whole[2026] < forecast["q975"] < 3 * forecast["q025"]
    weekly = pd.read_csv(out / "weekly_abundance.csv")
    assert weekly.loc[weekly["week"].isin([52, 53, 1]), "q975"].max() == 0


@pytest.mark.slow
def test_the_seasons_that_the_forecast_learns_from_are_the_sum_of_their_groups(practice_river, results):
    annual, totals, pooled, past = (
        results.load(name).set_index("run_year")
        for name in ("annual_abundance", "group_totals", "pooled_abundance", "past_years")
    )
    for column in ("median", "q025", "q975"):
        assert annual[column].to_dict() == pytest.approx(totals[column].to_dict(), rel=0.002)
    assert set(annual["by"]) == {"life_stage"} and not annual["flag"].str.contains("pooled").any()
    assert past["median"].to_dict() == annual["median"].to_dict() != pooled["median"].to_dict()
    nearer = [(np.exp(past["log_mean"]) / one["median"] - 1).abs().mean() for one in (annual, pooled)]
    assert nearer[0] < 0.01 < nearer[1]
    printed = " ".join((practice_river.root / "printed.txt").read_text(encoding="utf-8").split())
    assert f"{rounded(totals['median'][2025])} (" in printed and "2026 (under way)" in printed
    html = (practice_river.root / "out" / "report.html").read_text(encoding="utf-8")
    assert "pools groups" not in html and "POOLED" not in printed


@pytest.mark.slow
def test_a_groups_trials_are_cut_off_at_each_date_as_the_pooled_ones_are(results):
    for road in ("season", "hindcast"):
        groups, pooled = (
            results.load(name)
            .query("as_of != ''")
            .groupby(["as_of", "week"])[["released", "recaptured"]]
            .sum()
            for name in (f"{road}_group_trials", f"{road}_trials")
        )
        assert len(pooled) > 3 and groups.to_dict() == pooled.to_dict()


@pytest.mark.slow
def test_asking_for_groups_is_put_down_to_the_settings_and_not_to_the_catch(results, monkeypatch):
    monkeypatch.setattr("srjpe.project.run._recomputing.pipelines", register_pipelines())
    split = Split(results, "2025-09-09", results, "2025-10-14")
    unasked = split._old.inputs["params:abundance"].get().model_copy(update={"by": "none"})
    old, new = (
        dataclasses.replace(
            side, inputs=side.inputs | {"params:abundance": Value("unasked", lambda: unasked)}
        )
        for side in (split._old, split._new)
    )
    mixed, pooled = (
        split._draws(dict.fromkeys(_CAUSES, old) | {"catch": catch}).trap["practice creek"]
        for catch in (split._new, new)
    )
    np.testing.assert_array_equal(mixed, pooled)


@pytest.mark.slow
def test_nothing_printed_or_exported_is_empty_or_names_the_sacramento(practice_river):
    root = practice_river.root
    files = [root / "printed.txt", root / "season.html", *(root / "out").rglob("*.*")]
    assert {"report.html", "explorer.html", "provenance.json", "hindcast_scores.csv"} < {
        f.name for f in files
    }
    for file in files:
        assert not SACRAMENTO.search(file.name)
        if file.suffix != ".png":
            assert names_in(file.read_text(encoding="utf-8").replace(str(root), "")) == set(), file.name
        assert len(pd.read_csv(file) if file.suffix == ".csv" else file.read_bytes()), file.name
    parameters = json.loads((root / "out" / "provenance.json").read_text(encoding="utf-8"))["parameters"]
    assert parameters["abundance"] == {"closed_weeks": "52-1", "by": "life_stage"}


@pytest.mark.slow
def test_the_report_leads_with_the_forecast_at_the_trap_and_has_what_the_guide_lists(
    practice_river, results, forecast
):
    html = (practice_river.root / "out" / "report.html").read_text(encoding="utf-8")
    assert f"Fish at the trap {rounded(forecast['median'])}" in words(html.partition("<nav")[0])
    headings = {words(heading) for heading in re.findall(r"<h[23].*?</h[23]>", html)}
    assert {"Abundance by year", "Abundance by life stage", "When they pass", "Stock-recruit"} < headings
    drawn = set(re.findall(r'id="figure-(\w+)"', html))
    assert {"forecast", "annual_abundance", "run_timing", "stock_recruit", "hindcast_calibration"} < drawn
    assert_no_empty_section(html)
    by_stage = words(html.partition("data-groups")[2].partition("</table>")[0])
    for row in results.load("group_abundance").query("run_year < 2026").itertuples():
        assert f"{rounded(row.median)} {rounded(row.q025)} to {rounded(row.q975)}" in by_stage
    assert "FAILED" not in by_stage and "weeks 52 to 1 are closed" in html
    assert "2026" not in by_stage  # it is under way, and its smolts are yet to come


@pytest.mark.slow
def test_the_figures_name_no_other_river_and_run_from_july_to_march(results):
    load, scope = results.load, results.load("scope")
    river = {"season": JULY_TO_MARCH, "scope": scope}
    tables = "weekly_abundance annual_abundance weekly_spring annual_spring weekly_catch weekly_trials sites"
    figures = {
        **nodes.draw_abundance(*map(load, tables.split()), **river),
        **nodes.draw_stock_recruit(load("stock_recruit_fits"), load("broods"), scope=scope),
        **nodes.draw_journeys(load("migration_draws"), ForecastSettings(), **river),
        **nodes.draw_river_models(load("migration"), {}, {}, load("sites"), None, **river),
        **nodes._draw_answer(load("jpe"), load("evidence"), load("timing"), scope=scope),
        **nodes._draw_evidence(load("jpe"), load("evidence"), load("srjpe_fits"), scope=scope),
        **nodes.draw_updates(load("jpe"), {}),
        "hindcast": hindcast_calibration(load("hindcast_forecasts"), JULY_TO_MARCH),
    }
    (plot,) = SiteYears(results).figures("mile 2", 2020).values()
    figures = {name: figure for name, figure in figures.items() if figure} | {"plot": plot()}
    for name, figure in figures.items():
        assert names_in(" ".join(text.get_text() for text in figure.findobj(Text))) == set(), name
    for name, panel in {
        "site_year": 0,
        "plot": 0,
        "run_timing": 0,
        "timing_and_length": 0,
        "forecast": 1,
    }.items():
        first, last = (num2date(day).date() for day in figures[name].axes[panel].get_xlim())
        assert (first.month in (6, 7), last.month in (3, 4), last.year - first.year) == (True, True, 1), name
    assert num2date(figures["plot"].axes[0].get_xlim()[0]).year == 2019
    months = [axis.get_title().split()[2] for axis in figures["hindcast"].axes if axis.get_title()]
    order = ["July", "August", "September", "October", "November", "December", "January", "February", "March"]
    assert months == sorted(months, key=order.index) and len(set(months)) > 2


@pytest.mark.slow
@pytest.mark.parametrize("width", [1366, 390])
def test_the_pages_open_on_the_forecast_and_fit_the_window(practice_river, forecast, page, width):
    out = practice_river.root / "out"
    fish = rounded(forecast["median"])
    page.set_viewport_size({"width": width, "height": 660})
    for address, place, expected in (
        ("report.html", "#how-many", fish),
        ("explorer.html", "#totals", f"the forecast is {fish}"),
        ("explorer.html#trap=mile+2&season=2020", "#weeks", "Fish passing"),
    ):
        page.goto((out / address.partition("#")[0]).as_uri() + "".join(address.partition("#")[1:]))
        page.locator(place, has_text=expected).wait_for(timeout=20_000)
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert not re.search("undefined|NaN|null|[Aa]ll runs", page.inner_text("main"))
    assert page.errors == []


@pytest.mark.slow
def test_results_with_no_report_are_exported_with_a_report_of_abundance(results, tmp_path):
    early = "sites weekly_catch weekly_trials pcap_fits abundance_fits site_years weekly_abundance"
    kept = {
        name: results.run.datasets[name] for name in (*early.split(), "annual_abundance", "group_abundance")
    }
    files = export(Results(results.workspace.root, dataclasses.replace(results.run, datasets=kept)), tmp_path)
    assert {"figures/annual_abundance.png", "figures/site_year.png", "explorer.html"} < set(files)
    html = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert names_in(html) == set()
    assert_no_empty_section(html)
    first_screen = words(html.partition("<nav")[0])
    finished = results.load("annual_abundance").set_index("run_year")["median"][2025]
    assert f"run year 2025: {rounded(finished)} fish" in first_screen
    assert "There is no forecast" in first_screen
    assert "records stop by Oct 14" in words(html)


@pytest.mark.slow
def test_a_first_season_is_reported_with_its_wild_and_hatchery_fish_and_its_catch_outside(results):
    tables = {one.name: results.load(one.name) for one in dataclasses.fields(Contents) if one.name in results}
    tables = {
        name: table.query("run_year == 2020") if "site" in table and "run_year" in table else table
        for name, table in tables.items()
    }
    wild = tables["annual_abundance"].assign(group="wild")
    tables |= {
        "scope": tables["scope"].assign(species="steelhead"),
        "jpe": tables["jpe"].assign(median=float("nan")),
        "origin_abundance": pd.concat([wild, wild.assign(group="<b>hatchery", median=1234.0)]),
        "site_years": tables["site_years"].assign(catch_outside_season=5678),
    }
    provenance = {"data_version": "v", "simulated": False, "data_warnings": [], "package_version": "0"}
    html = render_report(
        Contents(
            provenance, "default", Conditions(), fit_status=pd.DataFrame(), season=JULY_TO_MARCH, **tables
        )
    )
    assert_no_empty_section(html)
    assert f"run year 2020: {rounded(wild['median'].item())} fish" in words(html)
    assert "<h1>Abundance of steelhead juveniles on Practice Creek</h1>" in html
    assert "It needs a usable past season" in html
    assert "&lt;b&gt;hatchery" in html and "1,230" in html.partition("Wild and hatchery fish")[2]
    assert "5,678" in html.partition('id="coverage"')[2].partition("</ul>")[0]


@pytest.mark.parametrize(
    ("season", "dates", "early", "late"),
    [
        (JULY_TO_MARCH, "Jul 2 to Apr 1", 50, date(2024, 12, 15)),
        (Season(first_week=10, last_week=47), "Mar 5 to Nov 25", 30, date(2025, 7, 29)),
    ],
)
def test_a_season_is_under_way_only_if_it_is_the_newest_and_stops_short(season, dates, early, late):
    def catch(*ends):
        years = zip(range(2026 - len(ends), 2026), ends, strict=True)
        weeks = [(year, week) for year, end in years for week in season.weeks[: season.weeks.index(end) + 1]]
        return pd.DataFrame(weeks, columns=["run_year", "week"]).assign(site="a", count=0.0)

    assert _by_year.season_dates(season) == dates
    last = season.last_week
    for ends in ((last, early), (early,)):
        ((key, note),) = _by_year.under_way(catch(*ends), season).items()
        assert key == ("a", 2025) and f"{late:%b} {late.day}" in note
    for ends in ((early, last), (early, early), (last, last - 2)):
        assert _by_year.under_way(catch(*ends), season) == {}


def test_practice_writes_over_nothing(tmp_path):
    (tmp_path / "trap_log.xlsx").write_text("mine", encoding="utf-8")
    done = CliRunner().invoke(main, ["practice", str(tmp_path)])
    assert done.exit_code == 1 and "is already there" in done.output
    assert [file.read_text(encoding="utf-8") for file in tmp_path.iterdir()] == ["mine"]
