"""From the `attributes` argument to one distribution per node."""

from collections.abc import Container, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, TypeAlias

import numpy as np
import scipy.sparse as sp

from cme_plugin._base.arrays import Floats, Matrix, per_entry, row_shares, with_values
from cme_plugin._base.values import HasArray, no_collection
from cme_plugin._problem.attributes.choose import choose_encoder
from cme_plugin._problem.attributes.column import Block, Column
from cme_plugin._problem.attributes.encoders import Embedding, Encoder, Vector
from cme_plugin._problem.attributes.screen import (
    drawing_reason,
    encoded_reason,
    side_reason,
    value_reason,
)
from cme_plugin._problem.attributes.sources import frame_columns, is_name, read_column
from cme_plugin._read.network import Network
from cme_plugin._read.objects.frames import DataFrame, as_frame

Attributes: TypeAlias = (
    "str | Encoder | Sequence[Any] | np.ndarray | sp.sparray | sp.spmatrix"
    " | Mapping[Any, Any] | DataFrame | HasArray | None"
)


@dataclass(frozen=True)
class Content:
    """Each node's attribute shares, and where they came from."""

    shares: Matrix  # rows sum to 1, or are empty
    labels: tuple[tuple[Hashable, Sequence[Hashable]], ...]  # by attribute, its columns' labels
    used: tuple[tuple[Hashable, str], ...]
    skipped: tuple[tuple[Hashable, str], ...]
    weights: tuple[float, ...]  # by attribute; the largest is 1
    points: tuple[Floats | None, ...]  # by attribute, its real values if it has any

    def each(self) -> Iterator[tuple[float, Matrix | Floats]]:
        """Each attribute's weight, with its real values or else its own shares."""
        last = 0
        for (_, labels), weight, points in zip(self.labels, self.weights, self.points, strict=True):
            first, last = last, last + len(labels)
            if points is not None:
                yield weight, points
            elif len(self.labels) == 1:
                yield weight, self.shares
            else:
                yield weight, row_shares(self.shares[:, first:last])


@dataclass(frozen=True)
class _Encoded:
    name: Hashable
    encoder: Encoder
    block: Block


@no_collection()
def read_attributes(attributes: Attributes, network: Network) -> Content:
    """Encode the attributes that the argument names, holds, or leaves to be chosen."""
    nodes = network.nodes
    if attributes is None:
        return own_attributes(network)
    if (frame := as_frame(attributes)) is not None:
        columns, left_out = frame_columns(frame, nodes)
        if len(columns) == 1 and columns[0].is_matrix:
            return _combined([_encode(columns[0], network)], left_out, len(nodes))
        return _screened(columns, network, None, left_out)
    items: Sequence[Any] = [attributes]
    if isinstance(attributes, list | tuple | set):
        kinds = set(map(type, attributes))
        names = [issubclass(kind, str) for kind in kinds]
        with_tables = any(names) and any(getattr(item, "ndim", 0) == 2 for item in attributes)
        if all(names) or with_tables or any(issubclass(kind, Encoder) for kind in kinds):
            items = list(attributes)
    return _combined([_encode(item, network) for item in items], [], len(nodes))


def own_attributes(network: Network, apart_from: Container[Hashable] = ()) -> Content:
    """Encode the usable attributes that the graph itself holds."""
    names, barred = network.column_names(), network.not_content
    wanted = [name for name in names if name not in apart_from]
    own = [Column(a, network.column(a), network.nodes) for a in wanted if a not in barred]
    return _screened(own, network, names, [(a, barred[a]) for a in wanted if a in barred])


def _encode(item: Any, network: Network) -> _Encoded:
    column = read_column(item.name if isinstance(item, Encoder) else item, network)
    if not isinstance(item, Encoder):
        item = choose_encoder(column, signed=is_name(item))(column.name)
    if column.is_matrix and not isinstance(item, Vector | Embedding):
        if sp.issparse(column.values) or column.values.shape[1] != 1:
            raise TypeError(
                f"{type(item).__name__} takes one value per node, not a matrix; "
                "give it one column, or use Vector or Embedding"
            )
        column = replace(column, values=list(column.values[:, 0]))
    return _Encoded(column.name, item, item._encode(column))


def _screened(
    columns: list[Column],
    network: Network,
    names: list[Hashable] | None,
    skipped: list[tuple[Hashable, str]],
) -> Content:
    """Use the columns that are fit for it. Drawing is told by `names`, if they are a graph's."""
    encoded = []
    for column in columns:
        try:
            reason = None if column.is_matrix else _unfit(column, network, names)
            if not reason:
                encoder = choose_encoder(column)(column.name)
                block = encoder._encode(column)
                reason = encoded_reason(block)
        except (TypeError, ValueError, OverflowError) as error:
            reason = f"unusable: {error}"
        if reason:
            skipped.append((column.name, reason))
        else:
            encoded.append(_Encoded(column.name, encoder, block))
    return _combined(encoded, skipped, len(network.nodes))


def _unfit(column: Column, network: Network, names: list[Hashable] | None) -> str | None:
    drawing = drawing_reason(column, names) if names else None
    return drawing or value_reason(column) or side_reason(column, network.adjacency)


def _combined(encoded: list[_Encoded], skipped: list[tuple[Hashable, str]], n: int) -> Content:
    """Share each node's unit weight among the attributes that it has, by their weights."""
    parts: dict[Hashable, _Encoded] = {}
    for part in sorted(encoded, key=lambda part: (str(part.name), _how(part))):
        if part.encoder.weight == 0 or part.block.weights.nnz == 0:
            skipped.append((part.name, "no values" if part.encoder.weight else "its weight is 0"))
        else:
            parts[f"{part.name} ({len(parts) + 1})" if part.name in parts else part.name] = part
    blocks = [row_shares(part.block.weights) for part in parts.values()]
    shares = blocks[0] if blocks else sp.csr_array((n, 0))
    weights = np.array([part.encoder.weight for part in parts.values()], dtype=np.float64)
    weights = np.maximum(weights / weights.max(initial=0), 1e-300)
    if len(blocks) > 1:
        present = weights @ np.array([np.diff(block.indptr) > 0 for block in blocks])
        scaled = [
            with_values(b, b.data * (w / per_entry(b, present)))
            for w, b in zip(weights, blocks, strict=True)
        ]
        shares = sp.hstack(scaled, format="csr")
    return Content(
        shares,
        tuple((name, part.block.labels) for name, part in parts.items()),
        tuple((name, _how(part)) for name, part in parts.items()),
        tuple(sorted(skipped, key=str)),
        tuple(weights.tolist()),
        tuple(part.block.points for part in parts.values()),
    )


def _how(part: _Encoded) -> str:
    encoder = part.encoder
    settings = [
        f"{field.name}={getattr(encoder, field.name)!r}"
        for field in fields(encoder)[1:]
        if getattr(encoder, field.name) != field.default
    ]
    return ", ".join([type(encoder).__name__, *settings, f"{len(part.block.labels)} features"])
