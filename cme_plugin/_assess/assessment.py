"""What `assess` returns.

Users may pickle it, so the names of this module, its classes and their fields must stay.
"""

import textwrap
from collections.abc import Hashable
from dataclasses import dataclass
from html import escape
from typing import TYPE_CHECKING

import numpy as np

from cme_plugin._base.messages import counted, printable
from cme_plugin._results.result import Result
from cme_plugin._results.summary import title

if TYPE_CHECKING:
    import pandas as pd

_LEVEL = 0.05
_STABLE, _DISSOLVED = 0.75, 0.5  # the usual marks for a mean Jaccard index (Hennig 2008)
_DOUBTFUL = 0.5
_LISTED = 20  # attributes


@dataclass(frozen=True)
class Basis:
    """What the figures rest on."""

    shuffles: int
    resamples: int
    modularity: float
    by_chance: float  # the mean modularity of the rewired graphs
    unused: tuple[Hashable, ...]  # attributes that were tested, but not part of the search


@dataclass(frozen=True, repr=False)
class Assessment:
    """How far to trust a partition. Print it for plain sentences.

    Attributes
    ----------
    result : Result
        What `find_communities` returns for the same arguments.
    p_links : float
        How often a random graph with the same degrees has as much community structure.
    p_attributes : dict
        By attribute, how often its shuffled values follow the links' communities as closely.
    explained : dict
        By attribute, the share of its variance that a node's community foretells, where the
        search has not seen that node's attributes.
    stability : tuple of float
        By community, its mean overlap with its best match in resampled data, from 0 to 1.
    confidence : tuple of float
        By node, how well it stays with its fellow members and apart from the rest, from 0 to 1.
    """

    result: Result
    p_links: float
    p_attributes: dict[Hashable, float]
    explained: dict[Hashable, float]
    stability: tuple[float, ...]
    _basis: Basis

    @property
    def confidence(self) -> tuple[float, ...]:
        """By node, in the order of `result.nodes`."""
        return self.result._confidence or ()

    def to_dataframe(self) -> "pd.DataFrame":
        """The result's row for each node, with its `confidence`."""
        return self.result.to_dataframe()

    def _paragraphs(self, form: str = "{}") -> list[str]:
        """The findings in sentences. `form` is put around each attribute's name."""
        basis = self._basis
        floor = 1 / (basis.shuffles + 1)
        method = (
            f"The tests rest on {counted(basis.shuffles, 'shuffle')}, so the smallest possible p "
            f"is {floor:.2g}{', which is too large to show anything' * (floor > _LEVEL)}. The "
            f"other figures rest on {counted(basis.resamples, 'resample')}, each with part of the "
            "links and attributes left out."
        )
        return [
            self._about_links(),
            *self._about_attributes(form),
            *self._about_partition(),
            method,
        ]

    def _about_links(self) -> str:
        verdict = "have" if self.p_links <= _LEVEL else "show no sign of"
        return (
            f"The links {verdict} more community structure than random graphs with the same "
            f"degrees (p = {self.p_links:.2g}). Their modularity is {self._basis.modularity:.2f}, "
            f"against {self._basis.by_chance:.2f} by chance."
        )

    def _about_attributes(self, form: str) -> list[str]:
        names = sorted(self.explained, key=lambda a: (self.p_attributes[a], -self.explained[a]))
        unused = ", which the search did not use,"
        lines = [
            f"The attribute '{form.format(name)}'{unused * (name in self._basis.unused)} "
            f"{'goes' if self.p_attributes[name] <= _LEVEL else 'shows no sign of going'} with the "
            f"links (p = {self.p_attributes[name]:.2g}). The communities explain "
            f"{_percent(self.explained[name])} of it."
            for name in names[:_LISTED]
        ]
        more = len(names) - len(lines)
        return lines + [f"p_attributes and explained have {more} more."] * (more > 0)

    def _about_partition(self) -> list[str]:
        stability, n = np.array(self.stability), len(self.confidence)
        if len(stability) == 1:
            return ["There is one community, so stability and confidence say little."]
        stable = stability >= _STABLE
        held = np.bincount(self.result.membership)[stable].sum() / n
        doubtful = int(np.count_nonzero(np.array(self.confidence) < _DOUBTFUL))
        return [
            f"Stable communities (stability {_STABLE} or more): {stable.sum():,} of "
            f"{len(stable):,}, with {_percent(held)} of the nodes. Communities that dissolve "
            f"(below {_DISSOLVED}): {np.count_nonzero(stability < _DISSOLVED):,}.",
            f"Doubtful nodes (confidence below {_DOUBTFUL}): {doubtful:,} of {n:,}.",
        ]

    def __repr__(self) -> str:
        wrapped = (
            textwrap.fill(printable(text), 92, initial_indent="  ", subsequent_indent="    ")
            for text in self._paragraphs()
        )
        return "\n".join([f"Assessment of {title(self.result)}", *wrapped])

    def _repr_html_(self) -> str:
        items = "".join(f"<li>{escape(text)}</li>" for text in self._paragraphs())
        return (
            '<div class="tex2jax_ignore mathjax_ignore">'
            f"<b>Assessment of {title(self.result)}</b><ul>{items}</ul></div>"
        )


def _percent(share: float) -> str:
    return f"{share:.1%}" if 0.0005 <= share < 0.1 else f"{share:.0%}"
