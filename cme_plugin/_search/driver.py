"""The way into the searches."""

import numpy as np

from cme_plugin._arrays import Ints, Matrix, compact
from cme_plugin._model.codelength import plogp
from cme_plugin._model.flow import Flow
from cme_plugin._options import Options
from cme_plugin._search.kernels.layout import Rules
from cme_plugin._search.levels import first_level, unvisited_alone
from cme_plugin._search.monitor import Monitor
from cme_plugin._search.multilevel import multilevel
from cme_plugin._search.paper import bottom_up, check_size, top_down
from cme_plugin._search.trial import Task
from cme_plugin._search.trials import run_trials

_METHODS = {"multilevel": multilevel, "bottom_up": bottom_up, "top_down": top_down}


def search(
    flow: Flow, shares: Matrix, options: Options, start: Ints | None, fixed: Ints | None
) -> Ints:
    n, model = len(flow.visit_rates), flow.model
    check_size(options.method, n, flow.local)
    if n == 0:
        return np.zeros(0, np.int32)
    if start is not None:
        start = compact(np.where(start < 0, n + np.arange(n), start))
    rules = Rules(model.content_weight, 1e-12 * max(1, model.markov_time, model.content_weight))
    task = Task(first_level(flow), rules, flow.local, float(-plogp(flow.visit_rates).sum()), start)
    monitor = Monitor(options.progress, options.num_trials)
    try:
        found = run_trials(_METHODS[options.method], task, options, monitor)
    finally:
        monitor.close()
    return unvisited_alone(task.level, min(found, key=lambda outcome: outcome[0])[1])
