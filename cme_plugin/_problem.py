"""From the arguments of a call to the flow that every search and score works on."""

from dataclasses import dataclass

from cme_plugin._attributes.content import Attributes, Content, read_attributes
from cme_plugin._inputs.graphs import Graph, read_together
from cme_plugin._inputs.network import Network, Weight
from cme_plugin._model.flow import Flow, Model, compute_flow
from cme_plugin._options import switch


@dataclass(frozen=True)
class Problem:
    """A checked network with its encoded attributes and its flow."""

    network: Network
    content: Content
    flow: Flow


def prepare(
    graph: Graph, attributes: Attributes, weight: Weight, directed: bool | None, model: Model
) -> Problem:
    """Check and convert the graph and its attributes, and run the walk."""
    network, attributes = read_together(graph, attributes, weight, switch("directed", directed))
    tau = model.teleportation_probability
    if not network.directed and tau != Model.teleportation_probability:
        raise ValueError(
            f"teleportation_probability is {tau}, but the walk on an undirected graph never "
            "teleports; leave it out, or pass directed=True"
        )
    content = read_attributes(attributes, network)
    flow = compute_flow(network.adjacency, network.directed, content.shares, model)
    return Problem(network, content, flow)
