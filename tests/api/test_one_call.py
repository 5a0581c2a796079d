"""Each model from plain data frames, against the truth that made them."""

import io

import arviz
import numpy as np
import pandas as pd
import pytest

import srjpe
from srjpe.api import traps
from srjpe.data.calendar import week_start
from srjpe.errors import SrjpeError
from srjpe.inference.storage import read_fits, write_fits
from srjpe.inference.views import SANITY_COLUMNS, TIDY_COLUMNS
from srjpe.models import plad
from srjpe.models.escapement import simulate_survey
from srjpe.models.stock_recruit import simulate_broods
from srjpe.models.survival import simulate_tagged_fish
from srjpe.project.tracking.entries import write_artifacts


def has_the_common_methods(fit):
    assert list(fit.tidy()) == TIDY_COLUMNS and list(fit.sanity()) == SANITY_COLUMNS
    wide, narrow = fit.tidy().iloc[0], fit.tidy(0.5).iloc[0]
    assert wide["lower"] < narrow["lower"] < narrow["upper"] < wide["upper"]
    assert 3 < len(str(fit).splitlines()) < 35
    fit.plot().savefig(io.BytesIO())
    assert fit.to_arviz().posterior.sizes["draw"] >= 100


@pytest.fixture(scope="module")
def trap():
    """Two seasons of daily catch, 4% of 50,000 fish each, and a trial every ten days."""
    rng, seasons = np.random.default_rng(1), []
    for year in (2023, 2024):
        days = pd.date_range(week_start(year, 45), f"{year}-06-03")
        run = np.exp(-(((np.arange(len(days)) - 90) / 30) ** 2))
        seasons.append(pd.DataFrame({"date": days, "count": rng.poisson(0.04 * 50_000 * run / run.sum())}))
    catch = pd.concat(seasons, ignore_index=True)
    trials = catch[["date"]][::10].assign(released=1000)
    return catch, trials.assign(recaptured=rng.binomial(1000, 0.04, len(trials)))


def test_capture_probability_finds_any_column_as_a_covariate(trap):
    rng, trials = np.random.default_rng(2), trap[1]
    turbidity = rng.normal(size=len(trials))
    trials = trials.assign(ntu=turbidity, recaptured=rng.binomial(1000, 1 / (1 + np.exp(3 - turbidity / 2))))
    fit = srjpe.fit_capture_probability(trials, "ntu")
    found = fit.tidy(0.99).set_index(["term", "label"])
    assert found.loc[("coefficient", "ntu, trap"), "estimate"] == pytest.approx(
        0.5 * turbidity.std(), abs=0.1
    )
    assert found.loc[("capture_probability", "trap"), "estimate"] == pytest.approx(0.047, abs=0.01)
    has_the_common_methods(fit)


def test_abundance_from_daily_catch_allows_for_days_not_fished(trap):
    catch, trials = trap
    trials = trials[trials["date"] < "2023-07-01"]
    fit = srjpe.fit_abundance(catch[(catch["date"] < "2023-07-01") | (catch.index % 3 > 0)], trials)
    assert list(fit.tidy()["label"]) == ["2023", "2024"]
    assert list(fit.tidy()["estimate"]) == pytest.approx([50_000, 50_000], rel=0.15)
    has_the_common_methods(fit)


def test_a_days_rows_count_its_hours_once():
    rows = pd.DataFrame(
        {"date": pd.to_datetime(["2024-01-01", "2024-01-01", "2024-01-02"]), "count": [1, 2, 4]}
    )
    weekly = traps._weekly_catch(rows.assign(site="a", run_year=2024, week=1), []).dropna(subset="count")
    assert weekly[["week", "count", "hours_fished"]].to_numpy().tolist() == [[1, 7, 48]]


def test_two_visits_at_different_times_are_one_day():
    rows = pd.DataFrame({"date": pd.to_datetime(["2024-01-01 08:00", "2024-01-01 16:00"]), "count": 1})
    assert traps._weekly_catch(rows.assign(site="a", run_year=2024, week=1), [])["hours_fished"].sum() == 24


