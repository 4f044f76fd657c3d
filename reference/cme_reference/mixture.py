"""The mixture model of docs/mixture.md: its score, and one update of its beliefs.

This model is not in the paper. The module serves `verify` and the tests, and is not public.
"""

from bisect import bisect_left, bisect_right
from collections import Counter, defaultdict
from collections.abc import Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass
from math import exp, fsum, hypot, lgamma, log, log1p, sqrt
from statistics import fmean, median
from typing import NamedTuple

from cme_reference.equation import Network, Node, entropy, shares

Rows = Mapping[Node, Mapping[Hashable, float]]
Square = list[list[float]]
Beliefs = Mapping[Node, Sequence[float]]


@dataclass(frozen=True)
class Words:
    """A counted attribute, or one band of it."""

    attribute: int
    counts: Rows


@dataclass(frozen=True)
class Points:
    """A real-valued attribute, with mean 0. Its covariance is taken to be 1."""

    attribute: int
    values: Mapping[Node, Sequence[float]]
    explainable: float  # the most of the variance that communities may explain


Part = Words | Points


@dataclass(frozen=True)
class Weight:
    """What multiplies an attribute's gain."""

    earned: float
    forced: float = 0.0
    ceiling: float | None = None  # of a column's gain


@dataclass(frozen=True)
class Mixture:
    """What the model sees. Each part has a prior: how strongly a community is drawn to the mean."""

    links: Rows
    parts: Sequence[Part]
    priors: Sequence[float]
    weights: Sequence[Weight]  # by attribute
    markov_time: float = 1.0
    kind: str = "communities"  # of the links; "derived" and "geometry" gain nothing
    is_confirmed: bool = True

    def known(self) -> set[Node]:
        """The nodes with a link or an attribute."""
        tables = [part.counts if isinstance(part, Words) else part.values for part in self.parts]
        return {node for table in (self.links, *tables) for node in table if table[node]}


def counted_links(network: Network, steepness: float) -> Rows:
    """Links without directions or loops. Each counts as u exp(steepness * its weight's rank)."""
    largest = max((w for _, _, w in network.links), default=0.0)
    weight: dict[tuple[Node, Node], float] = defaultdict(float)
    for a, b, w in network.links:
        if a != b and w > 0 and w / largest > 0:
            weight[a, b] += w / largest
            weight[b, a] += w / largest
    rows: dict[Node, dict[Hashable, float]] = {node: {} for node in network.nodes}
    if not weight:
        return rows
    level = {pair: round(log(w), 9) for pair, w in weight.items()}
    rising = sorted(level.values())
    count = {}
    for pair, own in level.items():
        rank = (bisect_left(rising, own) + bisect_right(rising, own)) / (2 * len(rising))
        count[pair] = exp(steepness * rank)
    degree = Counter(a for a, _ in count)
    chance = min(median(degree[a] * degree[b] for a, b in count) / len(count), 0.5)
    mean = fmean(count.values())
    unit = mean / (fmean(c * c for c in count.values()) - chance * mean**2)
    for (a, b), c in count.items():
        rows[a][b] = c * unit
    return rows


def projected(
    features: Rows, loadings: Mapping[Hashable, Sequence[float]]
) -> dict[Node, list[float]]:
    """Each node's features along some axes, less the mean of that."""
    axes = range(len(next(iter(loadings.values()))))
    points = {
        node: [fsum(x * loadings[feature][i] for feature, x in row.items()) for i in axes]
        for node, row in features.items()
    }
    mean = [fmean(point[i] for point in points.values()) for i in axes]
    return {node: [point[i] - mean[i] for i in axes] for node, point in points.items()}


def directions(values: Rows) -> Rows:
    """The direction of each node's values from their mean."""
    total = _summed(values, dict.fromkeys(values, 1))
    found = {}
    for node, row in values.items():
        centred = {axis: x - total[axis] / len(values) for axis, x in row.items()}
        length = hypot(*centred.values()) or 1
        found[node] = {axis: x / length for axis, x in centred.items()}
    return found


