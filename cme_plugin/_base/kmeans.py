"""k-means in NumPy, for the anchors of embeddings and the starts of `n_communities`.

scikit-learn's is no faster at these sizes, and would add a second to the first call.
"""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from cme_plugin._base.arrays import Ints, indicator

Coordinates: TypeAlias = NDArray[np.floating[Any]]

_BLOCK = 250_000  # distances that are held at once
_SAMPLE_PER_CENTRE = 20


class Effort(NamedTuple):
    """How much work k-means may do."""

    sample: int  # points that are enough, unless there are many centres
    seeding_sample: int  # of those, the points among which the first centres are chosen
    points_per_move: int  # the steps end when at most one point in so many changes its centre
    most_steps: int


THOROUGH = Effort(sample=20_000, seeding_sample=20_000, points_per_move=500, most_steps=25)


def squared_distances(points: Coordinates, centres: Coordinates) -> Iterator[Coordinates]:
    """|x - c|^2 - |x|^2 = |c|^2 - 2 x.c for each point x and centre c, a few points at a time.

    The term that is left out is the same for all of a point's centres.
    """
    squared_norms = (centres * centres).sum(axis=1)
    scaled_centres = -2 * centres.T
    n_rows = max(1, _BLOCK // len(centres))
    for first in range(0, len(points), n_rows):
        block = points[first : first + n_rows] @ scaled_centres
        block += squared_norms
        yield block


def _assigned(points: Coordinates, centres: Coordinates) -> tuple[Ints, Coordinates]:
    labels = np.concatenate([block.argmin(axis=1) for block in squared_distances(points, centres)])
    sums = indicator(labels, len(centres)).astype(points.dtype) @ points
    return labels, sums


def kmeans(
    points: Coordinates,
    count: int,
    random: np.random.Generator,
    pause: Callable[[], None] = lambda: None,
    assigned: Callable[[Coordinates, Coordinates], tuple[Ints, Coordinates]] = _assigned,
    effort: Effort = THOROUGH,
) -> Coordinates:
    """Up to `count` centres, by greedy k-means++ and then Lloyd's steps, on a sample if large.

    `assigned` gives each point's nearest centre, and the sum of each centre's points.
    """
    points = _sample(points, effort.sample, count, random)
    seeds = _sample(points, effort.seeding_sample, count, random)
    centres = _kmeans_plus_plus(seeds, count, random, pause)
    previous_labels = np.full(len(points), -1)
    for _ in range(effort.most_steps):
        pause()
        labels, sums = assigned(points, centres)
        sizes = np.bincount(labels, minlength=len(centres))
        has_points = sizes > 0
        centres[has_points] = sums[has_points] / sizes[has_points, None]
        if np.count_nonzero(labels != previous_labels) <= len(points) // effort.points_per_move:
            break
        previous_labels = labels
    return centres


def _sample(points: Coordinates, size: int, count: int, random: np.random.Generator) -> Coordinates:
    size = max(size, _SAMPLE_PER_CENTRE * count)
    if len(points) <= size:
        return points
    return points[random.choice(len(points), size, replace=False)]


def _kmeans_plus_plus(
    points: Coordinates, count: int, random: np.random.Generator, pause: Callable[[], None]
) -> Coordinates:
    """Choose up to `count` of the points as centres; fewer once every point lies on one.

    A point's cost is its squared distance to the nearest centre so far. Each round draws a few
    candidates in proportion to their costs, and keeps the one that leaves the least total cost.
    """
    squared_norms = (points * points).sum(axis=1)
    costs = np.full(len(points), 4 * squared_norms.max() + 1)  # above any squared distance
    negligible_cost = 1e-5 * squared_norms.mean()
    chosen: list[int] = []
    while len(chosen) < count and costs.max() > negligible_cost:
        pause()
        n_candidates = 2 + int(np.log(count))
        cumulative = np.cumsum(costs, dtype=np.float64)
        candidates = np.searchsorted(cumulative, random.random(n_candidates) * cumulative[-1])
        new_costs = squared_norms[candidates, None] + squared_norms
        new_costs -= 2 * points[candidates] @ points.T
        new_costs = np.clip(new_costs, 0, costs)
        best = new_costs.sum(axis=1).argmin()
        chosen.append(candidates[best])
        costs = new_costs[best]
    return points[chosen]
