"""The loop that gives nodes their best moves."""

from cme_plugin._arrays import Ints
from cme_plugin._jit import entries, helper, kernel, unsigned
from cme_plugin._search.kernels.gains import add_neighbours, allowed_candidates, best_candidate
from cme_plugin._search.kernels.layout import SIZE, Level, Queue, Rules, Scratch, State
from cme_plugin._search.kernels.state import move
from cme_plugin._search.kernels.tables import has_room

SWEEP = 0  # try each queued node once
SETTLE = 1  # try a node again whenever a neighbour moves to another community than its own
GATHER = 2  # try each queued node once, and only while it is alone

WORK_PER_CALL = 20_000_000  # entries read before a kernel returns, so that Ctrl-C is heard


@kernel
def move_nodes(
    level: Level, state: State, scratch: Scratch, rules: Rules, queue: Queue, mode: int
) -> float:
    """Work through the queue, or part of it, and return the gain in bits."""
    content, total, work = level.content, 0.0, 0
    while queue.ends[1] > 0 and work < WORK_PER_CALL and has_room(level, state):
        node = queue.nodes[queue.ends[0]]
        queue.ends[0] = queue.ends[0] + 1 if queue.ends[0] + 1 < len(queue.nodes) else 0
        queue.ends[1] -= 1
        queue.waiting[node] = False
        home, mover = state.membership[node], level.totals[node]
        if mode == GATHER and state.totals[home, SIZE] > mover[SIZE]:
            continue
        low, high = content.start[node], content.start[node + 1]
        attributes, rates = content.column[low:high], content.value[low:high]
        parent = level.parent[node] + 1 if len(level.parent) else 0
        state.exit_sum[0] = state.exit_sum[parent]
        listed = add_neighbours(level, state, scratch, node, 2)
        count = allowed_candidates(state, scratch, rules, mover, home, listed)
        target, gain = best_candidate(level, state, scratch, rules, mover, attributes, rates, count)
        if target != home:
            move(level, state, scratch, node, target)
            state.exit_sum[parent] = state.exit_sum[0]
            total += gain
            if mode == SETTLE:
                _wake_neighbours(level, state.membership, queue, node)
        for i in range(count):
            scratch.flow_to[scratch.candidates[i]] = 0.0
        work += level.links.start[node + 1] - level.links.start[node] + count * (high - low + 8)
    return total


@helper
def _wake_neighbours(level: Level, membership: Ints, queue: Queue, node: int) -> None:
    for at in entries(level.links.start, node):
        other = unsigned(level.links.column[at])
        if (membership[other] != membership[node]) & (not queue.waiting[other]):
            tail = queue.ends[0] + queue.ends[1]
            queue.nodes[tail if tail < len(queue.nodes) else tail - len(queue.nodes)] = other
            queue.waiting[other] = True
            queue.ends[1] += 1
