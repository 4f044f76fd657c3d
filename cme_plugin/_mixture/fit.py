"""The fitting loop: from a start to a scored partition that meets the options."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from cme_plugin._base.arrays import Ints, compact
from cme_plugin._mixture import constants
from cme_plugin._mixture.evidence.base import Guide
from cme_plugin._mixture.merges import Merges, all_merges, merged, merges_of
from cme_plugin._mixture.model import Model
from cme_plugin._mixture.score import Score, score
from cme_plugin._mixture.sizes import Posterior, dissolved, filled
from cme_plugin._mixture.tables import Dense, Workers, every
from cme_plugin._mixture.update import beliefs_in, most_believed, move, weigh

_UPDATES_PER_PRIOR = 5  # priors change slowly, and seeking them costs as much as an update
_SETTLED = 0.002  # the share of the nodes that may still move when a fit ends early


@dataclass(frozen=True)
class Fit:
    """A partition with its score."""

    membership: Ints
    score: Score
    merges: Merges | None = None  # kept where the last update gave them cheaply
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

    def is_well_above(self, other: "Fit") -> bool:
        """Whether the step from the `other` fit to this one paid enough to be repeated."""
        lead = self.score.value - other.score.value
        return lead > constants.WORTH_REPEATING * abs(other.score.value)

    @cached_property
    def rank(self) -> tuple[float, float]:
        """What fits at one count are compared by: the score times mean(1 - 1/size^2)^2.

        The factor is about 1, unless some communities hold only a node or two. A negative score is
        highest where hardly any node is split off, so among such fits the gain decides.
        """
        sizes = np.maximum(np.bincount(self.membership), 1.0)
        real = float(np.mean(1 - sizes**-2)) ** constants.REAL_POWER
        return real * max(self.score.value, 0), real * (self.score.links + self.score.content)


class _Updated(NamedTuple):
    membership: Ints
    posterior: Posterior  # as each node last saw it
    tables: list[Dense]  # each evidence's log-likelihoods, in the last update of all nodes
    guess: Score  # whose priors were used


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
        membership = filled(membership, posterior, np.arange(count), self.min_size, self.fixed)
        return self.scored(membership, guess)

    def fit_freely(self, start: Ints, updates: int, guess: Score | None = None) -> Fit:
        """Improve a start, and let the communities go that become too small or hold one node."""
        count = int(start.max()) + 1
        membership, posterior, tables, guess = self._updated(start, count, updates, guess)
        membership = dissolved(membership, posterior, max(self.min_size, 2), self.fixed)
        kept = np.flatnonzero(np.bincount(membership))
        membership = filled(membership, posterior, kept, self.min_size, self.fixed)
        merges = None
        if count <= self.model.most_in_full:
            merges = all_merges(self.model, membership, count, tables)
        membership = compact(membership)
        return Fit(membership, self.scored(membership, guess).score, merges)

    def merged(self, fit: Fit, count: int) -> Fit:
        """Merge a fit down to `count` communities or fewer, with updates after each round."""
        while fit.count > count:
            start = self.merged_once(fit, count)
            fit = self.fit_freely(start, constants.UPDATES_AFTER_MERGING, fit.score)
        return fit

    def merged_once(self, fit: Fit, count: int) -> Ints:
        """The partition after one round of merges towards `count`, without updates."""
        merges = fit.merges or merges_of(self.model, fit.membership, fit.score, self.workers)
        return merged(self.model, fit.membership, fit.score, merges, count, self.fixed)

    def _updated(self, start: Ints, count: int, updates: int, guess: Score | None) -> _Updated:
        """Make some updates. A node with -1 in `start` begins with no beliefs."""
        beliefs = beliefs_in(self.model, start, count)
        is_free = np.ones(len(start), bool)
        is_free[self.fixed] = False
        membership = np.maximum(start, 0).astype(np.int32)
        guess = guess or self.scored(membership).score
        for step in range(updates):
            if (step + 1) % _UPDATES_PER_PRIOR == 0:
                guess = self.scored(membership, guess).score
            if step % constants.UPDATES_PER_SWEEP == 0 or len(start) <= constants.FEW_NODES:
                nodes = every(len(start))
                posterior, tables = weigh(self.model, beliefs, nodes, guess.priors, self.workers)
                rows = posterior
            else:
                rows, _ = weigh(self.model, beliefs, nodes, guess.priors, self.workers)
                posterior[nodes] = rows
            nodes = move(beliefs, nodes, rows, constants.STEP_SIZE, is_free)
            likeliest = most_believed(beliefs, nodes)
            n_changed = np.count_nonzero(membership[nodes] != likeliest)
            membership[nodes] = likeliest
            if not len(nodes) or (step >= 2 and n_changed <= _SETTLED * len(start)):
                break
        return _Updated(membership, Posterior(posterior, beliefs.communities), tables, guess)
