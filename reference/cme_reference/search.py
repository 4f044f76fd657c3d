"""The paper's two algorithms (section 4), literally: every pair, every move."""

from collections.abc import Collection, Iterable, Iterator
from itertools import combinations
from math import isqrt
from random import Random

from cme_reference.equation import Node, Walk, codelength

Partition = list[frozenset[Node]]

TIE = 1e-12  # a gain of fewer bits than this is rounding


def merges(partition: Partition) -> Iterator[Partition]:
    """Every M_ij: the partition with communities i and j merged."""
    for first, second in combinations(partition, 2):
        yield [c for c in partition if c not in (first, second)] + [first | second]


def moves(partition: Partition, node: Node) -> Iterator[Partition]:
    """Every M(alpha)_i: the partition with `node` in a new community or in another one."""
    rest = [c - {node} for c in partition if c != {node}]
    if frozenset({node}) not in partition:
        yield [*rest, frozenset({node})]
    for target in partition:
        if node not in target:
            yield [c | {node} if c == target else c for c in rest]


def improved(walk: Walk, partition: Partition, choices: Iterable[Partition]) -> Partition:
    """The choice with the shortest code if it beats `partition`, else `partition` itself."""
    best = min(choices, key=lambda choice: codelength(walk, choice).total, default=partition)
    gain = codelength(walk, partition).total - codelength(walk, best).total
    return best if gain > TIE else partition


def bottom_up(walk: Walk, start: Iterable[Collection[Node]] | None = None) -> Partition:
    """Algorithm 1: from single nodes, make the best merge while it shortens the code."""
    partition = unvisited_alone(walk, [[node] for node in walk.step] if start is None else start)
    while (merged := improved(walk, partition, merges(partition))) is not partition:
        partition = merged
    return partition


def top_down(
    walk: Walk, start: Iterable[Collection[Node]] | None = None, seed: int | None = None
) -> Partition:
    """Algorithm 2: give each node its best move, until a whole sweep moves nothing."""
    partition = unvisited_alone(walk, random_start(walk, Random(seed)) if start is None else start)
    order = sorted(walk.step, key=lambda node: -walk.visit_rate[node])
    while True:
        before = partition
        for node in order:
            partition = improved(walk, partition, moves(partition, node))
        if partition is before:
            return partition


def random_start(walk: Walk, random: Random) -> Partition:
    """The best of sqrt(n) random partitions into sqrt(n) communities."""
    count = max(1, isqrt(len(walk.step)))
    starts = []
    for _ in range(count):
        label = {node: random.randrange(count) for node in walk.step}
        starts.append([frozenset(a for a in label if label[a] == i) for i in range(count)])
    return min(starts, key=lambda start: codelength(walk, start).total)


def merge_and_move(walk: Walk, start: Iterable[Collection[Node]] | None = None) -> Partition:
    """Not in the paper: both algorithms in turn, until no merge and no move helps."""
    partition = bottom_up(walk, start)
    while set(better := bottom_up(walk, top_down(walk, partition))) != set(partition):
        partition = better
    return improved(walk, partition, [top_down(walk, [list(walk.step)])])


def unvisited_alone(walk: Walk, partition: Iterable[Collection[Node]]) -> Partition:
    """A node that the walk never visits costs nothing anywhere; by convention it stays alone."""
    visited = [frozenset(node for node in c if walk.visit_rate[node] > 0) for c in partition]
    alone = [frozenset({node}) for node, rate in walk.visit_rate.items() if rate == 0]
    return [c for c in visited if c] + alone
