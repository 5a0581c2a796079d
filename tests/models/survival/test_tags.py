"""Coded-wire tags: their cohorts, their model, and the check on it."""

import io
import json
from unittest.mock import patch

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import expit

from srjpe.inference.sampler import Sampler
from srjpe.inference.stanli_engine import build
from srjpe.models.survival import SurvivalSettings, TagTruth, check_tags, predict_survival, tags
from srjpe.models.survival._tag_check import _without_year, score_check
from srjpe.models.survival.cohorts import flood_notes, left_out_notes
from srjpe.models.survival.simulation import standard_flow
from srjpe.reporting.survival import plot_tag_check

SETTINGS = SurvivalSettings()


@pytest.fixture(scope="module")
def model(gauged, joint_fit):
    return tags.TagModel(gauged.cohorts(), joint_fit.info, joint_fit.info["acoustic_prior"], SETTINGS)


def test_cohorts_expect_the_tags_that_were_recovered(gauged):
    cohorts = gauged.cohorts()
    assert (cohorts["left_out"] == "").all()
    assert cohorts["recovered"].sum() == len(gauged.inputs["recoveries"])
    expected = gauged.groups["passing"] * cohorts[["effort", "share_read", "capture"]].prod(axis=1)
    assert cohorts["recovered"].sum() / expected.sum() == pytest.approx(TagTruth().catchability, rel=0.2)
    assert cohorts["share_read"].median() == pytest.approx(TagTruth().share_read, abs=0.03)
    assert cohorts["level_error"].mean() == pytest.approx(0.1, abs=0.02)


def test_effort_is_that_of_the_weeks_in_which_a_cohort_passed(gauged):
    weekly = gauged.inputs["weekly_catch"]
    half = weekly.assign(hours_fished=weekly["hours_fished"].mask(weekly["week"].between(12, 22), 84))
    effort = gauged.cohorts(weekly_catch=half).query("run_year == 2015")["effort"]
    assert effort.iloc[[0, -1]].tolist() == pytest.approx([1, 0.5], abs=0.02)


def test_a_year_whose_catch_record_is_missing_takes_the_usual_effort_and_share_read(gauged):
    weekly, catch = gauged.inputs["weekly_catch"], gauged.inputs["catch"]
    lacking = catch[~catch["date"].between("2014-11-01", "2015-10-01")]
    year = gauged.cohorts(weekly_catch=weekly[weekly["run_year"] != 2015], catch=lacking).query(
        "run_year == 2015"
    )
    assert year["effort"].to_numpy() == pytest.approx(1)
    assert year["share_read"].to_numpy() == pytest.approx(0.8, abs=0.03)


def test_every_release_and_recovery_that_cannot_be_used_is_counted(gauged):
    releases, recoveries = gauged.inputs["releases"].copy(), gauged.inputs["recoveries"]
    releases.loc[0, "mid_release_date"] = pd.NaT
    releases.loc[1, "group_total_marked_N"] = np.nan
    releases.loc[2, "stream"] = "butte creek"
    releases.loc[3, "release_group_id"] = releases.loc[4, "release_group_id"]
    recoveries = recoveries[~recoveries["date"].between("2019-11-01", "2020-10-01")].reset_index(drop=True)
    last = recoveries.index[-4:]
    recoveries.loc[last[0], "date"] += pd.Timedelta(days=900)
    recoveries.loc[last[1], "release_group_id"] = pd.NA
    recoveries.loc[last[2], "site"] = "tisdale"
    recoveries.loc[last[3], "date"] = pd.NaT
    cohorts = gauged.cohorts(releases=releases, recoveries=recoveries)
    assert cohorts["recovered"].sum() == len(recoveries)
    assert cohorts["marked"].sum() == releases["group_total_marked_N"].sum()
    assert tags.usable(cohorts).drop(columns="left_out").notna().all().all()
    notes = " ".join(left_out_notes(cohorts))
    for reason in (
        *("no mid_release_date", "no group_total_marked_N", "not known to be released above", "repeated"),
        *("210,000 released and 0 recovered: no tag was read", "long before or after", "no known group"),
        "1 recovered: not recovered at knights landing",
    ):
        assert reason in notes


