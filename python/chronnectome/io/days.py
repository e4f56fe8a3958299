"""Days and their labels, as people write them in a table."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date

from ..checks import listed
from ..errors import ChronnectomeError

_LABELS = {"interictal": 0, "preictal": 1, "0": 0, "1": 1, "": -1, "na": -1, "n/a": -1, "nan": -1}
_MONTHS = (
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
)
_ORDERS = ("ymd", "dmy", "mdy")
_TIME = r"[ t,]+\d{1,2}:\d\d(:\d\d(\.\d+)?)? ?([ap]m)? ?(z|[+-]\d\d:?\d\d)?$"
_WEEKDAY = r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\b"


def parse_label(text: str) -> int:
    """1 for preictal, 0 for interictal, and -1 for none."""
    if (
        label := _LABELS.get(
            re.sub(r"(?<=[a-z])[ _-](?=ictal)|(?<=\d)\.0$", "", text.strip().lower())
        )
    ) is None:
        raise ChronnectomeError(
            f"The label '{text}' is not understood. Write interictal or preictal, or leave it "
            "empty."
        )
    return label


def parse_days(texts: Sequence[str]) -> list[float]:
    """Numbers in the order of one patient's days.

    Dates must all be read in one order of day, month and year, and it must be the only one.
    """
    numbers = [
        re.fullmatch(r"(?:d|day)?[ _]*([+-]?\d+(\.\d+)?)", text.strip().lower()) for text in texts
    ]
    if all(numbers):
        if odd := [
            n[0]
            for n in numbers
            if n
            and re.fullmatch(r"\d{8}", n[1])
            and not _readings(f"{n[1][:4]}-{n[1][4:6]}-{n[1][6:]}")
        ]:
            raise ChronnectomeError(f"The day '{odd[0]}' is unclear. Write a date as 2024-03-25.")
        return [float(number[1]) for number in numbers if number]
    readings = [_readings(text) for text in texts]
    if unread := [text for text, own in zip(texts, readings, strict=True) if not own]:
        raise ChronnectomeError(
            f"The day '{unread[0]}' is not understood. Write all of a patient's days as numbers, "
            "or all as dates such as 2024-03-25."
        )
    shared = [order for order in _ORDERS if all(order in own for own in readings)]
    if len({tuple(own[order] for own in readings) for order in shared}) == 1:
        return [float(own[shared[0]].toordinal()) for own in readings]
    for text, own in zip(texts, readings, strict=True):
        if len(dates := sorted({own[order] for order in shared})) > 1:
            raise ChronnectomeError(
                f"The day '{text}' could be {' or '.join(map(str, dates))}. Write it in that form."
            )
    raise ChronnectomeError(
        f"The days {listed(texts)} put day and month in different orders. Write them as 2024-03-25."
    )


def _readings(text: str) -> dict[str, date]:
    """The date under each order that gives one. A form that shows its own order fits them all."""
    plain = re.sub(rf"{_TIME}|{_WEEKDAY}|(?<=\d)(st|nd|rd|th)\b|\bof\b", " ", text.strip().lower())
    parts = re.findall(r"\d+|[^\W\d]+", plain)
    if len(parts) != 3:
        return {}
    named = [i for i, part in enumerate(parts) if not part.isdecimal()]
    found = {}
    for order in _ORDERS:
        year, month, day = (parts[order.index(letter)] for letter in "ymd")
        if named and (
            named != [order.index("m")] or len(month) < 3 or (order == "ymd" and len(year) < 4)
        ):
            continue
        with suppress(ValueError, StopIteration):
            number = (
                next(i for i, name in enumerate(_MONTHS, 1) if name.startswith(month))
                if named
                else int(month)
            )
            if len(year) in (2, 4) and len(day) <= 2:
                century = 0 if len(year) == 4 else 2000 if int(year) < 69 else 1900
                found[order] = date(century + int(year), number, int(day))
    return (
        dict.fromkeys(_ORDERS, *found.values())
        if found and (named or len(parts[0]) == 4)
        else found
    )
