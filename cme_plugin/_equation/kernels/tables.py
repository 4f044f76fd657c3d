"""Each community's content rates, in memory that follows the non-zero entries.

A community keeps its rates in one of three ways:

- one node with a short row has no table, and its row of the level is read instead;
- a table with a slot for every attribute is indexed directly;
- a smaller table is a hash table with linear probing, at most half full.

Tables are cut from one pair of arrays. A table that grows leaves its old slots behind, and
when the arrays are used up the caller builds the state afresh.

A hash table is gone through twice. The first pass tries one slot for each attribute and has no
branch, so that its cache misses overlap. The second takes the few that collided.
"""

from cme_plugin._base.arrays import Floats, Ints
from cme_plugin._base.kernels.hints import only_if
from cme_plugin._base.kernels.jit import entries, helper, unsigned
from cme_plugin._equation.kernels.layout import BASE, FOUNDER, SLOTS, USED, Level, Scratch, State

EMPTY = -1
_GOLDEN = 2654435769  # 2^32 / the golden ratio, for multiplicative hashing


@helper
def slots_for(count: int, n_attributes: int) -> int:
    """The length of a new table: a quarter full at most, or direct if that costs little more."""
    slots = 4 * count + 4
    return n_attributes if 2 * slots >= n_attributes else slots


@helper
def _first_slot(base: int, slots: int, attribute: int) -> int:
    return base + ((((int(attribute) * _GOLDEN) & 0xFFFFFFFF) * slots) >> 32)


@helper
def _find(keys: Ints, base: int, slots: int, attribute: int) -> int:
    """The position in a hash table that holds the attribute, or else the one that would."""
    at = _first_slot(base, slots, attribute)
    while (keys[unsigned(at)] != attribute) & (keys[unsigned(at)] != EMPTY):
        at = at + 1 if at + 1 < base + slots else base
    return unsigned(at)  # type: ignore[no-any-return]


@helper
def open_table(state: State, community: int, slots: int, n_attributes: int) -> None:
    """Give a community a new, empty table."""
    tables, base = state.tables, state.tables.taken[0]
    state.tables.taken[0] += slots
    tables.place[community, BASE] = base
    tables.place[community, SLOTS] = slots
    tables.place[community, USED] = 0
    rates, keys = tables.rates[base : base + slots], tables.keys[base : base + slots]
    for at in range(slots):
        rates[at] = 0.0
    if slots < n_attributes:
        for at in range(slots):
            keys[at] = EMPTY


@helper
def add_rates(
    state: State, community: int, attributes: Ints, rates: Floats, sign: float, n_attributes: int
) -> None:
    """Add rates to a table that has room for them, or take them out with a sign of -1."""
    tables = state.tables
    base, slots = tables.place[community, BASE], tables.place[community, SLOTS]
    if slots == n_attributes:
        for i in range(len(attributes)):
            _add(tables.rates, unsigned(base + attributes[i]), sign * rates[i])
        return
    new, left = 0, 0
    for i in range(len(attributes)):
        at = unsigned(_first_slot(base, slots, attributes[i]))
        key = tables.keys[at]
        fits = (key == attributes[i]) | (key == EMPTY)
        tables.keys[at] = key + (key == EMPTY) * (attributes[i] - EMPTY)
        _add(tables.rates, at, only_if(fits, sign * rates[i]))
        tables.collided[unsigned(left)] = i
        new, left = new + (key == EMPTY), left + 1 - fits
    for i in tables.collided[:left]:
        at = _find(tables.keys, base, slots, attributes[i])
        new += tables.keys[at] == EMPTY
        tables.keys[at] = attributes[i]
        _add(tables.rates, at, sign * rates[i])
    tables.place[community, USED] += new


@helper
def _add(rates: Floats, at: int, change: float) -> None:
    rate = rates[at] + change
    rates[at] = only_if(rate > -1e-14 * change, rate)  # the rest is rounding


