"""The spline that smooths log abundance over a season."""

import numpy as np
from scipy.interpolate import BSpline


def spline_basis(weeks: int) -> np.ndarray:
    """A cubic B-spline basis on 1..T, with `round(T / 4)` interior knots spread evenly from 2 to T - 1."""
    interior = np.linspace(2, weeks - 1, round(weeks / 4))
    knots = np.concatenate([np.ones(4), interior, np.full(4, weeks)])
    return np.asarray(BSpline.design_matrix(np.arange(1.0, weeks + 1), knots, 3).toarray())
