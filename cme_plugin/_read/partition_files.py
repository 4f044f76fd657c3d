"""A partition to start from: this command's own output, Infomap's, or any table like it."""

import json
import re
from pathlib import Path
from typing import Any

from cme_plugin._read.build.columns import spread
from cme_plugin._read.build.ids import id_key
from cme_plugin._read.build.nodes import check_listed
from cme_plugin._read.formats.infomap import is_infomaps, read_modules
from cme_plugin._read.formats.own import FORMAT, FORMAT_VERSION, as_text_cell
from cme_plugin._read.plain import FileError, Hints, find_name
from cme_plugin._read.tables.nodes import read_nodes
from cme_plugin._read.tables.split import read_grid
from cme_plugin._read.text.decoding import decode
from cme_plugin._read.text.source import open_source


def read_labels(
    path: Path, ids: list[str], hints: Hints, notes: list[str], finest: bool
) -> list[Any]:
    """Each node's community, or None if the file leaves it out. A tree has a top and a `finest`."""
    text = decode([open_source(path)], hints.encoding, notes)[0]
    spelt = {spell(node): node for spell in (id_key, str.strip, as_text_cell, str) for node in ids}
    if text.lstrip().startswith("{"):
        labels = _from_json(path, text, finest)
    elif is_infomaps(path, text):
        labels = read_modules(path, text, ids, finest)
    else:
        labels = _from_table(path, text, set(spelt), notes, finest)
    known = {spelt[node]: label for node, label in labels.items() if node in spelt}
    if not known:
        raise FileError(path, "none of its nodes is in the network; is it the right file?")
    if gone := len(labels) - len(known):
        notes.append(f"{path.name}: {gone:,} of its nodes are not in the network")
    return [known.get(node) for node in ids]


def _from_table(
    path: Path, text: str, known: set[str], notes: list[str], finest: bool
) -> dict[str, Any]:
    nodes = read_nodes(read_grid(str(path), text, None, notes), known, None, None, notes)
    name = find_name("community", nodes.columns)
    if finest and name:
        name = [name, *(a for a in nodes.columns if re.fullmatch(r"level_\d+", a))][-1]
    if name is None and len(nodes.columns) != 1:
        raise FileError(path, "no column is called community; give node,community rows")
    check_listed(nodes, nodes.ids.codes, list(nodes.ids.values), notes)
    columns = nodes.ids, nodes.columns[name or next(iter(nodes.columns))]
    return dict(zip(*(spread(list(cells.values), cells.codes) for cells in columns), strict=True))


def _from_json(path: Path, text: str, finest: bool) -> dict[str, Any]:
    try:
        document = json.loads(text)
        is_ours, is_newer = (
            document["format"] == FORMAT,
            document["format_version"] > FORMAT_VERSION,
        )
        level = document["levels"][-1] if finest and "levels" in document else document
        labels = dict(zip(document["nodes"], map(int, level["membership"]), strict=True))
    except (ValueError, LookupError, TypeError, RecursionError, OverflowError):
        is_ours = False
    if not is_ours:
        raise FileError(path, "this is not JSON that content-map wrote; give that, or CSV")
    if is_newer:
        raise FileError(path, "a later release wrote it; upgrade cme-plugin")
    return labels
