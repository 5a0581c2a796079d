"""One caution, and the names that it speaks of."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np


class Caution(NamedTuple):
    """A sentence that stands alone."""

    topic: str
    tributary: str
    message: str
    size: float = np.nan
    """How far it could move the total at Delta entry, as a share of it. NaN, for no bound, ranks first."""


def _name(tributary: str) -> str:
    return " ".join(word[:1].upper() + word[1:] for word in tributary.split(" "))


def names_of(tributaries: Iterable[str]) -> str:
    """`Battle, Clear and Mill creeks`."""
    names = [_name(name) for name in tributaries]
    creeks = len(names) > 1 and all(name.endswith(" Creek") for name in names)
    *others, last = [name.removesuffix(" Creek") for name in names] if creeks else names
    return (f"{', '.join(others)} and {last}" if others else last) + " creeks" * creeks
