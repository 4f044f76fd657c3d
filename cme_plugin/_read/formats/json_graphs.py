"""Node-link JSON as NetworkX, D3 and graphology write it, and Cytoscape's JSON."""

import json
from typing import Any

from cme_plugin._base.messages import listing
from cme_plugin._read.build.ids import as_id
from cme_plugin._read.formats.records import columns_of
from cme_plugin._read.plain import Cells, FileError, Hints, Links, NodeList, Plain

Record = dict[str, Any]
_WANTED = 'give an object with "nodes" and "links" or "edges", or Cytoscape\'s "elements"'


def read_json(path: str, text: str, hints: Hints, notes: list[str]) -> Plain:
    """A link's ends are ids; or in D3's older form, positions in the list of nodes."""
    document = parse_json(path, text)
    if isinstance(document, dict) and "nodes" not in document and "elements" not in document:
        document = document.get("graph", document)  # the JSON Graph Format
    nodes, edges = _lists(path, document)
    about = document if isinstance(document, dict) else {}
    ends = _end_keys(path, edges, hints)
    sources, targets = ([_reference(edge[key]) for edge in edges] for key in ends)
    key = hints.id or next((a for a in ("id", "key", "name") if nodes and a in nodes[0]), None)
    if key is not None:
        for i, node in enumerate(nodes):
            if as_id(node.get(key)) is None:
                raise FileError(path, f"node {i + 1} has no {key!r}; give it one, or pass --id")
    ids = [node[key] for node in nodes] if key else list(range(len(nodes)))
    named = {as_id(end) for end in (*sources, *targets)}
    by_place = all(type(end) is int and 0 <= end < len(nodes) for end in (*sources, *targets))
    if by_place and not named <= set(map(as_id, ids)):
        notes.append(f"{path}: the links name nodes by their position in the list, from 0")
        sources, targets = [ids[i] for i in sources], [ids[i] for i in targets]
    said = about.get("directed")
    if isinstance(options := about.get("options"), dict) and "type" in options:
        said = options["type"] == "directed"
    links = Links(
        path=path,
        columns=columns_of(edges, [*ends] + ["key"] * bool(about.get("multigraph"))),
        sources=Cells.of(sources, "value"),
        targets=Cells.of(targets, "value"),
        directed=said if isinstance(said, bool) else None,
        sides=ends if hints.two_mode else None,
    )
    if not nodes:
        return Plain(links)
    # NetworkX repeats the id under two more keys in Cytoscape's form.
    echoes = [a for a in ("value", "name") if all(as_id(n.get(a)) == n.get("id") for n in nodes)]
    listed = NodeList(
        path=path,
        columns=columns_of(nodes, [key or "", *echoes]),
        ids=Cells.of(ids, "value"),
        names=("name",) if "SUID" in nodes[0] else (),
    )
    return Plain(links, listed)


def parse_json(path: str, text: str) -> Any:
    """A document, or an error with its line."""
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        cause = f"this is not valid JSON ({error.msg}, at column {error.colno})"
        remedy = "export it again, or pass --format if it is something else"
        raise FileError(path, f"{cause}; {remedy}", error.lineno) from None
    except (RecursionError, ValueError):
        raise FileError(path, "it is nested too deeply, or has a huge number; correct it") from None


def _lists(path: str, document: Any) -> tuple[list[Record], list[Record]]:
    if isinstance(document, dict) and "elements" in document:
        document = document["elements"]
    if isinstance(document, list):  # Cytoscape's elements, or only links
        records = _records(path, document, "the list")
        if not any(isinstance(item, dict) and "data" in item for item in document):
            return [], records
        return [r for r in records if "source" not in r], [r for r in records if "source" in r]
    keys = [
        a for a in ("links", "edges", "adjacency") if isinstance(document, dict) and a in document
    ]
    if not (keys or (isinstance(document, dict) and document.keys() == {"nodes"})):
        raise FileError(path, f"this JSON holds no network; {_WANTED}")
    nodes = _records(path, document.get("nodes", []), "nodes")
    if keys[:1] != ["adjacency"]:
        return nodes, _records(path, document[keys[0]], keys[0]) if keys else []
    rows = document["adjacency"]
    if not isinstance(rows, list) or len(rows) != len(nodes):
        raise FileError(path, "adjacency needs a list for each node; export it again")
    edges, done = [], set()
    for node, row in zip(nodes, rows, strict=True):
        for edge in _records(path, row, "adjacency"):
            if document.get("directed") or as_id(edge.get("id")) not in done:
                target = edge.pop("id", None)
                edges.append(edge | {"source": node.get("id"), "target": target})
        done.add(as_id(node.get("id")))
    return nodes, edges


def _records(path: str, items: Any, what: str) -> list[Record]:
    """Flat dictionaries. A bare value is an id, and a pair is a link."""
    if isinstance(items, dict) and all(isinstance(item, dict) for item in items.values()):
        items = [{"id": key} | item for key, item in items.items()]
    if not isinstance(items, list):
        raise FileError(path, f"{what} is not a list; {_WANTED}")
    records = []
    for item in items:
        if isinstance(item, list) and len(item) in (2, 3) and what != "nodes":
            item = dict(zip(("source", "target", "weight"), item, strict=False))
        record = dict(item) if isinstance(item, dict) else {"id": item}
        for inner in ("data", "attributes", "metadata", "position"):
            if isinstance(record.get(inner), dict) and (inner != "data" or "id" not in record):
                record = record.pop(inner) | record
        records.append(record)
    return records


def _end_keys(path: str, edges: list[Record], hints: Hints) -> tuple[str, str]:
    first = edges[0] if edges else {}
    usual = ("from", "to") if "from" in first and "source" not in first else ("source", "target")
    ends = hints.source or usual[0], hints.target or usual[1]
    for i, edge in enumerate(edges):
        if not all(key in edge for key in ends):
            cause = f"link {i + 1} has no {ends[0]!r} and {ends[1]!r}, only {listing(edge, 6)}"
            raise FileError(path, f"{cause}; name its ends with --source and --target")
    return ends


def _reference(end: Any) -> Any:
    """After a simulation, D3 has put the whole node in place of its id."""
    return end.get("id", end.get("index")) if isinstance(end, dict) else end
