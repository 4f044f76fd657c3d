"""A problem in the reference's plain forms, with nothing that the engine derived from it."""

from collections.abc import Hashable, Sequence
from itertools import pairwise

import numpy as np
import scipy.sparse as sp

import cme_reference
from cme_plugin._base.arrays import Ints, Matrix
from cme_plugin._mixture.observed import POINT_WEIGHT, main_axes
from cme_plugin._problem.problem import Problem
from cme_reference import mixture


def reference_walk(problem: Problem) -> cme_reference.Walk:
    """What the reference needs for the equation."""
    model = problem.options
    return cme_reference.walk(
        _network(problem),
        content_weight=model.content_weight,
        markov_time=model.markov_time,
        teleportation_probability=model.teleportation_probability,
    )


def reference_mixture(problem: Problem, trust: float, priors: Sequence[float]) -> mixture.Mixture:
    """What it needs for the mixture model. It has no eigenvectors, so it is given the main axes."""
    model, parts = problem.options, list[mixture.Words | mixture.Points]()
    for share, values in problem.content.each() if model.content_weight else ():
        weight = share * model.content_weight * trust
        if sp.issparse(values):
            parts += mixture.counted_words(weight, _rows(values))
            continue
        present = np.flatnonzero(~np.isnan(values[:, 0]))
        if (axes := main_axes(values[present])).size:
            points = dict[Hashable, list[float]](zip(present.tolist(), axes.tolist(), strict=True))
            parts.append(mixture.Points(weight * POINT_WEIGHT, points))
    links = mixture.counted_links(_network(problem))
    return mixture.Mixture(links, model.markov_time, parts, priors)


def as_groups(membership: Ints) -> list[list[int]]:
    """Lists of node positions; a node with -1 is alone."""
    groups: list[list[int]] = [[] for _ in range(int(membership.max(initial=-1)) + 1)]
    for node in np.flatnonzero(membership >= 0).tolist():
        groups[membership[node]].append(node)
    return groups + [[node] for node in np.flatnonzero(membership < 0).tolist()]


def _network(problem: Problem) -> cme_reference.Network:
    network = problem.network
    entries = network.each_link_once()
    links = zip(entries.row.tolist(), entries.col.tolist(), entries.data.tolist(), strict=True)
    nodes, attributes = range(len(network.nodes)), _rows(problem.content.shares)
    return cme_reference.Network(nodes, list(links), attributes, network.directed)


def _rows(matrix: Matrix) -> dict[Hashable, dict[Hashable, float]]:
    columns, weights = matrix.indices.tolist(), matrix.data.tolist()
    return {
        node: dict(zip(columns[low:high], weights[low:high], strict=True))
        for node, (low, high) in enumerate(pairwise(matrix.indptr.tolist()))
    }
