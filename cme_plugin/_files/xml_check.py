"""A first pass over GraphML or GEXF, for what NetworkX's readers would expand or let by."""

from pathlib import Path
from typing import Any, NoReturn
from xml.parsers import expat

from cme_plugin._files.loaded import FileError, bad_weight

MOST_DEPTH = 100
_NUMERIC = {"int": int, "integer": int, "long": int, "float": float, "double": float}


class XmlCheck:
    """Refuses entities, deep nesting, repeated ids and bad numbers, naming the line."""

    def __init__(self, path: Path, content: bytes, weight: str) -> None:
        self.path, self.weight = path, weight.casefold()
        self.root, self.links = "", 0
        self.nodes: dict[str, int] = {}  # each id's line
        self.lists: set[str] = set()  # the names of GEXF attributes that hold lists
        self._open: list[tuple[str, dict[str, str]]] = []
        self._keys: dict[str, dict[str, str]] = {}
        self._text: list[str] = []
        self._parser = parser = expat.ParserCreate(namespace_separator=" ")
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler, parser.EntityDeclHandler = self._text.append, self._entity
        try:
            parser.Parse(content, True)
        except expat.ExpatError as error:
            cause = (
                f"this is not well-formed XML ({expat.ErrorString(error.code)}); export it again"
            )
            raise FileError(path, cause, error.lineno) from None

    def _refuse(self, cause: str) -> NoReturn:
        raise FileError(self.path, cause, self._parser.CurrentLineNumber)

    def _entity(self, *_: Any) -> None:
        self._refuse("it declares an XML entity, which could expand without limit; remove it")

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        tag = name.rpartition(" ")[2]
        self.root = self.root or tag
        self._open.append((tag, attributes))
        self._text.clear()
        if len(self._open) > MOST_DEPTH:
            self._refuse(f"elements are nested deeper than the limit of {MOST_DEPTH}")
        if tag == "key":
            self._keys[attributes.get("id", "")] = attributes
        elif tag == "attribute" and attributes.get("type", "").startswith("list"):
            self.lists.add(attributes.get("title", ""))
        elif tag == "node":
            if not (node := attributes.get("id", "")):
                self._refuse("a node has no id; give it one")
            if node in self.nodes:
                self._refuse(f"the id {node!r} is repeated from line {self.nodes[node]}; keep one")
            self.nodes[node] = self._parser.CurrentLineNumber
        elif tag == "edge":
            self.links += 1
            if not (attributes.get("source") and attributes.get("target")):
                self._refuse("a link needs a source and a target; complete or remove it")
            if "weight" in attributes:
                self._check_number(attributes["weight"], float, self.weight == "weight")

    def _end(self, _: str) -> None:
        tag, attributes = self._open.pop()
        if tag == "data" and self._open and (text := "".join(self._text).strip()):
            key = self._keys.get(attributes.get("key", ""), {})
            is_weight = (
                self._open[-1][0] == "edge" and key.get("attr.name", "").casefold() == self.weight
            )
            if kind := _NUMERIC.get(key.get("attr.type", ""), float if is_weight else None):
                self._check_number(text, kind, is_weight)

    def _check_number(self, text: str, kind: type, is_weight: bool) -> None:
        try:
            number = kind(text)
        except ValueError:
            what = "weight" if is_weight else "value"
            self._refuse(f"the {what} {text!r} is not a valid {kind.__name__}; correct it")
        if is_weight and not 0 <= number < float("inf"):
            self._refuse(bad_weight(text))
