"""The Stan programs against the equations, written out fish by fish from the raw tables."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import expit, logsumexp

from srjpe.inference.stanli_engine import build
from srjpe.models.survival import SurvivalSettings, travel_time
from srjpe.models.survival import fitting as survival
from srjpe.models.survival.cjs import Histories, NewHistories
from srjpe.models.survival.design import build_design, covariate_scales
from srjpe.models.survival.detections import days_since_release
from srjpe.models.survival.lognormal import NewTravelTimes, TravelTimes
from srjpe.models.survival.preconditioning import approximate
from srjpe.models.survival.river import STATIONS
from srjpe.models.survival.tagged import tagged_fish

COVARIATES = ("flow", "size")
UPPER = ["to Woodson Bridge", "to Butte Bridge", "to Sacramento", "below Sacramento"]
TRIBUTARY = {"Butte": "Butte Creek to Sacramento", "Feather": "Feather River to Sacramento"}
OTHER_PRIORS = SurvivalSettings(
    priors={
        "intercept": "student_t(3, 1, 2)",
        "slope": "normal(0.5, 1)",
        "detection_mean": "logistic(2, 1)",
        "group_sd": "exponential(2)",
        "detection_sd": "gamma(2, 3)",
        "travel_time_intercept": "normal(2, 0.5)",
        "travel_time_slope": "cauchy(-1, 2)",
        "travel_time_group_sd": "lognormal(log(0.3), 0.5)",
        "travel_time_residual_sd": "exponential(4)",
    }
).priors


def crossings(fish):
    """For each reach of a raw row: km, intercept, flow slope, flow, group SD and station."""
    flows = [fish["Maxflow.z"]] * 3 + [fish["MaxFPTflow.z"]]
    if len(fish["ch"]) == 5:
        km = [fish[f"dist_{name}"] for name in ("rlwoodson", "woodsonbutte", "buttesac", "sacdelta")]
        return list(zip(km, UPPER, ["flow"] * 4, flows, UPPER, range(4), strict=True))
    own = TRIBUTARY[fish["release_trib"]]
    return [
        (fish["dist_rlsac"], own, "tributary flow", flows[2], "tributary to Sacramento", 2),
        (fish["dist_sacdelta"], UPPER[3], "flow", flows[3], "below Sacramento, tributary fish", 3),
    ]


class Plain:
    """The raw rows, and each one's predictors under given effects."""

    def __init__(self, sacramento, tributaries, design):
        self.fish = pd.concat([sacramento, tributaries]).to_dict("records")
        self.lengths = np.array([fish["fish_length"] for fish in self.fish])
        self.design = design
        used = {(fish["StudyID"], reach[4]) for fish in self.fish for reach in crossings(fish)}
        self.effects = sorted(used, key=lambda pair: (pair[0], design.group_reaches.index(pair[1])))
        self.sd_of = [design.group_reaches.index(reach) for _, reach in self.effects]

    def predictors(self, fixed, random):
        b = dict(zip(self.design.reaches + self.design.slopes, fixed, strict=False))
        u = dict(zip(self.effects, random, strict=False))
        for fish, size in zip(self.fish, stats.zscore(self.lengths, ddof=1), strict=True):
            yield (
                fish,
                [
                    (km, station, b[reach] + b[slope] * flow + b["size"] * size + u[fish["StudyID"], group])
                    for km, reach, slope, flow, group, station in crossings(fish)
                ],
            )


def history_chance(history, survival, detection):
    """Sums over the number of reaches that the fish survived."""
    total = 0
    for survived in range(history.rfind("1"), len(survival) + 1):
        chance = np.prod(survival[:survived]) * (1 - survival[survived] if survived < len(survival) else 1)
        for heard, p in zip(history[1 : survived + 1], detection, strict=False):
            chance *= p if heard == "1" else 1 - p
        total += chance
    return total


def stan_minus_plain(program, data, variables, plain_density):
    """Stan's log density less the plain one and a numerical Jacobian, at three points."""
    model = build(program, data)
    size, step = model.n_unconstrained, 1e-5
    differences = []
    for z in np.random.default_rng(3).normal(0, 1, (3, size)):
        points = np.vstack([z, z + step * np.eye(size), z - step * np.eye(size)])
        standing_still = {"warmup": 0, "adapt_engaged": False, "step_size": 1e-20, "max_depth": 1}
        draws = model.sample(
            chains=len(points), inits=points, samples=1, refresh=0, parallel_chains=1, **standing_still
        )
        parts = [draws.draws(name).reshape(len(points), -1) for name in variables]
        values = np.hstack(parts)
        jacobian = np.linalg.slogdet((values[1 : size + 1] - values[size + 1 :]) / (2 * step))[1]
        differences.append(model.log_prob_grad(z)[0] - jacobian - plain_density(*(p[0] for p in parts)))
    return np.array(differences)


