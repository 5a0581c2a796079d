"""Fetching the public data from the repositories that publish them."""

import re
import tomllib
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path, PurePosixPath
from urllib.parse import quote

import requests

from srjpe.data.fetching import NotFoundError, fetch
from srjpe.data.files import file_digest
from srjpe.data.intake.settings import DownloadSettings, Limits
from srjpe.errors import SrjpeError

SUCCESSORS = {
    "environmental_data": ("flow_data", "temperature_data"),
    "years_to_exclude_rst_data": ("rst_model_years",),
    "years_to_exclude_adult": ("adult_model_years",),
}
"""The files that SRJPEdata drops after the pinned commit, and those that take their place."""
_MOVED = {"genetic_identification_data": ("SRJPE/SRJPEdata", "data/completed_genetic_samples.rda")}
"""The files that another repository takes over after the pinned commits: that repository, and the path."""
_OF_A_PIECE = ("rst_catch", "rst_trap", "release", "recaptures")
"""The files that would mislead if some were older than others."""


@dataclass(frozen=True)
class Source:
    """One public file, and its checksum at the pinned commit."""

    repository: str
    commit: str
    path: str
    sha256: str


def public_sources() -> list[Source]:
    """The files of the public data."""
    listed = tomllib.loads(files("srjpe.data").joinpath("sources.toml").read_text(encoding="utf-8"))
    return [
        Source(name, repository["commit"], path, sha256)
        for name, repository in listed.items()
        for path, sha256 in repository["sha256"].items()
    ]


def download(
    sources: Sequence[Source],
    folder: Path,
    settings: DownloadSettings,
    limits: Limits,
    *,
    ref: str | None = None,
    on_file: Callable[[Path], None] = lambda path: None,
    on_note: Callable[[str], None] = lambda text: None,
) -> list[Path]:
    """The files at their pinned commits, checked and fetched only once; or afresh at `ref`, unchecked.

    A branch or commit belongs to one repository, so a file that is not at `ref` comes from its pinned commit.
    """
    if ref is not None and (not re.fullmatch(r"\w[\w./-]*", ref) or ".." in ref):
        raise SrjpeError(f"{ref!r} is not the name of a branch, tag or commit. Try --ref main.")
    with requests.Session() as session:

        def get(source: Source, commit: str, path: PurePosixPath) -> Path:
            sha256 = source.sha256 if commit == source.commit else None
            target = folder / ("pinned" if sha256 else "latest") / path.name
            if not (sha256 and target.is_file() and file_digest(target) == sha256):
                url = f"{settings.url.rstrip('/')}/{quote(f'{source.repository}/{commit}/{path}')}"
                fetch(session, url, target, settings, limits, sha256)
            on_file(target)
            return target

        found: dict[Source, list[Path]] = {}
        for source in sources if ref else ():
            path = PurePosixPath(source.path)
            if moved := _MOVED.get(path.stem):
                with suppress(NotFoundError):
                    found[source] = [
                        get(Source(moved[0], "", moved[1], ""), str(ref), PurePosixPath(moved[1]))
                    ]
                    on_note(f"{moved[1]} of {moved[0]} takes the place of {path.name}.")
                    continue
            for stems in filter(None, [(path.stem,), SUCCESSORS.get(path.stem)]):
                with suppress(NotFoundError):
                    found[source] = [get(source, str(ref), path.with_stem(stem)) for stem in stems]
                    break
        if ref:
            _check_absent(sources, found, ref, on_note)
        return [
            path
            for source in sources
            for path in found.get(source) or [get(source, source.commit, PurePosixPath(source.path))]
        ]


def _check_absent(
    sources: Sequence[Source], found: Collection[Source], ref: str, on_note: Callable[[str], None]
) -> None:
    if not found:
        raise SrjpeError(
            f"No file is at {ref}: the server answered 404. Check --ref and intake.download.url."
        )
    reached = {source.repository for source in found}
    for repository in sorted({source.repository for source in sources} - reached):
        on_note(f"{repository} has nothing at {ref}, so its files are those of its pinned commit.")
    for source in (source for source in sources if source.repository in reached and source not in found):
        absent = f"{source.repository} has no {source.path} at {ref}"
        if PurePosixPath(source.path).stem in _OF_A_PIECE:
            raise SrjpeError(f"{absent}. Leave out --ref, or get the files yourself and use `srjpe import`.")
        on_note(f"{absent}, so that file is the pinned commit's.")
