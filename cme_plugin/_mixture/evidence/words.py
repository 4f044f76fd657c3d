"""Counted attributes as evidence: a Dirichlet-multinomial for each community.

A community's word frequencies are drawn towards the overall frequencies f, by a prior of strength
a. Below, x_ij is node i's count of word j, N_cj that of community c, and N_c its sum over j.
"""

from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from cme_plugin._base.arrays import Floats, Ints
from cme_plugin._base.rows import as_rows, members_in_order, summed_rows
from cme_plugin._mixture.evidence.base import Priors, best_prior, wards_merge_gains
from cme_plugin._mixture.evidence.vocabulary import LENGTH, Vocabulary
from cme_plugin._mixture.kernels.products import word_likelihoods
from cme_plugin._mixture.kernels.sums import log_gammas
from cme_plugin._mixture.tables import Dense, Workers, over_rows, transposed_product


class WordEvidence:
    """All counted attributes together. Each part of the vocabulary has its own prior."""

    def __init__(self, vocabulary: Vocabulary) -> None:
        self._vocabulary = vocabulary
        self._rows = as_rows(vocabulary.counts)
        is_length = vocabulary.frequencies == LENGTH
        self._group = np.where(is_length, 0, vocabulary.part + 1).astype(np.int32)

    def gain(self, membership: Ints, guess: Priors | None) -> tuple[float, Priors]:
        """The sum over the parts and communities of

        ln G(a) - ln G(a + N_c) + sum_j [ln G(a f_j + N_cj) - ln G(a f_j) - N_cj ln f_j],

        where G is the gamma function. A part never loses, since a large prior would gain 0.
        """
        sums = summed_rows(self._rows, membership, len(self._group))
        communities = np.repeat(np.arange(len(sums.start) - 1), np.diff(sums.start))
        by_group, ends = members_in_order(self._group.take(sums.column))
        total = 0.0
        priors = []
        for part, weight in enumerate(self._vocabulary.weights):
            entries = by_group[ends[part] : ends[part + 1]]
            words = np.flatnonzero(self._group == part + 1)
            terms, baseline = self._terms(
                words,
                communities.take(entries),
                sums.column.take(entries),
                sums.value.take(entries),
            )
            prior, likelihood = best_prior(
                partial(log_gammas, terms), guess[part] if guess else len(words)
            )
            total += weight * max(likelihood - baseline, 0.0)
            priors.append(prior)
        return float(total), tuple(priors)

    def _terms(
        self, words: Ints, communities: Ints, columns: Ints, counts: Floats
    ) -> tuple[Floats, float]:
        """One part's gain, as the terms that `log_gammas` takes and the sum of N_cj ln f_j.

        The last three arguments list the part's N_cj that are not 0. The others cancel out.
        """
        frequencies = self._vocabulary.frequencies
        overall = frequencies[words]
        lengths = np.bincount(communities, counts)
        communities_per_word = np.bincount(columns, minlength=len(frequencies))[words]
        groups: list[
            tuple[ArrayLike, ArrayLike, ArrayLike]
        ] = [  # of terms w ln G(x + a s), each as w, x and s
            (1, counts, frequencies.take(columns)),
            (-communities_per_word, 0, overall),
            (-1, lengths, 1),
            (len(lengths), np.zeros(1), 1),
        ]
        terms = np.hstack([np.array(np.broadcast_arrays(*group), np.float64) for group in groups])
        return terms, float(lengths.sum() * (overall @ np.log(overall)))

    def log_likelihoods(
        self, beliefs: Dense, count: int, priors: Priors, workers: Workers
    ) -> Dense:
        """sum_j x_ij ln((N_cj + a f_j) / (N_c + a)), with node i left out of N.

        But for a constant, that is sum_j x_ij ln(1 + N_cj / (a f_j)) - x_i ln(1 + N_c / a). So the
        row's length x_i can be one more word, with a frequency of 1 and a negative weight.
        """
        vocabulary = self._vocabulary
        weights = np.log(2) * vocabulary.weights[vocabulary.part]  # the kernel takes log2
        pseudocounts = np.array(priors)[vocabulary.part] * np.abs(vocabulary.frequencies)
        by_word = np.empty((len(weights), 2), np.float32)
        by_word[:, 0] = np.copysign(weights, vocabulary.frequencies)
        by_word[:, 1] = np.minimum(1 / pseudocounts, 1e20)
        ratios = transposed_product(self._rows, len(weights), beliefs, workers)
        ratios *= by_word[:, 1:]
        ratios += 1
        given = [vocabulary.leading_ones, by_word.ravel(), ratios.ravel(), beliefs.ravel()]
        return over_rows(word_likelihoods, self._rows, given, np.empty_like(beliefs), workers)

    def merge_gains(self, membership: Ints, log_likelihoods: Dense) -> Floats:
        """Ward's estimate."""
        return wards_merge_gains(membership, log_likelihoods)
