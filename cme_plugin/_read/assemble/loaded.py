"""A network as it was read."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import igraph as ig
import scipy.sparse as sp

from cme_plugin._base.values import canonical
from cme_plugin._read.plain import make_room

# As this command, Gephi, Cytoscape and scanpy name the partitions that they add.
_PARTITION = re.compile(
    r"(old_)*community|modularity[ _]?class|stat_inf_class|componentnumber|strongcompnum"
    r"|__\w+cluster|leiden|louvain|infomap",
    re.IGNORECASE,
)
_LEVEL = re.compile(r"(old_)*level_\d+")
_CONFIDENCE = re.compile(r"(old_)*confidence")
MATRIX = "matrix"  # the name of attributes that came as one matrix


@dataclass
class Loaded:
    """A graph and its nodes' attributes. Node i has `ids[i]`, and entry i of each column."""

    ids: list[str]
    graph: ig.Graph  # with the links' attributes
    columns: dict[str, list[Any]] = field(default_factory=dict)  # the nodes' attributes
    weight: str | None = None  # the link attribute that holds the weights
    matrix: Any = None  # attributes that came as one matrix
    headings: Sequence[str] | None = None  # of that matrix
    truth: str | None = None  # the column that the format keeps for known classes
    is_numbered: bool = False  # whether the ids are only the nodes' positions in the file
    side: str | None = None  # the column that tells the two kinds of node apart
    spelling: dict[str, list[Any]] = field(default_factory=dict)  # see `as_spelt`
    notes: list[str] = field(default_factory=list)

    def as_spelt(self, name: str) -> list[Any]:
        """A column with its numbers and dates as the file has them."""
        return self.spelling.get(name, self.columns[name])

    def as_codes(self, name: str) -> list[Any]:
        """A column as categories, in which 3.1 and 3.10 differ, but 1 and 1.0 do not."""
        pairs = zip(map(canonical, self.columns[name]), self.as_spelt(name), strict=True)
        return [spelt if isinstance(value, float) else value for value, spelt in pairs]

    def partitions(self) -> list[str]:
        """The columns that an earlier search for communities has left."""
        has_community = "community" in self.columns
        names = [
            name
            for name, values in self.columns.items()
            if is_named_as_partition(name) or (has_community and _LEVEL.fullmatch(name))
            if are_integers(values)
        ]
        if "community" in names:
            names += filter(_CONFIDENCE.fullmatch, self.columns)
        return names

    def link_columns(self) -> dict[str, list[Any]]:
        """The links' attributes, with the weights and nothing else under the name "weight"."""
        columns = {name: self.graph.es[name] for name in self.graph.edge_attributes()}
        if self.weight not in (None, "weight"):
            weights = columns.pop(self.weight)
            make_room(columns, "weight")
            columns["weight"] = weights
        return columns

    def as_igraph(self) -> ig.Graph:
        """The graph with everything on it. It is this object's own graph, not a copy."""
        graph = self.graph
        if self.weight != "weight":
            self._rename_weights()
        columns = dict(self.columns)
        if self.matrix is not None:
            make_room(columns, MATRIX)
            columns[MATRIX] = self._matrix_rows()
        if columns.get("name") != self.ids:
            make_room(columns, "name")
        for name, values in ({"name": self.ids} | columns).items():
            graph.vs[name] = values
        not_content = [name for name in (self.truth, self.side, *self.partitions()) if name]
        if not_content:
            graph["not_content"] = not_content
        return graph

    def _rename_weights(self) -> None:
        """Leave the graph's link attribute "weight" to the weights, or unused if there are none."""
        columns = self.link_columns()
        if self.weight is None:
            make_room(columns, "weight")
        for name in self.graph.edge_attributes():
            del self.graph.es[name]
        for name, values in columns.items():
            self.graph.es[name] = values

    def _matrix_rows(self) -> list[Any]:
        """Each node's row: an array, or of a sparse matrix a dictionary from word to weight."""
        if not sp.issparse(self.matrix):
            return list(self.matrix)
        words = self.matrix.indices.tolist()
        weights = self.matrix.data.tolist()
        if self.headings and len(set(self.headings)) == len(self.headings):
            words = [self.headings[word] for word in words]
        return [
            dict(zip(words[start:end], weights[start:end], strict=True))
            for start, end in pairwise(self.matrix.indptr.tolist())
        ]


def is_named_as_partition(name: str) -> bool:
    """Whether a search for communities gives its result this name."""
    return bool(_PARTITION.fullmatch(name))


def are_integers(values: Sequence[Any]) -> bool:
    """Whether a column holds whole numbers, and nothing else but None."""
    return {type(canonical(value)) for value in values if value is not None} == {int}
