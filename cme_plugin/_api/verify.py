"""Checking a partition and its codelength against the reference."""

import math
from dataclasses import dataclass
from numbers import Real
from typing import Any

from cme_plugin._api.to_reference import as_groups, reference_codelength, reference_mixture
from cme_plugin._base.arrays import Ints
from cme_plugin._base.checks import switch
from cme_plugin._base.values import is_pandas
from cme_plugin._equation.codelength import Codelength, score_tree
from cme_plugin._equation.flow import compute_flow
from cme_plugin._problem.attributes.content import Attributes
from cme_plugin._problem.choice import MIXTURE_VERSION, Choice
from cme_plugin._problem.levels import listed_levels, not_nested
from cme_plugin._problem.options import Options, all_but
from cme_plugin._problem.partitions import Communities, examine
from cme_plugin._problem.problem import Problem, prepare
from cme_plugin._read.network import Weight
from cme_plugin._read.nodes import Nodes
from cme_plugin._read.objects.graphs import Graph
from cme_reference import mixture

_TOLERANCE = 1e-9  # bits; past 1,000 bits it grows in proportion, as rounding does
_SCORE_TOLERANCE = 1e-6  # the score subtracts large logarithms of the gamma function
_GEOMETRY_TOLERANCE = 1e-4  # there the content's axes are found in float32
_SAME_CALL = "was it found with the same attributes, weights and options?"
_OUR_FAULT = "this is a fault in cme_plugin, so please report it"


@dataclass(frozen=True, repr=False)
class Report:
    """The outcome of `verify`. The codelengths are None where there is none to give."""

    problems: tuple[str, ...]
    reference: float | None = None
    engine: float | None = None
    claimed: float | None = None
    _scores: tuple[float, float] | None = None  # of the mixture model: the reference's, the claimed
    _is_earlier_model: bool = False

    @property
    def ok(self) -> bool:
        """Whether every check passed."""
        return not self.problems

    def __bool__(self) -> bool:
        return self.ok

    def __repr__(self) -> str:
        if self.ok:
            lines = [f"OK: every node appears once, and the codelengths agree to {_TOLERANCE:g}"]
        else:
            lines = [f"FAILED: {problem}" for problem in self.problems]
        codelengths = {"reference": self.reference, "engine": self.engine, "claimed": self.claimed}
        for name, bits in codelengths.items():
            if bits is not None:
                lines.append(f"  {name:<10} {bits:.12f} bits")
        if self._scores is not None:
            reference, claimed = self._scores
            lines.append(f"  {'score':<10} {reference:.6f} by the reference, {claimed:.6f} claimed")
        if self._is_earlier_model:
            lines.append(f"  {'score':<10} not checked: an earlier mixture model scored it")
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
    hierarchical: bool | None = None,
) -> Report:
    """Check a partition from any tool against the pure-Python reference.

    Every node must appear once, and the reference's codelength must agree to 1e-9 with the
    engine's and with `claimed`, which defaults to the `.codelength` of `communities` if it has
    one. If the mixture model chose the partition, its score is checked too, unless an earlier
    release's model gave it. Pass the attributes and model options that it was found with.

    A hierarchical result is checked as a tree, by its `hierarchical_codelength`. For a tree of your
    own, give a list of partitions, coarsest first, and `hierarchical=True`.

    Returns a report with `.ok` and `.problems`; print it to read it.

    Examples
    --------
    >>> import networkx as nx
    >>> verify(nx.path_graph(3), [{0, 1}])
    FAILED: communities has missing nodes (1): 2
    """
    arguments = all_but(locals(), "communities", "claimed", "hierarchical")
    # A Series would offer its nodes as attributes, and one of them may be called "result".
    found = None if is_pandas(communities, "Series") else communities
    result = getattr(found, "result", found)
    is_tree = switch("hierarchical", hierarchical)
    if is_tree is None:
        is_tree = getattr(result, "_tree_bits", None) is not None
    if claimed is None and is_tree:
        claimed = getattr(result, "hierarchical_codelength", None)
    elif claimed is None:
        claimed = getattr(found, "codelength", None)
    claimed = _checked_claim(claimed)

    problem = prepare(**arguments)
    levels, faults = _examine_levels(communities, problem.network.nodes, is_tree)
    if faults:
        return Report(tuple(faults), claimed=claimed)

    reference = reference_codelength(problem, levels, is_tree)
    engine = score_tree(compute_flow(problem), levels).total
    if not _codelengths_agree(engine, reference):
        faults.append(f"the engine's {_difference(engine, reference)}; {_OUR_FAULT}")
    if claimed is not None and not _codelengths_agree(claimed, reference):
        faults.append(f"the claimed {_difference(claimed, reference)}; {_SAME_CALL}")

    choice: Choice = getattr(result, "_choice", Choice(None))
    scores = None
    is_earlier_model = choice.score is not None and choice.version < MIXTURE_VERSION
    if choice.score is not None and not is_earlier_model:
        scores = (_mixture_score(problem, levels[0], choice), choice.score)
        if not _scores_agree(*scores, problem.options, choice, int(levels[0].max()) + 1):
            faults.append(f"the mixture score differs from the reference's; {_SAME_CALL}")
    return Report(tuple(faults), reference, engine, claimed, scores, is_earlier_model)


def _checked_claim(claimed: object) -> float | None:
    if claimed is None:
        return None
    if isinstance(claimed, bool) or not isinstance(claimed, Real | Codelength):
        raise TypeError(f"claimed is {claimed!r}; give a codelength in bits")
    return float(claimed)


def _examine_levels(communities: Any, nodes: Nodes, is_tree: bool) -> tuple[list[Ints], list[str]]:
    """The membership on each level, and all that keeps them from being partitions that nest."""
    partitions = listed_levels(communities) if is_tree else [communities]
    levels = []
    faults: list[str] = []
    for depth, partition in enumerate(partitions, 1):
        name = f"level {depth}" if is_tree else "communities"
        membership, level_faults = examine(partition, nodes, name)
        levels.append(membership)
        faults += level_faults
    if not faults:
        nesting_fault = not_nested(levels, nodes)
        if nesting_fault:
            faults.append(nesting_fault)
    return levels, faults


def _codelengths_agree(bits: float, reference: float) -> bool:
    return abs(bits - reference) <= _TOLERANCE * max(1, reference / 1000)


def _difference(bits: float, reference: float) -> str:
    return f"codelength differs from the reference's by {bits - reference:+.3g} bits"


def _scores_agree(
    reference: float, claimed: float, options: Options, choice: Choice, count: int
) -> bool:
    """Whether they are as close as rounding allows, which the options multiply."""
    tolerance = _GEOMETRY_TOLERANCE if choice.is_geometry else _SCORE_TOLERANCE
    slack = tolerance * max(1, options.content_weight / options.markov_time)
    slack *= max(1, count ** -(math.log(options.markov_time) / 4))
    return math.isclose(reference, claimed, rel_tol=tolerance, abs_tol=slack)


def _mixture_score(problem: Problem, membership: Ints, choice: Choice) -> float:
    """The reference's score, at the trust and the priors that the search fitted."""
    model = reference_mixture(problem, choice)
    if len(model.parts) != len(choice.priors):
        return math.nan
    return mixture.score(model, as_groups(membership))
