"""The two dispatchable NetworkX functions, and the graph method."""

from collections.abc import Callable, Hashable, Iterable
from typing import Any

import networkx as nx
from networkx.utils import backends

from cme_plugin._api import codelength, find_communities
from cme_plugin._attributes.content import Attributes
from cme_plugin._inputs.partitions import Communities
from cme_plugin._options import Count, Method, Seed, keywords
from cme_plugin._results.result import Result


class ContentMapCommunities(list[set[Any]]):
    """A list of sets of nodes, with its `codelength` and the whole `result`."""

    codelength: float
    result: Result

    @classmethod
    def _of(cls, result: Result) -> "ContentMapCommunities":
        communities = cls(map(set, result.communities))
        communities.codelength, communities.result = result.codelength, result
        return communities

    def _repr_html_(self) -> str:
        return self.result._repr_html_()


def content_map_communities(
    G: "nx.Graph[Any]",
    attributes: Attributes = None,
    *,
    weight: str | None = "weight",
    content_weight: float = 1.0,
    markov_time: float = 1.0,
    teleportation_probability: float = 0.15,
    directed: bool | None = None,
    method: Method = "multilevel",
    n_communities: Count = None,
    min_size: int = 1,
    initial: Communities | None = None,
    fixed: Iterable[Hashable] | None = None,
    num_trials: int = 1,
    n_jobs: int | None = None,
    seed: Seed = None,
    progress: bool | None = None,
) -> ContentMapCommunities:
    """Find communities by the Content Map Equation, from links and node attributes.

    `cme_plugin.find_communities` describes the arguments. Returns a list of sets of nodes,
    largest first, that also has `.codelength` and `.result`.
    """
    result = find_communities(G, attributes, weight=weight, **keywords(locals()))
    return ContentMapCommunities._of(result)


def content_map_equation(
    G: "nx.Graph[Any]",
    communities: Communities,
    attributes: Attributes = None,
    *,
    weight: str | None = "weight",
    content_weight: float = 1.0,
    markov_time: float = 1.0,
    teleportation_probability: float = 0.15,
    directed: bool | None = None,
) -> float:
    """Return the codelength of a partition, in bits per step.

    `cme_plugin.codelength` describes the arguments.
    """
    return codelength(G, communities, attributes, weight=weight, **keywords(locals())).total


def _dispatchable(function: Callable[..., Any]) -> Any:
    # A name can be registered only once, and a reload comes here again.
    backends._registered_algorithms.pop(function.__name__, None)  # type: ignore[attr-defined]
    return nx._dispatchable(function, preserve_edge_attrs=True, preserve_node_attrs=True)


def install() -> None:
    """Add the functions to `nx.community` and the method to NetworkX's graphs."""
    for function in (content_map_communities, content_map_equation):
        setattr(nx.community, function.__name__, _dispatchable(function))
    nx.Graph.community_content_map = nx.community.content_map_communities  # type: ignore[attr-defined]
