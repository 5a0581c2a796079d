"""Approving a fit of the user's own pipeline, in the toy project."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import yaml
from kedro.pipeline import Node, Pipeline

from srjpe import pipeline_registry
from srjpe.inference.fit import by_name
from srjpe.inference.sampler import Sampler
from srjpe.inference.storage import read_fits, write_fits
from srjpe.models.forecast._origins import not_as_shipped
from srjpe.models.own_fits import fit_from_draws
from srjpe.models.stock_recruit import fit_ricker, simulate_broods
from srjpe.project import config
from srjpe.project.tracking.store import open_store

CREEK, YEARS = "butte creek", [2001, 2002, 2003]
DRAWS = np.random.default_rng(1).normal(9, 0.5, (2, 1000))


def drawn(name, draws=DRAWS, **changes):
    fit = fit_from_draws(
        draws, **{"tributary": CREEK, "name": name, "run_year": 2026, "fitted_years": YEARS} | changes
    )
    return replace(fit, posterior=fit.posterior.assign(fish=fit.posterior["log_juveniles"][:, :, 0] * 0 + 7))


def fit_mine(spawners):
    broods = simulate_broods(8, np.random.default_rng(1))
    warmth = broods.set_index("run_year")["covariate"]
    curve = fit_ricker(broods, CREEK, "warmth", warmth, Sampler(), exact=False)
    bare = {name: fact for name, fact in curve.info.items() if name != "covariate_values"}
    foreign = curve.posterior.rename(density="crowding")
    return by_name(
        [
            drawn("mine", elpd=[-9, -9, 0]),
            drawn("max_flow", DRAWS + 1),
            drawn("short", fitted_years=YEARS[:2], elpd=[-1, -1]),
            drawn("seen", fitted_years=[2025, 2026]),
            drawn("last year's counts", np.exp(DRAWS), run_year=2025),
            drawn("elsewhere", tributary="elm creek"),
            curve,
            replace(curve, candidate="bare", info=bare),
            replace(curve, candidate="foreign", posterior=foreign, settings={}, info={}),
        ]
    )


@pytest.fixture(scope="module")
def fitted(new_toy):
    toy, registered = new_toy(), pipeline_registry.register_pipelines()
    mine = Pipeline([Node(fit_mine, "spawners", "my_fits", name="fit", namespace="mine")])
    (toy.root / "pipelines/mine").mkdir(parents=True)
    (toy.root / "pipelines/mine/pipeline.py").touch()
    entry = {"my_fits": {"type": "srjpe.project.datasets.ModelFits", "filepath": "data/09_own/my_fits.nc"}}
    (toy.root / "conf/base/catalog_mine.yml").write_text(yaml.safe_dump(entry), encoding="utf-8")
    (config.DEFAULTS / "base/parameters_year.yml").write_text("forecast: {run_year: 2026}", encoding="utf-8")
    toy.count(100)
    with pytest.MonkeyPatch.context() as patch:
        both = registered | {"__default__": registered["__default__"] + mine}
        patch.setattr(pipeline_registry, "register_pipelines", lambda: both)
        toy.do("run")
        yield toy


@pytest.fixture
def toy(fitted, tmp_path):
    return fitted.copy(tmp_path / "toy")


def approve(candidate):
    return "approve", "stock_recruit", CREEK, "--candidate", candidate


def test_it_is_pinned_and_named_as_the_users(toy):
    toy.do("approve", "all")
    assert "[mine], from your pipeline mine" in toy.do(*approve("mine"))
    toy.do("run", "--params", "use_approved=true")
    assert toy.fish == 7 + 10
    assert toy.do("approvals").count("your pipeline mine") == 2
    (caution,) = not_as_shipped(pd.DataFrame(toy.results.run.fit_status), [])
    assert caution.message == "The stock_recruit fit for butte creek (mine) comes from your pipeline mine."
    scores = toy.results.comparison().query("model == 'stock_recruit' and key == @CREEK and n > 0")
    assert dict(zip(scores["covariate"], scores["note"], strict=True)) == {
        "null": "",
        "mine": "from your pipeline mine",
    }
    toy.do(*approve("mine"))  # being pinned has not taken its name


def test_a_name_that_is_taken_still_means_srjpes_fit(toy):
    toy.do("run", "--pipelines", "compare")
    assert "max_flow (my_fits)" in toy.do("compare", "stock_recruit", CREEK)
    assert "your pipeline" not in toy.do(*approve("max_flow"))
    assert "your pipeline" in toy.do(*approve("max_flow (my_fits)"))


@pytest.mark.parametrize(
    ("candidate", "faults"),
    [
        ("seen", ["fitted to 2026, the forecast year"]),
        ("last year's counts", ["no draws for 2026", "Give the natural log"]),
        ("bare", ["does not carry the yearly values of bare"]),
        (
            "foreign",
            [
                'lacks info["run_years"]',
                "lacks coding, mean_spawners",
                "variables effect[year], fish",
                "crowding",
            ],
        ),
    ],
)
def test_all_that_is_missing_is_listed(fitted, candidate, faults):
    said = fitted.refuse(*approve(candidate))
    assert [fault for fault in faults if fault not in said] == []
    assert not (fitted.root / "data/approved").exists()


def test_a_fit_that_the_forecast_has_no_place_for_is_refused(fitted):
    said = fitted.refuse("approve", "stock_recruit", "elm creek", "--candidate", "elsewhere")
    assert "There are fits for: butte creek, mill creek" in said


def test_a_covariate_with_no_value_for_the_forecast_year_is_warned_of(toy):
    assert "has no warmth for 2026, so the forecast will use the null model" in toy.do(*approve("warmth"))


def test_mlflow_ranks_it_among_its_rivals_and_mirrors_its_approval(toy):
    toy.configure(tracking={"enabled": True})
    toy.do("run", "--pipelines", "compare")
    toy.do(*approve("mine"))
    scores = toy.results.comparison().query("model == 'stock_recruit' and key == @CREEK")
    with open_store(toy.root) as client:
        experiment = client.get_experiment_by_name("srjpe").experiment_id
        runs = client.search_runs([experiment], f"tags.comparison = 'stock_recruit: {CREEK}'")
        version = client.get_model_version_by_alias(f"stock_recruit.{CREEK}", "approved")
        (curve,) = client.search_runs([experiment], "params.candidate = 'warmth'")
        files = {file.path for file in client.list_artifacts(curve.info.run_id)}
    assert sorted(run.data.metrics["rank"] for run in runs) == scores["rank"].tolist()
    weights = {
        run.data.params["candidate"]: run.data.metrics["stacking_weight"]
        for run in runs
        if run.data.metrics.get("n")
    }
    assert weights == pytest.approx(
        dict(scores[scores["n"] > 0][["covariate", "stacking_weight"]].to_numpy())
    )
    assert len(weights) == 4 and sum(weights.values()) == pytest.approx(1)
    assert (version.tags["candidate"], version.tags["dataset"]) == ("mine", "my_fits")
    assert "priors.svg" in files


@pytest.mark.parametrize("ignored", [[], ["models/stock_recruit.stan, line 40: `y ~ student_t(4, mu, s);`"]])
def test_a_fit_of_an_edited_program_is_named_and_refused_if_the_forecast_would_ignore_an_edit(toy, ignored):
    fits = read_fits(path := toy.results.path("stock_recruit_fits"))
    fits[CREEK].info["program"] = {"file": "models/stock_recruit.stan", "ignored": ignored}
    write_fits(path, fits)
    if ignored:
        assert f"would ignore {ignored[0]}" in toy.refuse("approve", "stock_recruit")
        return
    toy.do("approve", "stock_recruit")
    assert toy.do("approvals").count("the edited program models/stock_recruit.stan") == 2
    (caution,) = not_as_shipped(pd.DataFrame(), list(fits.values()))
    assert caution.message.endswith("the edited Stan program models/stock_recruit.stan.")
