"""Picking the reader for a file."""

import re
from pathlib import Path

from cme_plugin._files.gml import read_gml
from cme_plugin._files.linqs import linqs_pair, read_linqs
from cme_plugin._files.loaded import FileError, Hints, Loaded
from cme_plugin._files.markup import read_xml
from cme_plugin._files.npz import read_npz
from cme_plugin._files.tables import read_tables
from cme_plugin._files.text import read_bytes

_SUFFIXES = {".graphml": "xml", ".gexf": "xml", ".xml": "xml", ".gml": "gml", ".npz": "npz"}
_SUFFIXES |= {".cites": "linqs", ".content": "linqs"}
_UNREAD = {".xlsx", ".xls", ".ods", ".json", ".net", ".dot", ".gv", ".mtx", ".gephi", ".zip", ".dl"}


def _kind(path: Path) -> str:
    """By the file's name, or else by how it begins."""
    suffix = Path(path.name.lower().removesuffix(".gz")).suffix
    if not path.is_file():
        raise FileError(path, "this is not a file" if path.exists() else "there is no such file")
    if suffix in _UNREAD:
        raise FileError(path, f"{suffix} files are not read; export CSV, GraphML, GML or GEXF")
    if suffix in _SUFFIXES:
        return _SUFFIXES[suffix]
    head = read_bytes(path, start_only=True)[:1000]
    head = head.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe")
    if re.match(rb"\s*<(\?xml|graphml|gexf|!)", head):
        return "xml"
    return "gml" if re.search(rb"^\s*graph\s*\[", head, re.MULTILINE) else "table"


def files_of(path: Path) -> list[Path]:
    """All the files that reading `path` reads."""
    return linqs_pair(path) if _kind(path) == "linqs" else [path]


def read_network(path: Path, nodes: Path | None, hints: Hints) -> Loaded:
    """Read a network in any of the formats."""
    kind = _kind(path)
    if kind == "table":
        return read_tables(path, nodes, hints)
    for flag, value in (
        ("--nodes", nodes),
        ("--header", hints.header),
        ("--decimal", hints.decimal),
        ("--delimiter", None if kind == "linqs" else hints.delimiter),
    ):
        if value is not None:
            raise FileError(
                path, f"{flag} is for a table of links, which this is not; leave it out"
            )
    if kind == "linqs" and hints.weight not in (None, "none"):
        raise FileError(path, "citations have no weights; leave --weight out")
    return {"xml": read_xml, "gml": read_gml, "npz": read_npz, "linqs": read_linqs}[kind](
        path, hints
    )
