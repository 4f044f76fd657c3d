"""The search at a given count."""

from collections.abc import Iterator

import numpy as np

from cme_plugin._base.arrays import Ints
from cme_plugin._mixture import constants
from cme_plugin._mixture.fit import Fit
from cme_plugin._mixture.seeds import fit_from_examples
from cme_plugin._mixture.task import starts_afforded
from cme_plugin._mixture.trial import MixtureTrial


def search_at(trial: MixtureTrial, count: int) -> None:
    """Fit every start at the count, merge down to it from above, and then split and merge again."""
    if count == 1:
        trial.keep([trial.one_community()])
        return
    seeds = trial.task.start.initial
    taught = fit_from_examples(trial, count)
    if taught is not None:
        trial.keep([taught])
        return
    starts = trial.link_starts(count) + trial.kmeans_starts(count)
    trial.keep(trial.each_start(starts, seeds, count, lambda start: _fits(trial, start, count)))
    if seeds.max() + 1 == count:
        trial.keep(_fits(trial, seeds, count))

    # k-means favours equal sizes, and merging does not.
    higher = min(count + max(2, count // 2), trial.allowed_counts[-1])
    if higher > count and starts_afforded(higher) > 1:
        starts = trial.kmeans_starts(higher)[: constants.DESCENTS]
        _finish(trial, trial.descent(starts, seeds, higher, count), count)

    if starts_afforded(2 * count) > 1:
        _finish(trial, trial.stages(trial.splits(trial.fits[count], 2 * count), count), count)
    _replace_single_nodes(trial, count)


def _fits(trial: MixtureTrial, start: Ints, count: int) -> list[Fit]:
    """The fit from a start; and the start itself, if it meets the options."""
    fitter = trial.fitter
    if start.min() < 0 or np.bincount(start, minlength=count).min() < fitter.min_size:
        return [fitter.fit(start, constants.UPDATES, count)]
    unfitted = fitter.scored(start)
    return [unfitted, fitter.fit(start, constants.UPDATES, count, unfitted.score)]


def _finish(trial: MixtureTrial, stages: Iterator[list[Fit]], count: int) -> None:
    """Give the best fit of the last stage its full number of updates, at exactly the count."""
    *_, last_stage = stages
    if last_stage:
        best = last_stage[0]
        trial.keep([trial.fitter.fit(best.membership, constants.UPDATES, count, best.score)])


def _replace_single_nodes(trial: MixtureTrial, count: int) -> None:
    """Where single nodes fill the count, put halves of the largest communities in their place.

    Halves that outlast a fit are taken even if they score less. Splitting a group of groups can
    lower the score, since the links between its parts then count as links between strangers.
    """
    best = trial.fits[count]
    if not best.has_single_nodes:
        return
    without_singles = trial.fitter.fit_freely(best.membership, 1, best.score)
    refitted = [
        trial.fitter.fit(split.membership, constants.UPDATES, count, split.score)
        for split in trial.splits(without_singles, count)
    ]
    if not all(fit.has_single_nodes for fit in refitted):
        del trial.fits[count]
        refitted = [fit for fit in refitted if not fit.has_single_nodes]
    trial.keep(refitted)
