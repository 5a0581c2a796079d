"""Every stored fit's `info` is what its model's type declares."""

import pytest
from pydantic import ConfigDict, TypeAdapter, ValidationError

from srjpe.inference._facts import Facts
from srjpe.inference.storage import read_fits
from srjpe.models.abundance._facts import AbundanceFacts, FlowEffectFacts, PatternFacts
from srjpe.models.forecast._facts import ForecastFacts, JourneyFacts
from srjpe.models.pcap._facts import PcapFacts
from srjpe.models.plad._facts import PladFacts
from srjpe.models.rearing._facts import RearingFacts
from srjpe.models.run_timing._facts import InseasonFacts
from srjpe.models.stock_recruit._facts import StockRecruitFacts
from srjpe.models.survival._facts import SurvivalFacts, TravelTimeFacts

TYPES = {
    "abundance": AbundanceFacts,
    "flow_effect": FlowEffectFacts,
    "forecast": ForecastFacts,
    "migration": JourneyFacts,
    "inseason": InseasonFacts,
    "pcap": PcapFacts,
    "plad": PladFacts,
    "rearing": RearingFacts,
    "site_pattern": PatternFacts,
    "stock_recruit": StockRecruitFacts,
    "survival": SurvivalFacts,
    "travel_time": TravelTimeFacts,
}
"""By `Fit.model`. Any other model may keep only the common facts."""
ON_REQUEST = {"flow_effect"}


def validate(model, infos):
    config = ConfigDict(strict=True, extra="forbid", title=model)
    return TypeAdapter(list[TYPES.get(model, Facts)], config=config).validate_python(infos)


def test_every_fit_of_the_example_has_the_facts_that_its_model_declares(example_workspace):
    files = [file for file in (example_workspace.root / "data").rglob("*.nc") if file.is_file()]
    fits = [fit for file in files for fit in read_fits(file, draws=False).values()]
    models = {fit.model for fit in fits}
    assert models >= set(TYPES) - ON_REQUEST
    for model in models:
        infos = [fit.info for fit in fits if fit.model == model]
        assert validate(model, infos) == infos


@pytest.mark.parametrize(
    ("change", "problem"),
    [
        ({"colour": "red"}, "extra_forbidden"),
        ({"coding": {"terms": [], "centre": [], "variance": [], "colour": "red"}}, "extra_forbidden"),
        ({"coding": {"terms": [], "centre": []}}, "missing"),
        ({"mean_spawners": "500"}, "float_type"),
    ],
)
def test_an_undeclared_missing_or_mistyped_fact_is_found(change, problem):
    coding = {"terms": [], "centre": [], "variance": []}
    info = {"coding": coding, "mean_spawners": 500.0, "years_without_covariate": 0}
    with pytest.raises(ValidationError) as caught:
        validate("stock_recruit", [info | change])
    assert [error["type"] for error in caught.value.errors()] == [problem]
