"""Dates as row names, read only to put the rows in order."""

import re
from collections.abc import Sequence
from datetime import datetime, timedelta
from itertools import pairwise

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
_COMPACT = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)?")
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


def chronological_order(labels: Sequence[str], day_first: bool | None) -> list[int] | None:
    """The rows from the oldest to the newest, or None if the labels are not dates.

    Whether 01/02/2024 is in January matters, and is asked, only if it changes the order.
    """
    sample = labels[:: max(1, len(labels) // 20)]
    if 2 * sum(is_date(label) or bool(_YEAR.search(label)) for label in sample) <= len(sample):
        return None
    choices = {True: [_DAY_FIRST], False: [_MONTH_FIRST], None: [_DAY_FIRST, _MONTH_FIRST]}
    readings = [_parse_all(labels, _OTHER_FORMATS + formats) for formats in choices[day_first]]
    complete = [dates for dates in readings if len(dates) == len(labels)]
    if not complete:
        raise FileError(
            f"{quoted(labels[max(map(len, readings))])} is not a date like those of the other "
            "rows; correct it, or give --row-order"
        )
    orders = [sorted(range(len(labels)), key=dates.__getitem__) for dates in complete]
    if orders[0] != orders[-1]:
        example = next(label for label, a, b in zip(labels, *complete, strict=True) if a != b)
        raise FileError(
            f"the order of the rows depends on how dates like {quoted(example)} are read; "
            "give --dates day-first or --dates month-first"
        )
    dates, order = complete[0], orders[0]
    is_short = not is_number(labels[0]) and not re.search(r"\d{4}", labels[0])
    if is_short and sorted(order) not in (order, order[::-1]):
        # The year may come first, or be in another century.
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
    if compact := _COMPACT.fullmatch(label):
        return [part for part in compact.groups() if part]
    if quarter := _QUARTER.fullmatch(label):
        return [quarter[1], str(3 * int(quarter[2]))]
    label = _MONTH_NAME.sub(r" \1 ", _ORDINAL.sub("", _WEEKDAY.sub("", label)))
    return [word for word in re.split(r"[\s/.,年月日-]+", label) if word]
