"""NetworkX's default edge list: two nodes and a dictionary on each line."""

import re

from cme_plugin._read.build.values import literal
from cme_plugin._read.formats.records import columns_of
from cme_plugin._read.plain import Cells, FileError, Hints, Links, Plain

LINE = re.compile(r"([^\s,;]++)([ \t,;])([^\s,;]++)\2(\{.*\})[ \t]*$", re.MULTILINE)
_NUMPY = re.compile(r"\bnp\.\w+\(([^()]*)\)")  # as in np.float64(0.5)


def read_edgelist(path: str, text: str, hints: Hints) -> Plain:
    """The dictionaries become the links' attributes."""
    sources, targets, records, lines, known = [], [], [], [], dict[str, object]()
    for number, line in enumerate(text.split("\n"), 1):
        if not (found := LINE.match(line)) and (not line.strip() or line.startswith("#")):
            continue
        if found and found[4] not in known:
            known[found[4]] = literal(_NUMPY.sub(r"\1", found[4]))
        if not (found and isinstance(record := known[found[4]], dict)):
            cause = "expected two nodes and a dictionary, as on the first line"
            raise FileError(path, f"{cause}; names with spaces need a CSV file", number)
        sources.append(found[1])
        targets.append(found[3])
        records.append(record)
        lines.append(number)
    links = Links(
        path=path,
        lines=lines,
        columns=columns_of(records),
        sources=Cells.of(sources, "cell"),
        targets=Cells.of(targets, "cell"),
        sides=("source", "target") if hints.two_mode else None,
    )
    return Plain(links)
