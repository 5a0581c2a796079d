"""The settings under `abundance` that ask for an estimate of each group of fish."""

from typing import Any

from pydantic import BaseModel, PositiveFloat, field_validator

_COLUMNS = ("life_stage", "fork_length", "run", "species", "adipose_clipped", "dead", "actual_count")
_OTHER_NAMES = {"stage": "life_stage", "lifestage": "life_stage"} | dict.fromkeys(
    ("length", "length_class", "size", "size_class"), "fork_length"
)


def column_meant(by: str) -> str:
    """The catch's column, given another usual word for it."""
    return _OTHER_NAMES.get(by, by)


class GroupSettings(BaseModel):
    """Which groups, and where."""

    by: str = "auto"
    """A column of the catch, or `none`. `auto` tells species apart, and groups whose trials differ."""
    length_breaks: tuple[PositiveFloat, ...] = (45.0, 80.0)
    """The fork lengths, in mm, at which a new class begins."""
    group_sites: tuple[str, ...] = ()
    """The sites to estimate by group; by default all."""

    @field_validator("by", mode="before")
    @classmethod
    def _a_column(cls, by: Any) -> str:
        by = by[0] if isinstance(by, list | tuple) and len(by) == 1 else by
        if (name := column_meant(str(by or "none").strip().lower())) not in (*_COLUMNS, "auto", "none"):
            raise ValueError(
                f"choose one of {', '.join(_COLUMNS)}, auto or none. To group by a column of your own, "
                "import it as life_stage"
            )
        return name

    @field_validator("length_breaks", "group_sites", mode="before")
    @classmethod
    def _one_or_several(cls, given: Any) -> Any:
        return [given] if isinstance(given, str | int | float) else () if given is None else given

    @field_validator("length_breaks")
    @classmethod
    def _in_order(cls, breaks: tuple[float, ...]) -> tuple[float, ...]:
        if not breaks:
            raise ValueError("give at least one fork length in mm, as in [45, 80]")
        return tuple(sorted(set(breaks)))

    @field_validator("group_sites")
    @classmethod
    def _as_stored(cls, sites: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(site.strip().lower() for site in sites)
