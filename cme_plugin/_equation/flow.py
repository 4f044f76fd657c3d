"""Visit rates, and the flow along links and into attributes."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from cme_plugin._base.arrays import Floats, Matrix, per_entry, reduce_rows, row_shares, with_values
from cme_plugin._problem.options import Options
from cme_plugin._problem.problem import Problem

_POWER_STEPS = 2_000  # enough for a teleportation probability of 0.02 on any graph


@dataclass(frozen=True)
class Flow:
    """All that the equation needs and that does not depend on the partition.

    The Markov time is already multiplied into the links and `teleports`.
    """

    visit_rates: Floats
    weights: Matrix  # without self-loops; often the network's own, to save memory
    scale: tuple[float, float]  # a link's flow is its weight over the first, times the second
    teleports: Floats  # flow that jumps away from each node
    content: Matrix  # visit rate times attribute share
    directed: bool
    options: Options

    def along(self, weights: Floats) -> Floats:
        """The flow along links that have these `weights`."""
        flows = weights / self.scale[0]
        flows *= self.scale[1]
        return flows

    @property
    def local(self) -> bool:
        """Whether joining unlinked nodes can never shorten the code."""
        return not self.directed and self.options.markov_time <= 1


def compute_flow(problem: Problem) -> Flow:
    """Run the walk."""
    adjacency = problem.network.adjacency
    directed = problem.network.directed
    attributes = problem.content.shares
    options = problem.options
    if directed:
        steps, tau = row_shares(adjacency), options.teleportation_probability
        visit_rates = _pagerank(steps, tau)
        teleports = visit_rates * np.where(np.diff(steps.indptr) > 0, tau, 1.0)
        links = with_values(steps, steps.data * per_entry(steps, (1 - tau) * visit_rates))
        scale = 1.0, options.markov_time
    else:
        links, largest = adjacency, float(adjacency.data.max(initial=0)) or 1.0
        strengths = reduce_rows(links if largest == 1 else with_values(links, links.data / largest))
        total = float(strengths.sum()) or 1.0
        visit_rates, teleports = strengths / total, np.zeros(len(strengths))
        scale = largest, options.markov_time / total
    if (loops := links.diagonal()).any():
        links = sp.csr_array(links - sp.diags_array(loops))
    content = with_values(attributes, attributes.data * per_entry(attributes, visit_rates))
    return Flow(
        visit_rates, links, scale, teleports * options.markov_time, content, directed, options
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
        if np.abs(new - rates).sum() < 2e-15:
            return new
        rates = new
    rates = _solved(sp.csr_array(sp.eye_array(n) - follow))
    return np.asarray(rates / rates.sum(), dtype=np.float64)


def _solved(system: Matrix) -> Floats:
    """x with system @ x = 1. GMRES suits tangled graphs, and elimination the long, thin ones."""
    from scipy.sparse.linalg import gmres, spsolve  # noqa: PLC0415  (slow to import)

    ones = np.ones(system.shape[0])
    solution, residual = np.zeros_like(ones), ones
    for _ in range(4):
        solution += gmres(system, residual, rtol=1e-7, restart=60, maxiter=8)[0]
        residual = ones - system @ solution
        if np.abs(residual).sum() < 2e-15 * np.abs(solution).sum():
            return solution
    return np.asarray(spsolve(sp.csc_array(system), ones))
