"""Checking a partition and its codelength against the reference."""

import math
from dataclasses import dataclass
from numbers import Real

import cme_reference
from cme_plugin._api.to_reference import as_groups, reference_mixture, reference_walk
from cme_plugin._base.arrays import Ints
from cme_plugin._base.checks import switch
from cme_plugin._base.values import is_pandas
from cme_plugin._equation.codelength import Codelength, score_tree
from cme_plugin._equation.flow import compute_flow
from cme_plugin._problem.attributes.content import Attributes
from cme_plugin._problem.choice import Choice
from cme_plugin._problem.levels import listed_levels, not_nested
from cme_plugin._problem.options import all_but
from cme_plugin._problem.partitions import Communities, examine
from cme_plugin._problem.problem import Problem, prepare
from cme_plugin._read.network import Weight
from cme_plugin._read.objects.graphs import Graph
from cme_reference import mixture
from cme_reference.equation import tree_codelength

_TOLERANCE = 1e-9  # bits; past 1,000 bits it grows in proportion, as rounding does
_SCORE_TOLERANCE = 1e-6  # the score subtracts large logarithms of the gamma function
_SAME_CALL = "was it found with the same attributes, weights and options?"


@dataclass(frozen=True, repr=False)
class Report:
    """The outcome of `verify`. The codelengths are None where there is none to give."""

    problems: tuple[str, ...]
    reference: float | None = None
    engine: float | None = None
    claimed: float | None = None
    _scores: tuple[float, float] | None = None  # of the mixture model: the reference's, the claimed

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
        if self._scores:
            lines.append(
                "  {:<10} {:.6f} by the reference, {:.6f} claimed".format("score", *self._scores)
            )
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
    one. If the mixture model chose the partition, its score is checked too. Pass the attributes
    and model options that the partition was found with.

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
    own = None if is_pandas(communities, "Series") else communities
    result = getattr(own, "result", own)
    is_tree = switch("hierarchical", hierarchical)
    if is_tree is None:
        is_tree = getattr(result, "_tree_bits", None) is not None
    if claimed is None:
        claimed = (
            getattr(result, "hierarchical_codelength", None)
            if is_tree
            else getattr(own, "codelength", None)
        )
    if isinstance(claimed, bool) or not isinstance(claimed, Real | Codelength | None):
        raise TypeError(f"claimed is {claimed!r}; give a codelength in bits")
    claim = None if claimed is None else float(claimed)
    problem = prepare(**arguments)
    nodes, levels, problems = problem.network.nodes, [], []
    for i, given in enumerate(listed_levels(communities) if is_tree else [communities], 1):
        membership, faults = examine(given, nodes, f"level {i}" if is_tree else "communities")
        levels.append(membership)
        problems += faults
    if problems := problems or list(filter(None, [not_nested(levels, nodes)])):
        return Report(tuple(problems), claimed=claim)
    walk, groups = reference_walk(problem), list(map(as_groups, levels))
    reference = (
        tree_codelength(walk, groups) if is_tree else cme_reference.codelength(walk, groups[0])
    ).total
    engine = score_tree(compute_flow(problem), levels).total
    for whose, bits, advice in (
        ("engine's", engine, "this is a fault in cme_plugin, so please report it"),
        ("claimed", claim, _SAME_CALL),
    ):
        if bits is not None and not abs(bits - reference) <= _TOLERANCE * max(1, reference / 1000):
            problems.append(
                f"the {whose} codelength differs from the reference's by "
                f"{bits - reference:+.3g} bits; {advice}"
            )
    choice = getattr(result, "_choice", None)
    scores = None
    if choice is not None and choice.score is not None:
        scores = _mixture_score(problem, levels[0], choice), choice.score
        slack = _SCORE_TOLERANCE * max(
            1, problem.options.content_weight, problem.options.markov_time
        )
        if not math.isclose(*scores, rel_tol=_SCORE_TOLERANCE, abs_tol=slack):
            problems.append(f"the mixture score differs from the reference's; {_SAME_CALL}")
    return Report(tuple(problems), reference, engine, claim, scores)


def _mixture_score(problem: Problem, membership: Ints, choice: Choice) -> float:
    """The reference's score, at the trust and priors that the search fitted."""
    model = reference_mixture(problem, choice.trust, choice.priors)
    if len(model.parts) != len(choice.priors):
        return math.nan
    return mixture.score(model, as_groups(membership))
