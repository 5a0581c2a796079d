import pandas as pd

from srjpe.data.conforming import default_table
from srjpe.models.spring_run import PlausibilitySettings, flag_absurd, implausible, tributary_series

SITES = default_table("sites")


def test_traps_that_take_turns_make_one_series_with_no_year_twice():
    rows = [
        ("eye riffle", 2001, 20),
        ("steep riffle", 2001, 20),
        ("eye riffle", 2002, 9),
        ("gateway riffle", 2002, 25),
    ]
    rows += [
        ("eye riffle", 2003, 30),
        ("steep riffle", 2003, 12),
        ("eye riffle", 2004, 2),
        ("live oak", 2004, 30),
    ]
    listed = pd.DataFrame(rows, columns=["site", "run_year", "sampled_weeks"])
    listed["reason"] = listed["sampled_weeks"].lt(4).map({True: "too few weeks", False: ""})
    fitted = listed.loc[listed["reason"] == "", ["site", "run_year"]]
    excluded = pd.DataFrame(
        {
            "site": "eye riffle",
            "run_year": [2003, 2001],
            "apply_to": ["all runs", "fall"],
            "exclusion_type": "flood",
        }
    )
    moments = fitted.assign(week=22, log_to_date_mean=9.0)
    totals = fitted.assign(log_draws=1.0)
    years, weeks = tributary_series(
        fitted.assign(run="spring", passed=True), moments, totals, listed, excluded, SITES
    )
    assert list(weeks["site"]) == ["eye riffle", "gateway riffle", "steep riffle"]
    assert years["left_out"].value_counts().to_dict() == {
        "": 3,
        "another trap stands for this year": 2,
        "excluded: flood": 1,
        "too few weeks": 1,
    }


def test_flags_too_many_fish_for_the_eggs_and_for_the_upper_trap():
    annual = pd.DataFrame(
        {"site": ["ucc", "lcc"] * 2, "run_year": [2001, 2001, 2002, 2002], "median": [4e4, 5e4, 1e3, 9e3]}
    )
    years = annual[annual["site"] == "ucc"].assign(tributary="clear creek", left_out="")
    spawners = years[["tributary", "run_year"]].assign(spawners=10.0, index="redd", unusable="")
    table = implausible(annual, years, spawners, SITES, PlausibilitySettings())
    assert list(table["ratio"]) == [0.8, 0.02, 1.25, 9.0]
    assert list(table["implausible"]) == [True, False, False, True]


def test_absurd_and_mostly_imputed_seasons_are_left_out_with_the_reason():
    listed = pd.DataFrame(
        {"site": "mill creek", "run_year": range(2001, 2006), "sampled_weeks": 20, "reason": ""}
    )
    key = listed[["site", "run_year"]]
    annual = key.assign(
        run="spring", passed=True, median=[5e4, 7, 9e4, 400, 6e4], flag=["", "", "mostly imputed", "", ""]
    )
    excluded = pd.DataFrame(columns=["site", "run_year", "apply_to", "exclusion_type"], dtype="str")
    flagged = flag_absurd(annual, PlausibilitySettings())
    years, weeks = tributary_series(
        flagged, key.assign(week=22), key.assign(log_draws=1.0), listed, excluded, SITES
    )
    assert years["left_out"].tolist() == [
        "",
        "absurd: 7 spring-run fish, where 50,000 is usual",
        "mostly imputed",
        "",
        "",
    ]
    assert weeks["run_year"].tolist() == [2001, 2004, 2005]
    assert flag_absurd(annual.assign(median=30.0, flag=""), PlausibilitySettings())["flag"].eq("").all()
    assert flag_absurd(annual[:1].assign(median=0.17), PlausibilitySettings())["flag"][0].startswith("absurd")
