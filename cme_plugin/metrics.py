"""How well communities reproduce known classes.

`found` and `truth` are each sets of nodes, a mapping from node to label, labels in node order,
or a result. Classes may overlap: give sets that share nodes, or map a node to a set of labels.
A node is unlabelled if it is in no class, or if its label is None, NaN, "" or -1.

`ami`, `nmi` and `ari` compare two partitions, so they count only the nodes with exactly one class.

`f_measure`, `purity` and `accuracy` are the paper's (its section 5.3). There an unlabelled node
counts in its community's size and in n, and matches no class, which lowers all three. Drop such
nodes from `found` and `truth` to score the labelled alone.
"""

import numpy as np
import scipy.sparse as sp
from scipy.special import entr, gammaln

from cme_plugin._base.arrays import Floats, Ints, per_entry, reduce_rows, with_values
from cme_plugin._problem.classes import NoSingleClass as _NoSingleClass
from cme_plugin._problem.classes import align as _align
from cme_plugin._problem.partitions import Communities

__all__ = ["accuracy", "ami", "ari", "f_measure", "nmi", "purity"]


def nmi(found: Communities, truth: Communities) -> float:
    """Mutual information over the mean of the two entropies. Many small communities raise it."""
    cells, sizes, class_sizes = _counts(found, truth)
    if len(cells) == len(sizes) == len(class_sizes):
        return 1.0
    mean = (_entropy(sizes) + _entropy(class_sizes)) / 2
    return max(0.0, 2 - _entropy(cells) / mean)


def ami(found: Communities, truth: Communities) -> float:
    """NMI adjusted for chance: 1 for the same partition, and about 0 for an unrelated one."""
    cells, sizes, class_sizes = _counts(found, truth)
    if len(cells) == len(sizes) == len(class_sizes):
        return 1.0
    mean = (_entropy(sizes) + _entropy(class_sizes)) / 2
    by_chance = _expected_joint_entropy(sizes, class_sizes)
    return (by_chance - _entropy(cells)) / (by_chance - mean)


def ari(found: Communities, truth: Communities) -> float:
    """The Rand index, the share of pairs of nodes on which both agree, adjusted for chance."""
    cells, sizes, class_sizes = _counts(found, truth)
    if len(cells) == len(sizes) == len(class_sizes):
        return 1.0
    both, ours, theirs = (float(counts @ (counts - 1)) for counts in (cells, sizes, class_sizes))
    by_chance = ours * theirs / float(cells.sum() * (cells.sum() - 1))
    return (both - by_chance) / ((ours + theirs) / 2 - by_chance)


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


def _counts(found: Communities, truth: Communities) -> tuple[Floats, Floats, Floats]:
    """The cells of the contingency table and its two margins, without zeros."""
    communities, classes = _align(found, truth)
    single = np.flatnonzero(classes.sum(axis=0) == 1)
    if not len(single):
        raise _NoSingleClass(
            "no node in truth has exactly one class; for overlapping classes, use f_measure"
        )
    table = sp.csr_array(communities[:, single] @ classes[:, single].T)
    sizes, class_sizes = table.sum(axis=1), table.sum(axis=0)
    return table.data, sizes[sizes > 0], class_sizes[class_sizes > 0]


def _entropy(counts: Floats) -> float:
    return float(entr(counts / counts.sum()).sum())


def _expected_joint_entropy(sizes: Floats, class_sizes: Floats) -> float:
    """Over all shuffles of the nodes. A cell is hypergeometric; equal sizes are done once."""
    n = int(sizes.sum())
    log_factorial = gammaln(np.arange(n + 1) + 1)

    def log_choose(whole: Ints | int, part: Ints) -> Floats:
        return np.asarray(log_factorial[whole] - log_factorial[part] - log_factorial[whole - part])

    theirs, repeats = np.unique(class_sizes.astype(np.int64), return_counts=True)
    expected = 0.0
    for size, times in zip(*np.unique(sizes.astype(np.int64), return_counts=True), strict=True):
        least = np.maximum(1, size + theirs - n)
        spans = np.minimum(size, theirs) - least + 1
        other = np.repeat(theirs, spans)
        cell = np.arange(spans.sum()) + np.repeat(least - (np.cumsum(spans) - spans), spans)
        ways = log_choose(other, cell) + log_choose(n - other, size - cell)
        chance = np.exp(ways - log_choose(n, size))
        expected += float(times * (np.repeat(repeats, spans) * chance) @ entr(cell / n))
    return expected
