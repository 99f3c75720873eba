"""Dates as row names, read to put the rows in order and to choose a range of them."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from itertools import pairwise
from typing import NoReturn

from scipplugin.files.errors import FileError, quoted
from scipplugin.files.tables.numerals import is_number

_TIME = re.compile(
    r"[T ,]+(\d{1,2}):(\d\d)(?::(\d\d(?:\.\d+)?))? ?([AP]M)? ?(?:Z|UTC|GMT|[+-]\d\d:?\d\d)?$",
    re.IGNORECASE,
)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\W+", re.IGNORECASE)
_MONTH_NAME = re.compile(r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*", re.IGNORECASE)
_ORDINAL = re.compile(r"(?<=\d)(?:st|nd|rd|th)\b")
_QUARTER = re.compile(r"(\d{4})\W?Q([1-4])", re.IGNORECASE)
_MONTH = re.compile(r"(\d{4})M(\d\d?)", re.IGNORECASE)
_COMPACT = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)?")
_COMPACT_DATE = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])?")
_PERIOD = re.compile(r"(\d{4})(?:[-/.]?(\d\d?)(?:[-/.]?(\d\d?))?)?(?:[T ]00:00:00)?")
_ISO_DAY = re.compile(r"\d{4}-\d\d-\d\d")
_SERIAL = re.compile(r"[1-6]\d{4}(?:\.\d+)?")
_SERIAL_EPOCH = datetime(1899, 12, 30)
_UNIX_TIME = re.compile(r"(1\d{9}|[3-9]\d{8})(\d{3})?")
_UNIX_EPOCH = datetime(1970, 1, 1)
_YEAR = re.compile(r"(?<!\d)(?:19|20)\d\d(?!\d)")

_DAY_FIRST = ("%d %m %Y", "%d %m %y")
_MONTH_FIRST = ("%m %d %Y", "%m %d %y")
_OTHER_FORMATS = (
    *("%Y %m %d", "%Y %b %d", "%d %b %Y", "%d %b %y", "%b %d %Y", "%b %d %y"),
    *("%Y %m", "%Y %b", "%m %Y", "%b %Y", "%b %y", "%Y"),
)
_EVERY_FORMAT = _OTHER_FORMATS + _DAY_FIRST + _MONTH_FIRST


def is_date(cell: str) -> bool:
    """Whether a cell can be read as a date."""
    return _parse(cell, list(_EVERY_FORMAT)) is not None


def is_compact_date(cell: str) -> bool:
    """Whether a number is like 202401 or 20240131."""
    return _COMPACT_DATE.fullmatch(cell) is not None


def are_compact_dates(cells: Sequence[str]) -> bool:
    """Whether enough numbers are, and all of them, that it is not by chance."""
    return len(cells) > 2 and all(map(is_compact_date, cells))


def are_dates(labels: Sequence[str]) -> bool:
    """Whether most labels are dates, or are meant to be."""
    sample = labels[:: max(1, len(labels) // 20)]
    return 2 * sum(is_date(label) or bool(_YEAR.search(label)) for label in sample) > len(sample)


def readings(
    labels: Sequence[str], day_first: bool | None, advice: str = ""
) -> list[list[datetime]]:
    """The labels as dates: twice, if 01/02/2024 may be in January or in February."""
    choices = {True: [_DAY_FIRST], False: [_MONTH_FIRST], None: [_DAY_FIRST, _MONTH_FIRST]}
    if not re.match(r"\d\d?\W+\d\d?\W", _WEEKDAY.sub("", labels[0])):
        choices[None].pop()
    partial = [_parse_all(labels, _OTHER_FORMATS + formats) for formats in choices[day_first]]
    if complete := [dates for dates in partial if len(dates) == len(labels)]:
        return complete
    raise FileError(
        f"{quoted(labels[max(map(len, partial))])} is not a date like those of the other "
        f"rows; correct it{advice}"
    )


def refuse_ambiguous(labels: Sequence[str], both: list[list[datetime]], what: str) -> NoReturn:
    """Ask which of two readings is meant, since `what` depends on it."""
    example = next(label for label, a, b in zip(labels, *both, strict=True) if a != b)
    raise FileError(
        f"{what} depends on how dates like {quoted(example)} are read; "
        "give --dates day-first or --dates month-first"
    )


def lacks_full_year(label: str) -> bool:
    """If so, the year may come first, or be in another century."""
    return not is_number(label) and not re.search(r"\d{4}", label)


def rows_within(
    labels: Sequence[str] | None, start: str | None, end: str | None, day_first: bool | None
) -> list[int]:
    """The rows from the beginning of `start` to the end of `end`, each a year, month or day."""
    if not labels or not are_dates(labels):
        raise FileError("--start and --end need a column of dates")
    first = _period(start, "--start") if start else ()
    last = _period(end, "--end") if end else ()
    both = readings(labels, day_first)
    choices = [
        [i for i, d in enumerate(days) if d[: len(first)] >= first and d[: len(last)] <= last]
        for days in ([(d.year, d.month, d.day) for d in dates] for dates in both)
    ]
    if choices[0] != choices[-1]:
        refuse_ambiguous(labels, both, "the range")
    if not choices[0]:
        oldest, newest = (labels[both[0].index(pick(both[0]))] for pick in (min, max))
        raise FileError(
            f"no date is within --start and --end; they run from {quoted(oldest)} "
            f"to {quoted(newest)}"
        )
    return choices[0]


def _period(text: str, flag: str) -> tuple[int, ...]:
    match = _PERIOD.fullmatch(text.strip())
    if not match or not is_date("-".join(filter(None, match.groups()))):
        raise FileError(f"{flag} {quoted(text)} must be like 2020, 2020-03 or 2020-03-31")
    return tuple(int(part) for part in match.groups() if part)


def chronological_order(labels: Sequence[str], day_first: bool | None) -> list[int] | None:
    """The rows from the oldest to the newest, or None if the labels are not dates.

    Whether 01/02/2024 is in January matters, and is asked, only if it changes the order.
    """
    if not are_dates(labels):
        return None
    both = readings(labels, day_first, ", or give --row-order")
    orders = [sorted(range(len(labels)), key=dates.__getitem__) for dates in both]
    if orders[0] != orders[-1]:
        refuse_ambiguous(labels, both, "the order of the rows")
    dates, order = both[0], orders[0]
    if lacks_full_year(labels[0]) and sorted(order) not in (order, order[::-1]):
        raise FileError(
            f"dates like {quoted(labels[0])} have no full year and seem out of order; "
            "give --row-order"
        )
    for earlier, later in pairwise(order):
        if dates[earlier] == dates[later]:
            raise FileError(
                f"the date {quoted(labels[later])} has more than one row; "
                "the table needs a row for each date and a column for each asset"
            )
    return order


def _parse_all(labels: Sequence[str], formats: tuple[str, ...]) -> list[datetime]:
    """The dates up to the first label that is not one."""
    dates, candidates = [], list(formats)
    for label in labels:
        if (date := _parse(label, candidates)) is None:
            break
        dates.append(date)
    return dates


def _parse(label: str, formats: list[str]) -> datetime | None:
    """The format that fits moves to the front, since the next row will have it too."""
    if len(label) > 60 or not any(map(str.isdigit, label)):
        return None
    if _ISO_DAY.fullmatch(label):
        with suppress(ValueError):
            return datetime.fromisoformat(label)
    if _SERIAL.fullmatch(label):
        return _SERIAL_EPOCH + timedelta(days=float(label))
    if unix := _UNIX_TIME.fullmatch(label):
        return _UNIX_EPOCH + timedelta(seconds=int(unix[1]), milliseconds=int(unix[2] or 0))
    time_of_day = timedelta()
    if time := _TIME.search(label):
        hours = int(time[1]) % 12 + 12 * (time[4].upper() == "PM") if time[4] else int(time[1])
        time_of_day = timedelta(hours=hours, minutes=int(time[2]), seconds=float(time[3] or 0))
        label = label[: time.start()]
    words = _date_words(label)
    for candidate in formats:
        if candidate.count("%") == len(words):
            try:
                date = datetime.strptime(" ".join(words), candidate) + time_of_day
            except (ValueError, OverflowError):
                continue
            formats.insert(0, formats.pop(formats.index(candidate)))
            return date
    return None


def _date_words(label: str) -> list[str]:
    if compact := _COMPACT.fullmatch(label) or _MONTH.fullmatch(label):
        return [part for part in compact.groups() if part]
    if quarter := _QUARTER.fullmatch(label):
        return [quarter[1], str(3 * int(quarter[2]))]
    label = _MONTH_NAME.sub(r" \1 ", _ORDINAL.sub("", _WEEKDAY.sub("", label)))
    return [word for word in re.split(r"[\s/.,年月日-]+", label) if word]
