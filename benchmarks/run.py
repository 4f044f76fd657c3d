"""Rebuild the tables of docs/benchmarks.md and docs/paper.md. Run nothing else meanwhile."""

import argparse
import re
import warnings
from collections.abc import Callable
from pathlib import Path

import networkx as nx
from matplotlib.figure import Figure
from threadpoolctl import threadpool_limits

import cells
import files
import quality
import recovery
import reuse
import speed
import trust
from cme_plugin import find_communities
from measure import Table

_DOCS = Path(__file__).parent.parent / "docs"
_PAGES = [_DOCS / "benchmarks.md", _DOCS / "paper.md"]
_TABLES: dict[str, Callable[[Path], Table]] = {
    "speed": speed.beside_infomap,
    "other_work": speed.other_work,
    "threads": speed.threads,
    "growth": speed.growth,
    "overheads": speed.overheads,
    "hierarchy": speed.hierarchy,
    "reading": files.reading,
    "frames": speed.frames,
    "codelengths": quality.codelengths,
    "classes": recovery.classes,
    "bands": recovery.tissue_bands,
    "coordinates": cells.from_coordinates,
    "many_cells": cells.many_cells,
    "examples": recovery.examples,
    "constants": recovery.without_each_constant,
    "calibration": reuse.calibration,
    "other_counts": reuse.other_counts,
    "keeping": reuse.cost_of_keeping,
    "new_nodes": reuse.new_nodes,
    "alarms": trust.alarms,
    "confidence": trust.confidence,
    "methods": quality.methods,
    "starts": quality.starts,
}


def main() -> None:
    """Measure, print each table, and put it between its marks on its page."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="a folder of networks as .npz files")
    parser.add_argument("--only", nargs="+", choices=list(_TABLES), default=list(_TABLES))
    parser.add_argument("--page", type=Path, nargs="+", default=_PAGES, help="the pages to update")
    arguments = parser.parse_args()
    warnings.filterwarnings("ignore", ".*are alone")
    find_communities(nx.karate_club_graph(), n_communities=2)  # load the compiled code
    threadpool_limits(1)  # NumPy's own threads would give us a second core
    for name in arguments.only:
        table = _TABLES[name](arguments.data)
        rows: Table = [table[0], ["---" for _ in table[0]], *table[1:]]
        text = "".join(f"| {' | '.join(map(str, row))} |\n" for row in rows)
        print(text, flush=True)
        marked = re.compile(rf"(?<=<!-- {name} -->\n).*?(?=<!-- end -->)", re.DOTALL)
        for page in arguments.page:
            before = page.read_text(encoding="utf-8")
            page.write_text(marked.sub(f"\n{text}\n", before, count=1), encoding="utf-8")
        if name == "speed":
            _chart(table, arguments.page[0].with_name("speed.png"))


def _chart(table: Table, path: Path) -> None:
    figure = Figure(figsize=(7.5, 3.4), layout="constrained")
    ax, rows = figure.subplots(), table[1:-2]
    bars = ax.barh([str(row[0]) for row in rows], [float(str(row[2])) for row in rows])
    ax.bar_label(bars, fmt="%.2f", padding=3, bbox={"color": "white", "pad": 0})
    ax.axvline(1, color="0.3", linestyle=":")
    ax.invert_yaxis()
    ax.spines[["top", "right"]].set_visible(False)
    ax.set_xlabel("time of our default call / Infomap's time")
    figure.savefig(path, dpi=100)


if __name__ == "__main__":
    main()
