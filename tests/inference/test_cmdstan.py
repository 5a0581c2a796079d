"""The cmdstanpy engine. Most of these tests need CmdStan and a C++ compiler."""

import os
import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import cmdstanpy
import numpy as np
import pytest

import srjpe
from srjpe.errors import SrjpeError
from srjpe.inference import cmdstan_engine, stan, stanli_engine
from srjpe.inference._cut import sample_cut
from srjpe.inference._program import Program
from srjpe.inference.diagnostics import rhat_and_ess
from srjpe.inference.sampler import Sampler
from srjpe.models import stock_recruit

FILES = sorted(Path(srjpe.__file__).parent.rglob("*.stan"))
PROGRAMS = [file for file in FILES if "\nmodel {" in file.read_text(encoding="utf-8")]
OPTIONS = {"cores": 2, "dense": False, "init_radius": 1.0}
SHORT = Sampler(chains=2, warmup=50, draws=20)
LINE = """
data { int N; int K; int S; matrix[N, K] x; vector[N] y; vector[S] centre; }
parameters { real level; vector[K] slope; vector[S] spare; real<lower=0> noise; }
model { spare ~ normal(centre, 1); y ~ normal(level + x * slope, noise); }
generated quantities { matrix[N, K] term = diag_post_multiply(x, slope); }
"""

needs_cmdstan = pytest.mark.skipif(not cmdstan_engine.installed(), reason="needs CmdStan and a C++ compiler")


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """An empty home folder with a space in its name, so that every program is compiled anew."""
    folder = tmp_path_factory.mktemp("First Last", numbered=False)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Path, "home", lambda: folder)
        cmdstan_engine._compiled.cache_clear()
        yield folder
    cmdstan_engine._compiled.cache_clear()


@pytest.fixture(scope="module")
def line(home, tmp_path_factory):
    program = tmp_path_factory.mktemp("programs") / "line.stan"
    program.write_text(LINE, encoding="utf-8")
    return program


def regression(spare=1):
    """Data for LINE, with slopes 2 and -1."""
    rng = np.random.default_rng(1)
    x = rng.normal(size=(30, 2))
    y = 1 + x @ [2, -1] + rng.normal(0, 0.3, 30)
    return {"N": 30, "K": 2, "S": spare, "x": x, "y": y, "centre": np.zeros(spare)}


def stanc(*arguments):
    compiler = Path(cmdstanpy.cmdstan_path()) / "bin" / "stanc"
    done = subprocess.run([compiler, *arguments], capture_output=True, encoding="utf-8")
    assert done.returncode == 0, done.stderr
    return done.stdout


@needs_cmdstan
def test_threads_share_one_build_in_the_users_cache(line, home):
    before = Path.cwd()
    with ThreadPoolExecutor(4) as pool:
        (built,) = {Path(model.exe_file) for model in pool.map(cmdstan_engine._compiled, [line] * 4)}
    assert built.is_relative_to(home.resolve())
    assert Path.cwd() == before and list(line.parent.iterdir()) == [line]
    when = built.stat().st_mtime_ns
    cmdstan_engine._compiled.cache_clear()
    assert Path(cmdstan_engine._compiled(line).exe_file).stat().st_mtime_ns == when


@needs_cmdstan
@pytest.mark.parametrize("dense", [False, True])
def test_the_engines_agree(line, dense):
    names = ["level", "slope", "spare", "noise", "term"]
    ours, theirs = (
        engine.run(line, regression(), names, Sampler(), **OPTIONS | {"dense": dense}).draws
        for engine in (cmdstan_engine, stanli_engine)
    )
    assert ours["level"].shape == (4, 500) and ours["term"].shape == (4, 500, 30, 2)
    assert ours["slope"].mean(axis=(0, 1)) == pytest.approx([2, -1], abs=0.2)
    for name in names:
        pair = [draws[name].reshape(4, 500, -1) for draws in (ours, theirs)]
        error = np.sqrt(sum(draws.var(axis=(0, 1)) / rhat_and_ess(draws)[1] for draws in pair))
        assert (np.abs(pair[0].mean(axis=(0, 1)) - pair[1].mean(axis=(0, 1))) < 4.5 * error).all(), name
        np.testing.assert_allclose(pair[0].std(axis=(0, 1)), pair[1].std(axis=(0, 1)), rtol=0.2)