@pytest.fixture(scope="module", params=[("sacramento", "butte", "feather"), ("sacramento",), ("butte",)])
def small(request, simulate):
    options = {"groups_per_route": 3, "fish_per_group": 25, "years": (2020, 2021)}
    sacramento, tributaries, detections, _ = simulate(5, routes=request.param, **options)
    for table in (sacramento, tributaries):
        table["MaxFPTflow.z"] = 0.3 - table["Maxflow.z"] * (table["fish_length"] > 90)
    fish, _ = tagged_fish(sacramento, tributaries, None, COVARIATES, "study")
    design = build_design(fish, COVARIATES, covariate_scales(fish, COVARIATES), exact=True)
    return fish, detections, Plain(sacramento, tributaries, design)


def test_the_survival_program_has_the_density_of_the_equations(small):
    fish, _, plain = small
    design = plain.design

    def density(fixed, sd, random):
        detection = np.vstack([expit(fixed[-3:, None] + random[-6:].reshape(3, 2)), [1, 1]])
        total = 0
        for row, reaches in plain.predictors(fixed, random):
            alive = [expit(logit) ** (km / 100) for km, _, logit in reaches]
            heard = [detection[station, row["year"] - 2020] for _, station, _ in reaches]
            total += np.log(history_chance(row["ch"], alive, heard))
        prior_sd = [1.5] * len(design.reaches) + [2.5] * len(design.slopes) + [2] * 3
        random_sd = np.append(sd[plain.sd_of], sd[-3:].repeat(2))
        return (
            total
            + stats.norm.logpdf([*fixed, *sd, *random], 0, [*prior_sd, *[1.5] * len(sd), *random_sd]).sum()
        )

    data = Histories.count(fish, design).stan_data()
    variables = ["fixed_effect", "effect_sd", "random_effect"]
    assert np.ptp(stan_minus_plain(survival.PROGRAM, data, variables, density)) < 1e-5

    def under_other_priors(intercept, slope, mean, group_sd, sd, group_effect, detection):
        by_year = detection.reshape(3, 2)
        stacks = (
            [*intercept, *slope, *mean],
            [*group_sd, *sd],
            [*group_effect, *(by_year - mean[:, None]).ravel()],
        )
        changes = [
            stats.t.logpdf(intercept, 3, 1, 2) - stats.norm.logpdf(intercept, 0, 1.5),
            stats.norm.logpdf(slope, 0.5, 1) - stats.norm.logpdf(slope, 0, 2.5),
            stats.logistic.logpdf(mean, 2, 1) - stats.norm.logpdf(mean, 0, 2),
            stats.expon.logpdf(group_sd, scale=1 / 2) - stats.norm.logpdf(group_sd, 0, 1.5),
            stats.gamma.logpdf(sd, 2, scale=1 / 3) - stats.norm.logpdf(sd, 0, 1.5),
        ]
        return density(*map(np.array, stacks)) + np.hstack(changes).sum()

    data = Histories.count(fish, design, stated=OTHER_PRIORS).stan_data()
    variables = [
        "intercept",
        "slope",
        "detection_mean",
        "group_sd",
        "detection_sd",
        "group_effect",
        "detection",
    ]
    assert np.ptp(stan_minus_plain(survival.PROGRAM, data, variables, under_other_priors)) < 1e-5


