"""Which of the two models answers a call. Importing this module loads Numba."""

from contextlib import closing

import numpy as np

from cme_plugin._arrays import Ints
from cme_plugin._jit import announcing_compiles
from cme_plugin._mixture.driver import fit_mixture, most_communities
from cme_plugin._options import Options
from cme_plugin._problem import Problem
from cme_plugin._request import Request
from cme_plugin._results.record import Choice
from cme_plugin._running.monitor import Monitor
from cme_plugin._search.driver import search, search_tree


def partition(
    problem: Problem, request: Request, options: Options, monitor: Monitor
) -> tuple[list[Ints], Choice]:
    """Each node's community on each level, coarsest first, and how the first was chosen."""
    flow, shares, top, choice = problem.flow, problem.content.shares, None, Choice("equation")
    if _is_for_mixture(problem, request):
        top, choice = fit_mixture(problem, request, options, monitor)
    elif request.count is not None or not options.hierarchical:
        top = search(flow, shares, request, options, monitor)
    if top is not None and not options.hierarchical:
        return [top], choice
    return search_tree(flow, request, options, monitor, top), choice


def watched_partition(
    problem: Problem, request: Request, options: Options
) -> tuple[list[Ints], Choice]:
    """The same, with a progress bar of its own."""
    trials = options.num_trials * (1 + (options.hierarchical and request.count is not None))
    with announcing_compiles(), closing(Monitor(options.progress, trials)) as monitor:
        return partition(problem, request, options, monitor)


def _is_for_mixture(problem: Problem, request: Request) -> bool:
    """A count goes to the mixture model, if its tables fit and `initial` holds seeds at most."""
    count, initial = request.count, request.initial
    if count is None or not len(initial):
        return False
    if count == "auto":
        return True
    groups, left_out = int(initial.max()) + 1, int(np.count_nonzero(initial < 0))
    open_to_choice = left_out > 0 and groups <= count < groups + left_out
    return open_to_choice and count <= most_communities(problem)
