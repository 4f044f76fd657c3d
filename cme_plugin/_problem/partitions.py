"""Partitions in any of their forms: sets of nodes, a mapping, labels in order, or a result."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterable, Mapping, Sequence, Set
from dataclasses import dataclass, replace
from typing import Any, Protocol, TypeAlias

import numpy as np

from cme_plugin._base.arrays import Ints, compact
from cme_plugin._base.messages import listing
from cme_plugin._base.values import HasArray, as_array, is_missing, is_pandas, plain, unview
from cme_plugin._read.nodes import Nodes
from cme_plugin._read.objects.frames import as_frame, as_series


class HasMembership(Protocol):
    """A `Result`, or a clustering from igraph."""

    @property
    def membership(self) -> Any:
        """Each node's community."""


class OwnResult(ABC):
    """What a `Result` offers when it is given back as a partition.

    `Result` is defined in a higher layer, and derives from this.
    """

    membership: tuple[int, ...]
    nodes: tuple[Hashable, ...]

    @property
    @abstractmethod
    def levels(self) -> Sequence["OwnResult"]:
        """A flat result for each level, coarsest first."""

    @abstractmethod
    def _matching_names(self) -> Sequence[Hashable]:
        """The names by which its nodes are found in another graph; empty if they have none."""


def result_in(given: object) -> OwnResult | None:
    """The result that `given` is or holds, if there is one."""
    result = getattr(given, "result", given)
    return result if isinstance(result, OwnResult) else None


Communities: TypeAlias = Iterable[Any] | Mapping[Any, Any] | HasMembership | HasArray

_GROUPS = (Set, list, tuple, range, np.ndarray)


@dataclass(frozen=True)
class Assignment:
    """Pairs of a node and a label. `nodes` is None if the labels came in node order."""

    nodes: list[Hashable] | None
    labels: list[Any]
    names: Sequence[Hashable] | None = None  # of a result's nodes; empty if they have none
    in_order: bool = False  # whether `nodes` is an index, whose order may serve instead

    def positions(self, among: Nodes) -> Ints:
        """Each pair's node. A result goes by names if it can, since igraph's indices shift."""
        if self.nodes is None or (self.in_order and among.are_rows_of(self.nodes)):
            return np.arange(len(among))
        if self.names is None:
            return among.locate(self.nodes)
        named = among.by_name(self.names)
        return named if (named >= 0).any() else among.by_id(self.nodes)


def read_assignment(given: Any, name: str) -> Assignment:
    """Read a partition, or overlapping classes, without yet knowing the graph."""
    if isinstance(given, Assignment):
        return given
    if is_pandas(given, "Series"):  # first, since its nodes pass for its attributes
        return replace(_by_node(given.index.tolist(), given.tolist()), in_order=True)
    if (frame := as_frame(given)) is not None and len(frame.names) == 1:
        return read_assignment(frame.series(0), name)
    if frame is not None:
        raise TypeError(f"{name} is a DataFrame; give one of its columns")
    if (series := as_series(given)) is not None:
        return _by_node(None, series.to_list())
    given = as_array(given)
    result = result_in(given)
    if result is not None:
        return Assignment(list(result.nodes), list(result.membership), result._matching_names())
    given = unview(given)
    if hasattr(given, "membership"):
        nodes = list(given.nodes) if hasattr(given, "nodes") else None
        return _by_node(nodes, list(given.membership))
    if isinstance(given, Mapping):
        pairs = list(given.items())
        return _by_node([node for node, _ in pairs], [label for _, label in pairs])
    if isinstance(given, str) or not isinstance(given, Iterable):
        raise TypeError(
            f"{name} is a {type(given).__name__}; give sets of nodes, a mapping from node to "
            "label, labels in node order, or a result"
        )
    if isinstance(given, np.ndarray) and given.ndim == 2 and len(np.unique(given)) < given.size:
        raise TypeError(
            f"{name} is an array of shape {given.shape}; give one label per node, "
            "such as by ravel() or argmax(axis=1)"
        )
    items = given.tolist() if isinstance(given, np.ndarray) else list(given)
    grouped = {issubclass(kind, _GROUPS) for kind in set(map(type, items))}
    if grouped == {True, False}:
        raise TypeError(f"{name} mixes sets of nodes with labels; give one or the other")
    if False in grouped:
        return Assignment(None, items)
    labels = [label for label, group in enumerate(items) for _ in group]
    return Assignment([node for group in items for node in group], labels)