def test_a_misdated_tag_does_not_make_an_unread_year_one_of_no_recoveries(gauged):
    recoveries = gauged.inputs["recoveries"]
    recoveries = recoveries[~recoveries["date"].between("2014-11-01", "2015-10-01")].reset_index(drop=True)
    recoveries.loc[0, "date"] = pd.Timestamp("2015-02-01")
    year = gauged.cohorts(recoveries=recoveries, catch=gauged.inputs["catch"][:0]).query("run_year == 2015")
    assert year.dropna(subset="marked")["left_out"].str.startswith("no tag was read").all()


def test_fish_released_after_the_table_of_recoveries_ends_are_not_taken_as_lost(gauged):
    recoveries = gauged.inputs["recoveries"]
    cohorts = gauged.cohorts(
        recoveries=recoveries[recoveries["date"] < "2020-02-01"], catch=gauged.inputs["catch"][:0]
    ).query("run_year == 2020")
    later = cohorts["released"] > "2020-02-08"
    assert later.any()
    assert (cohorts.loc[later, "left_out"] != "").all()
    assert cohorts["left_out"].iloc[0] == ""


def test_a_release_of_no_known_stream_is_left_out_whatever_was_recovered(gauged):
    releases = gauged.inputs["releases"].copy()
    releases.loc[[0, 1], "stream"] = None
    releases.loc[1, "release_location_name"] = "A YARD"
    unused = gauged.cohorts(releases=releases).query("left_out != ''")
    assert unused["location"].tolist() == ["A YARD"]
    assert (gauged.cohorts(releases=releases.assign(stream=None))["left_out"] == "").all()


def test_a_place_of_release_can_be_given_its_distance(gauged):
    releases = gauged.inputs["releases"].assign(release_to_knights_landing_distance=117.0)
    releases.loc[0, "release_location_name"] = "Sac R bel RBDD"
    distances = gauged.cohorts(releases=releases).groupby("location")["distance_km"].max().dropna()
    assert distances.pop("Sac R bel RBDD") == 240
    assert set(distances) == {117}


def test_floods_that_are_judged_at_another_gauge_are_noted(gauged):
    cohorts = gauged.cohorts()
    assert "no flows at red bluff diversion dam" in flood_notes(cohorts, SETTINGS)[0]
    assert not flood_notes(cohorts, SurvivalSettings(tags={"flood_gauge": cohorts["flood_gauge"][0]}))


@pytest.mark.parametrize("table", ["releases", "recoveries"])
def test_one_table_alone_gives_no_cohorts(gauged, table):
    assert gauged.cohorts(**{table: gauged.inputs[table][:0]}).empty


def test_a_trap_without_trials_cannot_use_its_tags(gauged):
    assert gauged.cohorts(capture_fits={})["left_out"].str.contains("efficiency trials").all()


DEFAULT_PRIORS = {
    "fry_slope": stats.norm(0, 0.2),
    "capture": stats.norm([0, 0, -0.5, 0, 0, 0], [1, 1, 1, 1, 1, 2]),
    "year_sd": stats.lognorm(0.6, scale=0.5),
    "bypass": stats.gamma(2, scale=1 / 3),
    "trial_weight": stats.beta(2, 2),
    "cohort_cv": stats.lognorm(0.7, scale=np.exp(-0.5)),
}
OTHER_SETTINGS = {
    "fry_slope": "student_t(4, 0.1, 0.3)",
    "capture": "normal(0.1, 0.9)",
    "capture_hatchery_fish": "normal(-1, 0.5)",
    "capture_length": "normal(0.2, 0.6)",
    "capture_flow": "normal(0.3, 0.7)",
    "capture_length_x_flow": "normal(0.4, 0.8)",
    "year_sd": "normal(0, 1)",
    "bypass": "exponential(2)",
    "trial_weight": "beta(1, 3)",
    "cohort_cv": "gamma(3, 4)",
}
OTHER_PRIORS = {
    "fry_slope": stats.t(4, 0.1, 0.3),
    "capture": stats.norm([0.1, 0.1, -1, 0.2, 0.3, 0.4], [0.9, 0.9, 0.5, 0.6, 0.7, 0.8]),
    "year_sd": stats.norm(),
    "bypass": stats.expon(scale=1 / 2),
    "trial_weight": stats.beta(1, 3),
    "cohort_cv": stats.gamma(3, scale=1 / 4),
}


