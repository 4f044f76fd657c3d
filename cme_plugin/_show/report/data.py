"""What the page's script is given, as plain lists."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from cme_plugin._assess.assessment import Assessment
from cme_plugin._base.arrays import Floats, Ints, Matrix
from cme_plugin._base.messages import counted
from cme_plugin._problem.partitions import read_assignment
from cme_plugin._read.network import Network
from cme_plugin._results.describe import describe_communities
from cme_plugin._results.result import Result
from cme_plugin._show.plot.colours import PALETTE
from cme_plugin._show.plot.given import node_names, read_positions
from cme_plugin._show.plot.scene import Scene, as_given, laid_out

_MOST_NODES = 30_000  # past this, communities are drawn instead of nodes
_MOST_LINKS = 50_000
_GRID = 100_000  # steps across the picture, as whole numbers are short
_TOP = 4


def page_data(network: Network, result: Result, assessment: Assessment | None) -> dict[str, Any]:
    """Nodes go in the result's order, whichever the graph has."""
    order = _positions_in(network, result)
    names = node_names(network)
    own_names = network.nodes.names or network.nodes.ids
    shown, ids = [names[i] for i in order], [str(own_names[i]) for i in order]
    return {
        "names": shown,
        "ids": ids if ids != shown else None,
        "palette": ["#" + bytes(rgb).hex() for rgb in (255 * PALETTE).astype(np.uint8)],
        "levels": [_level(level) for level in result.levels],
        "stability": assessment and assessment.stability,
        "confidence": result._confidence and np.round(result._confidence, 2).tolist(),
        "picture": _picture(network, order, result) if len(order) else None,
    }


def _positions_in(network: Network, result: Result) -> Ints:
    n = len(network.nodes)
    if n == len(result.nodes):
        order = read_assignment(result, "the result").positions(network.nodes)
        if np.array_equal(np.sort(order), np.arange(n)):
            return order
    raise ValueError(
        f"the result's {counted(len(result.nodes), 'node')} are not the graph's {n:,}; "
        "give the graph that was searched"
    )


def _level(level: Result) -> dict[str, Any]:
    records = describe_communities(level, _TOP, range(len(level.nodes)))
    columns = {key: [record[key] for record in records] for key in ("size", "nodes", "attributes")}
    flows = [round(record["flow"], 5) for record in records]
    return columns | {"flow": flows, "membership": level.membership}


def _picture(network: Network, order: Ints, result: Result) -> dict[str, Any]:
    links: Matrix = sp.csr_array(network.adjacency[order][:, order])
    levels = [np.array(level.membership) for level in result.levels]
    given = read_positions(None, network) if len(order) <= _MOST_NODES else None
    if given:
        scene, note = (
            as_given(links, levels[0], given[0][order], _MOST_LINKS),
            f"Nodes are {given[1]}.",
        )
    else:
        scene = laid_out(links, levels, _MOST_NODES, _MOST_LINKS)
        note = _caption(scene, int(levels[0].max()) + 1)
    if scene.by_node and len(scene.links) == _MOST_LINKS:
        note += f" At most {_MOST_LINKS:,} links are drawn."
    reach = np.r_[scene.dot_radii, scene.radii][:, None]
    points = np.r_[scene.dots, scene.centres] * (1, -1)  # on a screen, y runs downwards
    low, high = (points - reach).min(axis=0), (points + reach).max(axis=0)
    scale = _GRID / (high - low).max()

    def circles(centres: Floats, radii: Floats) -> list[list[int]]:
        columns = np.vstack([(centres * (1, -1) - low).T, radii]) * scale
        return list(np.ceil(columns).astype(int).tolist())

    return {
        "byNode": scene.by_node,
        "caption": note,
        "dots": circles(scene.dots, scene.dot_radii),
        "discs": circles(scene.centres, scene.radii),
        "links": scene.links.ravel().tolist(),
        "size": ((high - low) * scale).tolist(),
    }


def _caption(scene: Scene, count: int) -> str:
    if scene.by_node:
        return "Each dot is a node, and each disc a community."
    which = f" The {len(scene.dots):,} largest are drawn." * (len(scene.dots) < count)
    return (
        f"The network is large, so each disc stands for a whole community of the top level.{which}"
    )
