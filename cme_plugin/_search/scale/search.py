"""The search under `n_communities` and `min_size`."""

from dataclasses import replace

import numpy as np

from cme_plugin._arrays import Ints, compact, without_unused_columns
from cme_plugin._search.kernels.layout import ALL, PINS, SIZE, Level, Rules
from cme_plugin._search.levels import alone, links_only, unvisited, visited_only
from cme_plugin._search.multilevel import FEW_NODES, improve, multilevel
from cme_plugin._search.scale.mixture import Mixture, symmetric_links
from cme_plugin._search.scale.resize import fill, resize, sizes
from cme_plugin._search.scale.starts import spread_starts, with_seeds
from cme_plugin._search.scale.unvisited import place_unvisited
from cme_plugin._search.trial import Scale, Trial

_FEW = 100  # communities; the mixture model keeps dense tables with a column for each
_LARGE = 20  # nodes per community, below which there is too little to fit a model to
_HANDICAP = 0.2  # bits by which a fit that began from links alone must win


def check_scale(count: int | None, min_size: int, n: int, fixed_sizes: Ints) -> None:
    """Refuse options that no partition of n nodes can meet."""
    groups = len(fixed_sizes)
    if count is not None and count > n:
        raise ValueError(f"n_communities is {count}, but the graph has {n} nodes; ask for fewer")
    if min_size > n > 0:
        raise ValueError(f"min_size is {min_size}, but the graph has {n} nodes; ask for less")
    if count is not None and count * min_size > n:
        raise ValueError(
            f"n_communities={count} with min_size={min_size} needs {count * min_size} nodes, "
            f"and the graph has {n}; lower one of them"
        )
    if count is not None and count < groups:
        raise ValueError(
            f"fixed keeps {groups} groups apart, but n_communities is {count}; "
            "raise it, or fix fewer nodes"
        )
    needed = np.maximum(fixed_sizes, min_size).sum() + ((count or groups) - groups) * min_size
    if needed > n:
        raise ValueError(
            f"the {groups} groups in fixed, with n_communities={count} and min_size={min_size}, "
            f"need {needed} nodes, and the graph has {n}; ask for less, or fix fewer nodes"
        )


def at_scale(trial: Trial) -> Ints:
    """A partition with the number of communities and the least size that the task asks for."""
    task, level = trial.task, trial.task.level
    assert task.scale is not None
    scale, count = task.scale, task.scale.count
    if count in (1, len(level.totals)):
        return alone(level) * (count > 1)
    if task.start is not None and _meets(level, task.start, scale):
        return improve(trial, level, task.start, _rules(trial, count, scale.min_size))
    seeds = scale.evidence.seeds
    few_and_large = count is not None and seeds.max() < count <= min(_FEW, len(seeds) / _LARGE)
    if task.start is not None and not (few_and_large and np.mean(seeds >= 0) <= 0.5):
        return _by_codelength(trial, scale, task.start)
    natural = multilevel(trial)
    if _meets(level, natural, scale):
        return natural
    if count is not None and few_and_large:
        has_content = scale.shares.nnz and task.rules.content_weight
        if has_content or _too_few(level, natural, count):
            return _by_evidence(trial, scale, count)
    return _by_codelength(trial, scale, natural)


def _meets(level: Level, membership: Ints, scale: Scale) -> bool:
    size = sizes(level, membership)
    return scale.count in (None, len(size)) and size.min() >= scale.min_size


def _rules(trial: Trial, count: int | None, min_size: int) -> Rules:
    reach = ALL if count is not None and count <= _FEW else 0
    return trial.task.rules._replace(keep_count=count is not None, min_size=min_size, reach=reach)


def _by_codelength(trial: Trial, scale: Scale, start: Ints) -> Ints:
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
        membership = place_unvisited(trial, scale.shares, membership, wanted)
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


def _by_evidence(trial: Trial, scale: Scale, count: int) -> Ints:
    """Fit the mixture model from several starts, and keep the fit with the shortest code.

    Starts from links alone are here for attributes that say little, and then they win by far.
    Otherwise their short link code flatters them, so they get a handicap.
    """
    level, pause, given = trial.task.level, trial.monitor.pause, scale.evidence
    links, shares = symmetric_links(given.adjacency), without_unused_columns(given.shares)
    if not given.model.content_weight:
        shares = shares[:, :0]
    by_links = replace(trial, task=replace(trial.task, level=links_only(level)))
    natural = multilevel(by_links)
    starts = [_by_codelength(by_links, scale, natural)[given.node_of]]
    if links.nnz and (_too_few(level, natural, count) or not shares.nnz):
        starts += spread_starts(links, links, count, trial.random, pause)  # neighbours as words
    from_links = len(starts)
    if shares.nnz:
        starts += spread_starts(links, shares, count, trial.random, pause)
    starts = [with_seeds(start, given.seeds, count) for start in starts]
    starts += [given.seeds] * int(given.seeds.max() + 1 == count)

    mixture = Mixture(links, shares, given.model)
    on_level = np.unique(given.node_of, return_index=True)[1]
    fits = [compact(mixture.fit(start, given.fixed, pause)[on_level]) for start in starts]
    whole = {
        i: fill(level, fit, scale.min_size) for i, fit in enumerate(fits) if fit.max() + 1 == count
    }
    if not whole:  # the evidence bears fewer communities than were asked for
        return _by_codelength(trial, scale, max(fits, key=np.max))
    bits = {
        i: trial.codelength(level, fit) + _HANDICAP * (i < from_links) for i, fit in whole.items()
    }
    return whole[min(bits, key=bits.__getitem__)]


def _too_few(level: Level, membership: Ints, count: int) -> bool:
    """Whether a partition has fewer than `count` large communities."""
    return bool(np.count_nonzero(sizes(level, membership) >= _LARGE) < count)
