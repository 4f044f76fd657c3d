"""A stored partition: this command's own output, Infomap's, or any table like it."""

import json
import re
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from cme_plugin._read.assemble.columns import values_at
from cme_plugin._read.assemble.ids import id_key
from cme_plugin._read.assemble.nodes import check_listed
from cme_plugin._read.formats.infomap import goes_by_position, is_infomap_file, read_modules
from cme_plugin._read.formats.own import FORMAT, FORMAT_VERSION, as_text_cell
from cme_plugin._read.plain import FileError, Hints, find_name
from cme_plugin._read.tables.nodes import read_nodes
from cme_plugin._read.tables.split import read_grid
from cme_plugin._read.text.decoding import decode
from cme_plugin._read.text.source import open_source


@dataclass(frozen=True)
class StoredPartition:
    """What a file says. Nodes that the network has too are spelt as there."""

    levels: list[dict[str, Any]]  # coarsest first, each node's label
    is_infomaps: bool = False  # then the labels count from 1, and below the top they are paths
    is_by_position: bool = False  # whether it only numbers the nodes, in some network's order
    document: dict[str, Any] = field(default_factory=dict)  # the whole of our own JSON


def read_stored(path: Path, ids: list[str], hints: Hints, notes: list[str]) -> StoredPartition:
    """Read a partition or a tree, some of whose nodes are among the `ids`."""
    source = open_source(path)
    if source.content[:1] == b"\x80" and source.content[-1:] == b".":
        remedy = "load it in Python, or give a .json or .csv output"
        raise FileError(path, "this is a pickle, which could run any code", remedy=remedy)
    [text] = decode([source], hints.encoding, notes)
    spellings = (id_key, str.strip, as_text_cell, str)  # where two collide, the later one wins
    node_by_spelling = {spell(node): node for spell in spellings for node in ids}
    if text.lstrip().startswith("<"):
        raise FileError(path, "this is XML or HTML", remedy="give a .json or .csv output")
    if text.lstrip().startswith("{"):
        stored = _from_json(path, text)
    elif is_infomap_file(path, text):
        modules = read_modules(path, text, ids)
        stored = StoredPartition(
            modules, is_infomaps=True, is_by_position=goes_by_position(text, ids)
        )
    else:
        stored = StoredPartition(_from_table(path, text, set(node_by_spelling), notes))
    if node_by_spelling.keys().isdisjoint(stored.levels[0]):
        raise FileError(path, "none of its nodes is in the network; is it the right file?")
    levels = [
        {node_by_spelling.get(name, name): label for name, label in level.items()}
        for level in stored.levels
    ]
    return replace(stored, levels=levels)


def _from_table(path: Path, text: str, known: set[str], notes: list[str]) -> list[dict[str, Any]]:
    grid = read_grid(str(path), text, None, notes)
    nodes = read_nodes(grid, known, None, None, notes)
    check_listed(nodes, nodes.ids.codes, list(nodes.ids.values), notes)
    names = values_at(list(nodes.ids.values), nodes.ids.codes)
    columns = [nodes.columns[name] for name in _level_columns(path, list(nodes.columns))]
    labels = [values_at(list(column.values), column.codes) for column in columns]
    return [dict(zip(names, level, strict=True)) for level in labels]


def _level_columns(path: Path, columns: list[str]) -> list[str]:
    """The column "community" with "level_2" and so on beside it; or the only one."""
    community = find_name("community", columns)
    if community is None:
        if len(columns) != 1:
            raise FileError(path, "no column is called community; give node,community rows")
        return columns
    levels = [name for name in columns if re.fullmatch(r"level_\d+", name)]
    return [community, *(name for name in levels if name != "level_1")]


def _from_json(path: Path, text: str) -> StoredPartition:
    try:
        document = json.loads(text)
        is_ours = document["format"] == FORMAT
        is_newer = document["format_version"] > FORMAT_VERSION
        levels = [
            dict(zip(document["nodes"], map(int, level["membership"]), strict=True))
            for level in document.get("levels") or [document]
        ]
    except (ValueError, LookupError, TypeError, RecursionError, OverflowError):
        is_ours = False
    if not is_ours:
        raise FileError(path, "this is not JSON that content-map wrote; give that, or CSV")
    if is_newer:
        raise FileError(path, "a later release wrote it; upgrade cme-plugin")
    return StoredPartition(levels, document=document)
