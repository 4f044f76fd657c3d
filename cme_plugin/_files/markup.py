"""GraphML and GEXF, through NetworkX's readers."""

import io
import re
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import igraph as ig
import networkx as nx

from cme_plugin._files.cells import read_list
from cme_plugin._files.loaded import FileError, Hints, Loaded, bad_weight, weight_name
from cme_plugin._files.text import read_texts
from cme_plugin._files.xml_check import XmlCheck
from cme_plugin._inputs.values import counted, is_missing

_GEXF_NAMESPACE = re.compile(
    r"""(xmlns(?::\w+)?=["'])https?://(?:www\.)?gexf\.net/1\.\d(?:draft)?"""
)
_GEXF_TYPES = {"long": "short|byte|biginteger", "double": "bigdecimal", "string": r"char|list\w+"}


def read_xml(path: Path, hints: Hints) -> Loaded:
    """GraphML or GEXF, whichever the file says it is."""
    notes: list[str] = []
    text = read_texts([path], hints.encoding, notes)[0]
    text = re.sub(r"\A(\s*)<\?xml\s[^>]*>", r"\1", text)  # it is decoded already
    check = XmlCheck(path, text.encode(), hints.weight or "weight")
    if check.root not in ("graphml", "gexf"):
        raise FileError(path, f"it is XML, but begins with <{check.root}>; give GraphML or GEXF")
    try:
        with warnings.catch_warnings(action="ignore"):
            if check.root == "gexf":
                graph = nx.read_gexf(io.BytesIO(_plain_gexf(path, text, notes).encode()))
            else:
                graph = nx.read_graphml(io.BytesIO(text.encode()), force_multigraph=True)
    except (nx.NetworkXException, ValueError, KeyError, AttributeError, TypeError) as error:
        raise FileError(path, f"it is not valid {check.root} ({error}); export it again") from None
    if check.nodes.keys() - graph.nodes or graph.number_of_edges() < check.links:
        raise FileError(
            path,
            f"only {len(graph)} of {len(check.nodes)} nodes and {graph.number_of_edges()} of "
            f"{check.links} links can be read; export one flat graph, with unique link ids",
        )
    if undeclared := len(graph) - len(check.nodes):
        notes.append(f"{counted(undeclared, 'node')} only in links, kept")
    loaded = from_networkx(graph, notes)
    for name in check.lists & loaded.columns.keys():
        loaded.columns[name] = [text and read_list(text) for text in loaded.columns[name]]
    names = [str(name) for name in loaded.columns.get("name", []) if not is_missing(name)]
    if loaded.ids == [f"n{i}" for i in range(len(set(names)))]:  # igraph's stand-ins for ids
        loaded.ids = names
    return with_weights(path, loaded, hints)


def _plain_gexf(path: Path, text: str, notes: list[str]) -> str:
    """The same network in the part of GEXF 1.2 that NetworkX reads."""
    text = _GEXF_NAMESPACE.sub(r"\1http://www.gexf.net/1.2draft", text)
    for ours, theirs in _GEXF_TYPES.items():
        text = re.sub(rf"""(<attribute\s[^<>]*\btype=["'])({theirs})(?=["'])""", rf"\1{ours}", text)
    text = re.sub(r"""<attvalue\s[^<>]*\bvalue=(""|'')[^<>]*(/>|>\s*</attvalue>)""", "", text)
    text, changing = re.subn(r"""(<attributes\s[^<>]*\bmode=["'])dynamic""", r"\1static", text)
    if changing:
        notes.append(f"{path.name}: took the last value of attributes that change over time")
    return text


def from_networkx(graph: Any, notes: list[str]) -> Loaded:
    """A NetworkX graph in the readers' form, with GraphML's default values filled in."""

    def columns(records: list[dict[str, Any]], kind: str) -> dict[str, list[Any]]:
        defaults = graph.graph.get(f"{kind}_default") or {}
        names = dict.fromkeys(name for record in [*records, defaults] for name in record)
        return {
            name: [record.get(name, defaults.get(name)) for record in records] for name in names
        }

    index, edges = {node: i for i, node in enumerate(graph)}, list(graph.edges(data=True))
    links = ig.Graph(len(index), [(index[a], index[b]) for a, b, _ in edges], graph.is_directed())
    for name, values in columns([data for _, _, data in edges], "edge").items():
        links.es[name] = values
    by_node = columns([data for _, data in graph.nodes(data=True)], "node")
    return Loaded(list(map(str, graph)), links, by_node, notes=notes)


def with_weights(path: Path, loaded: Loaded, hints: Hints, lines: Sequence[int] = ()) -> Loaded:
    """A link without a weight weighs 1. These formats may store a number as a string."""
    loaded.weight = weight_name(path, loaded.graph.edge_attributes(), hints)
    if loaded.weight is not None:
        weights = loaded.graph.es[loaded.weight]
        for i, weight in enumerate(weights):
            try:
                weights[i] = 1.0 if weight is None or weight == "" else float(weight)
            except (TypeError, ValueError, OverflowError):
                weights[i] = -1
            if not 0 <= weights[i] < float("inf"):
                ends = " to ".join(repr(loaded.ids[end]) for end in loaded.graph.es[i].tuple)
                line = lines[i] if i < len(lines) else None
                raise FileError(path, bad_weight(weight, f" of the link from {ends}"), line)
        loaded.graph.es[loaded.weight] = weights
    return loaded
