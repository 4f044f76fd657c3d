"""`cme_plugin.plot`. Matplotlib is imported only when it is called."""

from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

import numpy as np

from cme_plugin._base.arrays import by_falling_size
from cme_plugin._equation.flow import compute_flow
from cme_plugin._problem.attributes.content import read_attributes
from cme_plugin._problem.classes import read_classes
from cme_plugin._problem.options import Options
from cme_plugin._problem.partitions import Communities, read_partition
from cme_plugin._problem.problem import Problem
from cme_plugin._problem.start import no_start
from cme_plugin._read.network import Network
from cme_plugin._read.objects.graphs import Graph, read_graph
from cme_plugin._results.build import build_result
from cme_plugin._results.result import Result
from cme_plugin._show.plot.given import Labels, Positions, read_labels, read_positions

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot(
    graph: Graph,
    communities: Communities,
    *,
    truth: Communities | None = None,
    ax: Any = None,
    pos: Positions = None,
    labels: Labels = None,
) -> "Axes":
    """Draw communities by colour and place, with a legend of their attributes.

    Parameters
    ----------
    truth : optional
        Known classes, for a second panel. A class has the colour of the community that matches it.
    ax : optional
        A Matplotlib axes to draw in, or a pair for the two panels.
    pos : optional
        The nodes' coordinates: a mapping from node to (x, y), an array with a row for each node,
        or an attribute's name. By default the graph's own `x` and `y`, `lon` and `lat` or `pos`
        serve; False ignores them. Without coordinates each community is a disc, which past 5,000
        nodes is drawn in place of its nodes.
    labels : optional
        True or False to name the nodes or not; by default, up to 100 nodes are named. Or the
        text itself, in any form that `pos` takes. A mapping may leave nodes out.

    Returns
    -------
    The axes of the communities. Save the picture with ``ax.figure.savefig(path)``.
    """
    if find_spec("matplotlib") is None:
        raise ImportError("plot needs Matplotlib; install it with: pip install matplotlib")
    from cme_plugin._show.plot.draw import draw  # noqa: PLC0415

    network = read_graph(graph, weight=None, directed=False)
    classes = None if truth is None else read_classes(truth, network.nodes)
    coordinates = read_positions(pos, network)
    names = read_labels(labels, network)
    result = _as_result(network, communities)
    return draw(network.adjacency, result, classes, coordinates, names, ax)


def _as_result(network: Network, communities: Communities) -> Result:
    """The partition's own result. One from elsewhere is described by the graph's attributes."""
    membership = read_partition(communities, network.nodes, "communities")
    result = getattr(communities, "result", communities)
    if isinstance(result, Result):
        own = by_falling_size(np.array(result.membership, np.int64))
        if np.array_equal(own, by_falling_size(membership)):
            return result
    content = read_attributes(None, network)
    problem = Problem(network, content, Options(), no_start(len(network.nodes)))
    return build_result(problem, compute_flow(problem), membership)
