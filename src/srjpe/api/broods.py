"""Spawners, and the juveniles that they produce."""

import re
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal, overload

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtri

from srjpe.api.fitted import FittedModel
from srjpe.api.frames import (
    FISH,
    checked,
    listed,
    positive,
    refuse,
    require_data,
    require_frame,
    settings_from,
)
from srjpe.data._warning import noted
from srjpe.data.carcass import read_survey
from srjpe.data.columns import Column
from srjpe.data.values import clean
from srjpe.errors import SrjpeError
from srjpe.inference.diagnostics import Diagnostics
from srjpe.inference.fit import Fit, label_draws
from srjpe.inference.sampler import Sampler
from srjpe.inference.views import SANITY_COLUMNS, tidy_draws
from srjpe.models import stock_recruit
from srjpe.models.escapement import Escapement, EscapementSettings, estimate_escapement
from srjpe.models.stock_recruit._coding import ranges_of
from srjpe.models.stock_recruit._facts import formula_of, stock_recruit_facts
from srjpe.models.stock_recruit._form import CURVES
from srjpe.models.stock_recruit._formula import Formula, looks_like_formula, read_formula
from srjpe.models.stock_recruit._pooled import Task, fit_pooled

_STREAM = "stream"
"""The key of a fit to one stream."""


class StockRecruit(FittedModel):
    """What `fit_stock_recruit` returns."""

    def __init__(self, fit: Fit, broods: pd.DataFrame, notes: Sequence[str]) -> None:
        facts = stock_recruit_facts(fit)
        self._broods, self._ranges = broods, ranges_of(facts["coding"], formula_of(fit))
        title = f"{CURVES[facts.get('curve', 'ricker')]} curve from {len(broods)} broods, with "
        title += formula_of(fit) if self._ranges else "no covariate"
        if others := [name for name in facts.get("pooled_with", []) if name != fit.key]:
            title += f", pooled with {', '.join(others)}"
        super().__init__(title, fit, notes)

    def tidy(self, level: float = 0.95) -> pd.DataFrame:
        """`recruits_per_spawner` at the mean number of spawners, then the parameters, on the log scale."""
        first = tidy_draws("recruits_per_spawner", [""], np.exp(self.fit["productivity"])[:, None], level)
        rest = self.fit.tidy(level).query("term != 'shared_error'")  # these broods share no error
        return pd.concat([first, rest], ignore_index=True)

    def _coded(self, name: str, value: Any) -> float | str | None:
        """A covariate's value as the fit knows it."""
        if pd.isna(value):
            return None
        past = self._ranges.get(name, [])
        if not isinstance(past, list) and not isinstance(value, str) and np.isfinite(value):
            require_data("covariate", value, Column("number"))
            return float(value)
        if isinstance(past, list) and clean(value) in past:
            return clean(value)
        wanted = (" or ".join(past) or "none, as the fit has none") if isinstance(past, list) else "a number"
        which = f" {name}" * (len(self._ranges) > 1)
        raise SrjpeError(f"The covariate{which} is {value!r}. Give {wanted}.")

    def _cases(self, covariate: Any) -> list[dict[str, Any]]:
        """The covariates' values by name: one set, or one for each number of spawners."""
        names = ", ".join(self._ranges) or "none"
        if isinstance(covariate, Mapping | pd.DataFrame):
            given = dict(covariate.items())
            for name in given.keys() - self._ranges.keys():
                raise SrjpeError(f"The fit has no covariate {name!r}. It has: {names}.")
        elif len(self._ranges) > 1 and covariate is not None:
            raise SrjpeError(f"Give the covariates by name, in a dictionary or a data frame: {names}.")
        else:
            given = {next(iter(self._ranges), ""): covariate}
        values = {name: np.ravel(np.asarray(own, dtype=object)) for name, own in given.items()}
        if len(lengths := {len(own) for own in values.values()} - {0, 1}) > 1:
            raise SrjpeError("The covariates differ in length. Give one value of each, or one for each case.")
        return [
            {name: self._coded(name, own[at % len(own)]) for name, own in values.items() if len(own)}
            for at in range(max(lengths, default=1))
        ]

    def predict(
        self,
        spawners: ArrayLike,
        covariate: ArrayLike | Mapping[str, ArrayLike] | pd.DataFrame | None = None,
        level: float = 0.8,
    ) -> pd.DataFrame:
        """A new year's recruits (`estimate`, `lower`, `upper`) for each number of spawners.

        `covariate` is one value, or one for each; give several covariates by name, as in `{"flow": 300}`.
        Where one is blank or not given, it is at its average.
        """
        if not 0 < level < 1:
            raise SrjpeError(f"level is {level}. Give a share between 0 and 1, such as 0.8.")
        values = self._cases(covariate)
        counts = positive("spawners", spawners, len(values) if len(values) > 1 else None)
        cases = zip(counts, values if len(values) > 1 else values * len(counts), strict=True)
        mean, sd = np.array([stock_recruit.predict_log_recruits(self.fit, *case) for case in cases]).T
        half = ndtri(0.5 + level / 2) * sd
        logs = {"estimate": mean, "lower": mean - half, "upper": mean + half}
        return pd.DataFrame({"spawners": counts} | {name: np.exp(values) for name, values in logs.items()})

    def plot(self) -> Any:
        """The curve among its broods."""
        from srjpe.reporting.history import plot_stock_recruit

        broods = self._broods.assign(tributary=self.fit.key, left_out="", index="counted")
        return plot_stock_recruit({self.fit.name: self.fit}, broods)


