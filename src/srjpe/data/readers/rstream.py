"""R's binary serialisation, as `save()` and `saveRDS()` write it (R Internals, section 1.8).

The libraries for it either drop a date-time's zone and can crash the process on a damaged file, or take
minutes over a million rows. Here objects are only described: no R code is run.
"""

import math
import re
import struct
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

SYMBOL, PAIRS, LOGICAL, INTEGER, REAL, TEXT, LIST = 1, 2, 10, 13, 14, 16, 19
NA_INTEGER = -(2**31)

_ENVIRONMENT, _STRING, _COMPLEX, _EXPRESSIONS, _BYTECODE, _POINTER, _RAW, _S4 = 4, 9, 15, 20, 21, 22, 24, 25
_WEAK_REFERENCE, _COMPACT, _NIL, _REFERENCE = 23, 238, 254, 255
_PAIRED = (PAIRS, 3, 5, 6, 17)
_CONSTANTS = (241, 242, 250, 251, 252, 253)
_NAMED_ENVIRONMENTS = (247, 248, 249)
_NUMBERS = {LOGICAL: ">i4", INTEGER: ">i4", REAL: ">f8", _COMPLEX: ">c16", _RAW: "u1"}
_HAS_ATTRIBUTES, _HAS_TAG, _LATIN_1 = 1 << 9, 1 << 10, 1 << 14
# A string holds no zero byte, and whatever follows it starts with one.
_STRINGS = re.compile(rb"\0..\x09(?:\xff{4}|\0...[^\0]*)", re.DOTALL)
_WINDOW = 1 << 16
_RUN = 256
_FEW_PAIRS = 10
"""An object's attributes are pairs, and so many are counted as part of it."""
_VALUE_BYTES, _OBJECT_BYTES = 400, 2000
"""The memory to allow for each value of a sequence, all being distinct, and for each item of a list."""


class RFormatError(ValueError):
    """Bytes that are not R data, or are cut short."""


class RCodeError(RFormatError):
    """A file that holds compiled R functions, as a fitted model does."""


class _TooLargeError(RFormatError):
    """A file whose lists alone would take too much memory."""

    def __init__(self, megabytes: float) -> None:
        super().__init__("it is too large")
        self.megabytes = megabytes


@dataclass
class RObject:
    """An array of numbers, a `Categorical` of text, a list of objects, or a list of (tag, object) pairs."""

    kind: int
    value: Any = None
    attributes: dict[str, "RObject"] = field(default_factory=dict)

    def _size(self) -> int:
        """How many values it has, without building them."""
        return len(self.value) if self.value is not None else 0

    def texts(self, attribute: str) -> list[str]:
        """An attribute that is text, such as `names` or `class`."""
        found = self.attributes.get(attribute)
        return found.strings() if found else []

    def strings(self) -> list[str]:
        """The object's text, with "" for NA."""
        return [text if isinstance(text, str) else "" for text in self.value] if self.kind == TEXT else []


class _Unbuilt(RObject):
    """A vector whose values are made only when they are asked for, so that its size can be refused first."""

    def __init__(
        self, kind: int, size: int, build: Callable[[], Any], attributes: dict[str, RObject]
    ) -> None:
        self.kind, self.attributes, self._length, self._build = kind, attributes, size, build

    def _size(self) -> int:
        return self._length

    @cached_property
    def value(self) -> Any:
        return self._build()


def read_objects(data: bytes, longest: int) -> dict[str | None, RObject]:
    """The objects of an .rda file by name, or that of an .rds file under None.

    A sequence such as `1:n` takes no room in a file, so one of over `longest` numbers is refused.
    """
    return _describe(data, longest, math.inf)[0]


def _describe(data: bytes, longest: float, most_mb: float) -> tuple[dict[str | None, RObject], float]:
    """The objects, and the megabytes that their lists and short forms take when they are built."""
    named = data.startswith(b"RDX")
    try:
        stream = _Stream(data, 5 if named else 0, longest, most_mb)
        top = stream.first()
        # A column of row numbers is no burden beside the columns that are written out.
        unwritten_mb = max(0, stream.unwritten - len(data) / 8) * _VALUE_BYTES / 1e6
        return dict(top.value or []) if named else {None: top}, stream.lists_mb + unwritten_mb
    except RFormatError:
        raise
    except (struct.error, ValueError, TypeError, LookupError, OverflowError, RecursionError) as error:
        raise RFormatError("it is cut short or damaged") from error


