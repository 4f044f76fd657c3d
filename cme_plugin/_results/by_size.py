"""A result numbered by falling size, as pictures need it. `extend` numbers otherwise."""

from dataclasses import replace

import numpy as np

from cme_plugin._base.arrays import by_falling_size
from cme_plugin._results.result import Result

Numbers = list[list[int]]  # for each level, the number by which the user knows each community


def by_size(result: Result) -> tuple[Result, Numbers]:
    """The result with its communities numbered 0..k-1 by falling size, and their own numbers."""
    top, *finer = map(_level_by_size, result.levels)
    tree = replace(top[0], _finer=tuple(level for level, _ in finer), _tree_bits=result._tree_bits)
    return tree, [numbers for _, numbers in (top, *finer)]


def _level_by_size(level: Result) -> tuple[Result, list[int]]:
    if not level._next_number:
        return level, list(range(level._n_communities))
    membership = by_falling_size(np.array(level.membership))
    numbers = np.zeros(membership.max() + 1, np.int64)
    numbers[membership] = level.membership
    ranks = np.zeros(max(level.membership) + 1, np.int64)
    ranks[numbers] = np.arange(len(numbers))
    rivals = level._choice.rivals
    renumbered = replace(
        level,
        membership=tuple(membership.tolist()),
        _choice=replace(level._choice, rivals=rivals and rivals.renumbered(ranks)),
    )
    return renumbered, numbers.tolist()
