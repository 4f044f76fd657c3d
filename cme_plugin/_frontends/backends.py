"""The NetworkX backends `cme` and `cme_reference`, which the entry points load."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

import cme_reference
from cme_plugin._api.to_reference import as_groups, reference_walk
from cme_plugin._equation.codelength import Codelength
from cme_plugin._equation.flow import compute_flow
from cme_plugin._frontends import networkx_functions
from cme_plugin._frontends.networkx_functions import ContentMapCommunities
from cme_plugin._problem.levels import read_levels
from cme_plugin._problem.options import all_but
from cme_plugin._problem.partitions import read_partition
from cme_plugin._problem.problem import prepare
from cme_plugin._results.build import build_result
from cme_reference.equation import tree_codelength

_FEW_NODES = 100  # the reference's searches take about a minute at this size
content_map_communities = vars(networkx_functions.content_map_communities)["orig_func"]
content_map_equation = vars(networkx_functions.content_map_equation)["orig_func"]


class _Backend:
    """Both backends read the user's graph itself, anew in every call."""

    name: str

    def convert_from_nx(self, graph: Any, **_: Any) -> Any:
        # NetworkX has just made a cache slot for the converted graph. Left in place, it would
        # warn on the next call and be pickled with the graph.
        cache = getattr(graph, "__networkx_cache__", None) or {}
        slots = cache.get("backends", {})
        slots.pop(self.name, None)
        if not slots:
            cache.pop("backends", None)
        return graph

    def convert_to_nx(self, result: Any, **_: Any) -> Any:
        return result


class _Engine(_Backend):
    name = "cme"
    content_map_communities = staticmethod(content_map_communities)
    content_map_equation = staticmethod(content_map_equation)


class _Reference(_Backend):
    name = "cme_reference"

    def can_run(self, name: str, args: Any, kwargs: Mapping[str, Any]) -> bool | str:
        defaults = content_map_communities.__kwdefaults__ or {}
        for option in ("n_communities", "min_size", "fixed", "num_trials", "n_jobs"):
            value = kwargs.get(option, defaults[option])
            if value is not None and (defaults[option] is None or value != defaults[option]):
                return f"the reference has no {option}"
        if name == "content_map_communities" and kwargs.get("hierarchical"):
            return "the reference scores a tree, but does not search for one"
        return "the reference shows no progress" if kwargs.get("progress") else True

    def should_run(self, name: str, args: Any, kwargs: Mapping[str, Any]) -> bool | str:
        searches = name == "content_map_communities"
        if searches and len(args[0] if args else kwargs["G"]) > _FEW_NODES:
            return f"the reference is too slow past {_FEW_NODES} nodes"
        return True

    def content_map_equation(
        self, G: Any, communities: Any, attributes: Any = None, **given: Any
    ) -> float:
        problem = prepare(G, attributes, **_with_defaults(content_map_equation, given))
        if problem.options.hierarchical:
            levels = list(map(as_groups, read_levels(communities, problem.network.nodes)))
            return tree_codelength(reference_walk(problem), levels).total
        membership = read_partition(communities, problem.network.nodes, "communities")
        return cme_reference.codelength(reference_walk(problem), as_groups(membership)).total

    def content_map_communities(
        self, G: Any, attributes: Any = None, **given: Any
    ) -> ContentMapCommunities:
        problem = prepare(G, attributes, **_with_defaults(content_map_communities, given))
        options = problem.options
        nodes = problem.network.nodes
        walk = reference_walk(problem)
        start = as_groups(problem.start.initial) if problem.start.is_given else None
        if options.method == "top_down":
            found = cme_reference.top_down(walk, start, options.seed)
        elif options.method == "bottom_up":
            found = cme_reference.bottom_up(walk, start)
        else:
            found = cme_reference.merge_and_move(walk, start)
        label = {node: i for i, community in enumerate(found) for node in community}
        membership = np.array([label[node] for node in range(len(nodes))], dtype=np.int64)
        bits = Codelength(*cme_reference.codelength(walk, found))
        return ContentMapCommunities._of(
            build_result(problem, compute_flow(problem), membership, bits)
        )


def _with_defaults(function: Callable[..., Any], given: dict[str, Any]) -> dict[str, Any]:
    defaults = function.__kwdefaults__ or {}
    for name in given.keys() - defaults.keys():
        raise TypeError(f"{function.__name__}() got an unexpected keyword argument {name!r}")
    return all_but(defaults | given, "backend")


engine, reference = _Engine(), _Reference()
