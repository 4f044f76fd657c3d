"""Checking a partition and its codelength against the reference."""

from collections.abc import Hashable
from dataclasses import dataclass
from itertools import pairwise
from numbers import Real

import numpy as np

import cme_reference
from cme_plugin._arrays import Ints
from cme_plugin._attributes.content import Attributes
from cme_plugin._inputs.graphs import Graph, Weight
from cme_plugin._inputs.partitions import Communities, examine
from cme_plugin._model.codelength import Codelength, score
from cme_plugin._options import check_model
from cme_plugin._problem import Problem, prepare

_TOLERANCE = 1e-9  # bits; past 1,000 bits it grows in proportion, as rounding does


@dataclass(frozen=True, repr=False)
class Report:
    """The outcome of `verify`. The codelengths are None where there is none to give."""

    problems: tuple[str, ...]
    reference: float | None = None
    engine: float | None = None
    claimed: float | None = None

    @property
    def ok(self) -> bool:
        """Whether every check passed."""
        return not self.problems

    def __bool__(self) -> bool:
        return self.ok

    def __repr__(self) -> str:
        passed = f"OK: every node appears once, and the codelengths agree to {_TOLERANCE:g}"
        lines = [f"FAILED: {problem}" for problem in self.problems] or [passed]
        for name in ("reference", "engine", "claimed"):
            if (bits := getattr(self, name)) is not None:
                lines.append(f"  {name:<10} {bits:.12f} bits")
        return "\n".join(lines)


def verify(
    graph: Graph,
    communities: Communities,
    attributes: Attributes = None,
    *,
    weight: Weight = "weight",
    claimed: float | Codelength | None = None,
    content_weight: float = 1.0,
    markov_time: float = 1.0,
    teleportation_probability: float = 0.15,
    directed: bool | None = None,
) -> Report:
    """Check a partition from any tool against the pure-Python reference.

    Every node must appear once, and the reference's codelength must agree to 1e-9 with the
    engine's and with `claimed`, which defaults to the `.codelength` of `communities` if it has
    one. Pass the attributes and model options that the partition was found with.

    Returns a report with `.ok` and `.problems`; print it to read it.

    Examples
    --------
    >>> import networkx as nx
    >>> verify(nx.path_graph(3), [{0, 1}])
    FAILED: communities has missing nodes (1): 2
    """
    if claimed is None:
        claimed = getattr(communities, "codelength", None)
    if isinstance(claimed, bool) or not isinstance(claimed, Real | Codelength | None):
        raise TypeError(f"claimed is {claimed!r}; give a codelength in bits")
    claim = None if claimed is None else float(claimed)
    model = check_model(content_weight, markov_time, teleportation_probability)
    problem = prepare(graph, attributes, weight, directed, model)
    membership, problems = examine(communities, problem.network.nodes, "communities")
    if problems:
        return Report(tuple(problems), claimed=claim)
    reference = cme_reference.codelength(reference_walk(problem), as_groups(membership)).total
    engine = score(problem.flow, membership).total
    for whose, bits, advice in (
        ("engine's", engine, "this is a fault in cme_plugin, so please report it"),
        ("claimed", claim, "was it found with the same attributes, weights and options?"),
    ):
        if bits is not None and not abs(bits - reference) <= _TOLERANCE * max(1, reference / 1000):
            problems.append(
                f"the {whose} codelength differs from the reference's by "
                f"{bits - reference:+.3g} bits; {advice}"
            )
    return Report(tuple(problems), reference, engine, claim)


def reference_walk(problem: Problem) -> cme_reference.Walk:
    """Hand the reference the links and attribute weights, and nothing that the engine derived."""
    network, shares, model = problem.network, problem.content.shares, problem.flow.model
    entries = network.each_link_once()
    links = list(
        zip(entries.row.tolist(), entries.col.tolist(), entries.data.tolist(), strict=True)
    )
    columns, weights = shares.indices.tolist(), shares.data.tolist()
    attributes: dict[Hashable, dict[Hashable, float]] = {
        node: dict(zip(columns[low:high], weights[low:high], strict=True))
        for node, (low, high) in enumerate(pairwise(shares.indptr.tolist()))
    }
    return cme_reference.walk(
        cme_reference.Network(range(len(network.nodes)), links, attributes, network.directed),
        content_weight=model.content_weight,
        markov_time=model.markov_time,
        teleportation_probability=model.teleportation_probability,
    )


def as_groups(membership: Ints) -> list[list[int]]:
    """Lists of node positions; a node with -1 is alone."""
    groups: list[list[int]] = [[] for _ in range(int(membership.max(initial=-1)) + 1)]
    for node in np.flatnonzero(membership >= 0).tolist():
        groups[membership[node]].append(node)
    return groups + [[node] for node in np.flatnonzero(membership < 0).tolist()]
