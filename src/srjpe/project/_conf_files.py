"""Naming the file of conf that cannot be read, and the line, as Kedro does not."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import yaml

from srjpe.errors import SrjpeError

MOST_BYTES, MOST_LEVELS, MOST_VALUES = 1_000_000, 25, 50_000


def check_files(files: Iterable[Path]) -> None:
    """Refuses a file that is not UTF-8, not a set of names and values, or too large or deep to be read."""
    for file in files:
        if file.stat().st_size > MOST_BYTES:
            raise SrjpeError(
                f"{file} is over {MOST_BYTES:,} bytes, too large for settings. Move it out of conf."
            )
        content = file.read_bytes()
        try:
            text = content.decode("utf-8-sig")
            _check_size(file, text)
            top = yaml.compose(text, Loader=yaml.SafeLoader)
        except UnicodeDecodeError as error:
            line = content.count(b"\n", 0, error.start) + 1
            raise SrjpeError(f"{file}, line {line}, is not UTF-8 text. Save the file as UTF-8.") from None
        except yaml.YAMLError as error:
            mark, problem = getattr(error, "problem_mark", None), getattr(error, "problem", "bad text")
            raise SrjpeError(
                f"{file}{f', line {mark.line + 1},' if mark else ''} is not YAML: {problem}."
            ) from None
        if not (top is None or isinstance(top, yaml.MappingNode) or top.value == ""):
            raise SrjpeError(f"{file} must hold lines of `name: value`, not a list or a single value.")


def _check_size(file: Path, text: str) -> None:
    """Measures the settings as they would be with every alias written out, without building them."""
    opened: list[tuple[str | None, int, int]] = []  # each one's anchor, the values before it, and its levels
    anchors: dict[str | None, tuple[int, int]] = {}  # each one's values and levels
    values = 0
    for event in yaml.parse(text, Loader=yaml.SafeLoader):
        where, levels = f"{file}, line {event.start_mark.line + 1}", 0
        if isinstance(event, yaml.CollectionStartEvent):
            opened.append((event.anchor, values, 0))
            values += 1
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, before, inner = opened.pop()
            anchors[anchor] = values - before, (levels := inner + 1)
        elif isinstance(event, yaml.AliasEvent):
            if any(anchor == event.anchor for anchor, _, _ in opened):
                raise SrjpeError(
                    f"{where}: *{event.anchor} stands inside what it names. Write the value out."
                )
            size, levels = anchors.get(event.anchor, (1, 0))
            values += size
        elif isinstance(event, yaml.ScalarEvent):
            values += 1
        if opened:
            opened[-1] = (*opened[-1][:2], max(opened[-1][2], levels))
        if len(opened) + levels > MOST_LEVELS:
            raise SrjpeError(
                f"{where}: settings are nested over {MOST_LEVELS} levels deep. Check brackets and indents."
            )
        if values > MOST_VALUES:
            raise SrjpeError(f"{where}: the file comes to over {MOST_VALUES:,} values. Shorten it.")


@contextmanager
def explaining(files: Sequence[Path]) -> Iterator[None]:
    """Turns a failure to load or merge files that are YAML, such as a blank name, into a message."""
    from omegaconf import OmegaConf
    from omegaconf.errors import GrammarParseError, InterpolationResolutionError, OmegaConfBaseException

    faults = (OmegaConfBaseException, RecursionError, ValueError, TypeError, AttributeError, LookupError)
    try:
        yield
    except (InterpolationResolutionError, GrammarParseError):  # these explain themselves
        raise
    except (*faults, yaml.YAMLError) as error:
        if not files:
            raise
        blamed = files
        for file in files:
            try:
                OmegaConf.load(file)
            except (*faults, yaml.YAMLError):
                blamed = [file]
                break
        deep = isinstance(error, RecursionError)
        reason = "it is nested too deeply" if deep else " ".join(str(error).split())[:400].rstrip(".")
        raise SrjpeError(f"{' or '.join(map(str, blamed))} cannot be read: {reason}. Correct it.") from None
