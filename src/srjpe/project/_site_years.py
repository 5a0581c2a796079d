"""Chooses, for each trap's season, the estimate to draw and the records to draw beside it."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import pandas as pd
from matplotlib.figure import Figure

from srjpe.models.spring_run._flags import with_flags
from srjpe.project._river import scope_of
from srjpe.project.figures import _NOT_CURRENT
from srjpe.project.results import Results, before_updates
from srjpe.project.run.currency import standings
from srjpe.reporting.parts import add_banner
from srjpe.reporting.site_year import _Estimate, _plot_abundance, _plot_spring, _rows, _so_far, _whole_season

_Figures = dict[str, Callable[[], Figure]]
_SEASON = ["site", "run_year"]
_RECORDS = ("weekly_catch", "weekly_trials")
_ANNUAL = ("annual_abundance", "annual_spring")


def _load(results: Results, *names: str) -> dict[str, pd.DataFrame]:
    """Tables by name, with no rows where a workspace lacks one."""
    return {name: results.load(name) if name in results else pd.DataFrame(columns=_SEASON) for name in names}


def _differ(then: pd.DataFrame, now: pd.DataFrame) -> bool:
    """Whether two tables of a season's weeks count other fish as caught, released or recaptured.

    Catch is compared as recorded: a model splits what two sites recorded together, and new data move that.
    """
    shared = then.columns.intersection(now.columns)
    caught = "count_recorded" if "count_recorded" in shared else "count"
    columns = shared.intersection(["week", caught, "released", "recaptured"])
    before, after = (table[columns].dropna().to_numpy().tolist() for table in (then, now))
    return bool(before != after)


class SiteYears:
    """The seasons of a workspace's traps.

    A season is drawn as the last full run fitted it. If that run lacks some of its records, or has no
    estimate, it is drawn as the forecast saw it; failing that, its records are drawn alone.
    """

    def __init__(self, results: Results) -> None:
        history = before_updates(results)
        self._full_run = history.run.data_version
        self._then = _load(
            history,
            *_RECORDS,
            *("weekly_abundance", "annual_abundance", "weekly_spring", "annual_spring", "site_years"),
        )
        flags = history.load("season_flags") if "season_flags" in history else None
        self._then |= {name: with_flags(self._then[name], flags) for name in _ANNUAL}
        self._now = _load(results, *_RECORDS, "season_weeks", "season_to_date")
        self._sites = results.load("sites")
        self._season, self._scope = results.run.season, scope_of(results)
        self._marked = {one.name for one in standings(results) if one.marked}
        self._updated = history is not results
        self.notes: dict[str, None] = {}
        """What to tell the user about the figures asked for so far, each line once."""

    def seasons(self) -> list[tuple[str, int]]:
        """Each site and run year with an estimate, a sampled week or a trial."""
        catch = self._now["weekly_catch"].reindex(columns=[*_SEASON, "count"]).dropna()
        tables = self._then["annual_abundance"], catch, self._now["weekly_trials"]
        return sorted({(site, int(year)) for table in tables for site, year in table[_SEASON].to_numpy()})

    def figures(self, site: str, run_year: int) -> _Figures:
        """What draws a season's `abundance` figure, and its `spring` one where there is that estimate."""
        now = {name: _rows(table, site, run_year) for name, table in self._now.items()}
        fitted = not _rows(self._then["annual_abundance"], site, run_year).empty
        grown = any(_differ(_rows(self._then[name], site, run_year), now[name]) for name in _RECORDS)
        so_far = now["season_to_date"].sort_values("as_of").iloc[-1] if len(now["season_to_date"]) else None
        spring: _Estimate | None = None
        if so_far is not None and len(now["season_weeks"]) and (grown or not fitted):
            every_run, spring = _so_far(now["season_weeks"], so_far, self._season)
            tables, source = now, "season_weeks"
        elif fitted:
            (every_run, spring), tables, source = self._whole(site, run_year), self._then, "weekly_abundance"
            if self._updated:
                self.notes[
                    f"Whole seasons are as of the last full run, on data version {self._full_run}."
                ] = None
            if grown:
                later = "records have come in since this fit, and are not shown: `srjpe run` adds them"
                every_run = replace(every_run, flags=(*every_run.flags, later))
        else:
            every_run = _Estimate(self._why_not(site, run_year, so_far, grown))
            tables, source = now, "weekly_catch"
        season = self._sites, site, run_year, self._season
        catch, trials = tables["weekly_catch"], tables["weekly_trials"]
        plots = {"abundance": partial(_plot_abundance, every_run, catch, trials, *season, self._scope)}
        if spring:
            plots["spring"] = partial(_plot_spring, every_run, spring, *season)
        return {kind: _marked(plot) if source in self._marked else plot for kind, plot in plots.items()}

    def _whole(self, site: str, run_year: int) -> tuple[_Estimate, _Estimate | None]:
        """All runs and spring-run, as the last full run fitted them."""
        then = {name: _rows(table, site, run_year) for name, table in self._then.items()}
        every_run = _whole_season(
            then["weekly_abundance"], then["annual_abundance"], site, run_year, self._season
        )
        if then["weekly_spring"].empty or then["annual_spring"].empty:
            return every_run, None
        return every_run, _whole_season(
            then["weekly_spring"], then["annual_spring"], site, run_year, self._season
        )

    def _why_not(self, site: str, run_year: int, so_far: pd.Series | None, grown: bool) -> str:
        reasons = _rows(self._then["site_years"], site, run_year).get("reason", [])
        if not grown and (reason := next(iter(reasons), "")):
            return str(reason)
        if so_far is not None and pd.isna(so_far["median"]) and so_far["note"]:
            return f"{so_far['note']}, as of {so_far['as_of']}"
        if grown or self._then["site_years"].empty:
            return "the last full run did not fit these records. `srjpe run` does"
        return "no catch was recorded"


def _marked(plot: Callable[[], Figure]) -> Callable[[], Figure]:
    return lambda: add_banner(plot(), _NOT_CURRENT)
