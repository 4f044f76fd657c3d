"""The network as the mixture model sees it: links, counts of words, and points."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

from cme_plugin._arrays import (
    Flags,
    Floats,
    Matrix,
    compact,
    indicator,
    per_entry,
    reduce_rows,
    with_values,
    without_unused_columns,
)
from cme_plugin._attributes.content import Content
from cme_plugin._model.codelength import plogp
from cme_plugin._model.flow import Model

_VOCABULARY = 50  # words, from which on they are cut into bands
_BANDS = 3
_MOST_AXES = 16  # the lesser axes of an embedding tell topics within a class apart
POINT_WEIGHT = 2 / 3  # real classes are no Gaussians, so the density overstates what is known


@dataclass(frozen=True)
class Words:
    """An attribute whose values are counted: categories, tags, words or other weights."""

    weight: float
    counts: Matrix
    frequencies: Floats  # each column's share of all counts


@dataclass(frozen=True)
class Points:
    """An attribute with real values, along axes that have mean 0 and covariance 1."""

    weight: float
    values: Floats  # a row for each node that is `present`
    present: Flags


@dataclass(frozen=True)
class Observed:
    """All that the score of a partition depends on."""

    links: Matrix  # symmetric, without self-loops
    degrees: Floats
    link_weight: float
    parts: tuple[Words | Points, ...]
    known: Flags  # the nodes with a link or an attribute; of the others nothing can be learnt

    def trusting(self, trust: float) -> "Observed":
        """The same, with all attributes' weights multiplied."""
        weighed = (replace(each, weight=each.weight * trust) for each in self.parts)
        return replace(self, parts=tuple(weighed))


def observe(adjacency: Matrix, content: Content, model: Model) -> Observed:
    """Read a network. An attribute that cannot tell nodes apart is left out."""
    links, parts = link_counts(adjacency), list[Words | Points]()
    for weight, values in content.each() if model.content_weight else ():
        read = _words if sp.issparse(values) else _points
        parts += read(weight * model.content_weight, values)
    known = np.diff(links.indptr) > 0
    for part in parts:
        known |= np.diff(part.counts.indptr) > 0 if isinstance(part, Words) else part.present
    return Observed(links, reduce_rows(links), model.markov_time, tuple(parts), known)


def link_counts(adjacency: Matrix) -> Matrix:
    """Weights as numbers of links, whatever their unit.

    The logarithm keeps a few heavy links from standing for all. The last step makes the sum of
    squares equal the sum, so that chance moves the totals as much as it moves a count.
    """
    links = with_values(adjacency, adjacency.data / adjacency.data.max(initial=0))
    links = sp.csr_array(links + links.T - 2 * sp.diags_array(links.diagonal()))
    links.eliminate_zeros()
    if not links.nnz or links.data.min() == links.data.max():
        return with_values(links, np.ones(links.nnz))
    logs = np.log(links.data)
    counts = np.logaddexp(0, logs - logs.mean())
    return with_values(links, counts * (counts.sum() / (counts**2).sum()))


def _words(weight: float, shares: Matrix) -> Iterator[Words]:
    """A row stands for as many words as its perplexity. A word of one node links it to none.

    Rare and common words differ between communities to different degrees. So a vocabulary is cut
    into bands, and one more part says which band each word comes from.
    """
    words = 2 ** -reduce_rows(with_values(shares, plogp(shares.data)))
    counts = without_unused_columns(with_values(shares, shares.data * per_entry(shares, words)))
    having = np.bincount(counts.indices, minlength=counts.shape[1])
    if (having == 1).any():
        counts, having = counts[:, having > 1], having[having > 1]
    parts = [counts]
    if len(having) >= _VOCABULARY:
        entries = np.bincount(having) * np.arange(having.max() + 1)
        band = compact((_BANDS * (np.cumsum(entries) - entries) // entries.sum())[having])
        parts = [counts[:, band == i] for i in range(band.max() + 1)] + [counts @ indicator(band).T]
    for part in parts:
        if part.shape[1] > 1:
            totals = np.bincount(part.indices, part.data, part.shape[1])
            yield Words(weight, part, np.maximum(totals / max(totals.sum(), 1e-300), 1e-30))


def _points(weight: float, points: Floats) -> Iterator[Points]:
    present = ~np.isnan(points[:, 0])
    values = main_axes(points[present])
    if values.shape[1]:
        yield Points(weight * POINT_WEIGHT, values, present)


def main_axes(points: Floats) -> Floats:
    """Points along their main axes, each with variance 1. n points bear about sqrt(n) axes."""
    centred = points - points.mean(axis=0)
    spread, axes = np.linalg.eigh(centred.T @ centred / len(points))
    kept = np.flatnonzero(spread > max(1e-9 * spread[-1], 1e-24))[::-1]
    kept = kept[: min(_MOST_AXES, math.isqrt(len(points)) + 1)]
    return np.asarray(centred @ (axes[:, kept] / np.sqrt(spread[kept])))
