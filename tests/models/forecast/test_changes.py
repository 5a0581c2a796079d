import numpy as np
import pandas as pd
import pytest

from srjpe.models.forecast.changes import INDEPENDENT_DRAWS, is_more_than_noise, monte_carlo_noise, what_moved


def forecast(median, tributaries=("total",)):
    rows = [{"tributary": name, "location": place} for name in tributaries for place in ("trap", "delta")]
    return pd.DataFrame(rows).assign(
        scenario="2026", as_of="2026-02-01", median=median, q10=median / 2, q90=median * 2
    )


def test_noise_alone_is_called_a_change_one_time_in_twenty():
    draws = np.random.default_rng(1).lognormal(12, 0.6, (2, 1000, INDEPENDENT_DRAWS))
    old, new = (
        pd.DataFrame(np.quantile(side, [0.5, 0.1, 0.9], axis=1).T, columns=["median", "q10", "q90"])
        for side in draws
    )
    noise = [monte_carlo_noise(old.iloc[at], new.iloc[at]) for at in range(len(old))]
    assert np.mean(abs(np.log(new["median"] / old["median"])) > noise) == pytest.approx(0.05, abs=0.02)


@pytest.mark.parametrize(
    ("median", "said"),
    [
        (1000, "stays at 1,000. That is within"),
        (1040, "rose by 4.0%, to 1,040. That is within"),
        (900, "fell by 10.0%, to 900. That is more than"),
    ],
)
def test_the_verdict(median, said):
    assert said in is_more_than_noise(forecast(1000), forecast(median))


def test_a_tributary_that_has_lost_its_forecast():
    row = {"scenario": "2026", "as_of": "2026-02-01", "tributary": "alder", "note": ""}
    evidence = pd.DataFrame([row]).assign(observed_mean=1.0, share_mean=0.0, prior_mean=2.0)
    lines = what_moved(forecast(1000, ("total", "alder")), evidence, forecast(500), evidence)
    assert lines[1] == "- total at Delta entry: 1,000 to 500 (-50%, more than noise)"
    assert lines[3].startswith("- alder at the trap: 1,000 to none")
