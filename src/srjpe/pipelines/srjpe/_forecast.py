"""Nodes that draw the forecast, once, and summarise those draws."""

import pandas as pd
from kedro.pipeline import Node, Pipeline
from matplotlib.figure import Figure

from srjpe.data.calendar import Season
from srjpe.errors import SrjpeError
from srjpe.inference.fit import Fits
from srjpe.inference.sampler import Sampler
from srjpe.models._scope import final_location
from srjpe.models.forecast import _draws
from srjpe.models.forecast._drawing import Ingredients, draw_forecast, fit_each_date
from srjpe.models.forecast._facts import forecast_facts, journey_facts
from srjpe.models.forecast.migration import _reach_delta, _with_course, migration_table
from srjpe.models.forecast.production import _latest_draws, _summary, at_last_date
from srjpe.models.forecast.uncertainty import uncertainty_table
from srjpe.pipelines.wiring import named
from srjpe.reporting.survival import plot_uncertainty


def fit_paper_model(evidence: pd.DataFrame, sampler: Sampler) -> Fits:
    """The forecast paper's way of weighing the evidence, for the average year and the `paper` rows."""
    return fit_each_date(evidence, sampler)


def journeys_by_week(draws: Fits, journeys: Fits) -> pd.DataFrame:
    """The flow, length and survival in each week of the latest forecast."""
    if (latest := _draws.latest(draws)) is None or not _reach_delta(journeys):
        return migration_table({})
    known = forecast_facts(latest)
    return migration_table(journeys).assign(scenario=known["scenario"], as_of=known["as_of"])


def sample_forecast(
    evidence: pd.DataFrame,
    paper_fits: Fits,
    season_fits: Fits,
    journeys: Fits,
    year: pd.DataFrame,
    season: Season,
    seed: int,
) -> tuple[Fits, pd.DataFrame]:
    """Draws of the fish so far, the fish to come, and those of them that survive to the Delta."""
    given = Ingredients(paper_fits, journeys, season_fits, seed)
    draws, latest = draw_forecast(evidence, given, season, int(year["run_year"].iloc[0]))
    return draws, journeys_by_week(draws, latest)


def with_a_forecast(jpe: pd.DataFrame) -> pd.DataFrame:
    """Refuses a table that has no figure in it."""
    if jpe["median"].isna().all():
        raise SrjpeError(
            "No tributary has the three usable past years that a forecast needs. `srjpe run --pipelines "
            "stock_recruit` and `srjpe export` write broods.csv, with the reason for each year left out."
        )
    return jpe


def summarise_forecast(draws: Fits) -> pd.DataFrame:
    """Juveniles at the traps and at any Delta: as recommended, and by each other estimator.

    A river without a Delta may be too new for a forecast, and still gets a report of its abundance.
    """
    jpe = _summary(draws)
    return with_a_forecast(jpe) if final_location(jpe) == "delta" else jpe


def keep_draws(draws: Fits) -> pd.DataFrame:
    """The latest forecast draw by draw, for those who compute with it."""
    return _latest_draws(draws)


def weigh_doubts(draws: Fits, jpe: pd.DataFrame, journeys: Fits) -> tuple[pd.DataFrame, Figure | bytes]:
    """What each doubt adds to the range of the fish at the Delta."""
    season = {
        name: _with_course(journeys[name], fork_lengths=journey_facts(journey)["fork_length"])
        for name, journey in _draws.latest_survival(draws).items()
    }
    passages, at_traps = _draws.latest_passage(draws), _draws.latest_at_traps(draws)
    doubts = uncertainty_table(season, at_last_date(jpe), passages, at_traps)
    return doubts, plot_uncertainty(doubts) or b""


def create_pipeline() -> Pipeline:
    """From the evidence and the journeys to the juvenile production estimate."""
    return Pipeline(
        [
            Node(fit_paper_model, named("evidence params:sampler"), "srjpe_fits", name="fit_paper_model"),
            Node(
                sample_forecast,
                named(
                    "evidence season_fits params:season params:seed",
                    paper_fits="srjpe_fits",
                    journeys="migration_draws",
                    year="season_year",
                ),
                ["forecast_draws", "season_migration"],
                name="sample_forecast",
            ),
            Node(summarise_forecast, named(draws="forecast_draws"), "jpe", name="summarise_forecast"),
            Node(keep_draws, named(draws="forecast_draws"), "jpe_draws", name="keep_draws"),
            Node(
                weigh_doubts,
                named("jpe", draws="forecast_draws", journeys="migration_draws"),
                ["delta_uncertainty", "delta_uncertainty_figure"],
                name="weigh_doubts",
            ),
        ]
    )