def _formula(covariate: str | Sequence[str] | None, broods: pd.DataFrame) -> Formula:
    """A name that is no column is left for the check of the columns to report."""
    names, known = listed(covariate), [str(name) for name in broods]
    if not any(names):
        return Formula(stock_recruit.NULL)
    if len(names) == 1 and names[0] not in known and not looks_like_formula(names[0]):
        return Formula(names[0], names)
    quoted = [f"`{name}`" if name in known and not name.isidentifier() else name for name in names]
    return read_formula(" + ".join(quoted), known)


def _one_stream(rows: pd.DataFrame, stream: str, formula: Formula, needed: int) -> tuple[Task, list[str]]:
    """One stream's checked rows as the model takes them, and notes."""
    where = "broods" if stream == _STREAM else f"broods, at {stream},"
    usable = (rows[["spawners", "recruits"]] > 0).all(axis=1)
    years = ", ".join(map(str, rows.loc[~usable, "run_year"]))
    notes = [f"Left out, with no spawners or no recruits: {years}."] * bool(years)
    if len(rows := rows[usable].reset_index(drop=True)) < needed:
        raise SrjpeError(f"{where} has {len(rows)} years with spawners and recruits, and needs {needed}.")
    known = rows[list(formula.covariates)].dropna()
    for name in formula.covariates:
        if known[name].nunique() < 2 or len(known) < needed:
            raise SrjpeError(
                f"{where.rstrip(',')}, column {name}: it must vary, and be known for {needed} broods"
                + (" that have the other covariates too." if len(formula.covariates) > 1 else ".")
            )
    sd = np.sqrt(np.log1p(rows.reindex(columns=["recruits_cv", "spawners_cv"]).fillna(0.0) ** 2))
    table = (
        rows[["run_year", "spawners"]].astype({"run_year": "int64"}).assign(log_mean=np.log(rows["recruits"]))
    )
    table = table.assign(log_sd=sd["recruits_cv"], spawner_sd=sd["spawners_cv"], shared_sd=0.0)
    values = rows[list(formula.covariates)].set_axis(table["run_year"]) if formula.covariates else None
    return (table, stream, formula.name, values), notes


@overload
def fit_stock_recruit(
    broods: pd.DataFrame,
    covariate: str | Sequence[str] | None = ...,
    *,
    seed: int = ...,
    curve: str = ...,
    priors: Mapping[str, str] | None = ...,
    pool: Literal[False] = ...,
) -> StockRecruit: ...


@overload
def fit_stock_recruit(
    broods: pd.DataFrame,
    covariate: str | Sequence[str] | None = ...,
    *,
    seed: int = ...,
    curve: str = ...,
    priors: Mapping[str, str] | None = ...,
    pool: Literal[True],
) -> dict[str, StockRecruit]: ...


