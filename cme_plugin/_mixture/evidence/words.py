"""Counted attributes as evidence: a Dirichlet-multinomial for each community.

A community's word frequencies are drawn towards the overall frequencies f, by a prior of strength
a. Below, x_ij is node i's count of word j, N_cj that of community c, and N_c its sum over j.
"""

from functools import cached_property, partial

import numpy as np
import scipy.sparse as sp

from cme_plugin._base.arrays import Floats, Ints, Matrix
from cme_plugin._base.kernels.rows import SparseRows
from cme_plugin._base.rows import as_rows, summed_rows
from cme_plugin._mixture import constants
from cme_plugin._mixture.beliefs import Beliefs, ShortlistedBeliefs
from cme_plugin._mixture.evidence.base import Priors, best_prior, wards_merge_gains
from cme_plugin._mixture.evidence.vocabulary import LENGTH, Vocabulary
from cme_plugin._mixture.kernels.shortlists import listed_words
from cme_plugin._mixture.kernels.sums import dirichlet_terms, list_terms
from cme_plugin._mixture.kernels.updates import word_likelihoods
from cme_plugin._mixture.tables import Dense, Workers, blank, over_rows
from cme_plugin._mixture.votes import ballots_of, leading_votes

_VOTES_PER_WORD = 4


class WordEvidence:
    """All counted attributes together. Each part of the vocabulary has its own prior."""

    def __init__(self, vocabulary: Vocabulary) -> None:
        self._vocabulary = vocabulary
        self._rows = as_rows(vocabulary.counts)
        is_word = vocabulary.frequencies != LENGTH
        parts = range(len(vocabulary.weights))
        self._words = [np.flatnonzero(is_word & (vocabulary.part == part)) for part in parts]
        self._frequencies = [vocabulary.frequencies[words] for words in self._words]
        self._mean_logs = [each @ np.log(each) for each in self._frequencies]
        self._entries = np.bincount(self._rows.column, minlength=len(is_word))  # by column
        weights = np.log(2) * vocabulary.weights[vocabulary.part]  # the kernels take log2
        self._signed_weights = np.copysign(weights, vocabulary.frequencies)

    def gain(self, membership: Ints, guess: Priors | None) -> tuple[float, Priors]:
        """The sum over the parts and communities of

        ln G(a) - ln G(a + N_c) + sum_j [ln G(a f_j + N_cj) - ln G(a f_j) - N_cj ln f_j],

        where G is the gamma function. A part never loses, since a large prior would gain 0.
        The terms with N_cj = 0 cancel out, so only the others are listed.
        """
        vocabulary = self._vocabulary
        sums = summed_rows(self._rows, membership, len(vocabulary.part))
        count = len(sums.start) - 1
        most_terms = np.bincount(vocabulary.part, np.minimum(self._entries, count)).astype(np.int64)
        starts = np.cumsum(most_terms) - most_terms
        ends = starts.copy()
        terms = np.empty((2, most_terms.sum()))
        lengths = np.zeros((len(starts), count))
        met = np.zeros(len(vocabulary.part))
        list_terms(sums, vocabulary.part, vocabulary.frequencies, ends, terms, lengths, met)

        total = 0.0
        priors = []
        for part, words in enumerate(self._words):
            counts, shares = terms[:, starts[part] : ends[part]]
            likelihood_with = partial(
                dirichlet_terms, counts, shares, met[words], self._frequencies[part], lengths[part]
            )
            prior, likelihood = best_prior(likelihood_with, guess[part] if guess else len(words))
            baseline = lengths[part].sum() * self._mean_logs[part]
            total += vocabulary.weights[part] * max(likelihood - baseline, 0.0)
            priors.append(prior)
        return float(total), tuple(priors)

    def log_likelihoods(
        self, beliefs: Beliefs, nodes: Ints, priors: Priors, workers: Workers
    ) -> Dense:
        """sum_j x_ij ln((N_cj + a f_j) / (N_c + a)), with node i left out of N.

        But for a constant, that is sum_j x_ij ln(1 + N_cj / (a f_j)) - x_i ln(1 + N_c / a). So the
        row's length x_i can be one more word, with a frequency of 1 and a negative weight.
        """
        vocabulary = self._vocabulary
        columns = len(vocabulary.part)
        pseudocounts = np.take(priors, vocabulary.part) * np.abs(vocabulary.frequencies)
        by_word = np.empty(2 * columns, np.float32)
        by_word[0::2] = self._signed_weights
        by_word[1::2] = np.minimum(1 / pseudocounts, 1e20)
        if isinstance(beliefs, ShortlistedBeliefs):
            cells = beliefs.by_community(
                listed_words, self._rows, [by_word], columns, nodes, workers
            )
            return cells[nodes]
        tally = beliefs.tally(self._rows, columns, workers)
        given = [vocabulary.leading_ones, by_word, tally.ravel(), beliefs.table.ravel()]
        table = blank(len(nodes), beliefs.count)
        return over_rows(word_likelihoods, self._rows, nodes, given, table, workers)

    def votes(self, membership: Ints, count: int) -> Matrix:
        """Each of a node's words votes for the few communities in which it is commonest.

        That goes by N_cj / (size_c + mean size). By N_cj alone a large community would get all.
        """
        sizes = np.bincount(membership[membership >= 0], minlength=count)
        by_node = ballots_of(membership, count) @ sp.diags_array(1 / (sizes + sizes.mean()))
        by_word = leading_votes(self._columns, by_node, 0, _VOTES_PER_WORD)
        return leading_votes(self._rows, by_word, constants.LEAST_VOTES)

    @cached_property
    def _columns(self) -> SparseRows:
        """A row for each word, with the nodes that have it. The rows of lengths are empty."""
        is_word = (self._vocabulary.frequencies != LENGTH).astype(np.float32)
        return as_rows(sp.csr_array(sp.diags_array(is_word) @ self._vocabulary.counts.T))

    def merge_gains(self, membership: Ints, partners: Ints, log_likelihoods: Dense) -> Floats:
        """Ward's estimate."""
        return wards_merge_gains(membership, partners, log_likelihoods)
