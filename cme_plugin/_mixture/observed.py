"""The network as the mixture model sees it: links, counts of words, and points."""

import math
from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

from cme_plugin._arrays import (
    Flags,
    Floats,
    Matrix,
    per_entry,
    reduce_rows,
    with_values,
    without_unused_columns,
)
from cme_plugin._attributes.content import Content
from cme_plugin._model.codelength import plogp
from cme_plugin._model.flow import Model

_MOST_AXES = 64
_POINT_WEIGHT = 2 / 3  # real classes are no Gaussians, so the density overstates what is known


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
    attributes: tuple[Words | Points, ...]
    known: Flags  # the nodes with a link or an attribute; of the others nothing can be learnt

    def trusting(self, trust: float) -> "Observed":
        """The same, with all attributes' weights multiplied."""
        weighed = (replace(each, weight=each.weight * trust) for each in self.attributes)
        return replace(self, attributes=tuple(weighed))


def observe(adjacency: Matrix, content: Content, model: Model) -> Observed:
    """Read a network. An attribute that cannot tell nodes apart is left out."""
    links = _links(adjacency)
    known, attributes = np.diff(links.indptr) > 0, []
    for weight, values in content.each() if model.content_weight else ():
        read = _words if sp.issparse(values) else _points
        if attribute := read(weight * model.content_weight, values):
            attributes.append(attribute)
            if isinstance(attribute, Words):
                known |= np.diff(attribute.counts.indptr) > 0
            else:
                known |= attribute.present
    return Observed(links, reduce_rows(links), model.markov_time, tuple(attributes), known)


def _links(adjacency: Matrix) -> Matrix:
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


def _words(weight: float, shares: Matrix) -> Words | None:
    """A row stands for as many words as its perplexity. A word of one node links it to none."""
    words = 2 ** -reduce_rows(with_values(shares, plogp(shares.data)))
    counts = without_unused_columns(with_values(shares, shares.data * per_entry(shares, words)))
    shared = np.bincount(counts.indices, counts.data > 0, counts.shape[1]) > 1
    if shared.sum() < 2:
        return None
    counts = counts if shared.all() else counts[:, shared]
    totals = np.bincount(counts.indices, counts.data)
    return Words(weight, counts, np.maximum(totals / totals.sum(), 1e-30))


def _points(weight: float, points: Floats) -> Points | None:
    present = ~np.isnan(points[:, 0])
    values = main_axes(points[present])
    return Points(weight * _POINT_WEIGHT, values, present) if values.shape[1] else None


def main_axes(points: Floats) -> Floats:
    """Points along their main axes, each with variance 1. n points bear about sqrt(n) axes."""
    centred = points - points.mean(axis=0)
    spread, axes = np.linalg.eigh(centred.T @ centred / len(points))
    kept = np.flatnonzero(spread > max(1e-9 * spread[-1], 1e-24))[::-1]
    kept = kept[: min(_MOST_AXES, math.isqrt(len(points)) + 1)]
    return np.asarray(centred @ (axes[:, kept] / np.sqrt(spread[kept])))
