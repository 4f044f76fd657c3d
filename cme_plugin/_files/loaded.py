"""What every reader takes and returns."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import igraph as ig

from cme_plugin._attributes.column import canonical
from cme_plugin._inputs.values import listing


class FileError(ValueError):
    """A file that cannot be read or written as it is."""

    def __init__(self, path: Path | str, cause: str, line: int | None = None) -> None:
        super().__init__(f"{path}{'' if line is None else f', line {line}'}: {cause}")


@dataclass(frozen=True)
class Hints:
    """What the user says where a file would be ambiguous."""

    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    header: bool | None = None
    weight: str | None = None  # a column's name, or "none"
    directed: bool | None = None


@dataclass
class Loaded:
    """A network from files. Nodes are numbered as in `ids`."""

    ids: list[str]
    graph: ig.Graph  # with the links' attributes
    columns: dict[str, list[Any]] = field(default_factory=dict)
    weight: str | None = None  # the link attribute that holds the weights
    matrix: Any = None  # attributes that came as one matrix
    headings: Sequence[str] | None = None  # of that matrix
    truth: str | None = None  # the column that the format keeps for known classes
    spelling: dict[str, list[Any]] = field(default_factory=dict)  # numbers and dates, as text
    notes: list[str] = field(default_factory=list)

    def as_spelt(self, name: str) -> list[Any]:
        """A column with its numbers and dates as the file has them."""
        return self.spelling.get(name, self.columns[name])

    def as_codes(self, name: str) -> list[Any]:
        """A column in which 3.1 and 3.10 differ, but 1 and 1.0 do not."""
        pairs = zip(map(canonical, self.columns[name]), self.as_spelt(name), strict=True)
        return [spelt if isinstance(value, float) else value for value, spelt in pairs]


def find_name(wanted: str, names: Iterable[str]) -> str | None:
    """The name that is spelt so, or else the only one that differs in case alone."""
    names = list(names)
    near = [name for name in names if name.casefold() == wanted.casefold()]
    return wanted if wanted in names else near[0] if len(near) == 1 else None


def weight_name(path: Path, names: Sequence[str], hints: Hints) -> str | None:
    """Which of the links' columns holds the weights."""
    if hints.weight == "none":
        return None
    found = find_name(hints.weight or "weight", names)
    if found is None and hints.weight:
        raise FileError(
            path, f"the links have no column {hints.weight!r}; they have: {listing(names)}"
        )
    return found


def bad_weight(value: object, link: str = "") -> str:
    """Why a weight is refused, and the remedy."""
    remedy = "correct it, or pass --weight none"
    return f"the weight {value!r}{link} is not a number of 0 or more; {remedy}"
