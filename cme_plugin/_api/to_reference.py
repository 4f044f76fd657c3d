"""A problem in the reference's plain forms, with as little as can be that the engine derived."""

from collections.abc import Hashable, Sequence
from itertools import pairwise

import numpy as np
import scipy.sparse as sp

import cme_reference
from cme_plugin._base.arrays import Floats, Ints, Matrix
from cme_plugin._mixture.axes import whitened
from cme_plugin._problem.choice import Choice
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


def reference_mixture(problem: Problem, choice: Choice) -> mixture.Mixture:
    """What the reference needs for the mixture model, with the values that a search fitted."""
    options = problem.options
    if not options.content_weight or not problem.content.shares.nnz:
        parts = []
    elif choice.is_geometry:
        parts = _points(_geometric_values(problem), options.content_weight, explainable=0.5)
    else:
        parts = _parts(problem, choice.trust * options.content_weight / options.markov_time)
    links = mixture.counted_links(_network(problem))
    return mixture.Mixture(links, parts, choice.priors, options.markov_time, choice.is_geometry)


def _parts(problem: Problem, weight: float) -> list[mixture.Part]:
    """The attributes, in the order of the engine's priors: words first, and then real values."""
    words: list[mixture.Part] = []
    points = []
    for share, values in problem.content.each():
        if sp.issparse(values):
            words += mixture.counted_words(share * weight, _rows(values))
        else:
            points += _points(values, share * weight, explainable=0.99)
    return words + points


def _points(values: Floats, weight: float, explainable: float) -> list[mixture.Part]:
    """Real values, if they differ. The reference has no eigenvectors, so they come whitened."""
    present = np.flatnonzero(~np.isnan(values[:, 0]))
    axes = whitened(values[present])
    by_node = dict[Hashable, list[float]](zip(present.tolist(), axes.tolist(), strict=True))
    return [mixture.Points(weight, by_node, explainable)] if axes.size else []


def _geometric_values(problem: Problem) -> Floats:
    """Each node's content, along the axes in which neighbourhoods differ."""
    from cme_plugin._mixture.task import geometric_values  # noqa: PLC0415  (loads Numba)

    return geometric_values(problem)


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
