"""Drawing a scene. Importing this module loads Matplotlib."""

from collections.abc import Mapping
from itertools import pairwise
from textwrap import fill
from typing import Any

import numpy as np
import scipy.sparse as sp
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection, LineCollection, PolyCollection
from matplotlib.patches import Patch
from matplotlib.patheffects import withStroke
from matplotlib.text import Text

from cme_plugin._base.arrays import Floats, Matrix, indicator, largest_columns
from cme_plugin._base.messages import printable
from cme_plugin._results.result import Result
from cme_plugin._results.summary import title
from cme_plugin._show.plot.colours import GREY, PALETTE, colours_of, matching
from cme_plugin._show.plot.fonts import make_drawable
from cme_plugin._show.plot.scene import Scene, as_given, laid_out

_MOST_NODES = 5_000  # past this, communities are drawn instead of nodes
_MOST_LINKS = 6_000
_LINE = 52  # characters of a legend's entry, of which two fit side by side


def draw(
    links: Matrix,
    result: Result,
    classes: tuple[Matrix, list[Any]] | None,
    given: tuple[Floats, str] | None,
    names: Mapping[int, str],
    ax: Any,
) -> Axes:
    """One panel for the communities, and one for the classes if there are any."""
    panels = _panels(ax, 1 if classes is None else 2)
    panels[0].set_title(title(result))
    if not result.membership:
        return panels[0]
    membership, note = np.array(result.membership), ""
    if given:
        scene, note = as_given(links, membership, given[0], _MOST_LINKS), given[1]
    else:
        levels = [np.array(level.membership) for level in result.levels]
        scene = laid_out(links, levels, len(membership) if names else _MOST_NODES, _MOST_LINKS)
    if len(scene.radii) <= membership.max():
        note = f"the {len(scene.radii):,} largest"
    colours = colours_of(np.arange(len(scene.radii)))
    _draw(panels[0], scene, colours[membership] if scene.by_node else colours, colours)
    texts = [panels[0].set_title(f"{title(result)}\n({note})" if note else title(result))]
    texts += _describe(panels[0], scene, result, numbered=not (given and names))
    if classes is not None:
        texts += _draw_classes(panels[1], scene, membership, *classes)
    for panel in panels:
        texts += [_name(panel, scene, node, name, len(names)) for node, name in names.items()]
    make_drawable(texts)
    return panels[0]


def _panels(ax: Any, count: int) -> list[Axes]:
    if ax is None:
        from matplotlib import pyplot  # noqa: PLC0415  (it picks a screen)

        ax = pyplot.subplots(1, count, figsize=(7.5 * count, 8.5), layout="constrained")[1]
    panels: list[Axes] = list(np.ravel(ax))
    if len(panels) < count:  # one axes was given for two panels
        panels[0].set_axis_off()
        panels = [panels[0].inset_axes((left, 0, 0.5, 1)) for left in (0, 0.5)]
    for panel in panels[:count]:
        panel.set_axis_off()
        panel.set_aspect("equal", adjustable="datalim")
    return panels[:count]


def _draw(ax: Axes, scene: Scene, dot_colours: Floats, disc_colours: Any) -> None:
    faint = float(np.clip(6 / np.sqrt(len(scene.links) + 1), 0.05, 0.5))
    lines = list(scene.dots[scene.links])
    ax.add_collection(LineCollection(lines, colors="0.3", alpha=faint, linewidths=0.6, zorder=1))
    for centres, radii, colours, alpha in (
        (scene.centres, scene.radii, disc_colours, 0.15),
        (scene.dots, scene.dot_radii, dot_colours, 1.0),
    ):
        discs = EllipseCollection(2 * radii, 2 * radii, 0, units="xy", offsets=centres)
        discs.set(offset_transform=ax.transData, facecolor=colours, alpha=alpha, lw=0, zorder=2)
        ax.add_collection(discs, autolim=False)
        ax.update_datalim(np.r_[centres - radii[:, None], centres + radii[:, None]])
    ax.margins(0.03)


