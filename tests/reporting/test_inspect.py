"""`srjpe inspect`, and the sites in `srjpe status`, on a made-up river with known faults."""

import contextlib
import html
import re
from datetime import date

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

from srjpe import Workspace
from srjpe.cli.main import main
from srjpe.data.conforming import conform
from srjpe.data.files import file_digest
from srjpe.models.weekly import WEEK, WeeklySettings, weekly_flow
from srjpe.pipelines.data_engineering.nodes import sum_catch
from srjpe.project._inspecting import inspect_season
from srjpe.project.example import store_example
from srjpe.reporting._inspection.figures import plot_site

NEW = "<script>alert(1)</script> $x^$"
TODAY = date(2023, 2, 3)


@pytest.fixture(autouse=True, scope="module")
def _clock():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(
            "srjpe.project._sites.date", type("Clock", (date,), {"today": staticmethod(lambda: TODAY)})
        )
        yield


def river():
    """Alder has a gap and two slips, birch has stopped, cedar is long gone, and a fourth site is new."""
    random = np.random.default_rng(1)
    every = pd.date_range("2018-11-10", "2023-02-01")
    every = every[(every.month < 6) | (every.strftime("%m%d") >= "1110")]
    fished = {
        "alder": every.difference(pd.date_range("2022-12-10", "2022-12-16")),
        "birch": every[every <= "2023-01-04"],
        "cedar": every[every < "2020-06-01"],
        NEW: every[every >= "2023-01-25"],
    }
    days = pd.concat(
        [pd.DataFrame({"date": own, "site": site}) for site, own in fished.items()], ignore_index=True
    )
    days["stream"] = "alder creek"
    catch = days.assign(count=random.poisson(300, len(days)), fork_length=random.integers(34, 39, len(days)))
    catch.loc[(catch["site"] == "alder") & (catch["date"] == "2023-01-30"), "count"] = 35_300
    visits = days.query("site == 'alder'").rename(columns={"date": "trap_stop_date"})
    visits["trap_start_date"] = visits["trap_stop_date"] - pd.to_timedelta(
        random.integers(16, 25, len(visits)), "h"
    )
    visits["trap_functioning"] = None
    out = visits["trap_stop_date"].between("2023-01-10", "2023-01-13")
    visits.loc[out, "trap_functioning"] = "trap not in service"
    catch.loc[visits.index[out], ["count", "fork_length"]] = [0, None]
    flow = pd.DataFrame({"date": every, "site": "alder", "flow_cfs": random.integers(200, 260, len(every))})
    flow.loc[flow["date"] == "2023-01-28", "flow_cfs"] = 50_000
    trial = {"site": "alder", "stream": "alder creek"}
    released = {"date_released": ["2022-01-05", "2022-11-21", "2023-01-31"], "release_id": ["a", "b", "c"]}
    return {
        "catch": catch,
        "trap_visits": visits,
        "daily_flow": flow,
        "releases": pd.DataFrame({**released, "number_released": 400, **trial}),
        "recaptures": pd.DataFrame(
            {"date": ["2022-01-06", "2022-11-22"], "release_id": ["a", "b"], "count": 20, **trial}
        ),
        "adults": pd.DataFrame(
            {"year": [2021, 2022], "stream": "alder creek", "count": [70, 123], "data_type": "redd"}
        ),
        "sites": pd.DataFrame({"site": ["alder"], "name": "Alder Creek", "tributary": "alder creek"}),
    }


def holding(root, tables):
    workspace = Workspace.create(root)
    workspace.raw_store().commit({name: conform(name, rows) for name, rows in tables.items()}, "made up", [])
    return workspace


@pytest.fixture(scope="module")
def workspace(tmp_path_factory):
    return holding(tmp_path_factory.mktemp("river"), river())


def do(workspace, *words, status=0):
    with contextlib.chdir(workspace.root):
        result = CliRunner().invoke(main, [*map(str, words)], catch_exceptions=False)
    assert result.exit_code == status, result.output
    return " ".join(result.output.split())


def text_of(file):
    page = re.sub(r"<style>.*?</style>", "", file.read_text(encoding="utf-8"), flags=re.DOTALL)
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", page)).split())


@pytest.fixture(scope="module")
def written(workspace, tmp_path_factory):
    """The page, and what was printed. Nothing in the workspace has changed."""

    def files():
        return {file: file_digest(file) for file in workspace.root.rglob("*") if file.is_file()}

    before, file = files(), tmp_path_factory.mktemp("page") / "week.html"
    said = do(workspace, "inspect", file)
    assert files() == before
    return file, said


