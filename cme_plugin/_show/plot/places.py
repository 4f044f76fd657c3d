"""Where things go: a disc for each community, with its nodes inside."""

from collections.abc import Sequence

import igraph as ig
import numpy as np
import scipy.sparse as sp
from scipy.spatial import KDTree

from cme_plugin._base.arrays import Floats, Ints, Matrix, compact, indicator

_NODE_RADIUS = 0.45  # where a disc's radius is the square root of its community's size
_NODE_SPACING = 0.8  # nodes keep apart as if they had this radius
_DISC_SPACING = 1.15  # discs keep apart as if they were this much larger
_RIM = 0.15  # stays empty inside a disc
_CENTRE_RIM = 0.6  # stays free of nodes' centres: the rim and a node's radius

_MOST_DISCS_BY_FORCES = 1000
_MOST_NODES_BY_FORCES = 400  # in one community
_FEWEST_NODES_BY_FORCES = 4
_FEWEST_TO_EVEN_OUT = 10
_FORCE_STEPS_PER_NODE = 20

_GOLDEN_ANGLE_OVER_PI = 3 - 5**0.5
_SPIRAL_ROOM = 1.3  # the area that a disc gets on the spiral, over its own
_PUSH = 0.8  # the share of an overlap that one round removes
_TOLERATED_OVERLAP = 0.05
_TINY = 1e-9  # stands in for a length of 0


def place_communities(links: Matrix, membership: Ints) -> tuple[Floats, Floats]:
    """Centres and radii. Areas follow sizes, linked communities lie near, and none overlap."""
    members = indicator(membership)
    between = sp.csr_array(members @ links @ members.T)
    radii = np.sqrt(np.bincount(membership))
    spaced_radii = _DISC_SPACING * radii
    centres = _sunflower(spaced_radii)

    n_neighbours = np.diff(between.indptr) - (between.diagonal() > 0)
    core = np.flatnonzero(n_neighbours > 0)[:_MOST_DISCS_BY_FORCES]
    if len(core) > 2:
        # Forces give the order from the middle outwards and the directions; the discs then
        # take the room that they need. The other communities go around them.
        points = _force_layout(between[core][:, core])
        points -= np.median(points, axis=0)
        distances = lengths(points)
        others = np.setdiff1d(np.arange(len(radii)), core)
        outwards = np.concatenate([core[np.argsort(distances, kind="stable")], others])
        centres[outwards] = _sunflower(spaced_radii[outwards])
        directions = points / np.maximum(distances, _TINY)[:, None]
        centres[core] = directions * lengths(centres[core])[:, None]
    _push_apart(centres, spaced_radii)
    return centres, radii


def regroup(points: Floats, membership: Ints) -> tuple[Floats, Floats]:
    """Centres and radii for another partition, each near to where its nodes are now."""
    sizes = np.bincount(membership)
    radii = np.sqrt(sizes)
    centres = (indicator(membership) @ points) / sizes[:, None]
    centres += 0.01 * _sunflower(radii)  # the parts of one disc may have the same centre
    _push_apart(centres, _DISC_SPACING * radii)
    return centres, radii


def place_nodes(
    links: Matrix, levels: Sequence[Ints], centres: Floats, radii: Floats
) -> tuple[Floats, Floats]:
    """A position and a radius for each node, inside its community's disc on every level."""
    membership = levels[0]
    positions = centres[membership]
    node_radii = np.full(len(membership), _NODE_RADIUS)
    ends = np.cumsum(np.bincount(membership))
    communities = np.split(np.argsort(membership, kind="stable"), ends[:-1])
    for nodes, radius in zip(communities, radii, strict=True):
        if len(nodes) < 2:
            continue
        finer_levels = [compact(level[nodes]) for level in levels[1:]]
        splitting_levels = [level for level in finer_levels if level.any()]
        if splitting_levels:
            points, dot_radii = _nested_layout(links[nodes][:, nodes], splitting_levels)
        else:
            points = _flat_layout(links, nodes, radius)
            dot_radii = np.full(len(nodes), _NODE_RADIUS)
        scale = (radius - _RIM) / (lengths(points) + dot_radii).max()
        positions[nodes] += points * scale
        node_radii[nodes] = np.minimum(dot_radii * scale, _NODE_RADIUS)
    return positions, node_radii


def lengths(vectors: Floats) -> Floats:
    """The length of each row (x, y)."""
    return np.asarray(np.hypot(vectors[:, 0], vectors[:, 1]))


