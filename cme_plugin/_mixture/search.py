"""One trial of the mixture model: the best fit at a count, or at each count that it tries."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import chain

import numpy as np

from cme_plugin._base.arrays import Ints, by_falling_size, compact
from cme_plugin._base.monitor import Monitor
from cme_plugin._base.team import Job, Team, outcomes
from cme_plugin._equation.link_search import LinkSearch
from cme_plugin._mixture.fit import Fit, Fitter
from cme_plugin._mixture.starts import clustered, with_seeds
from cme_plugin._mixture.tables import Table
from cme_plugin._mixture.update import Updater
from cme_plugin._problem.options import Options
from cme_plugin._problem.start import Start

_STEPS, _STEPS_BEFORE_MERGING = 6, 4
_EFFORT = 300  # starts times communities; past it, the later starts are left out
_DESCENTS = 4  # from starts by k-means, side by side
_COARSE, _FINE = 0.8, 0.95  # the share of the communities that one stage of a descent keeps
_FIRST_TOP = 32
_ROOM = 0.7
_HIGHER = 3
_NEAR_TIE = 0.99
_NOISE = 0.0025  # a share of the score; two searches at one count often differ by more

_Start = Callable[[np.random.Generator], Ints]


@dataclass(frozen=True)
class Task:
    """The part that all trials share."""

    updater: Updater
    options: Options
    start: Start
    places: list[Table]  # for k-means to find starts in, the most useful first
    by_links: LinkSearch
    first_start: Ints  # the first trial's `start_by_links`
    most: int  # communities


def starts_afforded(count: int) -> int:
    """How many of the places are used for this many communities."""
    return max(1, _EFFORT // count)


def start_by_links(
    search: LinkSearch, count: int | None, random: np.random.Generator, monitor: Monitor
) -> Ints:
    """The equation's communities on links alone, brought to the count if there is one."""
    natural = search.natural(random, monitor)
    return search.resized(natural, count, random, monitor) if count else natural


def one_trial(team: Team, seed: int, task: Task, i: int, monitor: Monitor) -> dict[int, Fit]:
    """The best fit for each count that was tried. Each job has its own random numbers."""
    random, seeds = np.random.default_rng([i, seed]), task.start.initial
    count = task.options.given_count
    start = start_by_links(task.by_links, count, random, monitor) if i else task.first_start
    trial = _Trial(task, random, team, monitor)
    if count:
        afresh = trial.start_afresh(count, seeds, lambda _: start)
        from_above = trial.fit_from_above(count, seeds)
        trial.keep_all([*outcomes(afresh), from_above])
    else:
        trial.find_count(start)
    return trial.fits


