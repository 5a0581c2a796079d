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


@pytest.mark.parametrize(
    ("catch", "trials", "said"),
    [
        ({"count": -1}, {}, r"catch, rows 0, 1, .*count is negative"),
        ({"count": "many"}, {}, r"catch, rows 0, 1, .*count"),
        ({}, {"recaptured": 2000}, r"trials, rows 0, 10, .*more were recaptured"),
        ({}, {"recaptured": np.nan}, "no row with fish released and a count"),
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


def test_run_assignment_from_plain_rows():
    fish = plad.simulate_fish(["Alder Creek"], [2023, 2024], np.random.default_rng(4), 400)
    rows = fish[["date", "fork_length", "run"]].assign(site="Alder Creek")
    fit = srjpe.fit_run_assignment(rows)
    found = fit.predict(rows.drop(columns="site"))
    assert (found["p_spring"] - fish["p_spring"]).abs().mean() < 0.07
    has_the_common_methods(fit)


def test_survival_from_one_table_of_tagged_fish():
    tables, _ = simulate_tagged_fish(1, routes=["butte"], groups_per_route=6, fish_per_group=60)
    fit = srjpe.fit_survival(tagged_tributaries=tables["tagged_tributaries"], covariates="size")
    fish = tables["tagged_tributaries"]
    heard = fish["ch"].str[2:].str.contains("1").mean()
    (found,) = fit.predict(fish["fish_length"].mean(), fish["dist_rlsac"].mean(), "butte").itertuples()
    assert found.lower < heard < found.upper < 1
    has_the_common_methods(fit)
