"""The equation's search under `n_communities` and `min_size`."""

import numpy as np

from cme_plugin._arrays import Ints, compact, indicator
from cme_plugin._search.kernels.layout import ALL, PINS, SIZE, Level, Rules
from cme_plugin._search.levels import alone, unvisited, visited_only
from cme_plugin._search.multilevel import FEW_NODES, improve, multilevel
from cme_plugin._search.scale.resize import resize, sizes
from cme_plugin._search.scale.unvisited import place_unvisited
from cme_plugin._search.trial import Scale, Trial

_FEW = 100  # communities, up to which a node tries them all


def at_scale(trial: Trial) -> Ints:
    """A partition with the number of communities and the least size that the task asks for."""
    task, level = trial.task, trial.task.level
    assert task.scale is not None
    scale, count = task.scale, task.scale.count
    if count in (1, len(level.totals)):
        return alone(level) * (count > 1)
    if task.start is not None and _meets(level, task.start, scale):
        return improve(trial, level, task.start, _rules(trial, count, scale.min_size))
    if task.start is not None:
        return by_codelength(trial, scale, task.start)
    natural = multilevel(trial)
    return natural if _meets(level, natural, scale) else by_codelength(trial, scale, natural)


def _meets(level: Level, membership: Ints, scale: Scale) -> bool:
    size = sizes(level, membership)
    return scale.count in (None, len(size)) and size.min() >= scale.min_size


def _rules(trial: Trial, count: int | None, min_size: int) -> Rules:
    reach = ALL if count is not None and count <= _FEW else 0
    return trial.task.rules._replace(keep_count=count is not None, min_size=min_size, reach=reach)


def by_codelength(trial: Trial, scale: Scale, start: Ints) -> Ints:
    """Resize and improve a partition of the visited nodes, then place the others by content."""
    whole, visited = trial.task.level, ~unvisited(trial.task.level)
    membership = np.full(len(start), -1, np.int32)
    count, spare = scale.count, np.count_nonzero(~visited)
    if visited.any():
        level, start = visited_only(whole), compact(start[visited])
        if count is not None and scale.min_size == 1 and count > start.max() + spare:
            count -= int(spare)  # there are enough communities for each to stay alone
        nodes = level.totals[:, SIZE]
        large = np.maximum(nodes[nodes > 1], scale.min_size)  # fixed groups
        room = int(len(large) + (nodes.sum() - large.sum()) // scale.min_size)
        if room < max(1, int(level.totals[:, PINS].sum())):
            membership[visited] = start  # too few are visited to meet `min_size` among themselves
        else:
            count = count and min(count, room)
            membership[visited] = _shortest(trial, level, start, count, scale.min_size)
    if not visited.all():
        wanted = scale.count or (1 if visited.any() else len(membership) // scale.min_size)
        same = np.array_equal(scale.node_of, alone(whole))
        shares = scale.shares if same else indicator(scale.node_of) @ scale.shares
        membership = place_unvisited(trial, shares, membership, wanted)
    if _meets(whole, membership, scale):
        return membership
    return resize(trial, whole, membership, scale.count, scale.min_size)


def _shortest(trial: Trial, level: Level, start: Ints, count: int | None, min_size: int) -> Ints:
    starts = [start]
    if len(start) <= FEW_NODES and trial.task.start is None:
        parts = count or max(1, len(start) // min_size)
        starts += [alone(level)] + [
            compact(trial.random.permutation(len(start)) % parts) for _ in range(3)
        ]
    rules = _rules(trial, count, min_size)
    found = [improve(trial, level, resize(trial, level, s, count, min_size), rules) for s in starts]
    return min(found, key=lambda membership: trial.codelength(level, membership))
