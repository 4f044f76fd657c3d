"""The two joined triangles, and attributes, in the forms that users hold them in."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
import scipy.sparse as sp

from cases import T_LINKS, graph_in
from cme_plugin._problem.attributes.content import read_attributes
from cme_plugin._read.objects.graphs import read_graph

T_BITS = pytest.approx(2.3207, abs=1e-4)  # of the two halves, without attributes
SOURCES = [source for source, _ in T_LINKS]
TARGETS = [target for _, target in T_LINKS]
EDGE_INDEX = np.array([SOURCES + TARGETS, TARGETS + SOURCES])
MATRIX = sp.csr_array((np.ones(14), EDGE_INDEX))
WORDS = np.array([[3, 0, 1], [2, 1, 0], [4, 0, 0], [0, 2, 1], [1, 5, 0], [0, 1, 1]])

both_libraries = pytest.mark.parametrize("library", ["igraph", "networkx"])
both_frames = pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame])


class Tensor:
    """Like PyTorch's, each element is an object of its own."""

    def __init__(self, values):
        self.values = np.asarray(values)
        self.shape = self.values.shape

    def __array__(self, dtype=None, copy=None):
        return self.values

    def __iter__(self):
        return map(Tensor, self.values)


def content(attributes, library="networkx", **columns):
    """The encoded attributes of a graph without links, whose nodes hold the `columns`."""
    n = len(next(iter(columns.values())))
    return read_attributes(attributes, read_graph(graph_in(library, [], n, **columns), None, None))
