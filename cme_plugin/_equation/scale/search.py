"""The equation's search under `n_communities` and `min_size`."""

import numpy as np

from cme_plugin._base.arrays import Ints, compact, indicator
from cme_plugin._equation.kernels.layout import ALL, PINS, SIZE, Level, Rules
from cme_plugin._equation.scale.resize import resize, sizes
from cme_plugin._equation.scale.unvisited import place_unvisited
from cme_plugin._equation.search.levels import alone, unvisited, visited_only
from cme_plugin._equation.search.multilevel import FEW_NODES, improve, multilevel
from cme_plugin._equation.search.trial import Trial
from cme_plugin._problem.options import Options

_FEW = 100  # communities, up to which a node tries them all


def at_scale(trial: Trial) -> Ints:
    """A partition with the number of communities and the least size that the setup asks for."""
    setup, level = trial.setup, trial.setup.level
    options = setup.options
    count = options.given_count
    if count in (1, len(level.totals)):
        return alone(level) * (count > 1)
    if setup.start is not None and _meets(level, setup.start, options):
        return improve(trial, level, setup.start, _rules(trial, count, options.min_size))
    if setup.start is not None:
        return by_codelength(trial, setup.start)
    natural = multilevel(trial)
    return natural if _meets(level, natural, options) else by_codelength(trial, natural)


def _meets(level: Level, membership: Ints, options: Options) -> bool:
    size = sizes(level, membership)
    return options.given_count in (None, len(size)) and size.min() >= options.min_size


def _rules(trial: Trial, count: int | None, min_size: int) -> Rules:
    reach = ALL if count is not None and count <= _FEW else 0
    return trial.setup.rules._replace(keep_count=count is not None, min_size=min_size, reach=reach)


def by_codelength(trial: Trial, start: Ints) -> Ints:
    """Resize and improve a partition of the visited nodes, then place the others by content."""
    options = trial.setup.options
    whole, visited = trial.setup.level, ~unvisited(trial.setup.level)
    membership = np.full(len(start), -1, np.int32)
    count, spare = options.given_count, np.count_nonzero(~visited)
    if visited.any():
        level, start = visited_only(whole), compact(start[visited])
        if count is not None and options.min_size == 1 and count > start.max() + spare:
            count -= int(spare)  # there are enough communities for each to stay alone
        nodes = level.totals[:, SIZE]
        large = np.maximum(nodes[nodes > 1], options.min_size)  # fixed groups
        room = int(len(large) + (nodes.sum() - large.sum()) // options.min_size)
        if room < max(1, int(level.totals[:, PINS].sum())):
            membership[visited] = start  # too few are visited to meet `min_size` among themselves
        else:
            count = count and min(count, room)
            membership[visited] = _shortest(trial, level, start, count, options.min_size)
    if not visited.all():
        wanted = options.given_count or (
            1 if visited.any() else len(membership) // options.min_size
        )
        same = np.array_equal(trial.setup.node_of, alone(whole))
        shares = trial.setup.shares if same else indicator(trial.setup.node_of) @ trial.setup.shares
        membership = place_unvisited(trial, shares, membership, wanted)
    if _meets(whole, membership, options):
        return membership
    return resize(trial, whole, membership, options.given_count, options.min_size)


def _shortest(trial: Trial, level: Level, start: Ints, count: int | None, min_size: int) -> Ints:
    starts = [start]
    if len(start) <= FEW_NODES and trial.setup.start is None:
        parts = count or max(1, len(start) // min_size)
        starts += [alone(level)] + [
            compact(trial.random.permutation(len(start)) % parts) for _ in range(3)
        ]
    rules = _rules(trial, count, min_size)
    found = [improve(trial, level, resize(trial, level, s, count, min_size), rules) for s in starts]
    return min(found, key=lambda membership: trial.codelength(level, membership))
