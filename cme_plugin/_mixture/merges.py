"""Choosing which communities to merge."""

from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln

from cme_plugin._base.arrays import Floats, Ints, compact, indicator
from cme_plugin._mixture.beliefs import FullBeliefs, ShortlistedBeliefs
from cme_plugin._mixture.model import Model
from cme_plugin._mixture.score import Score, value_of
from cme_plugin._mixture.tables import Dense, Workers, every
from cme_plugin._mixture.update import votes_for, weigh
from cme_plugin._mixture.votes import most_voted, topped_up


@dataclass(frozen=True)
class Merges:
    """Pairs of communities, and how the gain would change if the two were one."""

    first: Ints
    second: Ints
    gains: Floats


def merges_of(model: Model, membership: Ints, score: Score, workers: Workers) -> Merges:
    """The merges of a partition. Among many communities, each tries those that it votes for."""
    count = int(membership.max()) + 1
    nodes = every(len(membership))
    if count <= model.most_in_full:
        _, tables = weigh(model, FullBeliefs(membership, count), nodes, score.priors, workers)
        return all_merges(model, membership, count, tables)
    votes = indicator(membership) @ votes_for(model, membership, count)
    partners = topped_up(most_voted(votes, every(count)), count)  # so that any count can be reached
    beliefs = ShortlistedBeliefs(membership, count, partners[membership])
    _, tables = weigh(model, beliefs, nodes, score.priors, workers)
    return _with_partners(model, membership, partners, tables)


def all_merges(model: Model, membership: Ints, count: int, tables: list[Dense]) -> Merges:
    """Every pair, from each evidence's log-likelihoods of all nodes in all communities.

    Empty communities are left out, and the others are numbered as by `compact`.
    """
    merges = _with_partners(model, membership, np.tile(every(count), (count, 1)), tables)
    is_used = np.bincount(membership, minlength=count) > 0
    number = np.cumsum(is_used) - 1
    is_kept = is_used[merges.first] & is_used[merges.second]
    first, second = merges.first[is_kept], merges.second[is_kept]
    return Merges(number[first], number[second], merges.gains[is_kept])


def _with_partners(model: Model, membership: Ints, partners: Ints, tables: list[Dense]) -> Merges:
    gains = np.zeros(partners.shape)
    for evidence, table in zip(model.evidence, tables, strict=True):
        gains += evidence.merge_gains(membership, partners, table)
    first, column = np.nonzero(partners != every(len(partners))[:, None])
    return Merges(first, partners[first, column], gains[first, column])


def merged(
    model: Model, membership: Ints, score: Score, merges: Merges, count: int, fixed: Ints
) -> Ints:
    """One round of merges, towards `count` communities: the pairs that would score best.

    The gains hold for pairs, so a community is merged once at most. Fixed groups stay apart.
    """
    first, second = merges.first, merges.second
    sizes = np.bincount(membership, model.known)
    log_orders = gammaln(sizes + 1)
    saved_labels = (
        gammaln(sizes[first] + sizes[second] + 1) - log_orders[first] - log_orders[second]
    )
    labels = np.maximum(score.labels - saved_labels, 0)
    values = value_of(model, score.links + score.content + merges.gains, labels, len(sizes) - 1)
    has_fixed = np.bincount(membership[fixed], minlength=len(sizes)) > 0
    allowed = np.flatnonzero(~(has_fixed[first] & has_fixed[second]))
    best_first = allowed[np.argsort(-values[allowed], kind="stable")]
    pairs = np.c_[first, second][best_first].tolist()

    merged_into = np.arange(len(sizes))
    used: set[int] = set()
    for one, other in pairs:
        if len(used) == 2 * (len(sizes) - count):
            break
        if one not in used and other not in used:
            merged_into[other] = one
            used.update((one, other))
    return compact(merged_into)[membership]
