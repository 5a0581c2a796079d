"""Every number on the report's first screen and in its creek tables, in Chromium, against the CSV files."""

import re

import pandas as pd
import pytest

from srjpe.project.export import export
from srjpe.reporting.labels import day_name, percent, rounded, whole_percent

NUMBER = re.compile(r"[A-Z][a-z]{2} \d+|[<>]?\d(?:[\d,.]*\d)?%?")
CELLS = "rows => rows.map(row => [...row.cells].map(cell => cell.innerText))"


@pytest.fixture(scope="module")
def out(results, tmp_path_factory):
    export(results, folder := tmp_path_factory.mktemp("numbers") / "out")
    return folder


@pytest.fixture
def rows(out, page):
    """The rows of an exported table that have these values. The report is open."""
    page.goto((out / "report.html").as_uri())

    def chosen(name, **wanted):
        table = pd.read_csv(out / f"{name}.csv", dtype={"scenario": str})
        return table[(table[list(wanted)] == pd.Series(wanted)).all(axis=1)] if wanted else table

    return chosen


def one(table):
    (row,) = table.to_dict("records")
    return row


def numbers(text):
    return NUMBER.findall(text)


def fish(row):
    return [rounded(row[column]) for column in ("median", "q10", "q90")]


def half(row):
    return [day_name(row[column]) for column in ("median", "early", "late")]


def latest(rows):
    return {"scenario": "2026", "as_of": rows("creek_dates")["as_of"].max(), "estimator": "integrated"}


def test_the_first_screen(page, rows):
    now = latest(rows)
    total = one(rows("jpe", **now, tributary="total", location="delta"))
    median, *interval = fish(total)
    wide = [rounded(total["q025"]), rounded(total["q975"])]
    expected = {"#how-many": [median, "80%", *interval, "95%", *wide], "#rank": []}
    for location in ("delta", "trap"):
        years = rows("ranks", location=location)
        own, past = one(years[years["run_year"] == 2026]), years[years["run_year"] != 2026]
        assert own["place"] == 1 + (past["fish"] > past["forecast"]).sum()
        place = min(own["place"], len(years) + 1 - own["place"])
        expected["#rank"] += [str(place)] * (place > 1) + [str(len(years))]
        expected["#rank"] += [percent(own["ratio"])] * (location == "delta")
    entered, river = one(rows("entered_delta")), one(rows("mainstem_arrival"))
    share, low, high, coming = (whole_percent(entered[c]) for c in ("median", "q10", "q90", "next_two_weeks"))
    dates = one(
        rows("median_dates", scenario="2026", tributary="total", location="delta", weights="inseason")
    )
    expected["#when"] = [share, day_name(now["as_of"]), low, high, coming, *half(dates)]
    expected["#river"] = [whole_percent(river[f"passed_{column}"]) for column in ("median", "q10", "q90")]
    expected["#river"] += [
        day_name(day) for day in (river["half_median"], river["catch_through"]) if pd.notna(day)
    ]
    ended = rows("mainstem_abundance", after_forecast=False)
    last = one(ended[ended["run_year"] == ended["run_year"].max()])
    expected["#left-out"] = [
        "2025",
        rounded(last["median"]),
        "95%",
        rounded(last["q025"]),
        rounded(last["q975"]),
    ]
    assert {part: numbers(page.inner_text(part)) for part in expected} == expected
    assert rounded(one(rows("forecast_change", cause="total"))["before"]) in numbers(
        page.inner_text("#changed")
    )
    cautions = rows("cautions")["message"]
    assert page.locator("#cautions li").all_inner_texts() == list(cautions[:3])
    assert f"All {len(cautions)} cautions" in page.inner_text("#cautions")


def test_the_summary_table(page, rows):
    now, shown = latest(rows), page.eval_on_selector_all("#summary tbody tr", CELLS)
    assert len(shown) == 4
    for name, *cells in shown:
        creek = {"tributary": name.lower()}
        trap, delta = (one(rows("jpe", **now, **creek, location=place)) for place in ("trap", "delta"))
        share = rows("creek_dates", **creek, as_of=now["as_of"])["share_of_total"]
        dates = rows("median_dates", scenario="2026", **creek, location="delta").query(
            "weights != 'preseason'"
        )
        usual = rows("jpe", **now | {"scenario": "average_year", "as_of": "03-29"}, **creek, location="delta")
        expected = (
            fish(trap),
            fish(delta),
            [f"{part:.0%}" for part in share],
            half(one(dates)),
            fish(one(usual)),
        )
        assert tuple(map(numbers, cells)) == expected


def test_every_creeks_table(page, rows):
    creeks = rows("creek_dates").groupby("tributary")
    assert page.locator("table[data-tributary]").count() == len(creeks) == 3
    for name, dates in creeks:
        shown = page.eval_on_selector_all(f'table[data-tributary="{name}"] tbody tr', CELLS)
        for cells, own in zip(shown, dates.to_dict("records"), strict=True):
            then = {"tributary": name, "as_of": own["as_of"]}
            so_far = one(rows("season_to_date", **then))
            filled = [whole_percent(so_far["share_imputed"])] * (so_far["share_imputed"] >= 0.01)
            expected = [
                [day_name(own["as_of"])],
                [f"{so_far['catch']:,.0f}"],
                [rounded(so_far["median"]), *filled],
                [percent(own["usual_share"]), day_name(own["counted_through"])],
                *(
                    fish(one(rows("jpe", **then, location="trap", estimator=estimator)))
                    for estimator in ("stock_recruit", "inseason", "paper", "integrated")
                ),
                fish(one(rows("jpe", **then, location="delta", estimator="integrated"))),
            ]
            assert list(map(numbers, cells[:-1])) == expected
            assert cells[-1].lower() == "".join(rows("evidence", **then)["note"].dropna()).lower()


def test_the_years_of_the_rank_are_listed(page, rows):
    page.click("#ranked-years ~ details summary")
    shown, years = page.eval_on_selector_all("#ranks tbody tr", CELLS), rows("ranks", location="trap")
    for cells, year in zip(shown, years.to_dict("records"), strict=True):
        assert cells[0] == str(year["run_year"])
        if year["run_year"] != 2026:
            assert cells[2:4] == [rounded(year["fish"]), rounded(year["forecast"])]
            used = rows("broods", run_year=year["run_year"]).set_index("tributary")["median"]
            assert year["fish"] == pytest.approx(used[year["tributaries"].split(", ")].sum(), rel=1e-4)
