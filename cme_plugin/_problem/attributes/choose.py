"""Picking an encoder from an attribute's values."""

from collections.abc import Hashable, Mapping, Set
from itertools import chain, islice
from typing import Any

import numpy as np
import scipy.sparse as sp

from cme_plugin._base.values import NUMBERS, is_missing
from cme_plugin._problem.attributes.column import Column, is_collection, last_word, spaced_sample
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
from cme_plugin._problem.attributes.numeric import are_plain_numbers, measure

_SAMPLE = 2_000  # values looked at to tell tags from text, or weights from an embedding
_NAMES_OF_CODES = {"id", "code", "class", "group", "block", "category", "type", "label", "zip"}
_NAMES_OF_CODES |= {"cluster", "community", "module", "kind", "department", "leiden", "louvain"}


def choose_encoder(column: Column, *, signed: bool = True) -> type[Encoder]:
    """The encoder that suits the values. Unless `signed`, vectors are taken for weights."""
    if column.is_category:
        return Categorical
    if column.is_matrix:
        is_dense = isinstance(column.values, np.ndarray) and column.values.dtype.kind in "if"
        return Embedding if signed and is_dense and (column.values < 0).any() else Vector
    if column.holds_collections:
        return _for_collections(column.values, signed)

    distinct = column.distinct.values
    n_present = column.distinct.n_present
    sample = spaced_sample(distinct, _SAMPLE)
    if distinct and (are_plain_numbers(distinct) or all(map(measure, distinct))):
        return _for_numbers(column.name, sample, len(distinct), n_present)
    strings = [value for value in sample if isinstance(value, str)]
    return _for_strings(strings, share_distinct=len(distinct) / max(1, n_present))


def _for_collections(values: list[Any], signed: bool) -> type[Encoder]:
    """Lists of numbers are vectors, unless they look like lists of codes. The rest are tags."""
    present = (value for value in values if not is_missing(value))
    sample = list(islice(present, _SAMPLE))
    if all(map(sp.issparse, sample)):
        return Vector
    if not all(map(_is_sequence, sample)):
        return Tags

    items = list(chain.from_iterable(sample))
    numeric_items = [item for item in items if isinstance(item, NUMBERS)]
    if len(numeric_items) <= len(items) / 2:
        return Tags

    numbers = np.array(numeric_items, dtype=np.float64)
    lengths = set(map(len, sample))
    is_rectangular = len(lengths) == 1 and min(lengths) >= 2
    if not is_rectangular and (numbers == np.round(numbers)).all():
        return Tags

    # A stray negative entry is a mistake in weights, which Vector reports.
    most_strays = max(1, len(numbers) / 20)
    return Embedding if signed and np.count_nonzero(numbers < 0) > most_strays else Vector


def _is_sequence(value: object) -> bool:
    return is_collection(type(value)) and not isinstance(value, Mapping | Set)


def _for_numbers(
    name: Hashable, sample: list[Any], n_distinct: int, n_present: int
) -> type[Encoder]:
    """Whole numbers are codes if they are few and repeated, or if their name says so.

    With no name to go by, so are repeated numbers that count up from 0 or 1 without a gap.
    """
    measures = [measure(value) or (0.0, False) for value in sample]
    if any(is_date or not number.is_integer() for number, is_date in measures):
        return Numeric

    most_codes = max(2, min(n_present / 2, 8), min(n_present**0.5, 32))
    if n_distinct <= most_codes or last_word(name) in _NAMES_OF_CODES:
        return Categorical

    numbers = [number for number, _ in measures]
    counts_up = min(numbers) in (0, 1) and max(numbers) - min(numbers) + 1 == n_distinct
    are_repeated = n_distinct <= n_present / 3
    has_no_name = isinstance(name, str) and name.isdecimal()  # as in a table without a header
    return Categorical if has_no_name and counts_up and are_repeated else Numeric


def _for_strings(strings: list[str], share_distinct: float) -> type[Encoder]:
    """Tags are short parts that recur; text is several words that seldom recur as a whole."""
    if not strings:
        return Categorical
    separator = usual_separator(strings)
    parts = [part.strip() for string in strings for part in string.split(separator)]
    n_words = sum(map(len, split_words(strings)))

    have_several_parts = len(parts) >= 1.2 * len(strings)
    parts_recur = len(set(parts)) <= 0.75 * len(parts)
    parts_are_short = n_words <= 3 * len(parts)
    if have_several_parts and parts_recur and parts_are_short:
        return Tags

    least_words = 2 if share_distinct > 0.5 else 4
    are_long = n_words >= least_words * len(strings)
    n_phrases = sum(" " in string.strip() or not string.isascii() for string in strings)
    return Text if are_long and n_phrases >= len(strings) / 2 else Categorical
