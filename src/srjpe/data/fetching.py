"""Getting one file over HTTP, patiently: a busy server is given the time that it asks for."""

import logging
import time
from contextlib import suppress
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from pathlib import Path

import requests

from srjpe.data.files import atomic_path, file_digest
from srjpe.data.intake.settings import DownloadSettings, Limits
from srjpe.data.readers.sheet import check_size
from srjpe.errors import SrjpeError

_TOO_MANY = 429
_BUSY = (408, _TOO_MANY, 500, 502, 503, 504)
_WAITS_WHEN_LIMITED = 60
"""GitHub asks for a minute's rest after a 429 that names no time, which is this many `wait_seconds`."""


class NotFoundError(SrjpeError):
    """The server has no such file."""


class _TryAgainError(Exception):
    """A failure that may pass: what happened, what to do if it does not, and any seconds to wait."""

    def __init__(self, what: str, remedy: str, wait: float | None = None) -> None:
        super().__init__(what)
        self.remedy, self.wait = remedy, wait


def fetch(
    session: requests.Session,
    url: str,
    target: Path,
    settings: DownloadSettings,
    limits: Limits,
    sha256: str | None = None,
) -> None:
    """Writes the whole file to `target`, or leaves it as it was and raises an error with a remedy."""
    for attempt in range(1, settings.attempts + 1):
        try:
            with atomic_path(target) as partial:
                _fetch_once(session, url, partial, settings, limits)
                if sha256 and file_digest(partial) != sha256:
                    remedy = "A proxy or a sign-in page may have changed it: try another network."
                    raise _TryAgainError("its checksum is not the pinned one", remedy)
            return
        except _TryAgainError as error:
            if error.wait is not None and error.wait > settings.longest_wait_seconds:
                raise SrjpeError(
                    f"Could not download {url}: {error}, and asks for a wait of {error.wait:,.0f} seconds. "
                    "Try again then, or raise intake.download.longest_wait_seconds in conf."
                ) from None
            if attempt == settings.attempts:
                raise SrjpeError(
                    f"Could not download {url} in {attempt} attempts: {error}. {error.remedy}"
                ) from None
            if error.wait:
                logging.getLogger(__name__).warning("The server is busy. Waiting %.0f seconds.", error.wait)
            time.sleep(settings.wait_seconds * 2 ** (attempt - 1) if error.wait is None else error.wait)


def _wait_asked(response: requests.Response, settings: DownloadSettings) -> float | None:
    """Retry-After is a number of seconds or a date."""
    asked = response.headers.get("Retry-After", "").strip()
    if asked.isdecimal():
        return float(asked)
    with suppress(ValueError, TypeError, OverflowError):
        return max(0.0, (parsedate_to_datetime(asked) - datetime.now(UTC)).total_seconds())
    if response.status_code == _TOO_MANY:
        return min(_WAITS_WHEN_LIMITED * settings.wait_seconds, settings.longest_wait_seconds)
    return None


def _fetch_once(
    session: requests.Session, url: str, to: Path, settings: DownloadSettings, limits: Limits
) -> None:
    try:
        with session.get(url, stream=True, timeout=settings.timeout_seconds) as response:
            answer = f"the server answered {response.status_code}"
            if response.status_code in _BUSY:
                raise _TryAgainError(answer, "Try again later.", _wait_asked(response, settings))
            if response.status_code != 200:
                kind = NotFoundError if response.status_code == 404 else SrjpeError
                raise kind(f"Could not download {url}: {answer}. Check the address under intake.download.")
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
