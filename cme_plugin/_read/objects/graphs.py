"""Any kind of graph as one kind of network. The user's graph is only read."""

import math
from collections.abc import Hashable
from itertools import chain
from typing import Any, TypeAlias

import igraph as ig
import networkx as nx
import numpy as np
import scipy.sparse as sp

from cme_plugin._base.values import HasArray, as_array, no_collection
from cme_plugin._read.network import (
    Network,
    Weight,
    link_matrix,
    listed_weights,
    no_such_weight,
    oriented,
)
from cme_plugin._read.nodes import Nodes
from cme_plugin._read.objects.arrays import HasEdgeIndex, from_array, from_pyg
from cme_plugin._read.objects.frames import DataFrame, as_frame
from cme_plugin._read.objects.link_frames import from_frames

Graph: TypeAlias = (
    "ig.Graph | nx.Graph[Any] | sp.sparray | sp.spmatrix | DataFrame | HasArray | HasEdgeIndex"
)


def read_graph(graph: Graph, weight: Weight, directed: bool | None) -> Network:
    """A graph without attributes beside it."""
    return read_together(graph, None, weight, directed)[0]


def read_together(
    graph: Graph, attributes: Any, weight: Weight, directed: bool | None
) -> tuple[Network, Any]:
    """Convert and check a graph. `directed` overrides the graph's own kind.

    The attributes may add nodes that no link names. They are returned to fit the network.
    """
    if isinstance(graph, ig.Graph):
        return _from_igraph(graph, weight, directed), attributes
    if isinstance(graph, nx.Graph):
        return _from_networkx(graph, weight, directed), attributes
    if (frame := as_frame(graph)) is not None:
        return from_frames(frame, attributes, weight, directed)
    if hasattr(graph, "edge_index") and hasattr(graph, "num_nodes"):
        return from_pyg(graph, weight, directed), attributes
    if sp.issparse(array := as_array(graph)) or isinstance(array, np.ndarray):
        return from_array(array, attributes, weight, directed), attributes
    hint = " For an AnnData, call cme_plugin.tl.content_map." if hasattr(graph, "obsp") else ""
    raise TypeError(
        f"graph is a {type(graph).__name__}; give an igraph or NetworkX graph, a frame of links, "
        f"a NumPy or SciPy adjacency matrix, an edge_index or a PyG Data.{hint}"
    )


def _names(graph: ig.Graph, key: str) -> list[Any] | None:
    names = graph.vs[key] if key in graph.vertex_attributes() else []
    differ = all(isinstance(name, Hashable) for name in names) and len(set(names)) == len(names)
    return names if names and differ else None


def _from_igraph(graph: ig.Graph, weight: Weight, directed: bool | None) -> Network:
    names = list(filter(None, (_names(graph, key) for key in ("_nx_name", "name"))))
    nodes = Nodes(range(graph.vcount()), *names)
    with no_collection():
        ends = np.fromiter(chain.from_iterable(graph.get_edgelist()), np.int32, 2 * graph.ecount())
    values: Any = weight
    if isinstance(weight, str):
        values = graph.es[weight] if weight in graph.edge_attributes() else None
        if values is None and weight != "weight":
            raise no_such_weight(weight, graph.edge_attributes())
        _check_absent(graph, nodes, weight, values or [])
    elif weight is not None:
        values = listed_weights(weight, graph.ecount())
    links = link_matrix(nodes, ends[0::2], ends[1::2], values)
    adjacency, directed = oriented(links, graph.is_directed(), directed)
    columns = [name for name in graph.vertex_attributes() if name != "_nx_name"]
    withheld = graph["not_content"] if "not_content" in graph.attributes() else ()
    withheld = dict.fromkeys(
        withheld if isinstance(withheld, list) else (), "listed in not_content"
    )
    return Network(nodes, adjacency, directed, columns.copy, graph.vs.__getitem__, withheld)


def _check_absent(graph: ig.Graph, nodes: Nodes, name: str, weights: list[Any]) -> None:
    for i, weight in enumerate(weights):
        if isinstance(weight, float) and math.isnan(weight):
            ends = ", ".join(map(nodes.show, graph.es[i].tuple))
            raise ValueError(
                f"the weight of link ({ends}) is nan, and weights must be finite. igraph's readers "
                "give NaN for an absent value; fill such gaps with "
                f"g.es[{name!r}] = [1 if w != w else w for w in g.es[{name!r}]]"
            )


def _from_networkx(graph: Any, weight: Weight, directed: bool | None) -> Network:
    if not isinstance(weight, Hashable) or callable(weight):
        raise TypeError("weight must be the name of an edge attribute, or None for equal weights")
    nodes = Nodes(list(graph))
    with no_collection():
        edges = list(iter(graph.edges(data=True)))
    values = None
    if weight is not None:
        default = _graphml_default(graph, "edge_default", weight)
        values = [data.get(weight, default) for _, _, data in edges]
        if weight != "weight" and edges and all(value is None for value in values):
            raise no_such_weight(weight, list(dict.fromkeys(k for e in edges for k in e[2])))
    sources, targets = (nodes.locate(edge[end] for edge in edges) for end in (0, 1))
    links = link_matrix(nodes, sources, targets, values)
    adjacency, directed = oriented(links, graph.is_directed(), directed)

    def column_names() -> list[Hashable]:
        return list(dict.fromkeys(chain.from_iterable(data for _, data in graph.nodes(data=True))))

    def column(name: Hashable) -> list[Any]:
        default = _graphml_default(graph, "node_default", name)
        return [data.get(name, default) for _, data in graph.nodes(data=True)]

    return Network(nodes, adjacency, directed, column_names, column)


def _graphml_default(graph: "nx.Graph[Any]", kind: str, name: Hashable) -> Any:
    """NetworkX keeps a GraphML file's default values aside, where igraph fills them in."""
    defaults = graph.graph.get(kind)
    return defaults.get(name) if isinstance(defaults, dict) else None