@pytest.mark.parametrize(("stated", "priors"), [({}, DEFAULT_PRIORS), (OTHER_SETTINGS, OTHER_PRIORS)])
def test_the_program_has_the_density_of_the_equations(model, stated, priors):
    """Written out cohort by cohort; the sampler's coordinates are undone by a numerical Jacobian."""
    cohorts, info, prior = model.cohorts.assign(flood=np.arange(84) % 3 / 4), model.info, model.prior
    cohorts["capture"] *= np.exp(np.sin(np.arange(84)))
    cohorts["distance_km"] = np.resize([293, 150, 80], 84)
    km = {293: [0.9, 0.88, 1.15], 150: [0, 0.35, 1.15], 80: [0, 0, 0.8]}
    curve, (mean, sd) = info["routes"]["sacramento"]["flow_curve"], info["scales"]["size"]

    def density(intercept, slope, fry_slope, c, v, year_sd, bypass, weight, cv):
        b = np.hstack([intercept, slope, fry_slope])
        total = stats.multivariate_normal.logpdf(b[:-1], prior["mean"], prior["covariance"])
        for own, value in zip(priors.values(), (fry_slope, c, year_sd, bypass, weight, cv), strict=True):
            total += own.logpdf(value).sum()
        total += stats.norm.logpdf(v, 0, year_sd).sum()
        for row in cohorts.itertuples():
            flow = -np.log(1 + (curve["saturation_cfs"] / row.flow_cfs) ** 4) / 4 - curve["centre"]
            eta = (
                b[:3]
                + b[3] * flow
                + b[4] * (row.fork_length - mean) / sd
                + b[5] * min(row.fork_length - 70, 0) / 10
            )
            survival = (
                expit(eta / np.sqrt(1 + 0.346 * np.array(prior["group_variance"]))) ** km[row.distance_km]
            ).prod()
            large, q = (
                np.log(max(row.fork_length, 75) / 75),
                np.log(row.flow_cfs) - np.log(cohorts["flow_cfs"]).mean(),
            )
            capture = (
                row.capture_trend ** (1 - weight)
                * row.capture**weight
                * np.exp(
                    c @ [row.level_error, row.slope_error, 1, large, q, large * q]
                    - bypass * row.flood
                    + v[row.run_year - 2012]
                )
            )
            expected = row.marked * survival * capture * row.effort * row.share_read
            total += stats.nbinom.logpmf(row.recovered, cv**-2, 1 / (1 + expected * cv**2))
        return total.item()

    program = build(
        tags.PROGRAM, tags.TagModel(cohorts, info, prior, SurvivalSettings(priors=stated)).stan_data()
    )
    names = ["intercept", "slope", "fry_slope", "capture", "year_effect"]
    names += ["year_sd", "bypass", "trial_weight", "cohort_cv"]
    size, step, gaps = program.n_unconstrained, 1e-5, []
    for z in np.random.default_rng(3).normal(0, 0.7, (3, size)):
        points = np.vstack([z, z + step * np.eye(size), z - step * np.eye(size)])
        still = {"warmup": 0, "adapt_engaged": False, "step_size": 1e-20, "max_depth": 1}
        draws = program.sample(
            chains=len(points), inits=points, samples=1, refresh=0, parallel_chains=1, **still
        )
        parts = [draws.draws(name).reshape(len(points), -1) for name in names]
        values = np.hstack(parts)
        jacobian = np.linalg.slogdet((values[1 : size + 1] - values[size + 1 :]) / (2 * step))[1]
        gaps.append(program.log_prob_grad(z)[0] - jacobian - density(*(part[0] for part in parts)))
    assert np.ptp(gaps) < 1e-4


