"""igraph, NetworkX and SciPy graphs as one kind of network. The user's graph is only read."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any, TypeAlias

import igraph as ig
import networkx as nx
import numpy as np
import scipy.sparse as sp

from cme_plugin._arrays import Floats, Ints, Matrix, with_values
from cme_plugin._inputs.matrices import as_weight_matrix
from cme_plugin._inputs.nodes import Nodes
from cme_plugin._inputs.values import as_weights, listing, no_collection

Graph: TypeAlias = "ig.Graph | nx.Graph[Any] | sp.sparray | sp.spmatrix"
Weight: TypeAlias = "str | Sequence[float] | np.ndarray | None"


@dataclass(frozen=True)
class Network:
    """Links as a matrix of positive weights, symmetric if undirected, and the nodes' data."""

    nodes: Nodes
    adjacency: Matrix
    directed: bool
    column_names: Callable[[], list[Hashable]] = list
    column: Callable[[Hashable], list[Any]] = lambda _: []
    not_content: Sequence[Hashable] = ()  # columns that are used only if the call names them

    def each_link_once(self) -> sp.coo_array:
        """The links, with an undirected one listed one way only."""
        return sp.coo_array(self.adjacency if self.directed else sp.triu(self.adjacency))


def read_graph(graph: Graph, weight: Weight, directed: bool | None) -> Network:
    """Convert and check a graph. `directed` overrides the graph's own kind."""
    if isinstance(graph, ig.Graph):
        return _from_igraph(graph, weight, directed)
    if isinstance(graph, nx.Graph):
        return _from_networkx(graph, weight, directed)
    if sp.issparse(graph):
        return _from_scipy(graph, weight, directed)
    raise TypeError(
        f"graph is a {type(graph).__name__}; give an igraph graph, a NetworkX graph or a SciPy "
        "sparse adjacency matrix, such as scipy.sparse.csr_array(dense)"
    )


def _from_igraph(graph: ig.Graph, weight: Weight, directed: bool | None) -> Network:
    named = [name for name in ("_nx_name", "name") if name in graph.vertex_attributes()]
    names = graph.vs[named[0]] if named else None
    if names and not (
        all(isinstance(a, Hashable) for a in names) and len(set(names)) == len(names)
    ):
        names = None
    nodes = Nodes(range(graph.vcount()), names)
    with no_collection():
        ends = np.fromiter(chain.from_iterable(graph.get_edgelist()), np.int32, 2 * graph.ecount())
    values: Any = weight
    if isinstance(weight, str):
        values = graph.es[weight] if weight in graph.edge_attributes() else None
        if values is None and weight != "weight":
            raise _no_such_weight(weight, graph.edge_attributes())
    elif weight is not None:
        if not hasattr(weight, "__iter__") or isinstance(weight, dict | set):
            raise TypeError(f"weights is {weight!r}; give an edge attribute's name or a list")
        values = weight if isinstance(weight, np.ndarray) and weight.ndim == 1 else list(weight)
        if len(values) != graph.ecount():
            raise ValueError(f"{len(values)} weights for {graph.ecount()} links; give one for each")
    links = _link_matrix(nodes, ends[0::2], ends[1::2], values)
    adjacency, directed = _oriented(links, graph.is_directed(), directed)
    columns = [name for name in graph.vertex_attributes() if name != "_nx_name"]
    withheld = graph["not_content"] if "not_content" in graph.attributes() else ()
    withheld = withheld if isinstance(withheld, list | tuple) else ()
    return Network(nodes, adjacency, directed, columns.copy, graph.vs.__getitem__, withheld)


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
            raise _no_such_weight(weight, list(dict.fromkeys(k for e in edges for k in e[2])))
    sources, targets = (nodes.locate(edge[end] for edge in edges) for end in (0, 1))
    links = _link_matrix(nodes, sources, targets, values)
    adjacency, directed = _oriented(links, graph.is_directed(), directed)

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


def _from_scipy(graph: Any, weight: Weight, directed: bool | None) -> Network:
    if graph.ndim != 2 or graph.shape[0] != graph.shape[1]:
        raise ValueError(f"the adjacency matrix has shape {graph.shape}; give a square one")
    if weight is not None and not (isinstance(weight, str) and weight == "weight"):
        raise ValueError("a matrix holds its own weights; leave weight out, or give None for 1s")
    adjacency = as_weight_matrix(graph, lambda i, j: f"the weight of link ({i}, {j})")
    if weight is None:
        adjacency = with_values(adjacency, np.ones(adjacency.nnz))
    nodes = Nodes(range(graph.shape[0]))
    if directed or _is_symmetric(adjacency):
        return Network(nodes, adjacency, bool(directed))
    return Network(nodes, *_oriented(with_values(adjacency, _unit(adjacency.data)), True, directed))


def _is_symmetric(matrix: Matrix) -> bool:
    other = matrix.tocsc()
    parts = ("indptr", "indices", "data")
    return all(np.array_equal(getattr(matrix, part), getattr(other, part)) for part in parts)


def _link_matrix(nodes: Nodes, sources: Ints, targets: Ints, values: Any) -> sp.coo_array:
    """One entry per link. A link without a weight weighs 1."""
    weights = np.ones(len(sources))
    if values is not None:
        if isinstance(values, list):
            values = [1.0 if value is None else value for value in values]

        def describe(i: int) -> str:
            return f"the weight of link ({nodes.show(sources[i])}, {nodes.show(targets[i])})"

        weights = _unit(as_weights(values, describe))
    ends = (sources.astype(np.int32), targets.astype(np.int32))
    return sp.coo_array((weights, ends), shape=(len(nodes), len(nodes)))


def _unit(weights: Floats) -> Floats:
    """Scale huge weights down by a power of two, which is exact, so that sums stay finite."""
    return weights * 2.0**-64 if weights.max(initial=0) > 1e280 else weights


def _oriented(links: Any, is_directed: bool, directed: bool | None) -> tuple[Matrix, bool]:
    """Add parallel links up, and list an undirected link both ways but a self-loop once."""
    links = sp.coo_array(links)
    sources, targets, weights = links.row, links.col, links.data
    both_ways = not is_directed or directed is False
    if both_ways:
        sources, targets = np.minimum(sources, targets), np.maximum(sources, targets)
    matrix = sp.csr_array((weights, (sources, targets)), shape=links.shape)
    if matrix.nnz < len(weights):  # add in one order, whichever the links came in
        order = np.lexsort((weights, targets, sources))
        matrix = sp.csr_array((weights[order], (sources[order], targets[order])), shape=links.shape)
    matrix.eliminate_zeros()
    if both_ways:
        matrix = sp.csr_array(matrix.maximum(matrix.T))
    return matrix, is_directed if directed is None else directed


def _no_such_weight(weight: object, names: list[Any]) -> ValueError:
    return ValueError(
        f"no link has the attribute {weight!r}; the links' attributes are: {listing(names)}"
    )
