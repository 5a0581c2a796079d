"""The package's priors under the names that earlier releases gave them. Nothing reads these."""

from srjpe.models.plad.settings import _FIXED_TERMS, _PladPriors

_PRIORS = _PladPriors()
FIXED_SCALES = {term: _PRIORS.expected_sd(term)[0] for term in _FIXED_TERMS}
PRIOR_SCALES = {by: _PRIORS.expected_sd(by)[0] for by in ("shared", "location", "season", "location_season")}
PRIOR_WEIGHT = _PRIORS.expected_sd("shared")[1]
