"""The priors of capture probability."""

from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np
from pydantic import field_validator

from srjpe.inference._priors import Prior, Priors, on
from srjpe.models._stated_priors import as_normal
from srjpe.models.pcap.covariates import _GROUP_TERM

MAX_TRIAL_SD = 5.0
"""Beyond this a trap catches all fish or none, by the toss of a coin. Trials that recapture every fish could
be read as such luck, since they set no upper limit on their logits."""


class PcapPriors(Priors):
    """conf/base/parameters_priors/pcap.yml says what each is."""

    group: ClassVar[str] = "pcap"

    mean_coefficient_intercept: str = on()
    mean_coefficient: str = on()
    mean_coefficient_half_cone: str = on()
    mean_coefficient_group: str = on()
    sd_coefficient_intercept: str = on(lower=0)
    sd_coefficient: str = on(lower=0)
    sd_coefficient_half_cone: str = on(lower=0)
    year_sd: str = on(lower=0)
    drift_sd: str = on(lower=0)
    mean_log_trial_sd: str = on()
    sd_log_trial_sd: str = on(lower=0)

    @field_validator("mean_coefficient_group")
    @classmethod
    def _centred(cls, text: str) -> str:
        if not (normal := Prior.read(text).normal) or normal[0]:
            raise ValueError("it must be a normal that is centred on 0, such as normal(0, 0.5)")
        return text

    def _by_term(self, variable: str, terms: Sequence[str]) -> list[Prior]:
        own = type(self).model_fields
        terms = ["group" if term.startswith(_GROUP_TERM) else term for term in terms]
        return [self[name if (name := f"{variable}_{term}") in own else variable] for term in terms]

    def for_terms(self, terms: Sequence[str]) -> dict[str, Any]:
        """The priors as pcap.stan takes them, for the intercept and these covariates."""
        means, sds = (self._by_term(variable, terms) for variable in ("mean_coefficient", "sd_coefficient"))
        rough = [as_normal(one) for one in means]
        return self.as_data() | {
            "prior_mean_coefficient": np.array([one.as_data() for one in means]),
            "prior_sd_coefficient": np.array([one.as_data() for one in sds]),
            "max_trial_sd": MAX_TRIAL_SD,
            "prior_mean": np.array([centre for centre, _ in rough], dtype=float),
            "prior_sd": np.array([spread for _, spread in rough], dtype=float),
        }

    @property
    def all_normal(self) -> bool:
        """Whether the fast sampler can take them."""
        return all(self[name].normal for name in type(self).model_fields)
