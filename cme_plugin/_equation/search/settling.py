"""Moving nodes until none gains. On a large level, threads share the work.

They propose the moves of a batch of nodes, while the partition stays as it is. Each writes only its
own nodes' proposals and history. One thread then makes those moves in order, if they still gain. So
the result does not depend on the number of threads.
"""

from functools import partial

import numpy as np

from cme_plugin._base.arrays import Ints
from cme_plugin._base.team import Team
from cme_plugin._equation.kernels.history import NEVER
from cme_plugin._equation.kernels.layout import TIME, Queue, Rules
from cme_plugin._equation.kernels.moves import ACCEPT, PROPOSE, SETTLE
from cme_plugin._equation.search.partition import Partition, blank_scratch

WORTH_SHARING = 50_000  # nodes
_BATCHES = 16  # in a sweep of all nodes; with fewer, more proposals would be out of date


def settle(partition: Partition, order: Ints, rules: Rules, team: Team) -> float:
    """Move each node, and again when a neighbour moves. Returns the gain in bits."""
    n = len(order)
    if n <= WORTH_SHARING or rules.reach:
        return partition.move_nodes(order, rules, SETTLE)
    order = order.astype(np.int32)
    waiting = np.ones(n, bool)
    proposed = np.empty(n, np.int32)
    spaces = [blank_scratch(n, partition.level.n_attributes) for _ in range(team.size)]

    def try_nodes(mode: int, worker: Partition, nodes: Ints) -> float:
        queue = Queue(nodes, waiting, np.array([0, len(nodes)]), proposed)
        return worker.work_through(queue, rules, mode)

    gain = 0.0
    batch_size = n // _BATCHES + 1
    while len(sweep := order[waiting[order]]) > batch_size:
        for batch in np.array_split(sweep, len(sweep) // batch_size):
            waiting[batch] = False
            homes = partition.state.membership[batch]
            proposed[batch] = homes
            partition.make_room()
            readers = map(partition.reader, spaces)
            team.map(partial(try_nodes, PROPOSE), readers, np.array_split(batch, team.size))
            moves = proposed[batch] != homes
            _forget_tries(partition, batch[moves], homes[moves])
            gain += try_nodes(ACCEPT, partition, batch[moves])
    return gain + partition.move_nodes(sweep, rules, SETTLE)


def _forget_tries(partition: Partition, nodes: Ints, homes: Ints) -> None:
    """A proposal may yet be refused, and then the node's next try must be a full one."""
    if len(partition.history.node_tries):
        partition.history.node_tries[nodes, TIME] = NEVER
        partition.history.community_tries[homes, TIME] = NEVER
