"""Attributes whose values are counted: categories, tags, words and other weights."""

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
    per_entry,
    plogp,
    reduce_rows,
    with_values,
    without_unused_columns,
)

_VOCABULARY = 50  # words, from which on they are cut into bands
_BANDS = 3


@dataclass(frozen=True)
class Words:
    """The counts of several parts side by side, so that one pass over a node's row does for all.

    Each part has one more column, for its rows' lengths.
    """

    counts: Matrix  # float32
    part: Ints  # by column
    frequencies: Floats  # each column's share of its part's counts, or -1 for a length
    ones: Ints  # by row, how many entries at its start are sure to be 1, and of one attribute

    @property
    def n_parts(self) -> int:
        """The last part's number, plus one."""
        return int(self.part.max(initial=-1)) + 1


def side_by_side(attributes: Sequence[tuple[int, Words]], n: int) -> Words:
    """Join the words of several attributes, each given with the number of its first part."""
    if not attributes:
        nothing = sp.csr_array((n, 0), dtype=np.float32)
        return Words(nothing, np.zeros(0, int), np.zeros(0), np.zeros(n, np.int32))
    blocks = [words.counts for _, words in attributes]
    return Words(
        sp.hstack(blocks, format="csr") if len(blocks) > 1 else blocks[0],
        np.concatenate([first + words.part for first, words in attributes]),
        np.concatenate([words.frequencies for _, words in attributes]),
        attributes[0][1].ones,
    )


def count_words(shares: Matrix) -> Words:
    """One attribute. A word of one node links it to none, and is left out.

    Rare and common words differ between communities to different degrees. So a vocabulary is cut
    into bands, and one more part says which band each word comes from.
    """
    counts = without_unused_columns(_counts(shares))
    having = np.bincount(counts.indices, minlength=counts.shape[1])
    if (having == 1).any():
        counts, having = counts[:, having > 1], having[having > 1]
    band = np.zeros(len(having), np.int32)
    if len(having) >= _VOCABULARY:
        entries = np.bincount(having) * np.arange(having.max() + 1)
        band = compact((_BANDS * (np.cumsum(entries) - entries) // entries.sum())[having])
    bands = int(band.max(initial=0)) + 1
    by_band, totals = np.zeros((counts.shape[0], bands)), np.zeros(len(band))
    for first, piece in in_pieces(counts):
        by_band[first : first + piece.shape[0]] = piece @ np.eye(bands)[band]
        totals += np.bincount(piece.indices, piece.data, len(band))
    sums = in_single(sp.csr_array(np.c_[by_band, by_band, by_band.sum(axis=1)]))
    is_plain = (reduce_rows(counts, np.minimum) == 1) & (reduce_rows(counts, np.maximum) == 1)
    ones = (np.diff(counts.indptr) * is_plain).astype(np.int32)
    counts = sp.hstack([counts, sums], format="csr")
    part = np.r_[band, np.full(bands, bands), np.arange(bands + 1)]
    totals = np.r_[totals, by_band.astype(np.float32).sum(axis=0, dtype=np.float64)]
    in_part = np.bincount(part[: len(totals)], totals)[part[: len(totals)]]
    frequencies = np.r_[np.maximum(totals / np.maximum(in_part, 1e-300), 1e-30), [-1] * (bands + 1)]
    telling = np.bincount(part)[part] > 2  # one word and the length tell nothing
    if not telling.all():
        counts, ones = counts[:, telling], ones * telling[: len(band)].all()
    return Words(counts, compact(part[telling]), frequencies[telling], ones)


def _counts(shares: Matrix) -> Matrix:
    """A row stands for as many words as its perplexity."""
    counts = np.empty(shares.nnz, np.float32)
    for first, piece in in_pieces(shares):
        words = 2 ** -reduce_rows(with_values(piece, plogp(piece.data)))
        counts[shares.indptr[first] :][: piece.nnz] = piece.data * per_entry(piece, words)
    return in_single(with_values(shares, counts))
