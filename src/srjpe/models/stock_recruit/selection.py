"""Which stock-recruit model each tributary gets."""

import difflib
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import Literal, Self

import pandas as pd
from pydantic import BaseModel, ConfigDict, Field, model_validator

from srjpe.errors import SrjpeError
from srjpe.inference._program import UNEDITED, ignored_by_prediction
from srjpe.inference.executor import run_tasks
from srjpe.inference.fit import Fit, Fits, by_name
from srjpe.inference.loo import select
from srjpe.inference.sampler import Sampler
from srjpe.models.covariates import known_in_advance, own_names, values_of
from srjpe.models.stock_recruit._coding import Values
from srjpe.models.stock_recruit._facts import NULL, covariates_of, formula_of, stock_recruit_facts
from srjpe.models.stock_recruit._form import ALONE, POOLED, Curve, Form, StockRecruitPriors
from srjpe.models.stock_recruit._formula import Formula, looks_like_formula, read_formula
from srjpe.models.stock_recruit._pooled import Task, fit_pooled
from srjpe.models.stock_recruit._stacked import STACKED, stack
from srjpe.models.stock_recruit.fitting import _fit_alone
from srjpe.models.tributaries import tributary_table

Choice = Literal["table", "best", "stacked", "none"]
_Wanted = Mapping[str, list[Formula]]
"""Each tributary's candidates."""
_NONE = Formula(NULL)


class StockRecruitSettings(BaseModel):
    """The stock-recruit model."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    curve: Curve = "ricker"
    covariate: Choice = "best"
    """The one in the sites table, the one that cross-validation selects, their weighted average, or none."""
    formula: str | None = None
    """The covariates of every tributary, in place of that choice."""
    covariates: dict[str, str | None] = {}
    """Exceptions, by tributary: a covariate or a formula."""
    candidates: tuple[str, ...] | None = None
    """The covariates and formulas that are searched, beside the null model; `None` is every covariate."""
    pool: bool = False
    """Whether the tributaries are fitted together, each with the covariates that it would have alone."""
    also_compare: tuple[Literal["ricker", "beverton_holt", "pooled"], ...] = ()
    """Other forms of the model to rank among the candidates. They do not change the forecast."""
    min_years: int = Field(5, ge=3)
    """The broods that a fit needs, and that a covariate must be known for."""
    search_user_covariates: bool = False
    """Whether `best` may select one of `user_covariates` that `candidates` does not name."""
    priors: StockRecruitPriors = StockRecruitPriors()
    stan_programs: dict[str, str] = {}
    """The workspace's edited programs, by file."""

    @model_validator(mode="after")
    def _coherent(self) -> Self:
        if self.formula is not None and self.covariate in ("table", STACKED):
            raise ValueError(f"formula and covariate: {self.covariate} both choose the covariates. Drop one")
        if self.pool and self.covariate == STACKED:
            raise ValueError("covariate: stacked averages unpooled fits. Set pool to false, or choose best")
        return self

    def null(self) -> "StockRecruitSettings":
        """These settings with no covariate anywhere."""
        return self.model_copy(update={"covariate": "none", "formula": None, "covariates": {}})

    def _form(self) -> Form:
        alone = ALONE.or_own("stock_recruit", self.stan_programs, self.priors)
        pooled = POOLED.or_own("stock_recruit_pooled", self.stan_programs, self.priors)
        if self.pool and alone.own is not None and pooled.own is None:
            raise SrjpeError(
                f"stock_recruit.pool is true, and the pooled fit would ignore your edits to {alone.label}. "
                "Set it to false, or move that file away. `srjpe model stock_recruit_pooled` copies the "
                "pooled fit's program."
            )
        return Form(self.curve, self.priors, alone, pooled)


def _values(covariates: pd.DataFrame, tributary: str, formula: Formula) -> Values:
    if formula.expression:
        return pd.DataFrame({name: values_of(covariates, tributary, name) for name in formula.covariates})
    return values_of(covariates, tributary, formula.name) if formula.covariates else None


def _usable(broods: pd.DataFrame, values: Values, settings: StockRecruitSettings) -> bool:
    if values is None:
        return True
    known = pd.DataFrame(values).reindex(broods["run_year"]).dropna()
    return len(known) >= settings.min_years and bool((known.nunique() > 1).all())


def _tasks(
    broods: pd.DataFrame, covariates: pd.DataFrame, wanted: _Wanted, settings: StockRecruitSettings
) -> tuple[list[Task], dict[str, list[str]]]:
    """The `wanted` candidates that the data can support; and by tributary, notes on the others."""
    tasks: list[Task] = []
    notes = {}
    for key, rows in broods[broods["left_out"] == ""].groupby("tributary"):
        if len(rows) < settings.min_years or (tributary := str(key)) not in wanted:
            continue
        values = {one.name: _values(covariates, tributary, one) for one in wanted[tributary]}
        usable = {name: own for name, own in values.items() if _usable(rows, own, settings)}
        notes[tributary] = [
            f"{name} is constant, or known for fewer than {settings.min_years} broods, so it was not fitted"
            for name in values
            if name not in usable
        ]
        tasks += [(rows, tributary, name, own) for name, own in (usable or {NULL: None}).items()]
    return tasks, notes