def test_the_summary_and_the_page_name_each_fault(written):
    file, said = written
    assert "Run year 2023. 1 of 3 sites is late on 2023-02-03." in said
    assert "alder 2023-02-01 up to date 2 12 of 13 2" in said and "birch 2023-01-04 LATE by 30 days 0" in said
    assert "alder, 2023-01-30:" in said and "Retired: cedar." in said
    text = text_of(file)
    assert "Dec 10 to Dec 16: 7 days Jan 10 to Jan 13: 4 days, 4 not fished" in text
    assert "Nov 5 to Nov 18; Nov 26 to Dec 9; Dec 17 to Feb 4" in text
    assert re.search(r"Jan 28 : a flow of 50,000 cfs.*Jan 30 : [^:]*35,300", text)
    assert "Jan 31 c 400 recaptures not yet due Nov 21 b 400 20 (5%)" in text
    assert "This site has no past season" in text and "cedar: last catch 2020-05-31" in text


@pytest.mark.parametrize("width", [1366, 380])
def test_in_a_browser_the_new_week_can_be_read_off(written, page, width):
    page.set_viewport_size({"width": width, "height": 700})
    page.goto(written[0].as_uri())
    assert page.errors == [] and page.locator("script").count() == 0
    assert all(url.startswith(("file:", "data:")) for url in page.requests)
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert page.evaluate("[...document.images].map(image => image.naturalWidth > 0)") == [True] * 4
    boxes = page.locator("figure, .scroll")
    assert not boxes.evaluate_all("boxes => boxes.some(box => box.scrollWidth > box.clientWidth)")
    page.get_by_role("link", name=NEW).click()
    assert page.locator(":target h2").inner_text() == NEW
    rows = page.locator("section", has_text="Alder Creek").locator("table.days").first.locator("tbody tr")
    shown = [row.locator("td").first.inner_text() for row in rows.all()]
    counts = river()["catch"].query("site == 'alder'")["count"][::-1]
    assert shown == [f"{count:,.0f}" for count in counts[:14]]


def test_hours_are_the_weekly_tables_and_the_figure_marks_the_faults(workspace):
    store, found = workspace.raw_store(), inspect_season(workspace)
    raw = {name: store.load(name, store.latest()) for name in ("catch", "trap_visits", "yearling_cutoffs")}
    flow = weekly_flow(*(store.load(name, store.latest()) for name in ("environment", "site_lookup")))
    weekly = sum_catch(**raw, flow=flow, settings=WeeklySettings())[0].query("run_year == 2023")
    shown = (
        pd.concat([one.weeks.assign(site=one.site) for one in found.sites]).set_index(WEEK)["hours"].dropna()
    )
    assert shown.to_dict() == weekly.set_index(WEEK)["hours_fished"].dropna().to_dict()

    alder = next(one for one in found.sites if one.site == "alder")
    assert alder.past_years == [2019, 2020, 2021, 2022] and alder.usual["fish"]["high"].max() < 400
    fish, _, flows, _, trials = plot_site(found, alder).axes

    def marks(axis, marker):
        return [value for line in axis.lines if line.get_marker() == marker for value in line.get_ydata()]

    assert (marks(fish, "D"), marks(flows, "D"), len(marks(trials, "x"))) == ([35_300], [50_000], 12)
    assert fish.get_ylim()[1] > 35_300 and flows.get_ylim()[1] > 50_000


def test_status_agrees_and_follows_the_settings(workspace, tmp_path):
    said = do(workspace, "status")
    assert (
        "birch 2023-01-04 - -* -* LATE by 30 days" in said and "stops 28 days before the latest site" in said
    )
    assert "cedar" not in said.partition("Retired")[0] and "cedar 2020-05-31" in said
    other = holding(tmp_path, {"catch": river()["catch"]})
    (conf := other.root / "conf/base/parameters.yml").write_text(
        "inspect: {late_after_days: 30}", encoding="utf-8"
    )
    assert "No site is late" in do(other, "status")
    conf.write_text("inspect: {late_after_days: soon}", encoding="utf-8")
    assert "inspect.late_after_days" in do(other, "inspect", status=1)


