"""The partitions that the page can show: a tree's levels, and the counts that "auto" tried."""

from dataclasses import dataclass

import numpy as np

from cme_plugin._base.arrays import Ints, indicator
from cme_plugin._results.by_size import by_size
from cme_plugin._results.result import Result
from cme_plugin._show.plot.colours import PALETTE, class_colour_numbers

_MOST_CELLS = 600_000  # nodes times other counts
_FEWEST_COUNTS = 2


@dataclass(frozen=True)
class View:
    """One flat partition, with its communities numbered by falling size."""

    result: Result
    membership: Ints
    colours: Ints  # by community: its place in the palette
    level: int | None = None  # from 0; None for another count
    numbers: list[int] | None = None  # by which the user knows the communities, after `extend`


def views_of(result: Result) -> list[View]:
    """The result's levels, and then its other counts in rising order."""
    ranked, numbers = by_size(result)
    views = []
    for depth, level in enumerate(ranked.levels):
        colours = np.arange(level._n_communities) % len(PALETTE)
        own_numbers = numbers[depth] if level._next_number else None
        views.append(View(level, np.array(level.membership), colours, depth, own_numbers))
    counts = other_counts(result)
    lower = _coloured_in_turn(result, [k for k in counts[::-1] if k < len(numbers[0])], views[0])
    higher = _coloured_in_turn(result, [k for k in counts if k > len(numbers[0])], views[0])
    return views + lower[::-1] + higher


def other_counts(result: Result) -> list[int]:
    """The other counts that the page holds. Of a large network, only those that score best."""
    scores = result.evidence
    counts = [count for count in result._at_counts or () if count != result._n_communities]
    most = max(_FEWEST_COUNTS, _MOST_CELLS // max(len(result.nodes), 1))
    return sorted(sorted(counts, key=scores.__getitem__, reverse=True)[:most])


def _coloured_in_turn(result: Result, counts: list[int], first: View) -> list[View]:
    """Colour each count so that as many nodes as possible keep their colour.

    That is their colour at the count before, and also in the `first` view.
    """
    views = [first]
    for count in counts:
        at_count = result.at(count)
        membership = np.array(at_count.membership)
        earlier = [indicator(v.colours[v.membership], len(PALETTE)) for v in (first, views[-1])]
        shared = (earlier[0] + earlier[1]) @ indicator(membership).T
        views.append(View(at_count, membership, class_colour_numbers(shared)))
    return views[1:]
