"""From a membership to a `Result`."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cme_plugin._base.arrays import Ints, by_falling_size, indicator
from cme_plugin._base.messages import warn
from cme_plugin._equation.codelength import Codelength, score, score_tree
from cme_plugin._equation.flow import Flow
from cme_plugin._problem.choice import Choice
from cme_plugin._problem.problem import Problem
from cme_plugin._results.record import AttributeReport, Profile
from cme_plugin._results.result import Result

_TINY = 40  # with fewer linked nodes, a few lone ones are no surprise
_BY_EQUATION = Choice("equation")


def build_result(
    problem: Problem,
    flow: Flow,
    membership: Ints,
    bits: Codelength | None = None,
    choice: Choice = _BY_EQUATION,
    one_level: float | None = None,
) -> Result:
    """Number the communities and score them afresh, unless the reference has given `bits`."""
    content, nodes = problem.content, problem.network.nodes
    membership = by_falling_size(membership)
    seen = indicator(membership) @ flow.content
    bits = bits or score(flow, membership, seen)
    if one_level is None:
        one_level = score(flow, np.zeros_like(membership)).total
    rates = (seen.data, seen.indices, seen.indptr)
    return Result(
        membership=tuple(membership.tolist()),
        nodes=tuple(nodes.ids),
        codelength=bits.total,
        link_codelength=bits.links,
        content_codelength=bits.content,
        one_level_codelength=one_level,
        seed=problem.options.seed,
        attributes=AttributeReport(content.used, content.skipped),
        _profile=Profile(flow.visit_rates, nodes.names, rates, content.labels, flow.directed),
        _choice=choice,
    )


def build_tree(problem: Problem, flow: Flow, levels: Sequence[Ints], choice: Choice) -> Result:
    """The top level's result, which holds the finer ones. `choice` is about the top alone."""
    top = build_result(problem, flow, levels[0], choice=choice)
    finer = [build_result(problem, flow, a, one_level=top.one_level_codelength) for a in levels[1:]]
    last = finer[-1] if finer else top
    finest = Codelength(last.codelength, last.link_codelength, last.content_codelength)
    return replace(top, _finer=tuple(finer), _tree_bits=score_tree(flow, levels, finest).total)


def warn_if_shattered(flow: Flow, membership: Ints) -> None:
    """Warn if the attributes have left a quarter or more of the linked nodes alone."""
    linked = np.diff(flow.weights.indptr) > 0
    if flow.directed:
        linked[flow.weights.indices] = True
    if linked.sum() < _TINY or not (flow.content.nnz and flow.options.content_weight):
        return
    share = np.mean(np.bincount(membership)[membership[linked]] == 1)
    if share >= 0.25:
        warn(
            f"{share:.0%} of the linked nodes are alone in their community: the equation favours "
            "tiny communities when attributes are rich. Lower content_weight, or for a few "
            "large communities pass n_communities='auto'."
        )
