"""What the two searches share: their starts, their moves, and the best fit at each count."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial

import numpy as np

from cme_plugin._base.arrays import Ints, compact
from cme_plugin._mixture import constants
from cme_plugin._mixture.fit import Fit, Fitter
from cme_plugin._mixture.starts import clustered, halved, largest, with_seeds
from cme_plugin._mixture.tables import Dense, Workers
from cme_plugin._mixture.task import Task, starts_afforded

MakeStart = Callable[[np.random.Generator], Ints]


def keep_best(fits: dict[int, Fit], fit: Fit) -> None:
    """Add a fit, if it is the best yet at its count."""
    rival = fits.get(fit.count)
    if rival is None or (not fit.is_forced, fit.rank) > (not rival.is_forced, rival.rank):
        fits[fit.count] = fit


def largest_of(partition: Ints, count: int) -> MakeStart:
    """The start that keeps a partition's largest communities."""

    def make_start(_: np.random.Generator) -> Ints:
        return largest(partition, count)

    return make_start


class MixtureTrial:
    """One search. Each job gets its own random numbers, so the threads do not matter."""

    def __init__(
        self,
        task: Task,
        link_communities: Ints | None,
        random: np.random.Generator,
        workers: Workers,
    ) -> None:
        self.task = task
        self.link_communities = link_communities
        self.random = random
        self.workers = workers
        self.fitter = Fitter(task.model, task.start.fixed, task.options.min_size, workers)
        self.fits: dict[int, Fit] = {}
        self.allowed_counts = task.start.allowed_counts(task.options.min_size)
        self.fixed_groups = np.full(len(task.start.initial), -1)
        self.fixed_groups[task.start.fixed] = compact(task.start.initial[task.start.fixed])

    def keep(self, fits: Iterable[Fit]) -> None:
        """Keep those fits that are the best yet at their count."""
        for fit in fits:
            keep_best(self.fits, fit)
            self.workers.monitor.report_score(fit.score.value, fit.count)

    def one_community(self) -> Fit:
        """The fit with all nodes together."""
        return self.fitter.scored(np.zeros(len(self.fixed_groups), np.int64))

    def link_starts(self, count: int) -> list[MakeStart]:
        """The links' own communities at a count; but none for mere geometry.

        Where content can place the other nodes, the largest communities do. That saves merging.
        """
        by_links = self.link_communities
        if by_links is None:
            return []
        if self.task.model.content and by_links.max() >= count:
            return [largest_of(by_links, count)]
        return [
            partial(self.task.link_search.resized, by_links, count, monitor=self.workers.monitor)
        ]

    def kmeans_starts(self, count: int) -> list[MakeStart]:
        """A start for each of the features that the count affords."""
        by_direction = not self.task.model.is_geometry
        return [
            partial(clustered, features, count, by_direction, monitor=self.workers.monitor)
            for features in self.task.features[: starts_afforded(count)]
        ]

    def each_start(
        self, starts: list[MakeStart], seeds: Ints, count: int, fit: Callable[[Ints], list[Fit]]
    ) -> list[Fit]:
        """Make each start, put the seeds in, and fit it, side by side."""

        def job(make_start: MakeStart, random: np.random.Generator) -> list[Fit]:
            return fit(with_seeds(make_start(random), seeds, count))

        batches = self.workers.team.map(job, starts, self.random.spawn(len(starts)))
        return [each for batch in batches for each in batch]

    def free_fits(self, starts: list[MakeStart], seeds: Ints, count: int) -> list[Fit]:
        """A short fit of each start, which may end with fewer than `count` communities."""

        def fit(start: Ints) -> list[Fit]:
            return [self.fitter.fit_freely(start, constants.UPDATES_BEFORE_MERGING)]

        return self.each_start(starts, seeds, count, fit)

    def descent(
        self, starts: list[MakeStart], seeds: Ints, highest: int, lowest: int
    ) -> Iterator[list[Fit]]:
        """Fit starts at the `highest` count, and yield each stage as they are merged down."""
        return self.stages(self.free_fits(starts, seeds, highest), lowest)

    def stages(self, fits: list[Fit], lowest: int) -> Iterator[list[Fit]]:
        """Merge fits down side by side. Each stage drops the worst, until two are left."""
        count = max((fit.count for fit in fits), default=0)
        while True:
            fits = sorted(fits, key=lambda fit: fit.rank, reverse=True)
            yield fits
            if count <= max(lowest, 2):
                return
            count = max(lowest, min(count - 1, round(count * constants.KEPT_PER_STAGE)))
            survivors = fits[: max(2, len(fits) - 1)]
            fits = self.workers.team.map(partial(self.fitter.merged, count=count), survivors)

    def splits(self, fit: Fit, most: int) -> list[Fit]:
        """Fits with the largest communities halved, up to a count: by content, and by links."""
        most = min(most, self.allowed_counts[-1])
        if most <= fit.count or not self.task.features:
            return []

        def split(features: Dense) -> Fit:
            start = halved(fit.membership, features, most, self.task.start.fixed)
            return self.fitter.fit_freely(start, constants.UPDATES_BEFORE_MERGING, fit.score)

        by_content, *others = self.task.features
        by_links = [] if self.task.model.is_geometry else others[-1:]
        return self.workers.team.map(split, [by_content, *by_links][: starts_afforded(most)])
