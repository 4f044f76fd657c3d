"""One update: each node weighs each community by all the evidence, given what the others believe.

This is mean-field inference. It knows no kind of evidence.
"""

import numpy as np

from cme_plugin._base.arrays import Flags, Ints, Matrix
from cme_plugin._mixture import constants
from cme_plugin._mixture.beliefs import Beliefs, FullBeliefs, ShortlistedBeliefs
from cme_plugin._mixture.evidence.base import Priors
from cme_plugin._mixture.kernels.updates import believe, likeliest
from cme_plugin._mixture.model import Model
from cme_plugin._mixture.tables import Dense, Workers
from cme_plugin._mixture.votes import by_rank, most_voted, topped_up

IMPOSSIBLE = -1e38  # the log prior of a spare cell


def beliefs_in(model: Model, start: Ints, count: int, *, full_lists: bool = False) -> Beliefs:
    """Beliefs that are sure of a partition. Among many communities, the evidence draws up lists.

    With `full_lists`, communities that got no vote fill the spare cells.
    """
    if count <= model.most_in_full:
        return FullBeliefs(start, count)
    shortlists = most_voted(votes_for(model, start, count), start)
    shortlists[shortlists[:, 0] == count, 0] = 0  # a node that nothing is known of
    if full_lists:
        shortlists = topped_up(shortlists, count)
    return ShortlistedBeliefs(start, count, shortlists)


def votes_for(model: Model, membership: Ints, count: int) -> Matrix:
    """Each node's votes for the communities. Every kind of evidence has the same say."""
    first, *others = (by_rank(voter(membership, count)) for voter in model.voters)
    return sum(others, first)


def weigh(
    model: Model, beliefs: Beliefs, nodes: Ints, priors: tuple[Priors, ...], workers: Workers
) -> tuple[Dense, list[Dense]]:
    """The logarithm of some nodes' posterior, and each evidence's log-likelihoods.

    The posterior is (size_c + 1) prod_e likelihood_e(i, c), up to a factor for each node i.
    """
    sizes = beliefs.sums(model.known.astype(np.float32))
    posterior = np.empty((len(nodes), beliefs.table.shape[1]), np.float32)
    posterior[:] = beliefs.per_cell(np.log1p(sizes), nodes, IMPOSSIBLE)
    tables = []
    for evidence, weight, own_priors in zip(model.evidence, model.weights, priors, strict=True):
        table = evidence.log_likelihoods(beliefs, nodes, own_priors, workers)
        if weight != 1:
            table *= np.float32(weight)
        posterior += table
        tables.append(table)
    for guide in model.guides:
        posterior += guide(beliefs, nodes, workers)
    return posterior, tables


def move(beliefs: Beliefs, nodes: Ints, posterior: Dense, step: float, is_free: Flags) -> Ints:
    """Move some nodes' beliefs a step towards the softmax of their log `posterior`.

    Returns the nodes that have moved. The others are settled, or not free.
    """
    changes = np.empty_like(posterior)
    moved = np.empty_like(nodes)
    given = nodes, posterior.ravel(), is_free, step, constants.LEAST_CHANGE
    count = believe(*given, beliefs.table.ravel(), moved, changes.ravel(), posterior.shape[1])
    if isinstance(beliefs, FullBeliefs):
        beliefs.note_changes(moved[:count], changes[:count])
    return moved[:count]


def most_believed(beliefs: Beliefs, nodes: Ints) -> Ints:
    """The community that each of some nodes believes in most."""
    columns = np.empty_like(nodes)
    likeliest(nodes, beliefs.table.ravel(), columns, beliefs.table.shape[1])
    return columns if isinstance(beliefs, FullBeliefs) else beliefs.communities[nodes, columns]