def _fit(form: Form, sampler: Sampler, exact: bool, task: Task) -> Fit:
    return _fit_alone(*task, form, sampler, exact)


def _fit_each(tasks: list[Task], form: Form, sampler: Sampler, exact: bool) -> list[Fit]:
    return run_tasks(partial(_fit, form, sampler, exact), tasks, "Stock-recruit models")


def _noted(fits: list[Fit], notes: Mapping[str, list[str]]) -> list[Fit]:
    for fit in fits:
        facts = stock_recruit_facts(fit)
        facts["notes"] = [*facts.get("notes", []), *notes[fit.key]]
    return fits


def _fit_together(tasks: list[Task], form: Form, sampler: Sampler, exact: bool) -> list[Fit]:
    if len(tasks) > 1:
        return fit_pooled(tasks, form, sampler, exact)
    note = ["No other tributary has enough broods to be pooled with it"]
    return _noted(_fit_each(tasks, form, sampler, exact), {task[1]: note for task in tasks})


def _offered(text: str, known: set[str]) -> Formula:
    """A plain name that the covariates lack is no error here. It gets a note when it is not fitted."""
    return read_formula(text, known) if looks_like_formula(text) or text == NULL else Formula(text, (text,))


def _searched(covariates: pd.DataFrame, settings: StockRecruitSettings) -> list[Formula]:
    """The null model and the candidates."""
    known = set(covariates["name"])
    found = {
        _offered(name, known) for name in (known if settings.candidates is None else settings.candidates)
    }
    return [_NONE, *sorted(found - {_NONE}, key=lambda one: one.name)]


def _on_request(covariates: pd.DataFrame, settings: StockRecruitSettings) -> set[str]:
    """Importing a covariate must not change the official forecast, so the user's own wait to be named."""
    if settings.search_user_covariates or settings.candidates is not None:
        return set()
    return own_names(covariates)


def _late(covariates: pd.DataFrame) -> set[str]:
    return set(covariates["name"]) - set(known_in_advance(covariates)["name"])


def _named(tributary: str, covariates: pd.DataFrame, settings: StockRecruitSettings) -> Formula | None:
    """What the settings name for a tributary, if they leave it no choice."""
    text = (settings.covariates[tributary] or NULL) if tributary in settings.covariates else settings.formula
    return None if text is None else read_formula(text, set(covariates["name"]))


def _open_to_forecast(listed: pd.Series, covariates: pd.DataFrame, settings: StockRecruitSettings) -> _Wanted:
    """The candidates that a forecast chooses from. `listed` is each tributary's in the sites table."""
    for name in sorted(set(settings.covariates) - set(listed.index)):
        nearest = difflib.get_close_matches(name, list(listed.index), n=1, cutoff=0)
        raise SrjpeError(
            f"stock_recruit names the tributary {name!r}, which is unknown. The nearest is {nearest}."
        )
    barred, wanted = _late(covariates) | _on_request(covariates, settings), {}
    searched = [one for one in _searched(covariates, settings) if not barred & set(one.covariates)]
    for key, name in listed.items():
        if named := _named(tributary := str(key), covariates, settings):
            wanted[tributary] = [named]
        elif settings.covariate in ("best", STACKED):
            wanted[tributary] = searched
        elif settings.covariate == "table" and pd.notna(name):
            wanted[tributary] = [_offered(name, set(covariates["name"]))]
        else:
            wanted[tributary] = [_NONE]
    return wanted


def _by_tributary(fits: Iterable[Fit]) -> dict[str, list[Fit]]:
    groups: dict[str, list[Fit]] = {}
    for fit in fits:
        groups.setdefault(fit.key, []).append(fit)
    return groups


def _selected(candidates: list[Fit]) -> Fit:
    """One that prediction cannot follow has no score. It is kept, so that the forecast says why it stops."""
    return next(filter(ignored_by_prediction, candidates), None) or select(candidates)[0]


def _for_forecast(
    broods: pd.DataFrame,
    covariates: pd.DataFrame,
    listed: pd.Series,
    settings: StockRecruitSettings,
    sampler: Sampler,
    exact: bool,
) -> list[Fit]:
    form = settings._form()
    tasks, notes = _tasks(broods, covariates, _open_to_forecast(listed, covariates, settings), settings)
    if settings.pool:
        tributaries = [task[1] for task in tasks]
        rivals = [task for task in tasks if tributaries.count(task[1]) > 1]
        groups = _by_tributary(_fit_each(rivals, form, sampler, exact))
        best = {tributary: _selected(fits).candidate for tributary, fits in groups.items()}
        tasks = [task for task in tasks if best.get(task[1], task[2]) == task[2]]
        return _noted(_fit_together(tasks, form, sampler, exact), notes)
    rows, chosen = {tributary: own for own, tributary, *_ in tasks}, []
    for tributary, fits in _by_tributary(_fit_each(tasks, form, sampler, exact)).items():
        if settings.covariate == STACKED and len(fits) > 1 and not any(map(ignored_by_prediction, fits)):
            names = {name for fit in fits for name in covariates_of(fit)}
            values = {name: values_of(covariates, tributary, name) for name in names}
            chosen.append(stack(fits, rows[tributary], values, sampler.seed))
        else:
            chosen.append(_selected(fits))
    return _noted(chosen, notes)


