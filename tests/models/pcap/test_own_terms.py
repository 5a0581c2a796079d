"""Terms that a user adds to pcap.stan reach every prediction, or stop it."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

from srjpe.errors import SrjpeError
from srjpe.inference.sampler import Sampler
from srjpe.models._programs import OFFERED
from srjpe.models.method import METHODS
from srjpe.models.pcap import (
    PcapSettings,
    compare_pcap,
    fit_pcap_group,
    score_pcap,
    scoring,
    simulate_trials,
    weekly_logit,
)
from srjpe.models.pcap.fitting import PcapCandidate
from srjpe.reporting.capture import _flow_curve

HERE = "  // Add your own terms here"


def edited(term, changes=()):
    text = OFFERED["pcap"].program.source
    added = {"  real<lower=0> year_sd;": "  real bend;\n  real<lower=0> year_sd;", HERE: f"  {term}\n{HERE}"}
    for old, new in (added | {"model {": "model {\n  bend ~ normal(0, 2);"} | dict(changes)).items():
        assert text.count(old) == 1
        text = text.replace(old, new)
    return PcapSettings(stan_programs={"models/pcap.stan": text})


@pytest.fixture(scope="module")
def curved():
    """Efficiency falls off on both sides of a middling flow."""
    rng = np.random.default_rng(5)
    weeks = pd.MultiIndex.from_product([["alder", "birch"], [2001, 2002], range(1, 9)])
    weeks = weeks.to_frame(index=False, name=["site", "run_year", "week"])
    flow = np.tile(np.linspace(-1.4, 1.4, 8)[[3, 0, 6, 2, 7, 4, 1, 5]], 4)
    p = expit(-2 - 0.8 * flow**2 + rng.normal(0, 0.15, len(flow)))
    return simulate_trials(weeks.assign(flow_cfs=400 * np.exp(flow), p=p), 800, rng)


@pytest.mark.parametrize("method", ["default", "cut"])
def test_an_added_term_is_fitted_scored_and_predicted_with(curved, method, monkeypatch):
    settings = edited("expected += bend * square(log_flow);").model_copy(
        update={"candidates": {"mine": PcapCandidate()}}
    )
    monkeypatch.setattr(scoring, "MAX_PARETO_K", np.inf)  # refits have a test of their own
    sites = pd.DataFrame({"site": ["alder", "birch"], "mainstem": False})
    own, plain = compare_pcap(curved, sites, settings, METHODS[method], Sampler(chains=2)).values()
    assert (own.candidate, plain.candidate) == ("mine", "unedited program")
    assert abs(own["bend"].mean() + 0.8) < 3 * own["bend"].std() < 0.4
    assert own.observations["elpd"].sum() > plain.observations["elpd"].sum() + 15
    flows = 400 * np.exp([-1.2, 0, 1.2])
    weeks = pd.DataFrame({"week": [10, 11, 12], "flow_cfs": flows})
    for site in ("alder", "a site without trials"):
        for fit, bend in ((own, -0.8), (plain, 0)):
            logit = weekly_logit(fit, site, 2030, weeks, curved[:0], draws=1000, seed=1).mean(axis=0)
            assert logit @ [0.5, -1, 0.5] / 1.2**2 == pytest.approx(bend, abs=0.25)
    low, middle, high = _flow_curve(own, "alder", flows)[1]
    assert middle > 2 * max(low, high)


@pytest.mark.parametrize(
    ("term", "changes", "reason"),
    [
        ("expected += bend * log(to_vector(released) / 800);", {}, "uses `released`"),
        ("expected += bend * (season_week - mean(season_week));", {}, "depends on which other weeks"),
        ("", {"(released, logit_p)": "(released, logit_p + bend * log_flow)"}, "recaptured ~ binomial"),
    ],
)
def test_a_term_that_prediction_would_ignore_stops_it(curved, term, changes, reason):
    trials = curved.query("site == 'alder' and run_year == 2001")
    model = edited(term, changes), METHODS["cut"], Sampler(chains=2, draws=200)
    fit = score_pcap(fit_pcap_group(trials, *model, key="alder"), trials, *model, exact=False)
    assert "bend" in fit.posterior and fit.observations is None
    with pytest.raises(SrjpeError, match=rf"(?s)would ignore.*models/pcap.stan, line \d+: .*{reason}"):
        weekly_logit(fit, "alder", 2001, trials, trials, draws=100, seed=1)
