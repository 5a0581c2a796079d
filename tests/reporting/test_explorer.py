"""The explorer in headless Chromium, against the CSV files that are exported beside it."""

import shutil
from urllib.parse import parse_qs, urlsplit

import numpy as np
import pandas as pd
import pytest

from srjpe import Results
from srjpe.data.calendar import Season, week_start
from srjpe.models.weekly._lengths import lengths_by_week
from srjpe.project import _explorer
from srjpe.project._issuing.freezing import issue
from srjpe.project._issuing.store import IssuedForecasts, Review
from srjpe.project.export import export
from srjpe.reporting._explorer import render_explorer
from srjpe.reporting._explorer.creeks import IssuedForecast
from srjpe.reporting.labels import percent, rounded

SITE, CREEK = "alder", "alder creek"


@pytest.fixture(scope="module")
def out(results, tmp_path_factory):
    """The example's export, after a forecast has been issued and approved."""
    root = tmp_path_factory.mktemp("explorer") / "ws"
    shutil.copytree(results.workspace.root, root, ignore=shutil.ignore_patterns("ml*"))
    issued = issue(Results(root), "first", "data team", "a test")
    IssuedForecasts(root).add_review(issued, Review(True, "reviewer", issued.at, ""))
    export(Results(root), root / "out")
    return root / "out"


@pytest.fixture
def tables(results):
    return {name: results.load(name) for name in _explorer.shown(results)}


@pytest.fixture
def show(page, tmp_path):
    """Opens an explorer of changed tables."""

    def opened(tables, address="", issued=()):
        text = render_explorer(tables, Season(), dict.fromkeys(tables, "v1"), False, issued)
        (file := tmp_path / "explorer.html").write_bytes(text.encode())
        page.goto(f"{file.as_uri()}#{address}")

    return opened


def rows_of(out, file, **wanted):
    table = pd.read_csv(out / f"{file}.csv", dtype={"scenario": "str"})
    return table[np.all([table[name] == value for name, value in wanted.items()], axis=0)]


def choose(page, **choices):
    for name, value in choices.items():
        page.select_option(f"select[name={name}]", value)
        page.wait_for_function("([name, value]) => choice[name] === value", arg=[name, value])


def saved(page, section):
    with page.expect_download() as download:
        page.click(f"#{section} .save")
    return pd.read_csv(download.value.path(), dtype={"scenario": "str"})


def reading(page, section, panel):
    return page.inner_text(f"#{section} [data-panel={panel}] .reading > span")


def drawn(page, section, panel):
    """The places of a chart's first dots, as Plotly has them."""
    chart = page.locator(f"#{section} [data-panel={panel}] .js-plotly-plot")
    trace = chart.evaluate("chart => chart.data.find(trace => trace.name === 'values')")
    assert chart.locator(".scatterlayer .point").count() >= np.isfinite(np.array(trace["y"], float)).sum()
    return np.array(trace["x"], float), np.array(trace["y"], float)


def interval(row, level=95, write=rounded, prefix=""):
    low, high = ("q025", "q975") if level == 95 else ("q10", "q90")
    return f"{level}%: {write(row[prefix + low])} to {write(row[prefix + high])}"


def check_weeks(weeks, out, year, estimates):
    """Every number of a saved season is the exported one, and no exported week is missing."""
    wanted, limits = {"site": SITE, "run_year": year}, ["median", "q025", "q975"]
    catch = rows_of(out, "weekly_catch", **wanted)
    every_run, spring = (rows_of(out, estimates, **wanted, run=run) for run in ("all", "spring"))
    for source, prefix, names in (
        (catch[catch["count"].notna()], "", ["count", "hours_fished", "flow_cfs"]),
        (rows_of(out, "weekly_trials", **wanted), "", ["released", "recaptured"]),
        (rows_of(out, "weekly_lengths", **wanted), "length_", [*limits, "q25", "q75"]),
        (every_run, "all_", limits),
        (every_run, "", [f"p_{name}" for name in limits]),
        (spring, "spring_", limits),
        (spring, "", [f"share_{name}" for name in limits]),
    ):
        shown = weeks.set_index("week").dropna(subset=prefix + names[0])[[prefix + name for name in names]]
        assert len(source) and sorted(shown.index) == sorted(source["week"])
        np.testing.assert_allclose(shown.loc[source["week"]], source[names], atol=1e-9)
    assert weeks["first_day"].tolist() == [week_start(year, week).isoformat() for week in weeks["week"]]
    assert weeks["simulated"].all()


