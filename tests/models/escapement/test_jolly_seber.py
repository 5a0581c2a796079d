from math import sqrt

import numpy as np
import pytest

from srjpe.models.escapement import simulate_survey
from srjpe.models.escapement.histories import Histories
from srjpe.models.escapement.jolly_seber import jolly_seber, tally

WORKED = {"1000": 4, "1200": 3, "1020": 2, "1102": 1, "0100": 5, "0120": 4, "0102": 1, "0010": 6, "0012": 2}
CHOPS = [2, 6, 3, 5]


def workings(survey, **options):
    histories = Histories.of(survey)
    statistics = tally(histories, histories.counts[:, None])
    return {name: values[:, 0] for name, values in (statistics | jolly_seber(statistics, **options)).items()}


def test_a_survey_worked_on_paper(survey_of):
    found = workings(survey_of(WORKED, CHOPS))
    assert found["handled"].tolist() == [12, 20, 17, 9]
    assert found["recaptured"].tolist() == [0, 4, 6, 4]
    assert found["released"].tolist() == [10, 11, 8, 0]
    assert found["seen_again"].tolist() == [6, 6, 2, 0]
    assert found["missed"].tolist() == [0, 2, 2, 0]

    m2, m3 = 4 + 12 * 2 / 7, 6 + 9 * 2 / 3
    m4 = m3 * 4 / 6
    n2, n3, n4 = 21 * m2 / 5, 18 * m3 / 7, 10 * m4 / 5
    n1 = n2 * 12 / 20
    phi1, phi2, phi3 = m2 / 10, m3 / (m2 - 4 + 11), m4 / (m3 - 6 + 8)
    total = (
        12
        + (n2 - phi1 * 10) / sqrt(phi1)
        + (n3 - phi2 * (n2 - 20 + 11)) / sqrt(phi2)
        + (n4 - phi3 * (n3 - 17 + 8)) / sqrt(phi3)
    )
    assert found["tagged"] == pytest.approx([0, m2, m3, m4])
    assert found["present"] == pytest.approx([n1, n2, n3, n4])
    assert found["survival"][:3] == pytest.approx([phi1, phi2, phi3])
    assert found["arrivals"].sum() == pytest.approx(total)
    printed = workings(survey_of(WORKED, CHOPS), as_printed=True)["arrivals"].sum()
    assert printed == pytest.approx(total + (n2 - phi1 * (n1 - 12 + 10)) / sqrt(phi1))


def test_when_every_carcass_is_found_and_stays_each_is_counted_once(survey_of):
    survey = survey_of({"11111": 10, "01111": 30, "00111": 20})
    assert workings(survey)["arrivals"].sum() == pytest.approx(60)
    assert workings(survey, as_printed=True)["arrivals"].sum() == pytest.approx(60 + 30, rel=0.03)


def test_survival_of_zero_and_of_infinity_are_replaced(survey_of):
    found = workings(survey_of({"01000": 3, "00120": 2, "00012": 1}, [4, 0, 0, 0, 0]))
    assert found["survival"][:2].tolist() == [1, 1e-6]
    assert np.isfinite(found["arrivals"]).all()


def test_an_empty_second_or_next_to_last_period_is_bridged(survey_of):
    found = workings(survey_of({"10200": 2, "10000": 3, "00102": 2, "00100": 4, "00010": 1}))
    assert found["present"][0] == found["present"][1] == 2
    assert found["tagged"][-1] == found["tagged"][-2] == 4


def test_replicates_are_estimated_independently():
    histories = Histories.of(simulate_survey(1, escapement=200))
    counts = next(histories.resample(50, np.random.default_rng(1), unseen=0, batch=50))
    together = jolly_seber(tally(histories, counts))["arrivals"]
    assert np.isfinite(together).all()
    assert together[:, [17]] == pytest.approx(jolly_seber(tally(histories, counts[:, [17]]))["arrivals"])


def test_the_bootstrap_keeps_the_number_of_carcasses_and_rounds_fractions(survey_of):
    histories = Histories.of(survey_of(WORKED, [2.4, 6, 2.8, 5]))
    counts = np.hstack(list(histories.resample(2500, np.random.default_rng(1), unseen=0, batch=1000)))
    assert counts.shape[1] == 2500
    assert (counts.sum(axis=0) == 44).all()
    assert counts[-4:].mean(axis=1) == pytest.approx(CHOPS, abs=0.15)


def test_resampling_the_population_makes_the_number_handled_binomial(survey_of):
    histories = Histories.of(survey_of(WORKED, CHOPS))
    handled = next(histories.resample(5000, np.random.default_rng(1), unseen=56, batch=5000)).sum(axis=0)
    assert handled.mean() == pytest.approx(44, rel=0.01)
    assert handled.var() == pytest.approx(100 * 0.44 * 0.56, rel=0.07)
