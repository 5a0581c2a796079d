"""Spawners, and the juveniles that they produce."""

import re
import tempfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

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
from srjpe.models.stock_recruit._facts import stock_recruit_facts


class StockRecruit(FittedModel):
    """What `fit_stock_recruit` returns."""

    def __init__(self, fit: Fit, broods: pd.DataFrame, notes: Sequence[str]) -> None:
        covariate = "no covariate" if fit.candidate == stock_recruit.NULL else fit.candidate
        super().__init__(f"Ricker curve from {len(broods)} broods, with {covariate}", fit, notes)
        self._broods = broods

    def tidy(self, level: float = 0.95) -> pd.DataFrame:
        """`recruits_per_spawner` at the mean number of spawners, then the parameters, on the log scale."""
        first = tidy_draws("recruits_per_spawner", [""], np.exp(self.fit["productivity"])[:, None], level)
        rest = self.fit.tidy(level).query("term != 'shared_error'")  # these broods share no error
        return pd.concat([first, rest], ignore_index=True)

    def _coded(self, covariate: Any) -> float | str | None:
        """A covariate's value as the fit knows it."""
        coding = stock_recruit_facts(self.fit)["coding"]
        if pd.isna(covariate):
            return None
        if "scale" in coding and not isinstance(covariate, str) and np.isfinite(covariate):
            require_data("covariate", covariate, Column("number"))
            return float(covariate)
        if "scale" not in coding and clean(covariate) in coding["terms"]:
            return clean(covariate)
        levels = " or ".join(coding["terms"]) or "none, as the fit has none"
        raise SrjpeError(
            f"The covariate is {covariate!r}. Give {'a number' if 'scale' in coding else levels}."
        )

    def predict(
        self, spawners: ArrayLike, covariate: ArrayLike | None = None, level: float = 0.8
    ) -> pd.DataFrame:
        """A new year's recruits (`estimate`, `lower`, `upper`) for each number of spawners.

        `covariate` is one value, or one for each. Where it is blank or not given, it is at its average.
        """
        if not 0 < level < 1:
            raise SrjpeError(f"level is {level}. Give a share between 0 and 1, such as 0.8.")
        values = [self._coded(value) for value in np.ravel(np.asarray(covariate, dtype=object))]
        counts = positive("spawners", spawners, len(values) if len(values) > 1 else None)
        cases = zip(counts, values if len(values) > 1 else (values or [None]) * len(counts), strict=True)
        mean, sd = np.array([stock_recruit.predict_log_recruits(self.fit, *case) for case in cases]).T
        half = ndtri(0.5 + level / 2) * sd
        logs = {"estimate": mean, "lower": mean - half, "upper": mean + half}
        return pd.DataFrame({"spawners": counts} | {name: np.exp(values) for name, values in logs.items()})

    def plot(self) -> Any:
        """The curve among its broods."""
        from srjpe.reporting.history import plot_stock_recruit

        broods = self._broods.assign(tributary=self.fit.key, left_out="", index="counted")
        return plot_stock_recruit({self.fit.name: self.fit}, broods)


def fit_stock_recruit(
    broods: pd.DataFrame, covariate: str | None = None, *, seed: int = 2026
) -> StockRecruit:
    """Fits a Ricker curve to one stream's broods.

    Args:
        broods: A row for each brood, at least 5: `spawners` (adults or redds), `recruits` (juveniles) and
            `run_year`, the year after spawning. Optional: `recruits_cv` and `spawners_cv`, each estimate's
            coefficient of variation (0.3 for 30%). A brood with a blank count is left out, with a note.
        covariate: A column of numbers or of categories. A brood that lacks its value stays in.
        seed: Fixes the random numbers.
    """
    require_frame("broods", broods)
    if len(names := listed(covariate)) > 1:
        raise SrjpeError(f"The Ricker curve takes one covariate. Fit {' and '.join(names)} one at a time.")
    covariate = names[0] if names else None
    count, cv = replace(FISH, blanks=True), Column("number", low=0, high=5)
    columns = {"run_year": Column("integer", required=True), "spawners": count}
    columns |= {"recruits": replace(count, possible=(0, 1e10)), "recruits_cv": cv, "spawners_cv": cv}
    if covariate:
        numeric = covariate in broods and pd.to_numeric(broods[covariate], errors="coerce").notna().any()
        numeric = numeric and not isinstance(broods[covariate].dtype, pd.CategoricalDtype)
        columns[covariate] = Column("number" if numeric else "text", required=True, blanks=True)
    notes: list[str] = []
    rows = checked("broods", broods, columns, notes)
    refuse("broods", rows, rows.duplicated("run_year"), "run_year is repeated. Fit one stream at a time.")
    usable = (rows[["spawners", "recruits"]] > 0).all(axis=1)
    years = ", ".join(map(str, rows.loc[~usable, "run_year"]))
    notes += [f"Left out, with no spawners or no recruits: {years}."] * bool(years)
    rows, needed = rows[usable].reset_index(drop=True), stock_recruit.StockRecruitSettings().min_years
    if len(rows) < needed:
        raise SrjpeError(f"broods has {len(rows)} years with spawners and recruits, and needs {needed}.")
    if covariate and (rows[covariate].nunique() < 2 or rows[covariate].count() < needed):
        raise SrjpeError(f"broods, column {covariate}: it must vary, and be known for {needed} broods.")
    sd = np.sqrt(np.log1p(rows.reindex(columns=["recruits_cv", "spawners_cv"]).fillna(0.0) ** 2))
    table = (
        rows[["run_year", "spawners"]].astype({"run_year": "int64"}).assign(log_mean=np.log(rows["recruits"]))
    )
    table = table.assign(log_sd=sd["recruits_cv"], spawner_sd=sd["spawners_cv"], shared_sd=0.0)
    values = rows[covariate].set_axis(table["run_year"]) if covariate else None
    fit = stock_recruit.fit_ricker(
        table, "stream", covariate or stock_recruit.NULL, values, Sampler(seed=seed)
    )
    return StockRecruit(fit, table, notes)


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
