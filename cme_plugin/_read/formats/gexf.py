"""GEXF, versions 1.0 to 1.3."""

import math
from dataclasses import replace

from cme_plugin._read.formats.records import Key
from cme_plugin._read.formats.xml import Closer, Handler, XmlAttributes, XmlReader, kind_of
from cme_plugin._read.plain import Plain

Time = tuple[float, str]  # a number, or a date as text

# What an element says of itself. A declared attribute of the same name wins, but for the weight.
_BUILT_IN = {
    "node": [Key("label"), Key("pid")],
    "edge": [Key("label"), Key("kind"), Key("weight", "real")],
}
_POSITION = [Key("x", "real"), Key("y", "real")]


def read_gexf(path: str, text: str, notes: list[str]) -> Plain:
    """Read a graph. Time is ignored, except that an attribute that changes has its latest value."""
    return _Gexf(path, notes).read(text)


class _Gexf(XmlReader):
    root = "gexf"
    value_tag = "attvalue"
    known_attributes = frozenset(
        {"id", "source", "target", "type", "label", "pid", "kind", "weight"}
    )
    wrappers = frozenset({"nodes", "edges", "meta", "creator", "description", "keywords"})

    def __init__(self, path: str, notes: list[str]) -> None:
        super().__init__(path, notes)
        self.declaring_for = list(self.keys)  # the owners that <attributes> is about
        self.last_key_id: str | None = None
        self.declared_names: dict[str, set[str]] = {owner: set() for owner in self.keys}
        # By owner, row and key's id: the end and the start of the latest value so far.
        self.latest: dict[tuple[str, int, str], tuple[Time, Time]] = {}

    def handlers(self) -> dict[str, Handler]:
        return {
            "graph": self._graph,
            "attributes": self._attributes,
            "attribute": self._attribute,
            "default": lambda _: self.collect_text(self._set_default),
            "node": self._node,
            "edge": self._edge,
            "attvalues": lambda _: self.latest.clear,
            "attvalue": self._attvalue,
            "position": self._position,
        }

    def _graph(self, attributes: XmlAttributes) -> Closer:
        if attributes.get("mode") == "dynamic":
            self.note("it changes over time; the nodes and links of all times were taken together")
        default = attributes.get("defaultedgetype") or "undirected"
        return self.open_graph(default != "mixed" and self.is_directed(default))

    def _attributes(self, attributes: XmlAttributes) -> None:
        owner = attributes.get("class", "").lower()
        self.declaring_for = [owner] if owner in self.keys else list(self.keys)

    def _attribute(self, attributes: XmlAttributes) -> None:
        key_id = attributes.get("id", "")
        key = Key(attributes.get("title") or key_id, kind_of(attributes.get("type", "")))
        for owner in self.declaring_for:
            self.keys[owner][key_id] = key
            self.declared_names[owner].add(key.name)
        self.last_key_id = key_id

    def _set_default(self, text: str) -> None:
        for owner in self.declaring_for:
            keys = self.keys[owner]
            if self.last_key_id in keys and text.strip():
                keys[self.last_key_id] = replace(keys[self.last_key_id], default=text)

    def _node(self, attributes: XmlAttributes) -> Closer:
        close = self.open_node(attributes)
        self._put_built_in("node", attributes)
        return close

    def _edge(self, attributes: XmlAttributes) -> Closer:
        edge_type = attributes.get("type", "").lower()
        has_own_type = edge_type not in ("", "mutual")
        directed = self.is_directed(edge_type) if has_own_type else self.directed_by_default
        if edge_type == "mutual" and directed:
            back = {"source": attributes.get("target", ""), "target": attributes.get("source", "")}
            close_back = self.open_link(back, directed)
            self._put_built_in("edge", attributes)
            close_back()
        close = self.open_link(attributes, directed)
        self._put_built_in("edge", attributes)
        return close

    def _put_built_in(self, owner: str, attributes: XmlAttributes) -> None:
        declared = self.declared_names[owner]
        for key in _BUILT_IN[owner]:
            if key.name in attributes and (key.name == "weight" or key.name not in declared):
                self.put(key, attributes[key.name])

    def _position(self, attributes: XmlAttributes) -> None:
        if self.declared_names["node"] & {"x", "y"}:
            return
        for key in _POSITION:
            if key.name in attributes:
                self.put(key, attributes[key.name])

    def _attvalue(self, attributes: XmlAttributes) -> None:
        if not self.owners:
            self.unused[self.value_tag] += 1
            return
        key_id = attributes.get("for", attributes.get("id", ""))
        cell = (*self.owners[-1], key_id)
        period = _end_and_start(attributes)
        if cell in self.latest:
            self.note("took the latest value of attributes that change over time")
        if period >= self.latest.setdefault(cell, period):
            self.latest[cell] = period
            self.put(key_id, attributes.get("value", ""))


def _end_and_start(attributes: XmlAttributes) -> tuple[Time, Time]:
    """When a value holds, in the order by which the latest one is chosen."""
    timestamp = attributes.get("timestamp")
    end = attributes.get("end") or attributes.get("endopen") or timestamp
    start = attributes.get("start") or attributes.get("startopen") or timestamp
    return _time(end, absent=math.inf), _time(start, absent=-math.inf)


def _time(text: str | None, absent: float) -> Time:
    """A time as something to sort by. Numbers sort by value, and ISO dates by their text."""
    if text is None:
        return absent, ""
    try:
        return float(text), ""
    except ValueError:
        return 0.0, text
