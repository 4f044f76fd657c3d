"""The networks that the figures are measured on."""

from pathlib import Path
from typing import NamedTuple

import igraph as ig
import numpy as np
import scipy.sparse as sp


class Network(NamedTuple):
    """Undirected, unweighted links without loops; attributes; a class per node, or -1."""

    links: sp.csr_array
    attributes: sp.csr_array
    classes: np.ndarray

    def as_igraph(self) -> ig.Graph:
        """The links as an igraph graph."""
        once = sp.coo_array(sp.triu(self.links))
        return ig.Graph(self.links.shape[0], np.c_[once.row, once.col].tolist())


def load(folder: Path, name: str) -> Network:
    """Read NAME.npz, in the layout of shchur/gnn-benchmark."""
    with np.load(folder / f"{name}.npz") as stored:

        def matrix(prefix: str) -> sp.csr_array:
            parts = tuple(stored[f"{prefix}_{part}"] for part in ("data", "indices", "indptr"))
            return sp.csr_array(parts, shape=tuple(stored[f"{prefix}_shape"]), dtype=np.float64)

        sources, targets = matrix("adj").nonzero()
        classes = stored["labels"]
        return Network(_plain(sources, targets, len(classes)), matrix("attr"), classes)


def _plain(sources: np.ndarray, targets: np.ndarray, n: int) -> sp.csr_array:
    real = sources != targets
    ends = np.r_[sources[real], targets[real]], np.r_[targets[real], sources[real]]
    links = sp.csr_array((np.ones(len(ends[0])), ends), shape=(n, n))
    links.data[:] = 1
    return links
