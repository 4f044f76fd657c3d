"""What sets each community apart."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from cme_plugin._base.arrays import Floats, Ints
from cme_plugin._results.record import Profile, Record

_LEAST_LIFT = 1 + 1e-9  # above 1 by more than rounding


def describe_communities(
    result: Record, top: int, names: Sequence[Hashable] | None = None
) -> list[dict[str, Any]]:
    """The records of `Result.describe`, with other `names` for the nodes if given."""
    profile = result._profile
    names = names or profile.node_names or result.nodes
    membership = np.array(result.membership, dtype=np.int64)
    sizes = np.bincount(membership)
    flows = np.bincount(membership, profile.visit_rates)
    count = len(sizes)
    top_nodes = _top_of_each(membership, profile.visit_rates, count, top)
    top_features = _distinctive_features(profile, count, top)
    return [
        {
            "community": i,
            "size": int(sizes[i]),
            "flow": float(flows[i]),
            "nodes": [names[node] for node in top_nodes[i]],
            "attributes": [_feature_name(profile.labels, feature) for feature in top_features[i]],
        }
        for i in range(count)
    ]


def keywords(record: dict[str, Any]) -> str:
    """A community's distinctive attributes or, if it has none, its most visited nodes."""
    return ", ".join(map(str, record["attributes"] or record["nodes"]))


def _distinctive_features(profile: Profile, count: int, top: int) -> list[Ints]:
    """Each community's `top` features, among those that are commoner in it than overall.

    A feature ranks by s log(s / a), with s its share of the community's content and a its
    share of all content: its part in the bits that the community's own codebook saves.
    """
    rates, features, starts = profile.content
    communities = np.repeat(np.arange(count), np.diff(starts))
    share = rates / np.bincount(communities, rates)[communities]
    lift = share * rates.sum() / np.bincount(features, rates)[features]  # s / a
    enriched = np.flatnonzero(lift > _LEAST_LIFT)
    savings = share[enriched] * np.log(lift[enriched])
    best = _top_of_each(communities[enriched], savings, count, top)
    return [features[enriched[positions]] for positions in best]


def _top_of_each(communities: Ints, scores: Floats, count: int, top: int) -> list[Ints]:
    """The positions of each community's `top` scores, highest first."""
    order = np.lexsort((-scores, communities))
    bounds = np.searchsorted(communities[order], np.arange(count + 1))
    return [order[bounds[i] : bounds[i + 1]][:top] for i in range(count)]


def _feature_name(labels: Sequence[tuple[Hashable, Sequence[Hashable]]], feature: int) -> str:
    """Such as "club=Officer". Features are numbered through all the attributes in turn."""
    for attribute, values in labels:
        if feature >= len(values):
            feature -= len(values)
            continue
        value = values[feature]
        if attribute != "matrix":
            return f"{attribute}={value}"
        return f"column {value}" if isinstance(value, int) else str(value)
    raise IndexError(feature)
