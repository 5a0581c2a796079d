"""Which group each row of catch, and each release of marked fish, belongs to."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import pandas as pd

from srjpe.data.vocabulary import UNRECORDED
from srjpe.errors import SrjpeError

LENGTH, SPECIES = "fork_length", "species"
RELEASED_LENGTH = "median_fork_length_released"
COMPARED = ("life_stage", LENGTH, "run")
"""The columns by which trials are compared unasked."""
UNASSIGNED = "unassigned"
"""The group of fish that have none, in weeks with no other fish to go by."""
MOST_GROUPS = 12
_NO_GROUP = (*UNRECORDED, "not provided", "mixed", "")
_RELEASE = ["stream", "site", "release_id"]
_AGREEING = 0.8
"""The share of a release's recaptures that must be of one group for the release to be taken as of it."""


def length_classes(breaks: Sequence[float]) -> list[str]:
    """The names of the classes, shortest first. A fish as long as a break is in the class above it."""
    between = [f"{low:g} to under {high:g} mm" for low, high in pairwise(breaks)]
    return [f"under {breaks[0]:g} mm", *between, f"{breaks[-1]:g} mm and over"]


def groups_of(values: pd.Series, by: str, breaks: Sequence[float]) -> pd.Series:
    """A column's values as names of groups, in lower case. Blank where a value names none."""
    if by == LENGTH:
        classes = pd.cut(values.where(values > 0), [0, *breaks, np.inf], right=False, labels=False)
        return classes.map(dict(enumerate(length_classes(breaks)))).astype("str")
    codes, distinct = pd.factorize(values)
    names = [f"{one:g}" if isinstance(one, float) else " ".join(str(one).lower().split()) for one in distinct]
    known = {code: name for code, name in enumerate(names) if name not in _NO_GROUP}
    return pd.Series(codes, values.index).map(known).astype("str")


def of_marked_fish(values: pd.Series, by: str, breaks: Sequence[float]) -> pd.Series:
    """`groups_of`, for trials. There "juvenile" says nothing of the stage."""
    groups = groups_of(values, by, breaks)
    return groups.mask(groups == "juvenile")


def release_groups(
    releases: pd.DataFrame, recaptures: pd.DataFrame, by: str, breaks: Sequence[float]
) -> pd.Series:
    """Each release's group, by its own column, or else by its recaptures if they agree."""
    column = RELEASED_LENGTH if by == LENGTH else by
    stated = of_marked_fish(releases.reindex(columns=[column])[column], by, breaks)
    if by not in recaptures:
        return stated
    back = recaptures.assign(group=of_marked_fish(recaptures[by], by, breaks))
    fish = back[back["count"] > 0].groupby([*_RELEASE, "group"])["count"].sum()
    most = fish[fish >= _AGREEING * fish.groupby(_RELEASE).transform("sum")].reset_index("group")["group"]
    return stated.fillna(releases[_RELEASE].join(most, on=_RELEASE)["group"]) if len(most) else stated


def check_groups(groups: pd.Series, by: str, setting: str) -> None:
    """Refuses a catch with no groups, or too many. `setting` is what the user typed `by` into."""
    if not (number := groups.nunique()):
        raise SrjpeError(
            f"{setting} is {by}, but no fish in the catch has a {by}. Fill in that column, or choose another."
        )
    if number > MOST_GROUPS:
        some = ", ".join(groups.value_counts().index[-3:])
        raise SrjpeError(
            f"{setting} is {by}, which gives {number} groups; the rarest are {some}. At most {MOST_GROUPS} "
            "can be estimated. Give alike groups one name, or choose another column."
        )


def strangers(catch: pd.DataFrame, trials: pd.DataFrame, by: str) -> list[str]:
    """A remark on any groups that were released and never caught, which may be misspelt."""
    caught = sorted(catch["group"].unique())
    if not (only_released := sorted({*trials["group"].dropna()} - {*caught})):
        return []
    return [
        f"Some trials' {by} is {', '.join(only_released)}, and the catch has only {', '.join(caught)}. "
        "They count as no group's own. If they are the same fish, give them the catch's name."
    ]
