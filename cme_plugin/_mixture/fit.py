"""The fitting loop: from a start to a scored partition that meets the options.

This is mean-field inference. Each node has beliefs, its probability for each community. In one
update every node weighs each community by all the evidence, given what the others believe. The
loop knows no kind of evidence.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cme_plugin._base.arrays import Floats, Ints, compact
from cme_plugin._mixture import constants
from cme_plugin._mixture.evidence.base import Guide, Priors
from cme_plugin._mixture.kernels.products import believe, likeliest
from cme_plugin._mixture.merges import merge_gains, merged
from cme_plugin._mixture.model import Model
from cme_plugin._mixture.score import Score, score
from cme_plugin._mixture.sizes import dissolved, filled
from cme_plugin._mixture.tables import Dense, Workers, one_hot

_UPDATES_PER_PRIOR = 5  # priors change slowly, and seeking them costs as much as an update
_SETTLED = 0.002  # the share of the nodes that may still move when a fit ends early
_IMPOSSIBLE = -1e38  # the log prior of a spare column


@dataclass(frozen=True)
class Fit:
    """A partition with its score."""

    membership: Ints
    score: Score
    merge_gains: Floats | None = None  # kept where the last update gave them cheaply
    guides: tuple[Guide, ...] | None = None  # that steered it, if they are not the model's own
    is_forced: bool = False  # whether single nodes fill its count, so that "auto" may not choose it

    @property
    def count(self) -> int:
        """The number of communities."""
        return int(self.membership.max()) + 1

    @property
    def has_single_nodes(self) -> bool:
        """Whether some community holds one node."""
        return bool(np.bincount(self.membership).min() == 1)

    @cached_property
    def rank(self) -> tuple[float, float]:
        """What fits at one count are compared by: the score times mean(1 - 1/size^2)^2.

        The factor is about 1, unless some communities hold only a node or two. A negative score is
        highest where hardly any node is split off, so among such fits the gain decides.
        """
        sizes = np.maximum(np.bincount(self.membership), 1.0)
        real = float(np.mean(1 - sizes**-2)) ** constants.REAL_POWER
        return real * max(self.score.value, 0), real * (self.score.links + self.score.content)


def update(
    model: Model,
    beliefs: Dense,
    count: int,
    priors: tuple[Priors, ...],
    step_size: float,
    workers: Workers,
) -> tuple[Dense, list[Dense]]:
    """Move the beliefs in place, a step of the way to the posterior.

    The posterior is (size_c + 1) prod_e likelihood_e(i, c), scaled to sum to 1 for each node i.
    Returns its logarithm, and each evidence's log-likelihoods.
    """
    sizes = model.known.astype(np.float32) @ beliefs
    log_prior = np.log1p(sizes)
    log_prior[count:] = _IMPOSSIBLE
    posterior = np.tile(log_prior, (len(beliefs), 1))
    tables = []
    for evidence, weight, own_priors in zip(model.evidence, model.weights, priors, strict=True):
        table = evidence.log_likelihoods(beliefs, count, own_priors, workers)
        if weight != 1:
            table *= np.float32(weight)
        posterior += table
        tables.append(table)
    for guide in model.guides:
        posterior += guide(beliefs, count, workers)
    believe(posterior.ravel(), beliefs.ravel(), step_size, beliefs.shape[1])
    return posterior, tables


def most_likely(beliefs: Dense) -> Ints:
    """Each node's likeliest community."""
    membership = np.empty(len(beliefs), np.int32)
    likeliest(beliefs.ravel(), membership, beliefs.shape[1])
    return membership


@dataclass(frozen=True)
class Fitter:
    """Fits one model. The `fixed` nodes stay where each start has them."""

    model: Model
    fixed: Ints
    min_size: int
    workers: Workers

    def scored(self, membership: Ints, guess: Score | None = None) -> Fit:
        """A partition as it is."""
        self.workers.monitor.pause()
        return Fit(membership, score(self.model, membership, guess))

    def fit(self, start: Ints, updates: int, count: int, guess: Score | None = None) -> Fit:
        """Improve a start, and return exactly `count` communities."""
        membership, posterior, _, guess = self._updated(start, count, updates, guess)
        membership = filled(membership, posterior[:, :count], self.min_size, self.fixed)
        return self.scored(membership, guess)

    def fit_freely(self, start: Ints, updates: int, guess: Score | None = None) -> Fit:
        """Improve a start, and let the communities go that become too small or hold one node."""
        count = int(start.max()) + 1
        membership, posterior, tables, guess = self._updated(start, count, updates, guess)
        membership = dissolved(membership, posterior, max(self.min_size, 2), self.fixed)
        kept = np.flatnonzero(np.bincount(membership))
        membership = filled(compact(membership), posterior[:, kept], self.min_size, self.fixed)
        gains = merge_gains(self.model, membership, [table[:, kept] for table in tables])
        return Fit(membership, self.scored(membership, guess).score, gains)

    def merged(self, fit: Fit, count: int) -> Fit:
        """Merge a fit down to `count` communities or fewer, with updates after each round."""
        while fit.count > count:
            start = self.merged_once(fit, count)
            fit = self.fit_freely(start, constants.UPDATES_AFTER_MERGING, fit.score)
        return fit

    def merged_once(self, fit: Fit, count: int) -> Ints:
        """The partition after one round of merges towards `count`, without updates."""
        gains = self._merge_gains(fit)
        return merged(self.model, fit.membership, fit.score, gains, count, self.fixed)

    def _merge_gains(self, fit: Fit) -> Floats:
        if fit.merge_gains is not None:
            return fit.merge_gains
        beliefs = one_hot(fit.membership, fit.count)
        _, tables = update(self.model, beliefs, fit.count, fit.score.priors, 0.0, self.workers)
        return merge_gains(self.model, fit.membership, tables)

    def _updated(
        self, start: Ints, count: int, updates: int, guess: Score | None
    ) -> tuple[Ints, Dense, list[Dense], Score]:
        """The partition after some updates, what the last one returned, and the priors' score.

        A node with -1 in `start` begins with no beliefs.
        """
        beliefs = one_hot(start, count)
        fixed_beliefs = beliefs[self.fixed]
        membership = np.maximum(start, 0)
        guess = guess or self.scored(membership).score
        step = 0
        while True:
            step += 1
            if step % _UPDATES_PER_PRIOR == 0:
                guess = self.scored(membership, guess).score
            posterior, tables = update(
                self.model, beliefs, count, guess.priors, constants.STEP_SIZE, self.workers
            )
            beliefs[self.fixed] = fixed_beliefs
            before = membership
            membership = most_likely(beliefs)
            has_settled = np.count_nonzero(membership != before) <= _SETTLED * len(start)
            if step == updates or (step > 2 and has_settled):
                return membership, posterior, tables, guess
            del posterior, tables  # to make room for the next update's
