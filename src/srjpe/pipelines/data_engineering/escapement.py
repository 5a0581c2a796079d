"""Nodes that estimate escapement from a carcass survey."""

import json
from dataclasses import replace

import pandas as pd
from kedro.pipeline import Node, Pipeline
from matplotlib.figure import Figure

from srjpe.data.carcass import CarcassSurvey, read_survey
from srjpe.errors import SrjpeError
from srjpe.models import escapement
from srjpe.models.escapement.estimate import ADULT_COLUMNS
from srjpe.models.escapement.settings import EscapementSettings, SurveyFiles
from srjpe.pipelines.wiring import named
from srjpe.reporting.escapement import plot_estimates, plot_periods


def read_carcass_survey(files: SurveyFiles, example_in_use: bool, seed: int) -> str:
    """The survey that `carcass_survey` names, checked, as JSON. The simulated example has one of its own."""
    if files.histories:
        survey = read_survey(**files.model_dump(exclude={"stream", "year"}))
        if example_in_use:
            note = "This survey was read from files. Only the workspace's trap data are simulated."
            survey = replace(survey, notes=(*survey.notes, note))
    elif example_in_use and not (files.chops or files.covariates or files.stream):
        survey = escapement.simulate_survey(seed)
    else:
        raise SrjpeError(
            "No carcass survey is named. Give its capture histories with "
            "`--params carcass_survey.histories=FILE` or in conf, or use `srjpe escapement FILE`."
        )
    return json.dumps(survey.to_dict())


def estimate_escapement(survey: str, settings: EscapementSettings, seed: int) -> tuple[pd.DataFrame, ...]:
    """Jolly-Seber and CJS estimates with bootstrap intervals, their workings, and any reasons for doubt."""
    found = escapement.estimate_escapement(CarcassSurvey.from_dict(json.loads(survey)), settings, seed)
    cautions = pd.DataFrame({"caution": found.cautions}, dtype="str")
    return found.estimates, found.periods, found.models, found.coefficients, found.replicates, cautions


def make_spawner_index(
    estimates: pd.DataFrame, files: SurveyFiles, settings: EscapementSettings
) -> pd.DataFrame:
    """A row of the `adults` table, if the survey's stream and year are given."""
    if not files.stream or files.year is None:
        return pd.DataFrame(columns=ADULT_COLUMNS)
    return escapement.spawner_index(estimates, files.stream, files.year, settings.spawner_estimator)


def draw_escapement(
    estimates: pd.DataFrame, replicates: pd.DataFrame, periods: pd.DataFrame
) -> tuple[Figure, Figure]:
    """The bootstrap distributions, and the survey period by period."""
    return plot_estimates(estimates, replicates), plot_periods(estimates, periods)


def create_pipeline() -> Pipeline:
    """Spawner escapement from a carcass survey."""
    results = ("estimates", "periods", "models", "coefficients", "replicates", "cautions")
    return Pipeline(
        [
            Node(
                read_carcass_survey,
                named("example_in_use params:seed", files="params:carcass_survey"),
                "carcass_survey",
                name="read_carcass_survey",
                tags="always",
            ),
            Node(
                estimate_escapement,
                named("params:seed", survey="carcass_survey", settings="params:escapement"),
                [f"escapement_{name}" for name in results],
                name="estimate_escapement",
            ),
            Node(
                make_spawner_index,
                named(
                    estimates="escapement_estimates",
                    files="params:carcass_survey",
                    settings="params:escapement",
                ),
                "escapement_adults",
                name="make_spawner_index",
            ),
            Node(
                draw_escapement,
                named(
                    estimates="escapement_estimates",
                    replicates="escapement_replicates",
                    periods="escapement_periods",
                ),
                ["escapement_estimates_figure", "escapement_periods_figure"],
                name="draw_escapement",
            ),
        ]
    )
