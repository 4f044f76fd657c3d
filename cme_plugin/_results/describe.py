"""What sets each community apart."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from cme_plugin._base.arrays import Floats, Ints
from cme_plugin._results.record import Record


def describe_communities(
    result: Record, top: int, names: Sequence[Hashable] | None = None
) -> list[dict[str, Any]]:
    """The records of `Result.describe`, with other `names` for the nodes if given.

    A feature ranks by s log(s / a), with s its share of the community's content and a its
    share of all content: its part in the bits that the community's own codebook saves.
    """
    profile, membership = result._profile, np.array(result.membership, dtype=np.int64)
    sizes, flows = np.bincount(membership), np.bincount(membership, profile.visit_rates)
    count, names = len(sizes), names or profile.node_names or result.nodes

    rates, features, starts = profile.content
    owner = np.repeat(np.arange(count), np.diff(starts))
    share = rates / np.bincount(owner, rates)[owner]
    ratio = share * rates.sum() / np.bincount(features, rates)[features]
    apart = np.flatnonzero(ratio > 1 + 1e-9)
    strongest = _best(owner[apart], share[apart] * np.log(ratio[apart]), count, top)
    visited = _best(membership, profile.visit_rates, count, top)
    return [
        {
            "community": i,
            "size": int(sizes[i]),
            "flow": float(flows[i]),
            "nodes": [names[node] for node in visited[i]],
            "attributes": [_name(profile.labels, j) for j in features[apart[strongest[i]]]],
        }
        for i in range(count)
    ]


def _best(groups: Ints, scores: Floats, count: int, top: int) -> list[Ints]:
    """The positions of each group's `top` scores."""
    order = np.lexsort((-scores, groups))
    bounds = np.searchsorted(groups[order], np.arange(count + 1))
    return [order[bounds[i] : bounds[i + 1]][:top] for i in range(count)]


def _name(labels: Sequence[tuple[Hashable, Sequence[Hashable]]], feature: int) -> str:
    for attribute, values in labels:
        if feature < len(values):
            if attribute != "matrix":
                return f"{attribute}={values[feature]}"
            heading = values[feature]
            return f"column {heading}" if isinstance(heading, int) else str(heading)
        feature -= len(values)
    raise IndexError(feature)