def test_a_chosen_trap_and_season_show_the_exported_values(page, out):
    page.goto((out / "explorer.html").as_uri())
    year = int(rows_of(out, "weekly_trials", site=SITE)["run_year"].iloc[0])
    choose(page, trap=SITE, season=str(year), scale="linear")
    check_weeks(weeks := saved(page, "weeks"), out, year, "weekly_abundance")
    middles = (pd.to_datetime(weeks["first_day"]) - pd.Timestamp(0)).dt.days
    panels = page.locator("#weeks .panel").evaluate_all("all => all.map(one => one.dataset.panel)")
    assert len(panels) == 8
    for panel in panels:
        x, y = drawn(page, "weeks", panel)
        np.testing.assert_allclose(y, weeks[panel])
        assert np.all((middles < x) & (x < middles + 7))
    total = rows_of(out, "annual_abundance", site=SITE, run_year=year, run="spring").iloc[0]
    assert f"{rounded(total['median'])} ({interval(total)})" in page.inner_text("#totals")

    # The week first shown has the largest catch. The keyboard moves on, and the address follows.
    row = weeks.iloc[weeks["count"].idxmax() + 1]
    page.focus("#weeks input")
    page.keyboard.press("ArrowRight")
    address = page.url
    assert parse_qs(urlsplit(address).fragment)["week"] == [str(row["week"])]
    page.goto("about:blank")
    page.goto(address)
    assert page.inner_text("h2").endswith(f"run year {year}")
    assert page.inner_text("#weeks output").startswith(f"Week {row['week']}:")
    past = rows_of(out, "weekly_catch", site=SITE, week=row["week"]).dropna(subset="count")
    past = past.loc[
        past["run_year"] < int(rows_of(out, "season_to_date", site=SITE)["run_year"].max()), "count"
    ]
    usual = f"{past.median():,.0f} ({past.quantile(0.1):,.0f} to {past.quantile(0.9):,.0f})"
    assert reading(page, "weeks", "count") == f"{row['count']:,.0f}\n{len(past)} past seasons: {usual}"
    for panel, write in (("spring", rounded), ("all", rounded), ("p", percent)):
        words = f"{write(row[f'{panel}_median'])}\n{interval(row, 95, write, f'{panel}_')}"
        assert reading(page, "weeks", f"{panel}_median").startswith(words)
    page.click("#weeks summary")
    cells = page.locator("#weeks tbody td:nth-of-type(1) b").all_inner_texts()
    assert cells == [f"{count:,.0f}" if pd.notna(count) else "Not sampled" for count in weeks["count"]]
    assert not page.errors
    assert {url.partition("#")[0] for url in page.requests if not url.startswith(("data:", "blob:"))} == {
        (out / "explorer.html").as_uri()
    }


def test_the_season_under_way_is_the_one_that_the_forecast_saw(page, out):
    page.set_viewport_size({"width": 380, "height": 700})
    page.goto(f"{(out / 'explorer.html').as_uri()}#trap={SITE}")
    so_far = rows_of(out, "season_to_date", site=SITE).iloc[-1]
    check_weeks(weeks := saved(page, "weeks"), out, so_far["run_year"], "season_weeks")
    assert weeks.dropna(subset="spring_median")["last_day"].max() <= so_far["as_of"]
    assert so_far["q025"] < weeks["spring_median"].sum() < so_far["q975"]
    assert f"{rounded(so_far['median'])} ({interval(so_far)})" in page.inner_text("#totals")
    choose(page, estimate="season")
    check_weeks(saved(page, "weeks"), out, so_far["run_year"], "weekly_abundance")
    page.locator("#weeks .chart").first.click(position={"x": 51, "y": 30})
    assert page.inner_text("#weeks output").startswith(f"Week {weeks['week'][0]}:")
    page.click("#weeks summary")
    assert page.evaluate("document.documentElement.scrollWidth") <= 380
    page.go_back()
    page.wait_for_function("document.forms[0].estimate.value === 'forecast'")
    assert not page.errors


