"""From delimited text to a grid.

The cutting is done by `str.split`, or by one regular expression where there are quotes, and all
else once for each distinct cell. The csv module would not tell which cells were quoted.
"""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cme_plugin._base.arrays import Flags
from cme_plugin._base.messages import listing
from cme_plugin._read.build.numbers import is_number
from cme_plugin._read.plain import FileError, numbering
from cme_plugin._read.tables.grid import Grid
from cme_plugin._read.tables.names import IDS, named_ends, plain_name

_PIECE, _SAMPLE = 2**20, 2**17  # characters
_QUOTED = r'"(?:[^"]++|"")*+"'
_COMMENT = re.compile(r"[#%]+(\s|$)")
_BARE_IN_R = {"", "NA", "NaN", "TRUE", "FALSE", "Inf", "-Inf"}


def read_grid(path: str, text: str, delimiter: str | None, notes: list[str]) -> Grid:
    """The rows that are neither blank nor comments."""
    if stated := re.match(r'"?sep=(.)"?\n', text):  # Excel's own hint
        delimiter, text = delimiter or stated[1], text[stated.end() - 1 :]
    whole, marked = split(path, text, delimiter or _guess_delimiter(text))
    is_comment = _comments(whole, marked)
    grid, comments = whole.take(~is_comment), whole.take(is_comment)
    if not len(grid):
        raise FileError(path, "the table is empty; check the file")
    if len(among := comments.lines[comments.lines > grid.lines[0]]):
        where = f"took these lines for comments: {listing(among, 5)}"
        notes.append(f"{path}: {where}; put a name in quotes if it begins with # or %")
    above = comments.take(comments.lines < grid.lines[0])
    return replace(grid, header=_commented_header(above, grid.row(0)))


def split(
    path: str, text: str, delimiter: str, *, first_line: int = 1, strict: bool = True
) -> tuple[Grid, Flags]:
    """All rows that are not blank, and which of them begin with an unquoted # or %."""
    token = numbering()
    pieces = _tokens(text if text.endswith("\n") else text + "\n", delimiter)
    tokens = np.concatenate(
        [np.fromiter(map(token.__getitem__, p), np.int32, len(p)) for p in pieces]
    )
    distinct = list(map(str, token))
    ends = np.flatnonzero(np.array([t.endswith("\n") for t in distinct])[tokens]) + 1
    starts = np.concatenate([[0], ends[:-1]])
    lines = np.arange(first_line, first_line + len(ends))
    raw = [t.removesuffix(delimiter).strip() for t in distinct]
    words = raw
    if '"' in text:
        breaks = np.array([t.count("\n") for t in distinct])[tokens]
        lines = first_line + (np.cumsum(breaks) - breaks)[starts]
        words, faulty = _unquoted(raw)
        if faulty and strict:
            row = np.searchsorted(ends, np.argmax(np.isin(tokens, faulty)), "right")
            cause = "a quotation mark is out of place; close it, or double it"
            raise FileError(path, cause, int(lines[row]))
    word = numbering()
    word[""]
    codes = np.fromiter(map(word.__getitem__, words), np.int32, len(words))[tokens]
    grid = Grid.cut(path, list(map(str, word)), codes, ends, lines)
    marked = np.array([cell.startswith(("#", "%")) for cell in raw])[tokens[grid.starts]]
    return replace(grid, delimiter=delimiter), marked


def _tokens(text: str, delimiter: str) -> Iterator[list[str]]:
    """Cells as they are written. The last of a row ends in its line break."""
    if '"' in text:
        mark, blank = re.escape(delimiter), r"[^\S\n\t]*+" if delimiter == "\t" else r"[^\S\n]*+"
        pattern = rf"(?:{blank}{_QUOTED}{blank}|[^{mark}\n]*+)[{mark}\n]"
        if delimiter == " ":
            pattern = rf"[ \t]*+(?:{_QUOTED}(?=[ \t\n])|[^ \t\n]++)[ \t]*+\n?|[ \t]*+\n"
        yield re.findall(pattern, text)
        return
    start = 0
    while start < len(text):
        end = text.find("\n", start + _PIECE) + 1 or len(text)
        piece, start = text[start:end].replace("\n", "\n" + delimiter), end
        if delimiter == " ":
            yield list(filter(None, piece.replace("\t", " ").split(" ")))
        else:
            yield piece.split(delimiter)[:-1]


