import numpy as np
import pytest

from srjpe.inference._cut import sample_cut
from srjpe.inference._program import Program
from srjpe.inference.sampler import Sampler

PROGRAM = """
data { real upstream; real y; int K; }
parameters { real z; real<lower=0> sd; vector[K] none; }
transformed parameters { real effect = z - upstream; }
model { effect ~ normal(0, 1); y ~ normal(upstream + effect, 0.5); sd ~ lognormal(1, 0.2); }
"""


def test_each_draw_has_the_posterior_of_its_own_upstream_draw(tmp_path):
    (file := tmp_path / "cut.stan").write_text(PROGRAM, encoding="utf-8")
    upstream = np.random.default_rng(1).normal(0, 1, (2, 300))
    found, used = sample_cut(
        Program(file),
        {"y": 3.0, "K": 0},
        lambda chain, draw: {"upstream": upstream[chain, draw]},
        upstream.shape,
        ["effect", "sd"],
        Sampler(),
        4,
        what="a toy",
    )
    scores = (found.draws["effect"] - 0.8 * (3 - upstream)) / np.sqrt(0.2)  # given each draw, it is normal
    assert (scores.mean(), scores.std()) == pytest.approx((0, 1), abs=3.5 / np.sqrt(scores.size))
    assert np.log(found.draws["sd"]).mean() == pytest.approx(1, abs=0.7 / np.sqrt(scores.size))
    assert used == "stanli"
