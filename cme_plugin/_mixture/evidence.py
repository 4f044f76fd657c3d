"""What every kind of evidence can do, and the two steps that words and real values share."""

import math
from collections.abc import Callable
from functools import cache
from typing import Protocol, TypeAlias

import numpy as np

from cme_plugin._base.arrays import Flags, Floats, Ints, indicator
from cme_plugin._mixture.beliefs import Beliefs
from cme_plugin._mixture.tables import Dense, Workers

# For each part of the evidence, how strongly a community is expected to be like the average.
Priors: TypeAlias = tuple[float, ...]

_PRIOR_STEPS = range(-8, 41)  # a prior's strength is e^(step / 2)


class Evidence(Protocol):
    """Attributes of one kind, with their model. All values are in nats."""

    owners: Ints  # for each part, the number of its attribute
    has_value: Flags  # by node
    size: int  # the number of its entries

    def gains(self, membership: Ints, guess: Priors | None) -> tuple[Floats, Priors]:
        """For each part, how much likelier it is with communities 0..k-1 than with one.

        Returns the priors that make it likeliest too. They are sought from the `guess`.
        """

    def log_likelihoods(
        self, beliefs: Beliefs, nodes: Ints, priors: Priors, weights: Floats, workers: Workers
    ) -> Dense:
        """For each of the `nodes` and its cells in `beliefs`, how likely its values would be there.

        That is right up to a constant for each node. A node is left out of the community that it
        is compared with, or it would confirm itself. Each part is multiplied by its weight.
        """


def best_prior(gain: Callable[[float], float], guess: float) -> tuple[float, float]:
    """The prior with the highest gain, and that gain.

    It climbs from the guess by factors of e^(1/2), and then tries the top of a parabola.
    """
    gain_at = cache(lambda step: gain(math.exp(step / 2)))
    step = min(max(round(2 * math.log(guess)), _PRIOR_STEPS[0]), _PRIOR_STEPS[-1])
    for direction in (1, -1):
        while step + direction in _PRIOR_STEPS and gain_at(step + direction) > gain_at(step):
            step += direction
    best: float = step
    bend = 2 * gain_at(step) - gain_at(step - 1) - gain_at(step + 1)
    if _PRIOR_STEPS[0] < step < _PRIOR_STEPS[-1] and bend > 0:
        top = step + (gain_at(step + 1) - gain_at(step - 1)) / (2 * bend)
        best = max(best, top, key=gain_at)
    return math.exp(best / 2), gain_at(best)


def wards_merge_gains(membership: Ints, partners: Ints, log_likelihoods: Dense) -> Floats:
    """An estimate as in Ward's clustering: -d_ab n_a n_b / (n_a + n_b).

    n are the sizes. The divergence d_ab is how much likelier the members of a are in their own
    community than in b, on average. Where every pair is compared, it is the mean of both ways.
    """
    count, n_partners = partners.shape
    sizes = np.maximum(np.bincount(membership, minlength=count), 1)[:, None]
    sums = indicator(membership, count).astype(np.float32) @ log_likelihoods
    means = sums[:, :n_partners] / sizes
    own_column = (partners == np.arange(count)[:, None]).argmax(axis=1, keepdims=True)
    divergences = np.take_along_axis(means, own_column, axis=1) - means
    if n_partners == count:
        divergences = (divergences + divergences.T) / 2
    other_sizes = sizes[partners, 0]
    return np.asarray(-divergences * sizes * other_sizes / (sizes + other_sizes))