def _pooled_candidates(
    broods: pd.DataFrame,
    covariates: pd.DataFrame,
    listed: pd.Series,
    settings: StockRecruitSettings,
    sampler: Sampler,
) -> list[Fit]:
    """The pooled fits that a forecast would use; then those of the null model and any named `candidates`."""
    form = settings._form()
    choice = "best" if settings.covariate == STACKED else settings.covariate
    programs = {form.pooled.file: form.pooled.own} if form.pooled.own else {}
    update = {"pool": True, "covariate": choice} | ({} if settings.pool else {"stan_programs": programs})
    fits = by_name(
        _for_forecast(broods, covariates, listed, settings.model_copy(update=update), sampler, True)
    )
    for one in _searched(covariates, settings) if settings.candidates is not None else [_NONE]:
        tasks, notes = _tasks(broods, covariates, {name: [one] for name in listed.index}, settings)
        if any(f"{tributary} [{name} (pooled)]" not in fits for _, tributary, name, _ in tasks):
            fits = by_name(_noted(_fit_together(tasks, form, sampler, True), notes)) | fits
    return [fit for fit in fits.values() if "pooled_with" in stock_recruit_facts(fit)]


def compare_stock_recruit(
    broods: pd.DataFrame,
    covariates: pd.DataFrame,
    settings: StockRecruitSettings,
    sampler: Sampler,
    sites: pd.DataFrame | None = None,
) -> Fits:
    """The null model and every candidate for each tributary, cross-validated.

    Args:
        broods: From `brood_table`.
        covariates: The table of yearly covariates.
        settings: With `pool` or `also_compare`, other forms of the model are ranked too. So is the
            package's program, if the workspace has its own.
        sampler: The engine, the draws and the seed.
        sites: Needed only to pool the covariates of the sites table.
    """
    for name in settings.candidates or ():
        read_formula(name, set(covariates["name"]))
    searched, form = _searched(covariates, settings), settings._form()
    named = {tributary: _named(tributary, covariates, settings) for tributary in broods["tributary"].unique()}
    wanted = {tributary: [*searched, own or _NONE] for tributary, own in named.items()}
    tasks, notes = _tasks(broods, covariates, wanted, settings)
    fits = _noted(_fit_each(tasks, form, sampler, True), notes)
    rivals: dict[str, Form] = {
        name: replace(form, curve=name) for name in set(settings.also_compare) - {settings.curve, "pooled"}
    }
    if form.alone.own is not None:
        rivals[UNEDITED] = replace(form, alone=ALONE)
    for label, rival in sorted(rivals.items()):
        for fit in _noted(_fit_each(tasks, rival, sampler, True), notes):
            stock_recruit_facts(fit)["covariate"] = fit.candidate
            fits.append(replace(fit, candidate=f"{fit.candidate} ({label})"))
    if settings.pool or "pooled" in settings.also_compare:
        unlisted = pd.Series(None, index=sorted({*named, *settings.covariates}))
        listed = unlisted if sites is None else tributary_table(sites)["covariate"]
        fits += _pooled_candidates(broods, covariates, listed, settings, sampler)
    on_request, late = _on_request(covariates, settings), _late(covariates)
    for fit in fits:
        used, own = set(covariates_of(fit)), named[fit.key]
        if used & on_request and not (own and own.name == formula_of(fit)):
            fit.settings["caveat"] = "your own, so a forecast uses it only if it is named or approved"
        elif used & late:
            fit.settings["caveat"] = "not known until the season is over"
    return by_name(fits)


def fit_stock_recruit(
    broods: pd.DataFrame,
    covariates: pd.DataFrame,
    sites: pd.DataFrame,
    settings: StockRecruitSettings,
    sampler: Sampler,
    *,
    exact: bool = True,
) -> Fits:
    """The fit that the forecast uses, for each tributary that has enough broods.

    Args:
        broods: From `brood_table`.
        covariates: The table of yearly covariates.
        sites: The sites table, for its tributaries and their `covariate`.
        settings: The curve, the choice of covariates, pooling, the priors and any edited program.
        sampler: The engine, the draws and the seed.
        exact: Whether to refit without each year whose Pareto k is too high.
    """
    listed = tributary_table(sites)["covariate"]
    return by_name(_for_forecast(broods, covariates, listed, settings, sampler, exact))