def test_a_date_or_an_earlier_year_shows_nothing_from_after_it(workspace):
    found = inspect_season(workspace, as_of=date(2023, 1, 5))
    assert {one.site: one.standing.verdict for one in found.sites} == dict.fromkeys(
        ("alder", "birch"), "up to date"
    )
    assert all(one.recorded[-1] <= pd.Timestamp("2023-01-05") and one.strange.empty for one in found.sites)
    found = inspect_season(workspace, year=2020)
    assert {one.site: one.past_years for one in found.sites} == {
        site: [2019] for site in ("alder", "birch", "cedar")
    }


def test_the_latest_year_with_records_is_judged_at_its_end_if_asked_for(tmp_path):
    workspace = holding(
        tmp_path, {"catch": river()["catch"].query("site == 'alder' and date < '2022-06-01'")}
    )
    asked, unasked = inspect_season(workspace, year=2022), inspect_season(workspace)
    assert (asked.today, asked.sites[0].standing.state) == (date(2022, 11, 4), "out of season")
    assert (unasked.run_year, unasked.today, unasked.sites[0].standing.state) == (2022, TODAY, "late")


@pytest.mark.parametrize("typed", ["2023-04-05", "2024-01-05"])
def test_a_future_date_is_named_and_neither_clears_a_late_site_nor_opens_a_gap(tmp_path, typed):
    catch = river()["catch"].query("site == 'birch'")
    workspace = holding(tmp_path, {"catch": pd.concat([catch, catch[-1:].assign(date=pd.Timestamp(typed))])})
    assert inspect_season(workspace).sites[0].gaps.empty
    for command in ("inspect", "status"):
        said = do(workspace, command)
        assert "birch 2023-01-04" in said and "LATE by 30 days" in said
        assert f"has catch dated in the future, to {typed}" in said


def test_a_season_with_spawners_alone(tmp_path):
    tables = river()
    tables = {name: tables[name] for name in ("adults", "sites", "daily_flow")} | {
        "catch": tables["catch"].query("site == 'alder' and date < '2022-06-01'")
    }
    said = do(holding(tmp_path, tables), "inspect")
    assert "Run year 2023. This season has no catch yet." in said and "a flow of 50,000 cfs" in said
    assert "Alder Creek Redds 123 70" in text_of(tmp_path / "inspect.html")


@pytest.mark.parametrize("table", ["catch", "trap_visits", "releases"])
def test_a_first_import_of_one_row_of_one_table(tmp_path, table):
    do(holding(tmp_path, {table: river()[table].query("site == 'alder'").tail(1)}), "inspect")
    assert "This site has no past season" in text_of(tmp_path / "inspect.html")


def test_an_empty_workspace_and_then_the_example(tmp_path):
    workspace = Workspace.create(tmp_path)
    assert "Nothing is imported" in do(workspace, "inspect") and not (tmp_path / "data").exists()
    store_example(workspace.example_store())
    said = do(workspace, "inspect", "--site", "ALDER")
    assert said.startswith("SIMULATED EXAMPLE") and "No site is late" in said and "birch" not in said
    assert "SIMULATED EXAMPLE" in text_of(tmp_path / "inspect.html")


def test_a_site_is_chosen_by_its_name_even_if_retired(workspace):
    found = inspect_season(workspace, sites=["alder creek", "Cedar"])
    assert [(one.site, one.standing.state) for one in found.sites] == [
        ("alder", "up to date"),
        ("cedar", "retired"),
    ]
    assert found.in_brief == "1 of 3 sites is late on 2023-02-03."


@pytest.mark.parametrize(
    ("words", "said"),
    [
        (["--site", "oak"], "alder, birch, cedar"),
        (["--year", "23"], "from 2019 to 2024"),
        (["--as-of", "0223-01-05"], "from 2018-11-05 to 2024-11-03"),
        (["--year", "2023", "--as-of", "2021-01-05"], "from 2022-11-05"),
        (["catch.csv"], "ends in .html"),
    ],
)
def test_a_wrong_option_says_what_to_give(workspace, words, said):
    assert said in do(workspace, "inspect", *words, status=1)


def test_an_import_that_stores_something_names_the_command(tmp_path):
    workspace = Workspace.create(tmp_path)
    (tmp_path / "catch.csv").write_text("date,site,count\n2023-01-02,mill creek,4\n", encoding="utf-8")
    assert "`srjpe inspect`" in do(workspace, "import", "catch.csv")
    assert "`srjpe inspect`" not in do(workspace, "import", "catch.csv")
