"""The loop that gives nodes their best moves."""

from cme_plugin._arrays import Ints
from cme_plugin._jit import entries, helper, kernel, prefetch, unsigned
from cme_plugin._search.kernels.gains import add_neighbours, allowed_candidates, best_candidate
from cme_plugin._search.kernels.history import NEVER, changed_only, note_move, start_try
from cme_plugin._search.kernels.layout import SIZE, History, Level, Queue, Rules, Scratch, State
from cme_plugin._search.kernels.state import move
from cme_plugin._search.kernels.tables import has_room

SWEEP = 0  # try each queued node once
SETTLE = 1  # try a node again whenever a neighbour moves to another community than its own
GATHER = 2  # try each queued node once, and only while it is alone

_AHEAD = 4  # nodes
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
        _look_ahead(level, state, history, queue)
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
def _look_ahead(level: Level, state: State, history: History, queue: Queue) -> None:
    """Nodes come in random order, so fetch their data early: first where it is, then itself."""
    head = unsigned(queue.ends[0])
    if queue.ends[1] > _AHEAD and queue.ends[0] + _AHEAD < len(queue.nodes):
        later, soon = (
            queue.nodes[head + unsigned(_AHEAD)],
            unsigned(queue.nodes[head + unsigned(1)]),
        )
        prefetch(level.totals, later)
        prefetch(level.links.start, later)
        prefetch(level.content.start, later)
        prefetch(state.membership, later)
        prefetch(history.tried, later)
        prefetch(state.totals, state.membership[soon])
        for rows in (level.links, level.content):
            prefetch(rows.column, rows.start[soon])
            prefetch(rows.value, rows.start[soon])
            prefetch(rows.value, rows.start[soon] + 8)


@helper
def _wake_neighbours(level: Level, membership: Ints, queue: Queue, node: int) -> None:
    for at in entries(level.links.start, node):
        other = unsigned(level.links.column[at])
        if (membership[other] != membership[node]) & (not queue.waiting[other]):
            tail = queue.ends[0] + queue.ends[1]
            queue.nodes[tail if tail < len(queue.nodes) else tail - len(queue.nodes)] = other
            queue.waiting[other] = True
            queue.ends[1] += 1
