from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from marked_seasons import hatchery_season
from scipy import stats

import srjpe
from srjpe.api._origins import stated_shares, unclipped_catch
from srjpe.cli.estimate import estimate
from srjpe.errors import SrjpeError
from srjpe.models._hatchery.clipping import STEP_SDS, Catch, draw_wild_catch
from srjpe.models._hatchery.passage import doubts, hatchery_passage
from srjpe.models._hatchery.shares import ShareClipped

CASE = Path(__file__).with_name("cases") / "season.csv"
QUARTER = ShareClipped(share=0.25)


def catch(clipped, unclipped):
    return Catch(np.array(clipped, float), np.array(unclipped, float), np.ones(len(clipped)))


def command(*words, file=CASE):
    return CliRunner().invoke(estimate, [str(file), *map(str, words)])


@pytest.mark.parametrize("sd", [0, 0.05])
def test_the_draws_match_a_sum_over_every_possible_catch(sd):
    clipped, unclipped = [0, 30, 12, 0], [25, 130, 50, 9]
    second, third = np.meshgrid(np.arange(131), np.arange(51), indexing="ij")
    path = [np.array(fish) + 1.0 for fish in (25, second, third, 9)]
    smooth = sum(
        np.prod(
            [
                stats.t.pdf(np.log(b / a), 3, scale=np.sqrt(scale**2 + 1 / a + 1 / b)) / b
                for a, b in zip(np.broadcast_arrays(*path), np.broadcast_arrays(*path)[1:], strict=False)
            ],
            axis=0,
        )
        for scale in STEP_SDS
    )
    shares = 1 / (1 + 3 * np.exp(-stats.norm.ppf(np.linspace(0.005, 0.995, 100)) * sd / (0.25 * 0.75)))
    clips = sum(
        stats.binom.pmf(30, 160 - second, share) * stats.binom.pmf(12, 62 - third, share) for share in shares
    )
    exact = smooth * clips / ((160 - second) * (62 - third))
    mean = np.average(second + third, weights=exact)
    spread = np.sqrt(np.average((second + third - mean) ** 2, weights=exact))

    stated = ShareClipped(share=0.25, sd=sd)
    drawn = draw_wild_catch(catch(clipped, unclipped), stated, 20_000, np.random.default_rng(1))
    assert (drawn[:, [0, 3]] == [25, 9]).all()
    assert drawn[:, 1:3].sum(axis=1).mean() == pytest.approx(mean, rel=0.015)
    assert drawn[:, 1:3].sum(axis=1).std() == pytest.approx(spread, rel=0.03)


@pytest.mark.parametrize("hatchery", [150_000, 5_000_000])
def test_the_wild_catch_is_recovered_even_when_hatchery_fish_swamp_it(hatchery):
    rng, ratios, held = np.random.default_rng(2), [], []
    for _ in range(40):
        weeks, _ = hatchery_season(rng, hatchery=hatchery)
        drawn = draw_wild_catch(catch(weeks["clipped"], weeks["unclipped"]), QUARTER, 400, rng)
        lower, median, upper = (
            np.quantile(drawn.sum(axis=1), [0.025, 0.5, 0.975]) / weeks["wild_caught"].sum()
        )
        ratios.append(median)
        held.append(lower < 1 < upper)
    assert np.mean(ratios) == pytest.approx(1, abs=0.1)
    assert np.mean(held) >= 0.9


def test_wild_fish_are_never_negative_and_a_share_that_cannot_be_is_flagged():
    odd = catch([0, 500, np.nan, 0], [40, 600, np.nan, 30])
    drawn = draw_wild_catch(odd, QUARTER, 200, np.random.default_rng(1))
    assert drawn[:, 1].min() == 0
    assert np.median(drawn[:, 1]) < 10
    first, second = doubts(odd, QUARTER, np.arange(1, 5))
    assert first.startswith("too many clipped: in week 2,")
    assert "week 3 was not sampled" in second


def test_with_every_fish_clipped_the_unclipped_are_wild():
    drawn = draw_wild_catch(catch([0, 500], [40, 60]), ShareClipped(share=1), 5, np.random.default_rng(1))
    assert (drawn == [40, 60]).all()


def test_hatchery_fish_are_their_catch_over_efficiency_with_only_inner_gaps_filled():
    caught = np.tile([np.nan, 400, np.nan, 100, 0, np.nan], (20_000, 1))
    passed = hatchery_passage(caught, np.full(caught.shape, 0.1), np.random.default_rng(1))
    np.testing.assert_allclose(passed.mean(axis=0), [0, 4000, 2000, 1000, 0, 0], rtol=0.04)
    assert passed[:, 1].std() == pytest.approx(stats.nbinom(400, 0.1).std(), rel=0.03)


