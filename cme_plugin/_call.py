"""One call to find communities: read its arguments, then answer it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from cme_plugin._attributes.content import Attributes
from cme_plugin._inputs.graphs import Graph
from cme_plugin._inputs.network import Weight
from cme_plugin._inputs.partitions import read_fixed, read_partition
from cme_plugin._options import Options, check_model, check_options
from cme_plugin._problem import Problem, prepare
from cme_plugin._request import Request
from cme_plugin._results.build import build_result, build_tree, warn_if_shattered
from cme_plugin._results.result import Result


@dataclass(frozen=True)
class Call:
    """Checked arguments."""

    problem: Problem
    request: Request
    options: Options


def read_call(
    graph: Graph, attributes: Attributes, weight: Weight, given: Mapping[str, Any]
) -> Call:
    """Check everything before any search. `given` has the model and search keywords."""
    options, initial, fixed = check_options(given), given["initial"], given["fixed"]
    model = check_model(
        given["content_weight"], given["markov_time"], given["teleportation_probability"]
    )
    problem = prepare(graph, attributes, weight, given["directed"], model)
    nodes = problem.network.nodes
    start, pinned = np.full(len(nodes), -1), np.zeros(0, np.int64)
    if initial is not None:
        start = read_partition(initial, nodes, "initial", partial=True)
        pinned = pinned if fixed is None else np.unique(read_fixed(fixed, nodes, start))
    request = Request(options.n_communities, options.min_size, start, pinned, initial is not None)
    request.check()
    return Call(problem, request, options)


def answer(call: Call) -> Result:
    """Search, and describe what was found."""
    from cme_plugin._choose import watched_partition  # noqa: PLC0415  (loads Numba)

    problem, options = call.problem, call.options
    levels, choice = watched_partition(problem, call.request, options)
    if options.hierarchical:
        return build_tree(problem, levels, options.seed, choice)
    if options.n_communities is None:
        warn_if_shattered(problem.flow, levels[0])
    return build_result(problem, levels[0], options.seed, choice=choice)