@needs_cmdstan
def test_chains_stay_apart_and_do_not_depend_on_the_cores(line):
    def levels(cores=1, **settings):
        sampler, options = SHORT.model_copy(update=settings), OPTIONS | {"cores": cores}
        return cmdstan_engine.run(line, regression(), ["level"], sampler, **options).draws["level"]

    three = levels(chains=3)
    np.testing.assert_array_equal(levels(cores=2), three[:2])
    assert not np.isin(three[0], three[1]).any()
    assert not np.isin(levels(seed=1), three).any()


@needs_cmdstan
def test_a_cut_runs_through_cmdstan_only_when_it_is_named(line):
    """Each draw has its own `centre`, and `spare` follows it."""
    centres = np.random.default_rng(1).normal(0, 3, (2, 30))
    for named, engine in (("cmdstan", "cmdstan"), ("auto", "stanli")):
        found, used = sample_cut(
            Program(line),
            regression(),
            lambda chain, draw: {"centre": centres[chain, draw : draw + 1]},
            centres.shape,
            ["spare", "slope"],
            Sampler(engine=named),
            12,
            what="a line",
        )
        assert used == engine
        assert (found.draws["spare"][:, :, 0] - centres).std() == pytest.approx(1, abs=0.3)
        assert found.draws["slope"].mean(axis=(0, 1)) == pytest.approx([2, -1], abs=0.2)


@needs_cmdstan
def test_divergences_are_counted(line):
    careless = Sampler(chains=2, draws=50, adapt_delta=0.1)
    assert cmdstan_engine.run(line, regression(), ["level"], careless, **OPTIONS).divergences > 0


@needs_cmdstan
def test_auto_fits_through_cmdstan_with_empty_data_and_parameters(line):
    labels = {"variables": {"slope": ["term"], "spare": ["none"]}, "coords": {"term": "ab", "none": []}}
    fit = stan.sample(line, regression(spare=0), Sampler(), model="line", key="one", **labels)
    assert fit.diagnostics.engine == "cmdstan" and fit.diagnostics.passed
    assert fit["spare"].shape == (2000, 0)
    assert fit["slope"].mean(axis=0) == pytest.approx([2, -1], abs=0.2)


@needs_cmdstan
def test_a_failed_build_names_the_other_engine(home, tmp_path):
    (broken := tmp_path / "broken.stan").write_text("model { y ~ normal(0, 1); }", encoding="utf-8")
    with pytest.raises(SrjpeError, match=r"broken\.stan.*engine=stanli"):
        cmdstan_engine.run(broken, {}, ["y"], SHORT, **OPTIONS)


@pytest.mark.parametrize(("version", "engine"), [("2.36.0", "stanli"), ("2.37.0", "cmdstan")])
def test_an_old_cmdstan_is_passed_over(tmp_path, monkeypatch, request, version, engine):
    (tmp_path / "bin").mkdir()
    (tmp_path / "bin" / ("stanc.exe" if os.name == "nt" else "stanc")).touch()
    (tmp_path / "makefile").write_text(f"CMDSTAN_VERSION := {version}\n", encoding="utf-8")
    monkeypatch.setenv("CMDSTAN", str(tmp_path))
    cmdstan_engine.installed.cache_clear()
    request.addfinalizer(cmdstan_engine.installed.cache_clear)
    assert stan.engine_for(Sampler()) == engine
    if engine == "stanli":
        with pytest.raises(SrjpeError, match="install_cmdstan"):
            stan.engine_for(Sampler(engine="cmdstan"))


@needs_cmdstan
@pytest.mark.parametrize("program", PROGRAMS, ids=lambda program: program.stem)
def test_the_official_compiler_accepts_what_cmdstan_is_given(program, tmp_path):
    whole = tmp_path / program.name
    whole.write_text(Program(program).source, encoding="utf-8")
    stanc(whole)
    plain = ["--auto-format", "--canonicalize=includes,strip-comments"]
    original = stanc(*plain, f"--include-paths={program.parent},{cmdstan_engine.INCLUDES}", program)
    assert stanc(*plain, whole).split() == original.split()


def test_every_stan_file_is_a_program_or_part_of_one():
    text = "".join(program.read_text(encoding="utf-8") for program in PROGRAMS)
    assert PROGRAMS
    assert [file for file in FILES if file not in PROGRAMS and f"#include {file.name}" not in text] == []


@needs_cmdstan
@pytest.mark.usefixtures("home")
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
