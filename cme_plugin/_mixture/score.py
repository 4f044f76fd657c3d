"""The mixture model's score of one partition, in float64.

docs/mixture.md states it. Gains are in nats, over a model that has no communities.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.special import gammaln, xlogy

from cme_plugin._base.arrays import Floats, Ints, indicator, sums_by
from cme_plugin._base.rows import as_rows, members_in_order, summed_rows
from cme_plugin._mixture.kernels.sums import links_inside, log_gammas
from cme_plugin._mixture.observed import Observed, Points
from cme_plugin._mixture.words import Words

EXPLAINABLE = 0.99  # of a real value's variance; with no limit, equal values would gain without end
_EVEN = 0.25  # the share of what unequal sizes save in labels that is charged all the same
_LEVEL = 2  # nats a node, or about 7 equal communities
_LOG_RANGE = (-4.0, 20.0)  # of a prior's strength

_Gain = Callable[[float], float]  # by a prior's strength


@dataclass(frozen=True)
class Score:
    """What the communities explain, and what it costs to name each node's."""

    links: float
    content: float
    labels: float
    uneven: float
    nodes: int
    priors: tuple[float, ...]  # by part, how strongly a community is expected to be average

    @property
    def net(self) -> float:
        """What is left of the gain when the labels are paid for."""
        return self.links + self.content - self.labels - self.uneven

    @property
    def value(self) -> float:
        """The net gain, over a cost that stays level while the labels are short."""
        return self.net / self._cost

    @property
    def price(self) -> float:
        """What a further nat of labels must gain, to leave the value as it is."""
        return 1 - _EVEN + max(self.value, 0) * (self.labels / self._cost) ** 2

    @property
    def _cost(self) -> float:
        return math.cbrt(self.labels**3 + (_LEVEL * max(self.nodes, 1)) ** 3)

    @property
    def rank(self) -> tuple[float, float]:
        """What fits are compared by. Below 0 the value would favour dividing next to nothing."""
        return max(self.value, 0), self.links + self.content


def score(observed: Observed, membership: Ints, near: Score | None = None) -> Score:
    """Score communities numbered from 0. The priors are sought from those of `near`."""
    sizes = np.bincount(membership[observed.known])
    n, count = int(sizes.sum()), max(int(np.count_nonzero(sizes)), 1)
    labels = float(gammaln(n + 1) - gammaln(sizes + 1).sum())
    uneven = _EVEN * (n * math.log(count) - labels)
    membership, content, priors = membership.astype(np.int32), 0.0, []
    word_gain = _word_gains(observed.words, membership)
    for i, part in enumerate(observed.parts):
        gain, guess = (
            (_point_gain(part, membership), 1) if isinstance(part, Points) else word_gain(i)
        )
        prior, best = _highest(gain, near.priors[i] if near else guess)
        content += part.weight * max(best, 0.0)
        priors.append(prior)
    # One attribute alone explains a split by its own values, and would just pay for the labels.
    content = max(content - (count - 1) * math.log(max(n, 1)), 0.0)
    links = observed.link_weight * _link_gain(observed, membership)
    return Score(links, float(content), labels, uneven, n, tuple(priors))


def _link_gain(observed: Observed, membership: Ints) -> float:
    links = observed.links
    if not links.nnz:
        return 0.0
    volumes = sums_by(membership, observed.degrees)
    links_inside(as_rows(links), membership, inside := np.zeros(len(volumes)))
    total = volumes.sum()
    return float(link_gain(link_terms(inside, volumes, total).sum(axis=1), total))


def link_terms(inside: Floats, volumes: Floats, total: float) -> Floats:
    """Three sums for each community that is denser than chance, and zeros for the others."""
    expected = np.maximum(volumes**2 / total, 1e-300)
    return np.where(inside > expected, [inside, expected, xlogy(inside, inside / expected)], 0.0)


def link_gain(terms: Floats, total: float) -> Floats:
    """The gain of a rate for each dense community and one for all other pairs of nodes."""
    inside, expected, gain = terms
    rest = np.maximum(total - inside, 0)
    return np.asarray((gain + xlogy(rest, rest / np.maximum(total - expected, 1e-12 * total))) / 2)


def _word_gains(words: Words, membership: Ints) -> Callable[[int], tuple[_Gain, int]]:
    """For a part, its gain and its number of words.

    The model is a Dirichlet-multinomial for each community, centred on the overall frequencies.
    """
    seen = summed_rows(as_rows(words.counts), membership, len(words.part))
    community = np.repeat(np.arange(len(seen.start) - 1), np.diff(seen.start))
    having = np.bincount(seen.column, minlength=len(words.part))
    part_of = np.where(words.frequencies > 0, words.part + 1, 0).astype(np.int32)
    order, ends = members_in_order(part_of.take(seen.column))

    def of_part(part: int) -> tuple[_Gain, int]:
        at, columns = order[ends[part] : ends[part + 1]], np.flatnonzero(part_of == part + 1)
        counts, overall = seen.value.take(at), words.frequencies[columns]
        lengths = np.bincount(community.take(at), counts)
        terms = np.ones((3, len(at) + len(columns) + len(lengths) + 1))
        entries, unseen, totals, empty = np.split(
            terms, np.cumsum([len(at), len(columns), len(lengths)]), axis=1
        )
        entries[1], entries[2] = counts, words.frequencies.take(seen.column.take(at))
        unseen[0], unseen[1], unseen[2] = -having[columns], 0, overall
        totals[0], totals[1], empty[0], empty[1] = -1, lengths, len(lengths), 0
        baseline = lengths.sum() * (overall * np.log(overall)).sum()
        return lambda prior: float(log_gammas(terms, prior) - baseline), len(columns)

    return of_part


def _point_gain(points: Points, membership: Ints) -> _Gain:
    """A Gaussian for each community, with one covariance and means that are drawn towards 0."""
    (n, axes), having = points.values.shape, membership[points.present]
    sums, sizes = indicator(having) @ points.values, np.bincount(having).astype(np.float64)

    def gain(prior: float) -> float:
        within = within_covariance(sums, sizes + prior, n)
        return float(-n * np.linalg.slogdet(within)[1] - axes * np.log1p(sizes / prior).sum()) / 2

    return gain


def within_covariance(sums: Floats, sizes: Floats, n: int) -> Floats:
    """What the communities' means leave of a covariance of 1."""
    return np.asarray(np.eye(sums.shape[1]) - EXPLAINABLE / n * (sums.T / sizes) @ sums)


def _highest(gain: _Gain, guess: float) -> tuple[float, float]:
    """The best prior and its gain: climb by factors of e^(1/2), then try a parabola's top."""
    at = cache(lambda step: gain(math.exp(step / 2)))
    low, high = (2 * bound for bound in _LOG_RANGE)
    step: float = min(max(round(2 * math.log(guess)), low), high)
    for direction in (1, -1):
        while low <= step + direction <= high and at(step + direction) > at(step):
            step += direction
    bend = 2 * at(step) - at(step - 1) - at(step + 1)
    if low < step < high and bend > 0:
        step = max(step, step + (at(step + 1) - at(step - 1)) / (2 * bend), key=at)
    return math.exp(step / 2), at(step)
