"""The equation's search under `n_communities` and `min_size`."""

import numpy as np

from cme_plugin._base.arrays import Ints, Matrix, compact, indicator
from cme_plugin._equation.kernels.layout import ALL, PINS, SIZE, Level, Rules
from cme_plugin._equation.scale.resize import resize, sizes
from cme_plugin._equation.scale.unvisited import place_unvisited
from cme_plugin._equation.search.levels import alone, unvisited, visited_only
from cme_plugin._equation.search.multilevel import FEW_NODES, improve, multilevel
from cme_plugin._equation.search.trial import Setup, Trial
from cme_plugin._problem.options import Options

_FEW_COMMUNITIES = 100  # up to here, a node tries every community
_RANDOM_STARTS = 3  # on a small network


def at_scale(trial: Trial) -> Ints:
    """A partition with the number of communities and the least size that the setup asks for."""
    setup = trial.setup
    level = setup.level
    options = setup.options
    count = options.given_count
    if count == 1:
        return np.zeros(len(level.totals), np.int32)
    if count == len(level.totals):
        return alone(level)
    if setup.start is not None and _meets(level, setup.start, options):
        return improve(trial, level, setup.start, _rules(trial, count, options.min_size))
    if setup.start is not None:
        return by_codelength(trial, setup.start)
    natural = multilevel(trial)
    return natural if _meets(level, natural, options) else by_codelength(trial, natural)


def _meets(level: Level, membership: Ints, options: Options) -> bool:
    """Whether a partition has the count and the least size that are asked for."""
    size = sizes(level, membership)
    return options.given_count in (None, len(size)) and size.min() >= options.min_size


def _rules(trial: Trial, count: int | None, min_size: int) -> Rules:
    reach = ALL if count is not None and count <= _FEW_COMMUNITIES else 0
    return trial.setup.rules._replace(keep_count=count is not None, min_size=min_size, reach=reach)


def by_codelength(trial: Trial, start: Ints) -> Ints:
    """Resize and improve a partition of the visited nodes, then place the others by content."""
    options = trial.setup.options
    level = trial.setup.level
    visited = ~unvisited(level)
    membership = np.full(len(start), -1, np.int32)
    if visited.any():
        n_unvisited = int(np.count_nonzero(~visited))
        membership[visited] = _partition_visited(trial, compact(start[visited]), n_unvisited)
    if not visited.all():
        if options.given_count is not None:
            fewest = options.given_count
        elif visited.any():
            fewest = 1
        else:
            fewest = len(membership) // options.min_size
        membership = place_unvisited(trial, _level_shares(trial.setup), membership, fewest)
    if _meets(level, membership, options):
        return membership
    return resize(trial, level, membership, options.given_count, options.min_size)


def _partition_visited(trial: Trial, start: Ints, n_unvisited: int) -> Ints:
    """Bring the visited nodes as near to the count and the least size as they can come alone."""
    level = visited_only(trial.setup.level)
    count = trial.setup.options.given_count
    min_size = trial.setup.options.min_size
    if count is not None and min_size == 1 and count > start.max() + n_unvisited:
        count -= n_unvisited  # there are enough communities for each to stay alone
    most = _most_communities(level, min_size)
    if most < max(1, int(level.totals[:, PINS].sum())):
        return start  # too few are visited to meet `min_size` among themselves
    if count is not None:
        count = min(count, most)
    return _shortest(trial, level, start, count, min_size)


def _most_communities(level: Level, min_size: int) -> int:
    """How many communities of `min_size` the level can fill. A fixed group cannot be divided."""
    node_sizes = level.totals[:, SIZE]
    fixed_sizes = np.maximum(node_sizes[node_sizes > 1], min_size)
    return int(len(fixed_sizes) + (node_sizes.sum() - fixed_sizes.sum()) // min_size)


def _level_shares(setup: Setup) -> Matrix:
    """The attribute shares, summed for each node of the level."""
    if np.array_equal(setup.node_of, alone(setup.level)):
        return setup.shares
    return indicator(setup.node_of) @ setup.shares


def _shortest(trial: Trial, level: Level, start: Ints, count: int | None, min_size: int) -> Ints:
    """Resize and improve a start. On a small network, try further starts and take the best."""
    n = len(start)
    starts = [start]
    if n <= FEW_NODES and trial.setup.start is None:
        parts = count or max(1, n // min_size)
        starts.append(alone(level))
        starts += [compact(trial.random.permutation(n) % parts) for _ in range(_RANDOM_STARTS)]
    rules = _rules(trial, count, min_size)
    found = []
    for membership in starts:
        resized = resize(trial, level, membership, count, min_size)
        found.append(improve(trial, level, resized, rules))
    return min(found, key=lambda membership: trial.codelength(level, membership))
