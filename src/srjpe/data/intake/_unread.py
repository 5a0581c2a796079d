"""Columns that a layout does not read, but which look as if they change how many fish there are."""

import difflib
import re
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace

import pandas as pd

from srjpe.data.columns import Column
from srjpe.data.intake.settings import IntakeSettings
from srjpe.data.problems import Problem, Report
from srjpe.data.readers.layouts import Layout
from srjpe.data.readers.sheet import Sheet, heading_key
from srjpe.data.species import OTHER_SPECIES, _kept, _kept_as, is_chinook
from srjpe.data.values import Spelling, clean, convert

_NOTHING = {"", "na", "n/a", "nan", "null", "-", "none", "no", "n", "false", "f", "0", "0.0", "unknown"}
_NOTHING |= {"not recorded", "not provided", "not applicable", "not applicable (n/a)"}
_UNMARKED = _NOTHING | {"unmarked", "unclipped", "intact", "wild", "natural", "w", "u"}
_STAGES = ("fry", "parr", "presmolt", "pre-smolt", "smolt", "subyearling", "yearling")
_VALUES_TRIED = 200


def _numbers(values: Collection[str]) -> set[float]:
    return {float(v.replace(",", ".").rstrip("%")) for v in values if re.fullmatch(r"\d*[.,]?\d+%?", v)}


@dataclass(frozen=True)
class _Meaning:
    """What a column may hold. It matters if the layout reads none of `fields`, and its values `vary`."""

    heading: str
    tables: tuple[str, ...]
    fields: tuple[str, ...]
    vary: Callable[[set[str], IntakeSettings], bool]
    effect: str
    remedy: str


_FISH = ("catch", "recaptures")
_SPECIES = _Meaning(
    r".*(species|taxon|taxa|commonname|comname|organism|scientific|sciname).*|spp?|spp?(code|name|id)"
    r"|fish(type|name|code|kind)",
    (*_FISH, "releases"),
    ("species",),
    lambda values, settings: (
        {_kept_as(value, settings) for value in values - _NOTHING} - {_kept(settings)[0]} != set()
    ),
    "the species, and without it every fish counts as Chinook",
    "If so, head it species; in a mapping, map it to species.",
)
_MEANINGS = (
    _SPECIES,
    _Meaning(
        r".*(clip|adipose|adfin|hatchery).*|ad|ad(mark|status)|(fish)?origin|wild|rear(ing)?(type|code)?",
        ("catch",),
        ("adipose_clipped", "origin"),
        lambda values, _: bool(values - _UNMARKED),
        "which fish are clipped or from a hatchery, and without it all count as wild",
        "If so, head it adipose_clipped, with TRUE or FALSE in it.",
    ),
    _Meaning(
        r"(?!re|bench).*mark.*|.*(recap|dye|stain).*|(is|pit|cwt|fish)?tag(ged|type|s)?|cmr|cwt"
        r"|(capture|catch|event)(type|code|status)|disposition",
        ("catch",),
        ("release_id", "mark_type"),
        lambda values, _: bool(values - _UNMARKED),
        "which fish are marked or recaptured, and without it all count as unmarked catch",
        "If so, move the recaptured fish to the recaptures, or pick the rows with `where` in a mapping.",
    ),
    _Meaning(
        r".*(subsampl|expansion|expand|multipl|raising).*|.*sampl.*(weight|wt|rate|frac|pct|percent|prop).*"
        r"|(frac|pct|percent|prop).*(sampl|count|fished|process).*|(sample)?fraction",
        (*_FISH, "trap_visits"),
        (),
        lambda values, _: bool(_numbers(values) - {0, 1, 100}),
        "the share of the fish or of the time that was sampled, and without it each count is taken as whole",
        "If so, give the whole count, or the hours really fished in trap_visits.",
    ),
    _Meaning(
        r".*(pluscount|unmeasured|notmeasured|tallied).*|plus|(extra|additional)(fish|count)?"
        r"|(count|catch|n|number)\d+|.*count|count(?!er|y|ref|id|type|method).+|(n|num|number|no)(of)?fish.*",
        _FISH,
        (),
        lambda values, _: bool(_numbers(values) - {0, 1}),
        "more fish or another count of them, which is not used",
        "If the count leaves these fish out, add them to it.",
    ),
    _Meaning(
        r".*(stage|lifehist|ageclass|agegroup|sizeclass).*|age|class|group",
        (*_FISH, "releases"),
        ("life_stage",),
        lambda values, _: len(words := values - _NOTHING) > 1 and not _numbers(words),
        "the life stage, and without it all stages are taken to be caught alike",
        "If so, head it life_stage; in a mapping, map it to life_stage.",
    ),
    _Meaning(
        r"(trap|rst|gate|subsite)(name|id|no|number|code|position)?",
        (*_FISH, "trap_visits"),
        ("subsite",),
        lambda values, _: bool(values - _NOTHING),
        "the trap, and without it one trap's file replaces the same days of the site's others",
        "If so, head it subsite; in a mapping, map it to subsite.",
    ),
)
_PROVABLE = {
    "species": ("commonname", "speciesname", "speciescommonname", "taxon"),
    "adipose_clipped": ("adclip", "adclipped", "adiposeclip", "adiposefinclipped", "adfinclip"),
    "life_stage": ("stage", "lifehistory", "lifehistorystage", "fishstage"),
}


