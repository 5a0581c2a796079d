"""Telling Chinook salmon, by name, from the other animals that a trap catches."""

import re

import pandas as pd

from srjpe.data.intake.settings import IntakeSettings
from srjpe.data.vocabulary import nearest

CHINOOK = "chinook salmon"
NO_SPECIES = ("not applicable (n/a)", "not applicable", "not recorded", "not provided")

_OTHERS = (
    "ammocoete bass blackfish bluegill bullfrog bullhead carp catfish centrarchid chub chum coho cottid "
    "crappie crayfish cyprinid dace flounder frog gambusia goby goldfish hardhead hitch killifish kokanee "
    "lamprey lepomis loach logperch micropterus minnow mosquitofish mykiss newt perch pikeminnow pink "
    "pumpkinseed rainbow redear roach salamander sculpin shad shiner shrimp silverside smelt snake sockeye "
    "splittail squawfish steelhead stickleback sturgeon sucker sunfish tadpole toad trout turtle wakasagi "
    "warmouth"
)
OTHER_SPECIES = tuple(_OTHERS.split())
"""A word from the name of each other species of the Central Valley's rivers."""
_NO_KIND = re.compile(r"other|unk|unid|hybrid|no (fish|catch)|none")
_LIKE_CHINOOK = re.compile(
    r"\b(chi?n?|spring|fall|winter|run|king|salmon|smolts?|parr|yearlings?|[sfwl]?r?cs)\b"
)


def is_chinook(name: str, settings: IntakeSettings) -> bool:
    """Whether a name in lower case means Chinook salmon."""
    return "chinook" in name or name in map(str.lower, settings.chinook_names)


def other_species(species: pd.Series, settings: IntakeSettings) -> list[str]:
    """The names in a column that are not those of Chinook salmon."""
    names = species.dropna().unique()
    return [name for name in names if name not in NO_SPECIES and not is_chinook(name, settings)]


def suggestion(name: str, settings: IntakeSettings) -> str | None:
    """The nearest species to a name that is not known as that of another one."""
    joined = re.sub(r"[\W_]+", "", name)
    if any(word in joined for word in OTHER_SPECIES) or name in map(str.lower, settings.other_species):
        return None
    if _LIKE_CHINOOK.search(name) or nearest(name, ["chinook", CHINOOK], 0.7):
        return CHINOOK
    # Crews shorten words, and codes such as LAMSPP and SACSUC take three letters from each of two.
    parts = [*re.findall(r"[a-z]{3,}", name), *((name[:3], name[3:]) if len(name) == 6 else ())]
    shortened = any(word.startswith(part) for part in parts for word in OTHER_SPECIES)
    if shortened or _NO_KIND.match(name) or nearest(name, OTHER_SPECIES, 0.85):
        return None
    return nearest(name, [CHINOOK, *OTHER_SPECIES])
