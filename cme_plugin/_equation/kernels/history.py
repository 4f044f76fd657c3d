"""Skipping the moves that were refused before.

A move's gain depends on the two communities, and weakly on the sum of all exit rates. So while a
mover's home stays as it is and that sum hardly drifts, only the communities that have changed
are worth another try.
"""

from cme_plugin._base.arrays import Floats
from cme_plugin._base.kernels.hints import only_if
from cme_plugin._base.kernels.jit import helper, unsigned
from cme_plugin._equation.kernels.layout import (
    EXIT_SUM,
    FIRST_LISTED,
    TIME,
    History,
    Scratch,
    State,
)

NEVER = -1.0
_DRIFT = 0.02  # a move missed for it gains under 0.03 bits for each unit of flow that it keeps in


@helper
def start_try(history: History, node: int, home: int, is_whole: bool, exit_sum: float) -> float:
    """Note a try, and return the time of the last one that still holds, or `NEVER`.

    A node that `is_whole` is all of its community, so the two share their tries.
    """
    node_try = history.node_tries[node]
    community_try = history.community_tries[home]
    if is_whole and community_try[TIME] > node_try[TIME]:
        node_try[TIME], node_try[EXIT_SUM] = community_try[TIME], community_try[EXIT_SUM]
    since = node_try[TIME]
    if since < history.changed[home] or _has_drifted(node_try, exit_sum):
        since = NEVER
        node_try[EXIT_SUM] = exit_sum
    node_try[TIME] = history.clock[0]
    if is_whole:
        community_try[TIME], community_try[EXIT_SUM] = node_try[TIME], node_try[EXIT_SUM]
    return float(since)


@helper
def untried_only(
    history: History,
    state: State,
    scratch: Scratch,
    node: int,
    listed: int,
    since: float,
    merges: bool,
) -> int:
    """Cut the listed communities down to those worth a try. Returns the list's end.

    Those have changed `since` the node's last try. A node that is all of its community `merges`
    with the one that it joins, so that one's refusal counts too.
    """
    home = state.membership[node]
    exit_sum = state.exit_sum[0]
    count = FIRST_LISTED
    flow_to_home = scratch.flow_to[home]
    for i in range(FIRST_LISTED, listed):  # branch-free
        other = unsigned(scratch.candidates[i])
        is_new = history.changed[other] > since
        if merges:
            own_try = history.community_tries[other]
            is_old = own_try[TIME] < max(history.changed[other], history.changed[home])
            is_new &= is_old | _has_drifted(own_try, exit_sum)
        scratch.candidates[unsigned(count)] = other
        scratch.flow_to[other] = only_if(is_new, scratch.flow_to[other])
        count += is_new
    scratch.flow_to[home] = flow_to_home
    return count


@helper
def _has_drifted(last_try: Floats, exit_sum: float) -> bool:
    return bool(abs(exit_sum - last_try[EXIT_SUM]) > _DRIFT * exit_sum)


@helper
def note_move(history: History, node: int, home: int, target: int, is_best: bool) -> None:
    """Mark both communities as changed. If the move `is_best` of all, the mover's try holds."""
    history.clock[0] += 1
    now = history.clock[0]
    history.changed[home] = now
    history.changed[target] = now
    history.node_tries[node, TIME] = now if is_best else NEVER