def _by_node(nodes: list[Hashable] | None, labels: list[Any]) -> Assignment:
    """A node with a set or list of labels belongs to each of them."""
    if not any(issubclass(kind, Set | list) for kind in set(map(type, labels))):
        return Assignment(nodes, labels)
    pairs = [
        (node, one)
        for node, label in zip(nodes or range(len(labels)), labels, strict=True)
        for one in (label if isinstance(label, Set | list) else [label])
    ]
    return Assignment([node for node, _ in pairs], [label for _, label in pairs])


def label_codes(labels: list[Any]) -> Ints:
    """Number labels by first appearance; a missing label gets -1."""
    code = {a: -1 if is_missing(a) else i for i, a in enumerate(dict.fromkeys(labels))}
    return np.fromiter(map(code.__getitem__, labels), np.int64, len(labels))


def examine(
    given: Any, nodes: Nodes, name: str, *, partial: bool = False
) -> tuple[Ints, list[str]]:
    """Each node's community, -1 for none, and everything that keeps this from being a partition."""
    assignment, n = read_assignment(given, name), len(nodes)
    membership, codes = np.full(n, -1), label_codes(assignment.labels)
    if assignment.nodes is None and len(codes) != n:
        return membership, [f"{name} has {len(codes)} labels for {n} nodes"]
    positions = assignment.positions(nodes)
    placed = (positions >= 0) & (codes >= 0)
    membership[positions[placed]] = compact(codes[placed])
    times = np.bincount(positions[placed], minlength=n)
    shown = nodes.names or nodes.ids
    faults = {
        "names nodes that are not in the graph": [
            (assignment.names or assignment.nodes or [])[int(i)]
            for i in np.flatnonzero(positions < 0)
        ],
        "has nodes more than once": [shown[i] for i in np.flatnonzero(times > 1).tolist()],
        "has missing nodes": []
        if partial
        else [shown[i] for i in np.flatnonzero(times == 0).tolist()],
    }
    return membership, [
        f"{name} {fault} ({len(which)}): {listing(which, 5)}"
        for fault, which in faults.items()
        if which
    ]


def read_partition(given: Any, nodes: Nodes, name: str, *, partial: bool = False) -> Ints:
    """Each node's community, from 0 to k-1. With `partial`, a node that is left out gets -1."""
    membership, problems = examine(given, nodes, name, partial=partial)
    if problems:
        times = "at most" if partial else "exactly"
        raise ValueError(f"{'; '.join(problems)}; give each node of the graph {times} once")
    return membership


def read_fixed(given: Any, nodes: Nodes, initial: Ints) -> Ints:
    """The positions of the nodes that `fixed` names."""
    if isinstance(given, str) or not isinstance(given, Iterable):
        raise TypeError(f"fixed is {given!r}; give a collection of nodes, such as [{given!r}]")
    named = [plain(node) for node in as_array(given)]
    if not all(isinstance(node, Hashable) for node in named):
        raise TypeError("fixed holds groups; give the nodes themselves, and group them in initial")
    if len(named) > 2 and all(isinstance(node, bool) for node in named):
        raise TypeError("fixed holds True and False; give the nodes themselves, not a mask")
    positions = nodes.locate(named)
    for node, position in zip(named, positions, strict=True):
        if position < 0 or initial[position] < 0:
            where = "the graph" if position < 0 else "initial"
            raise ValueError(f"fixed names node {node!r}, which is not in {where}; add or drop it")
    return positions
