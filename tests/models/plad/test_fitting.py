import numpy as np
import pandas as pd
import pytest
import yaml
from scipy import sparse, stats
from scipy.interpolate import BSpline
from scipy.special import expit

from srjpe.errors import SrjpeError
from srjpe.inference import stanli_engine
from srjpe.inference.loo import comparison_table
from srjpe.inference.sampler import Sampler
from srjpe.inference.storage import read_fits, write_fits
from srjpe.models.plad import (
    PladSettings,
    Structure,
    compare_plad,
    fit_plad,
    held_out_seasons,
    predict_runs,
    score_held_out,
)
from srjpe.models.plad.basis import shape_basis
from srjpe.models.plad.design import layouts, sampled_pairs
from srjpe.models.plad.fitting import PROGRAM, stan_data
from srjpe.models.plad.laplace import approximate, mean_expit
from srjpe.models.plad.samples import read_samples
from srjpe.project.config import DEFAULTS

SETTINGS = PladSettings()
SMALL = PladSettings(
    spring=Structure(shared=("level", "trend"), location=("level",)),
    winter=Structure(),
    heterozygote=Structure(),
    candidates={"flat": Structure()},
)


def predicted(fit, fish, sites, settings=SETTINGS):
    return predict_runs(fit, fish.rename(columns={"location": "site"}), sites, settings)


def test_the_parameters_file_holds_the_defaults():
    written = yaml.safe_load((DEFAULTS / "base" / "parameters_plad.yml").read_text(encoding="utf-8"))["plad"]
    assert written.keys() == PladSettings.model_fields.keys() - {"priors", "stan_programs"}
    assert PladSettings(**written) == SETTINGS


def test_splines_agree_with_scipy():
    day = np.linspace(-60, 150, 50)
    expected = BSpline.design_matrix(day, -60 + 42.0 * np.arange(-2, 8), 2).toarray()
    np.testing.assert_allclose(shape_basis("date", day, np.full(50, 40.0), 0.007), expected, atol=1e-12)


def test_averaging_over_an_unknown_effect_agrees_with_integration():
    expected = stats.norm(-2, 2).expect(expit)
    assert mean_expit(np.array(-2.0), np.array(4.0)) == pytest.approx(expected, abs=1e-3)


def test_the_stan_density_is_a_multinomial_over_single_fish():
    """Fish lie on a lattice wider than the cells, so that pooling alike fish loses nothing."""
    rng = np.random.default_rng(3)
    fish = pd.DataFrame(
        {
            "location": rng.choice(["A", "B"], 400),
            "season": rng.choice([2021, 2022], 400),
            "day": rng.choice([-40.0, 0, 40, 80], 400),
            "fork_length": rng.choice([34.0, 50, 80], 400),
            "run": rng.choice(["spring", "fall", "winter", "heterozygote"], 400),
        }
    )
    spring = Structure(shared=("level", "trend"), location=("level",), season=("changeover",))
    settings = PladSettings(spring=spring, winter=Structure(location=("level",)), heterozygote=Structure())
    stages = [
        approximate(layout, fish, name) for name, layout in layouts(settings, sampled_pairs(fish)).items()
    ]
    centre = np.concatenate([stage.mode for stage in stages])
    root = sparse.block_diag([stage.root for stage in stages], format="csr")
    model = stanli_engine.build(PROGRAM, stan_data(stages, centre, root))
    prior_sd = np.concatenate([stage.layout.per_coefficient(stage.scales) for stage in stages])

    def by_hand(z):
        b = centre + root @ z
        emergence = fish["day"] - np.log(fish["fork_length"] / 35) / 0.007
        emergence = emergence.clip(lower=-130).to_numpy()
        at, when = (fish["location"] == "B").to_numpy(int), fish["season"].to_numpy() - 2021
        winter, mixed = expit(b[at] + b[2]), expit(b[3])
        bump = np.exp(-((emergence / 25) ** 2) / 2)
        early = expit(b[4 + at] + b[6 + when] * bump + b[8] + b[9] * np.tanh(emergence / 60))
        chance = {
            "winter": winter,
            "heterozygote": (1 - winter) * mixed,
            "spring": (1 - winter) * (1 - mixed) * early,
            "fall": (1 - winter) * (1 - mixed) * (1 - early),
        }
        likelihood = sum(np.log(p[fish["run"] == run]).sum() for run, p in chance.items())
        return likelihood + stats.norm.logpdf(b, 0, prior_sd).sum()

    points = rng.normal(size=(4, 10))
    in_stan = [model.log_prob_grad(z)[0] for z in points]
    np.testing.assert_allclose(np.diff(in_stan), np.diff([by_hand(z) for z in points]), atol=1e-6)


def test_the_true_probabilities_are_recovered_from_samples_taken_by_size(plad_fit, plad_fish, plad_sites):
    assert plad_fit.diagnostics.passed
    fish = plad_fish.iloc[::7]
    error = predicted(plad_fit, fish, plad_sites)["p_spring"] - fish["p_spring"]
    unseen = fish["date"] > "2023-09-01"
    assert error[~unseen].abs().mean() < 0.06
    assert abs(error[~unseen].mean()) < 0.02
    assert error[unseen].abs().mean() < 0.08