def _name(ax: Axes, scene: Scene, node: int, name: str, count: int) -> Text:
    (x, y), halo = scene.dots[node], [withStroke(linewidth=1.5, foreground="white")]
    size, name = 9 if count <= 40 else 6, fill(printable(name), 12, break_long_words=False)
    return ax.text(x, y, name, ha="center", va="center", size=size, path_effects=halo, zorder=4)


def _describe(ax: Axes, scene: Scene, result: Result, numbered: bool) -> list[Text]:
    """Number the largest communities in the picture, and name their attributes in a legend."""
    records, names, span = result.describe(3), [], np.ptp(scene.dots, axis=0).max()
    for record in records[: len(PALETTE)]:
        i, about = record["community"], ", ".join(map(str, record["attributes"] or record["nodes"]))
        names.append(f"{i}: {about}")
        if numbered:
            at_rim = scene.radii[i] > span / 12 or len(scene.dot_of_node) <= 100
            box = {"boxstyle": "round,pad=0.15", "fc": "white", "ec": PALETTE[i], "alpha": 0.9}
            x, y = scene.centres[i] + (0, scene.radii[i] * at_rim)
            ax.text(x, y, str(i), ha="center", va="center", size=8, bbox=box, zorder=3)
    return _legend(ax, names, PALETTE, len(records) - len(names))


def _draw_classes(
    ax: Axes, scene: Scene, membership: Any, classes: Matrix, labels: list[Any]
) -> list[Text]:
    order = np.argsort(-np.diff(classes.indptr), kind="stable")
    palette = colours_of(matching(sp.csr_array(indicator(membership) @ classes[order].T)))
    colours = np.tile(GREY, (len(scene.dots), 1))
    counts = sp.csr_array(indicator(scene.dot_of_node) @ classes[order].T)[: len(scene.dots)]
    if len(order):
        known = np.diff(counts.indptr) > 0
        colours[known] = palette[largest_columns(counts)[known]]
    _draw(ax, scene, colours, [GREY])
    if not scene.by_node:
        _draw_pies(ax, scene, counts, palette)
    ax.set_title("known classes")
    names = [str(labels[i]) for i in order[: len(PALETTE)]]
    return _legend(ax, names, palette, len(order) - len(names))


def _draw_pies(ax: Axes, scene: Scene, counts: Matrix, palette: Floats) -> None:
    """Cut each disc by its classes; the unlabelled are grey."""
    outlines, colours, sizes = [], [], np.bincount(scene.dot_of_node)
    for i, (centre, radius) in enumerate(zip(scene.dots, scene.dot_radii, strict=True)):
        row = slice(*counts.indptr[i : i + 2])
        ends = np.cumsum(np.r_[0, counts.data[row], max(0, sizes[i] - counts.data[row].sum())])
        colours += [*palette[counts.indices[row]], GREY]
        for first, last in pairwise(2 * np.pi * ends / ends[-1]):
            angles = np.linspace(first, last, 2 + int(12 * (last - first)))
            outlines.append(
                np.r_[[centre], centre + radius * np.c_[np.sin(angles), np.cos(angles)]]
            )
    ax.add_collection(PolyCollection(outlines, facecolors=colours, linewidths=0, zorder=2))


def _legend(ax: Axes, names: list[str], colours: Floats, more: int) -> list[Text]:
    """An entry for each colour, wrapped and not cut. The last one counts what is left."""
    entries = [fill(printable(name), _LINE, max_lines=4, placeholder=" ...") for name in names]
    patches = [Patch(color=tuple(colour)) for colour in colours[: len(names)]]
    if more:
        entries.append(f"and {more:,} smaller, whose colours repeat")
        patches.append(Patch(color="none"))
    longest = max((len(line) for entry in entries for line in entry.splitlines()), default=1)
    legend = ax.legend(
        patches,
        entries,
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        ncols=min(5, max(2, 2 * (_LINE + 8) // (longest + 8))),
        fontsize=7.5,
        labelspacing=0.3,
        frameon=False,
    )
    return list(legend.get_texts())
