"""The way into the mixture model: set the task up, run its trials, and take the best."""

from contextlib import closing
from functools import partial

import numpy as np

from cme_plugin._base.arrays import Ints, Matrix
from cme_plugin._base.messages import warn
from cme_plugin._base.monitor import Monitor
from cme_plugin._base.team import ALONE, Team
from cme_plugin._base.trials import run_steps
from cme_plugin._equation.flow import Flow
from cme_plugin._equation.link_search import LinkSearch
from cme_plugin._mixture.fit import Fit
from cme_plugin._mixture.observed import observe
from cme_plugin._mixture.search import (
    Task,
    best_of,
    held_down,
    keep,
    one_trial,
    start_by_links,
    starts_afforded,
)
from cme_plugin._mixture.starts import AXES, clustered, sketch, spread
from cme_plugin._mixture.tables import Table
from cme_plugin._mixture.trust import content_trust
from cme_plugin._mixture.update import Updater
from cme_plugin._problem.choice import Choice
from cme_plugin._problem.problem import Problem

_DEPTHS = (2, 32, 0, 8)  # steps of the walk; how far content should spread is unknown
_LINK_DEPTH = 16
_CELLS_PER_ENTRY = 64
_CELLS = (1_000_000, 500_000_000)  # a table may always have the first, and never the second


def most_communities(problem: Problem) -> int:
    """The count up to which a row for each node and feature stays in proportion to the input."""
    shares, n = problem.content.shares, len(problem.network.nodes)
    entries = n + problem.network.adjacency.nnz + shares.nnz
    cells = min(_CELLS[0] + _CELLS_PER_ENTRY * entries, _CELLS[1])
    return max(16, int(cells // (n + min(shares.shape[1], shares.nnz))))


def fit_mixture(problem: Problem, flow: Flow, monitor: Monitor) -> tuple[Ints, Choice]:
    """The best fit of all trials."""
    options = problem.options
    count, most = options.given_count, most_communities(problem)
    fits: dict[int, Fit] = {}
    with closing(Team(options.n_jobs)) as team:
        task, trust = _set_up(problem, flow, options.seed, team, monitor)
        trial = partial(one_trial, team if options.num_trials == 1 else ALONE, options.seed)
        for found in run_steps(trial, task, options.num_trials, options.n_jobs, monitor):
            for fit in found.values():
                keep(fits, fit, monitor)
    best = best_of(fits)
    if not count and held_down(fits, most) and most < len(best.membership) // 2:
        warn(
            f"'auto' tried at most {most} communities, to save memory, and the best count may be "
            "higher. Compare the result with that of a call without n_communities."
        )
    evidence = () if count else tuple((k, fits[k].score.value) for k in sorted(fits))
    return best.membership, Choice("mixture", best.score.value, trust, best.score.priors, evidence)


def _set_up(
    problem: Problem, flow: Flow, seed: int, team: Team, monitor: Monitor
) -> tuple[Task, float]:
    """The task, and the trust in content. The links' search needs most memory, so it goes first."""
    shares, pause = problem.content.shares, monitor.pause
    count = problem.options.given_count
    randoms = np.random.default_rng(seed).spawn(1)[0].spawn(3)
    by_links = LinkSearch(problem, flow)
    first_start = team.start(start_by_links, by_links, count, randoms[0], monitor)
    updater = Updater(observed := observe(problem))
    links, axes = observed.links, max(16, 3 * count) if count else AXES
    wanted = 0 if count == 1 else starts_afforded(count or 2)

    def places_of(
        rows: Matrix, depths: tuple[int, ...], random: np.random.Generator
    ) -> list[Table]:
        """Each node's place at some depths, by its content or by its neighbours as if words."""
        return spread(links, sketch(rows, random, pause), depths, axes, pause) if depths else []

    depths = (_DEPTHS if links.nnz else (0,))[: wanted if observed.parts else 0]
    link_depths = (_LINK_DEPTH,) if links.nnz and len(depths) < wanted else ()
    by_neighbours = team.start(places_of, links, link_depths, randoms[1])
    places, trust = places_of(shares, depths, randoms[2]), 1.0
    if count and places:
        trust = content_trust(updater, clustered(places[0], count, randoms[2], pause), pause)
        updater.observed = observed.trusting(trust)
    places += by_neighbours.outcome()
    most = most_communities(problem)
    return Task(
        updater, problem.options, problem.start, places, by_links, first_start.outcome(), most
    ), trust
