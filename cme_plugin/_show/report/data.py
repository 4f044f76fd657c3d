"""What the page's script is given, as plain lists."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from cme_plugin._assess.assessment import Assessment
from cme_plugin._base.arrays import Floats, Ints, Matrix
from cme_plugin._base.messages import counted
from cme_plugin._problem.partitions import read_assignment
from cme_plugin._read.network import Network
from cme_plugin._results.by_size import by_size
from cme_plugin._results.describe import describe_communities
from cme_plugin._results.result import Result
from cme_plugin._show.plot.colours import PALETTE
from cme_plugin._show.plot.given import node_names, read_positions
from cme_plugin._show.plot.scene import Scene, as_given, laid_out

_MOST_NODES = 30_000  # past this, communities are drawn instead of nodes
_MOST_LINKS = 50_000
_GRID = 100_000  # steps across the picture, as whole numbers are short
_MOST_KEYWORDS = 4  # nodes or attributes of each community
_FLIP_Y = (1, -1)  # on a screen, y runs downwards


def page_data(network: Network, result: Result, assessment: Assessment | None) -> dict[str, Any]:
    """The script's `data`. Nodes go in the result's order, whichever the graph has."""
    result, numbers = by_size(result)
    order = _positions_in(network, result)
    graph_names = node_names(network)
    graph_ids = network.nodes.names or network.nodes.ids
    names = [graph_names[node] for node in order]
    ids = [str(graph_ids[node]) for node in order]
    confidence = result._confidence
    return {
        "names": names,
        "ids": ids if ids != names else None,
        "palette": ["#" + bytes(rgb).hex() for rgb in (255 * PALETTE).astype(np.uint8)],
        "levels": list(map(_level_data, result.levels, numbers)),
        "stability": None if assessment is None else assessment.stability,
        "confidence": None if confidence is None else np.round(confidence, 2).tolist(),
        "picture": _picture_data(network, order, result) if len(order) else None,
    }


def _positions_in(network: Network, result: Result) -> Ints:
    """Where each of the result's nodes is in the graph."""
    n = len(network.nodes)
    if n == len(result.nodes):
        order = read_assignment(result, "the result").positions(network.nodes)
        if np.array_equal(np.sort(order), np.arange(n)):
            return order
    raise ValueError(
        f"the result's {counted(len(result.nodes), 'node')} are not the graph's {n:,}; "
        "give the graph that was searched"
    )


def _level_data(level: Result, numbers: list[int]) -> dict[str, Any]:
    """The table of one level's communities, by column, with the nodes as numbers."""
    records = describe_communities(level, _MOST_KEYWORDS, names=range(len(level.nodes)))
    return {
        "numbers": numbers if level._next_number else None,
        "size": [record["size"] for record in records],
        "nodes": [record["nodes"] for record in records],
        "attributes": [record["attributes"] for record in records],
        "flow": [round(record["flow"], 5) for record in records],
        "membership": level.membership,
    }


def _picture_data(network: Network, order: Ints, result: Result) -> dict[str, Any]:
    """The scene, moved and scaled onto the grid."""
    scene, caption = _scene_and_caption(network, order, result)
    all_radii = np.concatenate([scene.dot_radii, scene.radii])[:, None]
    all_centres = np.vstack([scene.dots, scene.centres]) * _FLIP_Y
    low = (all_centres - all_radii).min(axis=0)
    high = (all_centres + all_radii).max(axis=0)
    scale = _GRID / (high - low).max()

    def on_grid(centres: Floats, radii: Floats) -> list[list[int]]:
        """Three lists: x, y and the radius."""
        x, y = (centres * _FLIP_Y - low).T
        columns = np.vstack([x, y, radii]) * scale
        return list(np.ceil(columns).astype(int).tolist())

    return {
        "byNode": scene.by_node,
        "caption": caption,
        "dots": on_grid(scene.dots, scene.dot_radii),
        "discs": on_grid(scene.centres, scene.radii),
        "links": scene.links.ravel().tolist(),
        "size": ((high - low) * scale).tolist(),
    }


def _scene_and_caption(network: Network, order: Ints, result: Result) -> tuple[Scene, str]:
    links: Matrix = sp.csr_array(network.adjacency[order][:, order])
    levels = [np.array(level.membership) for level in result.levels]
    coordinates = read_positions(None, network) if len(order) <= _MOST_NODES else None
    if coordinates is None:
        scene = laid_out(links, levels, _MOST_NODES, _MOST_LINKS)
        caption = _layout_caption(scene, result._n_communities)
    else:
        scene = as_given(links, levels[0], coordinates.points[order], _MOST_LINKS)
        caption = f"Nodes are {coordinates.note}."
    if scene.by_node and len(scene.links) == _MOST_LINKS:
        caption += f" At most {_MOST_LINKS:,} links are drawn."
    return scene, caption


def _layout_caption(scene: Scene, n_communities: int) -> str:
    if scene.by_node:
        return "Each dot is a node, and each disc a community."
    caption = "The network is large, so each disc stands for a whole community of the top level."
    if len(scene.dots) < n_communities:
        caption += f" The {len(scene.dots):,} largest are drawn."
    return caption
