"""Predicting what a move would gain, and choosing the best one.

The mover is a node or a whole community. Think of it as taken out of its home; each candidate's
cost is then what the code grows by when the mover joins that candidate. Candidate 0 is the
home, so a move gains its cost less the target's.
"""

import math

from cme_plugin._base.arrays import Floats, Ints
from cme_plugin._base.kernels.hints import only_if, prefetch
from cme_plugin._base.kernels.jit import entries, helper, unsigned
from cme_plugin._base.kernels.logarithm import ROUGH, apply_plogp, mixing_cost, rough_mixing_cost
from cme_plugin._equation.kernels.layout import (
    CONTENT,
    EXIT_RATE,
    LINK_EXITS,
    LINK_TERM,
    N_FREE,
    N_SEEN,
    PINS,
    SIZE,
    TELEPORTS,
    VISITS,
    Level,
    Rules,
    Scratch,
    State,
)
from cme_plugin._equation.kernels.tables import shared_rates


@helper
def exit_rate(link_exits: float, teleports: float, size: float, n_original: int) -> float:
    """q_i: the flow along links that leave, plus the jumps that land outside."""
    return max(0.0, link_exits + teleports * (n_original - size) * (1.0 / max(n_original - 1, 1)))


@helper
def on_one_side(level: Level, node: int, other: int) -> bool:
    """Whether no fence parts two nodes."""
    return len(level.fence) == 0 or level.fence[unsigned(node)] == level.fence[unsigned(other)]


@helper
def add_neighbours(level: Level, state: State, scratch: Scratch, node: int, count: int) -> int:
    """Add a node's links to `flow_to`, and list the communities that were not yet listed."""
    links, flow_to, open_links = level.links, scratch.flow_to, 0
    for at in entries(links.start, node):  # apart from the sums, so that cache misses overlap
        other, place = unsigned(links.column[at]), unsigned(open_links)
        scratch.near[place], scratch.terms[place] = state.membership[other], links.value[at]
        open_links += on_one_side(level, node, other)
    for i in range(open_links):
        community = unsigned(scratch.near[i])
        prefetch(state.totals, community)
        scratch.candidates[unsigned(count)] = community
        count += flow_to[community] == 0.0
        flow_to[community] += 2.0 * scratch.terms[i]
    return count


@helper
def allowed_candidates(
    state: State, scratch: Scratch, rules: Rules, mover: Floats, home: int, listed: int
) -> int:
    """Turn the listed neighbours, from position 2 on, into the moves that the rules allow.

    The home comes first, then an empty community if the mover may open one.
    """
    totals, candidates = state.totals, scratch.candidates
    candidates[0], count = home, 1
    left = totals[home, SIZE] - mover[SIZE]
    may_leave = left >= rules.min_size or (left == 0 and not rules.keep_count)
    if may_leave and left > 0 and mover[SIZE] >= rules.min_size and not rules.keep_count:
        candidates[1], count = state.free[state.counts[N_FREE] - 1], 2
    for other in range(
        max(0, home - rules.reach), min(state.counts[N_SEEN], home + rules.reach + 1)
    ):
        candidates[listed] = other
        listed += (scratch.flow_to[other] == 0.0) & (other != home)
    for i in range(2, listed):
        other = unsigned(candidates[i])
        is_home = other == unsigned(home)
        fits = (totals[other, PINS] + mover[PINS] <= 1) & (totals[other, SIZE] > 0)
        allowed = may_leave & fits & (not is_home)
        candidates[unsigned(count)] = other
        scratch.flow_to[other] = only_if(allowed | is_home, scratch.flow_to[other])
        count += allowed
    return count


