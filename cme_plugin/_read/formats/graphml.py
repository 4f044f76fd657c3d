"""GraphML, with what yEd, igraph, graph-tool and Neo4j add to it."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from cme_plugin._read.formats.records import Key
from cme_plugin._read.formats.xml import Attributes, XmlReader, kind_of
from cme_plugin._read.plain import Plain

Closer = Callable[[], Any] | None
_ARROWS = {"true": True, "1": True, "false": False, "0": False}


def read_graphml(path: str, text: str, notes: list[str]) -> Plain:
    """Nodes go by their ids, or by their names where igraph wrote n0, n1 and so on."""
    reader = _GraphML(path, notes)
    plain = reader.read(text)
    if plain.nodes and all(node == f"n{i}" for i, node in enumerate(reader.ids)):
        plain.nodes.names = ("name",)
    return plain


class _GraphML(XmlReader):
    root = "graphml"

    def handlers(self) -> dict[str, Callable[[Attributes], Closer]]:
        self.graphs, self.drawings = 0, set[str]()
        self.declaring: list[tuple[dict[str, Key], str]] = []
        return {
            "key": self._key,
            "default": lambda _: self.listen(self._default),
            "graph": self._graph,
            "node": self.open_node,
            "edge": self._edge,
            "data": self._data,
            "port": lambda _: self._other_owner(),
            "hyperedge": lambda _: self.refuse("hyperedges are not read; export plain links"),
            "Geometry": self._geometry,
            "NodeLabel": self._label,
        }

    def _key(self, attributes: Attributes) -> Closer:
        code = attributes.get("id", "")
        if "yfiles.type" in attributes:
            self.drawings.add(code)
        kind = "list" if "attr.list" in attributes else kind_of(attributes.get("attr.type", ""))
        for owner, keys in self.keys.items():
            if attributes.get("for", "all") in (owner, "all"):
                keys[code] = Key(attributes.get("attr.name") or code, kind)
                self.declaring.append((keys, code))
        return self.declaring.clear

    def _default(self, text: str) -> None:
        for keys, code in self.declaring:
            keys[code] = replace(keys[code], default=text if text.strip() else None)

    def _graph(self, attributes: Attributes) -> Closer:
        self.graphs += len(self.arrows) == 1
        if self.graphs > 1:
            self.refuse("it holds a second graph; save each in a file of its own")
        said = attributes.get("edgedefault")
        leave = self.open_graph(said.strip().lower() == "directed" if said else self.arrows[-1])
        if not self.owners:
            return leave
        disown = self._other_owner()  # a nested graph's own data is not its node's
        return lambda: (leave(), disown())

    def _other_owner(self) -> Callable[[], Any]:
        self.owners.append(("other", 0))
        return self.owners.pop

    def _edge(self, attributes: Attributes) -> Closer:
        if "directed" not in attributes:
            return self.open_link(attributes, self.arrows[-1])
        if (directed := _ARROWS.get(attributes["directed"].strip().lower())) is None:
            self.refuse(f"directed is {attributes['directed']!r}; write true or false")
        return self.open_link(attributes, directed)

    def _data(self, attributes: Attributes) -> Closer:
        code = attributes.get("key", "")
        return None if code in self.drawings else self.listen(partial(self.put, code))

    def _geometry(self, attributes: Attributes) -> None:
        for axis in attributes.keys() & {"x", "y"}:
            self.put(Key(axis, "real"), attributes[axis])

    def _label(self, _: Attributes) -> Closer:
        return self.listen(
            lambda text: self.put(Key("label"), text.strip()) if text.strip() else None
        )
