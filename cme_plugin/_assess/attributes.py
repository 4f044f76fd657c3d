"""How an attribute goes with a partition that has not seen it."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp

from cme_plugin._base.arrays import (
    Floats,
    Ints,
    Matrix,
    compact,
    indicator,
    with_values,
    without_unused_columns,
)
from cme_plugin._problem.attributes.content import Content


@dataclass(frozen=True)
class Values:
    """An attribute as a point for each node that has it."""

    nodes: Ints
    rows: Matrix | Floats
    mean: Floats


def values_of(content: Content) -> dict[Hashable, Values]:
    """Real values as they are. Otherwise the roots of the shares, so each row has length 1."""
    values = {}
    for (name, _), (_, rows) in zip(content.labels, content.each(), strict=True):
        if isinstance(rows, np.ndarray):
            nodes = np.flatnonzero(~np.isnan(rows[:, 0]))
        else:
            nodes = np.flatnonzero(np.diff(rows.indptr))
            rows = without_unused_columns(with_values(rows, np.sqrt(rows.data)))
        rows = rows[nodes]
        values[name] = Values(nodes, rows, np.ravel(rows.mean(axis=0)))
    return values


def spread_between(values: Values, groups: Ints) -> float:
    """The sum of squares between groups, up to a constant. `groups` is for `values.nodes`."""
    sums = indicator(groups) @ values.rows
    return float((_dots(sums, sums) / np.maximum(np.bincount(groups), 1)).sum())


def foretold(values: Values, membership: Ints, hidden: Ints) -> Floats:
    """Guess the hidden nodes' values as the mean of the others in their community.

    Returns the sums of guess times value, guess squared and value squared, all about the mean.
    """
    groups, is_hidden = compact(membership[values.nodes]), np.isin(values.nodes, hidden)
    if is_hidden.all() or not is_hidden.any():
        return np.zeros(3)
    count, known, unknown = int(groups.max()) + 1, values.rows[~is_hidden], values.rows[is_hidden]
    sums, wanted = indicator(groups[~is_hidden], count) @ known, indicator(groups[is_hidden], count)
    sizes, asked = (np.bincount(groups[part], minlength=count) for part in (~is_hidden, is_hidden))
    truths, mean = wanted @ unknown, values.mean
    # A small community's mean is drawn towards the overall one, as if it had one average member.
    scale, along, square = 1 / (sizes + 1), sums @ mean, float(mean @ mean)
    cross = _dots(sums, truths) - asked * along - sizes * (truths @ mean - asked * square)
    guesses = _dots(sums, sums) - 2 * sizes * along + sizes**2 * square
    spread = (_dots(unknown, unknown) - 2 * (unknown @ mean) + square).sum()
    return np.array([scale @ cross, (asked * scale**2) @ guesses, spread])


def share_explained(sums: Floats) -> float:
    """The squared correlation of guesses and values, from the totals of `foretold`."""
    cross, guesses, values = sums
    return float(min(1, cross**2 / (guesses * values))) if min(sums) > 1e-9 else 0.0


def _dots(first: Any, second: Any) -> Floats:
    """Row by row."""
    return np.ravel((first.multiply(second) if sp.issparse(first) else first * second).sum(axis=1))
