"""Where things go: a disc for each community, with its nodes inside."""

from collections.abc import Sequence

import igraph as ig
import numpy as np
import scipy.sparse as sp
from scipy.spatial import KDTree

from cme_plugin._base.arrays import Floats, Ints, Matrix, compact, indicator

_DOT = 0.45  # the radius of a node, where a disc has the root of its size
_GAP = 1.15  # discs keep apart as if they were this much larger
_FORCE_LAYOUT = 400  # nodes up to which a community's inside is laid out by forces


def place_communities(links: Matrix, membership: Ints) -> tuple[Floats, Floats]:
    """Centres and radii. Areas follow sizes, linked communities lie near, and none overlap."""
    summed = indicator(membership)
    between = sp.csr_array(summed @ links @ summed.T)
    radii = np.sqrt(np.bincount(membership))
    core = np.flatnonzero(np.diff(between.indptr) > (between.diagonal() > 0))[:1000]
    centres = _sunflower(_GAP * radii)
    if len(core) > 2:
        # Forces give the order from the middle outwards and the directions; the discs then
        # take the room that they need. The other communities go around them.
        spots = _by_forces(between[core][:, core])
        spots -= np.median(spots, axis=0)
        order = np.argsort(np.hypot(*spots.T), kind="stable")
        rest = np.setdiff1d(np.arange(len(radii)), core)
        centres[np.r_[core[order], rest]] = _sunflower(_GAP * radii[np.r_[core[order], rest]])
        directions = spots / np.maximum(np.hypot(*spots.T), 1e-9)[:, None]
        centres[core] = directions * np.hypot(*centres[core].T)[:, None]
    return _pushed_apart(centres, _GAP * radii), radii


def place_nodes(
    links: Matrix, levels: Sequence[Ints], centres: Floats, radii: Floats
) -> tuple[Floats, Floats]:
    """A position and a radius for each node, inside its community's disc on every level."""
    membership = levels[0]
    positions, sizes = centres[membership], np.full(len(membership), _DOT)
    groups = np.split(np.argsort(membership, kind="stable"), np.cumsum(np.bincount(membership)))
    for nodes, radius in zip(groups, radii, strict=False):
        if len(nodes) > 1:
            finer = [part for level in levels[1:] if (part := compact(level[nodes])).any()]
            inner = links[nodes][:, nodes] if finer or len(nodes) > 3 else None
            spots, dots = _in_parts(inner, finer) if finer else _in_one(inner, len(nodes), radius)
            scale = (radius - 0.15) / (np.hypot(*spots.T) + dots).max()
            positions[nodes] += spots * scale
            sizes[nodes] = np.minimum(dots * scale, _DOT)
    return positions, sizes


def _in_parts(links: Matrix, levels: Sequence[Ints]) -> tuple[Floats, Floats]:
    spots, dots = place_nodes(links, levels, *place_communities(links, levels[0]))
    return spots - (spots.min(axis=0) + spots.max(axis=0)) / 2, dots


def _in_one(links: Matrix | None, n: int, radius: float) -> tuple[Floats, Floats]:
    """By forces, or where that would take long, with the best-linked nodes in the middle."""
    spots = _sunflower(np.ones(n))
    if links is not None and n > _FORCE_LAYOUT:
        spots[np.argsort(-np.diff(links.indptr), kind="stable")] = spots.copy()
    elif links is not None:
        spots = _by_forces(links)
        spots -= spots.mean(axis=0)
        reach = np.maximum(np.hypot(*spots.T), 1e-9)
        even = np.sqrt((np.argsort(np.argsort(reach)) + 0.5) / n)  # or outliers squeeze the rest
        spots *= (radius * (reach / reach.max() if n < 10 else even) / reach)[:, None]
        spots = _pushed_apart(spots, np.full(n, 0.8))
    spots -= spots.mean(axis=0)
    return spots * (radius - 0.6) / np.hypot(*spots.T).max(), np.full(n, _DOT)


def _sunflower(radii: Floats) -> Floats:
    """Discs in order along a spiral that leaves each the room that it needs."""
    distance = np.sqrt(1.3 * (np.cumsum(radii**2) - radii**2 / 2))
    angle = np.arange(len(radii)) * np.pi * (3 - 5**0.5)
    return np.column_stack([distance * np.cos(angle), distance * np.sin(angle)])


def _by_forces(links: Matrix) -> Floats:
    once, n = sp.coo_array(sp.triu(links + links.T, 1)), links.shape[0]
    graph = ig.Graph(n, np.c_[once.row, once.col].tolist())
    start = _sunflower(np.ones(n)).tolist()
    layout = graph.layout_kamada_kawai(seed=start, maxiter=20 * n)  # it draws no random numbers
    return np.array(layout.coords)


def _pushed_apart(centres: Floats, radii: Floats) -> Floats:
    for _ in range(max(10, min(200, 300_000 // len(radii)))):
        # Each disc looks as far as twice its radius, so the larger of two finds the other.
        near = KDTree(centres).query_ball_point(centres, 2 * radii)
        a, b = np.repeat(np.arange(len(radii)), list(map(len, near))), np.concatenate(near)
        a, b = a[once := (radii[a] > radii[b]) | ((radii[a] == radii[b]) & (a < b))], b[once]
        apart = centres[b] - centres[a] + 1e-6 * np.c_[np.cos(b), np.sin(b)]
        distance = np.hypot(*apart.T)
        overlap = np.maximum(radii[a] + radii[b] - distance, 0)
        if overlap.max(initial=0) < 0.05:
            break
        push = apart * (overlap / distance / (radii[a] ** 2 + radii[b] ** 2))[:, None]
        np.add.at(centres, b, 0.8 * push * radii[a, None] ** 2)
        np.add.at(centres, a, -0.8 * push * radii[b, None] ** 2)
    return centres