@helper
def read_table(level: Level, state: State, community: int, attributes: Ints, rates: Floats) -> int:
    """List a community's attributes and their rates; return how many there are."""
    tables, content = state.tables, level.content
    base, slots = tables.place[community, BASE], tables.place[community, SLOTS]
    count = 0
    if slots == 0:
        founder = tables.place[community, FOUNDER]
        for at in entries(content.start, founder):
            attributes[count], rates[count] = content.column[at], content.value[at]
            count += 1
    for at in range(base, base + slots):
        attributes[count] = tables.keys[at] if slots < level.n_attributes else at - base
        rates[count] = tables.rates[at]
        count += tables.rates[at] > 0.0
    return count


@helper
def make_room(level: Level, state: State, scratch: Scratch, community: int, extra: int) -> None:
    """See that a community has a table that can take `extra` more attributes."""
    place, n_attributes = state.tables.place, level.n_attributes
    slots = place[community, SLOTS]
    if slots < n_attributes and slots <= 2 * (place[community, USED] + extra):
        count = read_table(level, state, community, scratch.attributes, scratch.theirs)
        open_table(state, community, slots_for(count + extra, n_attributes), n_attributes)
        add_rates(state, community, scratch.attributes[:count], scratch.theirs, 1.0, n_attributes)


@helper
def has_room(level: Level, state: State) -> bool:
    """Whether one more table of any size can be opened."""
    return bool(state.tables.taken[0] + level.n_attributes <= len(state.tables.rates))


@helper
def shared_rates(
    level: Level,
    state: State,
    scratch: Scratch,
    community: int,
    attributes: Ints,
    rates: Floats,
    inside: bool,
) -> int:
    """Pair up the rates of the attributes that a mover and a community both have.

    The pairs go to `scratch.theirs` and `scratch.ours` from position 1, and the end is
    returned. A mover that is `inside` the community is left out of its side. `scratch.spread`
    must hold the mover's rates, so that the shorter of the two sides can be the one that is walked.
    """
    tables, content = state.tables, level.content
    theirs, ours = scratch.theirs, scratch.ours
    base, slots = tables.place[community, BASE], tables.place[community, SLOTS]
    count, own = 1, 1.0 if inside else 0.0
    founder, most = tables.place[community, FOUNDER], len(attributes)
    most *= 1 if slots == level.n_attributes else 3  # a hashed step costs more than a plain one
    if founder >= 0 and (slots == 0 or content.start[founder + 1] - content.start[founder] < most):
        for at in entries(content.start, founder):
            rate = scratch.spread[unsigned(content.column[at])]
            theirs[unsigned(count)], ours[unsigned(count)] = content.value[at], rate
            count += rate > 0.0
    elif slots == level.n_attributes:
        for i in range(len(attributes)):
            rate = tables.rates[unsigned(base + attributes[i])] - own * rates[i]
            theirs[unsigned(count)], ours[unsigned(count)] = rate, rates[i]
            count += rate > 0.0
    elif slots < 2 * len(attributes) and not inside:
        for at in range(base, base + slots):
            rate = scratch.spread[max(tables.keys[at], 0)]
            theirs[unsigned(count)], ours[unsigned(count)] = tables.rates[at], rate
            count += (rate > 0.0) & (tables.rates[at] > 0.0)
    else:
        left = 0
        for i in range(len(attributes)):
            at = unsigned(_first_slot(base, slots, attributes[i]))
            key, rate = tables.keys[at], tables.rates[at] - own * rates[i]
            theirs[unsigned(count)], ours[unsigned(count)] = rate, rates[i]
            count += (key == attributes[i]) & (rate > 0.0)
            tables.collided[unsigned(left)] = i
            left += (key != attributes[i]) & (key != EMPTY)
        for i in tables.collided[:left]:
            rate = tables.rates[_find(tables.keys, base, slots, attributes[i])] - own * rates[i]
            theirs[unsigned(count)], ours[unsigned(count)] = rate, rates[i]
            count += rate > 0.0
    return count
