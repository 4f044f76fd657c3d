"""The way into the mixture model: read the network, run the trials, and take the best."""

from contextlib import closing
from dataclasses import replace
from functools import partial
from itertools import chain

import numpy as np

from cme_plugin._base.arrays import Ints
from cme_plugin._base.monitor import Monitor
from cme_plugin._base.team import ALONE, Team
from cme_plugin._base.trials import run_steps
from cme_plugin._equation.flow import Flow
from cme_plugin._mixture.auto import best_of, search_count
from cme_plugin._mixture.fit import Fit
from cme_plugin._mixture.given_count import search_at
from cme_plugin._mixture.model import Model
from cme_plugin._mixture.probabilities import rivals_of
from cme_plugin._mixture.tables import Workers
from cme_plugin._mixture.task import Task, set_up
from cme_plugin._mixture.trial import MixtureTrial, keep_best
from cme_plugin._problem.choice import MIXTURE_VERSION, Choice
from cme_plugin._problem.problem import Problem


def fit_mixture(problem: Problem, flow: Flow, monitor: Monitor, whole: bool) -> tuple[Ints, Choice]:
    """The best fit of all trials, and how it was chosen.

    Only a `whole` choice has the probabilities, and the fits at the other counts.
    """
    options = problem.options
    fits: dict[int, Fit] = {}
    with closing(Team(options.n_jobs)) as team:
        workers = Workers(monitor, team)
        task = set_up(problem, flow, workers)
        one_trial = partial(_one_trial, team if options.num_trials == 1 else ALONE)
        for found in run_steps(one_trial, task, options.num_trials, options.n_jobs, monitor):
            for fit in found.values():
                keep_best(fits, fit)
        best = best_of(fits)
        if not whole:
            return best.membership, Choice("mixture")
        choices = {
            count: choice_of(fits[count], task.model, task.start.fixed, workers)
            for count in sorted(fits)
        }
    if options.given_count is not None:
        return best.membership, choices[best.count]
    evidence = tuple((count, fits[count].score.value) for count in choices)
    at_counts = {
        count: (fits[count].membership, replace(choice, evidence=evidence, best_count=best.count))
        for count, choice in choices.items()
    }
    _, choice = at_counts[best.count]
    return best.membership, replace(choice, at_counts=tuple(at_counts.values()))


def choice_of(fit: Fit, model: Model, sure: Ints, workers: Workers) -> Choice:
    """All that a result keeps of a fit. The nodes in `sure` have the probability 1."""
    steered = model if fit.guides is None else replace(model, guides=fit.guides)
    return Choice(
        model="mixture",
        score=fit.score.value,
        trust=model.trust,
        priors=tuple(chain.from_iterable(fit.score.priors)),
        version=MIXTURE_VERSION,
        is_geometry=model.is_geometry,
        rivals=rivals_of(fit, steered, sure, workers),
    )


def _one_trial(team: Team, task: Task, i: int, monitor: Monitor) -> dict[int, Fit]:
    """The best fit at each count that the i-th trial tries."""
    random = np.random.default_rng([i, task.options.seed])
    link_communities = task.link_communities
    if i > 0 and not task.model.is_geometry:
        link_communities = task.link_search.natural(random, monitor)
    trial = MixtureTrial(task, link_communities, random, Workers(monitor, team))
    count = task.options.given_count
    if count is None:
        search_count(trial)
    else:
        search_at(trial, count)
    return trial.fits
