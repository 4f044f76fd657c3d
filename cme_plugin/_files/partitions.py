"""A partition to start from: this command's own CSV or JSON, or any table like it."""

import json
from pathlib import Path
from typing import Any

from cme_plugin._files.headers import node_table
from cme_plugin._files.loaded import FileError, Hints, find_name
from cme_plugin._files.rows import read_rows
from cme_plugin._files.tables import unique_ids
from cme_plugin._files.text import read_texts
from cme_plugin._files.write import FORMAT, FORMAT_VERSION, as_text_cell


def read_labels(path: Path, ids: list[str], hints: Hints, notes: list[str]) -> list[Any]:
    """Each node's community, or None if the file leaves it out."""
    text = read_texts([path], hints.encoding, notes)[0]
    spelt = {spell(node): node for spell in (str.strip, as_text_cell, str) for node in ids}
    if text.lstrip().startswith("{"):
        labels = _from_json(path, text)
    else:
        table, key = node_table(read_rows(path, text, None, notes), set(spelt), None, notes)
        name = find_name("community", table.names)
        if name is None and (len(table.names) != 2 or key):
            raise FileError(path, "no column is called community; give node,community rows")
        column = table.column(table.names.index(name) if name else 1)
        labels = dict(zip(unique_ids(path, table.column(key), table.lines), column, strict=True))
    known = {spelt[node]: label for node, label in labels.items() if node in spelt}
    if not known:
        raise FileError(path, "none of its nodes is in the network; is it the right file?")
    if gone := len(labels) - len(known):
        notes.append(f"{path.name}: {gone:,} of its nodes are not in the network")
    return [known.get(node) for node in ids]


def _from_json(path: Path, text: str) -> dict[str, Any]:
    try:
        document = json.loads(text)
        is_ours, is_newer = (
            document["format"] == FORMAT,
            document["format_version"] > FORMAT_VERSION,
        )
        labels = dict(zip(document["nodes"], map(int, document["membership"]), strict=True))
    except (ValueError, KeyError, TypeError, RecursionError, OverflowError):
        is_ours = False
    if not is_ours:
        raise FileError(path, "this is not JSON that content-map wrote; give that, or CSV")
    if is_newer:
        raise FileError(path, "a later release wrote it; upgrade cme-plugin")
    return labels
