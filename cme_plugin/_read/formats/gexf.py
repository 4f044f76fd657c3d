"""GEXF, versions 1.0 to 1.3."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from cme_plugin._read.formats.records import Key
from cme_plugin._read.formats.xml import Attributes, XmlReader, kind_of
from cme_plugin._read.plain import Plain

Closer = Callable[[], Any] | None
Time = tuple[float, str]

# What an element says of itself. A declared attribute of the same name wins.
_OWN = {
    "node": [Key("label"), Key("pid")],
    "edge": [Key("label"), Key("kind"), Key("weight", "real")],
}
_PLACE = [Key("x", "real"), Key("y", "real")]


def read_gexf(path: str, text: str, notes: list[str]) -> Plain:
    """Time is ignored, except that an attribute that changes has its latest value."""
    return _Gexf(path, notes).read(text)


class _Gexf(XmlReader):
    root = "gexf"

    def handlers(self) -> dict[str, Callable[[Attributes], Closer]]:
        self.classes = list(self.keys)
        self.titles: dict[str, set[str]] = {owner: set() for owner in self.keys}
        self.declaring: str | None = None
        self.latest: dict[tuple[str, int, str], tuple[Time, Time]] = {}
        return {
            "graph": self._graph,
            "attributes": self._attributes,
            "attribute": self._attribute,
            "default": lambda _: self.listen(self._default),
            "node": lambda attributes: self._own("node", attributes, self.open_node(attributes)),
            "edge": self._edge,
            "attvalues": lambda _: self.latest.clear,
            "attvalue": self._value,
            "position": self._position,
        }

    def _graph(self, attributes: Attributes) -> Closer:
        return self.open_graph(attributes.get("defaultedgetype", "").lower() == "directed")

    def _attributes(self, attributes: Attributes) -> None:
        said = attributes.get("class", "").lower()
        self.classes = [said] if said in self.keys else list(self.keys)

    def _attribute(self, attributes: Attributes) -> None:
        code = self.declaring = attributes.get("id", "")
        key = Key(attributes.get("title") or code, kind_of(attributes.get("type", "")))
        for owner in self.classes:
            self.keys[owner][code] = key
            self.titles[owner].add(key.name)

    def _default(self, text: str) -> None:
        for keys in (self.keys[owner] for owner in self.classes):
            if self.declaring in keys and text.strip():
                keys[self.declaring] = replace(keys[self.declaring], default=text)

    def _edge(self, attributes: Attributes) -> Closer:
        kind = attributes.get("type", "").lower()
        directed = {"directed": True, "undirected": False}.get(kind, self.arrows[-1])
        if kind == "mutual" and directed:
            back = {"source": attributes.get("target", ""), "target": attributes.get("source", "")}
            self._own("edge", attributes, self.open_link(back, directed))()
        return self._own("edge", attributes, self.open_link(attributes, directed))

    def _own(
        self, owner: str, attributes: Attributes, close: Callable[[], Any]
    ) -> Callable[[], Any]:
        for key in _OWN[owner]:
            if key.name in attributes and (
                key.name == "weight" or key.name not in self.titles[owner]
            ):
                self.put(key, attributes[key.name])
        return close

    def _position(self, attributes: Attributes) -> None:
        for key in _PLACE:
            if key.name in attributes and not self.titles["node"] & {"x", "y"}:
                self.put(key, attributes[key.name])

    def _value(self, attributes: Attributes) -> None:
        code = attributes.get("for", attributes.get("id", ""))
        if not self.owners:
            return
        stamp, place = attributes.get("timestamp"), (*self.owners[-1], code)
        end = attributes.get("end") or attributes.get("endopen") or stamp
        start = attributes.get("start") or attributes.get("startopen") or stamp
        when = _time(end, math.inf), _time(start, -math.inf)
        if place in self.latest:
            note = f"{self.path}: took the latest value of attributes that change over time"
            self.notes += [note] * (note not in self.notes)
        if when >= self.latest.setdefault(place, when):
            self.latest[place] = when
            self.put(code, attributes.get("value", ""))


def _time(text: str | None, absent: float) -> Time:
    """Numbers sort by value, and ISO dates by their text."""
    try:
        return (absent if text is None else float(text)), ""
    except ValueError:
        return 0.0, text or ""
