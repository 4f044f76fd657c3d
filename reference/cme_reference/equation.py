"""Visit rates and codelength: sections 2.2, 3.1 and 4.1 of the paper."""

from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from math import fsum, log2
from typing import NamedTuple

Node = Hashable


@dataclass(frozen=True)
class Network:
    """Nodes, (source, target, weight) links, and each node's attribute weights."""

    nodes: Sequence[Node]
    links: Sequence[tuple[Node, Node, float]]
    attributes: Mapping[Node, Mapping[Hashable, float]] = field(default_factory=dict)
    directed: bool = False


@dataclass(frozen=True)
class Walk:
    """All that the equation needs and that does not depend on the partition."""

    visit_rate: dict[Node, float]  # p_alpha
    step: dict[Node, dict[Node, float]]  # A, with rows that sum to one
    content: dict[Node, dict[Hashable, float]]  # x^alpha
    teleportation: dict[Node, float]  # the chance that the next step is a jump
    content_weight: float
    markov_time: float


class Codelength(NamedTuple):
    """Bits per step."""

    total: float
    links: float
    content: float


def walk(
    network: Network,
    *,
    content_weight: float = 1.0,
    markov_time: float = 1.0,
    teleportation_probability: float = 0.15,
) -> Walk:
    """Describe the random walk on a network."""
    weight: dict[Node, dict[Node, float]] = {node: defaultdict(float) for node in network.nodes}
    largest = max((w for _, _, w in network.links), default=0.0)  # the unit, so sums stay finite
    for source, target, w in network.links:
        if w > 0:
            weight[source][target] += w / largest
            if not network.directed and source != target:
                weight[target][source] += w / largest
    step = {node: shares(row) for node, row in weight.items()}

    if network.directed:
        teleportation = {node: teleportation_probability if step[node] else 1.0 for node in step}
        visit_rate = pagerank(step, teleportation)
    else:
        teleportation = dict.fromkeys(step, 0.0)
        strength = {node: fsum(row.values()) for node, row in weight.items()}
        visit_rate = dict.fromkeys(step, 0.0) | shares(strength)

    content = {node: shares(network.attributes.get(node, {})) for node in step}
    return Walk(visit_rate, step, content, teleportation, content_weight, markov_time)


def shares(weights: Mapping[Hashable, float]) -> dict[Hashable, float]:
    """Scale the positive weights to sum to one."""
    largest = max(weights.values(), default=0.0)
    scaled = {key: w / largest for key, w in weights.items() if w > 0}
    total = fsum(scaled.values())
    return {key: w / total for key, w in scaled.items()}


def pagerank(
    step: dict[Node, dict[Node, float]], teleportation: dict[Node, float]
) -> dict[Node, float]:
    """Let the walk run until its distribution stands still."""
    rate = {node: 1 / len(step) for node in step}
    last_change = float("inf")
    while True:
        jumping = fsum(rate[node] * teleportation[node] for node in step)
        new = {node: jumping / len(step) for node in step}
        for source, row in step.items():
            for target, chance in row.items():
                new[target] += rate[source] * (1 - teleportation[source]) * chance
        change = fsum(abs(new[node] - rate[node]) for node in step)
        if change >= last_change or change < 1e-16:  # only rounding stops it from falling
            return new
        rate, last_change = new, change


def entropy(rates: Collection[float]) -> float:
    """H of the distribution that is proportional to `rates`."""
    total = fsum(rates)
    chances = [rate / total for rate in rates if rate > 0]
    return -fsum(chance * log2(chance) for chance in chances if chance > 0)


def exit_rate(walk: Walk, community: Collection[Node]) -> float:
    """The paper's q_i: how often the walk leaves a community, by a jump or along a link."""
    inside, n = set(community), len(walk.step)
    outside = (n - len(inside)) / (n - 1) if n > 1 else 0.0
    rates = []
    for node in community:
        jump = walk.teleportation[node]
        leaving = fsum(chance for target, chance in walk.step[node].items() if target not in inside)
        rates.append(walk.visit_rate[node] * (jump * outside + (1 - jump) * leaving))
    return walk.markov_time * fsum(rates)


def content_rates(walk: Walk, community: Collection[Node]) -> list[float]:
    """The paper's x^(i): how often each attribute is seen in a community."""
    rate: dict[Hashable, float] = defaultdict(float)
    for node in community:
        for attribute, share in walk.content[node].items():
            rate[attribute] += walk.visit_rate[node] * share
    return list(rate.values())


def codelength(walk: Walk, partition: Iterable[Collection[Node]]) -> Codelength:
    """L_C(M) = q H(Q) + sum_i p_i H(P_i) + sum_i p^(i) H(X_i)."""
    exits, movement, content = [], [], []
    for community in partition:
        exits.append(exit_rate(walk, community))
        codebook = [exits[-1], *(walk.visit_rate[node] for node in community)]
        movement.append(fsum(codebook) * entropy(codebook))
        seen = content_rates(walk, community)
        content.append(fsum(seen) * entropy(seen))
    link_bits = fsum(exits) * entropy(exits) + fsum(movement)
    content_bits = walk.content_weight * fsum(content)
    return Codelength(link_bits + content_bits, link_bits, content_bits)


def tree_codelength(walk: Walk, levels: Sequence[Sequence[Collection[Node]]]) -> Codelength:
    """The hierarchical codelength of nested partitions, coarsest first. It is not in the paper.

    Each community that is split has a codebook for its exit and for entering its parts.
    """
    place = [{node: i for i, part in enumerate(level) for node in part} for level in levels]

    def bits(community: Collection[Node], depth: int) -> float:
        if depth == len(levels):
            rates = [walk.visit_rate[node] for node in community]
            parts = []
        else:
            parts = [levels[depth][i] for i in sorted({place[depth][node] for node in community})]
            if len(parts) == 1:  # it repeats, at no cost
                return bits(community, depth + 1)
            rates = [exit_rate(walk, part) for part in parts]
        codebook = [exit_rate(walk, community), *rates]
        return fsum(
            [fsum(codebook) * entropy(codebook), *(bits(part, depth + 1) for part in parts)]
        )

    link_bits, content_bits = bits(walk.step.keys(), 0), codelength(walk, levels[-1]).content
    return Codelength(link_bits + content_bits, link_bits, content_bits)
