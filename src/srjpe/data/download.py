"""Fetching the public data from the repositories that publish them."""

import re
import time
import tomllib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path, PurePosixPath
from urllib.parse import quote

import requests

from srjpe.data.files import atomic_path, file_digest
from srjpe.data.intake_settings import DownloadSettings, Limits
from srjpe.data.readers.sheet import check_size
from srjpe.errors import SrjpeError

_BUSY = (408, 429, 500, 502, 503, 504)


@dataclass(frozen=True)
class Source:
    """One public file, and its checksum at the pinned commit."""

    repository: str
    commit: str
    path: str
    sha256: str


class _TryAgainError(Exception):
    """A failure that may pass. Its arguments are what happened and what to do if it does not."""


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
) -> list[Path]:
    """The files at their pinned commits, checked and fetched only once; or afresh at `ref`, unchecked."""
    if ref is not None and (not re.fullmatch(r"\w[\w./-]*", ref) or ".." in ref):
        raise SrjpeError(f"{ref!r} is not the name of a branch, tag or commit. Try --ref main.")
    paths = []
    with requests.Session() as session:
        for source in sources:
            commit = ref or source.commit
            sha256 = source.sha256 if commit == source.commit else None
            target = folder / ("pinned" if sha256 else "latest") / PurePosixPath(source.path).name
            if not (sha256 and target.is_file() and file_digest(target) == sha256):
                url = f"{settings.url.rstrip('/')}/{quote(f'{source.repository}/{commit}/{source.path}')}"
                _fetch_with_retries(session, url, target, sha256, settings, limits)
            on_file(target)
            paths.append(target)
    return paths


def _fetch_with_retries(
    session: requests.Session,
    url: str,
    target: Path,
    sha256: str | None,
    settings: DownloadSettings,
    limits: Limits,
) -> None:
    for attempt in range(1, settings.attempts + 1):
        try:
            with atomic_path(target) as partial:
                _fetch(session, url, partial, settings, limits)
                if sha256 and file_digest(partial) != sha256:
                    remedy = "A proxy or a sign-in page may have changed it: try another network."
                    raise _TryAgainError("its checksum is not the pinned one", remedy)
            return
        except _TryAgainError as error:
            if attempt == settings.attempts:
                what, remedy = error.args
                raise SrjpeError(
                    f"Could not download {url} in {attempt} attempts: {what}. Nothing was imported. {remedy}"
                ) from None
            time.sleep(settings.wait_seconds * 2 ** (attempt - 1))


def _fetch(session: requests.Session, url: str, to: Path, settings: DownloadSettings, limits: Limits) -> None:
    try:
        with session.get(url, stream=True, timeout=settings.timeout_seconds) as response:
            answer = f"the server answered {response.status_code}"
            if response.status_code in _BUSY:
                raise _TryAgainError(answer, "Try again later.")
            if response.status_code != 200:
                raise SrjpeError(f"Could not download {url}: {answer}. Check --ref and intake.download.url.")
            with to.open("wb") as content:
                for chunk in response.iter_content(1 << 20):
                    check_size(url, "file_mb", (content.tell() + len(chunk)) / 1e6, limits)
                    content.write(chunk)
    except requests.exceptions.SSLError:
        raise SrjpeError(
            f"Could not download {url}: the server's certificate is not trusted. Behind a proxy, set "
            "REQUESTS_CA_BUNDLE to your organisation's certificates."
        ) from None
    except requests.RequestException as error:
        reached = isinstance(error, requests.exceptions.ChunkedEncodingError)
        what = "the connection broke" if reached else "the server cannot be reached, so you may be offline"
        remedy = "Check the connection, or get the files elsewhere and run `srjpe import FOLDER`."
        raise _TryAgainError(what, remedy) from None