def test_the_joint_fit_recovers_survival_of_smolts_and_fry(gauged, joint_fit):
    """The simulated fish's flow effect stops at a hard limit, where the model's levels off smoothly."""
    assert joint_fit.diagnostics.passed
    assert json.loads(json.dumps(joint_fit.info, allow_nan=False)) == joint_fit.info
    truth, usual = TagTruth(), np.exp(np.log(gauged.trap["flow_cfs"]).mean())
    lengths, flows = np.array([90, 90, 90, 45, 45]), np.array([6500, 9000, 30000, 7000, 20000])
    where = {"route": "sacramento", "distance_km": 40, "settings": SETTINGS, "seed": 1}
    draws = predict_survival(
        joint_fit, **where, fork_lengths=lengths, flow_cfs=flows, sources=["estimates", "grouping", "fry"]
    )
    for column, (length, cfs) in enumerate(zip(lengths, flows, strict=True)):
        eta = truth.smolts.logit_survival.by_reach("sacramento", length, standard_flow(cfs, usual))[:3]
        true = (expit(eta + truth.fry_slope * min(length - 70, 0) / 10) ** [0.4, 0.88, 1.7]).prod()
        low, high = np.quantile(draws[:, column], [0.005, 0.995])
        assert low < true < high < (4 if length > 70 else 8) * low
    catchability = joint_fit["capture"][:, joint_fit.labels("capture_term").index("hatchery fish")]
    assert abs(catchability.mean() - np.log(truth.catchability)) < 3 * catchability.std() < 0.9
    assert joint_fit["fry_slope"].std() < SETTINGS.fry_slope_sd / 2


def test_what_tags_do_not_bear_on_moves_as_in_a_joint_fit():
    rng = np.random.default_rng(1)
    covariance = np.array([[1, 0.6], [0.6, 2]])
    before = rng.multivariate_normal([0, 0], covariance, 50_000)
    exact = np.linalg.inv(np.linalg.inv(covariance) + np.diag([4, 0]))  # the first is seen as 1, with SD 0.5
    mean = exact @ [4, 0]
    moved = tags.moved_with(before, before[:, :1], rng.normal(mean[0], np.sqrt(exact[0, 0]), (50_000, 1)))
    assert moved.mean(axis=0) == pytest.approx(mean, abs=0.02)
    assert np.cov(moved.T) == pytest.approx(exact, abs=0.04)


def test_a_year_is_predicted_without_its_own_recoveries(model):
    changed = model.cohorts.assign(
        recovered=model.cohorts["recovered"].mask(model.cohorts["run_year"] == 2015, 9000)
    )
    other = tags.TagModel(changed, model.info, model.prior, SETTINGS)
    first, second = (each.held_out(Sampler(), 2015) for each in (model, other))
    assert second == first | {"recovered": 63_000}
    assert first["q10"] / 2 < first["recovered"] < 2 * first["q90"]


@pytest.mark.slow
def test_held_out_years_are_predicted_without_bias(gauged, joint_fit):
    check = check_tags(joint_fit, gauged.cohorts(), SETTINGS, Sampler())
    scores = score_check(check).iloc[0]
    assert check["run_year"].tolist() == list(range(2012, 2024))
    assert 0.85 < scores["ratio"] < 1.18
    assert scores["coverage80"] >= 0.65
    assert abs(scores["flow_slope"]) < 2.5 * scores["flow_slope_se"]


def test_the_scores_and_the_figure_of_a_check(survival_fit, gauged):
    flow = np.array([5000, 10000, 20000, 40000])
    check = pd.DataFrame({"run_year": range(4), "recovered": 9999.5, "median": flow - 0.5, "flow_cfs": flow})
    check = check.assign(q10=flow / 3, q90=flow * 1.5)
    scores = score_check(check).iloc[0]
    assert scores[["ratio", "flow_slope", "coverage80"]].tolist() == pytest.approx([2**0.5, 1, 0.5])
    plot_tag_check(check).savefig(io.BytesIO())
    none = check_tags(survival_fit, gauged.cohorts(), SETTINGS, Sampler())  # this fit used no tags
    assert none.empty
    assert score_check(none).empty
    assert plot_tag_check(none) is None


@pytest.mark.slow
def test_reweighting_leaves_a_year_out_as_a_refit_does(model):
    sampler = Sampler(draws=1500)
    whole = model.sample(sampler, "every year")
    refit = model.held_out(sampler, 2015)
    with patch.object(tags.TagModel, "held_out", return_value="refitted"):
        reweighted = _without_year(model, whole, sampler, 2015)
        wild = model.cohorts["recovered"].mask(model.cohorts["run_year"] == 2015, 9000)
        other = tags.TagModel(model.cohorts.assign(recovered=wild), model.info, model.prior, SETTINGS)
        assert _without_year(other, other.sample(Sampler(), "every year"), sampler, 2015) == "refitted"
    assert reweighted == pytest.approx(refit, rel=0.06)
