"""The values that each label column may have, and the nearest one to a value that is not among them."""

import difflib
import re
import unicodedata
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

UNRECORDED = ("not recorded", "unknown", "not applicable", "not applicable (n/a)")


def label_key(label: str) -> str:
    """A label without letter case, spaces or punctuation."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", label).lower())


def nearest(value: str, known: Collection[str], likeness: float = 0) -> str | None:
    """The known value that is most like this one, if any is at least so alike, from 0 to 1."""
    by_key = {label_key(label): label for label in known}
    close = difflib.get_close_matches(label_key(value)[:100], by_key, n=1, cutoff=likeness)
    return by_key[close[0]] if close else None


@dataclass(frozen=True)
class Vocabulary:
    """The labels of one column."""

    known: tuple[str, ...]
    synonyms: Mapping[str, str] = field(default_factory=dict)
    """Other words that can only mean a known label, and are stored as it."""
    hints: Mapping[str, str] = field(default_factory=dict)
    """Other words that probably mean a known label. They are only offered."""
    open: bool = False
    """Whether users add labels of their own, so that only a near miss is doubted."""

    def stored(self, value: str) -> str:
        """The known label that a value spells, or else the value."""
        if value in self.known:
            return value
        spellings = {label_key(word): label for word, label in self.synonyms.items()}
        spellings |= {label_key(label): label for label in self.known}
        return spellings.get(label_key(value), value)

    def suggestion(self, value: str) -> str | None:
        """The label to offer in place of an unknown value. None if the value can stand."""
        if value in self.known:
            return None
        word = nearest(value, [*self.known, *self.hints], 0.88 if self.open else 0)
        return self.hints.get(word, word) if word else None


def _labels(text: str) -> tuple[str, ...]:
    return tuple(text.split("|"))


def _meaning(**words: str) -> dict[str, str]:
    return {word: label.replace("_", " ") for label, some in words.items() for word in _labels(some)}


_NOT_GIVEN = _meaning(not_recorded="not provided|not given|unrecorded", unknown="unk|unassigned")
_RUN = Vocabulary(
    ("spring", "fall", "late fall", "winter", "mixed", "hybrid", *UNRECORDED),
    _NOT_GIVEN
    | _meaning(
        spring="spring run|spring-run chinook",
        fall="fall run|fall-run chinook",
        late_fall="late fall run|late-fall-run chinook",
        winter="winter run|winter-run chinook",
    ),
    _meaning(spring="s|sr", fall="f|fr", late_fall="l|lf|lfr", winter="w|wr"),
)
_LIFE_STAGE = Vocabulary(
    _labels("fry|parr|silvery parr|smolt|pre-smolt|yearling|juvenile|subadult|adult|grilse|mixed")
    + _labels("yolk sac fry|yolk sac fry (alevin)|sac fry|button-up fry|fingerling|yoy (young of the year)")
    + ("presmolt", "subyearling", "transitional", *UNRECORDED),
    _NOT_GIVEN | _meaning(fry="obvious fry", yolk_sac_fry="alevin"),
    _meaning(yolk_sac_fry="1", fry="2", parr="3", silvery_parr="4", smolt="5"),
)
_SURVEYS = ("upstream_estimate", "redd", "holding", "carcass_estimate", "broodstock_tag")
_SURVEY_HINTS = {"snorkel": "holding", "video": "upstream_estimate", "weir": "upstream_estimate"}
_COVARIATES = Vocabulary(
    _labels("mean_flow|max_flow|min_flow|median_flow|above_13_temp_day|above_13_temp_week|gdd_spawn")
    + _labels("weekly_max_temp_max|weekly_max_temp_mean|weekly_max_temp_median|gdd_sacramento"),
    open=True,
)
_PARAMETER = Vocabulary(
    ("flow", "temperature"), hints=_meaning(flow="discharge|cfs|q|streamflow", temperature="water temp|temp")
)
_GENETIC_RUNS = _labels("SPRING|FALL|LATEFALL|WINTER|UNKNOWN")
_GENOTYPES = Vocabulary(_labels("EARLY|LATE|HETEROZYGOTE|UNKNOWN"))

_VOCABULARIES = {
    "run": _RUN,
    "life_stage": _LIFE_STAGE,
    "origin": Vocabulary(
        ("natural", "hatchery", "mixed", *UNRECORDED), _NOT_GIVEN | _meaning(natural="wild", mixed="both")
    ),
    "visit_type": Vocabulary(
        _labels("start trapping|start trap & begin trapping|continue trapping|unplanned restart|end trapping")
        + _labels("drive by|drive-by only|service trap|service/adjust/clean trap")
        + UNRECORDED,
        _NOT_GIVEN,
    ),
    "trap_functioning": Vocabulary(
        _labels("trap functioning normally|trap functioning but not normally|trap stopped functioning")
        + _labels("trap not functioning|trap not in service")
        + UNRECORDED,
        _NOT_GIVEN,
    ),
    "fish_processed": Vocabulary(
        _labels("processed fish|no fish caught|no fish were caught|n/a; not a sampling visit")
        + _labels("no catch data and fish released|no catch data and fish left in live box")
        + _labels("no catch data; fish released|no catch data; fish left in live box")
        + ("no catch data, setting trap", *UNRECORDED),
        _NOT_GIVEN,
    ),
    "trap_status_at_end": Vocabulary(("restart trap", "end trapping", *UNRECORDED), _NOT_GIVEN),
    "why_trap_not_functioning": Vocabulary(("debris in trap", "high flows", "broken trap"), open=True),
    "parameter": _PARAMETER,
    "covariate_type": Vocabulary(_PARAMETER.known, open=True),
    "statistic": Vocabulary(
        ("mean", "max", "min"), hints=_meaning(mean="avg|average|median", max="maximum|peak", min="minimum")
    ),
    "adults.data_type": Vocabulary(_SURVEYS, hints=_SURVEY_HINTS),
    "excluded_adult_years.data_type": Vocabulary(
        (*_SURVEYS, "carcass", "upstream passage"), hints=_SURVEY_HINTS
    ),
    "spawner_index": Vocabulary(_SURVEYS, hints=_SURVEY_HINTS),
    "route": Vocabulary(("sacramento", "butte", "feather")),
    "apply_to": Vocabulary(("all runs", "spring", "fall", "late fall", "winter"), {"all": "all runs"}),
    "spawner_covariates.lifestage": Vocabulary(("spawning and incubation", "rearing", "migration")),
    "covariate_structure": _COVARIATES,
    "sites.covariate": _COVARIATES,
    "forecast_covariates.name": Vocabulary(
        _labels("monthly_max_flow|rs_shasta_monthly|rs_keswick_monthly|si_min_flow|si_max_flow|si_max_temp")
        + _labels("above_13|3_category_flow_exceedance_year_type|3_category_wy_type"),
        open=True,
    ),
    "final_run_designation": Vocabulary((*_GENETIC_RUNS, "FALL OR LATE FALL", "GREB1L HETEROZYGOTE")),
    "field_run_type": Vocabulary(_GENETIC_RUNS),
    "pop_structure_id": Vocabulary(_GENETIC_RUNS),
    "shlk_run_designation": Vocabulary(
        (*_GENETIC_RUNS, "FALL/LATEFALL", "EARLY/LATE HETEROZYGOUS", "SPRING/WINTER")
    ),
    "shlk_chr28_genotype": _GENOTYPES,
    "gtseq_chr28_geno": _GENOTYPES,
    "shlk_chr16_genotype": Vocabulary((*_GENETIC_RUNS, "INDETERMINATE", "HETEROZYGOTE")),
    "genetics.tributary": Vocabulary(("Feather River Lineage Spring", "ButteSp", "MillDeerSp"), open=True),
    "GEN": Vocabulary(("Releasepoint", "WoodsonBridge", "ButteBridge", "Sacramento", "Endpoint")),
    "rel_site": Vocabulary(("Battle", "Mill", "Deer", "Sac"), open=True),
    **dict.fromkeys(
        (f"flowexceedtype{river}" for river in ("", "_sac", "_but", "_fea")),
        Vocabulary(("Dry", "Average", "Wet")),
    ),
    "release_trib": Vocabulary(("Butte", "Feather")),
}


def vocabulary_of(table: str, column: str) -> Vocabulary | None:
    """A column's labels. Sites, streams and species are checked apart, and free text has none."""
    return _VOCABULARIES.get(f"{table}.{column}") or _VOCABULARIES.get(column)
