"""Which format a file has: by its content, and by its ending only where that says nothing."""

import re
from typing import Literal

from cme_plugin._read.formats import edgelist, matrix_market
from cme_plugin._read.plain import FileError, Format
from cme_plugin._read.text.source import Source, zip_members

_HEAD = 20_000  # characters
_REMARKS = r"(?:\s*+[#%].*+)*+\s*+"
_BY_CONTENT: dict[Format, str] = {
    "gexf": r"(?s)(\s*+<(\?.*?\?|!--.*?--|![^-][^>]*+)>)*+\s*<(\w+:)?gexf[\s>]",
    "graphml": r"\s*<(\?xml|!|(\w+:)?graphml|html)",
    "json": r"""\s*(\{\s*["'}]|\[\s*[{\[])""",
    "pajek": rf"(?i){_REMARKS}\*(vertices|network|partition|vector)\b",
    "adjacency-list": r"#.*\n# GMT ",  # as NetworkX begins one
    "gml": r"(?ms).*?^[ \t]*graph\s*\[",
}
_BY_SUFFIX: dict[str, Format] = {".graphml": "graphml", ".gexf": "gexf", ".sif": "sif"}
_BY_SUFFIX |= {".adjlist": "adjacency-list", ".mtx": "matrix-market", ".gml": "gml"}
_UNREAD = {
    "Graphviz": r"(?i)(\s*+(//.*+|/\*[^*]*+\*/))*+\s*+(strict\s+)?(di)?graph\b[^\n\[,;]{0,200}\{",
    "UCINET's DL": r"(?i)\s*dl[\s,]+n[rc]?\s*=?\s*\d",
    "GDF": r"(?i)\s*nodedef>",
    "Tulip": r"\s*\(tlp\b",
    "LEDA": rf"{_REMARKS}LEDA\.GRAPH",
    "DIMACS": r"(c\b.*+\n)*+p \w+ \d+ \d+\s",
    "graph6": r">>(graph|sparse)6<<",
    "LGL": r"(# \S+\n([^\s#]+( \S+)?\n)*+){3}",
    "a multiline adjacency list": rf"{_REMARKS}(\S+ \d+\n)++\S+ \{{.*\}}\n",
}
_EXPORT = "is not read; export CSV, GraphML or GEXF"


def container(source: Source) -> Literal["npz", "xlsx", "parquet"] | None:
    """Which of the formats that are not text this is, if any."""
    if source.content.startswith(b"PAR1") and source.content.endswith(b"PAR1"):
        return "parquet"
    members = zip_members(source.path, source.content)
    if "xl/workbook.xml" in members:
        return "xlsx"
    if members and all(member.endswith(".npy") for member in members):
        return "npz"
    if members:
        remedy = "unpack it; or from Gephi or a spreadsheet, export CSV, .xlsx or GraphML"
        raise FileError(source.path, f"this archive holds several files; {remedy}")
    return None


def text_format(source: Source, text: str) -> Format | Literal["edgelist"] | None:
    """The format, or None for a table whose shape is yet to be found."""
    head = text[:_HEAD]
    for name, pattern in _UNREAD.items():
        is_table = name == "LGL" and not re.search(r"(?m)^[^#\n].*\n# ", head)
        if re.match(pattern, head) and not is_table:
            raise FileError(source.path, f"this looks like {name}, which {_EXPORT}", 1)
    for kind, pattern in _BY_CONTENT.items():
        if re.match(pattern, head):
            return kind
    if matrix_market.BANNER.match(head) or matrix_market.has_size_line(text):
        return "matrix-market"
    if (start := re.match(_REMARKS, head)) and edgelist.LINE.match(text, start.end()):
        return "edgelist"
    if source.suffix == ".lgl":
        raise FileError(source.path, f"LGL {_EXPORT}")
    by_suffix = _BY_SUFFIX.get(source.suffix)
    return by_suffix if by_suffix in ("sif", "adjacency-list") or _may_be(by_suffix, text) else None


def _may_be(kind: Format | None, text: str) -> bool:
    """Whether a file could be what its ending says, though it does not begin as usual."""
    if kind == "gml":
        return "[" in text
    if kind == "matrix-market":
        return bool(
            re.match(rf"{_REMARKS}\d+[ \t]+\d+[ \t]+\d+[ \t]*\n\s*\d+[ \t]+\d+[ \t]*\n", text)
        )
    return text.lstrip().startswith("<")