def fit_stock_recruit(
    broods: pd.DataFrame,
    covariate: str | Sequence[str] | None = None,
    *,
    seed: int = 2026,
    curve: str = "ricker",
    priors: Mapping[str, str] | None = None,
    pool: bool = False,
) -> StockRecruit | dict[str, StockRecruit]:
    """Fits a stock-recruit curve to one stream's broods, or to several streams' together.

    Args:
        broods: A row for each brood, at least 5: `spawners` (adults or redds), `recruits` (juveniles) and
            `run_year`, the year after spawning. Optional: `recruits_cv` and `spawners_cv`, each estimate's
            coefficient of variation (0.3 for 30%). A brood with a blank count is left out, with a note.
        covariate: A column of numbers or of categories, a list of them, or a formula such as
            `"log(flow) + year_type"`. A brood that lacks a value stays in.
        seed: Fixes the random numbers.
        curve: `ricker` or `beverton_holt`.
        priors: Any that differ from the usual, written as in Stan: `{"productivity": "normal(5, 1)"}`.
        pool: Fits the streams of the column `stream` together, with shared year effects. The result is then
            a dictionary, with a fit for each stream.
    """
    require_frame("broods", broods)
    settings = settings_from(stock_recruit.StockRecruitSettings, curve=curve, priors=priors, pool=pool)
    formula, sampler = _formula(covariate, broods), Sampler(seed=seed)
    count, cv = replace(FISH, blanks=True), Column("number", low=0, high=5)
    columns = {"run_year": Column("integer", required=True), "spawners": count}
    columns |= {"recruits": replace(count, possible=(0, 1e10)), "recruits_cv": cv, "spawners_cv": cv}
    columns |= {"stream": Column("text", required=True)} if pool else {}
    for name in [name for name in formula.covariates if name not in columns or name not in broods]:
        numeric = name in broods and pd.to_numeric(broods[name], errors="coerce").notna().any()
        numeric = numeric and not isinstance(broods[name].dtype, pd.CategoricalDtype)
        columns[name] = Column("number" if numeric else "text", required=True, blanks=True)
    notes: list[str] = []
    rows = checked("broods", broods, columns, notes)
    if not pool:
        advice = "run_year is repeated. Fit one stream at a time, or give a column stream and pool=True."
        refuse("broods", rows, rows.duplicated("run_year"), advice)
        task, own = _one_stream(rows, _STREAM, formula, settings.min_years)
        fit = stock_recruit.fit_ricker(*task, sampler, curve=curve, priors=settings.priors)
        return StockRecruit(fit, task[0], notes + own)
    refuse("broods", rows, rows.duplicated(["stream", "run_year"]), "run_year is repeated within a stream.")
    each = [_one_stream(own, str(name), formula, settings.min_years) for name, own in rows.groupby("stream")]
    if len(each) < 2:
        raise SrjpeError("broods has only one stream, so there is nothing to pool. Leave out pool=True.")
    fits = fit_pooled([task for task, _ in each], settings._form(), sampler, exact=True)
    return {
        fit.key: StockRecruit(fit, task[0], notes + own) for fit, (task, own) in zip(fits, each, strict=True)
    }


class EscapementFit(FittedModel):
    """What `fit_escapement` returns. Its draws are bootstrap replicates; `details` has the workings."""

    def __init__(self, details: Escapement) -> None:
        self.details, first = details, details.estimates.iloc[0]
        draws = {"escapement": details.replicates.to_numpy()[None]}
        labelled = label_draws(draws, {"escapement": ["estimator"]}, {"estimator": list(details.replicates)})
        count = len(details.replicates)
        fit = Fit("escapement", first["survey"], labelled, Diagnostics("bootstrap", 0.0, count, 1.0, count))
        title = f"Escapement from {first['carcasses']:,.0f} carcasses and {first['recaptures']:,} recaptures"
        super().__init__(title, fit, details.cautions)

    def tidy(self, level: float = 0.95) -> pd.DataFrame:
        """The `escapement` by each estimator, in fish, with its bootstrap interval."""
        found, draws = self.details.estimates, self.details.replicates.fillna(np.inf).to_numpy()
        with np.errstate(invalid="ignore"):
            table = tidy_draws("escapement", list(found["estimator"]), draws, level)
            ends = np.quantile(draws, [(1 - level) / 2, (1 + level) / 2], axis=0, method="inverted_cdf")
        lower = np.maximum(ends[0], found[["estimate", "carcasses"]].min(axis=1))
        error = found["cv"] * found["bootstrap_mean"]
        return table.assign(estimate=found["estimate"], std_error=error, lower=lower, upper=ends[1])

    def sanity(self) -> pd.DataFrame:
        """Whether the CJS model converged, recaptures suffice, and the bootstrap held together."""
        found, model = self.details.estimates, self.details.models.query("selected").iloc[0]
        failed, count = int(found["failed_replicates"].max()), len(self.details.replicates)
        sparse = f"{self.details.periods['sparse'].sum()} of {len(self.details.periods)} periods are sparse"
        rows = [
            ("CJS converged", bool(model["converged"] and not model["at_edge"]), model["model"]),
            ("enough recaptures", not found["sparse"].any(), sparse),
            (
                "bootstrap is stable",
                failed <= 0.01 * count,
                f"{failed} of {count} replicates failed; at most 1%",
            ),
        ]
        return pd.DataFrame(rows, columns=SANITY_COLUMNS)

    def plot(self) -> Any:
        """Both estimates among their bootstrap replicates."""
        from srjpe.reporting.escapement import plot_estimates

        return plot_estimates(self.details.estimates, self.details.replicates)


