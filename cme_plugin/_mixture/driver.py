"""The way into the mixture model: set the task up, run its trials, and take the best."""

import numpy as np

from cme_plugin._arrays import Ints, Matrix
from cme_plugin._mixture.fit import Fit
from cme_plugin._mixture.observed import Observed, observe
from cme_plugin._mixture.search import Task, best_of, held_down, keep, one_trial, starts_afforded
from cme_plugin._mixture.starts import clustered, sketch, spread
from cme_plugin._mixture.tables import Pause, Table
from cme_plugin._mixture.trust import content_trust
from cme_plugin._mixture.update import Updater
from cme_plugin._options import Options
from cme_plugin._problem import Problem
from cme_plugin._request import Request
from cme_plugin._results.record import Choice
from cme_plugin._running.monitor import Monitor
from cme_plugin._running.trials import run_trials
from cme_plugin._search.driver import LinkSearch
from cme_plugin._warn import warn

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


def fit_mixture(
    problem: Problem, request: Request, options: Options, monitor: Monitor
) -> tuple[Ints, Choice]:
    """The best fit of all trials."""
    observed = observe(problem.network.adjacency, problem.content, problem.flow.model)
    shares = problem.content.shares
    random = np.random.default_rng(options.seed).spawn(1)[0]
    count = request.count if isinstance(request.count, int) else None
    places = _places(observed, shares, count, random, monitor.pause)
    updater, trust = Updater(observed), 1.0
    if count and places:
        rough = clustered(places[0], count, random, monitor.pause)
        trust = content_trust(updater, rough, monitor.pause)
        updater.observed = observed.trusting(trust)
    most = most_communities(problem)
    task = Task(
        updater,
        request,
        places,
        LinkSearch(problem.flow, shares, request, options.seed, monitor),
        most,
    )
    fits: dict[int, Fit] = {}
    for found in run_trials(one_trial, task, options, monitor):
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


def _places(
    observed: Observed, shares: Matrix, count: int | None, random: np.random.Generator, pause: Pause
) -> list[Table]:
    """Each node's place by its content at several depths, and by its neighbours as if words."""
    links, places = observed.links, list[Table]()
    wanted = 0 if count == 1 else starts_afforded(count or 2)
    if observed.parts and wanted:
        depths = _DEPTHS[:wanted] if links.nnz else (0,)
        places += spread(links, sketch(shares, random, pause), depths, pause)
    if links.nnz and len(places) < wanted:
        places += spread(links, sketch(links, random, pause), (_LINK_DEPTH,), pause)
    return [table[:, : max(16, 3 * count)].copy() for table in places] if count else places
