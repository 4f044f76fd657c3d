"""The way into the mixture model: read the network, run the trials, and take the best."""

from contextlib import closing
from functools import partial
from itertools import chain

import numpy as np

from cme_plugin._base.arrays import Ints
from cme_plugin._base.messages import warn
from cme_plugin._base.monitor import Monitor
from cme_plugin._base.team import ALONE, Team
from cme_plugin._base.trials import run_steps
from cme_plugin._equation.flow import Flow
from cme_plugin._mixture.auto import best_of, may_lie_higher, search_count
from cme_plugin._mixture.fit import Fit
from cme_plugin._mixture.given_count import search_at
from cme_plugin._mixture.tables import Workers
from cme_plugin._mixture.task import Task, set_up
from cme_plugin._mixture.trial import MixtureTrial, keep_best
from cme_plugin._problem.choice import MIXTURE_VERSION, Choice
from cme_plugin._problem.problem import Problem


def fit_mixture(problem: Problem, flow: Flow, monitor: Monitor) -> tuple[Ints, Choice]:
    """The best fit of all trials, and how it was chosen."""
    options = problem.options
    fits: dict[int, Fit] = {}
    with closing(Team(options.n_jobs)) as team:
        task = set_up(problem, flow, Workers(monitor, team))
        one_trial = partial(_one_trial, team if options.num_trials == 1 else ALONE)
        for found in run_steps(one_trial, task, options.num_trials, options.n_jobs, monitor):
            for fit in found.values():
                keep_best(fits, fit)
    best = best_of(fits)
    evidence: tuple[tuple[int, float], ...] = ()
    if options.n_communities == "auto":
        evidence = tuple((count, fits[count].score.value) for count in sorted(fits))
        most = task.most_communities
        if most < len(best.membership) // 2 and may_lie_higher(fits, most):
            warn(
                f"'auto' tried at most {most} communities, to save memory, and the best count may "
                "be higher. Compare the result with that of a call without n_communities."
            )
    return best.membership, Choice(
        model="mixture",
        score=best.score.value,
        trust=task.model.trust,
        priors=tuple(chain.from_iterable(best.score.priors)),
        evidence=evidence,
        version=MIXTURE_VERSION,
        is_geometry=task.is_geometry,
    )


def _one_trial(team: Team, task: Task, i: int, monitor: Monitor) -> dict[int, Fit]:
    """The best fit at each count that the i-th trial tries."""
    random = np.random.default_rng([i, task.options.seed])
    link_communities = task.link_communities
    if i > 0 and not task.is_geometry:
        link_communities = task.link_search.natural(random, monitor)
    trial = MixtureTrial(task, link_communities, random, Workers(monitor, team))
    count = task.options.given_count
    if count is None:
        search_count(trial)
    else:
        search_at(trial, count)
    return trial.fits
