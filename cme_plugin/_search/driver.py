"""The way into the searches: set the task up, run its trials, and take the best."""

import numpy as np

from cme_plugin._arrays import Ints, Matrix, compact, indicator
from cme_plugin._model.codelength import plogp
from cme_plugin._model.flow import Flow
from cme_plugin._options import Options
from cme_plugin._search.kernels.layout import PINS, Rules
from cme_plugin._search.levels import aggregate, first_level, unvisited_alone
from cme_plugin._search.monitor import Monitor
from cme_plugin._search.multilevel import multilevel
from cme_plugin._search.paper import bottom_up, check_size, top_down
from cme_plugin._search.scale.search import at_scale, check_scale
from cme_plugin._search.trial import Evidence, Scale, Task
from cme_plugin._search.trials import Search, run_trials

_METHODS: dict[str, Search] = {
    "multilevel": multilevel,
    "bottom_up": bottom_up,
    "top_down": top_down,
}
_TIE = 1e-12  # bits; rounding errors in a gain are a thousand times smaller


def search(
    flow: Flow,
    adjacency: Matrix,
    shares: Matrix,
    options: Options,
    start: Ints | None,
    fixed: Ints | None,
) -> Ints:
    """Each node's community. `start` has -1 for a node that it leaves out."""
    n, model = len(flow.visit_rates), flow.model
    fixed = np.unique(np.zeros(0, np.int64) if fixed is None else fixed)
    groups = np.zeros(0, np.int64) if start is None else start[fixed]
    check_size(options.method, n, flow.local)
    check_scale(options.n_communities, options.min_size, n, np.bincount(compact(groups)))
    if n == 0:
        return np.zeros(0, np.int32)

    level, node_of, joint = first_level(flow), np.arange(n), shares
    seeds = np.full(n, -1) if start is None else start
    if start is not None:
        start = compact(np.where(start < 0, n + node_of, start))
    if start is not None and len(fixed):  # each fixed group becomes one node, with a pin
        node_of[fixed] = n + groups
        node_of = compact(node_of)
        level, joint = aggregate(level, node_of), indicator(node_of) @ shares
        level.totals[node_of[fixed], PINS] = 1
        start = start[np.unique(node_of, return_index=True)[1]]

    method, scale = _METHODS[options.method], None
    if options.n_communities is not None or options.min_size > 1:
        method = at_scale
        evidence = Evidence(adjacency, shares, model, node_of, seeds, fixed)
        scale = Scale(options.n_communities, options.min_size, joint, evidence)
    rules = Rules(model.content_weight, _TIE * max(1, model.markov_time, model.content_weight))
    task = Task(level, rules, flow.local, float(-plogp(flow.visit_rates).sum()), start, scale)
    monitor = Monitor(options.progress, options.num_trials)
    try:
        best = run_trials(method, task, options, monitor)
    finally:
        monitor.close()
    return (best if scale else unvisited_alone(level, best))[node_of]
