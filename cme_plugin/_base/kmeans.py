"""k-means in NumPy, for the anchors of embeddings and the starts of `n_communities`.

scikit-learn's is no faster at these sizes, and would add a second to the first call.
"""

from collections.abc import Callable, Iterator
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from cme_plugin._base.arrays import Ints, indicator

Coordinates: TypeAlias = NDArray[np.floating[Any]]

_STEPS = 25


def squared_distances(points: Coordinates, centres: Coordinates) -> Iterator[Coordinates]:
    """Points-by-centres distances, a few rows at a time, each row less its point's own norm."""
    norms, scaled = (centres * centres).sum(axis=1), -2 * centres.T
    rows = max(1, 250_000 // len(centres))
    for first in range(0, len(points), rows):
        block = points[first : first + rows] @ scaled
        block += norms
        yield block


def _assigned(points: Coordinates, centres: Coordinates) -> tuple[Ints, Coordinates]:
    labels = np.concatenate([block.argmin(axis=1) for block in squared_distances(points, centres)])
    return labels, indicator(labels, len(centres)).astype(points.dtype) @ points


def kmeans(
    points: Coordinates,
    count: int,
    random: np.random.Generator,
    pause: Callable[[], None] = lambda: None,
    assigned: Callable[[Coordinates, Coordinates], tuple[Ints, Coordinates]] = _assigned,
) -> Coordinates:
    """Up to `count` centres, by greedy k-means++ and then Lloyd's steps, on a sample if large.

    `assigned` gives each point's nearest centre, and the sum of each centre's points.
    """
    enough = max(20_000, 20 * count)
    if len(points) > enough:
        points = points[random.choice(len(points), enough, replace=False)]
    centres = _spread_out(points, count, random, pause)
    labels = np.full(len(points), -1)
    for _ in range(_STEPS):
        pause()
        (labels, sums), before = assigned(points, centres), labels
        sizes = np.bincount(labels, minlength=len(centres))
        centres[sizes > 0] = sums[sizes > 0] / sizes[sizes > 0, None]
        if np.count_nonzero(labels != before) <= len(points) // 500:
            break
    return centres


def _spread_out(
    points: Coordinates, count: int, random: np.random.Generator, pause: Callable[[], None]
) -> Coordinates:
    norms = (points * points).sum(axis=1)
    chosen: list[int] = []
    gaps = np.full(len(points), 4 * norms.max() + 1)
    while len(chosen) < count and gaps.max() > 1e-5 * norms.mean():
        pause()
        reach = np.cumsum(gaps, dtype=np.float64)
        tries = np.searchsorted(reach, random.random(2 + int(np.log(count))) * reach[-1])
        after = np.clip(norms[tries, None] + norms - 2 * points[tries] @ points.T, 0, gaps)
        best = after.sum(axis=1).argmin()
        chosen.append(tries[best])
        gaps = after[best]
    return points[chosen]
