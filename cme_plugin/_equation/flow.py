"""Visit rates, and the flow along links and into attributes."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from cme_plugin._base.arrays import Floats, Matrix, per_entry, reduce_rows, row_shares, with_values
from cme_plugin._problem.options import Options
from cme_plugin._problem.problem import Problem

_POWER_STEPS = 2_000  # enough for a teleportation probability of 0.02 on any graph
_CONVERGED = 2e-15  # a relative error that is down to rounding
_GMRES_ROUNDS = 4  # each solves for what the one before left over


@dataclass(frozen=True)
class Flow:
    """All that the equation needs and that does not depend on the partition.

    The Markov time is already multiplied into the links and `teleports`.
    """

    visit_rates: Floats
    weights: Matrix  # without self-loops; often the network's own, to save memory
    weight_unit: float  # weights are divided by this first, so that nothing overflows
    flow_per_unit: float
    teleports: Floats  # flow that jumps away from each node
    content: Matrix  # visit rate times attribute share
    directed: bool
    options: Options

    def along(self, weights: Floats) -> Floats:
        """The flow along links that have these `weights`."""
        flows = weights / self.weight_unit
        flows *= self.flow_per_unit
        return flows

    @property
    def local(self) -> bool:
        """Whether joining unlinked nodes can never shorten the code."""
        return not self.directed and self.options.markov_time <= 1


def compute_flow(problem: Problem) -> Flow:
    """The visit rates and flows of the random walk.

    Undirected, a node's visit rate is its share of the total strength. Directed, it is PageRank
    with uniform teleportation, where a node without out-links always teleports.
    """
    adjacency = problem.network.adjacency
    directed = problem.network.directed
    attributes = problem.content.shares
    options = problem.options
    if directed:
        steps = row_shares(adjacency)
        tau = options.teleportation_probability
        visit_rates = _pagerank(steps, tau)
        teleports = visit_rates * np.where(np.diff(steps.indptr) > 0, tau, 1.0)
        links = with_values(steps, steps.data * per_entry(steps, (1 - tau) * visit_rates))
        weight_unit = 1.0
        flow_per_unit = options.markov_time
    else:
        links = adjacency
        weight_unit = float(links.data.max(initial=0)) or 1.0
        strengths = reduce_rows(
            links if weight_unit == 1 else with_values(links, links.data / weight_unit)
        )
        total_strength = float(strengths.sum()) or 1.0
        visit_rates = strengths / total_strength
        teleports = np.zeros(len(strengths))
        flow_per_unit = options.markov_time / total_strength
    loops = links.diagonal()
    if loops.any():
        links = sp.csr_array(links - sp.diags_array(loops))
    return Flow(
        visit_rates=visit_rates,
        weights=links,
        weight_unit=weight_unit,
        flow_per_unit=flow_per_unit,
        content=with_values(attributes, attributes.data * per_entry(attributes, visit_rates)),
        teleports=teleports * options.markov_time,
        directed=directed,
        options=options,
    )


def _pagerank(steps: Matrix, tau: float) -> Floats:
    """PageRank by power iteration, which unlike igraph's is repeatable to the last bit."""
    n = steps.shape[0]
    if n == 0:
        return np.zeros(0)
    follow = sp.csr_array((1 - tau) * steps.T)
    rates = np.full(n, 1 / n)
    for _ in range(_POWER_STEPS):
        new: Floats = follow @ rates
        new += (1 - new.sum()) / n
        if np.abs(new - rates).sum() < _CONVERGED:
            return new
        rates = new
    rates = _solve_for_ones(sp.csr_array(sp.eye_array(n) - follow))
    return np.asarray(rates / rates.sum(), dtype=np.float64)


def _solve_for_ones(system: Matrix) -> Floats:
    """x with system @ x = 1. GMRES suits tangled graphs, and elimination the long, thin ones."""
    from scipy.sparse.linalg import gmres, spsolve  # noqa: PLC0415  (slow to import)

    ones = np.ones(system.shape[0])
    solution = np.zeros_like(ones)
    residual = ones
    for _ in range(_GMRES_ROUNDS):
        solution += gmres(system, residual, rtol=1e-7, restart=60, maxiter=8)[0]
        residual = ones - system @ solution
        if np.abs(residual).sum() < _CONVERGED * np.abs(solution).sum():
            return solution
    return np.asarray(spsolve(sp.csc_array(system), ones))