def with_plain_synonyms(sheet: Sheet, layout: Layout, settings: IntakeSettings) -> Layout:
    """A plain sheet's layout, with the usual other headings of the species, the stage and the clip.

    Such a column is read only if its values show what it is: a species, a stage, or all true and false.
    """
    if layout.source != "standard" or layout.table not in _SPECIES.tables:
        return layout
    headings, found = dict(layout.headings), layout.found(sheet)
    for name, keys in _PROVABLE.items():
        for heading, cells in sheet.cells.items() if name in headings and name not in found else ():
            if heading_key(heading) in keys and _proves(name, cells, settings):
                headings[name] += (str(heading),)
    return replace(layout, headings=headings)


def _proves(name: str, cells: pd.Series, settings: IntakeSettings) -> bool:
    if name == "species":
        return any(is_chinook(value, settings) or _kept_as(value, settings) for value in _values(cells))
    if name == "life_stage":
        return not _values(cells).isdisjoint(_STAGES)
    return not convert(cells, Column("flag"), Spelling())[1]


def warn_of_unread(
    sheet: Sheet,
    layout: Layout,
    unread: Collection[str],
    vital: Collection[str],
    settings: IntakeSettings,
    report: Report,
) -> None:
    """Warns of each `unread` heading that is nearly that of a `vital` field, or that has a likely meaning."""
    found, by_key = layout.found(sheet), {heading_key(heading): heading for heading in unread}
    given = {*found, *(layout.mapping.constants if layout.mapping else ())}

    def warn(key: str, text: str, remedy: str) -> None:
        report.add(Problem("warning", "heading", text, remedy, layout.table, by_key.pop(key), sheet.label))

    for name in vital:
        for wanted in () if name in found else layout.headings.get(name, ()):
            if near := difflib.get_close_matches(heading_key(wanted), by_key, n=1, cutoff=0.85):
                warn(near[0], "the column is not read", f"If it holds {name}, head it {wanted}.")
                break
    meanings = [m for m in _MEANINGS if layout.table in m.tables and given.isdisjoint(m.fields)]
    for heading, cells in sheet.cells.items() if meanings else ():
        if (key := heading_key(heading)) not in by_key:
            continue
        likely = [meaning for meaning in meanings if re.fullmatch(meaning.heading, key)]
        values = _values(cells) if likely or _SPECIES in meanings else set()
        if _SPECIES in meanings and _names_species(values):
            likely.append(_SPECIES)
        if meant := next((meaning for meaning in likely if meaning.vary(values, settings)), None):
            warn(key, f"the column is not read. It looks like {meant.effect}", meant.remedy)


def _values(cells: pd.Series) -> set[str]:
    return {clean(cell).lower() for cell in cells.dropna().unique()[:_VALUES_TRIED]}


def _names_species(values: set[str]) -> bool:
    """Whether most of a column's values are short names of fish, whatever its heading."""
    names = [value.split() for value in values - _NOTHING]
    of_fish = [words for words in names if len(words) <= 3 and {"chinook", *OTHER_SPECIES} & {*words}]
    return 2 * len(of_fish) > len(names)