def _without_row_names(frame: pd.DataFrame) -> pd.DataFrame:
    """pandas reads the row names of R's `write.csv` as `Unnamed: 0`, which would pass for a period."""
    return frame.drop(columns="Unnamed: 0", errors="ignore")


def _of_frames(message: str, files: dict[str, Path], gap: str) -> str:
    """A message about the survey's files, as one about the arguments that they were written from."""
    message = message.replace("--after-chop", "after_chop=")
    for name, file in files.items():
        message = message.replace(str(file), name).replace(file.name, name)
    return f"{message}{gap}Rows are counted with the heading as row 1."


def fit_escapement(
    histories: pd.DataFrame,
    chops: pd.DataFrame | Sequence[float] | None = None,
    covariates: pd.DataFrame | None = None,
    *,
    survival: str | Sequence[str] = (),
    capture: str | Sequence[str] = (),
    replicates: int = 10_000,
    seed: int = 2026,
    **reading: Any,
) -> EscapementFit:
    """Estimates the adults that died in a reach, from a carcass survey, by Jolly-Seber and by CJS.

    Args:
        histories: A row for each carcass: its tag, then a column for each period, with its number in the
            heading. 0 is not seen, 1 is seen and released, and 2 is chopped. Optional: `sex`, `length`.
        chops: The untagged carcasses chopped in each period: one number for each, or a one-row data frame.
        covariates: The tag, `sex` and `length`, if they are not in `histories`.
        survival: `sex`, `length` or both, for the CJS model's carcass survival.
        capture: The same for its capture probability.
        replicates: Of the bootstrap.
        seed: Fixes the random numbers.
        reading: `intervals`, `codes` and `after_chop`, as the options of `srjpe escapement`.
    """
    require_frame("histories", histories)
    histories = _without_row_names(histories)
    periods = [name for name in histories if re.search(r"\d", str(name))]
    if not periods:
        raise SrjpeError("histories needs a column for each survey period, with its number in the heading.")
    if chops is not None and not isinstance(chops, pd.DataFrame):
        if len(counts := np.ravel(chops)) != len(periods):
            raise SrjpeError(
                f"chops needs a number for each of {len(periods)} periods, and has {len(counts)}."
            )
        chops = pd.DataFrame([counts], columns=periods)
    settings = settings_from(
        EscapementSettings, survival=listed(survival), capture=listed(capture), replicates=replicates
    )
    with tempfile.TemporaryDirectory() as folder:  # the survey's checks are those of its files
        files: dict[str, Any] = {}
        for name, frame in {"histories": histories, "chops": chops, "covariates": covariates}.items():
            if frame is not None:
                require_frame(name, frame)
                files[name] = Path(folder, f"{name}.csv")
                _without_row_names(frame).to_csv(files[name], index=False, encoding="utf-8")
        try:
            with noted() as notes:
                survey = read_survey(**files, **reading)
        except SrjpeError as error:
            raise SrjpeError(_of_frames(str(error), files, "\n")) from None
    survey = replace(survey, notes=(*(_of_frames(note, files, " ") for note in notes), *survey.notes))
    return EscapementFit(estimate_escapement(survey, settings, seed))
