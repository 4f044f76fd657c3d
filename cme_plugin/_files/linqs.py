"""The LINQS pair: NAME.content with a row per paper, and NAME.cites with "cited citing"."""

from pathlib import Path

import numpy as np
import scipy.sparse as sp

from cme_plugin._files.loaded import FileError, Hints, Loaded
from cme_plugin._files.rows import Row, read_rows
from cme_plugin._files.tables import joined, unique_ids
from cme_plugin._files.text import read_texts


def linqs_pair(given: Path) -> list[Path]:
    """The .content and the .cites file, from either."""
    stem = Path(given.name.removesuffix(".gz")).stem
    pair = []
    for suffix in (".content", ".cites"):
        names = [given.with_name(stem + suffix + packed) for packed in ("", ".gz")]
        present = [path for path in names if path.exists()]
        if not present:
            raise FileError(given, f"its other half, {names[0].name}, is not beside it")
        pair.append(given if given in present else present[0])
    return pair


def read_linqs(given: Path, hints: Hints) -> Loaded:
    """Links run from the citing paper to the cited one. The last column is the known class."""
    notes: list[str] = []
    content, cites = paths = linqs_pair(given)
    papers, citations = (
        read_rows(
            path,
            text,
            hints.delimiter or ("\t" if "\t" in text.partition("\n")[0] else None),
            notes,
        ).rows
        for path, text in zip(paths, read_texts(paths, hints.encoding, notes), strict=True)
    )
    for path, rows, width in (
        (cites, citations, 2),
        (content, papers, max(2, len(papers[0].cells))),
    ):
        for line, cells in rows:
            if len(cells) != width or not cells[0]:
                raise FileError(
                    path, f"expected {width} cells and found {len(cells)}; correct the row", line
                )
    ids = unique_ids(content, [row.cells[0] for row in papers], [row.line for row in papers])
    loaded = joined(ids, [(row.cells[1], row.cells[0]) for row in citations], True, notes)
    unlisted = len(loaded.ids) - len(ids)
    loaded.columns["class"] = [row.cells[-1] for row in papers] + [None] * unlisted
    loaded.truth = "class"
    words = [_words(content, row) for row in papers]
    starts = np.cumsum([0] + [len(columns) for columns, _ in words] + [0] * unlisted)
    columns, weights = map(np.concatenate, zip(*words, strict=True))
    loaded.matrix = sp.csr_array(
        (weights, columns, starts), (len(loaded.ids), len(papers[0].cells) - 2)
    )
    return loaded


def _words(path: Path, row: Row) -> tuple[np.ndarray, np.ndarray]:
    try:
        weights = np.array(row.cells[1:-1], dtype=np.float64)
    except ValueError as error:
        raise FileError(path, f"{error}; a word's weight must be a number", row.line) from None
    if not (np.isfinite(weights) & (weights >= 0)).all():
        raise FileError(path, "a word's weight is negative or not finite; correct it", row.line)
    return np.flatnonzero(weights), weights[weights > 0]
