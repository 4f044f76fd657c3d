"""The network as the mixture model sees it: links, counts of words, and points."""

import math
from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

from cme_plugin._base.arrays import Flags, Floats, Matrix, in_pieces, in_single, with_values
from cme_plugin._mixture.words import Words, count_words, side_by_side
from cme_plugin._problem.problem import Problem

_MOST_AXES = 16  # the lesser axes of an embedding tell topics within a class apart
POINT_WEIGHT = 2 / 3  # real classes are no Gaussians, so the density overstates what is known


@dataclass(frozen=True)
class Counted:
    """A part whose values are counted. They are among the network's `words`."""

    weight: float


@dataclass(frozen=True)
class Points:
    """An attribute with real values, along axes that have mean 0 and covariance 1."""

    weight: float
    values: Floats  # a row for each node that is `present`
    present: Flags


@dataclass(frozen=True)
class Observed:
    """All that the score of a partition depends on."""

    links: Matrix  # float32, symmetric, without self-loops
    degrees: Floats
    link_weight: float
    parts: tuple[Counted | Points, ...]
    words: Words
    known: Flags  # the nodes with a link or an attribute; of the others nothing can be learnt

    def trusting(self, trust: float) -> "Observed":
        """The same, with all attributes' weights multiplied."""
        weighed = (replace(each, weight=each.weight * trust) for each in self.parts)
        return replace(self, parts=tuple(weighed))


def observe(problem: Problem) -> Observed:
    """Read a network. An attribute that cannot tell nodes apart is left out."""
    network, model = problem.network, problem.options
    links = in_single(link_counts(network.adjacency, network.directed))
    parts, counted, known = list[Counted | Points](), [], np.diff(links.indptr) > 0
    for share, values in problem.content.each() if model.content_weight else ():
        weight = share * model.content_weight
        if sp.issparse(values):
            counted.append((len(parts), words := count_words(values)))
            parts += [Counted(weight)] * words.n_parts
        elif (axes := main_axes(values[present := ~np.isnan(values[:, 0])])).shape[1]:
            parts.append(Points(weight * POINT_WEIGHT, axes, present))
            known |= present
    words = side_by_side(counted, len(known))
    known |= np.diff(words.counts.indptr) > 0
    ones = np.ones(len(known))
    degrees = np.concatenate([piece @ ones for _, piece in in_pieces(links)])
    return Observed(links, degrees, model.markov_time, tuple(parts), words, known)


def link_counts(adjacency: Matrix, directed: bool = True) -> Matrix:
    """Weights as numbers of links, whatever their unit.

    The logarithm keeps a few heavy links from standing for all. The last step makes the sum of
    squares equal the sum, so that chance moves the totals as much as it moves a count.
    """
    links = with_values(adjacency, adjacency.data / adjacency.data.max(initial=0))
    if directed or links.diagonal().any() or not links.data.all():
        links = sp.csr_array(links + links.T - 2 * sp.diags_array(links.diagonal()))
        links.eliminate_zeros()
    counts = links.data
    if not links.nnz or counts.min() == counts.max():
        counts.fill(1)
        return links
    np.log(counts, out=counts)
    counts -= counts.mean()
    np.logaddexp(0, counts, out=counts)
    counts *= counts.sum() / np.einsum("i,i", counts, counts)
    return links


def main_axes(points: Floats) -> Floats:
    """Points along their main axes, each with variance 1. n points bear about sqrt(n) axes."""
    centred = points - points.mean(axis=0)
    spread, axes = np.linalg.eigh(centred.T @ centred / len(points))
    kept = np.flatnonzero(spread > max(1e-9 * spread[-1], 1e-24))[::-1]
    kept = kept[: min(_MOST_AXES, math.isqrt(len(points)) + 1)]
    return np.asarray(centred @ (axes[:, kept] / np.sqrt(spread[kept])))