def test_weekly_totals_by_date_are_not_taken_for_single_days(trap):
    catch, trials = (rows[rows["date"] < "2023-07-01"] for rows in trap)
    totals = catch.resample("7D", on="date").sum().reset_index()
    with pytest.raises(SrjpeError, match="168 for a whole week"):
        srjpe.fit_abundance(totals, trials)
    trials = trials.assign(site=1, flow_cfs=np.linspace(100, 300, len(trials)))
    fit = srjpe.fit_abundance(totals.assign(site=1, hours_fished=168), trials, site=1, run_year="2023")
    assert fit.tidy()["estimate"].item() == pytest.approx(50_000, rel=0.15)
    assert "catch has no flow_cfs" in fit.notes[0]


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ({"weeks": (0, 22)}, "first_week=0: Input should be greater"),
        ({"weeks": (1, 2)}, "first_week=1, last_week=2: a season needs"),
        ({"weeks": range(1, 20)}, "first and last week"),
        ({"covariates": "week"}, "week cannot be a covariate"),
        ({"trials": pd.DataFrame([[1, 2]], columns=["released"] * 2)}, "more than one column released"),
    ],
)
def test_bad_arguments_are_named(trap, arguments, said):
    with pytest.raises(SrjpeError, match=said):
        srjpe.fit_abundance(**{"catch": trap[0], "trials": trap[1]} | arguments)


@pytest.mark.parametrize(
    ("catch", "trials", "said"),
    [
        ({"count": -1}, {}, r"catch, rows 0, 1, .*count is negative"),
        ({"count": "many"}, {}, r"catch, rows 0, 1, .*count"),
        ({}, {"recaptured": 2000}, r"trials, rows 0, 10, .*more were recaptured"),
        ({}, {"recaptured": np.nan}, "no row with fish released and a count"),
        ({}, {"recaptured": 0}, "no recaptures at all"),
        ({}, {"flow_cfs": np.inf}, "flow_cfs is infinite"),
        ({"count": np.nan}, {}, "catch has no counts"),
        ({"site": None}, {}, r"catch, rows 0, 1, .*site is blank"),
        ({"site": "a"}, {"site": "b"}, "none at a, only at b"),
        ({"hours_fished": 0}, {}, "caught in 0 hours"),
    ],
)
def test_bad_frames_are_refused_by_row_and_column(trap, catch, trials, said):
    with pytest.raises(SrjpeError, match=said):
        srjpe.fit_abundance(trap[0].assign(**catch), trap[1].assign(**trials))


@pytest.fixture(scope="module")
def ricker():
    made = simulate_broods(30, np.random.default_rng(3), gamma=0.6)
    broods = made[["run_year", "spawners", "covariate"]].assign(
        recruits=np.exp(made["log_mean"]), recruits_cv=0.2
    )
    return {name: srjpe.fit_stock_recruit(broods, name) for name in (None, "covariate")}


def test_stock_recruit_predicts_a_new_year(ricker):
    fit = ricker["covariate"]
    assert fit.predict(400, 1.0)["estimate"].item() == pytest.approx(400 * np.exp(6 - 0.4 + 0.6), rel=0.3)
    with pytest.raises(SrjpeError, match="none, as the fit has none"):
        ricker[None].predict(400, 1.0)
    has_the_common_methods(fit)


@pytest.mark.parametrize("values", [[False, True], pd.Categorical([1, 2]), ["dry", "wet"], [0.5, 2.0]])
def test_stock_recruit_predicts_from_a_column_like_the_one_it_was_given(values):
    made = simulate_broods(12, np.random.default_rng(3))
    wet = pd.Series(values).take([0, 1] * 6).set_axis(made.index)
    recruits = np.exp(made["log_mean"] + [0, 2] * 6)
    broods = made[["run_year", "spawners"]].assign(recruits=recruits, wet=wet)
    fit = srjpe.fit_stock_recruit(broods, ["wet"])
    low, high = fit.predict(400, wet[:2])["estimate"]
    assert high > 3 * low
    assert len(fit.predict(broods["spawners"], wet)) == 12
    assert "shared_error" not in str(fit)
    with pytest.raises(SrjpeError, match="spawners must be a number"):
        fit.predict(broods)


def test_stock_recruit_takes_a_curve_priors_and_several_covariates():
    made = simulate_broods(30, np.random.default_rng(3), gamma=0.6, process_sd=0.2)
    broods = made[["run_year", "spawners"]].assign(
        recruits=np.exp(made["log_mean"] + [0, 1] * 15), wet=["no", "yes"] * 15
    )
    broods["peak flow"] = made["covariate"]
    priors = {"density": "normal(-2, 0.1)"}
    fit = srjpe.fit_stock_recruit(broods, ["peak flow", "wet"], curve="beverton_holt", priors=priors)
    assert str(fit).startswith("Beverton-Holt curve") and fit.fit["density"].mean() < -1.5
    found = np.log(fit.predict(400, {"peak flow": [0, 1, 0], "wet": ["no", "no", "yes"]})["estimate"])
    np.testing.assert_allclose(found[1:] - found[0], [0.6, 1], atol=0.25)
    has_the_common_methods(fit)
    for covariate, said in [
        (1.0, "by name"),
        ({"flow": 1}, "no covariate 'flow'"),
        ({"wet": 3}, "no or yes"),
    ]:
        with pytest.raises(SrjpeError, match=said):
            fit.predict(400, covariate)
    with pytest.raises(SrjpeError, match="ricker"):
        srjpe.fit_stock_recruit(broods, curve="hockey stick")


