"""Categories, tags, text and other weights as one matrix of counts, for `words.py`.

The columns fall into parts, and each part is modelled by itself. A small attribute is one part.
A large vocabulary is cut into bands from rare to common, and one more part then counts how many
of a node's words come from each band.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from cme_plugin._base.arrays import (
    Floats,
    Ints,
    Matrix,
    compact,
    in_pieces,
    in_single,
    reduce_rows,
    without_unused_columns,
)
from cme_plugin._mixture import constants
from cme_plugin._mixture.counts import word_counts

LENGTH = -1.0  # in place of a frequency, for the column that holds a part's row sums


@dataclass(frozen=True)
class Vocabulary:
    """The parts side by side, so that one pass over a node's row does for all."""

    counts: Matrix  # float32, nodes by columns
    part: Ints  # by column
    frequencies: Floats  # by column: its share of its part's counts, or `LENGTH`
    leading_ones: Ints  # by row: how many of its first entries are 1, and of one attribute
    weights: Floats  # by part


def joined(attributes: Sequence[Vocabulary]) -> Vocabulary:
    """The parts of several attributes, numbered in their order."""
    if len(attributes) == 1:
        return attributes[0]
    first_parts = np.cumsum([0, *(len(each.weights) for each in attributes[:-1])])
    parts = [first + each.part for first, each in zip(first_parts, attributes, strict=True)]
    return Vocabulary(
        counts=sp.hstack([each.counts for each in attributes], format="csr"),
        part=np.concatenate(parts),
        frequencies=np.concatenate([each.frequencies for each in attributes]),
        leading_ones=attributes[0].leading_ones,
        weights=np.concatenate([each.weights for each in attributes]),
    )


def vocabulary_of(shares: Matrix, weight: float) -> Vocabulary:
    """The parts of one attribute. A word that only one node has tells nothing, and is left out."""
    counts = without_unused_columns(word_counts(shares))
    nodes_per_word = np.bincount(counts.indices, minlength=counts.shape[1])
    is_shared = nodes_per_word > 1
    if not is_shared.all():
        counts = counts[:, is_shared]
    band = _bands(nodes_per_word[is_shared])
    n_bands = int(band.max(initial=0)) + 1
    by_band, word_totals = _totals(counts, band, n_bands)

    # The columns are: the words; the bands as the words of one more part; each part's length.
    extra_columns = np.c_[by_band, by_band, by_band.sum(axis=1)]
    word_part = np.r_[band, np.full(n_bands, n_bands)]
    part = np.r_[word_part, np.arange(n_bands + 1)]
    totals = np.r_[word_totals, by_band.astype(np.float32).sum(axis=0, dtype=np.float64)]
    part_totals = np.maximum(np.bincount(word_part, totals), 1e-300)
    word_frequencies = np.maximum(totals / part_totals[word_part], 1e-30)
    frequencies = np.r_[word_frequencies, np.full(n_bands + 1, LENGTH)]

    leading_ones = _leading_ones(counts)
    counts = sp.hstack([counts, in_single(sp.csr_array(extra_columns))], format="csr")
    is_kept = np.bincount(part)[part] > 2  # a part with one word and its length tells nothing
    if not is_kept.all():
        counts = counts[:, is_kept]
    if not is_kept[: len(band)].all():
        leading_ones[:] = 0
    part = compact(part[is_kept])
    weights = np.full(part.max(initial=-1) + 1, weight)
    return Vocabulary(counts, part, frequencies[is_kept], leading_ones, weights)


def _bands(nodes_per_word: Ints) -> Ints:
    """Each word's band, from rare to common. The bands have about equally many entries."""
    if len(nodes_per_word) < constants.LEAST_VOCABULARY:
        return np.zeros(len(nodes_per_word), np.int32)
    entries = np.bincount(nodes_per_word) * np.arange(nodes_per_word.max() + 1)
    rarer_entries = np.cumsum(entries) - entries
    return compact((constants.BANDS * rarer_entries // entries.sum())[nodes_per_word])


def _totals(counts: Matrix, band: Ints, n_bands: int) -> tuple[Floats, Floats]:
    """Each node's counts summed by band, and each word's summed over the nodes."""
    by_band = np.zeros((counts.shape[0], n_bands))
    by_word = np.zeros(len(band))
    in_band = np.eye(n_bands)[band]
    for first, piece in in_pieces(counts):
        by_band[first : first + piece.shape[0]] = piece @ in_band
        by_word += np.bincount(piece.indices, piece.data, len(band))
    return by_band, by_word


def _leading_ones(counts: Matrix) -> Ints:
    """A row's length if all its entries are 1, and else 0. The kernel has a shortcut for those."""
    all_ones = (reduce_rows(counts, np.minimum) == 1) & (reduce_rows(counts, np.maximum) == 1)
    return np.where(all_ones, np.diff(counts.indptr), 0).astype(np.int32)
