"""From the `attributes` argument to one distribution per node."""

from collections.abc import Container, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, TypeAlias

import numpy as np
import scipy.sparse as sp

from cme_plugin._base.arrays import Floats, Ints, Matrix, per_entry, row_shares, with_values
from cme_plugin._base.values import HasArray, no_collection
from cme_plugin._problem.attributes.choose import choose_encoder
from cme_plugin._problem.attributes.column import Block, Column
from cme_plugin._problem.attributes.doubts import check_row_order
from cme_plugin._problem.attributes.encoders import Embedding, Encoder, Vector
from cme_plugin._problem.attributes.frames import frame_columns
from cme_plugin._problem.attributes.order import in_node_order
from cme_plugin._problem.attributes.screen import column_reason, encoded_reason
from cme_plugin._problem.attributes.sources import is_name, read_column
from cme_plugin._problem.attributes.traits import Traits
from cme_plugin._read.network import Network
from cme_plugin._read.objects.frames import DataFrame, as_frame

Attributes: TypeAlias = (
    "str | Encoder | Sequence[Any] | np.ndarray | sp.sparray | sp.spmatrix"
    " | Mapping[Any, Any] | DataFrame | HasArray | None"
)
_Skipped: TypeAlias = list[tuple[Hashable, str]]  # attributes' names, each with the reason

_LEAST_WEIGHT = 1e-300  # beside the largest, so that no weight is rounded to 0


@dataclass(frozen=True)
class Content:
    """Each node's attribute shares, and where they came from."""

    shares: Matrix  # rows sum to 1, or are empty
    labels: tuple[tuple[Hashable, Sequence[Hashable]], ...]  # by attribute, its columns' labels
    used: tuple[tuple[Hashable, str], ...]  # by attribute, how it was encoded
    skipped: tuple[tuple[Hashable, str], ...]  # the attributes left out, and why
    weights: tuple[float, ...]  # by attribute; the largest is 1
    points: tuple[Floats | None, ...]  # by attribute, its real values if it has any
    traits: Traits
    batches: Ints | None = None  # by node, where each batch's mean is no part of a domain
    made_the_links: bool = False  # whether they are known to join the nearest nodes in it

    @property
    def names(self) -> tuple[str, ...]:
        """The attributes' names as text, as a file would store them."""
        return tuple(str(name) for name, _ in self.used)

    def each(self) -> Iterator[Matrix]:
        """Each attribute's own shares."""
        if len(self.labels) == 1:
            yield self.shares
            return
        by_column = self.shares.tocsc()
        first = 0
        for _, labels in self.labels:
            yield row_shares(by_column[:, first : first + len(labels)].tocsr())
            first += len(labels)


def is_embedding(points: Floats) -> bool:
    """Whether real values have so many dimensions that their direction says more than bins."""
    return bool(points.shape[1] > 3)


@dataclass(frozen=True)
class _Encoded:
    encoder: Encoder
    column: Column
    block: Block

    @property
    def description(self) -> str:
        """Such as "Text, tfidf=True, 120 features": only settings that are not the default."""
        words = [type(self.encoder).__name__]
        for setting in fields(self.encoder):
            if setting.name == "name":
                continue
            value = getattr(self.encoder, setting.name)
            if value != setting.default:
                words.append(f"{setting.name}={value!r}")
        words.append(f"{len(self.block.labels)} features")
        return ", ".join(words)


@no_collection()
def read_attributes(attributes: Attributes, network: Network) -> Content:
    """Encode the attributes that the argument names, holds, or leaves to be chosen."""
    if attributes is None:
        return own_attributes(network)
    n_nodes = len(network.nodes)
    frame = as_frame(attributes)
    if frame is None:
        encoded = [_encode(item, network) for item in _listed(attributes)]
        return _combine(encoded, [], n_nodes)
    is_beside_links = frame.is_aligned  # then it is screened as a file's table of nodes is
    frame, is_by_row = in_node_order(frame, network)
    columns, skipped = frame_columns(frame, network.nodes)
    if len(columns) == 1 and columns[0].is_matrix:
        content = _combine([_encode(columns[0], network)], skipped, n_nodes)
    else:
        content = _encode_usable(columns, skipped, network, frame.names if is_beside_links else [])
    if is_by_row:
        check_row_order(content.shares, network, is_frame=True)
    return content


def own_attributes(network: Network, apart_from: Container[Hashable] = ()) -> Content:
    """Encode the usable attributes that the graph itself holds."""
    names = network.column_names()
    wanted = (name for name in names if name not in apart_from)
    columns = [Column(name, network.column(name), network.nodes) for name in wanted]
    return _encode_usable(columns, [], network, graph_names=names)


