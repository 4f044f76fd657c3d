"""Numbers and dates, as weights on neighbouring bins."""

import re
from datetime import UTC, date, datetime, timedelta
from typing import Any

import numpy as np
import scipy.sparse as sp

from cme_plugin._base.arrays import Floats
from cme_plugin._base.values import NUMBERS
from cme_plugin._problem.attributes.column import Block, Column, by_node

_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d([T ].*)?")
_NUMBER = re.compile(r"[-+]?((0|[1-9]\d*)(\.\d*)?|\.\d+)([eE][-+]?\d+)?")  # 007 is a code


def measure(value: Any) -> tuple[float, bool] | None:
    """A value as a number, and whether it is a date (in seconds); None if it is neither."""
    if isinstance(value, str):
        value = _parse(value.strip())
    if isinstance(value, np.datetime64):
        return float(value.astype("datetime64[ms]").astype(np.int64)) / 1000, True
    if isinstance(value, np.timedelta64 | timedelta):
        return float(np.timedelta64(value) / np.timedelta64(1, "s")), False
    if isinstance(value, date):
        moment = value if isinstance(value, datetime) else datetime(*value.timetuple()[:3])  # noqa: DTZ001
        return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp(), True
    return (float(value), False) if isinstance(value, NUMBERS) else None


def _parse(text: str) -> float | datetime | None:
    if _NUMBER.fullmatch(text):
        return float(text)
    try:
        return datetime.fromisoformat(text) if _ISO_DATE.fullmatch(text) else None
    except ValueError:
        return None


def encode_numbers(column: Column, bins: int | None) -> Block:
    """Split each value between the two bins around it, so that no edge parts close values.

    A value's position is the mean of its rank and its place in the range. By rank alone a wide
    gap would go unseen, and by range alone one outlier would push the rest into one bin.
    """
    codes, distinct = column.distinct
    values, are_dates = _measures(column)
    counts = np.bincount(codes[codes >= 0], minlength=len(distinct))
    levels, level_of = np.unique(values, return_inverse=True)
    if len(levels) < 2:
        one = sp.csr_array(np.ones((len(distinct), len(levels))))
        return by_node(Block(one, [_show(level, are_dates) for level in levels]), codes)
    times = np.bincount(level_of, counts)
    position = (_to_unit(np.cumsum(times) - times / 2) + _to_unit(levels / 2)) / 2
    if bins is None:
        bins = min(len(levels), 10, max(3, round(float(counts.sum()) ** (1 / 3)) + 1))
    scaled = position[level_of] * (bins - 1)
    lower = np.minimum(scaled.astype(np.int32), bins - 2)
    shares = np.c_[lower + 1 - scaled, scaled - lower].ravel()
    starts = np.arange(0, len(shares) + 1, 2, dtype=np.int32)
    rows = sp.csr_array((shares, np.c_[lower, lower + 1].ravel(), starts), (len(values), bins))
    rows.eliminate_zeros()
    centres = np.interp(np.linspace(0, 1, bins), position, levels)
    labels = [f"about {_show(centre, are_dates)}" for centre in centres]
    return by_node(Block(rows, labels, position[level_of, None]), codes)


def _measures(column: Column) -> tuple[Floats, bool]:
    distinct, are_dates = column.distinct[1], False
    if set(map(type, distinct)) <= {int, float, np.float64, np.int64}:
        values = np.array(distinct, dtype=np.float64)
    else:
        values = np.empty(len(distinct))
        for code, value in enumerate(distinct):
            measured = measure(value)
            if measured is None or (code and measured[1] != are_dates):
                raise TypeError(
                    f"{column.first_with(code)} is {value!r}, but Numeric needs all numbers or all "
                    "dates (as text, YYYY-MM-DD); correct it, or use Categorical"
                )
            values[code], are_dates = measured
    for infinite in np.flatnonzero(np.isinf(values)).tolist():
        raise ValueError(f"{column.first_with(infinite)} is infinite; give a number, or None")
    return values, are_dates


def _to_unit(rising: Floats) -> Floats:
    return np.asarray((rising - rising[0]) / (rising[-1] - rising[0]))


def _show(value: float, is_date: bool) -> str:
    if is_date:
        return str(np.datetime64(round(value), "s").astype("datetime64[D]"))
    if 1e4 <= abs(value) < 1e15:
        return f"{float(f'{value:.3g}'):,.0f}"
    return f"{value:.0f}" if 100 <= abs(value) < 1e4 else f"{value:.3g}"