def test_the_command_gives_wild_and_hatchery_fish(tmp_path):
    methods = ["--method", "pooled_petersen", "--method", "bt_spas"]
    result = command("--share-clipped", 0.25, *methods, "--out", tmp_path)
    assert "Wild fish: 4" in result.output
    table = pd.read_csv(tmp_path / "estimators.csv").set_index(["group", "method"])
    np.testing.assert_allclose(table.loc["wild", "estimate"], 46_000, rtol=0.02)
    np.testing.assert_allclose(table.loc["hatchery", "estimate"], 76_000, rtol=0.02)
    # By the delta method: 1,000 of 10,000 recaptured, 4,600 caught, and three unclipped for each of 1,900.
    cv = np.sqrt(0.9 / 1000 + 0.9 / 4600 + 1900 * 0.75 / 0.25**2 / 4600**2)
    wild = table.loc["wild"]
    np.testing.assert_allclose(np.log(wild["upper"] / wild["lower"]) / (2 * 1.96), cv, rtol=0.1)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ([], "--share-clipped 0.25"),
        (["--share-clipped", 25], "such as 0.25 for 25%"),
        (["--share-clipped", 0.25, "--share-clipped-sd", 2], "at most 0.125"),
        (["--share-clipped", 0.25, "--hatchery-after", 40], "no week 40"),
    ],
)
def test_the_command_says_what_to_give(words, message):
    assert message in str(command("--method", "pooled_petersen", *words).exception)


def test_the_share_may_be_a_column_and_early_clipped_fish_may_be_left_out(tmp_path):
    table = pd.read_csv(CASE).assign(**{"clip.frac.H": 0.25})
    table.loc[0, "u2.A"] = 40
    table.to_csv(tmp_path / "stated.csv", index=False)
    found = command("--method", "campr", "--hatchery-after", 14, file=tmp_path / "stated.csv").output
    plain = command("--method", "campr", "--share-clipped", 0.25).output
    assert found == "Note: 40 clipped fish to week 14 are left out.\n" + plain


def test_fit_abundance_recovers_both_and_widens_with_doubt_about_the_share():
    weeks, truth = hatchery_season(np.random.default_rng(4), hatchery=400_000)
    weeks = weeks.assign(run_year=2024)
    sure, unsure = (
        srjpe.fit_abundance(weeks, weeks, weeks=(1, 24), share_clipped=0.25, share_clipped_sd=sd)
        for sd in (0, 0.03)
    )
    for row in sure.origins.itertuples():
        assert row.q025 < truth[row.group] < row.q975
        assert row.median == pytest.approx(truth[row.group], rel=0.15)
    assert sure.tidy()["term"].tolist() == ["wild", "hatchery"]
    assert sure.annual["median"].item() == sure.origins["median"][0]
    assert unsure.annual["cv"].item() > 1.2 * sure.annual["cv"].item()


def test_no_hatchery_fish_are_filled_into_closed_weeks():
    weeks = pd.DataFrame({"run_year": 2024, "week": range(1, 13), "clipped": 50.0, "unclipped": 400.0})
    weeks.loc[weeks["week"].between(5, 8), ["clipped", "unclipped"]] = np.nan
    trials = weeks.dropna().assign(released=500, recaptured=50)
    found = srjpe.fit_abundance(weeks, trials, weeks=(1, 12), closed_weeks=(5, 8), share_clipped=0.25)
    assert found.weekly_origins.query("5 <= week <= 8")["q975"].eq(0).all()
    hatchery = found.origins.set_index("group").loc["hatchery"]
    assert hatchery["median"] == pytest.approx(8 * 200 / 0.1, rel=0.15)
    assert "gap among hatchery fish" not in hatchery["flag"]


def test_rows_that_say_whether_they_are_clipped_are_joined_by_week():
    rows = pd.DataFrame(
        {"run_year": 2024, "week": [1, 1, 2], "count": [5, 40, 7], "adipose_clipped": ["yes", "no", "no"]}
    )
    found = unclipped_catch(rows, stated_shares({2024: 0.25}, 0), [])
    assert found[["week", "count", "clipped"]].to_numpy().tolist() == [[1, 40, 5], [2, 7, 0]]
    with pytest.raises(SrjpeError, match=r"share_clipped=0\.25"):
        srjpe.fit_abundance(pd.read_csv(CASE), rows)
    with pytest.raises(SrjpeError, match="which fish were clipped"):
        srjpe.fit_abundance(rows.drop(columns="adipose_clipped"), rows, share_clipped=0.25)
