"""Telling a caller who has no report that a value was left blank, or is in doubt."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_NOTES: ContextVar[list[str] | None] = ContextVar("notes", default=None)


class DataWarning(UserWarning):
    """A value was left blank, or is in doubt."""


def warn(notes: Iterable[str]) -> None:
    """Gives each note to whoever is `noted`, or else as a warning."""
    for note in notes:
        if (kept := _NOTES.get()) is None:
            warnings.warn(note, DataWarning, stacklevel=3)
        elif note not in kept:
            kept.append(note)


@contextmanager
def noted() -> Iterator[list[str]]:
    """Gathers the notes that would be warnings."""
    notes: list[str] = []
    token = _NOTES.set(notes)
    try:
        yield notes
    finally:
        _NOTES.reset(token)
