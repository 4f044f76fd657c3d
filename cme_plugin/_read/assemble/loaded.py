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
_SURE = re.compile(r"(old_)*confidence")
MATRIX = "matrix"  # the name of attributes that came as one matrix


@dataclass
class Loaded:
    """Nodes are numbered as in `ids`."""

    ids: list[str]
    graph: ig.Graph  # with the links' attributes
    columns: dict[str, list[Any]] = field(default_factory=dict)
    weight: str | None = None  # the link attribute that holds the weights
    matrix: Any = None  # attributes that came as one matrix
    headings: Sequence[str] | None = None  # of that matrix
    truth: str | None = None  # the column that the format keeps for known classes
    side: str | None = None  # the column that tells the two kinds of node apart
    spelling: dict[str, list[Any]] = field(default_factory=dict)  # numbers and dates, as text
    notes: list[str] = field(default_factory=list)

    def as_spelt(self, name: str) -> list[Any]:
        """A column with its numbers and dates as the file has them."""
        return self.spelling.get(name, self.columns[name])

    def as_codes(self, name: str) -> list[Any]:
        """A column in which 3.1 and 3.10 differ, but 1 and 1.0 do not."""
        pairs = zip(map(canonical, self.columns[name]), self.as_spelt(name), strict=True)
        return [spelt if isinstance(value, float) else value for value, spelt in pairs]

    def partitions(self) -> list[str]:
        """The columns that an earlier search for communities has left."""
        names = [
            name
            for name, values in self.columns.items()
            if (
                _PARTITION.fullmatch(name)
                or ("community" in self.columns and _LEVEL.fullmatch(name))
            )
            and {type(canonical(value)) for value in values} - {type(None)} == {int}
        ]
        return names + [a for a in self.columns if "community" in names and _SURE.fullmatch(a)]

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
        graph, columns = self.graph, dict(self.columns)
        if self.weight != "weight":
            links = self.link_columns()
            if self.weight is None:
                make_room(links, "weight")
            for name in graph.edge_attributes():
                del graph.es[name]
            for name, values in links.items():
                graph.es[name] = values
        if self.matrix is not None:
            make_room(columns, MATRIX)
            columns[MATRIX] = self._matrix_rows()
        if columns.get("name") != self.ids:
            make_room(columns, "name")
        for name, values in ({"name": self.ids} | columns).items():
            graph.vs[name] = values
        if withheld := [name for name in (self.truth, self.side, *self.partitions()) if name]:
            graph["not_content"] = withheld
        return graph

    def _matrix_rows(self) -> list[Any]:
        if not sp.issparse(self.matrix):
            return list(self.matrix)
        words, weights = self.matrix.indices.tolist(), self.matrix.data.tolist()
        if self.headings and len(set(self.headings)) == len(self.headings):
            words = [self.headings[word] for word in words]
        bounds = pairwise(self.matrix.indptr.tolist())
        return [dict(zip(words[a:b], weights[a:b], strict=True)) for a, b in bounds]