def test_the_report_links_each_creek_to_its_forecasts_and_broods(page, out):
    page.goto((out / "report.html").as_uri())
    addresses = page.locator("a[href*='#creek=']").evaluate_all("all => all.map(link => link.href)")
    linked = {parse_qs(urlsplit(address).fragment)["creek"][0]: address for address in addresses}
    jpe = rows_of(out, "jpe", estimator="integrated").query("scenario != 'average_year'")
    assert set(linked) >= set(jpe["tributary"]) - {"total", "all"}
    page.goto(linked[CREEK])
    dates, issued, broods = saved(page, "dates"), saved(page, "issued"), saved(page, "broods")
    for place in ("trap", "delta"):
        own = jpe[(jpe["tributary"] == CREEK) & (jpe["location"] == place)]
        names = [f"{place}_{name}" for name in ("median", "q10", "q90")]
        assert dates["as_of"].tolist() == own["as_of"].tolist()
        np.testing.assert_allclose(dates[names], own[["median", "q10", "q90"]])
        np.testing.assert_allclose(10 ** drawn(page, "dates", place)[1] - 1, own["median"])
        np.testing.assert_allclose(issued[names], dates[names][-1:])
        words = f"{rounded(own['median'].iloc[-1])}\n{interval(own.iloc[-1], 80)}"
        assert reading(page, "dates", place) == words and words in page.inner_text("#issued")
        assert reading(page, "broods", place).startswith(words)
        timing = rows_of(out, "timing", tributary=CREEK, location=place, scenario=own["scenario"].iloc[0])
        np.testing.assert_allclose(saved(page, "timing")[names], timing[["median", "q10", "q90"]], atol=1e-9)
    assert issued[["issued", "status"]].to_numpy().tolist() == [["first", "approved"]]
    past = broods[~broods["is_forecast"]].set_index("run_year")
    for file, theirs, ours in (
        ("spawners", "spawners", "spawners"),
        ("broods", "median", "trap_median"),
        ("delta_history", "median", "delta_median"),
        ("delta_history", "at_trap", "delta_at_trap"),
        ("return_rates", "adults", "adults"),
    ):
        source = rows_of(out, file, tributary=CREEK).set_index("run_year")[theirs].dropna()
        source = source[source.index < broods["run_year"].max()]
        assert len(source) > 2
        pd.testing.assert_series_equal(past[ours].dropna(), source, check_names=False, check_dtype=False)
    choose(page, creek="total")
    assert saved(page, "timing")["week_ending"].tolist() == timing["week_ending"].tolist()
    page.click(f".links a[href$='={SITE}']")
    page.wait_for_selector("#weeks")
    assert page.input_value("select[name=trap]") == SITE and not page.errors


def test_an_issued_forecast_keeps_its_explorer(out):
    store = IssuedForecasts(out.parent)
    assert b"Issued as first, by data team" in store.contents(store.get("first"))["explorer.html"][:20_000]


def test_a_flag_goes_wherever_its_estimate_does(page, show, tables):
    annual = tables["annual_spring"]
    year = int(annual.loc[annual["site"] == SITE, "run_year"].iloc[1])
    flags = tables["season_flags"]
    said = np.where(flags["run"] == "spring", "unreliable: no trials held", "mostly imputed: 60%")
    tables["season_flags"] = flags.assign(flag=np.where(flags["run_year"] == year, said, ""))
    weekly = tables["weekly_spring"]
    tables["weekly_spring"] = weekly.assign(median=weekly["median"].mask(weekly["run_year"] == year, 1e9))
    show(tables, f"trap={SITE}&season={year}&with={year}")
    said = ["Unreliable: no trials held.", "All runs, mostly imputed: 60%."]
    assert page.locator(".flag").all_inner_texts() == said
    assert "Flagged: mostly imputed" in reading(page, "weeks", "all_median")
    assert "Flagged: unreliable" in reading(page, "weeks", "spring_median")
    assert "Flagged: unreliable" in page.inner_text("#weeks .key")
    assert "Unreliable: no trials held" in reading(page, "seasons", "spring")
    assert set(saved(page, "weeks")["spring_flag"].dropna()) == {"unreliable: no trials held"}
    assert page.evaluate(f"rowsOf('past', {{site: '{SITE}'}}).every(row => row.q90 < 1e7)")
    page.click("#to-creek")
    assert saved(page, "broods").set_index("run_year")["trap_flag"][year] == "unreliable: no trials held"


