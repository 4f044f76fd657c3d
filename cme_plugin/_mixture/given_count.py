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
    first_fits = trial.each_start(starts, seeds, count, lambda start: _fits(trial, start, count))
    trial.keep(first_fits)
    if seeds.max() + 1 == count:
        trial.keep(_fits(trial, seeds, count))

    # k-means favours equal sizes, and merging does not.
    higher = min(count + max(2, count // 2), trial.allowed_counts[-1])
    if higher > count and starts_afforded(higher) > 1:
        starts = trial.kmeans_starts(higher)
        _finish(trial, trial.descent(starts, seeds, higher, count), count)

    _split_and_merge(trial, count)

    # A poor fit can outrank a good one that has single nodes, so that one is mended too.
    for fit in (trial.fits[count], max(first_fits, key=lambda fit: fit.score.value)):
        if fit.has_single_nodes:
            _replace_single_nodes(trial, fit)
            break


def _split_and_merge(trial: MixtureTrial, count: int) -> None:
    """Halve the best fit's communities and merge them down again, for as long as that pays well."""
    for _ in range(constants.MOST_ROUNDS):
        before = trial.fits[count]
        _finish(trial, trial.stages(trial.splits(before, 2 * count), count), count)
        if not trial.fits[count].is_well_above(before):
            return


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


def _replace_single_nodes(trial: MixtureTrial, fit: Fit) -> None:
    """Where single nodes fill a fit's count, put halves of the largest communities in their place.

    Halves that outlast a fit are taken even if they score less. Splitting a group of groups can
    lower the score, since the links between its parts then count as links between strangers.
    """
    without_singles = trial.fitter.fit_freely(fit.membership, 1, fit.score)
    refitted = [
        trial.fitter.fit(split.membership, constants.UPDATES, fit.count, split.score)
        for split in trial.splits(without_singles, fit.count)
    ]
    whole = [each for each in refitted if not each.has_single_nodes]
    if whole and trial.fits[fit.count].has_single_nodes:
        del trial.fits[fit.count]
        refitted = whole
    trial.keep(refitted)
