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

_STEPS, _STEPS_BEFORE_MERGING = 6, 4
_EFFORT = 300  # starts times communities; past it, the later starts are left out
_DESCENTS = 4  # from starts by k-means, side by side
_COARSE, _FINE = 0.8, 0.95  # the share of the communities that one stage of a descent keeps
_FIRST_TOP = 32
_ROOM = 0.7
_HIGHER = 3
_NEAR_TIE = 0.99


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
    trial, count = _Trial(task, random, monitor), task.request.count
    if isinstance(count, int):
        trial.fit_afresh(count, task.request.initial)
        trial.fit_from_above(count, task.request.initial)
    else:
        trial.find_count()
    return trial.fits


def best_of(fits: dict[int, Fit]) -> Fit:
    """The fit with the highest score. A near tie goes to the one with the highest net gain.

    Among many clear classes the score is nearly level, while the net gain peaks at their count.
    """
    best = max(fits.values(), key=lambda fit: (fit.score.value, -fit.count))
    peak = max(fits.values(), key=lambda fit: (fit.score.net, -fit.count))
    return peak if peak.score.value > _NEAR_TIE * best.score.value > 0 else best


def held_down(fits: dict[int, Fit], top: int) -> bool:
    """Whether the score has yet to fall at the highest count, so that the best may lie above."""
    highest, best = fits[max(fits)], best_of(fits).score.value
    return highest.count > _ROOM * top and highest.score.value >= best - (1 - _NEAR_TIE) * abs(best)


def keep(fits: dict[int, Fit], fit: Fit, monitor: Monitor) -> None:
    """Add a fit if it is the best yet of its count."""
    if fit.count not in fits or fit.score.rank > fits[fit.count].score.rank:
        fits[fit.count] = fit
        monitor.report_score(fit.score.value, fit.count)


class _Trial:
    def __init__(self, task: Task, random: np.random.Generator, monitor: Monitor) -> None:
        self.task, self.random, self.monitor = task, random, monitor
        self.fitter, self.fits = Fitter(task.updater, task.request, monitor), dict[int, Fit]()
        self.natural, self.counts = task.by_links.natural(random, monitor), task.request.counts
        initial, fixed = task.request.initial, task.request.fixed
        self.pins = np.full(len(initial), -1)
        self.pins[fixed] = compact(initial[fixed])

    def fit_afresh(self, count: int, seeds: Ints) -> None:
        """Fit every start at one count. A start competes as it is, too."""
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
            self._keep(self.fitter.fit(start, _STEPS, count, near))

    def fit_from_above(self, count: int, seeds: Ints) -> None:
        """Fit half as many communities again, and merge down. k-means alone favours equal sizes."""
        top = min(count + max(2, count // 2), self.counts[-1])
        descents = min(_DESCENTS, starts_afforded(top) - 1)
        if 1 < count < top and (starts := list(self._clusters(top, descents))):
            *_, last = self._stages(self._begun(starts, seeds, top), _COARSE, count)
            for fit in last:
                self._keep(self.fitter.fit(fit.membership, _STEPS, count, fit.score))

    def find_count(self) -> None:
        """Merge down from well above the best count, and then look closely around it."""
        lowest, initial = self.counts.start, self.task.request.initial
        most = max(lowest, min(self.counts[-1], self.task.most, len(initial) // 2))
        top = min(most, max(_FIRST_TOP, 2 * lowest))
        if lowest == 1:
            self.fit_afresh(1, self.pins)
        given = [self.natural, initial] if initial.max() >= 0 else [self.natural]
        by_links = self.fitter.scored(self.natural).score.value  # often at a far higher count
        while True:
            starts = [*(_largest(start, top) for start in given), *self._clusters(top, _DESCENTS)]
            self._descend(self._begun(starts, self.pins, top), _COARSE, lowest)
            outdone = self.natural.max() >= top and by_links > max(
                self._best_split().score.value, 0
            )
            if top == most or not (outdone or held_down(self._splits(), top)):
                break
            top, lowest = min(most, _HIGHER * top), max(lowest, top // 2)
        self._look_closely()

    def _look_closely(self) -> None:
        count, lowest = self._best_split().count, self.counts.start
        if above := {k: fit for k, fit in self.fits.items() if k > count}:
            self._descend([best_of(above)], _FINE, max(lowest, int(count * _COARSE)))
        self.fit_afresh(self._best_split().count, self.pins)
        looked = set()
        while (best := self._best_split()).count not in looked:  # the two counts beside the best
            looked.add(best.count)
            fit = self.fits[min((k for k in self.fits if k > best.count), default=best.count)]
            while fit.count > best.count:
                self._keep(fit := self.fitter.merged(fit, fit.count - 1))
            if best.count > max(2, lowest):
                self._keep(self.fitter.merged(best, best.count - 1))

    def _begun(self, starts: list[Ints], seeds: Ints, count: int) -> list[Fit]:
        seeded = (with_seeds(start, seeds, count) for start in starts)
        return [self.fitter.fit(start, _STEPS_BEFORE_MERGING) for start in seeded]

    def _descend(self, fits: list[Fit], ratio: float, lowest: int) -> None:
        for stage in self._stages(fits, ratio, lowest):
            self._keep(stage[0])

    def _stages(self, fits: list[Fit], ratio: float, lowest: int) -> Iterator[list[Fit]]:
        """Merge fits down side by side, best first. Each stage drops one, until two are left."""
        count = max(fit.count for fit in fits)
        while True:
            fits = sorted(fits, key=lambda fit: fit.score.rank, reverse=True)
            yield fits
            if count <= max(lowest, 2):
                return
            count = max(lowest, min(count - 1, round(count * ratio)))
            fits = [self.fitter.merged(fit, count) for fit in fits[: max(2, len(fits) - 1)]]

    def _clusters(self, count: int, most: int | None = None) -> Iterator[Ints]:
        for places in self.task.places[: starts_afforded(count)][:most]:
            yield clustered(places, count, self.random, self.monitor.pause)

    def _best_split(self) -> Fit:
        """The best fit with several communities, even if one would be better."""
        return best_of(self._splits())

    def _splits(self) -> dict[int, Fit]:
        return {k: fit for k, fit in self.fits.items() if k > 1} or self.fits

    def _keep(self, fit: Fit) -> None:
        keep(self.fits, fit, self.monitor)


def _largest(membership: Ints, count: int) -> Ints:
    """The `count` largest communities, with -1 for the nodes of the others."""
    placed, kept = membership >= 0, np.full(len(membership), -1)
    kept[placed] = by_falling_size(membership[placed])
    return np.where(kept < count, kept, -1)
