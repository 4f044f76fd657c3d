"""A column of text as dates, in the spellings that spreadsheets save."""

import re
from collections.abc import Sequence
from datetime import datetime

_DAYS = ["%Y/%m/%d", "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y", "%d-%m-%Y", "%m-%d-%Y", "%d/%m/%y"]
_DAYS += ["%m/%d/%y", "%d %b %Y", "%d %B %Y", "%d-%b-%Y", "%d-%b-%y", "%b %d, %Y", "%B %d, %Y"]
_TIMES = ("", " %H:%M", " %H:%M:%S", " %I:%M %p", " %I:%M:%S %p")


def date_readings(distinct: Sequence[str]) -> list[dict[str, str]]:
    """The different ways to read every cell as a date, each from the cell to its ISO form."""
    if not distinct or not re.search(r"\d\D+\d", distinct[0]):
        return []
    readings: list[dict[str, str]] = []
    for form in (day + time for day in _DAYS for time in _TIMES):
        try:
            reading = {cell: datetime.strptime(cell, form).isoformat() for cell in distinct}  # noqa: DTZ007
        except ValueError:
            continue
        if reading not in readings:
            readings.append(reading)
    return readings
