"""Why a cause moved one tributary's forecast. A reason is given only if its own figures bear it out."""

from typing import Literal

from srjpe.models.abundance._support import UNRELIABLE, part_of
from srjpe.models.forecast import TOTAL
from srjpe.models.forecast._account import Account, Part, Standing
from srjpe.models.forecast.cautions import IMPUTED_WARNING
from srjpe.reporting.labels import day_name, percent, rounded, whole_percent

_BY_THE_TRAP = {
    "trials": ("where the trap seems to catch {} of the passing fish than was thought", "more", "fewer"),
    "genetics": ("where {} of the fish are taken for spring-run", "fewer", "more"),
    "flow": ("where the flows {} the estimate at the trap", "lower", "raise"),
}
_BY_SURVIVAL = {
    "catch": ("whose fish, by their size and timing, are {} likely to survive the journey", "less", "more"),
    "flow": ("whose fish are {} likely to survive the journey than was thought", "less", "more"),
}
"""By cause: the words, and what fills them in for a fall and for a rise."""


def location(account: Account) -> Literal["delta", "trap"]:
    """Where the total is: at the traps, for a river whose fish are not followed further."""
    totals = [side[TOTAL] for side in (account["old"], account["new"]) if TOTAL in side]
    return "delta" if any(total["delta"] is not None for total in totals) else "trap"


def _by(now: Standing) -> str:
    return f"by {day_name(now['through'])}" if now["through"] else "by now"


def _doubts(now: Standing) -> str:
    """What the fish so far must not be quoted without."""
    found = ["UNRELIABLE"] * bool(part_of(now["flag"], UNRELIABLE))
    found += [f"{whole_percent(now['filled_in'])} filled in"] * (now["filled_in"] >= IMPUTED_WARNING)
    return f" ({', '.join(found)})" * bool(found)


def _so_far(now: Standing) -> str:
    return rounded(now["so_far"] or 0) + _doubts(now)


def season_so_far(old: Standing, new: Standing) -> str:
    """The fish so far, against the share of the run that they should be."""
    if new["so_far"] is None:
        return ""
    if new["none_caught"]:
        words = f"{_by(new)} the trap had caught none"
    else:
        words = f"{_by(new)} an estimated {_so_far(new)} had passed the trap"
        if old["so_far"] is not None:
            words += f", against {'none caught' if old['none_caught'] else _so_far(old)} then"
    if new["share"] is not None:
        words += f"; {percent(new['share'])} of the run should have passed"
        words += f", against {percent(old['share'])} then" if old["share"] is not None else ""
    return words


def _from_the_catch(old: Standing, new: Standing, up: bool) -> str:
    """The catch moves a forecast by departing from what was expected, not by growing."""
    was, now, share = old["so_far"], new["so_far"], new["share"]
    if now is None or not old["trap"] or not new["trap"] or (new["trap"] > old["trap"]) != up:
        return ""
    if was is not None and old["through"] and new["through"] and new["through"] <= old["through"]:
        if new["through"] < old["through"]:
            return f"whose catch after {day_name(new['through'])} is left out"
        revised = f"where the estimate of the fish so far was revised from {_so_far(old)} to {_so_far(new)}"
        return revised * ((now > was) == up)
    if share is not None:
        due = (
            f"where {percent(share)} of an expected {rounded(old['trap'])} should have passed the trap "
            f"{_by(new)}"
        )
        if new["none_caught"]:
            return f"{due}, and none had been caught" * (not up)
        if (now > share * old["trap"]) == up:
            return f"{due}, and {'as many as' if up else 'only'} {rounded(now)} had{_doubts(new)}"
        if was and old["share"] and not old["none_caught"] and (now / was > share / old["share"]) == up:
            return (
                f"where the fish so far went from {_so_far(old)} to {_so_far(new)}, "
                f"{'faster' if up else 'slower'} than a usual run, which goes from {percent(old['share'])} "
                f"to {percent(share)} passed"
            )
    return f"where the forecast at the trap went from {rounded(old['trap'])} to {rounded(new['trap'])}"


def _from_the_spawners(old: Standing, new: Standing, up: bool) -> str:
    was, now = old["from_spawners"], new["from_spawners"]
    if not was or not now or (now > was) != up:
        return ""
    return f"where the forecast before any catch went from {rounded(was)} to {rounded(now)} at the trap"


def reason(account: Account, part: Part) -> str:
    """A clause that follows the name of the part's tributary, or nothing if no simple reason holds."""
    cause, up, name = part["cause"], part["after"] > part["before"], part["tributary"]
    in_all = part["at_delta"] if location(account) == "delta" else part["at_trap"]
    if part["at_trap"] is None or not in_all:
        return "which has joined the total" if up else "which has left the total"
    by_the_trap = part["at_trap"] / in_all >= 0.5
    if by_the_trap and cause in ("catch", "spawners") and name in account["old"] and name in account["new"]:
        explain = _from_the_catch if cause == "catch" else _from_the_spawners
        return explain(account["old"][name], account["new"][name], up)
    words, *ways = (_BY_THE_TRAP if by_the_trap else _BY_SURVIVAL).get(cause, ("", "", ""))
    return words.format(ways[up])
