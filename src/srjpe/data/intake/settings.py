"""The settings under `intake`: how files are read, and how large they may be."""

from collections.abc import Mapping
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator, model_validator

from srjpe.data.dates import DateOrder
from srjpe.data.tables import TABLES
from srjpe.errors import SrjpeError


class _Settings(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", coerce_numbers_to_str=True)


class Limits(_Settings):
    """The most that one file may hold."""

    file_mb: float = Field(default=4000, gt=0)
    unpacked_mb: float = Field(default=4000, gt=0)
    rows: int = Field(default=30_000_000, gt=0)
    columns: int = Field(default=1000, gt=0)
    files_in_zip: int = Field(default=1000, gt=0)
    cells: int = Field(default=1_000_000_000, gt=0)
    """Rows times columns."""


class DownloadSettings(_Settings):
    """Where `srjpe download` looks, and how long it keeps trying."""

    url: str = Field(default="https://raw.githubusercontent.com", pattern=r"^https?://[^/\s]+")
    attempts: int = Field(default=4, ge=1, le=10)
    wait_seconds: float = Field(default=1, ge=0)
    timeout_seconds: float = Field(default=30, gt=0)
    longest_wait_seconds: float = Field(default=300, ge=0)
    usgs_url: str | None = Field(default=None, pattern=r"^https?://[^/\s]+")
    cdec_url: str = Field(
        default="https://cdec.water.ca.gov/dynamicapp/req/CSVDataServlet", pattern=r"^https?://[^/\s]+"
    )
    flow_overlap_days: int = Field(default=60, ge=0, le=36500)


class Unstack(_Settings):
    """For a sheet that has a column for each year, or for each trap or site."""

    values: str
    """The table's column that the cells hold, such as `count`."""
    headings: str = "year"
    """What the headings are: years, or the values of another of the table's columns."""
    columns: tuple[str, ...] = ()
    """The headings to unstack. By default, all those that are years."""
    first_month: int = Field(default=1, ge=1, le=12)
    """The month in which a column's season starts. Its heading is the year in which it ends."""


class SheetMapping(_Settings):
    """How a programme's own sheet becomes rows of one table."""

    table: str
    columns: dict[str, str]
    """The table's column, then the sheet's heading for it. A sheet that has all the headings matches."""
    optional_columns: dict[str, str] = {}
    constants: dict[str, str] = {}
    """A value for every row, for columns that the sheet lacks."""
    site_by_file: dict[str, str] = {}
    """A pattern of file names, then the site of such files."""
    date_order: DateOrder | None = None
    where: dict[str, tuple[str, ...]] = {}
    """A heading, then its values in the rows to take. A row must pass for every heading."""
    where_not: dict[str, tuple[str, ...]] = {}
    """A heading, then its values in the rows to leave."""
    unstack: Unstack | None = None

    @field_validator("where", "where_not", mode="before")
    @classmethod
    def _lists_of_text(cls, tests: Any) -> Any:
        if not isinstance(tests, Mapping):
            return tests
        lists = {name: some if isinstance(some, list | tuple) else [some] for name, some in tests.items()}
        return {name: ["" if one is None else str(one) for one in some] for name, some in lists.items()}

    @model_validator(mode="after")
    def _known_columns(self) -> "SheetMapping":
        if self.table not in TABLES:
            raise ValueError(f"table must be one of {', '.join(TABLES)}")
        more = ["date_released"] if self.table == "recaptures" else []
        known, named = {*TABLES[self.table].columns, *more}, {*self.columns, *self.optional_columns}
        if how := self.unstack:
            named |= {how.values, how.headings} - {"year"}
            if how.headings != "year" and not how.columns:
                raise ValueError(f"unstack must list under columns the headings that are {how.headings}")
        if unknown := sorted({*named, *self.constants} - known):
            raise ValueError(f"{self.table} has no column {unknown[0]}; it has {', '.join(sorted(known))}")
        if not self.columns:
            raise ValueError("columns must name at least one heading")
        return self


class IntakeSettings(_Settings):
    """Everything that `import` and `validate` can be told. The commands' options override conf."""

    site: str | None = None
    table: str | None = None
    date_order: DateOrder | None = None
    decimal: Literal["point", "comma"] | None = None
    encoding: str | None = None
    accept: tuple[Literal["doubled_rows", "stray_date", "reused_id", "unbalanced"], ...] = ()
    """Checks whose errors become warnings."""
    site_aliases: dict[str, str] = {}
    ignored_sites: tuple[str, ...] = ()
    """Places in an export that are not trap sites."""
    trap_aliases: dict[str, dict[str, str]] = {}
    chinook_names: tuple[str, ...] = ("chn", "chisal", "chis", "oncorhynchus tshawytscha", "o. tshawytscha")
    """Species names that mean Chinook salmon, besides any that holds the word."""
    span_gap_days: int = Field(default=90, ge=1)
    mappings: dict[str, SheetMapping | None] = {}
    limits: Limits = Limits()
    download: DownloadSettings = DownloadSettings()
    former_sites: dict[str, str] = {}
    """A name under which CAMP keeps a site's older records, then the site. It may be that of another site."""
    other_species: tuple[str, ...] = ()
    """Names to leave out without a warning, besides those of the Central Valley's fish."""
    species: tuple[str, ...] = ()
    """The species to keep; by default Chinook salmon. The first is the one that the weekly tables count."""
    species_aliases: dict[str, str] = {}
    """A name or code in the files, then the one of `species` that it means."""

    @field_validator("species", mode="before")
    @classmethod
    def _one_or_several(cls, names: Any) -> Any:
        return [names] if isinstance(names, str) else names or ()

    @model_validator(mode="after")
    def _known_table(self) -> "IntakeSettings":
        if self.table is not None and self.table not in TABLES:
            raise ValueError(f"table must be one of {', '.join(TABLES)}")
        return self

    @classmethod
    def read(cls, values: Mapping[str, Any]) -> "IntakeSettings":
        """The settings from conf, or an error that names the wrong one."""
        try:
            return cls.model_validate(values)
        except ValidationError as error:
            faults = [f"{'.'.join(map(str, ('intake', *e['loc'])))}: {e['msg']}" for e in error.errors()]
            raise SrjpeError("Correct these settings:\n" + "\n".join(faults)) from None
