"""The way into the equation's searches: set the task up, run its trials, and take the best."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from cme_plugin._arrays import Ints, Matrix, compact
from cme_plugin._model.codelength import plogp
from cme_plugin._model.flow import Flow
from cme_plugin._options import Options
from cme_plugin._request import Request
from cme_plugin._running.monitor import Monitor
from cme_plugin._running.trials import run_trials
from cme_plugin._search.hierarchy.search import grow
from cme_plugin._search.kernels.layout import PINS, Rules
from cme_plugin._search.levels import (
    aggregate,
    first_level,
    members_in_order,
    reordered,
    unvisited_alone,
)
from cme_plugin._search.multilevel import multilevel, rough_partition
from cme_plugin._search.paper import bottom_up, check_size, top_down
from cme_plugin._search.scale.search import at_scale, by_codelength
from cme_plugin._search.trial import Scale, Task, Trial

_METHODS = {"multilevel": multilevel, "bottom_up": bottom_up, "top_down": top_down}
_MANY_NODES = 50_000  # past this, the totals outgrow the nearer caches
_TIE = 1e-12  # bits; rounding errors in a gain are a thousand times smaller


def search(
    flow: Flow, shares: Matrix, request: Request, options: Options, monitor: Monitor
) -> Ints:
    """Each node's community in the first of the best trials."""
    check_size(options.method, len(request.initial), flow.local)
    if not len(request.initial):
        return np.zeros(0, np.int32)
    (task, node_of), method = _set_up(flow, request), _METHODS[options.method]
    if method is multilevel:
        task, node_of = _neighbours_together(task, node_of, options.seed, monitor)
    if request.count is not None or request.min_size > 1:
        assert request.count != "auto"
        scale = Scale(request.count, request.min_size, shares, node_of)
        method, task = at_scale, replace(task, scale=scale)
    least, best = np.inf, node_of
    one_trial = partial(_one_trial, method, options.num_trials > 1 or monitor.shows)
    for bits, membership in run_trials(one_trial, task, options, monitor):
        monitor.report(bits)
        if bits < least:
            least, best = bits, membership
    return (best if task.scale else unvisited_alone(task.level, best))[node_of]


def search_tree(
    flow: Flow,
    request: Request,
    options: Options,
    monitor: Monitor,
    top: Ints | None,
) -> list[Ints]:
    """The levels of the best trial's tree, coarsest first. A given `top` stays the first."""
    if not len(request.initial):
        return [np.zeros(0, np.int32)]
    task, node_of = _set_up(flow, request if top is None else replace(request, has_initial=False))
    task, node_of = _neighbours_together(task, node_of, options.seed, monitor)
    top = None if top is None else top[np.argsort(node_of)]
    trials = run_trials(partial(_one_tree, top), task, options, monitor)
    return [level[node_of] for level in min(trials, key=lambda outcome: outcome[0])[1]]


def _one_tree(
    top: Ints | None, task: Task, random: np.random.Generator, monitor: Monitor
) -> tuple[float, list[Ints]]:
    trial = Trial(task, random, monitor)
    flat = unvisited_alone(task.level, multilevel(trial)) if top is None else compact(top)
    return grow(trial, flat, top is not None)


class LinkSearch:
    """The equation on links alone, for another model to start from.

    Each call builds its own level, so that none takes up memory in between.
    """

    def __init__(self, flow: Flow, shares: Matrix, request: Request) -> None:
        """`shares` only places the nodes that have no links."""
        self._flow = replace(flow, model=replace(flow.model, content_weight=0.0))
        self._shares, self._request = shares, request

    def natural(self, random: np.random.Generator, monitor: Monitor) -> Ints:
        """The communities of the shortest code."""
        task, node_of = _neighbours_together(*self._set_up(), int(random.integers(2**62)), monitor)
        return multilevel(Trial(task, random, monitor))[node_of]

    def resized(
        self, natural: Ints, count: int, random: np.random.Generator, monitor: Monitor
    ) -> Ints:
        """Those communities, merged or split to a count."""
        task, node_of = self._set_up()
        start = natural[np.unique(node_of, return_index=True)[1]]
        scale = Scale(count, 1, self._shares, node_of)
        return by_codelength(Trial(task, random, monitor), scale, start)[node_of]

    def _set_up(self) -> tuple[Task, Ints]:
        task, node_of = _set_up(self._flow, self._request)
        return replace(task, start=None, reports=False), node_of


def _set_up(flow: Flow, request: Request) -> tuple[Task, Ints]:
    """The task, and each node's place on its level."""
    n, model, fixed = len(request.initial), flow.model, request.fixed
    level, node_of, start = first_level(flow), np.arange(n), None
    if request.has_initial:
        start = compact(np.where(request.initial < 0, n + node_of, request.initial))
    if start is not None and len(fixed):  # each fixed group becomes one node, with a pin
        node_of[fixed] = n + request.initial[fixed]
        node_of = compact(node_of)
        level = aggregate(level, node_of)
        level.totals[node_of[fixed], PINS] = 1
        start = start[np.unique(node_of, return_index=True)[1]]
    rules = Rules(model.content_weight, _TIE * max(1, model.markov_time, model.content_weight))
    task = Task(level, rules, flow.local, float(-plogp(flow.visit_rates).sum()), start)
    return task, node_of


def _neighbours_together(
    task: Task, node_of: Ints, seed: int, monitor: Monitor
) -> tuple[Task, Ints]:
    """Renumber a large level by a first partition, so that linked nodes are close in memory."""
    if len(task.level.totals) <= _MANY_NODES or task.start is not None:
        return task, node_of
    rough = rough_partition(Trial(task, np.random.default_rng([0, seed, 3]), monitor))
    order = members_in_order(rough)[0]
    level, number = reordered(task.level, order)
    return replace(task, level=level, rough=rough[order]), number[node_of]


def _one_trial(
    method: Callable[[Trial], Ints],
    scored: bool,
    task: Task,
    random: np.random.Generator,
    monitor: Monitor,
) -> tuple[float, Ints]:
    trial = Trial(task, random, monitor)
    membership = method(trial)
    return trial.codelength(task.level, membership) if scored else 0.0, membership
