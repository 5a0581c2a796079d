"""A site's seasons as the pooled model takes them, and the draws that either of its samplers returns."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from srjpe.data.calendar import Season
from srjpe.models.abundance.inputs import SeasonCatch, SiteRecord, _week_keys
from srjpe.models.abundance.spline import spline_basis
from srjpe.models.pcap.drift import weekly_efficiency

CHAINS = 4
DAILY_VARIANCE = 0.25
"""Of the log error in taking some days for the whole week, for each day missed per day fished."""


@dataclass(frozen=True)
class SiteWeeks:
    """Arrays have a row for each week, season after season, unless they say otherwise."""

    labels: tuple[str, int, int]
    """The site, its first run year and the number of rows, which seed the sampler."""
    starts: np.ndarray
    """Each season's first row, and then the end."""
    catch: np.ndarray
    """Fish; NaN where the week was not sampled."""
    log_effort: np.ndarray
    """The log of the hours fished over a full week's."""
    log_length: np.ndarray
    """The log of the week's days over seven."""
    fished: np.ndarray
    """The share of the week's days on which the trap ran."""
    basis: np.ndarray
    """The spline's, for one whole season: `(weeks, coefficients)`."""
    log_flow: np.ndarray
    """Log cfs less the site's centre; 0 where unknown."""
    flow_change: np.ndarray
    """In log cfs from the week before; 0 where unknown."""
    beyond: np.ndarray
    """How far log flow is outside the range of the site's trials."""
    beyond_sd: float
    """Of the logit, for each unit of that."""
    released: np.ndarray
    recaptured: np.ndarray
    level: np.ndarray
    """Draws of the logit around which a trial would scatter: `(chain, draw, row)`."""
    trial_sd: np.ndarray
    """Draws of that scatter: `(chain, draw)`."""

    @property
    def year(self) -> np.ndarray:
        """Each row's season, from 0."""
        return np.repeat(np.arange(len(self.starts) - 1), np.diff(self.starts))

    @property
    def week(self) -> np.ndarray:
        """Each row's place in its season, from 0."""
        return np.asarray(np.arange(self.starts[-1]) - self.starts[self.year])


@dataclass(frozen=True)
class SiteDraws:
    """Arrays are `(chain, draw, ...)`, with a draw for each of `SiteWeeks.level`."""

    engine: str
    log_abundance: np.ndarray
    """By row."""
    log_p: np.ndarray
    """Log capture probability, by row."""
    effects: np.ndarray
    """The spline's coefficients, and then the two slopes on flow."""
    scales: np.ndarray
    """The five `SCALES`."""
    divergences: int = 0
    """The draws on the way to which Stan diverged."""
    added: dict[str, np.ndarray] = field(default_factory=dict)
    """The parameters that an edited program added, but for those in `added_weekly`."""
    added_weekly: dict[str, np.ndarray] = field(default_factory=dict)
    """Those with a value for each row."""


def _log_flow(catch: pd.DataFrame) -> pd.Series:
    return np.log(catch["flow_cfs"].astype(float).where(catch["flow_cfs"] > 0))


def mean_log_flow(record: SiteRecord, run_years: Sequence[int], season: Season) -> float:
    """Of cfs, over the sampled weeks of these years; 0 if there are no flows."""
    table = record.catch
    used = table["run_year"].isin(run_years) & table["week"].isin(season.weeks) & table["count"].notna()
    return float(np.nan_to_num(_log_flow(table)[used].mean()))


def site_weeks(
    record: SiteRecord, seasons: Sequence[SeasonCatch], season: Season, centre: float, draws: int, seed: int
) -> SiteWeeks:
    """Joins `seasons`, with log flow less `centre`, and `draws` of capture probability over all chains."""
    efficiency = [
        weekly_efficiency(
            record.pcap,
            record.site,
            part.run_year,
            part.rows,
            record.trials[record.trials["run_year"] == part.run_year],
            draws=draws,
            seed=seed,
            sampled_flow=record.sampled_flow,
        )
        for part in seasons
    ]
    logs = _log_flow(record.catch).to_numpy()
    flow = np.array([logs - centre, np.diff(logs, prepend=np.nan)])
    wanted = [100 * part.run_year + week for part in seasons for week in part.weeks]
    places = pd.Index(_week_keys(record.catch)).get_indexer(wanted)
    log_flow, flow_change = np.where(places < 0, 0.0, np.nan_to_num(flow[:, places]))
    released, recaptured = np.hstack([one.counts for one in efficiency])
    return SiteWeeks(
        labels=(record.site, seasons[0].run_year, len(wanted)),
        starts=np.cumsum([0, *(len(part.weeks) for part in seasons)]),
        catch=np.hstack([part.catch for part in seasons]),
        log_effort=np.log(np.hstack([part.exposure for part in seasons])),
        log_length=np.log(np.hstack([part.length for part in seasons])),
        fished=np.hstack([part.fished for part in seasons]),
        basis=spline_basis(len(season.weeks)),
        log_flow=log_flow,
        flow_change=flow_change,
        beyond=np.hstack([one.beyond for one in efficiency]),
        beyond_sd=efficiency[-1].beyond_sd,
        released=released,
        recaptured=recaptured,
        level=np.ascontiguousarray(np.hstack([one.level for one in efficiency])).reshape(
            CHAINS, -1, len(wanted)
        ),
        trial_sd=np.ascontiguousarray(efficiency[-1].trial_sd).reshape(CHAINS, -1),
    )
