"""The weekly tables count one species, whatever else the import has kept."""

import logging

import pandas as pd

from srjpe.data.species import _species_of, species_held
from srjpe.errors import SrjpeError
from srjpe.models.weekly.settings import WeeklySettings

logger = logging.getLogger(__name__)
_RELEASE = ["stream", "site", "release_id"]


def _named(rows: pd.DataFrame, settings: WeeklySettings) -> pd.Series:
    return _species_of(rows.reindex(columns=["species"])["species"], settings.species, None)


def is_counted(catch: pd.DataFrame, settings: WeeklySettings) -> pd.Series:
    """Whether each row of the catch is of the species that is counted."""
    if "species" not in catch:
        return pd.Series(True, catch.index)
    return _species_of(catch["species"], settings.species) == settings.counted_species


def check_species(catch: pd.DataFrame, settings: WeeklySettings) -> None:
    """Refuses a catch with none of the species to be counted, and says if it has others too."""
    held, counted = (
        species_held(catch, settings.species) if "species" in catch else [],
        settings.counted_species,
    )
    if held and counted not in held:
        raise SrjpeError(
            f"The settings ask for {counted}, but the catch holds only {' and '.join(held)}. To estimate "
            f"that, set intake.species: [{held[0]}]. Or list {counted} there, and import your files again."
        )
    if others := [name for name in held if name != counted]:
        logger.warning(
            "The weekly tables, annual_abundance.csv and the forecast count only %s. For %s, see "
            "group_abundance.csv (abundance.by: species).",
            counted,
            " and ".join(others),
        )


def released_species(releases: pd.DataFrame, recaptures: pd.DataFrame, settings: WeeklySettings) -> pd.Series:
    """Each release's species: its own, or that of most of its recaptures, or else the one that is counted."""
    fish = recaptures["count"].groupby(
        [*(recaptures[name] for name in _RELEASE), _named(recaptures, settings)]
    )
    back = fish.sum().sort_values(kind="stable").reset_index(-1).groupby(_RELEASE)["species"].last()
    stated = _named(releases, settings)
    if len(back):
        stated = stated.fillna(releases[_RELEASE].join(back, on=_RELEASE)["species"])
    return stated.fillna(settings.counted_species)


def of_counted_species(
    releases: pd.DataFrame, recaptures: pd.DataFrame, settings: WeeklySettings
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The releases and recaptures, less those of other species."""
    counted = settings.counted_species
    own = _named(recaptures, settings).fillna(counted) == counted
    if own.all() and _named(releases, settings).fillna(counted).eq(counted).all():
        return releases, recaptures
    return releases[released_species(releases, recaptures, settings) == counted], recaptures[own]
