"""Draws a figure from a workspace's results."""

from collections.abc import Callable
from inspect import Parameter, signature
from typing import Any

from matplotlib.figure import Figure

from srjpe.errors import SrjpeError
from srjpe.project._river import scope_of
from srjpe.project.results import Results, before_updates
from srjpe.project.run.currency import standings
from srjpe.reporting.parts import SIMULATED, add_banner

_CHANGED_BY_UPDATE = {"weekly_catch", "weekly_trials"}
_NOT_CURRENT = "OUT OF DATE: made from earlier data, settings or code"


def draw(plot: Callable[..., Figure | None], results: Results, **choices: Any) -> Figure:
    """Calls a figure function with the results that its arguments name.

    `choices` are its other arguments, such as `site` and `run_year`. The figure is marked if the results are
    simulated or out of date.
    """
    arguments = signature(plot).parameters
    needed = {name for name, argument in arguments.items() if argument.default is Parameter.empty} - set(
        choices
    )
    if needed & _CHANGED_BY_UPDATE:
        results = before_updates(results)
    if unknown := sorted(name for name in needed if name not in results and name not in results.run.outdated):
        raise SrjpeError(f"{plot.__name__} needs {', '.join(unknown)}: give it, or make it with `srjpe run`.")
    own = {"season": results.run.season, "scope": scope_of(results)}
    choices = {name: value for name, value in own.items() if name in arguments.keys() - needed} | choices
    figure = plot(**{name: results.load(name) for name in needed}, **choices)
    if figure is None:
        raise SrjpeError(f"These results give {plot.__name__} nothing to draw.")
    if results.run.simulated:
        add_banner(figure, SIMULATED)
    if any(one.name in needed and one.marked for one in standings(results)):
        add_banner(figure, _NOT_CURRENT)
    return figure
