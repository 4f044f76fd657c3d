"""`cme_plugin.plot`. Matplotlib is imported only when it is called."""

from dataclasses import dataclass
from itertools import pairwise
from textwrap import shorten
from typing import TYPE_CHECKING, Any

import numpy as np
import scipy.sparse as sp

from cme_plugin._arrays import Floats, Ints, by_falling_size, indicator, largest_columns
from cme_plugin._attributes.content import read_attributes
from cme_plugin._inputs.classes import read_classes
from cme_plugin._inputs.graphs import Graph, read_graph
from cme_plugin._inputs.network import Network
from cme_plugin._inputs.partitions import Communities, read_partition
from cme_plugin._model.flow import Model, compute_flow
from cme_plugin._problem import Problem
from cme_plugin._results.build import build_result
from cme_plugin._results.result import Result
from cme_plugin._results.summary import printable, title

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_NODES = 5_000  # past this, communities are drawn instead of nodes
_MOST_DISCS = 3_000
_MOST_LINKS = 6_000
_LABELLED = 12
_GREY = (0.75, 0.75, 0.75)


@dataclass(frozen=True)
class _Scene:
    """Dots, which are nodes or else whole communities, and the discs behind them."""

    dots: Floats
    dot_radii: Floats
    dot_of_node: Ints
    lines: Floats
    centres: Floats
    radii: Floats


def plot(
    graph: Graph, communities: Communities, *, truth: Communities | None = None, ax: Any = None
) -> "Axes":
    """Draw communities by colour and place, the largest labelled by their attributes.

    With `truth`, a second panel shows the same picture in the colours of the known classes.
    Past 5,000 nodes each community is one disc, and there a pie of its classes.

    `ax` is a Matplotlib axes to draw in, or a pair for the two panels. Returns the axes of the
    communities; save the picture with ``ax.figure.savefig(path)``.
    """
    try:
        from matplotlib import colormaps  # noqa: PLC0415
    except ImportError as error:
        raise ImportError(
            "plot needs Matplotlib; install it with: pip install matplotlib"
        ) from error
    network = read_graph(graph, None, False)
    given = read_partition(communities, network.nodes, "communities")
    classes = None if truth is None else read_classes(truth, network.nodes)
    result = getattr(communities, "result", communities)
    if not (
        isinstance(result, Result) and np.array_equal(result.membership, by_falling_size(given))
    ):
        result = _described(network, given)
    panels = _panels(ax, 1 if classes is None else 2)
    panels[0].set_title(title(result))
    if not len(given):
        return panels[0]

    membership = np.array(result.membership)
    scene = _scene(network, membership)
    pairs = np.array([colormaps["tab20"](i)[:3] for i in range(20)])
    palette = np.delete(np.r_[pairs[::2], pairs[1::2]], [7, 17], axis=0)  # grey means no class
    colours = palette[np.arange(len(scene.radii)) % len(palette)]
    by_node = len(membership) <= _MOST_NODES
    _draw(panels[0], scene, colours[membership] if by_node else colours, colours)
    _label(panels[0], scene, result, colours)
    if len(scene.radii) <= membership.max():
        panels[0].set_title(f"{title(result)} (the {len(scene.radii):,} largest)")
    if classes is not None:
        _draw_classes(panels[1], scene, *classes, palette)
    return panels[0]


def _described(network: Network, membership: Ints) -> Result:
    """A result for a partition from elsewhere, with the graph's own attributes."""
    content = read_attributes(None, network)
    flow = compute_flow(network.adjacency, False, content.shares, Model())
    return build_result(Problem(network, content, flow), membership, 0)


def _panels(ax: Any, count: int) -> list["Axes"]:
    if ax is None:
        from matplotlib import pyplot  # noqa: PLC0415

        ax = pyplot.subplots(1, count, figsize=(7.5 * count, 7.5), layout="constrained")[1]
    panels: list[Axes] = list(np.ravel(ax))
    if len(panels) < count:  # one axes was given for two panels
        panels[0].set_axis_off()
        panels = [panels[0].inset_axes((left, 0, 0.5, 1)) for left in (0, 0.5)]
    for panel in panels[:count]:
        panel.set_axis_off()
        panel.set_aspect("equal")
    return panels


def _scene(network: Network, membership: Ints) -> _Scene:
    from cme_plugin._plot.places import place_communities, place_nodes  # noqa: PLC0415

    links, n = network.adjacency, len(membership)
    shown = np.flatnonzero(membership < (n if n <= _MOST_NODES else _MOST_DISCS))
    links = links[shown][:, shown]
    centres, radii = place_communities(links, membership[shown])
    if n <= _MOST_NODES:
        dots, sizes = place_nodes(links, membership, centres, radii), np.full(n, 0.45)
        dot_of_node = np.arange(n)
    else:
        dots, sizes, dot_of_node = centres, radii, membership
        links = indicator(membership[shown]) @ links @ indicator(membership[shown]).T
    once = sp.coo_array(sp.triu(links, 1))
    drawn = np.lexsort((np.random.default_rng(0).random(once.nnz), -once.data))[:_MOST_LINKS]
    lines = np.stack([dots[once.row[drawn]], dots[once.col[drawn]]], axis=1)
    return _Scene(dots, sizes, dot_of_node, lines, centres, radii)


