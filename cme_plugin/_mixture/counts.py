"""Weights as the counts that the model needs, whatever their unit. Nothing here is compiled."""

import numpy as np
import scipy.sparse as sp

from cme_plugin._base.arrays import (
    Matrix,
    in_pieces,
    in_single,
    per_entry,
    plogp,
    reduce_rows,
    with_values,
)


def link_counts(adjacency: Matrix, directed: bool = True) -> Matrix:
    """Symmetric links without self-loops. Weight w counts as u ln(1 + w / g) links.

    g is the weights' geometric mean, and the logarithm keeps a few heavy links from standing for
    all. The unit u makes the sum of squares equal the sum, so that chance moves a total as much as
    it moves a true count.
    """
    links = with_values(adjacency, adjacency.data / adjacency.data.max(initial=0))
    if directed or links.diagonal().any() or not links.data.all():
        links = sp.csr_array(links + links.T - 2 * sp.diags_array(links.diagonal()))
        links.eliminate_zeros()
    counts = links.data  # worked on in place, to save memory
    if not links.nnz or counts.min() == counts.max():
        counts.fill(1)
        return links
    np.log(counts, out=counts)
    counts -= counts.mean()
    np.logaddexp(0, counts, out=counts)
    counts *= counts.sum() / np.einsum("i,i", counts, counts)
    return links


def word_counts(shares: Matrix) -> Matrix:
    """Each row's shares times its perplexity: the number of words that they are spread over."""
    counts = np.empty(shares.nnz, np.float32)
    for first, piece in in_pieces(shares):
        entropy = -reduce_rows(with_values(piece, plogp(piece.data)))
        start = shares.indptr[first]
        counts[start : start + piece.nnz] = piece.data * per_entry(piece, 2**entropy)
    return in_single(with_values(shares, counts))
