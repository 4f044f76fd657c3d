"""Checking a partition and its codelength against the reference."""

import math
from dataclasses import dataclass
from numbers import Real

import cme_reference
from cme_plugin._arrays import Ints
from cme_plugin._attributes.content import Attributes
from cme_plugin._inputs.graphs import Graph
from cme_plugin._inputs.network import Weight
from cme_plugin._inputs.partitions import Communities, examine
from cme_plugin._inputs.values import is_pandas
from cme_plugin._model.codelength import Codelength, score
from cme_plugin._options import check_model
from cme_plugin._problem import Problem, prepare
from cme_plugin._results.result import Choice
from cme_plugin._to_reference import as_groups, reference_mixture, reference_walk
from cme_reference import mixture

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
) -> Report:
    """Check a partition from any tool against the pure-Python reference.

    Every node must appear once, and the reference's codelength must agree to 1e-9 with the
    engine's and with `claimed`, which defaults to the `.codelength` of `communities` if it has
    one. If the mixture model chose the partition, its score is checked too. Pass the attributes
    and model options that the partition was found with.

    Returns a report with `.ok` and `.problems`; print it to read it.

    Examples
    --------
    >>> import networkx as nx
    >>> verify(nx.path_graph(3), [{0, 1}])
    FAILED: communities has missing nodes (1): 2
    """
    if claimed is None and not is_pandas(communities, "Series"):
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
        ("claimed", claim, _SAME_CALL),
    ):
        if bits is not None and not abs(bits - reference) <= _TOLERANCE * max(1, reference / 1000):
            problems.append(
                f"the {whose} codelength differs from the reference's by "
                f"{bits - reference:+.3g} bits; {advice}"
            )
    choice = getattr(getattr(communities, "result", communities), "_choice", None)
    scores = None
    if choice is not None and choice.score is not None:
        scores = _mixture_score(problem, membership, choice), choice.score
        slack = _SCORE_TOLERANCE * max(1, model.content_weight, model.markov_time)
        if not math.isclose(*scores, rel_tol=_SCORE_TOLERANCE, abs_tol=slack):
            problems.append(f"the mixture score differs from the reference's; {_SAME_CALL}")
    return Report(tuple(problems), reference, engine, claim, scores)


def _mixture_score(problem: Problem, membership: Ints, choice: Choice) -> float:
    """The reference's score, at the trust and priors that the search fitted."""
    model = reference_mixture(problem, choice.trust, choice.priors)
    if len(model.parts) != len(choice.priors):
        return math.nan
    return mixture.score(model, as_groups(membership))
