"""The first screen's figures and the cautions' sizes, against arithmetic by hand."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from srjpe.inference.diagnostics import Diagnostics
from srjpe.inference.fit import Fit, label_draws
from srjpe.models.forecast.cautions import caution_table
from srjpe.reporting import headline


def forecast(as_of, alder, birch, survival=0.1):
    fish = {"alder creek": alder, "birch creek": birch, "total": alder + birch, "big river": 9e6}
    rows = [
        {"tributary": name, "location": place, "median": count * share, "headline": name != "big river"}
        for name, count in fish.items()
        for place, share in (("trap", 1), ("delta", survival))
    ]
    table = pd.DataFrame(rows).assign(scenario="2026", as_of=as_of, estimator="integrated")
    return table.assign(q10=table["median"] / 2, q90=table["median"] * 2)


def so_far(as_of, alder, **more):
    columns = {"tributary": ["alder creek", "birch creek"], "site": ["a", "b"], "median": [alder, 50.0]}
    return pd.DataFrame(columns | more).assign(as_of=as_of, run_year=2026, weeks=9)


def test_a_year_is_ranked_on_the_creeks_that_it_sampled():
    past = pd.DataFrame(
        [
            *((2001, "alder creek", 1000), (2001, "birch creek", 10)),  # 1,010 against 1,000
            (2002, "alder creek", 950),  # against 900, though it is under this year's total
            (2003, "alder creek", 100),
            (2004, "alder creek", 200),
            (2005, "birch creek", 5000),  # too little of the run to compare
            (2006, "alder creek", 1e6),  # left out
        ],
        columns=["run_year", "tributary", "median"],
    )
    past = pd.concat([past, pd.DataFrame([(2000, "birch creek", 10)], columns=past.columns)])
    past["left_out"] = np.where(past["run_year"] == 2006, "implausible", "")
    rank = headline.rank_among_years(forecast("2026-03-01", 900, 100), past)
    assert (rank.place, rank.years, str(rank)) == (3, 5, "3rd largest of 5 years")
    assert [str(headline.Rank(place, 30, 1)) for place in (1, 12, 29)] == [
        "largest of 30 years",
        "12th largest of 30 years",
        "2nd smallest of 30 years",
    ]


def test_a_year_is_ranked_at_the_delta_on_the_creeks_that_it_counts():
    fish = {"alder creek": [10, 50, 200, 1e6], "birch creek": [5, 60, 5, 1e6], "total": [16, 115, 210, 2e6]}
    past = pd.DataFrame(fish, pd.Index([2001, 2002, 2003, 2026], name="run_year")).melt(
        ignore_index=False, var_name="tributary", value_name="median"
    )
    past, now = past.reset_index().assign(headline=True), forecast("2026-03-01", 900, 100)
    rank = headline._rank_at_delta(now, past)
    assert (str(rank), rank.against_usual) == ("2nd smallest of 4 years", pytest.approx(100 / 115))
    assert headline._rank_at_delta(now[now["tributary"] != "birch creek"], past).place == 2
    assert headline._rank_at_delta(now, pd.DataFrame()) is None


def test_the_share_by_a_day_lies_between_the_weeks_ends():
    ends = ["2026-01-07", "2026-01-14", "2026-01-21", "2026-01-28"]
    curve = pd.DataFrame({"week_ending": ends, "median": [0.1, 0.24, 0.5, 0.85], "q10": 0.0, "q90": 1.0})
    found = headline.passage_by(curve, date(2026, 1, 9))
    assert (found["median"], found["next"]) == pytest.approx((0.14, 0.46))


def test_tables_alone_give_the_size_of_a_change_and_no_cause():
    old, dates = forecast("2026-02-01", 900, 100), so_far("2026-02-01", 300)
    said = headline.what_changed(pd.concat([old, forecast("2026-03-01", 1410, 90)]), dates, None)
    assert said == "Up 50% from 100 in the forecast as of Feb 1."
    last = {"jpe": old.to_dict("records")}
    assert headline.what_changed(forecast("2026-03-01", 900, 100, 0.04), dates, last).startswith("Down 60%")
    assert "within Monte Carlo noise" in headline.what_changed(forecast("2026-03-01", 910, 100), dates, last)
    assert "first forecast" in headline.what_changed(old, dates, None)


def test_the_preview_leads_with_the_latest_total_at_the_delta():
    jpe = pd.concat([forecast("2026-02-01", 9, 1), forecast("2026-03-01", 900, 100)], ignore_index=True)
    rows = headline.headline_rows(jpe)
    assert rows.iloc[0, :3].tolist() == ["total", "delta", 100] and len(rows) == len(jpe)


def test_cautions_are_ranked_by_their_effect_on_the_total():
    day, names = "2026-03-01", ["alder creek", "birch creek", "big river"]
    evidence = pd.DataFrame({"tributary": names, "note": ["", "no spawner count", "no spawner count"]})
    evidence = evidence.assign(scenario="2026", as_of=day, share_mean=np.nan, spawners=np.nan)
    draws = label_draws({"season_survival": np.linspace(0.05, 0.15, 101)[None]}, {"season_survival": []}, {})
    journey = Fit("migration", "", draws, Diagnostics("none", 0, 101, 1.0, 999), info={"notes": []})
    failed = Fit("plad", "all", draws, Diagnostics("none", 0, 101, 1.3, 999))
    table = caution_table(
        evidence,
        so_far(day, 600, share_imputed=[0.5, 0.0]),
        pd.DataFrame(),
        pd.DataFrame(columns=["check", "tributary", "site", "ratio", "implausible"]).astype(
            {"implausible": bool}
        ),
        pd.DataFrame(columns=["site", "run_year", "exclusion_type"]),
        pd.DataFrame({"status": ["unapproved"]}),
        [failed],
        dict.fromkeys(names, journey),
        pd.DataFrame({"site": ["a", "b"], "upper_site": None}),
        jpe=forecast(day, 900, 100),
    )
    assert list(table["topic"]) == ["failed fit", "survival", "imputed", "fallback", "fallback", "unapproved"]
    assert list(table["size"][1:]) == pytest.approx([0.4, 0.3, 0.1, 0, 0])
    assert "30% higher" in table["message"][2] and "not in the total" in table["message"][4]


def test_past_seasons_with_another_sites_catch_are_a_caution():
    day = "2026-03-01"
    years = pd.DataFrame({"tributary": "alder creek", "site": "a", "run_year": [2001, 2002, 2003]})
    table = caution_table(
        pd.DataFrame(columns=["tributary", "note", "scenario", "as_of", "share_mean", "spawners"]),
        so_far(day, 600),
        years.assign(left_out=["", "", "implausible"]),
        pd.DataFrame(columns=["check", "tributary", "site", "ratio"]).assign(implausible=False),
        pd.DataFrame(columns=["site", "run_year", "exclusion_type"]),
        pd.DataFrame({"status": ["approved"]}),
        [],
        {},
        pd.DataFrame({"site": ["a", "b"], "upper_site": None}),
        jpe=forecast(day, 900, 100),
        weekly_catch=years.assign(count=100, count_duplicated=[90, 10, 90]),
    )
    assert table[["topic", "tributary"]].to_numpy().tolist() == [["duplicated catch", "alder creek"]]
    assert table["size"][0] == pytest.approx(0.15) and table["message"][0].startswith("1 of the 2 past")
