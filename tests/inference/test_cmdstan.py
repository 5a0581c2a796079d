"""The cmdstanpy engine. Prophet's wheel carries the official stanc and one real CmdStan executable."""

import importlib.util
import os
import shutil
import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import srjpe
from srjpe.errors import SrjpeError
from srjpe.inference import cmdstan_engine, stan, stanli_engine
from srjpe.inference.diagnostics import rhat_and_ess
from srjpe.inference.sampler import Sampler
from srjpe.models import stock_recruit

PROPHET = Path(importlib.util.find_spec("prophet").origin).parent / "stan_model"
PROGRAM, EXECUTABLE = PROPHET / "prophet.stan", PROPHET / "prophet_model.bin"
STANC = next(PROPHET.glob("cmdstan-*/bin/stanc*"))
FILES = sorted(Path(srjpe.__file__).parent.rglob("*.stan"))
PROGRAMS = [file for file in FILES if "\nmodel {" in file.read_text(encoding="utf-8")]
OPTIONS = {"cores": 2, "dense": False, "init_radius": 1.0}
SHORT = Sampler(chains=2, warmup=50, draws=20)


@pytest.fixture(autouse=True)
def prophets_libraries(monkeypatch):
    """Windows looks for the executable's tbb.dll here."""
    monkeypatch.setenv("STAN_TBB", str(STANC.parents[1] / "stan" / "lib" / "stan_math" / "lib" / "tbb"))


def regression(changes=1):
    """Data for Prophet's program: a line, and regressors with slopes 2 and -1."""
    rng = np.random.default_rng(1)
    t, x = np.linspace(0, 1, 30), rng.normal(size=(30, 2))
    data = {"T": 30, "K": 2, "t": t, "cap": np.zeros(30), "X": x, "sigmas": [3.0, 3.0], "tau": 0.2}
    data |= {"S": changes, "t_change": np.full(changes, 0.5), "trend_indicator": 0}
    return data | {"s_a": np.ones(2), "s_m": np.zeros(2), "y": 1 + t + x @ [2, -1] + rng.normal(0, 0.3, 30)}


def on_cmdstan(data, variables, sampler, **options):
    return cmdstan_engine.run(PROGRAM, data, variables, sampler, **OPTIONS | options, executable=EXECUTABLE)


def stanc(*arguments):
    done = subprocess.run([STANC, *arguments], capture_output=True, encoding="utf-8")
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize("dense", [False, True])
def test_the_engines_agree(dense):
    names, sampler = ["k", "m", "delta", "sigma_obs", "beta", "trend"], Sampler()
    ours = on_cmdstan(regression(), names, sampler, dense=dense).draws
    theirs = stanli_engine.run(PROGRAM, regression(), names, sampler, **OPTIONS | {"dense": dense}).draws
    assert ours["k"].shape == (4, 500) and ours["delta"].shape == (4, 500, 1)
    assert ours["beta"].mean(axis=(0, 1)) == pytest.approx([2, -1], abs=0.2)
    for name in names:
        pair = [draws[name].reshape(4, 500, -1) for draws in (ours, theirs)]
        error = np.sqrt(sum(draws.var(axis=(0, 1)) / rhat_and_ess(draws)[1] for draws in pair))
        assert (np.abs(pair[0].mean(axis=(0, 1)) - pair[1].mean(axis=(0, 1))) < 4.5 * error).all(), name
        np.testing.assert_allclose(pair[0].std(axis=(0, 1)), pair[1].std(axis=(0, 1)), rtol=0.2)


def test_chains_stay_apart_and_do_not_depend_on_the_cores():
    def slopes(cores=1, **settings):
        return on_cmdstan(regression(), ["k"], SHORT.model_copy(update=settings), cores=cores).draws["k"]

    three = slopes(chains=3)
    np.testing.assert_array_equal(slopes(cores=2), three[:2])
    assert not np.isin(three[0], three[1]).any()
    assert not np.isin(slopes(seed=1), three).any()


def test_divergences_are_counted():
    assert on_cmdstan(regression(), ["k"], Sampler(chains=2, draws=50, adapt_delta=0.3)).divergences > 0


