"""An edited Stan program is fitted as it is written, and what prediction would ignore is found."""

import numpy as np
import pytest

from srjpe.errors import SrjpeError
from srjpe.inference._evaluating import evaluate
from srjpe.inference._priors import Prior
from srjpe.inference._program import Program, priors_in_force, refuse_ignored
from srjpe.inference.executor import Executor, run_tasks, using
from srjpe.inference.sampler import Sampler
from srjpe.inference.stan import sample

LINE = """// Observed: y
// Predicted from: expected,
//   scatter
functions {
  #include priors.stan
}
data {
  int N;
  vector[N] x;
  vector[N] y;
  array[N] int group;
  vector[4] prior_level;
}
parameters {
  real level;
  real<lower=0> scatter;
  vector[2] luck;
}
transformed parameters {
  vector[N] expected = rep_vector(level, N);
}
model {
  level ~ prior(prior_level);
  scatter ~ normal(0, 1);
  luck ~ normal(0, 0.1);
  y ~ normal(expected + luck[group], scatter);
}
"""
X = np.linspace(-1, 1, 40)
DATA = {
    "N": 40,
    "x": X,
    "y": 1 + 2 * X + np.random.default_rng(1).normal(0, 0.2, 40),
    "group": np.arange(40) % 2 + 1,
    "prior_level": Prior.read("normal(0, 3)").as_data(),
}
SLOPE = {"real level;": "real level; vector[2] slope;", "model {": "model {\n  slope ~ normal(0, 3);"}


@pytest.fixture
def edit(tmp_path):
    (tmp_path / "line.stan").write_text(LINE, encoding="utf-8")
    packaged = Program(tmp_path / "line.stan")

    def edited(changes):
        text = packaged.source
        for old, new in changes.items():
            assert old in text
            text = text.replace(old, new)
        return packaged.or_own("line", {"models/line.stan": text})

    return edited


def fit(program, direct=None):
    kept = {"variables": {"level": (), "scatter": ()}, "coords": {"group": ["a", "b"]}}
    return sample(
        program, DATA, Sampler(), model="line", key="k", direct=direct, sizes={"2": "group"}, **kept
    )


def line_of(program, text):
    return 1 + program.source[: program.source.index(text)].count("\n")


def test_an_added_term_is_fitted_kept_and_predicted_with(edit):
    program = edit(SLOPE | {"rep_vector(level, N)": "level + slope[group] .* x"})
    found = fit(program, direct=lambda *_: pytest.fail("the fast sampler must stand aside"))
    assert found.posterior["slope"].sel(group="b").mean() == pytest.approx(2, abs=0.2)
    assert (found.info["program"]["added"], found.settings["program"]) == (["slope"], "models/line.stan")
    refuse_ignored(found)
    draws, new = {name: found[name] for name in ("level", "slope")}, {"N": 1, "x": [5.0], "group": [2]}
    expected = evaluate(program.source, "expected", 1, new, draws)
    assert expected[:, 0] == pytest.approx(found["level"] + 5 * found["slope"][:, 1])
    with pytest.raises(SrjpeError, match="uses `x`, which is not known"):
        evaluate(program.source, "expected", 1, {"N": 1, "group": [2]}, draws)


@pytest.mark.parametrize(
    "changes",
    [
        {"prior(prior_level)": "student_t(3, 0, 1)"},
        {
            "real level;": "real level; real<lower=0> width;",
            "scatter ~ normal(0, 1)": "scatter ~ normal(0, width)",
        },
        {"y ~ normal(expected + ": "y ~ normal( /* the same */\n expected+"},
        {"model {": "model {\n  for (k in 1:2) if (k > 1) { level ~ normal(0, 9); } else { }"},
    ],
)
def test_edits_to_what_prediction_reads_reach_it(edit, changes):
    assert edit(changes).ignored == []


@pytest.mark.parametrize(
    ("changes", "blamed"),
    [
        (SLOPE | {"normal(expected": "normal(slope[1] * x + expected"}, "y ~ normal"),
        ({"normal(expected": "normal(0.5 * x + expected"}, "y ~ normal"),
        ({"y ~ normal(": "y ~ student_t(4, "}, "y ~ student_t"),
        ({"luck ~ normal(0, 0.1)": "luck ~ normal(0, 2)"}, "luck ~ normal"),
        ({"model {": "model {\n  vector[N] z = y;\n  target += normal_lpdf(z | x, 1);"}, "target +="),
    ],
)
def test_edits_that_prediction_would_ignore_are_named_by_line(edit, changes, blamed):
    program = edit(changes)
    assert any(f"models/line.stan, line {line_of(program, blamed)}:" in line for line in program.ignored)


@pytest.mark.parametrize(
    ("changes", "overruled"),
    [
        ({"prior(prior_level)": "normal(0, 1)"}, True),
        ({"model {": "model {\n  target += normal_lpdf(level | 0, 1);"}, True),
        ({"scatter ~ normal(0, 1)": "scatter ~ normal(level, 2)"}, False),
    ],
)
def test_a_setting_that_the_program_overrules_is_not_reported_as_the_prior(edit, changes, overruled):
    found = fit(edit(changes))
    found.settings["priors"] = {"level": "normal(0, 3)"}
    assert priors_in_force(found) == {
        "level": "as written in models/line.stan" if overruled else "normal(0, 3)"
    }


def test_a_likelihood_that_is_gone_is_missed(edit):
    assert any("no longer has `y ~" in line for line in edit({"  y ~": "  // y ~"}).ignored)


def test_a_fit_with_an_ignored_term_cannot_be_forecast_from(edit):
    found = fit(edit({"normal(expected": "normal(2 * x + expected"}))
    with pytest.raises(SrjpeError, match=r"(?s)would ignore.*2 \* x.*reads only expected, scatter"):
        refuse_ignored(found)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"scatter ~ normal(0, 1)": "scatter ~ normal(0, wdth)"}, r"'models/line.stan', line {}.*wdth"),
        ({"  int N;": "  int N;\n  real wdth;"}, r"models/line.stan.*Line {} asks for data"),
        ({"scatter": "wdth"}, "models/line.stan no longer has 'scatter'"),
        (
            {"normal(0, 1)": "normal(0, -1) /* wdth */"},
            "could not fit models/line.stan.*Scale parameter is -1",
        ),
    ],
)
def test_a_mistake_gives_stans_message(edit, changes, message):
    program = edit(changes)
    with pytest.raises(SrjpeError, match="(?s)" + message.format(line_of(program, "wdth"))):
        fit(program)


def test_any_function_can_be_used_in_a_task(edit):
    """stanli crashes on these, unless it is made to sample on threads of its own."""
    program = edit({"model {": "model {\n  target += -hypot(level, scatter) - fmax(level, 0);"})
    with using(Executor(workers=2)):
        one, other = run_tasks(fit, [program, program], "Fits")
    assert (one["level"] == other["level"]).all() and (one["level"] == fit(program)["level"]).all()


def test_a_fast_sampler_stands_aside_when_the_packages_program_has_changed(edit):
    path = edit({}).path
    assert not Program(path, tested=Program(path).digest).edited
    assert fit(Program(path, tested="another"), direct=pytest.fail).diagnostics.engine != "numpy"
