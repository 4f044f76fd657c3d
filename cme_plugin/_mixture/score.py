"""The score by which partitions are compared, in float64. docs/mixture.md explains it."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln

from cme_plugin._base.arrays import Floats, Ints
from cme_plugin._mixture import constants
from cme_plugin._mixture.evidence.base import Priors
from cme_plugin._mixture.model import Model


@dataclass(frozen=True)
class Score:
    """A partition's score, and what it is made of, in nats."""

    value: float
    links: float  # the links' gain
    content: float  # the content's gain
    labels: float  # ln(n! / prod size!): what it takes to say who is where
    net: float  # the two gains, less the cost of the labels
    priors: tuple[Priors, ...]  # for each of the model's evidence


def score(model: Model, membership: Ints, guess: Score | None = None) -> Score:
    """Score communities 0..k-1. The priors are sought from those of `guess`."""
    membership = membership.astype(np.int32)
    sizes = np.bincount(membership[model.known])
    n = int(sizes.sum())
    count = max(int(np.count_nonzero(sizes)), 1)
    links = content = 0.0
    priors = []
    for i, evidence in enumerate(model.evidence):
        gain, best_priors = evidence.gain(membership, guess.priors[i] if guess else None)
        priors.append(best_priors)
        if evidence is model.links:
            links += gain
        else:
            content += model.trust * gain
    # One attribute alone explains a split by its own values, and would just pay for the labels.
    content = max(content - (count - 1) * math.log(max(n, 1)), 0.0)
    labels = float(gammaln(n + 1) - gammaln(sizes + 1).sum())
    value = float(value_of(model, links + content, labels, count))
    net = float(links + content - _label_cost(model, labels, count))
    return Score(value, links, content, labels, net, tuple(priors))


def value_of(model: Model, gain: Floats | float, labels: Floats | float, count: int) -> Floats:
    """The score of n nodes in k communities, for one partition or an array of them:

        (gain - cost of the labels) / (n damping tilt)

    The damping is (1 + (H / level)^6)^(1/6), where H is the labels' entropy, labels / n. That is
    about 1 below the level, and then H / level. The tilt is k^(ln(markov_time) / 4).
    """
    n = max(int(np.count_nonzero(model.known)), 1)
    net = gain - _label_cost(model, labels, count)
    damping = (1 + (labels / n / constants.LEVEL) ** constants.BEND) ** (1 / constants.BEND)
    tilt = count ** (math.log(model.markov_time) / 4)
    return np.asarray(net / (n * damping * tilt))


def _label_cost(model: Model, labels: Floats | float, count: int) -> Floats | float:
    """(1 - e) labels + e n ln k: between their own length, and that if all sizes were equal."""
    n = int(np.count_nonzero(model.known))
    evenness = constants.EVENNESS / (1 + n / constants.EVENNESS_NODES)
    return model.label_price * ((1 - evenness) * labels + evenness * n * math.log(count))
