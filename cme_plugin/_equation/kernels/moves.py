"""The loop that gives nodes their best moves."""

from cme_plugin._base.arrays import Ints
from cme_plugin._base.kernels.hints import BEYOND_CACHE, prefetch
from cme_plugin._base.kernels.jit import entries, helper, kernel, unsigned
from cme_plugin._base.kernels.rows import prefetch_row
from cme_plugin._equation.kernels.gains import (
    add_neighbours,
    allowed_candidates,
    best_candidate,
    on_one_side,
)
from cme_plugin._equation.kernels.history import NEVER, changed_only, note_move, start_try
from cme_plugin._equation.kernels.layout import SIZE, History, Level, Queue, Rules, Scratch, State
from cme_plugin._equation.kernels.state import move
from cme_plugin._equation.kernels.tables import has_room

SWEEP = 0  # try each queued node once
SETTLE = 1  # try a node again whenever a neighbour moves to another community than its own
GATHER = 2  # try each queued node once, and only while it is alone

_AHEAD = 5  # nodes
WORK_PER_CALL = 20_000_000  # entries read before a kernel returns, so that Ctrl-C is heard


@kernel
def move_nodes(
    level: Level,
    state: State,
    scratch: Scratch,
    history: History,
    rules: Rules,
    queue: Queue,
    mode: int,
) -> float:
    """Work through the queue, or part of it, and return the gain in bits."""
    content, total, work = level.content, 0.0, 0
    while queue.ends[1] > 0 and work < WORK_PER_CALL and has_room(level, state):
        node = queue.nodes[queue.ends[0]]
        queue.ends[0] = queue.ends[0] + 1 if queue.ends[0] + 1 < len(queue.nodes) else 0
        queue.ends[1] -= 1
        queue.waiting[node] = False
        _look_ahead(level, state, scratch, history, queue)
        home, mover = state.membership[node], level.totals[node]
        is_whole = state.totals[home, SIZE] == mover[SIZE]
        if mode == GATHER and not is_whole:
            continue
        low, high = content.start[node], content.start[node + 1]
        attributes, rates = content.column[low:high], content.value[low:high]
        parent = level.parent[node] + 1 if len(level.parent) else 0
        state.exit_sum[0] = state.exit_sum[parent]
        listed = add_neighbours(level, state, scratch, node, 2)
        work += level.links.start[node + 1] - level.links.start[node] + 8
        if len(history.tried):
            since = start_try(history, node, home, is_whole, state.exit_sum[0])
            if since != NEVER and not rules.reach:
                listed = changed_only(history, scratch, home, listed, since)
                if listed == 2:
                    continue
        count = allowed_candidates(state, scratch, rules, mover, home, listed)
        target, gain = best_candidate(level, state, scratch, rules, mover, attributes, rates, count)
        if target != home:
            move(level, state, scratch, node, target)
            state.exit_sum[parent] = state.exit_sum[0]
            total += gain
            if len(history.tried):
                note_move(history, node, home, target)
            if mode == SETTLE:
                _wake_neighbours(level, state.membership, queue, node)
        for i in range(count):
            scratch.flow_to[scratch.candidates[i]] = 0.0
        work += count * (high - low + 8)
    return total


@helper
def _look_ahead(
    level: Level, state: State, scratch: Scratch, history: History, queue: Queue
) -> None:
    """Fetch the coming nodes' data in stages, each of which tells where the next one's is."""
    if queue.ends[1] <= _AHEAD or queue.ends[0] + _AHEAD >= len(queue.nodes):
        return
    coming, links = queue.nodes[queue.ends[0] :], level.links
    prefetch(level.totals, coming[_AHEAD])
    prefetch(links.start, coming[_AHEAD])
    prefetch(level.content.start, coming[_AHEAD])
    prefetch(state.membership, coming[_AHEAD])
    prefetch(history.tried, coming[_AHEAD])
    prefetch(state.totals, state.membership[unsigned(coming[2])])
    prefetch_row(links, coming[2])
    prefetch_row(level.content, coming[2])
    if len(queue.nodes) > BEYOND_CACHE:
        for at in entries(links.start, coming[1]):
            prefetch(state.membership, links.column[at])
            if len(level.fence):
                prefetch(level.fence, links.column[at])
    if len(queue.nodes) > BEYOND_CACHE and not len(level.fence):
        for at in entries(links.start, coming[0]):
            prefetch(scratch.flow_to, state.membership[unsigned(links.column[at])])
            prefetch(state.totals, state.membership[unsigned(links.column[at])])


@helper
def _wake_neighbours(level: Level, membership: Ints, queue: Queue, node: int) -> None:
    for at in entries(level.links.start, node):
        other = unsigned(level.links.column[at])
        apart = (membership[other] != membership[node]) & on_one_side(level, node, other)
        if apart & (not queue.waiting[other]):
            tail = queue.ends[0] + queue.ends[1]
            queue.nodes[tail if tail < len(queue.nodes) else tail - len(queue.nodes)] = other
            queue.waiting[other] = True
            queue.ends[1] += 1