def counted_words(attribute: int, weights: Rows) -> list[Words]:
    """The parts that one attribute's weights make."""
    rows = {node: shares(row) for node, row in weights.items()}
    having = Counter(word for row in rows.values() for word in row)
    having = Counter({word: nodes for word, nodes in having.items() if nodes > 1})
    counts = {}
    for node, row in rows.items():
        length = 2 ** entropy(row.values())
        counts[node] = {word: length * share for word, share in row.items() if word in having}
    tables = [counts]
    if len(having) >= 50:  # three bands from rare to common, with a third of the entries each
        rarer = {m: sum(x for x in having.values() if x < m) for m in {*having.values()}}
        total = having.total()
        band = {word: 3 * rarer[nodes] // total for word, nodes in having.items()}
        bands = sorted(set(band.values()))
        tables = [
            {node: {w: c for w, c in row.items() if band[w] == b} for node, row in counts.items()}
            for b in bands
        ]
        lengths = list(zip(bands, tables, strict=True))
        tables.append({a: {b: fsum(t[a].values()) for b, t in lengths if t[a]} for a in counts})
    return [Words(attribute, t) for t in tables if len({w for row in t.values() for w in row}) > 1]


class Score(NamedTuple):
    """A partition's score, and each attribute's share of the gain."""

    value: float
    influence: list[float]
    slopes: list[float]  # each attribute's weight in an update


def score(mixture: Mixture, partition: Sequence[Collection[Node]]) -> Score:
    """The net gain of a partition for each node, damped where content pays for many labels."""
    known = mixture.known()
    sizes = [size for community in partition if (size := len(known.intersection(community)))]
    n, k = len(known), len(sizes)
    credits, slopes, unbounded = _credits(mixture, partition)
    if k < 2:
        return Score(0.0, [0.0] * len(credits), slopes)
    links_count = mixture.kind in ("communities", "faint")
    links = _link_gain(mixture.links, partition) if links_count else 0.0
    gain = links + fsum(credits)
    labellings = lgamma(n + 1) - fsum(lgamma(size + 1) for size in sizes)
    cost = labellings + lgamma(n) - lgamma(k) - lgamma(n - k + 1)
    price = cost / 50 if mixture.kind == "geometry" else cost
    if not mixture.is_confirmed:
        value = -price / (price + gain)
    elif gain < price:
        value = gain / price - 1
    else:
        power = 0.75 * sqrt(min(1, 2 * unbounded / gain))
        damping = (1 + (cost / n / 1.7) ** 6) ** (power / 6)
        value = (gain - price) / (n * damping * k ** (log(mixture.markov_time) / 4))
    return Score(value, [credit / (gain or 1) for credit in credits], slopes)


def _credits(
    mixture: Mixture, partition: Sequence[Collection[Node]]
) -> tuple[list[float], list[float], float]:
    """What each attribute adds, the slope of that against its gain, and what has no ceiling."""
    gains = [0.0] * len(mixture.weights)
    for part, prior in zip(mixture.parts, mixture.priors, strict=True):
        if isinstance(part, Words):
            gains[part.attribute] += max(0, _word_gain(part, prior, partition))
        else:
            gains[part.attribute] += max(0, _point_gain(part, prior, partition))
    weighed = list(zip(mixture.weights, gains, strict=True))
    told = fsum(w.earned * gain for w, gain in weighed if w.ceiling is not None)
    ceiling = fsum(w.earned * w.ceiling for w, _ in weighed if w.ceiling is not None)
    credits, slopes = [], []
    for w, gain in weighed:
        excess = 1 if w.ceiling is None else max(1, told / max(ceiling, 1e-9))
        credits.append(gain * (w.earned * (1 + log(excess)) / excess + w.forced))
        slopes.append(w.earned / excess + w.forced)
    unbounded = fsum(gain * (w.forced + w.earned * (w.ceiling is None)) for w, gain in weighed)
    return credits, slopes, unbounded


def _link_gain(links: Rows, partition: Sequence[Collection[Node]]) -> float:
    total = fsum(w for row in links.values() for w in row.values())
    dense = []
    for community in map(set, partition if total else ()):
        inside = fsum(w for a in community for b, w in links[a].items() if b in community)
        expected = fsum(w for a in community for w in links[a].values()) ** 2 / total
        if _is_dense(inside, expected):
            dense.append((inside, expected))
    rest = total - fsum(i for i, _ in dense), total - fsum(e for _, e in dense)
    return fsum(i * log(i / e) for i, e in [*dense, rest] if i > 0 and e > 0) / 2


def _is_dense(inside: float, expected: float) -> bool:
    return inside > 1.00001 * expected  # so that rounding does not decide a tie


def _summed(rows: Rows, share: Mapping[Node, float]) -> dict[Hashable, float]:
    sums: dict[Hashable, float] = defaultdict(float)
    for node, part in share.items():
        for word, count in rows.get(node, {}).items():
            sums[word] += part * count
    return sums


def _word_gain(words: Words, prior: float, partition: Sequence[Collection[Node]]) -> float:
    overall, terms = shares(_summed(words.counts, dict.fromkeys(words.counts, 1))), []
    for community in partition:
        seen = _summed(words.counts, dict.fromkeys(community, 1))
        terms += [lgamma(prior), -lgamma(prior + fsum(seen.values()))]
        for word, count in seen.items():
            f = max(overall.get(word, 0), 1e-30)
            terms += [lgamma(prior * f + count), -lgamma(prior * f), -count * log(f)]
    return fsum(terms)


def _point_gain(points: Points, prior: float, partition: Sequence[Collection[Node]]) -> float:
    groups = [_point_sums(points, dict.fromkeys(community, 1)) for community in partition]
    factor = _cholesky(_within(points, prior, groups))
    spread = fsum(log(row[i]) for i, row in enumerate(factor))
    means = fsum(log1p(size / prior) for size, _ in groups)
    return -len(points.values) * spread - len(factor) / 2 * means


def _point_sums(points: Points, share: Mapping[Node, float]) -> tuple[float, list[float]]:
    weighed = [(share.get(node, 0), value) for node, value in points.values.items()]
    axes = range(len(weighed[0][1]))
    return fsum(s for s, _ in weighed), [fsum(s * x[i] for s, x in weighed if s) for i in axes]


def _within(points: Points, prior: float, groups: list[tuple[float, list[float]]]) -> Square:
    """The covariance that the means leave."""
    axes, n = range(len(groups[0][1])), len(points.values)
    most = points.explainable
    return [
        [(i == j) - most / n * fsum(s[i] * s[j] / (m + prior) for m, s in groups) for j in axes]
        for i in axes
    ]


def _cholesky(matrix: Square) -> Square:
    """The rows of the lower triangle L with L L' = matrix."""
    factor: Square = []
    for i, given in enumerate(matrix):
        row = _solved(factor, given[:i])
        factor.append([*row, (given[i] - fsum(x * x for x in row)) ** 0.5])
    return factor


def _solved(factor: Square, vector: Sequence[float]) -> list[float]:
    """The x with L x = vector."""
    x: list[float] = []
    for row, value in zip(factor, vector, strict=True):
        x.append((value - fsum(a * b for a, b in zip(row, x, strict=False))) / row[-1])
    return x


def update(mixture: Mixture, slopes: Sequence[float], beliefs: Beliefs) -> dict[Node, list[float]]:
    """Each node's chance of each community, given what the others believe. The links must count."""
    count, known = len(next(iter(beliefs.values()))), mixture.known()
    columns = [{node: row[c] for node, row in beliefs.items()} for c in range(count)]
    new = {}
    for node in beliefs:
        evidence = [log(1 + fsum(column[a] for a in known)) for column in columns]
        weighed = [(1.0, _link_evidence(mixture.links, columns, node))]
        for part, prior in zip(mixture.parts, mixture.priors, strict=True):
            slope = slopes[part.attribute]
            if isinstance(part, Words):
                weighed.append((slope, [_word_evidence(part, prior, c, node) for c in columns]))
            elif node in part.values:
                weighed.append((slope, _point_evidence(part, prior, columns, node)))
        for weight, values in weighed:
            evidence = [e + weight * value for e, value in zip(evidence, values, strict=True)]
        odds = [exp(e - max(evidence)) for e in evidence]
        new[node] = [value / fsum(odds) for value in odds]
    return new


def _link_evidence(links: Rows, columns: list[dict[Node, float]], node: Node) -> list[float]:
    degree = {a: fsum(row.values()) for a, row in links.items()}
    volumes = [fsum(column[a] * degree[a] for a in links) for column in columns]
    total = fsum(volumes)
    if not total:
        return [0.0] * len(columns)
    pairs = [
        (fsum(column[a] * w * column[b] for a in links for b, w in links[a].items()), v * v / total)
        for column, v in zip(columns, volumes, strict=True)
    ]
    dense = [(inside, expected) for inside, expected in pairs if _is_dense(inside, expected)]
    rest = (total - fsum(i for i, _ in dense) + 1) / (total - fsum(e for _, e in dense) + 1)
    evidence = []
    for column, volume, (inside, expected) in zip(columns, volumes, pairs, strict=True):
        rate = (inside + 1) / (expected + 1) if _is_dense(inside, expected) else rest
        into = fsum(w * column[b] for b, w in links[node].items())
        by_chance = degree[node] * (volume - column[node] * degree[node]) / total
        evidence.append(into * log(rate / rest) - by_chance * (rate - rest))
    return evidence


def _word_evidence(words: Words, prior: float, column: dict[Node, float], node: Node) -> float:
    overall = shares(_summed(words.counts, dict.fromkeys(words.counts, 1)))
    others = _summed(words.counts, column | {node: 0})
    length = fsum(others.values()) + prior
    return fsum(
        count * log((others[word] + prior * overall[word]) / length)
        for word, count in words.counts[node].items()
    )


def _point_evidence(
    points: Points, prior: float, columns: list[dict[Node, float]], node: Node
) -> list[float]:
    factor = _cholesky(_within(points, prior, [_point_sums(points, c) for c in columns]))
    evidence = []
    for column in columns:
        size, sums = _point_sums(points, column | {node: 0})
        gap = [x - s / (size + prior) for x, s in zip(points.values[node], sums, strict=True)]
        wider = 1 + 1 / (size + prior)  # since the mean is not known exactly
        distance = fsum(x * x for x in _solved(factor, gap))
        evidence.append(-(distance / wider + len(gap) * log(wider)) / 2)
    return evidence
