"""Numbering the nodes of all tables together."""

from dataclasses import dataclass

import numpy as np

from cme_plugin._base.arrays import Ints, in_order_met
from cme_plugin._base.messages import counted, listing
from cme_plugin._read.assemble.ids import settle_ids
from cme_plugin._read.plain import FileError, Links, NodeList, numbering


@dataclass(frozen=True)
class Numbered:
    """Each node's id, and the nodes that each table's rows name; -1 stands for none."""

    ids: list[str]
    ends: Ints  # a row for each link
    listed: Ints  # for each row of the table of nodes
    second_side: Ints | None = None


def number_nodes(links: Links, nodes: NodeList | None, notes: list[str]) -> Numbered:
    """The listed nodes come first, and then the others as the links meet them."""
    columns = [links.sources, links.targets] + ([nodes.ids] if nodes else [])
    names = settle_ids(columns)
    if links.sides and (set(names[0]) & set(names[1])) - {None}:
        names = _told_apart(names, links.sides, nodes, notes)
    code = numbering()
    code[None]
    of_value = [np.fromiter(map(code.__getitem__, column), np.int32) for column in names]
    sources, targets, *rest = (
        own[cells.codes] for own, cells in zip(of_value, columns, strict=True)
    )
    listed = rest[0] if rest else sources[:0]
    ends = np.column_stack([sources, targets])
    met = np.concatenate([listed, *(of_value[:2] if links.sides else ()), ends.ravel()])
    order = in_order_met(met, len(code))
    place, spelt = np.full(len(code), -1), list(code)
    place[order] = np.arange(len(order))
    ids = [str(spelt[i]) for i in order.tolist()]
    numbered = Numbered(
        ids, place[ends], place[listed], place[of_value[1]] if links.sides else None
    )
    if nodes:
        check_listed(nodes, numbered.listed, ids, notes)
        _compare(links, nodes, numbered, notes)
    elif "NA" in code and links.sources.kind == "cell":
        notes.append("read 'NA' as a node's name; if it means missing, empty those cells")
    return numbered


def check_listed(nodes: NodeList, listed: Ints, ids: list[str], notes: list[str]) -> None:
    """Refuse a repeated id, and count the rows that have none."""
    for node in np.flatnonzero(np.bincount(listed[listed >= 0]) > 1)[:1].tolist():
        first, second = (nodes.line(row) for row in np.flatnonzero(listed == node)[:2].tolist())
        where = f" from line {first}" if first else ""
        cause = f"duplicate id: {ids[node]!r} is repeated{where}; keep one"
        raise FileError(nodes.path, cause, second)
    if len(nameless := np.flatnonzero(listed < 0)):
        text = f"left out {counted(len(nameless), 'row')} without an id, from here on"
        notes.append(str(FileError(nodes.path, text, nodes.line(int(nameless[0])))))


def _told_apart(
    names: list[list[str | None]], sides: tuple[str, str], nodes: NodeList | None, notes: list[str]
) -> list[list[str | None]]:
    """User 1 is not film 1. A table of nodes is about the side that its ids are called after."""
    about = sides[bool(nodes and nodes.key.casefold() == sides[1].casefold())]
    notes.append(f"the two sides share ids, so names begin with {sides[0]}: or {sides[1]}:")
    if nodes:
        notes.append(f"{nodes.path}: took its rows for {about!r}; name its id column after a side")
    prefixes = zip((*sides, about), names, strict=False)
    return [[name and f"{side}:{name}" for name in column] for side, column in prefixes]


def _compare(links: Links, nodes: NodeList, numbered: Numbered, notes: list[str]) -> None:
    ids, count = numbered.ids, int(np.count_nonzero(numbered.listed >= 0))
    if nodes.is_complete and len(ids) > count:
        row = int(np.argmax((numbered.ends == count).any(axis=1)))
        cause = f"a link names the node {ids[count]!r}, which is not declared; add or correct it"
        raise FileError(links.path, cause, links.line(row))
    linked = np.bincount(numbered.ends[numbered.ends >= 0], minlength=len(ids))[:count]
    unlinked = [ids[i] for i in np.flatnonzero(linked == 0)] if nodes.path != links.path else []
    for where, only in (("node", unlinked), ("link", ids[count:])):
        if only:
            nodes_there = f"{counted(len(only), 'node')} only in the {where} table"
            notes.append(f"{nodes_there}, kept: {listing(only, 3)}")
