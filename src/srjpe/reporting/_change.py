"""The account of what changed between two forecasts, in words and as a table."""

import numpy as np
import pandas as pd

from srjpe.models.forecast import TOTAL
from srjpe.models.forecast._account import Account, Part, last_week_counted
from srjpe.reporting._reasons import location, reason, season_so_far
from srjpe.reporting.labels import _where, day_name, rounded, tributary_name

COLUMNS = ["cause", "since", "as_of", "before", "after", "change", "noise", "is_noise", "detail"]
FIRST = "This is the season's first forecast."
_NOTHING = 0.0005
"""A move that would be printed as 0.0%."""
_CAUSES = {
    "spawners": "spawners and covariates",
    "catch": "the catch",
    "trials": "efficiency trials",
    "genetics": "genetic samples",
    "flow": "flow",
    "fits": "new fits to past years",
    "settings": "settings",
    "code": "another version of srjpe",
    "other": "other changes",
}


def _size(before: float, after: float) -> str:
    change = after / before - 1
    return f"{change:+.1%}" if abs(change) < 0.1 else f"{change:+,.0%}"


def _is_noise(part: Part) -> bool:
    return part["names"] == ["seed"] or abs(_log_move(part)) <= part["noise"]


def _moved(was: float | None, now: float | None) -> str:
    return " to ".join("none" if fish is None else rounded(fish) for fish in (was, now))


def _log_move(part: Part) -> float:
    return float(np.log(part["after"] / part["before"]))


def _detail(account: Account, part: Part) -> str:
    if part["names"]:
        return ", ".join(part["names"])
    if _is_noise(part) or part["cause"] in ("code", "other"):
        return ""
    return ", ".join(filter(None, [f"chiefly at {tributary_name(part['tributary'])}", reason(account, part)]))


def _no_new_week(account: Account) -> str:
    """Why a later date has brought no catch."""
    old, new = (last_week_counted(side) for side in (account["old"], account["new"]))
    if new is None or old != new or account["dates"][1] <= account["dates"][0]:
        return ""
    return f" Catch counts in whole weeks, and the last one still ends on {day_name(new)}."


def _whole(account: Account) -> Part | None:
    before, after = (
        side[TOTAL][location(account)] if TOTAL in side else None for side in (account["old"], account["new"])
    )
    if not (before and after):
        return None
    moved = [part for part in account["parts"] if part["before"] != part["after"]]
    names = moved[0]["names"] if len(moved) == 1 else []
    return Part(
        cause=TOTAL,
        before=before,
        after=after,
        noise=account["noise"] or 0,
        tributary="",
        at_trap=None,
        at_delta=None,
        names=names,
    )


def sentence(account: Account | None) -> str:
    """How far the total moved, whether that is noise, and its largest cause."""
    if account is None:
        return FIRST
    then, now = account["dates"]
    since = f"the forecast as of {day_name(then)}" if then != now else "the previous forecast for this date"
    if (whole := _whole(account)) is None:
        return f"There is no total to compare with {since}."
    before, after = whole["before"], whole["after"]
    if abs(after / before - 1) < _NOTHING and all(map(_is_noise, account["parts"])):
        return f"The same as {since}.{_no_new_week(account)}"
    moved = (
        f"{'Up' if after > before else 'Down'} {_size(before, after)[1:]} from {rounded(before)} in {since}"
        + ", which is the later of the two" * (then > now)
    )
    return f"{moved}.{_why(account, whole)}{_no_new_week(account)}"


