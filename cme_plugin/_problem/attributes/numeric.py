"""Numbers and dates, as weights on neighbouring bins."""

import re
from datetime import UTC, date, datetime, timedelta
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from cme_plugin._base.arrays import Floats, Matrix
from cme_plugin._base.values import NUMBERS
from cme_plugin._problem.attributes.column import Block, Column, by_node
from cme_plugin._problem.attributes.traits import Numbers

_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d([T ].*)?")
# A decimal number with an optional sign and exponent, but no leading zero: 007 is a code.
_NUMBER = re.compile(r"[-+]?((0|[1-9]\d*)(\.\d*)?|\.\d+)([eE][-+]?\d+)?")
_FEWEST_BINS = 3
_MOST_BINS = 10


def are_plain_numbers(values: list[Any]) -> bool:
    """Whether all values are of the usual types of number, which need no `measure`."""
    return set(map(type, values)) <= {int, float, np.float64, np.int64}


def measure(value: Any) -> tuple[float, bool] | None:
    """A value as a number, and whether it is a date (in seconds); None if it is neither."""
    if isinstance(value, str):
        value = _parse(value.strip())
    if isinstance(value, np.datetime64):
        milliseconds = value.astype("datetime64[ms]").astype(np.int64)
        return float(milliseconds) / 1000, True
    if isinstance(value, np.timedelta64 | timedelta):
        return float(np.timedelta64(value) / np.timedelta64(1, "s")), False
    if isinstance(value, date):
        return _timestamp(value), True
    if isinstance(value, NUMBERS):
        return float(value), False
    return None


def _timestamp(moment: date) -> float:
    """Seconds since 1970. A moment without a time zone is taken as UTC."""
    if not isinstance(moment, datetime):
        return datetime(moment.year, moment.month, moment.day, tzinfo=UTC).timestamp()
    if not moment.tzinfo:
        moment = moment.replace(tzinfo=UTC)
    return moment.timestamp()


def _parse(text: str) -> float | datetime | None:
    if _NUMBER.fullmatch(text):
        return float(text)
    try:
        return datetime.fromisoformat(text) if _ISO_DATE.fullmatch(text) else None
    except ValueError:
        return None


def encode_numbers(column: Column, bins: int | None) -> Block:
    """Split each value between the two bins around it, so that no edge parts close values."""
    codes = column.distinct.codes
    numbers, _ = _distinct_numbers(column)
    levels, level_of = np.unique(numbers, return_inverse=True)  # 1 and "1" are one level
    if len(levels) < 2:
        ones = sp.csr_array(np.ones((len(numbers), len(levels))))
        return by_node(Block(ones, range(len(levels))), codes)

    nodes_per_number = np.bincount(codes[codes >= 0], minlength=len(numbers))
    positions = _positions(levels, counts=np.bincount(level_of, nodes_per_number))
    if bins is None:
        by_cube_root = round(column.distinct.n_present ** (1 / 3)) + 1
        bins = min(len(levels), _MOST_BINS, max(_FEWEST_BINS, by_cube_root))
    shares = _bin_shares(positions[level_of], bins)
    return by_node(Block(shares, range(bins), points=positions[level_of, None]), codes)


def numbers_by_node(column: Column) -> Numbers:
    """The values as they are."""
    numbers, are_dates = _distinct_numbers(column)
    return Numbers(np.append(numbers, np.nan)[column.distinct.codes], are_dates)


def _positions(levels: Floats, counts: NDArray[Any]) -> Floats:
    """Rising values on a scale from 0 to 1: the mean of their rank and their place in the range.

    By rank alone a wide gap would go unseen, and by range alone one outlier would push the rest
    into one bin.
    """
    by_rank = _to_unit(np.cumsum(counts) - counts / 2)
    by_range = _to_unit(levels / 2)  # halved, so that the range cannot overflow
    return (by_rank + by_range) / 2


def _bin_shares(positions: Floats, bins: int) -> Matrix:
    """Each position's shares of the two bins around it, by linear interpolation."""
    scaled = positions * (bins - 1)
    lower = np.minimum(scaled.astype(np.int32), bins - 2)
    upper = lower + 1
    shares = np.c_[upper - scaled, scaled - lower].ravel()
    columns = np.c_[lower, upper].ravel()
    row_starts = np.arange(0, len(shares) + 1, 2, dtype=np.int32)
    matrix = sp.csr_array((shares, columns, row_starts), shape=(len(positions), bins))
    matrix.eliminate_zeros()
    return matrix


def _distinct_numbers(column: Column) -> tuple[Floats, bool]:
    """The distinct values as finite numbers, and whether they are dates."""
    distinct = column.distinct.values
    are_dates = False
    if are_plain_numbers(distinct):
        numbers = np.array(distinct, dtype=np.float64)
    else:
        numbers = np.empty(len(distinct))
        for code, value in enumerate(distinct):
            number, is_date = measure(value) or (None, False)
            if code == 0:
                are_dates = is_date
            if number is None or is_date != are_dates:
                raise TypeError(
                    f"{column.first_with(code)} is {value!r}, but Numeric needs all numbers or all "
                    "dates (as text, YYYY-MM-DD); correct it, or use Categorical"
                )
            numbers[code] = number
    is_infinite = np.isinf(numbers)
    if is_infinite.any():
        code = int(is_infinite.argmax())
        raise ValueError(f"{column.first_with(code)} is infinite; give a number, or None")
    return numbers, are_dates


def _to_unit(rising: Floats) -> Floats:
    return np.asarray((rising - rising[0]) / (rising[-1] - rising[0]))
