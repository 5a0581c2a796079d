"""Dates and clock times as people write them. Day and month are never guessed, and no time is shifted."""

import re
from collections.abc import Iterable
from datetime import date, datetime, time, timedelta
from typing import Literal

DateOrder = Literal["mdy", "dmy", "ymd"]

_MONTHS = "january february march april may june july august september october november december"
_MONTH_NUMBER = {
    spelling: number for number, name in enumerate(_MONTHS.split(), 1) for spelling in (name, name[:3])
} | {"sept": 9}
_CLOCK = r"(\d{1,2}):(\d\d)(?::(\d\d(?:[.,]\d+)?))?\s*(?:([ap])\.?m\.?)?"
_ZONE = r"\s*(?:z|utc|gmt|p[sd]t)?\s*(?:[+-]\d\d(?::?\d\d)?)?"
_TIME_OF_DAY = re.compile(_CLOCK + _ZONE)
_DATE_AND_TIME = re.compile(rf"(.+?)(?:t|,?\s+(?:at\s+)?){_CLOCK}{_ZONE}")
_NUMERIC = re.compile(r"(\d{1,4})([-/. ])\s?(\d{1,2})\2\s?(\d{1,4})\.?")
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+")
_SERIAL = re.compile(r"[2-6]\d{4}(?:[.,]\d+)?")
_SPREADSHEET_DAY_ZERO = datetime(1899, 12, 30)
_NOT_A_DATE = "is not a date|Write it as YYYY-MM-DD, with HH:MM after it if there is a time."
_NOT_A_TIME = "is not a time of day|Write it as HH:MM."


class UnreadableError(ValueError):
    """A cell that cannot be read, given as `fault|remedy`."""

    def __init__(self, message: str) -> None:
        super().__init__(message)
        self.fault, self.remedy = message.split("|")


def orders_shown(texts: Iterable[str]) -> set[DateOrder]:
    """The orders that some date proves, by having a day above 12."""
    shown: set[DateOrder] = set()
    for text in texts:
        match = _NUMERIC.match(text.strip())
        if match and len(match[1]) <= 2:
            first, second = int(match[1]), int(match[3])
            if second <= 12 < first <= 31:
                shown.add("dmy")
            elif first <= 12 < second <= 31:
                shown.add("mdy")
    return shown


def is_serial(text: str) -> bool:
    """Whether a date was left as a spreadsheet's day number."""
    return bool(_SERIAL.fullmatch(text))


def parse_date(text: str, order: DateOrder | None, *, order_stated: bool = False) -> datetime:
    """One date, with its time if it has one. A time zone is ignored: the clock time stands."""
    text = _WEEKDAY.sub("", text.lower())
    if is_serial(text):
        return _SPREADSHEET_DAY_ZERO + timedelta(seconds=round(float(text.replace(",", ".")) * 86400))
    seconds = 0.0
    text = re.sub(r"^(\d{8} \d\d)(\d\d)$", r"\1:\2", text)  # as CDEC writes it
    if timed := _DATE_AND_TIME.fullmatch(text):
        text, seconds = timed[1], _seconds(*timed.groups()[1:])
    year, month, day = _year_month_day(text.strip(), order, order_stated)
    try:
        midnight = datetime(_full_year(year), int(month), int(day))
    except ValueError:
        raise UnreadableError(_NOT_A_DATE) from None
    if not 1900 <= midnight.year <= 2200:
        raise UnreadableError("has an impossible year|Correct the year.")
    return midnight + timedelta(seconds=seconds)


def parse_clock(text: str) -> float:
    """Seconds after midnight, from a time of day or from the seconds themselves, as R stores them."""
    text = text.lower()
    if clock := _TIME_OF_DAY.fullmatch(text):
        return _seconds(*clock.groups())
    if timed := _DATE_AND_TIME.fullmatch(text):
        return _seconds(*timed.groups()[1:])
    text = re.sub(r"^([1-9]\d?)[,. ](\d{3})$", r"\1\2", text)  # a thousands separator
    if re.fullmatch(r"\d{1,5}(?:[.,]\d+)?(?:e[+-]?\d+)?", text):
        seconds = float(text.replace(",", "."))
        if seconds <= 86400:
            return seconds
    raise UnreadableError(_NOT_A_TIME)


def as_text(value: date | time | timedelta) -> str:
    """A spreadsheet's or R's date or time, in a spelling that is read back exactly."""
    return str(value.total_seconds()) if isinstance(value, timedelta) else value.isoformat()


def _seconds(hour: str, minute: str, second: str | None, half: str | None) -> float:
    hours, seconds = int(hour), float((second or "0").replace(",", "."))
    total = 3600 * (hours % 12 + 12 * (half == "p") if half else hours) + 60 * int(minute) + seconds
    if (half and hours > 12) or int(minute) > 59 or seconds >= 61 or total > 86400:
        raise UnreadableError(_NOT_A_TIME)
    return total


def _full_year(digits: str) -> int:
    if len(digits) == 2:
        return int(digits) + (1900 if int(digits) >= 69 else 2000)
    return int(digits)


def _year_month_day(text: str, order: DateOrder | None, order_stated: bool) -> tuple[str, str | int, str]:
    if re.fullmatch(r"(19|20)\d{6}", text):
        return text[:4], text[4:6], text[6:]
    if numeric := _NUMERIC.fullmatch(text):
        first, separator, second, third = numeric.groups()
        if len(first) == 4 or (order == "ymd" and len(third) <= 2):
            return first, second, third
        if len(first) == len(third) == 2 and separator == "-" and int(second) <= 12 and not order_stated:
            raise UnreadableError(
                "could start with the year or end with it|"
                "Write dates as YYYY-MM-DD, or give --date-order (mdy, dmy or ymd)."
            )
        if order == "dmy":
            return third, second, first
        if order == "mdy" or int(first) == int(second):
            return third, first, second
        raise UnreadableError(
            "could be day first or month first, and the file does not settle which|"
            "Write dates as YYYY-MM-DD, or give --date-order mdy or --date-order dmy."
        )
    parts = re.findall(r"[a-z]+|\d+", re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", text))
    months = [_MONTH_NUMBER[part] for part in parts if part in _MONTH_NUMBER]
    numbers = [part for part in parts if part.isdigit()]
    if len(parts) != 3 or len(months) != 1 or len(numbers) != 2:
        raise UnreadableError(_NOT_A_DATE)
    year_first = len(numbers[0]) == 4 or (order == "ymd" and len(numbers[1]) <= 2)
    year, day = numbers if year_first else numbers[::-1]
    return year, months[0], day