def _why(account: Account, whole: Part) -> str:
    """The largest cause that pushed the way that the total went, and any large one that pushed back."""

    def named(part: Part) -> str:
        return f"{_CAUSES[part['cause']]} ({_size(part['before'], part['after'])})"

    def push(part: Part) -> float:
        return _log_move(part) * (1 if whole["after"] > whole["before"] else -1)

    real = sorted((part for part in account["parts"] if not _is_noise(part)), key=push)
    opposed = bool(real) and push(real[0]) < 0 < push(real[-1])
    if _is_noise(whole):
        if opposed:
            both = f"{named(real[-1])} and {named(real[0])}"
            return f" That is within Monte Carlo noise, as {both} have cancelled."
        return " That is no real change: it is within Monte Carlo noise."
    if not real or push(main := real[-1]) <= 0:
        return ""
    detail = _detail(account, main if main["cause"] != "fits" else main | {"names": []})
    joint = ": " if main["cause"] == "settings" and main["names"] else ", "
    back = f" Against that: {named(real[0])}." * (opposed and -push(real[0]) > push(main) / 4)
    return f" The main cause is {named(main)}{(joint + detail) * bool(detail)}.{back}"


def table(account: Account | None) -> pd.DataFrame:
    """A row for each cause, in the order in which they were changed, and one for the whole move."""
    if account is None or (whole := _whole(account)) is None:
        return pd.DataFrame(columns=COLUMNS)
    rows = [
        (
            *(part["cause"], *account["dates"], part["before"], part["after"]),
            *(part["after"] / part["before"] - 1, np.expm1(part["noise"]), _is_noise(part)),
            account["unsplit"] if part is whole else _detail(account, part),
        )
        for part in (*account["parts"], whole)
    ]
    return pd.DataFrame(rows, columns=COLUMNS)


def causes(account: Account) -> list[str]:
    """A line for each cause, then one on the noise."""
    if (whole := _whole(account)) is None:
        return []
    found = []
    for part in account["parts"]:
        detail, label = _detail(account, part), _CAUSES[part["cause"]]
        size = _size(part["before"], part["after"]) + ", within noise" * _is_noise(part)
        moved = f"{_moved(part['before'], part['after'])} ({size})"
        found.append(
            f"{label}: {'no effect' if part['before'] == part['after'] else moved}"
            + f"; {detail}" * bool(detail)
        )
    found += [f"the move cannot be split among its causes, because {account['unsplit']}"] * bool(
        account["unsplit"]
    )
    if whole["before"] == whole["after"]:
        return [*found, f"in all: no change from {rounded(whole['before'])}"]
    ends, verdict = (whole["before"], whole["after"]), "within" if _is_noise(whole) else "more than"
    noise = f"Other random draws alone can move it by {np.expm1(whole['noise']):.1%}"
    return [*found, f"in all: {_moved(*ends)} ({_size(*ends)}), {verdict} Monte Carlo noise. {noise}"]


def _notes(old: str, new: str) -> list[str]:
    was, now = (list(filter(None, note.split("; "))) for note in (old, new))
    changed = {
        "new note": [note for note in now if note not in was],
        "a note has lapsed": [note for note in was if note not in now],
    }
    return [f"{label} ({'; '.join(notes)})" for label, notes in changed.items() if notes]


def tributaries(account: Account) -> list[str]:
    """A line for each tributary's fish at its trap, and one for their total."""
    found = []
    for name, new in account["new"].items():
        if (old := account["old"].get(name)) is not None:
            moved = _moved(old["trap"], new["trap"])
            if old["trap"] and new["trap"] and old["trap"] != new["trap"] and name in account["trap_noise"]:
                within = abs(np.log(new["trap"] / old["trap"])) <= account["trap_noise"][name]
                moved += " (within noise)" * bool(within)
            told = [moved, season_so_far(old, new), *_notes(old["note"], new["note"])]
            label = tributary_name(name) + " (not in the total)" * (not new["counted"])
            found.append(f"{label}: {'; '.join(filter(None, told))}")
    return found


def lines(account: Account | None) -> list[str]:
    """The whole account, for a terminal."""
    if account is None:
        return [FIRST]
    return [
        sentence(account),
        *[f"Fish {_where(location(account))}, with one cause changed at a time:"] * bool(causes(account)),
        *(f"- {line}" for line in causes(account)),
        "The season's fish at the traps:",
        *(f"- {line}" for line in tributaries(account)),
    ]