def best_of(fits: dict[int, Fit]) -> Fit:
    """The fit with the highest score. In a near tie the highest net gain wins, or else the fewest.

    Among many clear classes the score is nearly level, while the net gain peaks at their count.
    """
    top = max(fit.score.value for fit in fits.values())
    peak = max(fits.values(), key=lambda fit: (fit.score.net, -fit.count))
    if peak.score.value > _NEAR_TIE * top > 0:
        return peak
    return fits[min(k for k, fit in fits.items() if fit.score.value >= top - _NOISE * abs(top))]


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
    def __init__(
        self, task: Task, random: np.random.Generator, team: Team, monitor: Monitor
    ) -> None:
        self.task, self.random, self.team, self.monitor = task, random, team, monitor
        self.fitter, self.fits = (
            Fitter(task.updater, task.options, task.start, team, monitor),
            dict[int, Fit](),
        )
        self.counts = task.start.allowed_counts(task.options.min_size)
        initial, fixed = task.start.initial, task.start.fixed
        self.pins = np.full(len(initial), -1)
        self.pins[fixed] = compact(initial[fixed])

    def start_afresh(self, count: int, seeds: Ints, by_links: _Start) -> list[Job[list[Fit]]]:
        """Jobs that fit every start at one count. A start competes as it is, too."""
        if count == 1:
            return [self.team.start(lambda: [self.fitter.scored(np.zeros(len(seeds), np.int64))])]

        def fitted(make: _Start | None, random: np.random.Generator) -> list[Fit]:
            start = with_seeds(make(random), seeds, count) if make else seeds
            if start.min() < 0:
                return [self.fitter.fit(start, _STEPS, count)]
            unfitted = self.fitter.scored(start)
            allowed = np.bincount(start, minlength=count).min() >= self.task.options.min_size
            return [unfitted] * int(allowed) + [
                self.fitter.fit(start, _STEPS, count, unfitted.score)
            ]

        starts = [by_links, *self._clusters(count)] + [None] * int(seeds.max() + 1 == count)
        return list(map(partial(self.team.start, fitted), starts, self.random.spawn(len(starts))))

    def fit_from_above(self, count: int, seeds: Ints) -> list[Fit]:
        """Fit half as many communities again, and merge down. k-means alone favours equal sizes."""
        top = min(count + max(2, count // 2), self.counts[-1])
        starts = self._clusters(top, min(_DESCENTS, starts_afforded(top) - 1))
        if not (1 < count < top and starts):
            return []
        *_, last = self._stages(self._begun(starts, seeds, top), _COARSE, count)
        return self.team.map(lambda f: self.fitter.fit(f.membership, _STEPS, count, f.score), last)

    def find_count(self, natural: Ints) -> None:
        """Merge down from well above the best count, and then look closely around it."""
        lowest, initial = self.counts.start, self.task.start.initial
        most = max(lowest, min(self.counts[-1], self.task.most, len(initial) // 2))
        top = min(most, max(_FIRST_TOP, 2 * lowest))
        if lowest == 1:
            self._keep(self.fitter.scored(np.zeros(len(initial), np.int64)))
        given = [natural, initial] if initial.max() >= 0 else [natural]
        by_links = self.fitter.scored(natural).score.value  # often at a far higher count
        while True:
            starts = [partial(_largest, each, top) for each in given]
            starts_by_k_means = self._clusters(top, _DESCENTS)
            self._descend(
                self._begun([*starts, *starts_by_k_means], self.pins, top), _COARSE, lowest
            )
            best = max(self._best_split().score.value, 0)
            outdone = natural.max() >= top and by_links > best
            if top == most or not (outdone or held_down(self._splits(), top)):
                break
            top, lowest = min(most, _HIGHER * top), max(lowest, top // 2)
        self._look_closely(natural)

    def keep_all(self, batches: list[list[Fit]]) -> None:
        """Keep the best of each count."""
        for fit in chain(*batches):
            self._keep(fit)

    def _look_closely(self, natural: Ints) -> None:
        count, lowest = self._best_split().count, self.counts.start
        if above := {k: fit for k, fit in self.fits.items() if k > count}:
            self._descend([best_of(above)], _FINE, max(lowest, int(count * _COARSE)))
        count = self._best_split().count
        resized = partial(self.task.by_links.resized, natural, count, monitor=self.monitor)
        self.keep_all(outcomes(self.start_afresh(count, self.pins, resized)))
        looked = set()
        while (best := self._best_split()).count not in looked:  # the two counts beside the best
            looked.add(best.count)
            fit = self.fits[min((k for k in self.fits if k > best.count), default=best.count)]
            while fit.count > best.count:
                self._keep(fit := self.fitter.merged(fit, fit.count - 1))
            if best.count > max(2, lowest):
                self._keep(self.fitter.merged(best, best.count - 1))

    def _begun(self, starts: list[_Start], seeds: Ints, count: int) -> list[Fit]:
        def begun(make: _Start, random: np.random.Generator) -> Fit:
            return self.fitter.fit(with_seeds(make(random), seeds, count), _STEPS_BEFORE_MERGING)

        return self.team.map(begun, starts, self.random.spawn(len(starts)))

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
            fits = self.team.map(
                partial(self.fitter.merged, count=count), fits[: max(2, len(fits) - 1)]
            )

    def _clusters(self, count: int, most: int | None = None) -> list[_Start]:
        used = self.task.places[: starts_afforded(count)][:most]
        return [partial(clustered, places, count, pause=self.monitor.pause) for places in used]

    def _best_split(self) -> Fit:
        """The best fit with several communities, even if one would be better."""
        return best_of(self._splits())

    def _splits(self) -> dict[int, Fit]:
        return {k: fit for k, fit in self.fits.items() if k > 1} or self.fits

    def _keep(self, fit: Fit) -> None:
        keep(self.fits, fit, self.monitor)


def _largest(membership: Ints, count: int, _: np.random.Generator) -> Ints:
    """The `count` largest communities, with -1 for the nodes of the others."""
    placed, kept = membership >= 0, np.full(len(membership), -1)
    kept[placed] = by_falling_size(membership[placed])
    return np.where(kept < count, kept, -1)
