"""Each node's probabilities, stored as the chances that it belongs to another community.

Most nodes are sure of their place, and then take no room. Users pickle this within results, so its
name and its fields must stay.
"""

from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from cme_plugin._base.arrays import Floats, Ints, Matrix, in_few_bytes, sums_by


@dataclass(frozen=True, eq=False)
class Rivals:
    """Entries of a node, a community other than its own, and the chance that it belongs there."""

    nodes: Ints
    communities: Ints
    chances: NDArray[np.float32]

    def renumbered(self, new_number: Ints) -> "Rivals":
        """The same, where community c is called `new_number[c]`."""
        return replace(self, communities=in_few_bytes(new_number)[self.communities])

    def own_chances(self, n_nodes: int) -> Floats:
        """Each node's probability for its own community: what its rivals leave."""
        return 1 - sums_by(self.nodes, self.chances.astype(np.float64), n_nodes)

    def runners_up(self, n_nodes: int) -> Ints:
        """Each node's likeliest other community, or -1."""
        runner_up = np.full(n_nodes, -1)
        likeliest_first = np.lexsort((self.communities, -self.chances))
        nodes, first_entries = np.unique(self.nodes[likeliest_first], return_index=True)
        runner_up[nodes] = self.communities[likeliest_first[first_entries]]
        return runner_up

    def as_matrix(self, membership: Ints) -> Matrix:
        """All probabilities, with a row for each node."""
        n_nodes = len(membership)
        rows = np.concatenate([np.arange(n_nodes), self.nodes])
        columns = np.concatenate([membership, self.communities])
        chances = np.concatenate([self.own_chances(n_nodes), self.chances])
        return sp.csr_array((chances, (rows, columns)), shape=(n_nodes, membership.max() + 1))