@helper
def link_costs(level: Level, state: State, scratch: Scratch, mover: Floats, count: int) -> float:
    """Put each candidate's link cost in `scratch.terms`, up to a constant that they share.

    The cost is f(sum q) + f(q + P) - 2 f(q) after the join, less the candidate's own term
    before it. Returns the most that the content cost of staying can be: that of content with
    nothing in common.
    """
    totals, terms, home = state.totals, scratch.terms, scratch.candidates[0]
    rest = exit_rate(
        totals[home, LINK_EXITS] - mover[LINK_EXITS] + scratch.flow_to[home],
        totals[home, TELEPORTS] - mover[TELEPORTS],
        totals[home, SIZE] - mover[SIZE],
        level.n_original,
    )
    others = state.exit_sum[0] - totals[home, EXIT_RATE] + rest
    terms[0] = max(0.0, state.exit_sum[0])
    terms[count] = rest
    terms[2 * count] = max(0.0, rest + totals[home, VISITS] - mover[VISITS])
    for i in range(1, count):
        other = unsigned(scratch.candidates[i])
        joined = exit_rate(
            totals[other, LINK_EXITS] + mover[LINK_EXITS] - scratch.flow_to[other],
            totals[other, TELEPORTS] + mover[TELEPORTS],
            totals[other, SIZE] + mover[SIZE],
            level.n_original,
        )
        terms[i] = max(0.0, others - totals[other, EXIT_RATE] + joined)
        terms[count + i] = joined
        terms[2 * count + i] = joined + totals[other, VISITS] + mover[VISITS]
    end = 3 * count
    terms[end], terms[end + 1] = totals[home, CONTENT], mover[CONTENT]
    terms[end + 2] = max(0.0, totals[home, CONTENT] - mover[CONTENT])
    apply_plogp(terms, end + 3)
    terms[0] += totals[home, LINK_TERM] - (terms[2 * count] - 2.0 * terms[count])
    for i in range(1, count):
        before = totals[unsigned(scratch.candidates[i]), LINK_TERM]
        terms[i] += terms[2 * count + i] - 2.0 * terms[count + i] - before
    return float(terms[end] - terms[end + 1] - terms[end + 2])


@helper
def _pair_up(
    level: Level,
    state: State,
    scratch: Scratch,
    community: int,
    mover: Floats,
    attributes: Ints,
    rates: Floats,
) -> int:
    """List the pairs for a join's content cost, g(C, c) - sum_j g(X_j, x_j), and count them.

    g(a, b) = f(a + b) - f(a) - f(b) is 0 if either side is, so only shared attributes count.
    """
    inside, total = community == scratch.candidates[0], state.totals[community, CONTENT]
    scratch.theirs[0] = max(0.0, total - mover[CONTENT]) if inside else total
    scratch.ours[0] = mover[CONTENT]
    if state.totals[community, SIZE] == (mover[SIZE] if inside else 0.0):
        return 0
    return shared_rates(level, state, scratch, community, attributes, rates, inside)


@helper
def best_candidate(
    level: Level,
    state: State,
    scratch: Scratch,
    rules: Rules,
    mover: Floats,
    attributes: Ints,
    rates: Floats,
    count: int,
) -> tuple[int, float]:
    """The best community for the mover and the gain in bits; its home and 0 if it should stay.

    A content cost is never negative (the log-sum inequality), so a candidate whose link cost
    alone does not beat the best total so far is dropped without looking at its content. Next
    a rough cost with a known error drops most others. Only the rest get an exact one.
    """
    candidates, costs, weight = scratch.candidates, scratch.terms, rules.content_weight
    if count == 1:
        return candidates[0], 0.0
    most = link_costs(level, state, scratch, mover, count)
    first = 1
    for i in range(2, count):
        if costs[i] < costs[first]:
            first = i
    margin = -math.inf if rules.forced else rules.tie
    if costs[first] >= costs[0] + weight * most - margin:
        return candidates[0], 0.0
    if weight == 0.0 or len(attributes) == 0:
        if costs[first] >= costs[0] - margin:
            return candidates[0], 0.0
        return candidates[first], costs[0] - costs[first]

    costs[1], costs[first] = costs[first], costs[1]  # the likeliest first, to drop more
    candidates[1], candidates[first] = candidates[first], candidates[1]
    for i in range(len(attributes)):
        scratch.spread[unsigned(attributes[i])] = rates[i]
    best, bar, theirs, ours = 0, math.inf, scratch.theirs, scratch.ours
    for turn in range(count + 1):  # the home is rough at first, and exact at last if it matters
        i, is_last = turn * (turn < count), turn == count
        if best > 0 if is_last else costs[i] < bar:
            pairs = _pair_up(level, state, scratch, candidates[i], mover, attributes, rates)
            rough = costs[i] + weight * rough_mixing_cost(theirs, ours, pairs)
            error = 2.0 * ROUGH * weight * min(theirs[0], ours[0])
            if turn == 0:
                bar = rough + error - margin
            elif is_last or rough - error < bar:
                costs[i] += weight * mixing_cost(theirs, ours, pairs)
                if costs[0] - margin <= bar if is_last else costs[i] < bar:
                    best, bar = i, costs[i]
    for i in range(len(attributes)):
        scratch.spread[unsigned(attributes[i])] = 0.0
    return candidates[best], costs[0] - costs[best]
