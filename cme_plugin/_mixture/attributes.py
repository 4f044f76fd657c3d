"""Each attribute by itself, as evidence and as points."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cme_plugin._base.arrays import Flags, Floats, Matrix
from cme_plugin._base.axes import whitened
from cme_plugin._mixture.evidence import Evidence
from cme_plugin._mixture.points import AXES, lengths, principal_axes, sketch, tf_idf
from cme_plugin._mixture.tables import Dense, Workers, padded
from cme_plugin._mixture.values import EXPLAINABLE, Values
from cme_plugin._mixture.words import Vocabulary, Words, joined, vocabulary_of
from cme_plugin._problem.attributes.content import Content, is_embedding


@dataclass(frozen=True, eq=False)
class Attribute:
    """One attribute, with a row for each node."""

    number: int
    labels: Sequence[Hashable]  # of its words, categories or bins
    shares: Matrix  # of those
    values: Floats | None  # if they are real, with NaN for a node that lacks them
    workers: Workers

    @cached_property
    def has_value(self) -> Flags:
        """By node."""
        return np.asarray(np.diff(self.shares.indptr) > 0)

    @property
    def is_column(self) -> bool:
        """Whether most nodes have one category or number. That shows no communities by itself."""
        if self.values is not None:
            return bool(self.values.shape[1] == 1)
        return bool(self.shares.nnz < 1.5 * np.count_nonzero(self.has_value))

    @cached_property
    def points(self) -> Dense:
        """A point for each node, of about length 1. Nodes with similar values are near."""
        if self.values is None or not is_embedding(self.values):
            return sketch(tf_idf(self.shares), self.workers)[0]
        points = principal_axes(np.nan_to_num(self.values.astype(np.float32)), AXES)
        return padded(points / np.sqrt(np.mean(lengths(points) ** 2, dtype=np.float64)))

    @cached_property
    def modelled(self) -> Vocabulary | Values | None:
        """The attribute as the model sees it, or None if it tells no nodes apart."""
        if self.values is None:
            vocabulary = vocabulary_of(self.shares, self.number)
            return vocabulary if len(vocabulary.owners) else None
        points = whitened(self.values)
        return Values(points, {self.number: 1.0}, EXPLAINABLE) if points.size else None

    def fingerprint(self) -> tuple[bytes, ...]:
        """What a copy shares, even if it has other units or other names for its categories."""
        if isinstance(self.modelled, Values):
            points = self.modelled.points.round(6)
            first_sign = np.sign(points.flat[(points != 0).argmax()])
            return ((first_sign * points + 0.0).tobytes(),)  # the sum makes -0 into 0
        _, first_entries, words = np.unique(
            self.shares.indices, return_index=True, return_inverse=True
        )
        arrays = (
            self.shares.indptr.astype(np.int64),
            first_entries[words],
            self.shares.data.round(9),
        )
        return tuple(each.tobytes() for each in arrays)


def attributes_of(content: Content, workers: Workers) -> list[Attribute]:
    """A problem's attributes, in its order."""
    return [
        Attribute(number, content.labels[number][1], shares, content.points[number], workers)
        for number, shares in enumerate(content.each())
    ]


def without_copies(attributes: Sequence[Attribute]) -> list[Attribute]:
    """The first of each set of equal attributes."""
    if len(attributes) < 2:
        return list(attributes)
    firsts: dict[tuple[bytes, ...], Attribute] = {}
    for each in attributes:
        firsts.setdefault(each.fingerprint(), each)
    return list(firsts.values())


def as_evidence(attributes: Sequence[Attribute], weights: Floats) -> tuple[Evidence, ...]:
    """Of the attributes with a weight, all words together and then each real attribute."""
    modelled = [each.modelled for each in attributes if weights[each.number]]
    vocabularies = [each for each in modelled if isinstance(each, Vocabulary)]
    words = [Words(joined(vocabularies))] if vocabularies else []
    return (*words, *(each for each in modelled if isinstance(each, Values)))


def as_points(attributes: Sequence[Attribute], weights: Floats) -> Dense | None:
    """All attributes along their main axes, each as far out as the root of its weight."""
    blocks = [
        each.points * np.float32(np.sqrt(weights[each.number] / weights.max()))
        for each in attributes
        if weights[each.number]
    ]
    if len(blocks) < 2:
        return blocks[0] if blocks else None
    return padded(principal_axes(np.hstack(blocks), AXES))
