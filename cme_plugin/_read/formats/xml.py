"""What the readers of GraphML and GEXF share: a stream of elements, and the graph so far."""

from abc import ABC, abstractmethod
from array import array
from collections import Counter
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
    note_unused,
    numbering,
)

XmlAttributes = dict[str, str]
Closer = Callable[[], Any]  # what to do at an element's end
Handler = Callable[[XmlAttributes], Closer | None]  # what to do at its start

_PIECE = 2**20  # characters that are parsed at a time
_KINDS: dict[str, Kind] = {"boolean": "boolean", "bool": "boolean"}
_KINDS |= dict.fromkeys(("int", "integer", "long", "short", "byte", "biginteger"), "whole")
_KINDS |= dict.fromkeys(("float", "double", "bigdecimal"), "real")


def kind_of(declared: str) -> Kind:
    """The kind for a declared type. One that is not known is read as text."""
    declared = declared.strip().lower()
    return "list" if declared.startswith(("list", "vector")) else _KINDS.get(declared, "text")


class XmlReader(ABC):
    """Gathers nodes and links while a subclass's handlers meet the elements.

    Elements go by their local names. Nested graphs are flattened. An "owner" is what a value can
    belong to: a "node" or an "edge".
    """

    root: str  # the element that a document must begin with
    value_tag: str  # the element that holds an attribute's value
    known_attributes: frozenset[str]  # of nodes and links
    wrappers: frozenset[str] = frozenset()  # elements that only hold others

    def __init__(self, path: str, notes: list[str]) -> None:
        self.path = path
        self.notes = notes
        self.ids: list[str] = []
        self.end_codes = numbering()  # for the ids that links name
        self.ends = array("i")  # each link's source and target in turn, as codes
        self.directed: list[bool] = []  # for each link
        self.lines = {"node": array("q"), "edge": array("q")}
        self.records = {"node": Records(), "edge": Records()}
        self.keys: dict[str, dict[str, Key]] = {"node": {}, "edge": {}}  # as declared, by their ids
        self.owners: list[tuple[str, int]] = []  # the open nodes and links, with their rows
        self.open_graphs: list[bool] = []  # for each, whether its links are directed by default
        self.outermost_is_directed: bool | None = None
        self.unused: Counter[str] = Counter()  # the elements that have no handler, or no owner
        self.text: list[str] = []
        self.parser = expat.ParserCreate()

    @abstractmethod
    def handlers(self) -> dict[str, Handler]:
        """By element, what to do at its start. That returns what to do at its end."""

    @property
    def directed_by_default(self) -> bool:
        """What the innermost open graph says of its links."""
        return self.open_graphs[-1] if self.open_graphs else False

    def read(self, text: str) -> Plain:
        """Parse a document, a piece at a time."""
        parser = self.parser
        handlers = self.handlers()
        closers: list[Closer | None] = []  # one for each open element

        def start_root(tag: str, attributes: XmlAttributes) -> None:
            if tag.rpartition(":")[2] != self.root:
                self.refuse(f"it is XML, but begins with <{tag}>; give GraphML or GEXF")
            parser.StartElementHandler = start
            closers.append(None)

        def start(tag: str, attributes: XmlAttributes) -> None:
            handler = handlers.get(tag) or handlers.get(tag.rpartition(":")[2])
            if handler is None:
                self.unused[tag] += 1
            closers.append(handler(attributes) if handler else None)
            if len(closers) > MOST_DEPTH:
                self.refuse(f"elements are nested deeper than the limit of {MOST_DEPTH}")

        def end(_: str) -> None:
            if closer := closers.pop():
                closer()

        parser.StartElementHandler = start_root
        parser.EndElementHandler = end
        parser.EntityDeclHandler = self._refuse_entity
        parser.buffer_text = True
        leading_blanks = len(text) - len(text.lstrip()) if text[:1].isspace() else 0
        try:
            for offset in range(leading_blanks, len(text), _PIECE):
                parser.Parse(text[offset : offset + _PIECE], False)
            parser.Parse("", True)
        except expat.ExpatError as error:
            cause = f"this is not well-formed XML ({expat.ErrorString(error.code)})"
            raise FileError(self.path, f"{cause}; export it again", error.lineno) from None
        unused = [
            (tag, n) for tag, n in self.unused.items() if tag.split(":")[-1] not in self.wrappers
        ]
        note_unused(self.path, [f"{count:,} <{tag}>" for tag, count in unused], self.notes)
        return self._plain()

    def refuse(self, cause: str) -> NoReturn:
        """Stop at the current line."""
        raise FileError(self.path, cause, self.parser.CurrentLineNumber)

    def note(self, text: str) -> None:
        """Add a note, once."""
        note = f"{self.path}: {text}"
        if note not in self.notes:
            self.notes.append(note)

    def collect_text(self, receive: Callable[[str], None]) -> Closer:
        """Gather the text of the element that has begun, and pass it to `receive` at its end."""
        self.text.clear()
        self.parser.CharacterDataHandler = self.text.append

        def finish() -> None:
            self.parser.CharacterDataHandler = None
            receive("".join(self.text))

        return finish

    def is_directed(self, word: str) -> bool:
        """What a file's word for a kind of link says. GEXF's mutual links have no direction."""
        word = word.strip().lower()
        if word not in ("directed", "undirected", "mutual"):
            self.refuse(f"links cannot be {word!r}; write directed or undirected")
        return word == "directed"

    def open_graph(self, directed: bool) -> Closer:
        """Begin a graph, perhaps within another."""
        if not self.open_graphs:
            if self.outermost_is_directed is not None:
                self.refuse("it holds a second graph; save each in a file of its own")
            self.outermost_is_directed = directed
        self.open_graphs.append(directed)
        return self.open_graphs.pop

    def open_node(self, attributes: XmlAttributes) -> Closer:
        """Begin a node."""
        node = attributes.get("id")
        if not node:
            self.refuse("a node has no id; give it one")
        if self.owners:
            self.note("nested graphs were flattened into one")
        if not self.known_attributes.issuperset(attributes):
            self._count_attributes("node", attributes)
        self.owners.append(("node", len(self.ids)))
        self.ids.append(node)
        self.lines["node"].append(self.parser.CurrentLineNumber)
        return self.owners.pop

    def open_link(self, attributes: XmlAttributes, directed: bool) -> Closer:
        """Begin a link."""
        source, target = attributes.get("source"), attributes.get("target")
        if not (source and target):
            self.refuse("a link needs a source and a target; complete or remove it")
        if not self.known_attributes.issuperset(attributes):
            self._count_attributes("edge", attributes)
        self.owners.append(("edge", len(self.directed)))
        self.ends.extend((self.end_codes[source], self.end_codes[target]))
        self.directed.append(directed)
        self.lines["edge"].append(self.parser.CurrentLineNumber)
        return self.owners.pop

    def put(self, key: str | Key, value: str) -> None:
        """Give a value to the node or link that is open. Any other value is not used."""
        owner, row = self.owners[-1] if self.owners else ("", 0)
        if owner in self.records:
            self.records[owner].put(key, row, value)
        else:
            self.unused[self.value_tag] += 1

    def _count_attributes(self, tag: str, attributes: XmlAttributes) -> None:
        self.unused.update(
            f"{tag} {name}=" for name in attributes if name not in self.known_attributes
        )

    def _refuse_entity(self, *_: Any) -> None:
        self.refuse("it declares an XML entity, which could expand without limit; remove it")

    def _plain(self) -> Plain:
        ends = np.asarray(self.ends)
        names = list(self.end_codes)
        links = Links(
            path=self.path,
            lines=self.lines["edge"],
            columns=self.records["edge"].columns(self.keys["edge"]),
            sources=Cells(ends[0::2], names, "text"),
            targets=Cells(ends[1::2], names, "text"),
            directed=np.array(self.directed, bool)
            if self.directed
            else bool(self.outermost_is_directed),
        )
        nodes = NodeList(
            path=self.path,
            lines=self.lines["node"],
            columns=self.records["node"].columns(self.keys["node"]),
            ids=Cells.of(self.ids, "text"),
        )
        return Plain(links, nodes)