def _listed(attributes: Any) -> list[Any]:
    """The separate attributes in the argument. A list may also be one attribute's values."""
    if not isinstance(attributes, list | tuple | set):
        return [attributes]
    kinds = set(map(type, attributes))
    is_string = [issubclass(kind, str) for kind in kinds]
    if all(is_string) or any(issubclass(kind, Encoder) for kind in kinds):
        return list(attributes)
    if any(is_string) and any(getattr(item, "ndim", 0) == 2 for item in attributes):
        return list(attributes)  # names beside matrices
    return [attributes]


def _encode(item: Any, network: Network) -> _Encoded:
    """Encode an attribute that the user asked for, as an encoder, a name or values."""
    if isinstance(item, Encoder):
        column = read_column(item.name, network)
        encoder = item
    else:
        column = read_column(item, network)
        encoder = choose_encoder(column, signed=is_name(item))(column.name)
    if column.is_matrix and not isinstance(encoder, Vector | Embedding):
        if sp.issparse(column.values) or column.values.shape[1] != 1:
            raise TypeError(
                f"{type(encoder).__name__} takes one value per node, not a matrix; "
                "give it one column, or use Vector or Embedding"
            )
        column = replace(column, values=list(column.values[:, 0]))
    block = encoder._encode(column)
    if column.is_by_row:
        check_row_order(block.weights, network, is_frame=column.headings is not None)
    return _Encoded(encoder, column, block)


def _encode_usable(
    columns: list[Column], skipped: _Skipped, network: Network, graph_names: list[Hashable]
) -> Content:
    """Encode the columns that can group nodes, and add the others to `skipped`.

    `graph_names` are the names of all of a graph's attributes, if the columns come from one.
    """
    encoded = []
    for column in columns:
        try:
            reason = network.not_content.get(column.name) if graph_names else None
            reason = reason or column_reason(column, network.adjacency, graph_names)
            if not reason:
                encoder = choose_encoder(column)(column.name)
                block = encoder._encode(column)
                reason = encoded_reason(block)
        except (TypeError, ValueError, OverflowError) as error:
            reason = f"unusable: {error}"
        if reason:
            skipped.append((column.name, reason))
        else:
            encoded.append(_Encoded(encoder, column, block))
    return _combine(encoded, skipped, len(network.nodes))


def _combine(encoded: list[_Encoded], skipped: _Skipped, n_nodes: int) -> Content:
    """Put the attributes side by side, in an order that does not depend on the one given."""
    used: dict[Hashable, _Encoded] = {}
    for attribute in sorted(encoded, key=lambda each: (str(each.column.name), each.description)):
        name = attribute.column.name
        if attribute.encoder.weight == 0:
            skipped.append((name, "its weight is 0"))
        elif attribute.block.weights.nnz == 0:
            skipped.append((name, "no values"))
        elif name in used:
            used[f"{name} ({len(used) + 1})"] = attribute
        else:
            used[name] = attribute

    blocks = [attribute.block for attribute in used.values()]
    weights = np.array([attribute.encoder.weight for attribute in used.values()], dtype=np.float64)
    weights = np.maximum(weights / weights.max(initial=0), _LEAST_WEIGHT)
    return Content(
        shares=_joint_shares(blocks, weights, n_nodes),
        labels=tuple((name, attribute.block.labels) for name, attribute in used.items()),
        used=tuple((name, attribute.description) for name, attribute in used.items()),
        skipped=tuple(sorted(skipped, key=str)),
        weights=tuple(weights.tolist()),
        points=tuple(block.points for block in blocks),
        traits={name: each.encoder._trait(each.column, each.block) for name, each in used.items()},
    )


def _joint_shares(blocks: list[Block], weights: Floats, n_nodes: int) -> Matrix:
    """Node i's share of feature j of attribute a: s_ij w_a / W_i.

    s are its shares within the attribute, w the attributes' weights, and W_i the sum of w over
    the attributes that node i has.
    """
    if not blocks:
        return sp.csr_array((n_nodes, 0))
    own_shares = [row_shares(block.weights) for block in blocks]
    if len(blocks) == 1:
        return own_shares[0]
    has_attribute = np.array([np.diff(shares.indptr) > 0 for shares in own_shares])
    total_weight = weights @ has_attribute
    scaled = [
        with_values(shares, shares.data * (weight / per_entry(shares, total_weight)))
        for weight, shares in zip(weights, own_shares, strict=True)
    ]
    return sp.hstack(scaled, format="csr")