def _nested_layout(links: Matrix, levels: Sequence[Ints]) -> tuple[Floats, Floats]:
    """Points around the origin, and radii, for the nodes of a community that has parts."""
    centres, radii = place_communities(links, levels[0])
    points, node_radii = place_nodes(links, levels, centres, radii)
    middle = (points.min(axis=0) + points.max(axis=0)) / 2
    return points - middle, node_radii


def _flat_layout(links: Matrix, nodes: Ints, radius: float) -> Floats:
    """Points around the origin for the nodes of a community without parts.

    They go by forces or, where that would take long, with the best-linked nodes in the middle.
    """
    points = _sunflower(np.ones(len(nodes)))
    if len(nodes) > _MOST_NODES_BY_FORCES:
        degrees = np.diff(links[nodes][:, nodes].indptr)
        points[np.argsort(-degrees, kind="stable")] = points.copy()
    elif len(nodes) >= _FEWEST_NODES_BY_FORCES:
        points = _force_layout(links[nodes][:, nodes])
        _fill_disc(points, radius)
    points -= points.mean(axis=0)
    return points * (radius - _CENTRE_RIM) / float(lengths(points).max())


def _fill_disc(points: Floats, radius: float) -> None:
    """Spread points over a disc around the origin, each in its own direction."""
    n = len(points)
    points -= points.mean(axis=0)
    distances = np.maximum(lengths(points), _TINY)
    if n < _FEWEST_TO_EVEN_OUT:
        share_of_radius = distances / distances.max()
    else:  # an even density, or outliers would squeeze the rest
        ranks = np.argsort(np.argsort(distances))
        share_of_radius = np.sqrt((ranks + 0.5) / n)
    points *= (radius * share_of_radius / distances)[:, None]
    _push_apart(points, np.full(n, _NODE_SPACING))


def _sunflower(radii: Floats) -> Floats:
    """Centres for discs in order, along a spiral that leaves each the room that it needs."""
    distances = np.sqrt(_SPIRAL_ROOM * (np.cumsum(radii**2) - radii**2 / 2))
    angles = np.arange(len(radii)) * np.pi * _GOLDEN_ANGLE_OVER_PI
    return np.column_stack([distances * np.cos(angles), distances * np.sin(angles)])


def _force_layout(links: Matrix) -> Floats:
    """The Kamada-Kawai layout, which draws no random numbers."""
    n = links.shape[0]
    pairs = sp.coo_array(sp.triu(links + links.T, 1))
    graph = ig.Graph(n, np.column_stack([pairs.row, pairs.col]).tolist())
    start = _sunflower(np.ones(n)).tolist()
    layout = graph.layout_kamada_kawai(seed=start, maxiter=_FORCE_STEPS_PER_NODE * n)
    return np.array(layout.coords)


def _push_apart(centres: Floats, radii: Floats) -> None:
    """Move discs until they hardly overlap. Of two, the one with less area moves further."""
    rounds = max(10, min(200, 300_000 // len(radii)))  # fewer for many discs, to bound the time
    for _ in range(rounds):
        large, small = _close_pairs(centres, radii)
        nudges = 1e-6 * np.column_stack([np.cos(small), np.sin(small)])  # parts equal centres
        offsets = centres[small] - centres[large] + nudges
        distances = lengths(offsets)
        overlaps = np.maximum(radii[large] + radii[small] - distances, 0)
        if overlaps.max(initial=0) < _TOLERATED_OVERLAP:
            break
        areas = radii[large] ** 2 + radii[small] ** 2
        pushes = offsets * (overlaps / distances / areas)[:, None]
        np.add.at(centres, small, _PUSH * pushes * radii[large, None] ** 2)
        np.add.at(centres, large, -_PUSH * pushes * radii[small, None] ** 2)


def _close_pairs(centres: Floats, radii: Floats) -> tuple[Ints, Ints]:
    """Each pair of discs that may overlap, once, as the larger and the smaller."""
    # Each disc looks as far as twice its radius, so the larger of two finds the other.
    neighbours = KDTree(centres).query_ball_point(centres, 2 * radii)
    discs = np.repeat(np.arange(len(radii)), list(map(len, neighbours)))
    others = np.concatenate(neighbours)
    is_larger = radii[discs] > radii[others]
    wins_tie = (radii[discs] == radii[others]) & (discs < others)
    kept = is_larger | wins_tie
    return discs[kept], others[kept]
