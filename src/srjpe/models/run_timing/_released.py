"""The package's priors under the names that earlier releases gave them. Nothing reads these."""

import numpy as np

from srjpe.models.run_timing.inputs import _InseasonPriors

PRIOR_MEAN, PRIOR_SD = np.array(
    [_InseasonPriors()[f"year_mean_{shape}"].arguments for shape in ("logit_phi", "log_lambda")]
).T
