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
        # For each key's id, the rows that have a value, and those values.
        self.entries: dict[Any, tuple[list[int], list[Any]]] = defaultdict(lambda: ([], []))

    def put(self, key_id: Hashable, row: int, value: Any) -> None:
        """Add a value under a `Key`, or under a key's id. Of several for a row, the last stands."""
        rows, values = self.entries[key_id]
        rows.append(row)
        values.append(value)

    def columns(self, declared: Mapping[Any, Key]) -> dict[str, Cells]:
        """The columns, given the keys that the file declares, by their ids.

        Keys of one name make one column, as when NetworkX declares a key for each type.
        """
        with_default = [key_id for key_id, key in declared.items() if key.default]
        keys_by_name: dict[str, dict[Any, Key]] = defaultdict(dict)
        for key_id in [*self.entries, *with_default]:
            key = _key_of(key_id, declared)
            keys_by_name[key.name][key_id] = key
        return {name: self._column(keys) for name, keys in keys_by_name.items()}

    def _column(self, keys: Mapping[Any, Key]) -> Cells:
        rows: list[int] = []
        values: list[Any] = []
        for key_id in keys:
            key_rows, key_values = self.entries[key_id]
            rows += key_rows
            values += key_values
        kind = _common_kind({key.kind for key in keys.values()})
        default = next((key.default for key in keys.values() if key.default), None)
        return replace(Cells.of(values, kind, np.array(rows, np.int64)), default=default)


def _key_of(key_id: Any, declared: Mapping[Any, Key]) -> Key:
    """The key that an id stands for. One that is not declared holds text, under its id."""
    if key_id in declared:
        return declared[key_id]
    return key_id if isinstance(key_id, Key) else Key(str(key_id))


def _common_kind(kinds: set[Kind]) -> Kind:
    if len(kinds) == 1:
        return next(iter(kinds))
    return "whole" if kinds == {"whole", "real"} else "text"


def columns_of(
    records: Iterable[Mapping[Any, Any]], without: Iterable[str] = ()
) -> dict[str, Cells]:
    """The columns of dictionaries of Python values."""
    gathered = Records()
    left_out = set(without)
    for row, record in enumerate(records):
        for name, value in record.items():
            if name not in left_out:
                gathered.put(str(name), row, value)
    return gathered.columns({name: Key(name, "value") for name in gathered.entries})
