"""Nodes that fit run from length and date."""

import pandas as pd

from srjpe.inference.fit import Fits, by_name
from srjpe.inference.sampler import Sampler
from srjpe.models import plad
from srjpe.models.plad import PladSettings


def fit_length_at_date(
    genetics: pd.DataFrame, sites: pd.DataFrame, settings: PladSettings, sampler: Sampler
) -> Fits:
    """The chance that a fish is of each run, given its length, date and location."""
    return by_name([plad.fit_plad(genetics, sites, settings, sampler)])


def compare_length_at_date_models(
    genetics: pd.DataFrame, sites: pd.DataFrame, settings: PladSettings, sampler: Sampler
) -> Fits:
    """Each candidate, scored on seasons that it did not see."""
    return plad.compare_plad(genetics, sites, settings, sampler)
