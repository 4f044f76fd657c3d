"""The evidence of one network, put together."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import scipy.sparse as sp

from cme_plugin._base.arrays import Flags, Ints
from cme_plugin._mixture import constants
from cme_plugin._mixture.beliefs import Beliefs
from cme_plugin._mixture.evidence.base import Evidence, Guide, Voter
from cme_plugin._mixture.evidence.links import LinkEvidence
from cme_plugin._mixture.evidence.values import ValueEvidence, votes_by_distance
from cme_plugin._mixture.evidence.vocabulary import joined, vocabulary_of
from cme_plugin._mixture.evidence.words import WordEvidence
from cme_plugin._mixture.geometry import Neighbourhoods
from cme_plugin._mixture.tables import Dense, Workers
from cme_plugin._problem.problem import Problem


@dataclass(frozen=True)
class Model:
    """All that the score of a partition, and an update, depend on."""

    links: Evidence | None
    content: tuple[Evidence, ...]
    known: Flags  # the nodes with a link or an attribute; of the others nothing can be learnt
    markov_time: float
    voters: tuple[Voter, ...]  # that draw up the shortlists among many communities
    most_in_full: int  # the count up to which every node weighs every community
    trust: float = 1.0  # multiplies the content; see trust.py
    label_price: float = 1.0  # multiplies the cost of the labels
    guides: tuple[Guide, ...] = ()
    is_geometry: bool = False  # whether the links only say what a neighbourhood is

    @property
    def evidence(self) -> tuple[Evidence, ...]:
        """The content, and then the links if they count."""
        return self.content if self.links is None else (*self.content, self.links)

    @property
    def weights(self) -> list[float]:
        """What multiplies each of `evidence`."""
        return [1.0 if each is self.links else self.trust for each in self.evidence]


def usual_model(problem: Problem, links: LinkEvidence) -> Model:
    """Links, words and real values. An attribute that cannot tell nodes apart is left out."""
    options = problem.options
    known = links.degrees > 0
    vocabularies = []
    measured = []
    for share, values in problem.content.each() if options.content_weight else ():
        weight = share * options.content_weight / options.markov_time
        if sp.issparse(values):
            vocabulary = vocabulary_of(values, weight)
            if len(vocabulary.weights):
                vocabularies.append(vocabulary)
                known |= np.diff(vocabulary.counts.indptr) > 0
        else:
            real_values = ValueEvidence(values, weight, constants.EXPLAINABLE)
            if real_values.points.size:
                measured.append(real_values)
                known |= real_values.has_value
    words = [WordEvidence(joined(vocabularies))] if vocabularies else []
    voters: list[Voter] = [links.votes, *(each.votes for each in words)]
    if measured:
        voters.append(partial(votes_by_distance, measured))
    return Model(
        links=links if links.counts.nnz else None,
        content=(*words, *measured),
        known=known,
        markov_time=options.markov_time,
        voters=tuple(voters),
        most_in_full=_most_in_full(problem),
    )


def _most_in_full(problem: Problem) -> int:
    entries = (
        len(problem.network.nodes) + problem.network.adjacency.nnz + problem.content.shares.nnz
    )
    return max(constants.FEW_COMMUNITIES, constants.FEW_CELLS // entries)


def geometric_model(problem: Problem, links: LinkEvidence, neighbourhoods: Neighbourhoods) -> Model:
    """The model for links that are mostly geometry. They only say what a neighbourhood is.

    A label then does for a whole neighbourhood, so its price is shared among that many nodes.
    The neighbourhoods' averages guide the fit, and each node's own content scores it. Averages of
    noise are alike nearby too, so any compact region would score well by them.
    """
    options = problem.options
    own = ValueEvidence(neighbourhoods.own, options.content_weight, constants.EXPLAINABLE_IN_A_CELL)
    averaged_weight = constants.NEIGHBOURHOOD_WEIGHT * options.markov_time
    averaged = ValueEvidence(neighbourhoods.averaged, averaged_weight, constants.EXPLAINABLE)

    def guide(beliefs: Beliefs, nodes: Ints, workers: Workers) -> Dense:
        return averaged.log_likelihoods(beliefs, nodes, (1.0,), workers)

    known = (links.degrees > 0) | own.has_value
    return Model(
        links=None,
        content=(own,),
        known=known,
        markov_time=options.markov_time,
        voters=(links.votes, partial(votes_by_distance, [averaged])),
        most_in_full=_most_in_full(problem),
        label_price=1 / constants.NEIGHBOURHOOD,
        guides=(guide,),
        is_geometry=True,
    )