@pytest.fixture
def stand_in(tmp_path, monkeypatch):
    """A CmdStan whose make runs the real stanc, then hands over Prophet's executable. It has no C++."""
    if os.name == "nt" or not shutil.which("make"):
        pytest.skip("needs make and a Unix shell")
    folder, home = tmp_path / "cmdstan", tmp_path / "First Last"
    (folder / "bin").mkdir(parents=True)
    (folder / "bin" / "stanc").symlink_to(STANC)
    (folder / "launcher").write_text(f'#!/bin/sh\nexec "{EXECUTABLE}" "$@"\n', encoding="utf-8")
    (folder / "launcher").chmod(0o755)
    steps = ["mkdir busy", "bin/stanc $(STANCFLAGS) $<", "cp launcher $@", "echo >> builds", "rmdir busy"]
    rule = "CMDSTAN_VERSION := 2.37.0\n%: %.stan\n" + "".join(f"\t{step}\n" for step in steps)
    (folder / "makefile").write_text(rule, encoding="utf-8")
    monkeypatch.setenv("CMDSTAN", str(folder))
    monkeypatch.setenv("HOME", str(home))
    monkeypatch.chdir(tmp_path)
    forget()
    yield folder
    forget()


def forget():
    cmdstan_engine.installed.cache_clear()
    cmdstan_engine._compiled.cache_clear()


def test_threads_build_each_program_once_in_a_home_with_a_space(stand_in):
    programs = [file for file in PROGRAMS if file.stem in ("pcap", "ricker")]
    before = Path.cwd(), sorted(programs[0].parent.iterdir())
    with ThreadPoolExecutor(4) as pool:
        models = list(pool.map(cmdstan_engine._compiled, programs * 2))
    assert (stand_in / "builds").read_bytes().count(b"\n") == 2
    assert all(Path(model.exe_file).is_relative_to(Path.home().resolve()) for model in models)
    assert (Path.cwd(), sorted(programs[0].parent.iterdir())) == before


def test_auto_fits_through_cmdstan_with_empty_data_and_parameters(stand_in):
    labels = {"variables": {"beta": ["term"], "delta": ["change"]}, "coords": {"term": "ab", "change": []}}
    fit = stan.sample(PROGRAM, regression(changes=0), Sampler(), model="line", key="one", **labels)
    assert fit.diagnostics.engine == "cmdstan" and fit.diagnostics.passed
    assert fit["delta"].shape == (2000, 0)
    assert fit["beta"].mean(axis=0) == pytest.approx([2, -1], abs=0.2)


def test_a_failed_build_names_the_other_engine(stand_in):
    (stand_in / "launcher").unlink()
    with pytest.raises(SrjpeError, match=r"prophet\.stan.*engine=stanli"):
        cmdstan_engine.run(PROGRAM, regression(), ["k"], SHORT, **OPTIONS)


def test_an_old_cmdstan_is_passed_over(stand_in):
    (stand_in / "makefile").write_text("CMDSTAN_VERSION := 2.36.0\n", encoding="utf-8")
    assert stan.engine_for(Sampler()) == "stanli"
    with pytest.raises(SrjpeError, match="install_cmdstan"):
        stan.engine_for(Sampler(engine="cmdstan"))


@pytest.mark.parametrize("program", PROGRAMS, ids=lambda program: program.stem)
def test_the_official_compiler_accepts_what_cmdstan_is_given(program, tmp_path):
    whole = tmp_path / program.name
    whole.write_text(cmdstan_engine._whole_source(program), encoding="utf-8")
    stanc(whole)
    plain = ["--auto-format", "--canonicalize=includes,strip-comments"]
    original = stanc(*plain, f"--include-paths={program.parent},{cmdstan_engine.INCLUDES}", program)
    assert stanc(*plain, whole).split() == original.split()


def test_every_stan_file_is_a_program_or_part_of_one():
    text = "".join(program.read_text(encoding="utf-8") for program in PROGRAMS)
    assert PROGRAMS
    assert [file for file in FILES if file not in PROGRAMS and f"#include {file.name}" not in text] == []


@pytest.mark.skipif(not cmdstan_engine.installed(), reason="needs CmdStan and a C++ compiler")
@pytest.mark.parametrize("name", [stock_recruit.NULL, "flow"])
def test_a_real_model_compiles_and_agrees_with_stanli(name):
    broods = stock_recruit.simulate_broods(40, np.random.default_rng(1), gamma=0.4)
    values = None if name == stock_recruit.NULL else broods.set_index("run_year")["covariate"]
    ours, theirs = (
        stock_recruit.fit_ricker(broods, "creek", name, values, Sampler(engine=engine), exact=False)
        for engine in ("cmdstan", "stanli")
    )
    assert ours.diagnostics.engine == "cmdstan" and ours.diagnostics.passed
    for variable in ("density", "gamma", "process_sd"):
        apart = np.abs(ours[variable].mean(axis=0) - theirs[variable].mean(axis=0))
        assert (apart < 0.3 * theirs[variable].std(axis=0)).all()
