"""Known classes, which may overlap and may leave nodes out."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from cme_plugin._base.arrays import Matrix, indicator
from cme_plugin._base.messages import listing
from cme_plugin._base.values import is_missing, is_pandas
from cme_plugin._problem.partitions import Assignment, read_assignment, read_partition
from cme_plugin._read.nodes import Nodes


class NoSingleClass(ValueError):
    """No node has exactly one class, which the measures that compare partitions need."""


def read_classes(truth: Any, nodes: Nodes) -> tuple[Matrix, list[Any]]:
    """A classes-by-nodes matrix of ones, and the classes' labels."""
    given = read_assignment(truth, "truth")
    if given.nodes is None and len(given.labels) != len(nodes):
        raise ValueError(
            f"truth has {len(given.labels)} labels for {len(nodes)} nodes; "
            "give one for each, with None for the unlabelled"
        )
    positions = given.positions(nodes)
    if given.nodes and (positions < 0).any():
        strangers = listing((given.nodes[i] for i in np.flatnonzero(positions < 0)), 5)
        raise ValueError(f"truth has nodes that are in no community: {strangers}; drop them")
    labels = [a for a in dict.fromkeys(given.labels) if not is_missing(a) and a != -1]
    code = {label: i for i, label in enumerate(labels)}
    codes = np.array([code.get(label, -1) for label in given.labels], dtype=np.int64)
    entries = (codes[codes >= 0], positions[codes >= 0])
    classes = sp.csr_array((np.ones(len(entries[0])), entries), shape=(len(labels), len(nodes)))
    classes.data[:] = 1
    return classes, labels


def align(found: Any, truth: Any) -> tuple[Matrix, Matrix]:
    """Communities and classes as matrices over the same nodes, where no graph gives the order."""
    ours, theirs = read_assignment(found, "found"), read_assignment(truth, "truth")
    result = None if is_pandas(found, "Series") else getattr(found, "result", found)
    if result is not None and hasattr(result, "nodes"):
        nodes = Nodes(result.nodes, getattr(getattr(result, "_profile", None), "node_names", None))
    elif ours.nodes is None:
        ordered = getattr(getattr(truth, "result", truth), "nodes", None)
        ordered = None if is_pandas(truth, "Series") else ordered
        nodes = Nodes(ordered or range(len(ours.labels)))
    elif theirs.nodes is not None:
        nodes = Nodes(list(dict.fromkeys(ours.nodes)))
    else:
        nodes = _order_for_labels(found, ours)
    if not len(nodes):
        raise ValueError("found has no nodes, so there is nothing to measure")
    return indicator(read_partition(ours, nodes, "found")), read_classes(theirs, nodes)[0]


def _order_for_labels(found: Any, ours: Assignment) -> Nodes:
    named = list(dict.fromkeys(ours.nodes or []))
    if set(named) == set(range(len(named))):
        return Nodes(range(len(named)))
    if hasattr(found, "items"):
        return Nodes(named)
    raise ValueError(
        "truth is labels in node order, but sets of nodes have no order; "
        "give truth as a mapping from node to label"
    )
