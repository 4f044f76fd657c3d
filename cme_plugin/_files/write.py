"""Results as CSV, JSON or GraphML, written whole or not at all."""

import csv
import io
import json
import os
import re
import shutil
import uuid
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import networkx as nx

from cme_plugin import __version__
from cme_plugin._files.loaded import FileError, Loaded
from cme_plugin._inputs.values import is_missing
from cme_plugin._results.result import Result

FORMAT, FORMAT_VERSION = "content-map", 1
_FORMULA = re.compile(r"\s*[=@]|[\t\r]|\s*[-+](?!\d+(\.\d+)?$)")  # but -5 is only a number
_NOT_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def as_text_cell(name: str) -> str:
    """Put an apostrophe before a name that a spreadsheet would run."""
    return f"'{name}" if _FORMULA.match(name) else name


def as_csv(loaded: Loaded, result: Result, *, raw_names: bool) -> bytes:
    """`node,community` rows."""
    text = io.StringIO()
    plain = csv.writer(text, lineterminator="\n")
    # Where semicolons or tabs separate cells, an unquoted "a;=1" would be two of them.
    quoted = csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    plain.writerow(["node", "community"])
    for name, community in zip(loaded.ids, result.membership, strict=True):
        writer = quoted if re.search(r"[;\t\r]", name) else plain
        writer.writerow([name if raw_names else as_text_cell(name), community])
    return text.getvalue().encode()


def as_json(
    loaded: Loaded, result: Result, options: Mapping[str, Any], measures: Mapping[str, float]
) -> bytes:
    """Everything about a run. Later versions of the format only add keys."""
    document = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "cme_plugin_version": __version__,
        "seed": result.seed,
        "options": options,
        "codelength": result.codelength,
        "link_codelength": result.link_codelength,
        "content_codelength": result.content_codelength,
        "one_level_codelength": result.one_level_codelength,
        "model": result.model,
        "mixture_score": result.mixture_score,
        "evidence": result.evidence,
        "attributes": {"used": result.attributes.used, "skipped": result.attributes.skipped},
        "measures": measures,
        "nodes": loaded.ids,
        "membership": result.membership,
        "communities": result.describe(),
    }
    return (json.dumps(document, ensure_ascii=False, indent=1, default=str) + "\n").encode()


def as_graphml(path: Path, loaded: Loaded, result: Result) -> bytes:
    """The network with a node attribute `community`. One that was there is renamed, not lost."""
    columns = dict(loaded.columns)
    _put(columns, "community", list(result.membership))
    for axis in "xy" if "viz" in columns else ():  # GEXF's positions, under Gephi's GraphML names
        places = [(viz or {}).get("position", {}).get(axis) for viz in columns["viz"]]
        columns.setdefault(axis, places)
    columns.pop("viz", None)

    graph: Any = nx.MultiDiGraph() if loaded.graph.is_directed() else nx.MultiGraph()
    graph.add_nodes_from(zip(loaded.ids, _records(columns, len(loaded.ids)), strict=True))
    links = {name: loaded.graph.es[name] for name in loaded.graph.edge_attributes()}
    if loaded.weight is not None:
        _put(links, "weight", links.pop(loaded.weight))
    records = _records(links, loaded.graph.ecount())
    for key, ((a, b), record) in enumerate(zip(loaded.graph.get_edgelist(), records, strict=True)):
        graph.add_edges_from([(loaded.ids[a], loaded.ids[b], key, record)])
    text = "\n".join(nx.generate_graphml(graph))
    if found := _NOT_XML.search(text):
        raise FileError(path, f"XML cannot hold the character {found[0]!r}; write CSV or JSON")
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{text}\n'.encode()


def _put(columns: dict[str, list[Any]], name: str, values: list[Any]) -> None:
    if name in columns:
        _put(columns, f"old_{name}", columns[name])
    columns[name] = values


def _records(columns: Mapping[str, list[Any]], count: int) -> list[dict[str, Any]]:
    """GraphML wants one plain type for each attribute."""
    records: list[dict[str, Any]] = [{} for _ in range(count)]
    for name, values in columns.items():
        kinds = {type(value) for value in values if not is_missing(value)}
        kind = next(
            (k for k in (bool, int) if kinds == {k}), float if kinds <= {int, float} else str
        )
        for record, value in zip(records, values, strict=True):
            if not is_missing(value):
                items = sorted(value, key=str) if isinstance(value, set) else value
                record[name] = ",".join(map(str, items)) if isinstance(items, list) else kind(value)
    return records


def check_outputs(outputs: Sequence[Path], inputs: Sequence[Path]) -> None:
    """Refuse, before any work, to write over an input or where nothing can be written."""
    if len({path.resolve() for path in outputs}) < len(outputs):
        raise FileError(outputs[0], "two outputs have this name; change one")
    for path in outputs:
        if path.exists() and any(given.exists() and path.samefile(given) for given in inputs):
            raise FileError(
                path, "this is an input, and is never written over; choose another name"
            )
        folder = path.resolve().parent
        if path.exists() and not (path.is_file() and os.access(path, os.W_OK)):
            raise FileError(path, "this is not a file that can be replaced; choose another name")
        if not (folder.is_dir() and os.access(folder, os.W_OK)):
            raise FileError(path, "its folder is missing or read-only; choose another")


def write_whole(contents: Mapping[Path, bytes]) -> None:
    """Write each file beside its place, and move them all there once all are written."""
    drafts = {
        path.resolve(): path.resolve().with_name(f".{uuid.uuid4().hex}.part") for path in contents
    }
    try:
        for (path, draft), content in zip(drafts.items(), contents.values(), strict=True):
            draft.write_bytes(content)
            if path.exists():
                shutil.copymode(path, draft)
        for path, draft in drafts.items():
            draft.replace(path)
    except OSError as error:
        raise FileError(path, f"it could not be written ({error.strerror})") from None
    finally:
        for draft in drafts.values():
            draft.unlink(missing_ok=True)
