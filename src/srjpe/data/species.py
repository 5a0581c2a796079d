"""Telling the species that are wanted, by name, from the other animals that a trap catches."""

import re
from collections.abc import Sequence

import pandas as pd

from srjpe.data.intake.settings import IntakeSettings
from srjpe.data.vocabulary import nearest
from srjpe.errors import SrjpeError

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
_MYKISS = ("steelhead", "rainbow", "mykiss")
_NO_KIND = re.compile(r"other|unk|unid|hybrid|no (fish|catch)|none")
_LIKE_CHINOOK = re.compile(
    r"\b(chi?n?|spring|fall|winter|run|king|salmon|smolts?|parr|yearlings?|[sfwl]?r?cs)\b"
)


def _plain(name: str) -> str:
    return " ".join(name.lower().split())


def _is_foreign(name: str) -> bool:
    """Whether a name in lower case is plainly that of another species than Chinook."""
    return "chinook" not in name and not {*OTHER_SPECIES}.isdisjoint(re.findall(r"[a-z]+", name))


def _listed(names: Sequence[str]) -> tuple[str, ...]:
    """Species as they are stored and reported, each once."""
    return tuple(dict.fromkeys(CHINOOK if "chinook" in name else name for name in map(_plain, names)))


def _without_chinook(settings: IntakeSettings) -> bool:
    return not {"chinook", CHINOOK}.isdisjoint(map(_plain, settings.other_species))


def _kept(settings: IntakeSettings) -> tuple[str, ...]:
    """The species that an import keeps. Without `species`, `chinook_names` may name another one."""
    if settings.species:
        return _listed(settings.species)
    names = _listed(settings.chinook_names)
    foreign = tuple(filter(_is_foreign, names))
    if not _without_chinook(settings):
        return (*foreign, CHINOOK)
    if not (
        own := foreign or [name for name in names if name not in (CHINOOK, *IntakeSettings().chinook_names)]
    ):
        raise SrjpeError(
            "intake.other_species leaves Chinook out, and no other species is chosen. "
            "Name yours, as in intake.species: [steelhead]."
        )
    return tuple(own[:1])


def is_chinook(name: str, settings: IntakeSettings) -> bool:
    """Whether a name in lower case means Chinook salmon."""
    return "chinook" in name or (name in map(str.lower, settings.chinook_names) and not _is_foreign(name))


def _kept_as(name: str, settings: IntakeSettings) -> str | None:
    """Which of the species that are kept a name in lower case means, if any."""
    kept = _kept(settings)
    if name in map(_plain, settings.other_species) and name not in kept:
        return None
    if not settings.species and _without_chinook(settings) and name in map(_plain, settings.chinook_names):
        return kept[0]
    name = {_plain(alias): _plain(meant) for alias, meant in settings.species_aliases.items()}.get(name, name)
    if name not in kept and is_chinook(name, settings):
        return CHINOOK if CHINOOK in kept else None
    return _within(name, kept)


def _within(name: str, species: Sequence[str]) -> str | None:
    """The longest of the species whose name is part of this one, as steelhead is of "steelhead trout"."""
    found = [one for one in species if re.search(rf"(?<!\w){re.escape(one)}(?!\w)", name)]
    return max(found, key=len, default=None)


def other_species(species: pd.Series, settings: IntakeSettings) -> list[str]:
    """The names in a column that are not those of a species that is kept."""
    names = species.dropna().unique()
    return [name for name in names if name not in NO_SPECIES and not _kept_as(name, settings)]


def _species_of(stored: pd.Series, known: Sequence[str] = (), blank: str | None = CHINOOK) -> pd.Series:
    """The species of stored rows. Chinook are stored under any of their names, which are not `known`."""

    def species(name: str) -> str | None:
        if name in NO_SPECIES:
            return blank
        return _within(name, known) or (name if _is_foreign(name) else CHINOOK)

    found = stored.map({name: species(name) for name in stored.dropna().unique()}).astype("str")
    return found if blank is None else found.fillna(blank)


def species_held(catch: pd.DataFrame, known: Sequence[str] = ()) -> list[str]:
    """The species of which a stored catch has any fish, most numerous first.

    `known` is `weekly.species`. It is needed only for a name that is no usual word for a fish.
    """
    fish = catch["count"].groupby(_species_of(catch["species"], known)).sum()
    return list(fish[fish > 0].sort_values(ascending=False, kind="stable").index)


def _shortens(name: str, species: str) -> bool:
    """Whether a name could be a code for a species, as STH is for steelhead, or is its other name."""
    if species in _MYKISS and any(word in name for word in _MYKISS):
        return True
    return bool(name and re.match(".*".join(map(re.escape, name)), species))


def suggestion(name: str, settings: IntakeSettings) -> str | None:
    """The nearest species to a name that is not known as that of another one."""
    joined = re.sub(r"[\W_]+", "", name)
    if name in map(_plain, settings.other_species) or is_chinook(name, settings):
        return None
    chosen = [one for one in _kept(settings) if one != CHINOOK]
    if near := nearest(name, chosen, 0.7) or next((one for one in chosen if _shortens(joined, one)), None):
        return near
    if any(word in joined for word in OTHER_SPECIES):
        return None
    if _LIKE_CHINOOK.search(name) or nearest(name, ["chinook", CHINOOK], 0.7):
        return CHINOOK
    # Crews shorten words, and codes such as LAMSPP and SACSUC take three letters from each of two.
    parts = [*re.findall(r"[a-z]{3,}", name), *((name[:3], name[3:]) if len(name) == 6 else ())]
    shortened = any(word.startswith(part) for part in parts for word in OTHER_SPECIES)
    if shortened or _NO_KIND.match(name) or nearest(name, OTHER_SPECIES, 0.85):
        return None
    return nearest(name, [CHINOOK, *OTHER_SPECIES])
