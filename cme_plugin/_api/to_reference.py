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
from cme_reference.equation import tree_codelength


def reference_walk(problem: Problem) -> cme_reference.Walk:
    """What the reference needs for the equation."""
    options = problem.options
    return cme_reference.walk(
        _network(problem),
        content_weight=options.content_weight,
        markov_time=options.markov_time,
        teleportation_probability=options.teleportation_probability,
    )


def reference_codelength(problem: Problem, levels: Sequence[Ints], is_tree: bool) -> float:
    """The reference's codelength of a tree, or else of the one partition in `levels`."""
    walk = reference_walk(problem)
    partitions = [as_groups(membership) for membership in levels]
    if is_tree:
        return tree_codelength(walk, partitions).total
    return cme_reference.codelength(walk, partitions[0]).total


def reference_mixture(problem: Problem, trust: float, priors: Sequence[float]) -> mixture.Mixture:
    """What the reference needs for the mixture model."""
    options = problem.options
    parts = _mixture_parts(problem, trust) if options.content_weight else []
    links = mixture.counted_links(_network(problem))
    return mixture.Mixture(links, options.markov_time, parts, priors)


def _mixture_parts(problem: Problem, trust: float) -> list[mixture.Words | mixture.Points]:
    """The attributes. The reference has no eigenvectors, so points come on their main axes."""
    parts: list[mixture.Words | mixture.Points] = []
    for share, values in problem.content.each():
        weight = share * problem.options.content_weight * trust
        if sp.issparse(values):
            parts += mixture.counted_words(weight, _rows(values))
            continue
        present = np.flatnonzero(~np.isnan(values[:, 0]))
        axes = main_axes(values[present])
        if axes.size:
            points = dict[Hashable, list[float]](zip(present.tolist(), axes.tolist(), strict=True))
            parts.append(mixture.Points(weight * POINT_WEIGHT, points))
    return parts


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
    nodes = range(len(network.nodes))
    attributes = _rows(problem.content.shares)
    return cme_reference.Network(nodes, list(links), attributes, network.directed)


def _rows(matrix: Matrix) -> dict[Hashable, dict[Hashable, float]]:
    """A sparse matrix as {row: {column: value}}."""
    columns = matrix.indices.tolist()
    weights = matrix.data.tolist()
    return {
        node: dict(zip(columns[low:high], weights[low:high], strict=True))
        for node, (low, high) in enumerate(pairwise(matrix.indptr.tolist()))
    }