def _unquoted(raw: list[str]) -> tuple[list[str], list[int]]:
    """The cells' words, and the cells whose quotes do not close."""
    words, faulty, quoted = list(raw), [], re.compile(_QUOTED)
    bare = (cell for cell in raw if not cell.startswith('"'))
    is_from_r = all(cell in _BARE_IN_R or is_number(cell) or cell[:4].isdigit() for cell in bare)
    for i, cell in enumerate(raw):
        if cell.startswith('"'):
            if not quoted.fullmatch(cell):
                faulty.append(i)
            words[i] = cell[1:-1].replace('""', '"').strip()
        elif cell == "NA" and is_from_r:  # R quotes all text, so this is its missing value
            words[i] = ""
    return words, faulty


def _comments(grid: Grid, marked: Flags) -> Flags:
    """ "#python" may be a node, unless the others are numbers. "#," begins a header."""
    if not marked.any():
        return marked
    others = grid.take(~marked).take(slice(1, None))
    ends = (cell for j in (0, 1) for cell in others.cells_of(j).values)
    among_numbers = len(others) > 0 and all(not cell or cell.isdigit() for cell in ends)
    first = grid.cells_of(0)
    like_one = np.array([among_numbers or bool(_COMMENT.match(cell)) for cell in first.values])
    is_name = np.array([len(cell) == 1 and grid.delimiter != " " for cell in first.values])
    found = marked & like_one[first.codes] & ~(is_name[first.codes] & (grid.widths > 1))
    opening = np.flatnonzero(found & np.logical_and.accumulate(marked))
    found[: opening.max(initial=0)] = True  # a block of them at the top, as NetworkX writes it
    return np.asarray(found)


def _commented_header(above: Grid, first: list[str]) -> list[str] | None:
    """A last comment that names the columns of numbered nodes, such as "# source, target"."""
    if not (len(above) and first[0].isdigit()):
        return None
    head, *rest = above.row(-1)
    names = [name for name in (head.lstrip("#% "), *rest) if name]
    fits = len(set(names)) == len(names) == len(first) > 1
    known = fits and (
        named_ends(names, loosely=True) or plain_name(names[0]) in (*IDS[:3], "index")
    )
    return names if known else None


def _guess_delimiter(text: str) -> str:
    """The one that cuts the most rows into the same number of cells; whitespace comes last."""
    head = "\n".join(text[: text.find("\n", _SAMPLE) + 1 or len(text)].split("\n", 500)[:500])

    def regularity(delimiter: str) -> tuple[float, float, int]:
        if delimiter != " " and delimiter not in head:
            return 0, 0, 0
        grid, marked = split("", head, delimiter, strict=False)
        widths = grid.widths[~_comments(grid, marked)]
        times = np.bincount(widths[widths > 1], minlength=1) / max(1, len(widths))
        return round(times.sum(), 9), round(times.max(), 9), int(times.argmax())

    scores = {delimiter: regularity(delimiter) for delimiter in "\t;,|"}
    # Cells such as "a;b" may outnumber the real ones, but they are seldom in the header too.
    best = max(scores, key=lambda mark: (scores[mark][0] + scores[mark][1], scores[mark][2]))
    spaced = regularity(" ")
    if best == "," and spaced[2] > 2 and not re.search(r"(?m)(?<!\d),|,(?!\d+[ \t]*$)", head):
        return " "  # every comma is a decimal comma in the last cell
    return best if scores[best][0] >= min(0.5, spaced[0]) and scores[best][0] else " "