def test_a_creek_has_every_doubt_that_names_it(page, show, tables):
    messages = ["Birch and Alder creeks read low.", "Alderman's trap is old.", "Birch is like Alder."]
    tables["cautions"] = pd.DataFrame({"tributary": ["", "", "birch creek"], "message": messages})
    tables["season_to_date"] = tables["season_to_date"].assign(flag="borrowed: no trials", passed=False)
    tables["timing"] = tables["timing"].assign(passed=False)
    tables["jpe"] = tables["jpe"].assign(note="")
    show(tables, f"creek={CREEK}")
    assert page.locator("#view li").all_inner_texts() == messages[:1]
    assert "Flagged: borrowed trials" in reading(page, "dates", "so_far")
    assert all("FAILED FIT" in reading(page, *panel) for panel in (("dates", "so_far"), ("timing", "delta")))


def test_users_text_stays_text(page, show, tables):
    name = '=1+1</script><script>alert(1)</script>"><img/src=x>{{1+1}}&amp;#é,'
    renamed = {
        key: table.drop(columns="log_draws", errors="ignore").replace(
            dict.fromkeys([SITE, CREEK, "Alder Creek trap"], name)
        )
        for key, table in tables.items()
    }
    renamed["cautions"] = pd.DataFrame({"tributary": [name], "message": name})
    show(renamed, issued=[IssuedForecast(name, "approved", [name], renamed["jpe"])])
    choose(page, trap=name)
    assert page.inner_text("h2").startswith(name)
    assert set(saved(page, "weeks")["site"]) == {f"'{name}"}
    page.click("#to-creek")
    assert page.inner_text("#issued").count(name) == 2 and page.inner_text("#view li") == name
    assert page.locator("img").count() == 0 and page.locator("script").count() == 3
    assert not page.errors


def test_a_season_not_yet_begun_shows_the_past(page, show, tables):
    year = tables["season_to_date"]["run_year"].max()
    for name, table in tables.items():
        if name.startswith(("weekly", "annual", "site_years", "season_weeks")):
            tables[name] = table[table["run_year"] < year]
    tables["season_to_date"] = tables["season_to_date"].assign(median=np.nan)
    show(tables, f"trap={SITE}&week=5")
    assert page.inner_text("h2").endswith(str(year)) and "No catch has been" in page.inner_text("#totals")
    assert reading(page, "weeks", "count").startswith("Not sampled\n")
    assert "past seasons" in reading(page, "weeks", "spring_median") and not page.errors


def test_the_weekly_catch_alone_is_enough_and_a_wrong_address_is_said(page, show, tables):
    catch = tables["weekly_catch"][["site", "run_year", "week", "count"]]
    show({"weekly_catch": catch, "sites": tables["sites"].iloc[:0]}, f"trap={SITE}&season=1066")
    assert 'no season "1066"' in page.inner_text("#lost")
    assert "no estimate" in page.inner_text("#totals") and page.is_hidden("#to-creek")
    assert (
        saved(page, "weeks")["count"].sum()
        == catch.query("site == @SITE").groupby("run_year")["count"].sum().iloc[-1]
    )
    page.goto("about:blank")
    show({"weekly_catch": catch.assign(count=np.nan), "sites": tables["sites"]})
    assert page.inner_text("h2") == "No trap has any catch or trial" and not page.errors


def test_weekly_lengths_are_the_quantiles_of_the_fish(results):
    lengths = results.load("measured_lengths").query("site == @SITE")
    weeks = lengths_by_week(lengths).set_index(["run_year", "week"])
    for week, rows in list(lengths.groupby(["run_year", "week"]))[::20]:
        fish = np.repeat(rows["fork_length"], rows["count"].astype(int))
        expected = np.quantile(fish, [0.025, 0.25, 0.5, 0.75, 0.975], method="inverted_cdf")
        assert weeks.loc[week].tolist()[1:] == [len(fish), *expected]