def test_the_approximation_used_for_folds_agrees_with_sampling(
    plad_fit, plad_fish, plad_genetics, plad_sites
):
    fish = plad_fish[plad_fish["date"] > "2023-09-01"].iloc[::20]
    added = pd.DataFrame(
        {
            "sample_id": [f"{location}24_{n}" for n, location in enumerate(fish["location"])],
            "datetime_collected": fish["date"],
            "fork_length_mm": fish["fork_length"],
            "final_run_designation": fish["run"],
        }
    )
    settings = PladSettings(**plad_fit.settings["plad"])
    held_out = held_out_seasons(pd.concat([plad_genetics, added]), settings).query("season == 2024")
    sampled = predicted(plad_fit, fish, plad_sites)
    assert np.abs(held_out[sampled.columns].to_numpy() - sampled.to_numpy()).max() < 0.03


def test_a_held_out_season_does_not_see_its_own_runs(plad_genetics):
    last = plad_genetics["sample_id"].str.contains("23_")
    changed = plad_genetics.copy()
    changed.loc[last, "final_run_designation"] = "SPRING"
    before, after = (held_out_seasons(table, SMALL)["p_spring"] for table in (plad_genetics, changed))
    np.testing.assert_allclose(before[last], after[last])
    assert after[~last].mean() > before[~last].mean() + 0.1


def test_scores_by_hand():
    held_out = pd.DataFrame(
        {
            "season": 2024,
            "run": ["spring", "fall", "winter", "heterozygote"],
            "crew_call": ["fall", "fall", None, "spring"],
            "p_spring": [0.8, 0.1, 0.6, 0.9],
            "elpd": [-1.0, -2, -3, -9],
        }
    )
    scores = score_held_out(held_out).set_index("season").loc["all"].to_dict()
    expected = {"fish": 3, "brier": 0.41 / 3, "wrong": 1 / 3, "log_score": -2}
    expected |= {"fish_called": 2, "brier_called": 0.025, "wrong_called": 0, "crews_wrong": 0.5}
    assert scores == pytest.approx(expected)


def test_the_fit_carries_its_scores_and_notes_through_storage(plad_fit, plad_fish, plad_sites, tmp_path):
    write_fits(tmp_path / "fit.nc", {"plad": plad_fit})
    stored = read_fits(tmp_path / "fit.nc")["plad"]
    assert stored.info == plad_fit.info
    assert stored.info["scores"]["wrong_called"] < stored.info["scores"]["crews_wrong"]
    assert "cedar (none given)" in stored.info["notes"][0]
    assert "different tributaries (alder, dogwood)" in stored.info["notes"][1]
    fish = plad_fish.iloc[::500]
    pd.testing.assert_frame_equal(predicted(stored, fish, plad_sites), predicted(plad_fit, fish, plad_sites))


def test_the_heterozygote_share_moves_probability_to_spring(plad_fit, plad_fish, plad_sites):
    fish = plad_fish.iloc[::500]
    none = predicted(plad_fit, fish, plad_sites)
    some = predicted(plad_fit, fish, plad_sites, PladSettings(heterozygote_spring_share=0.25))
    assert (none["p_heterozygote"] > 0).all()
    np.testing.assert_allclose(some["p_spring"], none["p_spring"] + none["p_heterozygote"] / 4)
    np.testing.assert_allclose(some.sum(axis=1), 1)


def test_the_comparison_rejects_a_model_without_length_or_date(plad_genetics, plad_sites):
    fits = compare_plad(plad_genetics, plad_sites, SMALL, Sampler(engine="stanli", chains=2, warmup=100))
    table = comparison_table(fits.values())
    assert table[["covariate", "n", "selected"]].to_numpy().tolist() == [
        ["default", 6, True],
        ["flat", 6, False],
    ]


def test_one_season_is_fitted_but_cannot_be_compared(plad_genetics, plad_sites):
    one = plad_genetics[plad_genetics["sample_id"].str.contains("23_")]
    fit = fit_plad(one, plad_sites, SMALL, Sampler(engine="stanli", chains=2, warmup=100))
    assert fit.info["scores"] == {}
    assert "one season" in fit.info["notes"][-1]
    with pytest.raises(SrjpeError, match="two seasons"):
        compare_plad(one, plad_sites, SMALL, Sampler())


def test_pooling_alike_fish_keeps_every_fish(plad_genetics):
    samples, _ = read_samples(plad_genetics, SETTINGS)
    stage = approximate(layouts(SMALL, sampled_pairs(samples))["spring"], samples, "spring")
    counts = samples["run"].value_counts()
    assert (stage.hits.sum(), stage.fish.sum()) == (counts["spring"], counts["spring"] + counts["fall"])
    assert len(stage.fish) < stage.fish.sum()


def test_a_creek_with_few_samples_is_not_judged_by_its_one_other_season():
    """Big rivers hold steady at 30% spring, while a small creek swings from 95% to 25%."""
    rng = np.random.default_rng(4)
    shares = {(river, year): (0.3, 600) for river in ("AAA", "BBB") for year in (22, 23, 24)}
    shares |= {("LOW", 23): (0.95, 60), ("LOW", 24): (0.25, 60)}
    genetics = pd.DataFrame(
        {
            "sample_id": f"{location}{year}_{n}",
            "datetime_collected": f"20{year}-02-15",
            "fork_length_mm": 36,
            "final_run_designation": "SPRING" if rng.random() < share else "FALL",
        }
        for (location, year), (share, count) in shares.items()
        for n in range(count)
    )
    settings = SMALL.model_copy(update={"spring": SETTINGS.spring})
    unsure, sure = (
        score_held_out(held_out_seasons(genetics, chosen), "location").set_index("location")["brier"]
        for chosen in (settings, settings.model_copy(update={"few_samples": 0}))
    )
    assert unsure["LOW"] < sure["LOW"] - 0.1
    assert unsure["AAA"] == pytest.approx(sure["AAA"], abs=0.005)