def _draw(ax: "Axes", scene: _Scene, dot_colours: Floats, disc_colours: Any) -> None:
    from matplotlib.collections import EllipseCollection, LineCollection  # noqa: PLC0415

    faint = float(np.clip(6 / np.sqrt(len(scene.lines) + 1), 0.05, 0.5))
    ax.add_collection(
        LineCollection(list(scene.lines), colors="0.3", alpha=faint, linewidths=0.6, zorder=1)
    )
    for centres, radii, colours, alpha in (
        (scene.centres, scene.radii, disc_colours, 0.15),
        (scene.dots, scene.dot_radii, dot_colours, 1.0),
    ):
        discs = EllipseCollection(2 * radii, 2 * radii, 0, units="xy", offsets=centres)
        discs.set(offset_transform=ax.transData, facecolor=colours, alpha=alpha, lw=0, zorder=2)
        ax.add_collection(discs)
    reach = scene.radii[:, None] + 0.5
    low, high = (scene.centres - reach).min(axis=0), (scene.centres + reach).max(axis=0)
    ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))


def _label(ax: "Axes", scene: _Scene, result: Result, colours: Floats) -> None:
    """Number the largest communities in the picture, and name their attributes in a legend."""
    names, span = [], np.ptp(ax.get_xlim())
    for record in result.describe(3)[:_LABELLED]:
        i, about = record["community"], ", ".join(map(str, record["attributes"] or record["nodes"]))
        lift = scene.radii[i] * (scene.radii[i] > span / 12)  # a large disc is numbered at its rim
        box = {
            "boxstyle": "round,pad=0.15",
            "facecolor": "white",
            "edgecolor": colours[i],
            "alpha": 0.9,
        }
        x, y = scene.centres[i]
        ax.text(x, y + 0.95 * lift, str(i), ha="center", va="center", size=8, bbox=box, zorder=3)
        names.append(f"{i}: {about}")
    _legend(ax, names, colours)


def _draw_classes(
    ax: "Axes", scene: _Scene, classes: sp.csr_array, labels: list[Any], palette: Floats
) -> None:
    order = np.argsort(-np.diff(classes.indptr), kind="stable")
    colours = np.tile(_GREY, (len(scene.dots), 1))
    counts = sp.csr_array(indicator(scene.dot_of_node) @ classes[order].T)[: len(scene.dots)]
    if len(order):
        known = np.diff(counts.indptr) > 0
        colours[known] = palette[largest_columns(counts)[known] % len(palette)]
    _draw(ax, scene, colours, [_GREY])
    if len(scene.dots) < len(scene.dot_of_node):
        _draw_pies(ax, scene, counts, palette)
    ax.set_title("known classes")
    _legend(ax, [str(labels[i]) for i in order[:_LABELLED]], palette)


def _draw_pies(ax: "Axes", scene: _Scene, counts: sp.csr_array, palette: Floats) -> None:
    """Cut each disc by its classes; the unlabelled are grey."""
    from matplotlib.collections import PolyCollection  # noqa: PLC0415

    outlines, colours, sizes = [], [], np.bincount(scene.dot_of_node)
    for i, (centre, radius) in enumerate(zip(scene.dots, scene.dot_radii, strict=True)):
        row = slice(*counts.indptr[i : i + 2])
        ends = np.cumsum(np.r_[0, counts.data[row], max(0, sizes[i] - counts.data[row].sum())])
        colours += [*palette[counts.indices[row] % len(palette)], _GREY]
        for first, last in pairwise(2 * np.pi * ends / ends[-1]):
            angles = np.linspace(first, last, 2 + int(12 * (last - first)))
            outlines.append(
                np.r_[[centre], centre + radius * np.c_[np.sin(angles), np.cos(angles)]]
            )
    ax.add_collection(PolyCollection(outlines, facecolors=colours, linewidths=0, zorder=2))


def _legend(ax: "Axes", names: list[str], colours: Floats) -> None:
    from matplotlib.patches import Patch  # noqa: PLC0415

    legend = ax.legend(
        [Patch(color=tuple(colour)) for colour in colours[: len(names)]],
        [printable(shorten(name, 52, placeholder=" ...")) for name in names],
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        ncols=2,
        fontsize=8,
        frameon=False,
    )
    for text in legend.get_texts():
        text.set_parse_math(False)  # a dollar sign in a user's label is no formula
