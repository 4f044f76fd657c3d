"""The paper's measures of how well communities reproduce known classes (its section 5.3).

`found` and `truth` are each sets of nodes, a mapping from node to label, labels in node order,
or a result. Classes may overlap: give sets that share nodes, or map a node to a set of labels.

A node is unlabelled if it is in no class, or if its label is None, NaN, "" or -1. As in the
paper's formulas, it counts in its community's size and in n, and matches no class, so unlabelled
nodes lower all three measures. Drop them from `found` and `truth` to score the labelled alone.
"""

import numpy as np
import scipy.sparse as sp

from cme_plugin._arrays import Floats, per_entry, reduce_rows, with_values
from cme_plugin._inputs.classes import align as _align
from cme_plugin._inputs.partitions import Communities

__all__ = ["accuracy", "f_measure", "purity"]


def f_measure(found: Communities, truth: Communities) -> float:
    """Each community's F-score on its best class, weighted by the community's size."""
    overlap, sizes, class_sizes = _overlap(found, truth)
    scores = 2 * overlap.data / (per_entry(overlap, sizes) + class_sizes[overlap.indices])
    return float(sizes @ reduce_rows(with_values(overlap, scores), np.maximum) / sizes.sum())


def purity(found: Communities, truth: Communities) -> float:
    """The share of a community in its commonest class, averaged with equal weights."""
    overlap, sizes, _ = _overlap(found, truth)
    return float(np.mean(reduce_rows(overlap, np.maximum) / sizes))


def accuracy(found: Communities, truth: Communities) -> float:
    """The share of all nodes that are in their community's commonest class."""
    overlap, sizes, _ = _overlap(found, truth)
    return float(reduce_rows(overlap, np.maximum).sum() / sizes.sum())


def _overlap(found: Communities, truth: Communities) -> tuple[sp.csr_array, Floats, Floats]:
    communities, classes = _align(found, truth)
    return sp.csr_array(communities @ classes.T), reduce_rows(communities), reduce_rows(classes)
