"""A column of text as dates, in the spellings that spreadsheets save."""

import re
from collections.abc import Sequence
from datetime import datetime
from itertools import product

_DAY_FORMATS = (
    *("%Y/%m/%d", "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y", "%d-%m-%Y", "%m-%d-%Y"),
    *("%d/%m/%y", "%m/%d/%y"),
    *("%d %b %Y", "%d %B %Y", "%d-%b-%Y", "%d-%b-%y", "%b %d, %Y", "%B %d, %Y"),
)
_TIME_FORMATS = ("", " %H:%M", " %H:%M:%S", " %I:%M %p", " %I:%M:%S %p")
_TWO_NUMBERS = re.compile(r"\d\D+\d")  # every date has them, which rules out most text quickly


def date_readings(cells: Sequence[str]) -> list[dict[str, str]]:
    """The different ways to read all cells as dates. Each maps a cell to its ISO form."""
    if not cells or not _TWO_NUMBERS.search(cells[0]):
        return []
    readings: list[dict[str, str]] = []
    for day, time in product(_DAY_FORMATS, _TIME_FORMATS):
        try:
            reading = {cell: datetime.strptime(cell, day + time).isoformat() for cell in cells}  # noqa: DTZ007
        except ValueError:
            continue
        if reading not in readings:
            readings.append(reading)
    return readings
