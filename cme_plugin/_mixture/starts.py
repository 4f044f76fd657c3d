"""Partitions to start a fit from. A node with -1 is left for the fit to place."""

import numpy as np

from cme_plugin._base.arrays import Ints, by_falling_size, compact, indicator
from cme_plugin._base.kmeans import THOROUGH, Coordinates, Effort, kmeans
from cme_plugin._base.monitor import Monitor
from cme_plugin._base.rows import members_in_order
from cme_plugin._mixture import constants
from cme_plugin._mixture.axes import row_blocks
from cme_plugin._mixture.features import lengths, main_directions
from cme_plugin._mixture.kernels.sums import assign
from cme_plugin._mixture.tables import Dense

# Updates will mend a rough start, above all one with many clusters, which are merged later.
# In geometry they move little, so k-means is thorough there.
_INTO_FEW = Effort(sample=5_000, seeding_sample=1_000, points_per_move=500, most_steps=25)
_INTO_MANY = Effort(sample=5_000, seeding_sample=1_000, points_per_move=100, most_steps=12)


def clustered(
    features: Dense, count: int, by_direction: bool, random: np.random.Generator, monitor: Monitor
) -> Ints:
    """Up to `count` clusters by k-means, on as many of the main axes as that many can use."""
    if count > constants.FEW_COMMUNITIES and count * len(features) > constants.FEW_CELLS:
        return _clustered_twice(features, count, by_direction, random, monitor)
    points = np.ascontiguousarray(features[:, : max(16, 2 * count)])
    n_runs = min(max(constants.KMEANS_EFFORT // count, 1), 3)
    effort = THOROUGH
    if by_direction:
        points = points / lengths(points)
        effort = _INTO_FEW if n_runs > 1 else _INTO_MANY
    runs = []
    for _ in range(n_runs):
        centres = kmeans(points, count, random, monitor.pause, _nearest_centres, effort)
        runs.append(_nearest_centres(points, centres))
    labels, _ = max(runs, key=lambda run: _explained(*run))
    return labels


def _clustered_twice(
    features: Dense, count: int, by_direction: bool, random: np.random.Generator, monitor: Monitor
) -> Ints:
    """Make a few clusters, and cut each into its share of the rest. That is far less work."""
    n_coarse = min(count // 2, constants.FEW_COMMUNITIES // 2)
    coarse = compact(clustered(features, n_coarse, by_direction, random, monitor))
    sizes = np.bincount(coarse)
    if len(sizes) == 1:  # all points are the same
        return coarse
    counts = 1 + np.diff(np.cumsum(sizes) * (count - len(sizes)) // len(coarse), prepend=0)
    labels: Ints = (np.cumsum(counts) - counts)[coarse]
    for members, own_count in zip(_members(coarse), counts.tolist(), strict=True):
        labels[members] += clustered(features[members], own_count, by_direction, random, monitor)
    return labels


def _explained(labels: Ints, sums: Coordinates) -> float:
    """What k-means raises: the sum over the clusters of |sum of its points|^2 / size."""
    sizes = np.maximum(np.bincount(labels, minlength=len(sums)), 1)
    return float(((sums * sums).sum(axis=1) / sizes).sum())


def _nearest_centres(points: Coordinates, centres: Coordinates) -> tuple[Ints, Coordinates]:
    """Each point's nearest centre, and the sum of each centre's points."""
    labels = np.empty(len(points), np.int32)
    sums = np.zeros_like(centres)
    norms = (centres * centres).sum(axis=1)
    scaled = -2 * centres.T
    for rows in row_blocks(len(points), len(centres)):
        assign(points[rows], points[rows] @ scaled, norms, labels[rows], sums)
    return labels, sums


def completed(start: Ints, features: Dense) -> Ints:
    """Put each node that a start leaves out in the community with the nearest centroid."""
    placed = start >= 0
    sums = indicator(start[placed]) @ features[placed]
    centroids = (sums / np.bincount(start[placed])[:, None]).astype(np.float32)
    nearest, _ = _nearest_centres(np.ascontiguousarray(features), centroids)
    return np.where(placed, start, nearest)


def largest(membership: Ints, count: int) -> Ints:
    """The `count` largest communities of a partition."""
    placed = membership >= 0
    by_size = np.full(len(membership), -1)
    by_size[placed] = by_falling_size(membership[placed])
    return np.where(by_size < count, by_size, -1)


def halved(membership: Ints, features: Dense, most: int, fixed: Ints) -> Ints:
    """Cut the largest communities in two across their main axis, up to `most` communities.

    Fixed nodes stay in the first half.
    """
    sizes = np.bincount(membership)
    halves = membership.copy()
    largest_first = np.argsort(-sizes, kind="stable")[: most - len(sizes)]
    members_of = _members(membership)
    for new_number, community in enumerate(largest_first, len(sizes)):
        members = members_of[community]
        points = features[members] - features[members].mean(axis=0)
        positions = points @ main_directions(points, 1)[:, 0]
        halves[members[positions > 0]] = new_number
    halves[fixed] = membership[fixed]
    return compact(halves)


def _members(membership: Ints) -> list[Ints]:
    members, bounds = members_in_order(membership)
    return np.split(members, bounds[1:-1])


def with_seeds(start: Ints, seeds: Ints, count: int) -> Ints:
    """Give each group of seeds its own community of a start: the one that holds most of it."""
    seeded = np.flatnonzero(seeds >= 0)
    if not len(seeded):
        return start
    start = start.copy()
    start[seeded] = matching(start, seeds, count)[seeds[seeded]]
    return start


def matching(membership: Ints, seeds: Ints, count: int) -> Ints:
    """For each group of seeds a different one of `count` communities, for the most overlap."""
    from scipy.optimize import linear_sum_assignment  # noqa: PLC0415  (slow to import)

    both = np.flatnonzero((seeds >= 0) & (membership >= 0))
    overlap = np.zeros((seeds.max() + 1, count))
    np.add.at(overlap, (seeds[both], membership[both]), 1)
    _, communities = linear_sum_assignment(overlap, maximize=True)
    return np.asarray(communities)
