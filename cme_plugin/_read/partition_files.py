"""A partition to start from: this command's own output, Infomap's, or any table like it."""

import json
import re
from pathlib import Path
from typing import Any

from cme_plugin._read.assemble.columns import values_at
from cme_plugin._read.assemble.ids import id_key
from cme_plugin._read.assemble.nodes import check_listed
from cme_plugin._read.formats.infomap import is_infomap_file, read_modules
from cme_plugin._read.formats.own import FORMAT, FORMAT_VERSION, as_text_cell
from cme_plugin._read.plain import FileError, Hints, find_name
from cme_plugin._read.tables.nodes import read_nodes
from cme_plugin._read.tables.split import read_grid
from cme_plugin._read.text.decoding import decode
from cme_plugin._read.text.source import open_source


def read_partition_file(
    path: Path, ids: list[str], hints: Hints, notes: list[str], finest: bool
) -> list[Any]:
    """Each node's community, or None if the file leaves the node out.

    Of a hierarchy, this is the top level, or the lowest if `finest`.
    """
    text = decode([open_source(path)], hints.encoding, notes)[0]
    spellings = (id_key, str.strip, as_text_cell, str)  # where two collide, the later one wins
    node_by_spelling = {spell(node): node for spell in spellings for node in ids}
    if text.lstrip().startswith("{"):
        labels = _from_json(path, text, finest)
    elif is_infomap_file(path, text):
        labels = read_modules(path, text, ids, finest)
    else:
        labels = _from_table(path, text, set(node_by_spelling), notes, finest)

    known = {
        node_by_spelling[name]: label for name, label in labels.items() if name in node_by_spelling
    }
    if not known:
        raise FileError(path, "none of its nodes is in the network; is it the right file?")
    if n_unknown := len(labels) - len(known):
        notes.append(f"{path.name}: {n_unknown:,} of its nodes are not in the network")
    return [known.get(node) for node in ids]


def _from_table(
    path: Path, text: str, known: set[str], notes: list[str], finest: bool
) -> dict[str, Any]:
    grid = read_grid(str(path), text, None, notes)
    nodes = read_nodes(grid, known, None, None, notes)
    column = nodes.columns[_community_column(path, list(nodes.columns), finest)]
    check_listed(nodes, nodes.ids.codes, list(nodes.ids.values), notes)
    names = values_at(list(nodes.ids.values), nodes.ids.codes)
    labels = values_at(list(column.values), column.codes)
    return dict(zip(names, labels, strict=True))


def _community_column(path: Path, columns: list[str], finest: bool) -> str:
    """The column "community", or the last "level_N" beside it if `finest`, or the only one."""
    community = find_name("community", columns)
    if community is None:
        if len(columns) != 1:
            raise FileError(path, "no column is called community; give node,community rows")
        return columns[0]
    levels = [name for name in columns if re.fullmatch(r"level_\d+", name)]
    return levels[-1] if finest and levels else community


def _from_json(path: Path, text: str, finest: bool) -> dict[str, Any]:
    try:
        document = json.loads(text)
        is_ours = document["format"] == FORMAT
        is_newer = document["format_version"] > FORMAT_VERSION
        level = document["levels"][-1] if finest and "levels" in document else document
        labels = dict(zip(document["nodes"], map(int, level["membership"]), strict=True))
    except (ValueError, LookupError, TypeError, RecursionError, OverflowError):
        is_ours = False
    if not is_ours:
        raise FileError(path, "this is not JSON that content-map wrote; give that, or CSV")
    if is_newer:
        raise FileError(path, "a later release wrote it; upgrade cme-plugin")
    return labels
