"""Gathering the attributes of formats that give them one record at a time."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cme_plugin._read.plain import Cells, Kind


@dataclass(frozen=True)
class Key:
    """An attribute as a file declares it."""

    name: str
    kind: Kind = "text"
    default: str | None = None


class Records:
    """Values by key and row. A key costs nothing in the rows that lack it."""

    def __init__(self) -> None:
        self.entries: dict[Any, tuple[list[int], list[Any]]] = defaultdict(lambda: ([], []))

    def put(self, key: Hashable, row: int, value: Any) -> None:
        """Of several values for a row, the last stands."""
        rows, values = self.entries[key]
        rows.append(row)
        values.append(value)

    def columns(self, keys: Mapping[Any, Key]) -> dict[str, Cells]:
        """The columns. Keys of one name make one, as when NetworkX declares a key for each type."""
        groups: dict[str, list[tuple[Any, Key]]] = defaultdict(list)
        for code in dict.fromkeys([*self.entries, *(c for c in keys if keys[c].default)]):
            key = keys.get(code) or (code if isinstance(code, Key) else Key(str(code)))
            groups[key.name].append((code, key))
        columns = {}
        for name, group in groups.items():
            kinds = {key.kind for _, key in group}
            kind = group[0][1].kind if len(kinds) == 1 else _common(kinds)
            rows = np.array([row for code, _ in group for row in self.entries[code][0]], np.int64)
            values = [value for code, _ in group for value in self.entries[code][1]]
            default = next((key.default for _, key in group if key.default), None)
            columns[name] = replace(Cells.of(values, kind, rows), default=default)
        return columns


def _common(kinds: set[Kind]) -> Kind:
    return "whole" if kinds == {"whole", "real"} else "text"


def columns_of(
    records: Iterable[Mapping[Any, Any]], without: Iterable[str] = ()
) -> dict[str, Cells]:
    """The columns of dictionaries of Python values."""
    gathered, left_out = Records(), set(without)
    for row, record in enumerate(records):
        for name, value in record.items():
            if name not in left_out:
                gathered.put(str(name), row, value)
    return gathered.columns({name: Key(name, "value") for name in gathered.entries})
