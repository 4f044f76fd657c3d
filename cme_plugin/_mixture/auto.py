"""The search for the count: merge down from well above it, and then look closely around it."""

from dataclasses import replace

from cme_plugin._mixture import constants
from cme_plugin._mixture.fit import Fit
from cme_plugin._mixture.starts import halved
from cme_plugin._mixture.trial import MixtureTrial, largest_of

_NEAR_THE_TOP = 0.7  # of the count that a descent began at; some communities always empty
_HIGHER = 3  # times as high, when a descent began too low


def best_of(fits: dict[int, Fit]) -> Fit:
    """The fit with the highest score; or with the highest net gain, if it is in a near tie."""
    eligible = [fit for fit in fits.values() if not fit.is_forced]
    best = max(eligible, key=lambda fit: (fit.score.value, -fit.count))
    peak = max(eligible, key=lambda fit: (fit.score.net, -fit.count))
    is_near_tie = peak.score.value > (1 - constants.NEAR_TIE) * best.score.value > 0
    return peak if is_near_tie else best


def _may_lie_higher(fits: dict[int, Fit], top: int) -> bool:
    """Whether the score has yet to fall at the `top` count, so that the best may lie above it."""
    highest = fits[max(count for count, fit in fits.items() if not fit.is_forced)]
    best = best_of(fits).score.value
    has_fallen = highest.score.value < best - constants.NEAR_TIE * abs(best)
    return highest.count > _NEAR_THE_TOP * top and not has_fallen


def search_count(trial: MixtureTrial) -> None:
    """Leave the best fit for each count that was tried in `trial.fits`."""
    lowest = trial.allowed_counts.start
    if lowest == 1:
        trial.keep([trial.one_community()])
    _descend(trial, lowest)
    _split_and_merge(trial, lowest)
    _try_neighbouring_counts(trial, lowest)
    _fill_counts(trial)
    _restart_lowest_counts(trial)


def _descend(trial: MixtureTrial, lowest: int) -> None:
    """Merge down from the first count, and again from higher up while the best may lie there."""
    task = trial.task
    n = len(task.start.initial)
    most = max(lowest, min(trial.allowed_counts[-1], n // 2))
    top = min(most, max(constants.FIRST_COUNT, 2 * lowest))
    by_links = trial.link_communities
    partitions = [] if by_links is None else [by_links]
    if task.start.initial.max() >= 0:
        partitions.append(task.start.initial)
    while True:
        starts = [largest_of(partition, top) for partition in partitions]
        starts += trial.kmeans_starts(top)[: constants.DESCENTS]
        for stage in trial.descent(starts, trial.fixed_groups, top, lowest):
            trial.keep(stage)
        if top == most or _descend_from_links(trial, top):
            return
        if not _may_lie_higher(_with_several(trial), top):
            return
        lowest = max(lowest, top // 2)
        top = min(most, _HIGHER * top)


def _descend_from_links(trial: MixtureTrial, top: int) -> bool:
    """Merge the links' own communities down while that pays, if they beat all fits up to `top`.

    Returns whether they did.
    """
    by_links = trial.link_communities
    if by_links is None or by_links.max() < top:
        return False
    own = trial.fitter.scored(by_links)
    if own.score.value <= max(_best_of_several(trial).score.value, 0):
        return False
    count = min(own.count, trial.allowed_counts[-1])
    for stage in trial.descent([largest_of(by_links, count)], trial.fixed_groups, count, top):
        trial.keep(stage)
        if stage[0].count < _best_of_several(trial).count:
            break
    return True


def _split_and_merge(trial: MixtureTrial, lowest: int) -> None:
    """Halve the best fit's communities and merge them down again, for as long as that pays well."""
    for _ in range(constants.MOST_ROUNDS):
        before = _best_of_several(trial)
        halves = trial.splits(before, 2 * before.count)
        for stage in trial.stages(halves, max(lowest, before.count)):
            trial.keep(stage)
        if not _best_of_several(trial).is_well_above(before):
            return


def _try_neighbouring_counts(trial: MixtureTrial, lowest: int) -> None:
    """Close in on the best count from the next one above, and try the one below, until it stays."""
    tried = set()
    best = _best_of_several(trial)
    while best.count not in tried:
        tried.add(best.count)
        fit = trial.fits[min((k for k in trial.fits if k > best.count), default=best.count)]
        while fit.count > best.count:
            fit = trial.fitter.merged(fit, (fit.count + best.count) // 2)
            trial.keep([fit])
        if best.count > max(2, lowest):
            trial.keep([trial.fitter.merged(best, best.count - 1)])
        best = _best_of_several(trial)


def _fill_counts(trial: MixtureTrial) -> None:
    """Fit each low count that the search has passed over, from the nearest fit above or below."""
    for count in range(trial.allowed_counts.start, constants.ALWAYS_KEPT + 1):
        if count in trial.fits or count not in trial.allowed_counts:
            continue
        nearest = trial.fits[min(trial.fits, key=lambda other: (abs(other - count), -other))]
        while nearest.count > count + 1:
            nearest = trial.fitter.merged(nearest, nearest.count - 1)
        start = nearest.membership
        if nearest.count > count:
            start = trial.fitter.merged_once(nearest, count)
        elif trial.task.features:
            start = halved(start, trial.task.features[0], count, trial.task.start.fixed)
        fit = trial.fitter.fit(start, constants.UPDATES_AFTER_MERGING, count, nearest.score)
        trial.keep([replace(fit, is_forced=fit.has_single_nodes)])


def _restart_lowest_counts(trial: MixtureTrial) -> None:
    """Fit one fresh start at each. A descent reaches them last, with all its wrong merges."""
    for count in range(2, constants.RESTARTED + 1):
        if count in trial.allowed_counts:
            starts = trial.kmeans_starts(count)[:1]
            trial.keep(trial.free_fits(starts, trial.fixed_groups, count))


def _with_several(trial: MixtureTrial) -> dict[int, Fit]:
    """The fits with several communities, if there are any."""
    return {count: fit for count, fit in trial.fits.items() if count > 1} or trial.fits


def _best_of_several(trial: MixtureTrial) -> Fit:
    """The best fit with several communities, even if one would be better."""
    return best_of(_with_several(trial))
