"""Picking an encoder from an attribute's values."""

import re
from collections.abc import Hashable, Mapping, Set
from itertools import chain, islice
from typing import Any

import numpy as np
import scipy.sparse as sp

from cme_plugin._base.values import NUMBERS, is_missing
from cme_plugin._problem.attributes.column import Column, is_collection
from cme_plugin._problem.attributes.discrete import split_words, usual_separator
from cme_plugin._problem.attributes.encoders import (
    Categorical,
    Embedding,
    Encoder,
    Numeric,
    Tags,
    Text,
    Vector,
)
from cme_plugin._problem.attributes.numeric import measure

_SAMPLE = 2_000  # values looked at to tell tags from text, or weights from an embedding
_NAMES_OF_CODES = {"id", "code", "class", "group", "block", "category", "type", "label", "zip"}
_NAMES_OF_CODES |= {"cluster", "community", "module", "kind", "department", "leiden", "louvain"}


def name_words(name: Hashable) -> list[str]:
    """The words of a name such as `otherId` or `other_id`, in lower case."""
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", str(name)).lower())


def choose_encoder(column: Column, *, signed: bool = True) -> type[Encoder]:
    """The encoder that suits the values. Unless `signed`, vectors are taken for weights."""
    if column.is_category:
        return Categorical
    if column.is_matrix:
        is_dense = isinstance(column.values, np.ndarray) and column.values.dtype.kind in "if"
        return Embedding if signed and is_dense and (column.values < 0).any() else Vector
    if column.holds_collections:
        return _for_collections(column.values, signed)
    codes, distinct = column.distinct
    count = int(np.count_nonzero(codes >= 0))
    sample = distinct[:: len(distinct) // _SAMPLE + 1]
    all_numbers = set(map(type, distinct)) <= {int, float, np.float64, np.int64}
    if distinct and (all_numbers or all(map(measure, distinct))):
        return _for_numbers(column.name, sample, len(distinct), count)
    strings = [value for value in sample if isinstance(value, str)]
    return _for_strings(strings, len(distinct) / max(1, count))


def _for_collections(values: list[Any], signed: bool) -> type[Encoder]:
    sample = list(islice((value for value in values if not is_missing(value)), _SAMPLE))
    if all(map(sp.issparse, sample)):
        return Vector
    if any(isinstance(v, Mapping | Set) or not is_collection(type(v)) for v in sample):
        return Tags
    items = list(chain.from_iterable(sample))
    if not items or 2 * sum(isinstance(item, NUMBERS) for item in items) <= len(items):
        return Tags
    numbers = np.array([item for item in items if isinstance(item, NUMBERS)], dtype=np.float64)
    if set(map(len, sample)) != {max(2, len(sample[0]))} and (numbers == np.round(numbers)).all():
        return Tags  # whole numbers, in lists of one item or of several lengths
    # A stray negative entry is a mistake in weights, which Vector reports.
    negative = np.count_nonzero(numbers < 0)
    return Embedding if signed and negative > max(1, len(numbers) / 20) else Vector


def _for_numbers(name: Hashable, sample: list[Any], distinct: int, count: int) -> type[Encoder]:
    """Whole numbers are codes if they are few and repeated, or if their name says so.

    With no name to go by, so are numbers that count up from 0 or 1 without a gap.
    """
    measures = [measure(value) or (0.0, False) for value in sample]
    if not all(number.is_integer() and not is_date for number, is_date in measures):
        return Numeric
    few = distinct <= max(2, min(count / 2, 8), min(count**0.5, 32))
    named = bool(_NAMES_OF_CODES.intersection(name_words(name)[-1:]))
    numbers = [number for number, _ in measures]
    gapless = min(numbers) in (0, 1) and max(numbers) - min(numbers) + 1 == distinct <= count / 3
    has_no_name = isinstance(name, str) and name.isdecimal()  # as in a table without a header
    return Categorical if few or named or (gapless and has_no_name) else Numeric


def _for_strings(strings: list[str], share_distinct: float) -> type[Encoder]:
    """Tags are short parts that recur; text is several words that seldom recur as a whole."""
    if not strings:
        return Categorical
    separator = usual_separator(strings)
    parts = [part.strip() for string in strings for part in string.split(separator)]
    words = sum(map(len, split_words(strings)))
    recur = len(set(parts)) <= 0.75 * len(parts)
    if recur and len(parts) >= 1.2 * len(strings) and words <= 3 * len(parts):
        return Tags
    spaced = sum(" " in string.strip() or not string.isascii() for string in strings)
    long = words >= 4 * len(strings) or (words >= 2 * len(strings) and share_distinct > 0.5)
    return Text if long and 2 * spaced >= len(strings) else Categorical
