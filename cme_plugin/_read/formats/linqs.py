"""The LINQS pair: NAME.content with a row per paper, and NAME.cites with "cited citing"."""

from pathlib import Path

import numpy as np
import scipy.sparse as sp

from cme_plugin._read.formats.matrix_market import cell_numbers
from cme_plugin._read.plain import FileError, Hints, Links, NodeList, Plain
from cme_plugin._read.tables.split import read_grid
from cme_plugin._read.text.decoding import decode
from cme_plugin._read.text.source import open_source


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


def read_linqs(given: Path, hints: Hints, notes: list[str]) -> Plain:
    """Links run from the citing paper to the cited one. The last column is the known class."""
    sources = [open_source(path) for path in linqs_pair(given)]
    papers, cites = (
        read_grid(
            source.path, text, hints.delimiter or ("\t" if "\t" in text[:1000] else None), notes
        )
        for source, text in zip(sources, decode(sources, hints.encoding, notes), strict=True)
    )
    width = max(2, int(papers.widths[0]))
    for grid, wanted in ((cites, 2), (papers, width)):
        for row in np.flatnonzero((grid.widths != wanted) | (grid.column(0) == 0))[:1].tolist():
            cause = f"expected {wanted} cells and found {grid.widths[row]}; correct the row"
            raise FileError(grid.path, cause, int(grid.lines[row]))
    words = papers.codes[papers.starts[:, None] + np.arange(1, width - 1)]
    weights = np.where(words.ravel(), cell_numbers(papers.cells(words.ravel())), np.nan)
    for at in np.flatnonzero(~(np.isfinite(weights) & (weights >= 0)))[:1].tolist():
        cause = f"a word's weight is {papers.words[words.flat[at]]!r}; give a number of 0 or more"
        raise FileError(papers.path, cause, int(papers.lines[at // (width - 2)]))
    links = Links(
        path=cites.path,
        lines=cites.lines,
        sources=cites.cells_of(1),
        targets=cites.cells_of(0),
        directed=True,
    )
    classes = {"class": papers.cells(papers.column(width - 1), "text")}
    ids = papers.cells(papers.column(0), "text")
    nodes = NodeList(path=papers.path, lines=papers.lines, columns=classes, ids=ids)
    return Plain(links, nodes, sp.csr_array(weights.reshape(words.shape)), truth="class")
