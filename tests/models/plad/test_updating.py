from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from srjpe.inference.sampler import Sampler
from srjpe.inference.storage import read_fits, write_fits
from srjpe.models.plad import (
    PladSettings,
    fit_plad,
    predict_runs,
    seen_genetics_changed,
    simulate_fish,
    simulate_genetics,
    update_plad,
)


@pytest.fixture(scope="module")
def new_fish():
    """A new season, in which Alder Creek's spring run has failed, and a creek never sampled before."""
    fish = simulate_fish(["ALD", "ELM"], [2024], np.random.default_rng(5))
    failed = (fish["location"] == "ALD") & (fish["run"] == "spring") & (fish.index % 5 > 0)
    return fish.assign(run=fish["run"].mask(failed, "fall"), site=fish["location"])


@pytest.fixture(scope="module")
def more_genetics(plad_genetics, new_fish):
    return pd.concat([simulate_genetics(new_fish, 150, np.random.default_rng(6)), plad_genetics])


def without_record(fit):
    return replace(fit, info={k: v for k, v in fit.info.items() if k not in ("seen", "sample_counts")})


def test_an_update_agrees_with_a_full_refit(plad_fit, more_genetics, new_fish, plad_sites, tmp_path):
    settings = PladSettings(**plad_fit.settings["plad"])
    sites = pd.concat([plad_sites, pd.DataFrame({"site": ["elm"], "genetics_location": ["ELM"]})])
    write_fits(tmp_path / "fit.nc", {"plad": plad_fit})
    updated = update_plad(read_fits(tmp_path / "fit.nc")["plad"], more_genetics)
    refit = fit_plad(more_genetics, sites, settings, Sampler())
    stale, quick, full = (
        predict_runs(fit, new_fish.iloc[::20], sites, settings)["p_spring"]
        for fit in (plad_fit, updated, refit)
    )
    assert (stale - full).abs().mean() > 0.1
    assert (quick - full).abs().mean() < 0.02
    assert np.median(updated["spring"].std(axis=0) / refit["spring"].std(axis=0)) == pytest.approx(
        1, abs=0.25
    )
    assert updated.info["added"] == 300
    assert update_plad(updated, more_genetics) is updated


@pytest.mark.parametrize("stored", [lambda fit: fit, without_record])
def test_new_samples_are_told_from_changed_ones(plad_fit, plad_genetics, more_genetics, stored):
    fit = stored(plad_fit)
    assert update_plad(fit, plad_genetics.iloc[::-1]) is fit
    assert update_plad(fit, more_genetics).info["added"] == 300
    assert not seen_genetics_changed(fit, more_genetics.iloc[::-1])
    spring = plad_genetics["final_run_designation"].eq("SPRING").idxmax()
    corrected = plad_genetics.copy()
    corrected.loc[spring, "final_run_designation"] = "FALL"
    assert seen_genetics_changed(fit, corrected)
    assert seen_genetics_changed(fit, plad_genetics.drop(index=spring))


def test_a_table_of_none_but_new_samples_calls_for_a_refit(plad_fit, more_genetics):
    only_new = more_genetics.iloc[:300]
    assert seen_genetics_changed(plad_fit, only_new)
    assert update_plad(plad_fit, only_new) is plad_fit
