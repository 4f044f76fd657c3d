"""From the arguments of a call to the checked problem that every search and score works on."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass

from cme_plugin._problem.attributes.content import Attributes, Content, read_attributes
from cme_plugin._problem.options import Options, check_options
from cme_plugin._problem.partitions import Communities
from cme_plugin._problem.start import Start, check_feasible, read_start
from cme_plugin._read.network import Network, Weight
from cme_plugin._read.objects.graphs import Graph, read_together


@dataclass(frozen=True)
class Problem:
    """A network, its encoded attributes, and what the user asks of a partition."""

    network: Network
    content: Content
    options: Options
    start: Start
    weight: Hashable = "weight"  # the links' attribute, or None; the default if weights were listed
    # What the mixture model works out from the data, unless it is already known.
    is_geometry: bool | None = None
    trust: float | None = None


def prepare(
    graph: Graph,
    attributes: Attributes = None,
    *,
    weight: Weight = "weight",
    initial: Communities | None = None,
    fixed: Iterable[Hashable] | None = None,
    **keywords: object,
) -> Problem:
    """Check and convert every argument, before any search. `keywords` are fields of `Options`."""
    options = check_options(keywords, has_initial=initial is not None, has_fixed=fixed is not None)
    network, attributes = read_together(graph, attributes, weight, options.directed)
    teleportation = options.teleportation_probability
    if not network.directed and teleportation != Options.teleportation_probability:
        raise ValueError(
            f"teleportation_probability is {teleportation}, but the walk on an undirected graph "
            "never teleports; leave it out, or pass directed=True"
        )
    content = read_attributes(attributes, network)
    start = read_start(initial, fixed, network.nodes)
    check_feasible(options, start)
    weight_name = weight if isinstance(weight, str | int | None) else Problem.weight
    return Problem(network, content, options, start, weight_name)
