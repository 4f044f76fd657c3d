"""Reading files, beside the libraries' own readers."""

import tempfile
from pathlib import Path
from typing import Any

import igraph as ig
import pandas as pd

import cme_plugin
from measure import Table, run, side_by_side
from networks import planted


def _by_pandas(path: Path) -> Any:
    return ig.Graph.DataFrame(pd.read_csv(path), directed=False, use_vids=False)


def reading(_: Path) -> Table:
    """The planted network with named nodes, at two sizes."""
    table: Table = [["file", "links", "ours, s", "peer", "its s", "ratio", "our peak MB"]]
    with tempfile.TemporaryDirectory() as folder:
        csv, graphml = Path(folder, "links.csv"), Path(folder, "network.graphml")
        peers = {
            csv: ("pandas and `Graph.DataFrame`", lambda _: _by_pandas(csv).vcount()),
            graphml: ("igraph", lambda _: ig.Graph.Read_GraphML(str(graphml)).vcount()),
        }
        for scale in (0.2, 2):
            graph = planted(scale).as_igraph()
            names = graph.vs["name"] = [f"user{i}" for i in range(graph.vcount())]
            rows = (f"{names[a]},{names[b]}\n" for a, b in graph.get_edgelist())
            csv.write_text("source,target\n" + "".join(rows))
            graph.write_graphml(str(graphml))
            for path, (peer, theirs) in peers.items():

                def ours(_: int, path: Path = path) -> int:
                    return int(cme_plugin.read(path).vcount())

                (mine, _a), (other, _b) = side_by_side([ours, theirs], 5 if scale < 1 else 1)
                times = f"{mine:.2f}", peer, f"{other:.2f}", f"{mine / other:.2f}"
                peak = f"{run(ours, 0).peak / 1e6:.0f}"
                table.append([path.suffix, f"{graph.ecount():,}", *times, peak])
    return table
