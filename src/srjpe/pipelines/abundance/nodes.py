"""Nodes that estimate how many juveniles of all runs passed each trap."""

import pandas as pd

from srjpe.data.calendar import Season
from srjpe.inference.fit import Fits
from srjpe.inference.sampler import Sampler
from srjpe.models import abundance
from srjpe.models.abundance import AbundanceSettings
from srjpe.models.abundance._closed import check_closed_sites
from srjpe.models.abundance._which_sampler import check_stan_sites
from srjpe.models.method import Method


def fit_weekly_abundance(
    catch: pd.DataFrame,
    trials: pd.DataFrame,
    pcap: Fits,
    sites: pd.DataFrame,
    cap_overrides: pd.DataFrame,
    season: Season,
    method: Method,
    settings: AbundanceSettings,
    seed: int,
    sampler: Sampler | None = None,
) -> tuple[Fits, pd.DataFrame]:
    """Abundance for every site-year, and a list of them all with the reason for any that is left out."""
    records = abundance.site_records(catch, trials, pcap, sites, cap_overrides)
    check_stan_sites(settings, records)
    check_closed_sites(settings, catch["site"].unique())
    fits = abundance.fit_abundance(records, season, method, settings.under(sampler), seed)
    return fits, abundance.list_seasons(catch, records, season, settings)


def summarise_abundance(fits: Fits) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Medians and 95% intervals, by week and by year."""
    return abundance.weekly_table(fits), abundance.annual_table(fits)
