import numpy as np
import pandas as pd
import pytest

from srjpe.models.estimators import estimate_season


@pytest.fixture
def season_of():
    """Builds a weekly table, numbered from 1."""

    def build(released, recaptured, catch, **columns):
        table = {"released": released, "recaptured": recaptured, "catch": np.array(catch, float), **columns}
        return pd.DataFrame({"week": np.arange(1, len(catch) + 1), **table})

    return build


@pytest.fixture
def row_of():
    """One method's row of the table of estimates."""
    return lambda weeks, method, *others, **options: estimate_season(
        weeks, [method], *others, **options
    ).table.iloc[0]
