"""What a picture shows."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp
from scipy.spatial import KDTree

from cme_plugin._base.arrays import Floats, Ints, Matrix, indicator
from cme_plugin._show.plot.places import lengths, place_communities, place_nodes

_MOST_DISCS = 3_000
# At given coordinates, a dot's radius is a share of the usual gap between nodes, within limits.
_SHARE_OF_GAP = 0.6
_FEWEST_RADII_ACROSS = 70
_MOST_RADII_ACROSS = 600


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
    membership = levels[0]
    if len(membership) > most_nodes:
        return _communities_only(links, membership, most_links)
    centres, radii = place_communities(links, membership)
    dots, dot_radii = place_nodes(links, levels, centres, radii)
    return Scene(
        by_node=True,
        dots=dots,
        dot_radii=dot_radii,
        dot_of_node=np.arange(len(membership)),
        links=heaviest_links(links, most_links),
        centres=centres,
        radii=radii,
    )


def _communities_only(links: Matrix, membership: Ints, most_links: int) -> Scene:
    shown = np.flatnonzero(membership < _MOST_DISCS)
    links = links[shown][:, shown]
    members = indicator(membership[shown])
    centres, radii = place_communities(links, membership[shown])
    return Scene(
        by_node=False,
        dots=centres,
        dot_radii=radii,
        dot_of_node=membership,
        links=heaviest_links(members @ links @ members.T, most_links),
        centres=centres,
        radii=radii,
    )


def as_given(links: Matrix, membership: Ints, points: Floats, most_links: int) -> Scene:
    """Nodes at their own coordinates. A community's centre is its member nearest the middle."""
    centres = points[_central_members(membership, points)]
    return Scene(
        by_node=True,
        dots=points,
        dot_radii=np.full(len(points), dot_radius(points)),
        dot_of_node=np.arange(len(points)),
        links=heaviest_links(links, most_links),
        centres=centres,
        radii=np.zeros(len(centres)),
    )


def _central_members(membership: Ints, points: Floats) -> Ints:
    """The node of each community that is nearest to its centroid."""
    centroids = (indicator(membership) @ points) / np.bincount(membership)[:, None]
    order = np.lexsort((lengths(points - centroids[membership]), membership))
    _, firsts = np.unique(membership[order], return_index=True)
    return np.asarray(order[firsts])


def dot_radius(points: Floats) -> float:
    """The radius of the dots at given coordinates."""
    extent = float(np.ptp(points, axis=0).max()) or 1.0
    distinct = np.unique(points, axis=0)
    gap = extent
    if len(distinct) > 1:
        distances, _ = KDTree(distinct).query(distinct, [2])  # the nearest is the point itself
        gap = float(np.median(distances))
    smallest = extent / _MOST_RADII_ACROSS
    largest = extent / _FEWEST_RADII_ACROSS
    return float(np.clip(_SHARE_OF_GAP * gap, smallest, largest))


def heaviest_links(links: Matrix, most: int) -> Ints:
    """Up to `most` pairs of ends. Ties fall at random, the same way each time."""
    pairs = sp.coo_array(sp.triu(links, 1))
    tie_breaks = np.random.default_rng(0).random(pairs.nnz)
    drawn = np.lexsort((tie_breaks, -pairs.data))[:most]
    return np.column_stack([pairs.row[drawn], pairs.col[drawn]])
