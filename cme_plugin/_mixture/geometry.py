"""Links that are mostly geometry, as between neighbouring cells in a tissue.

There every compact region has few links out, so the links cannot say where a community ends. They
say only what a node's neighbourhood is, and a community shows in the content of neighbourhoods.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse.csgraph import connected_components, dijkstra

from cme_plugin._base.arrays import Flags, Floats, Ints, Matrix, compact, per_entry, with_values
from cme_plugin._base.rows import as_rows
from cme_plugin._equation.flow import compute_flow
from cme_plugin._equation.link_search import LinkSearch
from cme_plugin._mixture import constants
from cme_plugin._mixture.evidence.links import LinkEvidence
from cme_plugin._mixture.features import (
    content_features,
    lengths,
    main_directions,
    mean_row,
    square_roots,
)
from cme_plugin._mixture.tables import Dense, Workers, blank, product
from cme_plugin._problem.attributes.content import Content
from cme_plugin._problem.problem import Problem
from cme_plugin._problem.start import no_start

_ROUNDING = 1e-4  # content that differs by less is all the same
_WALKS = 16  # that are followed to measure how fast a walk spreads
_SAMPLED_LINKS = 500
_MOST_STEPS = 64  # along a line, a walk takes very long to cover a neighbourhood
_DOUBLINGS = [1, 2, 4, 8]  # the steps at which the dimension is measured


@dataclass(frozen=True)
class Neighbourhoods:
    """Each node's content and its neighbourhood's, along the axes where neighbourhoods differ."""

    own: Floats
    averaged: Floats


def find_geometry(problem: Problem, links: LinkEvidence, workers: Workers) -> Neighbourhoods | None:
    """The neighbourhoods, if the links are mostly geometry and the content varies over it.

    The verdict depends on the network alone, and not on the seed or the options. Links
    that were built from coordinates need no test.
    """
    if problem.is_geometry is False or not links.counts.nnz:
        return None
    if problem.is_geometry:
        own = content_directions(problem.content, workers)
        return neighbourhoods(links, problem.content, own, workers) if own.any() else None
    if not (_lie_in_space(links, workers) and _close_short_cycles(links.counts)):
        return None
    communities = _link_communities(problem, workers)
    if not _any_regions_cut_well(links, communities):
        return None
    own = content_directions(problem.content, workers)
    if not own.any() or not _varies_smoothly(links, own, communities, workers):
        return None
    return neighbourhoods(links, problem.content, own, workers)


def content_directions(content: Content, workers: Workers) -> Dense:
    """The direction of each node's content from the mean; 0 for a node without content.

    Lengths are dropped, so that a few unusual cells do not stand for their whole neighbourhood.
    No seed enters, so that `verify` can repeat this.
    """
    own = content_features(content, square_roots, np.random.default_rng(0), workers)
    _centre(own, content)
    if lengths(own).max() < _ROUNDING:
        return np.zeros_like(own)
    own /= lengths(own)
    _centre(own, content)
    return own


def _centre(points: Dense, content: Content) -> None:
    """Subtract the mean, in each batch. Fewer counts shift the roots even where shares agree."""
    nodes = np.flatnonzero(_has_content(content))
    batches = np.zeros_like(nodes) if content.batches is None else content.batches[nodes]
    for batch in np.unique(batches):
        members = nodes[batches == batch]
        points[members] -= mean_row(points[members])


def neighbourhoods(
    links: LinkEvidence, content: Content, own: Dense, workers: Workers
) -> Neighbourhoods:
    """Average the `content_directions` over each node's neighbourhood."""
    averaged = own
    steps = _steps_to_cover(links, workers)
    for step in range(math.ceil(steps)):
        share = np.float32(min(steps - step, 1))
        averaged = (1 - share) * averaged + share * _mean_with_neighbours(links, averaged, workers)
    averaged -= mean_row(averaged)
    axes = main_directions(averaged, constants.NEIGHBOURHOOD_AXES)
    own_values = (own @ axes).astype(np.float64)
    own_values[~_has_content(content)] = np.nan
    return Neighbourhoods(own_values, (averaged @ axes).astype(np.float64))


def _has_content(content: Content) -> Flags:
    return np.asarray(np.diff(content.shares.indptr) > 0)


def _lie_in_space(links: LinkEvidence, workers: Workers) -> bool:
    """Whether the degrees are about equal, and a walk spreads as in a few dimensions."""
    degrees = links.degrees[links.degrees > 0]
    if len(degrees) < 2 * constants.NEIGHBOURHOOD:
        return False
    if degrees.std() > constants.DEGREE_SPREAD * degrees.mean():
        return False
    # In d dimensions, a walk of t steps covers about t^(d/2) nodes.
    covered = _nodes_covered(links, _DOUBLINGS[-1], workers)[_DOUBLINGS]
    dimensions = 2 * np.log2(covered[1:] / covered[:-1])
    lowest, highest = constants.DIMENSIONS
    return bool(lowest <= dimensions.min() and dimensions.max() <= highest)


