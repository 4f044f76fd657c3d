"""From a start to a fit: updates, then a partition that meets the request, and its score."""

from dataclasses import dataclass, replace

import numpy as np

from cme_plugin._base.arrays import Floats, Ints, compact
from cme_plugin._base.monitor import Monitor
from cme_plugin._base.team import Team
from cme_plugin._mixture.kernels.products import likeliest
from cme_plugin._mixture.merges import distances, merged
from cme_plugin._mixture.score import Score, score
from cme_plugin._mixture.tables import Table
from cme_plugin._mixture.update import Updater
from cme_plugin._problem.options import Options
from cme_plugin._problem.start import Start

_STEP = 0.6  # whole steps would let neighbours swap communities for ever
_STEPS_PER_PRIOR = 5
_STEPS_PER_MERGE = 2
_SETTLED = 0.002  # the share of nodes that may still move when a fit ends


@dataclass(frozen=True)
class Fit:
    """A partition that meets the request, with its score."""

    membership: Ints
    score: Score
    apart: Floats | None = None  # the `distances` of its communities, where they came for free

    @property
    def count(self) -> int:
        """The number of communities."""
        return int(self.membership.max()) + 1


@dataclass(frozen=True)
class Fitter:
    """Fits one network under one request."""

    updater: Updater
    options: Options
    start: Start
    team: Team
    monitor: Monitor

    def scored(self, membership: Ints, near: Score | None = None) -> Fit:
        """A partition as it is."""
        self.monitor.pause()
        return Fit(membership, score(self.updater.observed, membership, near))

    def fit(
        self, start: Ints, steps: int, count: int | None = None, near: Score | None = None
    ) -> Fit:
        """A node with -1 in `start` begins with no belief. Without `count`, some may empty."""
        width, fixed = count or int(start.max()) + 1, self.start.fixed
        belief = self.updater.certain(start, width)
        held, membership = belief[fixed], np.maximum(start, 0)
        for step in range(steps):
            weighed = None  # the last step's tables make room for this one's
            if near is None or step % _STEPS_PER_PRIOR == _STEPS_PER_PRIOR - 1:
                near = self.scored(membership, near).score
            weighed = self.updater.update(
                belief, width, near.priors, _STEP, self.monitor.pause, self.team
            )
            belief[fixed] = held
            membership, before = np.empty(len(start), np.int32), membership
            likeliest(belief.ravel(), membership, belief.shape[1])
            if step >= 2 and np.count_nonzero(membership != before) <= _SETTLED * len(start):
                break
        assert weighed is not None
        kept = np.arange(width) if count else np.flatnonzero(np.bincount(membership))
        membership = self._grown(np.searchsorted(kept, membership), weighed.total, kept)
        apart = None
        if count is None:
            apart = distances(self.updater.observed, membership, weighed.content[:, kept])
        return replace(self.scored(membership, near), apart=apart)

    def merged(self, fit: Fit, count: int) -> Fit:
        """Merge down to a count, and refit."""
        if fit.count <= count:
            return fit
        observed, membership = self.updater.observed, fit.membership
        pinned = np.bincount(membership[self.start.fixed], minlength=fit.count) > 0
        apart = fit.apart
        if apart is None:
            belief = self.updater.certain(membership, fit.count)
            weighed = self.updater.update(
                belief, fit.count, fit.score.priors, 0.0, self.monitor.pause, self.team
            )
            apart = distances(observed, membership, weighed.content[:, : fit.count])
        start = merged(observed, membership, apart, count, fit.score.price, pinned)
        return self.fit(start, _STEPS_PER_MERGE, near=fit.score)

    def _grown(self, membership: Ints, evidence: Table, columns: Ints) -> Ints:
        """Fill each community that is too small with the nodes that lose least by moving there."""
        least, sizes = self.options.min_size, np.bincount(membership, minlength=len(columns))
        for short in np.flatnonzero(sizes < least):
            self.monitor.pause()
            own = evidence[np.arange(len(membership)), columns[membership]]
            order = np.argsort(own - evidence[:, columns[short]], kind="stable")
            for node in order[~np.isin(order, self.start.fixed)]:
                if sizes[membership[node]] > least:
                    sizes[membership[node]] -= 1
                    sizes[short] += 1
                    membership[node] = short
                    if sizes[short] == least:
                        break
        return compact(membership)