def test_the_travel_time_program_has_the_density_of_the_equations(small):
    fish, detections, plain = small
    design = plain.design
    when = detections.set_index(["FishID", "GEN"])["min_time"].to_dict()

    def density(fixed, sd, random, residual_sd):
        total = 0
        for row, reaches in plain.predictors(fixed, random):
            expected, scale = 0, residual_sd[0 if len(reaches) == 4 else -1]
            for km, station, log_days in reaches:
                expected += km / 100 * np.exp(log_days)
                if heard := when.get((row["FishID"], STATIONS[station])):
                    days = (heard - when[row["FishID"], "Releasepoint"]).total_seconds() / 86400
                    total -= np.log(scale) + (np.log(days / expected) / scale) ** 2 / 2
        intercepts, slopes = np.split(fixed, [len(design.reaches)])
        return (
            total
            + stats.norm.logpdf(intercepts, 1, 1.5).sum()
            + stats.norm.logpdf([*slopes, *sd, *residual_sd]).sum()
            + stats.norm.logpdf(random, 0, sd[plain.sd_of]).sum()
        )

    data = TravelTimes(design, np.log(days_since_release(fish, detections)[0])).stan_data()
    variables = ["fixed_effect", "effect_sd", "random_effect", "residual_sd"]
    assert np.ptp(stan_minus_plain(travel_time.PROGRAM, data, variables, density)) < 1e-5

    def under_other_priors(intercept, slope, sd, random, residual_sd):
        changes = [
            stats.norm.logpdf(intercept, 2, 0.5) - stats.norm.logpdf(intercept, 1, 1.5),
            stats.cauchy.logpdf(slope, -1, 2) - stats.norm.logpdf(slope),
            stats.lognorm.logpdf(sd, 0.5, scale=0.3) - stats.norm.logpdf(sd),
            stats.expon.logpdf(residual_sd, scale=1 / 4) - stats.norm.logpdf(residual_sd),
        ]
        return density(np.append(intercept, slope), sd, random, residual_sd) + np.hstack(changes).sum()

    data = TravelTimes(design, np.log(days_since_release(fish, detections)[0]), OTHER_PRIORS).stan_data()
    variables = ["intercept", "slope", "group_sd", "group_effect", "residual_sd"]
    assert np.ptp(stan_minus_plain(travel_time.PROGRAM, data, variables, under_other_priors)) < 1e-5


def test_a_new_groups_effects_are_integrated_out(river):
    """Importance sampling against a grid, with each fish's chance from its raw row."""
    sacramento, tributaries, detections, _ = river
    rows = tributaries[tributaries["StudyID"] == "Example_butte_02"]
    fish, _ = tagged_fish(sacramento[:0], rows, None, (), "study")
    design, same = build_design(fish, (), {}), np.ones((400, 1))
    posterior = {"intercept": same * [0.4, 0.1], "slope": same[:, :0], "group_sd": same * [0.8, 0.5]}
    posterior |= {"detection": np.full((400, 3, 1), 1.2), "residual_sd": same * 0.4}
    axis = np.linspace(-6, 6, 241)
    z = np.array(list(itertools.product(axis, axis)))
    log_weight = stats.norm.logpdf(z).sum(axis=1) + 2 * np.log(axis[1] - axis[0])
    predictor, km = [0.4, 0.1] + z * [0.8, 0.5], np.array([1.2, 1.1])

    (first, second), p = (expit(predictor) ** km).T, expit(1.2)
    last_seen = [None, first * p * (1 - second), first * second]
    last_seen[0] = 1 - last_seen[1] - last_seen[2]
    of_histories = sum(np.log(last_seen[history.rfind("1")]) for history in rows["ch"])
    days = days_since_release(fish, detections)[0]
    expected = (km * np.exp(predictor)).cumsum(axis=1)
    of_times = sum(
        stats.lognorm.logpdf(days[who, 2 + where], 0.4, scale=expected[:, where])
        for who, where in np.argwhere(np.isfinite(days[:, 2:]))
    )

    for group, on_grid in (
        (NewHistories(posterior, Histories.count(fish, design), "Example_butte_02"), of_histories),
        (NewTravelTimes(posterior, TravelTimes(design, np.log(days)), "Example_butte_02"), of_times),
    ):
        estimates = group.log_likelihood(np.random.default_rng(1))
        assert estimates.std() < 0.15
        assert logsumexp(estimates) - np.log(400) == pytest.approx(logsumexp(on_grid + log_weight), abs=0.02)


def test_a_few_lengths_stand_for_all_unless_size_matters_greatly(river):
    fish, _ = tagged_fish(*river[:2], None, COVARIATES, "study")
    model = survival.SurvivalModel.prepare(fish, COVARIATES)
    exact = Histories.count(fish, build_design(fish, COVARIATES, model.scales, exact=True))
    few, every = (approximate(each.score, each.priors) for each in (model.histories, exact))
    assert len(model.design.rows) < len(exact.design.rows) / 5
    assert np.abs((few.mode - every.mode) / np.sqrt(np.diag(every.covariance))).max() < 0.05

    fish.loc[fish["fork_length"] < 88, fish.columns.str.startswith("seen")] = False
    assert len(survival.SurvivalModel.prepare(fish, COVARIATES).design.rows) == len(exact.design.rows)
