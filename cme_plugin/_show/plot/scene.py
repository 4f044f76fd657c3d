"""What a picture shows, for Matplotlib and for the report alike."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp
from scipy.spatial import KDTree

from cme_plugin._base.arrays import Floats, Ints, Matrix, indicator
from cme_plugin._show.plot.places import place_communities, place_nodes

_MOST_DISCS = 3_000


@dataclass(frozen=True)
class Scene:
    """Dots, which are nodes or else whole communities, and the discs behind them."""

    by_node: bool
    dots: Floats
    dot_radii: Floats
    dot_of_node: Ints  # past the last dot for a node whose community is too small to be drawn
    links: Ints  # pairs of dots, the heaviest first
    centres: Floats  # by community
    radii: Floats  # 0 where the coordinates were given


def laid_out(links: Matrix, levels: Sequence[Ints], most_nodes: int, most_links: int) -> Scene:
    """A disc for each community of the top level, which holds its nodes if they are few enough."""
    membership, n = levels[0], len(levels[0])
    if n <= most_nodes:
        centres, radii = place_communities(links, membership)
        dots, sizes = place_nodes(links, levels, centres, radii)
        return Scene(True, dots, sizes, np.arange(n), _heaviest(links, most_links), centres, radii)
    shown = np.flatnonzero(membership < _MOST_DISCS)
    links, summed = links[shown][:, shown], indicator(membership[shown])
    centres, radii = place_communities(links, membership[shown])
    between = _heaviest(summed @ links @ summed.T, most_links)
    return Scene(False, centres, radii, membership, between, centres, radii)


def as_given(links: Matrix, membership: Ints, points: Floats, most_links: int) -> Scene:
    """Nodes at their own coordinates. A community's centre is its member nearest the middle."""
    distinct, span = np.unique(points, axis=0), float(np.ptp(points, axis=0).max()) or 1.0
    gap = np.median(KDTree(distinct).query(distinct, [2])[0]) if len(distinct) > 1 else span
    sizes = np.full(len(points), np.clip(0.6 * gap, span / 600, span / 70))
    middles = (indicator(membership) @ points) / np.bincount(membership)[:, None]
    order = np.lexsort((np.hypot(*(points - middles[membership]).T), membership))
    centres = points[order[np.unique(membership[order], return_index=True)[1]]]
    drawn, nodes = _heaviest(links, most_links), np.arange(len(points))
    return Scene(True, points, sizes, nodes, drawn, centres, np.zeros(len(centres)))


def _heaviest(links: Matrix, most: int) -> Ints:
    once = sp.coo_array(sp.triu(links, 1))
    drawn = np.lexsort((np.random.default_rng(0).random(once.nnz), -once.data))[:most]
    return np.column_stack([once.row[drawn], once.col[drawn]])
