"""Placing new nodes among the communities of an earlier result."""

from dataclasses import replace

import numpy as np

from cme_plugin._base.arrays import Ints
from cme_plugin._base.monitor import Monitor
from cme_plugin._mixture import constants
from cme_plugin._mixture.driver import choice_of
from cme_plugin._mixture.fit import Fitter
from cme_plugin._mixture.geometry import content_directions, find_geometry, neighbourhoods
from cme_plugin._mixture.model import Model, geometric_model, usual_model
from cme_plugin._mixture.tables import Workers
from cme_plugin._mixture.task import links_of
from cme_plugin._problem.choice import MIXTURE_VERSION, Choice
from cme_plugin._problem.problem import Problem


def place_new_nodes(problem: Problem, earlier: Choice, monitor: Monitor) -> tuple[Ints, Choice]:
    """One fit from the problem's start, in which the old nodes are fixed and the new have -1."""
    workers = Workers(monitor)
    start = problem.start
    model = _model_as_before(problem, earlier, workers)
    count = int(start.initial.max()) + 1
    fit = Fitter(model, start.fixed, 1, workers).fit(start.initial, constants.UPDATES, count)
    no_nodes = np.zeros(0, np.int64)
    return fit.membership, choice_of(fit, model, no_nodes, workers)


def _model_as_before(problem: Problem, earlier: Choice, workers: Workers) -> Model:
    """The model with the earlier trust and view of the links, where the result states them."""
    links = links_of(problem)
    geometry = None
    if problem.options.content_weight > 0 and problem.content.shares.nnz > 0:
        if earlier.version < MIXTURE_VERSION:
            geometry = find_geometry(problem, links, workers)
        elif earlier.is_geometry:
            own = content_directions(problem.content, workers)
            geometry = neighbourhoods(links, problem.content, own, workers)
    if geometry is not None:
        return geometric_model(problem, links, geometry)
    return replace(usual_model(problem, links), trust=earlier.trust)