def _close_short_cycles(counts: Matrix) -> bool:
    """Whether nearly every link is a side of a triangle or a square, on an even sample.

    Of the walks of three steps from u to its neighbour v, d_u + d_v - 1 only go back and forth.
    """
    pattern = with_values(counts, np.ones_like(counts.data))
    entries = np.linspace(0, counts.nnz - 1, _SAMPLED_LINKS).astype(np.int64)
    of_u = pattern[np.searchsorted(counts.indptr, entries, side="right") - 1]
    of_v = pattern[counts.indices[entries]]
    triangles = of_u.multiply(of_v).sum(axis=1)
    three_steps = (of_u @ pattern).multiply(of_v).sum(axis=1)
    squares = three_steps - (of_u.sum(axis=1) + of_v.sum(axis=1) - 1)
    return bool(np.mean(triangles + squares > 0) >= constants.ON_SHORT_CYCLES)


def _link_communities(problem: Problem, workers: Workers) -> Ints:
    """The links' own communities, as the equation finds them when nothing is asked of it."""
    options = replace(problem.options, markov_time=1.0)
    plain = replace(problem, options=options, start=no_start(len(problem.network.nodes)))
    search = LinkSearch(plain, compute_flow(plain))
    return search.natural(np.random.default_rng(0), workers.monitor)


def _any_regions_cut_well(links: LinkEvidence, communities: Ints) -> bool:
    """Whether as many arbitrary regions gain nearly what the links' own communities do.

    The regions grow at one pace from random nodes. What none reaches is one more region.
    """
    random = np.random.default_rng(0)
    linked = np.flatnonzero(links.degrees)
    centres = random.choice(linked, len(np.unique(communities[linked])), replace=False)
    distances = with_values(links.counts, 1 + 0.01 * random.random(links.counts.nnz))  # no ties
    *_, nearest = dijkstra(distances, indices=centres, min_only=True, return_predecessors=True)
    arbitrary_gain, _ = links.gain(compact(np.maximum(nearest, -1) + 1))
    best_gain, _ = links.gain(communities)
    return arbitrary_gain >= constants.ARBITRARY_SHARE * best_gain


def _varies_smoothly(links: LinkEvidence, own: Dense, communities: Ints, workers: Workers) -> bool:
    """Whether neighbours are alike, even across the borders of the links' own communities.

    The likeness is Moran's statistic, sum_ij A_ij x_i . x_j. For shuffled x its variance is
    2 sum_ij A_ij^2 times the sum of the squared covariances of x.
    """

    def likeness(counts: Matrix) -> float:
        neighbours = product(as_rows(counts), own, workers)
        return float(np.einsum("ij,ij->i", own, neighbours).sum(dtype=np.float64))

    counts = links.counts
    covariances = own.T @ own / len(own)
    variance = 2 * np.square(counts.data).sum(dtype=np.float64) * np.square(covariances).sum()
    overall = likeness(counts)
    if overall < constants.SIGNIFICANCE * math.sqrt(variance):
        return False
    is_across = per_entry(counts, communities) != communities[counts.indices]
    across = with_values(counts, counts.data * is_across)
    share_across = across.sum() / counts.sum()
    return bool(likeness(across) > constants.LIKENESS_ACROSS * share_across * overall)


def _mean_with_neighbours(links: LinkEvidence, values: Dense, workers: Workers) -> Dense:
    """(D + I)^-1 (A + I) values."""
    sums = product(links.rows, values, workers)
    sums += values
    sums /= (1 + links.degrees).astype(np.float32)[:, None]
    return sums


def _nodes_covered(
    links: LinkEvidence, steps: int, workers: Workers, enough: float = np.inf
) -> Floats:
    """How many nodes a typical walk is spread over, from 0 steps on: 1 / sum of squared shares."""
    linked = np.flatnonzero(links.degrees)
    origins = np.random.default_rng(0).choice(linked, _WALKS)
    walks = blank(len(links.degrees), _WALKS)
    walks[origins, np.arange(_WALKS)] = 1
    covered = [1.0]
    while len(covered) <= steps and covered[-1] < enough:
        walks = _mean_with_neighbours(links, walks, workers)
        sizes = walks.sum(axis=0) ** 2 / np.einsum("ij,ij->j", walks, walks)
        covered.append(float(np.median(sizes)))
    return np.array(covered)


def _steps_to_cover(links: LinkEvidence, workers: Workers) -> float:
    """The steps that spread a walk over a neighbourhood, whatever the number of neighbours.

    With many neighbours a whole step would go too far, so the last one may be a fraction.
    """
    _, sections = connected_components(links.counts, directed=False)
    typical_section = np.median(np.bincount(sections)[sections])
    size = min(constants.NEIGHBOURHOOD, constants.NEIGHBOURHOOD_SHARE * typical_section)
    covered = _nodes_covered(links, _MOST_STEPS, workers, size)
    return float(np.interp(size, covered, np.arange(len(covered))))