class _Stream:
    def __init__(self, data: bytes, at: int, longest: float, most_mb: float) -> None:
        self._data, self._at, self._longest, self._most_mb = data, at, longest, most_mb
        self.lists_mb, self.unwritten = 0.0, 0
        self._seen: list[RObject] = []

    def first(self) -> RObject:
        if self._bytes(2) != b"X\n":
            raise RFormatError("it is not in R's usual binary format")
        version, _, _ = self._integer(), self._integer(), self._integer()
        if version == 3:
            self._bytes(self._integer())  # the writer's encoding
        top = self._object()
        if self._data.startswith(b"RDX") and top.kind not in (PAIRS, _NIL):
            raise RFormatError("it is damaged")
        return top

    def _integer(self) -> int:
        self._at += 4
        return struct.unpack_from(">i", self._data, self._at - 4)[0]

    def _bytes(self, size: int) -> bytes:
        if not 0 <= size <= len(self._data) - self._at:
            raise RFormatError("it is cut short or damaged")
        self._at += size
        return self._data[self._at - size : self._at]

    def _length(self) -> int:
        if not 0 <= (length := self._integer()) <= len(self._data) - self._at:
            raise RFormatError("it is cut short or damaged")
        return length

    def _allow(self, items: int) -> int:
        self.lists_mb += items * _OBJECT_BYTES / 1e6
        if self.lists_mb > self._most_mb:
            raise _TooLargeError(self.lists_mb)
        return items

    def _numbers(self, kind: int) -> RObject:
        stored, length = np.dtype(_NUMBERS[kind]), self._length()
        numbers = np.frombuffer(self._data, stored, length, self._at)
        self._at += numbers.nbytes
        return _Unbuilt(kind, length, lambda: numbers.astype(stored.newbyteorder("=")), {})

    def _object(self, flags: int | None = None) -> RObject:
        flags = self._integer() if flags is None else flags
        found = RObject(kind := flags & 255)
        if kind == _NIL or kind in _CONSTANTS:
            return found
        if kind == _REFERENCE:
            return self._seen[(flags >> 8 or self._integer()) - 1]
        if kind in _PAIRED:
            return RObject(PAIRS, self._pairs(flags))
        if kind == _COMPACT:
            return self._compact()
        if kind in (SYMBOL, _ENVIRONMENT, _POINTER, _WEAK_REFERENCE, *_NAMED_ENVIRONMENTS):
            self._seen.append(found)
        if kind == SYMBOL:
            found.value = self._string()
        elif kind == _ENVIRONMENT:
            self._integer()
            for _ in range(4):
                self._object()
        elif kind in _NAMED_ENVIRONMENTS:
            self._integer()
            self._strings(self._length())
        elif kind == _POINTER:
            self._object(), self._object()
        elif kind in _NUMBERS:
            found = self._numbers(kind)
        elif kind == TEXT:
            found.value = self._strings(self._length())
        elif kind in (LIST, _EXPRESSIONS):
            found.value = [self._object() for _ in range(self._allow(self._length()))]
        elif kind in (7, 8):  # a built-in function, by name
            self._bytes(self._integer())
        elif kind == _BYTECODE:
            raise RCodeError("it holds R functions")
        elif kind not in (_S4, _WEAK_REFERENCE):
            raise RFormatError("it is damaged")
        if flags & _HAS_ATTRIBUTES:
            found.attributes = self._attributes()
        return found

    def _attributes(self) -> dict[str, RObject]:
        found = self._object()
        return dict(found.value) if found.kind == PAIRS else {}

    def _pairs(self, flags: int) -> list[tuple[str | None, RObject]]:
        pairs: list[tuple[str | None, RObject]] = []
        while flags & 255 in _PAIRED:
            self._allow(len(pairs) >= _FEW_PAIRS)
            if flags & _HAS_ATTRIBUTES:
                self._object()
            tag = self._object() if flags & _HAS_TAG else RObject(_NIL)
            pairs.append((tag.value if tag.kind == SYMBOL else None, self._object()))
            flags = self._integer()
        last = self._object(flags)
        return pairs if last.kind == _NIL else [*pairs, (None, last)]

    def _compact(self) -> RObject:
        """R 3.5 and later store sequences, sorted vectors and numbers-as-text in short forms."""
        before = self.unwritten
        form, state = str(self._object().value[0][1].value), self._object()
        attributes = self._attributes()
        if form in ("compact_intseq", "compact_realseq"):
            if state._size() != 3:
                raise RFormatError("it is damaged")
            length, start, step = map(float, state.value)
            if not 0 <= length <= self._longest or not abs(start) + abs(step) < 2**32:
                raise RFormatError("it is too long, or damaged")
            self.unwritten += int(length)
            kind, dtype = (INTEGER, np.int64) if form == "compact_intseq" else (REAL, np.float64)
            return _Unbuilt(
                kind, int(length), lambda: (start + step * np.arange(int(length))).astype(dtype), attributes
            )
        if state.kind not in (PAIRS, LIST):
            raise RFormatError("it is damaged")
        inner = state.value[0][1] if state.kind == PAIRS else state.value[0]
        if form == "deferred_string" and inner.kind in (INTEGER, REAL):
            self.unwritten += self.unwritten - before  # a sequence is built twice: as numbers, then as text
            return _Unbuilt(TEXT, inner._size(), lambda: _as_text(inner.value), attributes)
        if not form.startswith("wrap_"):
            raise RFormatError(f"it holds a vector of the kind {form}")
        return _Unbuilt(inner.kind, inner._size(), lambda: inner.value, attributes)

    def _string(self) -> str | None:
        flags, size = self._integer(), self._integer()
        if flags & 255 != _STRING:
            raise RFormatError("it is damaged")
        return None if size == -1 else _decode(flags, self._bytes(size))

    def _run(self) -> int | None:
        """Where the next `_RUN` strings end, if they are all one short string, as a site's name often is."""
        size = int.from_bytes(self._data[self._at + 4 : self._at + 8], signed=True)
        if not -1 <= size <= 100:
            return None
        run = self._data[self._at : self._at + 8 + max(size, 0)] * _RUN
        return self._at + len(run) if self._data.startswith(run, self._at) else None

    def _strings(self, length: int) -> pd.Categorical:
        """Cuts a window of bytes into strings at once, and decodes each distinct one."""
        codes, numbers, done = np.empty(length, dtype=np.int32), dict[str, int](), 0

        def number(text: str | None) -> int:
            return -1 if text is None else numbers.setdefault(text, len(numbers))

        while done < length:
            if length - done >= _RUN and (run := self._run()):
                codes[done : done + _RUN], done = number(self._string()), done + _RUN
                self._at = run
                continue
            end = self._at + min(_WINDOW, 64 * (length - done))
            # The window may end within the last one.
            pieces = _STRINGS.findall(self._data, self._at, end)[:-1][: length - done]
            which, distinct = pd.factorize(np.array(pieces, dtype=object))
            sizes = [struct.unpack_from(">ii", piece) for piece in distinct]
            whole = all(size in (-1, len(p) - 8) for p, (_, size) in zip(distinct, sizes, strict=True))
            if pieces and whole and self._data.startswith(joined := b"".join(pieces), self._at):
                texts = [
                    None if size == -1 else _decode(flags, piece[8:])
                    for piece, (flags, size) in zip(distinct, sizes, strict=True)
                ]
                codes[done : done + len(pieces)] = np.array([*map(number, texts)])[which]
                self._at, done = self._at + len(joined), done + len(pieces)
            else:
                for _ in range(max(len(pieces), 1)):
                    codes[done], done = number(self._string()), done + 1
        return pd.Categorical.from_codes(codes, pd.Index(list(numbers), dtype="str"))


def _as_text(numbers: np.ndarray) -> pd.Categorical:
    codes, distinct = pd.factorize(np.where(np.isnan(numbers) | (numbers == NA_INTEGER), np.nan, numbers))
    return pd.Categorical([f"{number:.15g}" for number in distinct]).take(codes, allow_fill=True)


def _decode(flags: int, text: bytes) -> str:
    try:
        return text.decode("cp1252" if flags & _LATIN_1 else "utf-8")
    except UnicodeDecodeError:  # R for Windows before 4.2 left its own encoding unmarked
        return text.decode("cp1252", errors="replace")
