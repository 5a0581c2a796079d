"""Nodes that fit run from length and date."""

import pandas as pd

from srjpe.inference.fit import Fits, by_name
from srjpe.inference.sampler import Sampler
from srjpe.models import plad
from srjpe.models._scope import RiverSettings, is_one_run
from srjpe.models.plad import PladSettings


def fit_length_at_date(
    genetics: pd.DataFrame,
    sites: pd.DataFrame,
    settings: PladSettings,
    sampler: Sampler,
    river: RiverSettings | None = None,
) -> Fits:
    """The chance that a fish is of each run, given its length, date and location. One run needs no fit."""
    if river and is_one_run(genetics, sites, river):
        return {}
    return by_name([plad.fit_plad(genetics, sites, settings, sampler)])


def compare_length_at_date_models(
    genetics: pd.DataFrame,
    sites: pd.DataFrame,
    settings: PladSettings,
    sampler: Sampler,
    river: RiverSettings | None = None,
) -> Fits:
    """Each candidate, scored on seasons that it did not see."""
    if river and is_one_run(genetics, sites, river):
        return {}
    return plad.compare_plad(genetics, sites, settings, sampler)
