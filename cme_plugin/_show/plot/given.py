"""The coordinates and names that the user, or the user's graph, gives the nodes."""

from collections.abc import Hashable, Mapping, Sequence
from contextlib import suppress
from typing import Any, TypeAlias

import numpy as np

from cme_plugin._base.arrays import Floats, Ints
from cme_plugin._base.messages import listing
from cme_plugin._base.values import HasArray, as_array, is_missing, is_pandas, plain
from cme_plugin._read.network import Network

Positions: TypeAlias = "bool | str | Mapping[Any, Any] | Sequence[Any] | HasArray | None"
Labels: TypeAlias = "bool | str | Mapping[Any, Any] | Sequence[Any] | HasArray | None"

_AXES = (("x", "y"), ("lon", "lat"), ("lng", "lat"), ("long", "lat"), ("longitude", "latitude"))
_PAIRS = ("pos", "position", "xy", "viz", "graphics")  # the last two are from NetworkX's readers
_PLACED = 0.8  # the share of the nodes that a graph's own coordinates must cover
_FEW_NODES = 100


def read_positions(pos: Positions, network: Network) -> tuple[Floats, str] | None:
    """A point for each node, and what was guessed about them; None to lay the network out."""
    if pos is None or pos is True:
        own = _own_positions(network)
        if own is None and pos:
            raise ValueError("pos is True, but the nodes have no x and y; give the coordinates")
        return own
    if pos is False:
        return None
    points = np.array([_point(value) for value in _by_node(pos, network, "pos")]).reshape(-1, 2)
    for node in np.flatnonzero(~np.isfinite(points).all(axis=1))[:1].tolist():
        raise ValueError(
            f"pos has no two finite numbers for node {network.nodes.show(node)}; "
            "give (x, y) for every node"
        )
    return points, ""


def _own_positions(network: Network) -> tuple[Floats, str] | None:
    names = {str(name).lower(): name for name in network.column_names()}
    for keys in [*_AXES, *((key,) for key in _PAIRS)]:
        if all(key in names for key in keys):
            columns = [network.column(names[key]) for key in keys]
            if not all(isinstance(column, list) for column in columns):
                continue  # the x and y of a PyG Data are features and classes
            values = columns[0] if len(keys) == 1 else zip(*columns, strict=True)
            points = np.array([_point(value) for value in values]).reshape(-1, 2)
            known = np.isfinite(points).all(axis=1)
            distinct = len(np.unique(points[known], axis=0))
            if known.sum() >= _PLACED * len(known) and distinct > max(1, len(known) / 10):
                note = "placed by " + " and ".join(str(names[key]) for key in keys)
                if not known.all():
                    note += "; nodes without them are in the bottom row"
                return _with_a_row_below(points, known), note
    return None


def _with_a_row_below(points: Floats, known: Any) -> Floats:
    low, high, count = points[known].min(axis=0), points[known].max(axis=0), (~known).sum()
    points[~known, 0] = np.linspace(low[0], high[0], count + 2)[1:-1]
    points[~known, 1] = low[1] - 0.08 * (high - low).max()
    return points


def _point(value: Any) -> tuple[float, float]:
    with suppress(TypeError, ValueError, KeyError, IndexError, OverflowError):
        if isinstance(value, Mapping):
            value = value.get("position", value)
            return float(value["x"]), float(value["y"])
        if isinstance(value, str):  # as Graphviz writes it
            value = value.strip("()[]! ").split(",")
        if len(value) in (2, 3):
            return float(value[0]), float(value[1])
    return np.nan, np.nan


def node_names(network: Network) -> list[str]:
    """What to call each node: its `label`, if the labels tell the nodes apart, or else its name."""
    own = network.nodes.names or network.nodes.ids
    for key in network.column_names():
        if str(key).lower() == "label" and isinstance(labels := network.column(key), list):
            texts = [label for label in labels if isinstance(label, str) and label]
            if len(set(texts)) > 0.9 * len(own):
                own = [
                    a if isinstance(a, str) and a else b for a, b in zip(labels, own, strict=True)
                ]
    return [str(plain(name)) for name in own]


def read_labels(labels: Labels, network: Network) -> dict[int, str]:
    """The text beside each node that has one."""
    if labels is None or isinstance(labels, bool):
        wanted = len(network.nodes) <= _FEW_NODES if labels is None else labels
        return dict(enumerate(node_names(network))) if wanted else {}
    values = _by_node(labels, network, "labels")
    return {i: str(plain(value)) for i, value in enumerate(values) if not is_missing(value)}


def _by_node(given: Any, network: Network, option: str) -> list[Any]:
    """Values from an attribute's name, a mapping or a sequence, with None where there is none."""
    nodes = network.nodes
    if isinstance(given, str):
        if given in network.column_names():
            return list(network.column(given))
        raise ValueError(
            f"{option} is {given!r}, but the nodes' attributes are: "
            f"{listing(network.column_names())}"
        )
    if is_pandas(given, "Series") or is_pandas(given, "DataFrame"):
        rows, index = given.to_numpy().tolist(), given.index.tolist()
        given = rows if nodes.are_rows_of(index) else dict(zip(index, rows, strict=True))
    if isinstance(given, Mapping):
        keys: list[Hashable] = list(given)
        places: Ints = nodes.locate(keys)
        if keys and (places < 0).all():
            raise ValueError(f"{option} names no node of the graph; it begins with {keys[0]!r}")
        at = dict(zip(places.tolist(), given.values(), strict=True))
        return [at.get(node) for node in range(len(nodes))]
    given = as_array(getattr(given, "coords", given))  # of an igraph Layout
    if not hasattr(given, "__len__") or isinstance(given, set | frozenset):
        raise TypeError(
            f"{option} is a {type(given).__name__}; give an attribute's name, a mapping from "
            "node to value, or a value for each node in order"
        )
    if len(given) != len(nodes):
        raise ValueError(f"{option} has {len(given)} values for {len(nodes)} nodes; give one each")
    return list(given)
