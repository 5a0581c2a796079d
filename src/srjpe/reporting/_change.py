"""The account of what changed between two forecasts, in words and as a table."""

import numpy as np
import pandas as pd

from srjpe.models.forecast import TOTAL
from srjpe.models.forecast._account import Account, Part, Standing
from srjpe.reporting.labels import day_name, percent, rounded, tributary_name

COLUMNS = ["cause", "since", "as_of", "before", "after", "change", "noise", "is_noise", "detail"]
FIRST = "This is the season's first forecast."
_CAUSES = {
    "spawners": "spawners and covariates",
    "catch": "the catch",
    "trials": "efficiency trials",
    "genetics": "genetic samples",
    "flow": "flow",
    "fits": "new fits",
    "settings": "settings",
    "code": "another version of srjpe",
    "other": "other changes",
}


def _size(before: float, after: float) -> str:
    change = after / before - 1
    return f"{change:+.1%}" if abs(change) < 0.1 else f"{change:+,.0%}"


def _is_noise(part: Part) -> bool:
    return part["names"] == ["seed"] or bool(abs(np.log(part["after"] / part["before"])) <= part["noise"])


def _moved(was: float | None, now: float | None) -> str:
    return " to ".join("none" if fish is None else rounded(fish) for fish in (was, now))


def _season(old: Standing, new: Standing) -> str:
    """The fish so far, against the share of the run that they should be."""
    if new["so_far"] is None:
        return ""
    words = f"an estimated {rounded(new['so_far'])} have passed the trap"
    words += f" ({rounded(old['so_far'])} then)" if old["so_far"] is not None else ""
    if new["share"] is not None:
        words += f", and by now {percent(new['share'])} of the run should have passed"
        words += f" ({percent(old['share'])} then)" if old["share"] is not None else ""
    return words


def _detail(account: Account, part: Part) -> str:
    name = part["tributary"]
    if part["names"]:
        return ", ".join(part["names"])
    if _is_noise(part) or part["cause"] in ("code", "other"):
        return ""
    known = part["cause"] == "catch" and name in account["old"] and name in account["new"]
    season = _season(account["old"][name], account["new"][name]) if known else ""
    return f"mostly at {tributary_name(name)}" + f", where {season}" * bool(season)


def _whole(account: Account) -> Part | None:
    before, after = (
        side[TOTAL]["delta"] if TOTAL in side else None for side in (account["old"], account["new"])
    )
    if not (before and after):
        return None
    moved = [part for part in account["parts"] if part["before"] != part["after"]]
    names = moved[0]["names"] if len(moved) == 1 else []
    return Part(
        cause=TOTAL, before=before, after=after, noise=account["noise"] or 0, tributary="", names=names
    )


def sentence(account: Account | None) -> str:
    """How far the total at Delta entry moved, whether that is noise, and its largest cause."""
    if account is None:
        return FIRST
    since = f"the forecast as of {day_name(account['dates'][0])}"
    if (whole := _whole(account)) is None:
        return f"There is no total to compare with {since}."
    before, after = whole["before"], whole["after"]
    if before == after:
        return f"The same as {since}."
    moved = (
        f"{'Up' if after > before else 'Down'} {_size(before, after)[1:]} from {rounded(before)} in {since}"
    )
    real = [part for part in account["parts"] if not _is_noise(part)]
    if _is_noise(whole):
        offset = len(real) > 1 and len({part["after"] > part["before"] for part in real}) > 1
        return (
            f"{moved}. That is within Monte Carlo noise" + ", as real changes have cancelled" * offset + "."
        )
    if not real:
        return f"{moved}."
    main = max(real, key=lambda part: np.log(part["after"] / part["before"]) * np.sign(after - before))
    detail = _detail(account, main)
    cause = f"{_CAUSES[main['cause']]} ({_size(main['before'], main['after'])})"
    return (
        f"{moved}. The main cause is {cause}"
        + f"{': ' if main['names'] else ', '}{detail}" * bool(detail)
        + "."
    )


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
    ends, verdict = (whole["before"], whole["after"]), "within" if _is_noise(whole) else "more than"
    noise = f"Other random draws alone can move it by {np.expm1(whole['noise']):.1%}"
    return [*found, f"in all: {_moved(*ends)} ({_size(*ends)}), {verdict} Monte Carlo noise. {noise}"]


def tributaries(account: Account) -> list[str]:
    """A line for each tributary's fish at its trap, and one for their total."""
    found = []
    for name, new in account["new"].items():
        if (old := account["old"].get(name)) is not None:
            told = [_moved(old["trap"], new["trap"]), _season(old, new)]
            if old["note"] != new["note"]:
                told.append(
                    f"new note ({new['note']})" if new["note"] else f"a note has lapsed ({old['note']})"
                )
            found.append(f"{tributary_name(name)}: {'; '.join(filter(None, told))}")
    return found


def lines(account: Account | None) -> list[str]:
    """The whole account, for a terminal."""
    if account is None:
        return [FIRST]
    return [
        sentence(account),
        *["Fish at Delta entry, with one cause changed at a time:"] * bool(causes(account)),
        *(f"- {line}" for line in causes(account)),
        "The season's fish at the traps:",
        *(f"- {line}" for line in tributaries(account)),
    ]
