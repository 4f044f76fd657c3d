"""Skipping the moves that were refused before.

A move's gain depends on the two communities, and weakly on the sum of all exit rates. So while a
mover's home stays as it is and that sum hardly drifts, only the communities that have changed
are worth another try.
"""

from cme_plugin._base.kernels.hints import only_if
from cme_plugin._base.kernels.jit import helper, unsigned
from cme_plugin._equation.kernels.layout import History, Scratch

NEVER = -1.0
_DRIFT = 0.02  # a move missed for it gains under 0.03 bits for each unit of flow that it keeps in


@helper
def start_try(history: History, node: int, home: int, is_whole: bool, exit_sum: float) -> float:
    """Note a try, and return the time of the last one that still holds, or `NEVER`."""
    tried, whole = history.tried[node], history.whole[home]
    if is_whole and whole[0] > tried[0]:
        tried[0], tried[1] = whole[0], whole[1]
    since = tried[0]
    if since < history.changed[home] or abs(exit_sum - tried[1]) > _DRIFT * exit_sum:
        since, tried[1] = NEVER, exit_sum
    tried[0] = history.clock[0]
    if is_whole:
        whole[0], whole[1] = tried[0], tried[1]
    return float(since)


@helper
def changed_only(history: History, scratch: Scratch, home: int, listed: int, since: float) -> int:
    """Cut the listed neighbours, from position 2 on, down to those that have changed."""
    count, inside = 2, scratch.flow_to[home]
    for i in range(2, listed):
        other = unsigned(scratch.candidates[i])
        is_new = history.changed[other] > since
        scratch.candidates[unsigned(count)] = other
        scratch.flow_to[other] = only_if(is_new, scratch.flow_to[other])
        count += is_new
    scratch.flow_to[home] = inside * (count > 2)
    return count


@helper
def note_move(history: History, node: int, home: int, target: int) -> None:
    """The mover is in its best community, so its own try still holds."""
    history.clock[0] += 1
    history.changed[home] = history.changed[target] = history.tried[node, 0] = history.clock[0]
