"""What the readers of GraphML and GEXF share: a stream of elements, and the graph so far."""

from abc import ABC, abstractmethod
from array import array
from collections.abc import Callable
from typing import Any, NoReturn
from xml.parsers import expat

import numpy as np

from cme_plugin._read.formats.records import Key, Records
from cme_plugin._read.plain import (
    MOST_DEPTH,
    Cells,
    FileError,
    Kind,
    Links,
    NodeList,
    Plain,
    numbering,
)

Attributes = dict[str, str]

_PIECE = 2**20
_KINDS: dict[str, Kind] = {"boolean": "boolean", "bool": "boolean"}
_KINDS |= dict.fromkeys(("int", "integer", "long", "short", "byte", "biginteger"), "whole")
_KINDS |= dict.fromkeys(("float", "double", "bigdecimal"), "real")


def kind_of(declared: str) -> Kind:
    """The kind for a declared type. One that is not known is read as text."""
    declared = declared.strip().lower()
    return "list" if declared.startswith(("list", "vector")) else _KINDS.get(declared, "text")


class XmlReader(ABC):
    """Elements go by their local names. Nested graphs are flattened."""

    root: str

    def __init__(self, path: str, notes: list[str]) -> None:
        self.path, self.notes = path, notes
        self.ids: list[str] = []
        self.ends, self.end_code = array("i"), numbering()
        self.directed: list[bool] = []
        self.lines = {"node": array("q"), "edge": array("q")}
        self.records = {"node": Records(), "edge": Records()}
        self.keys: dict[str, dict[str, Key]] = {"node": {}, "edge": {}}
        self.owners: list[tuple[str, int]] = []  # the open nodes and links, with their rows
        self.arrows = [False]  # for each open graph, whether its links are directed by default
        self.is_directed = False  # what the outermost graph says
        self.text: list[str] = []
        self.parser = expat.ParserCreate()

    @abstractmethod
    def handlers(self) -> dict[str, Callable[[Attributes], Callable[[], Any] | None]]:
        """By element, what to do at its start. That returns what to do at its end."""

    def read(self, text: str) -> Plain:
        """Parse a document, a piece at a time."""
        parser, handlers = self.parser, self.handlers()
        closers: list[Callable[[], Any] | None] = []

        def begin(tag: str, attributes: Attributes) -> None:
            if tag.rpartition(":")[2] != self.root:
                self.refuse(f"it is XML, but begins with <{tag}>; give GraphML or GEXF")
            parser.StartElementHandler = start
            closers.append(None)

        def start(tag: str, attributes: Attributes) -> None:
            handler = handlers.get(tag) or handlers.get(tag.rpartition(":")[2])
            closers.append(handler(attributes) if handler else None)
            if len(closers) > MOST_DEPTH:
                self.refuse(f"elements are nested deeper than the limit of {MOST_DEPTH}")

        def end(_: str) -> None:
            if closer := closers.pop():
                closer()

        parser.StartElementHandler, parser.EndElementHandler = begin, end
        parser.EntityDeclHandler, parser.buffer_text = self._entity, True
        blank = len(text) - len(text.lstrip()) if text[:1].isspace() else 0
        try:
            for at in range(blank, len(text), _PIECE):
                parser.Parse(text[at : at + _PIECE], False)
            parser.Parse("", True)
        except expat.ExpatError as error:
            cause = f"this is not well-formed XML ({expat.ErrorString(error.code)})"
            raise FileError(self.path, f"{cause}; export it again", error.lineno) from None
        return self._plain()

    def refuse(self, cause: str) -> NoReturn:
        """Stop at the current line."""
        raise FileError(self.path, cause, self.parser.CurrentLineNumber)

    def listen(self, then: Callable[[str], None]) -> Callable[[], None]:
        """Gather the text of the element that has begun. Call the result at its end."""
        self.text.clear()
        self.parser.CharacterDataHandler = self.text.append

        def finish() -> None:
            self.parser.CharacterDataHandler = None
            then("".join(self.text))

        return finish

    def open_graph(self, directed: bool) -> Callable[[], Any]:
        """Begin a graph, perhaps within another."""
        if len(self.arrows) == 1:
            self.is_directed = directed
        self.arrows.append(directed)
        return self.arrows.pop

    def open_node(self, attributes: Attributes) -> Callable[[], Any]:
        """Begin a node."""
        if not (node := attributes.get("id")):
            self.refuse("a node has no id; give it one")
        if self.owners and not any("nested" in note for note in self.notes[-1:]):
            self.notes.append(f"{self.path}: nested graphs were flattened into one")
        self.owners.append(("node", len(self.ids)))
        self.ids.append(node)
        self.lines["node"].append(self.parser.CurrentLineNumber)
        return self.owners.pop

    def open_link(self, attributes: Attributes, directed: bool) -> Callable[[], Any]:
        """Begin a link."""
        source, target = attributes.get("source"), attributes.get("target")
        if not (source and target):
            self.refuse("a link needs a source and a target; complete or remove it")
        self.owners.append(("edge", len(self.directed)))
        self.ends.extend((self.end_code[source], self.end_code[target]))
        self.directed.append(directed)
        self.lines["edge"].append(self.parser.CurrentLineNumber)
        return self.owners.pop

    def put(self, key: str | Key, value: str) -> None:
        """Give a value to the node or link that is open, if any is."""
        if self.owners and (owner := self.owners[-1])[0] in self.records:
            self.records[owner[0]].put(key, owner[1], value)

    def _entity(self, *_: Any) -> None:
        self.refuse("it declares an XML entity, which could expand without limit; remove it")

    def _plain(self) -> Plain:
        ends, names = np.asarray(self.ends), list(self.end_code)
        links = Links(
            path=self.path,
            lines=self.lines["edge"],
            columns=self.records["edge"].columns(self.keys["edge"]),
            sources=Cells(ends[0::2], names, "text"),
            targets=Cells(ends[1::2], names, "text"),
            directed=np.array(self.directed, bool) if self.directed else self.is_directed,
        )
        columns = self.records["node"].columns(self.keys["node"])
        ids = Cells.of(self.ids, "text")
        return Plain(
            links, NodeList(path=self.path, lines=self.lines["node"], columns=columns, ids=ids)
        )
