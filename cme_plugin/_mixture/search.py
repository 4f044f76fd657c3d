"""One trial of the mixture model: the best fit at a count, or at each count that it tries."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from cme_plugin._arrays import Ints, by_falling_size, compact
from cme_plugin._mixture.fit import Fit, Fitter
from cme_plugin._mixture.starts import clustered, with_seeds
from cme_plugin._mixture.tables import Table
from cme_plugin._mixture.update import Updater
from cme_plugin._request import Request
from cme_plugin._running.monitor import Monitor
from cme_plugin._search.driver import LinkSearch

_STEPS = 10
_FIRST_STEPS = 4  # before a descent
_FIRST_TOP = 32
_COARSE = 0.8  # the share of communities that one stage of a descent keeps
_ROOM = 0.6  # a best count above this share of the top may be held down by it
_HIGHER = 4
_EFFORT = 300  # starts times communities; past it, the later starts are left out
ND = 4


@dataclass(frozen=True)
class Task:
    """The part that all trials share."""

    updater: Updater
    request: Request
    places: list[Table]  # for k-means to find starts in, the most useful first
    by_links: LinkSearch
    most: int  # communities


def starts_afforded(count: int) -> int:
    """How many of the places are used for this many communities."""
    return max(1, _EFFORT // count)


def one_trial(task: Task, random: np.random.Generator, monitor: Monitor) -> dict[int, Fit]:
    """The best fit for each count that was tried."""
    trial = _Trial(task, random, monitor)
    if isinstance(task.request.count, int):
        trial.fit_count(task.request.count, task.request.initial)
    else:
        trial.find_count()
    return trial.fits


def best_of(fits: dict[int, Fit]) -> Fit:
    """The fit with the highest score, and of equals the one with the fewest communities."""
    return max(fits.values(), key=lambda fit: (fit.score.value, -fit.count))


def keep(fits: dict[int, Fit], fit: Fit, monitor: Monitor) -> None:
    """Add a fit if it is the best yet of its count."""
    if fit.count not in fits or fit.score.rank > fits[fit.count].score.rank:
        fits[fit.count] = fit
        best = best_of(fits)
        monitor.report_score(best.score.value, best.count)


class _Trial:
    def __init__(self, task: Task, random: np.random.Generator, monitor: Monitor) -> None:
        self.task, self.random, self.monitor = task, random, monitor
        self.fitter, self.fits = Fitter(task.updater, task.request, monitor), dict[int, Fit]()
        self.natural = task.by_links.natural(random, monitor)
        initial, fixed = task.request.initial, task.request.fixed
        self.pins = np.full(len(initial), -1)
        self.pins[fixed] = compact(initial[fixed])

    def fit_count(self, count: int, seeds: Ints) -> None:
        """Fit every start at one count. A start that is good as it is competes too."""
        if count == 1:
            self._keep(self.fitter.scored(np.zeros(len(seeds), np.int64)))
            return
        resized = self.task.by_links.resized(self.natural, count, self.random, self.monitor)
        starts = [with_seeds(start, seeds, count) for start in (resized, *self._clusters(count))]
        for start in starts + [seeds] * int(seeds.max() + 1 == count):
            near = None
            if start.min() >= 0:
                near = (unfitted := self.fitter.scored(start)).score
                if np.bincount(start, minlength=count).min() >= self.task.request.min_size:
                    self._keep(unfitted)
            self._keep(self.fitter.fit(start, _STEPS, count, near)[0])

    def find_count(self) -> None:
        """Merge down from more communities than the best count has, then look closely around it."""
        request, counts = self.task.request, self.task.request.counts
        most = max(counts.start, min(counts[-1], self.task.most, len(self.pins) // 2))
        top, lowest = min(most, max(_FIRST_TOP, 2 * counts.start)), counts.start
        if lowest == 1:
            self.fit_count(1, self.pins)
        given = [self.natural, request.initial] if request.initial.max() >= 0 else [self.natural]
        while True:
            for start in (*(_largest(start, top) for start in given), *self._clusters(top, ND)):
                self._descend(with_seeds(start, self.pins, top), _FIRST_STEPS, _COARSE, lowest)
            if top == most or self._best_split().count <= _ROOM * top:
                break
            top, lowest = min(most, _HIGHER * top), max(lowest, top // 2)
        self._look_around()
        self.fit_count(self._best_split().count, self.pins)

    def _look_around(self) -> None:
        """Merge in small stages, from the best fit that has more communities than the best."""
        count = self._best_split().count
        above = {k: fit for k, fit in self.fits.items() if k > count}
        start = best_of(above) if above else self.fits[count]
        lowest = max(self.task.request.counts.start, int(count * _COARSE))
        self._descend(start.membership, 2, _COARSE**0.125, lowest)

    def _descend(self, start: Ints, steps: int, ratio: float, lowest: int) -> None:
        fit, content = self.fitter.fit(start, steps)
        self._keep(fit)
        for stage in self.fitter.descend(fit, content, ratio, max(lowest, 2)):
            self._keep(stage)

    def _clusters(self, count: int, most: int | None = None) -> Iterator[Ints]:
        for places in self.task.places[: starts_afforded(count)][:most]:
            yield clustered(places, count, self.random, self.monitor.pause)

    def _best_split(self) -> Fit:
        """The best fit with several communities, even if one would be better."""
        return best_of({k: fit for k, fit in self.fits.items() if k > 1} or self.fits)

    def _keep(self, fit: Fit) -> None:
        keep(self.fits, fit, self.monitor)


def _largest(membership: Ints, count: int) -> Ints:
    """The `count` largest communities, with -1 for the nodes of the others."""
    placed, kept = membership >= 0, np.full(len(membership), -1)
    kept[placed] = by_falling_size(membership[placed])
    return np.where(kept < count, kept, -1)
