import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr

from srjpe.inference import netcdf
from srjpe.inference.diagnostics import Diagnostics
from srjpe.inference.fit import Fit, by_name, label_draws
from srjpe.inference.storage import read_fits, rounded, write_fits


def made_up(key, sites, seed, candidate=""):
    rng = np.random.default_rng(seed)
    draws = {"sd": rng.random((2, 50)), "level": rng.random((2, 50, len(sites), 3), dtype=np.float32)}
    posterior = label_draws(
        draws | {"gamma": np.empty((2, 50, 0))},
        {"sd": [], "level": ["site", "week"], "gamma": ["term"]},
        {"site": sites, "week": [52, 53, 1], "term": []},
    )
    observations = pd.DataFrame({"label": ["007", "NA"], "elpd": [-0.1, np.nan], "refitted": [True, False]})
    verdict = Diagnostics("stanli", 1.5, 100, np.inf, 0.0, 3, "sd", retried=True)
    info = {"scale": [0.1, 1 / 3], "notes": None}
    return Fit("model", key, posterior, verdict, candidate, {"seed": seed}, info, observations)


@pytest.fixture
def fits():
    """The first and last are alike. The second differs from them only in its labels."""
    sites = ["río", "a/b"]
    return by_name([made_up("z/1", sites, 1), made_up("b", sites[::-1], 2), made_up("é", sites, 3, "flow")])


@pytest.fixture
def path(fits, tmp_path):
    write_fits(tmp_path / "fits.nc", fits)
    return tmp_path / "fits.nc"


def test_fits_come_back_as_they_were(fits, path):
    found = read_fits(path)
    assert list(found) == list(fits)
    for name, fit in fits.items():
        xr.testing.assert_identical(found[name].posterior, fit.posterior)
        assert found[name]["level"].dtype == np.float32
        pd.testing.assert_frame_equal(found[name].observations, fit.observations)
        for part in ("model", "key", "candidate", "settings", "info", "diagnostics"):
            assert getattr(found[name], part) == getattr(fit, part)


def test_the_verdicts_can_be_read_alone(fits, path):
    found = read_fits(path, draws=False)["b"]
    assert found.diagnostics == fits["b"].diagnostics and not found.posterior.data_vars


def test_no_fits_is_a_result_too(tmp_path):
    write_fits(tmp_path / "none.nc", {})
    assert read_fits(tmp_path / "none.nc") == {}


def test_the_same_fits_give_the_same_bytes(fits, path):
    write_fits(again := path.with_name("again.nc"), fits)
    assert again.read_bytes() == path.read_bytes()


def test_xarray_opens_the_file_in_arvizs_layout(fits, path):
    with xr.open_datatree(path) as tree:
        assert tree["posterior"]["fit"].values.tolist() == ["z/1", "é [flow]"]
        assert tree["posterior_2"]["fit"].values.tolist() == ["b"]
        level = tree["posterior"]["level"]
        assert level.dims == ("chain", "draw", "fit", "site", "week")
        xr.testing.assert_equal(level.sel(fit="é [flow]", drop=True), fits["é [flow]"].posterior["level"])


def test_what_xarray_wrote_is_read_as_xarray_reads_it(fits, tmp_path):
    """Version 0.1.0 stored its fits through xarray."""
    posterior = fits["b"].posterior.assign(kept=lambda own: own["sd"] > 0.5).assign_coords(year=2020)
    posterior = posterior.assign(plain=(("chain", "draw", "unlabelled"), np.ones((2, 50, 2), int)))
    posterior.to_netcdf(tmp_path / "theirs.nc", group="posterior", engine="h5netcdf")
    (tmp_path / "ours.nc").write_bytes(netcdf.as_bytes({"posterior": posterior}))
    for name in ("theirs.nc", "ours.nc"):
        with h5py.File(tmp_path / name) as file:
            found = netcdf.read_group(file["posterior"])
        xr.testing.assert_identical(found, posterior)
        assert found["kept"].dtype == bool
        xr.testing.assert_equal(xr.load_dataset(tmp_path / name, group="posterior"), posterior)


def test_rounding_is_far_below_the_noise_and_keeps_bounds(fits, tmp_path):
    rng = np.random.default_rng(1)
    noise = rng.normal(size=(4, 20_000))
    draws = {"usual": noise, "tight": 1000 + noise / 10, "capped": np.minimum(10 + noise, 10.123)}
    draws |= {"tiny": noise * 1e-60, "skewed": np.exp(5 * noise), "counts": (noise * 1e9).round()}
    fit = fits["b"]
    fit.posterior = label_draws(draws, {name: [] for name in draws}, {})
    short = rounded(fit)
    for name, values in draws.items():
        np.testing.assert_allclose(short[name], fit[name], rtol=0.002)
        assert np.abs(short[name] - fit[name]).max() <= values.std() / 64
    assert short["capped"].max() <= 10.123 + 1e-6
    np.testing.assert_array_equal(short["counts"], fit["counts"])
    np.testing.assert_array_equal(rounded(fit, ["usual"])["tight"], fit["tight"])
    write_fits(tmp_path / "all.nc", {"b": short})
    xr.testing.assert_identical(read_fits(tmp_path / "all.nc")["b"].posterior, short.posterior)
    short.posterior = short.posterior[["usual"]]
    write_fits(tmp_path / "usual.nc", {"b": short})
    assert (tmp_path / "usual.nc").stat().st_size < noise.nbytes / 3