def test_stock_recruit_pools_streams():
    rng = np.random.default_rng(3)
    made = pd.concat(simulate_broods(12, rng, alpha=a).assign(stream=s) for s, a in [("a", 4), ("b", 7)])
    broods = made[["stream", "run_year", "spawners"]].assign(recruits=np.exp(made["log_mean"]))
    fits = srjpe.fit_stock_recruit(broods.reset_index(drop=True), pool=True)
    low, high = (np.log(fit.predict(400)["estimate"].item()) for fit in fits.values())
    assert high - low == pytest.approx(3, abs=0.5) and "pooled with b" in str(fits["a"])
    has_the_common_methods(fits["a"])


@pytest.mark.filterwarnings("ignore")
def test_arviz_scores_compares_and_checks_stored_fits(ricker, tmp_path):
    write_fits(tmp_path / "fits.nc", {str(name): model.fit for name, model in ricker.items()})
    stored = read_fits(tmp_path / "fits.nc")
    ranked = arviz.compare({name: fit.to_arviz() for name, fit in stored.items()})
    assert list(ranked.index) == ["covariate", "None"]
    write_artifacts(stored["covariate"], tmp_path)
    logged = arviz.from_netcdf(tmp_path / "draws.nc")
    score, old = arviz.loo(logged), arviz.__version__.startswith("0.")
    ours = stored["covariate"].observations["elpd"].sum()
    assert (score.elpd_loo if old else score.elpd) == pytest.approx(ours, abs=0.7)
    arviz.plot_ppc(logged, num_pp_samples=5) if old else arviz.plot_ppc_dist(logged, num_samples=5)


def test_escapement_from_histories_and_a_list_of_chops():
    survey = simulate_survey(1, escapement=3000)
    survey = survey[0] if isinstance(survey, tuple) else survey
    histories = pd.DataFrame(survey.events, columns=range(1, len(survey.periods) + 1))
    fit = srjpe.fit_escapement(histories, list(survey.chops), replicates=200)
    assert list(fit.tidy()["estimate"]) == pytest.approx([3000, 3000], rel=0.15)
    assert list(fit.tidy()["upper"]) == list(fit.details.estimates["upper"])
    has_the_common_methods(fit)
    with pytest.raises(SrjpeError, match=r"(?s)histories.*not an event code"):
        srjpe.fit_escapement(histories.replace(2, 7))
    from_r = pd.read_csv(io.StringIO(histories.to_csv()))
    assert srjpe.fit_escapement(from_r, survey.chops, replicates=200).tidy().equals(fit.tidy())
    with pytest.raises(SrjpeError, match="histories must be a pandas data frame"):
        srjpe.fit_escapement(survey.events, survey.chops)
    with pytest.raises(SrjpeError, match=r"survival=.*'sex' or 'length'"):
        srjpe.fit_escapement(histories, survival="age")


def test_run_assignment_from_plain_rows():
    fish = plad.simulate_fish(["Alder Creek"], [2023, 2024], np.random.default_rng(4), 400)
    rows = fish[["date", "fork_length", "run"]].assign(site="Alder Creek")
    fit = srjpe.fit_run_assignment(rows)
    found = fit.predict(rows.drop(columns="site"))
    assert (found["p_spring"] - fish["p_spring"]).abs().mean() < 0.07
    shares = fit.tidy().query("term == 'spring_share'")["estimate"]
    assert list(shares.index) == [0, 1]
    assert shares.mean() == pytest.approx((fish["run"] == "spring").mean(), abs=0.03)
    with pytest.warns(UserWarning, match="No run for row b"):
        fit.predict(pd.DataFrame({"date": "2024-01-10", "fork_length": [36, None]}, index=["a", "b"]))
    has_the_common_methods(fit)


def test_survival_from_one_table_of_tagged_fish():
    tables, _ = simulate_tagged_fish(1, routes=["butte"], groups_per_route=6, fish_per_group=60)
    fit = srjpe.fit_survival(tagged_tributaries=tables["tagged_tributaries"], covariates="size")
    fish = tables["tagged_tributaries"]
    heard = fish["ch"].str[2:].str.contains("1").mean()
    (found,) = fit.predict(fish["fish_length"].mean(), fish["dist_rlsac"].mean(), "butte").itertuples()
    assert found.lower < heard < found.upper < 1
    assert fit.predict(80, 150).equals(fit.predict(80, 150, "Butte"))
    with pytest.raises(SrjpeError, match="flow_cfs must be a number above 0"):
        fit.predict(80, 150, flow_cfs=-5)
    has_the_common_methods(fit)
