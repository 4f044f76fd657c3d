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
from cme_plugin._results.summary import title, without_mathjax

if TYPE_CHECKING:
    import pandas as pd

_SIGNIFICANCE = 0.05
# The usual marks for a mean Jaccard index (Hennig 2008).
_STABLE = 0.75
_DISSOLVED = 0.5
_DOUBTFUL = 0.5  # a node's confidence
_MOST_ATTRIBUTES = 20
_LINE_WIDTH = 92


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

    def _paragraphs(self, name_format: str = "{}") -> list[str]:
        """The findings in sentences. `name_format` is put around each attribute's name."""
        return [
            self._about_links(),
            *self._about_attributes(name_format),
            *self._about_partition(),
            self._about_method(),
        ]

    def _about_links(self) -> str:
        verdict = "have" if self.p_links <= _SIGNIFICANCE else "show no sign of"
        return (
            f"The links {verdict} more community structure than random graphs with the same "
            f"degrees (p = {self.p_links:.2g}). Their modularity is {self._basis.modularity:.2f}, "
            f"against {self._basis.by_chance:.2f} by chance."
        )

    def _about_attributes(self, name_format: str) -> list[str]:
        """A sentence for each attribute, the most significant first."""
        names = sorted(
            self.explained, key=lambda name: (self.p_attributes[name], -self.explained[name])
        )
        lines = []
        for name in names[:_MOST_ATTRIBUTES]:
            p_value = self.p_attributes[name]
            aside = ", which the search did not use," if name in self._basis.unused else ""
            verdict = "goes" if p_value <= _SIGNIFICANCE else "shows no sign of going"
            lines.append(
                f"The attribute '{name_format.format(name)}'{aside} {verdict} with the links "
                f"(p = {p_value:.2g}). The communities explain "
                f"{_percent(self.explained[name])} of it."
            )
        if len(names) > _MOST_ATTRIBUTES:
            lines.append(f"p_attributes and explained have {len(names) - _MOST_ATTRIBUTES} more.")
        return lines

    def _about_partition(self) -> list[str]:
        stability = np.array(self.stability)
        if len(stability) == 1:
            return ["There is one community, so stability and confidence say little."]
        n_nodes = len(self.confidence)
        is_stable = stability >= _STABLE
        stable_share = np.bincount(self.result.membership)[is_stable].sum() / n_nodes
        n_dissolved = np.count_nonzero(stability < _DISSOLVED)
        n_doubtful = np.count_nonzero(np.array(self.confidence) < _DOUBTFUL)
        return [
            f"Stable communities (stability {_STABLE} or more): {is_stable.sum():,} of "
            f"{len(stability):,}, with {_percent(stable_share)} of the nodes. Communities that "
            f"dissolve (below {_DISSOLVED}): {n_dissolved:,}.",
            f"Doubtful nodes (confidence below {_DOUBTFUL}): {n_doubtful:,} of {n_nodes:,}.",
        ]

    def _about_method(self) -> str:
        basis = self._basis
        smallest_p = 1 / (basis.shuffles + 1)
        caveat = ", which is too large to show anything" if smallest_p > _SIGNIFICANCE else ""
        return (
            f"The tests rest on {counted(basis.shuffles, 'shuffle')}, so the smallest possible p "
            f"is {smallest_p:.2g}{caveat}. The other figures rest on "
            f"{counted(basis.resamples, 'resample')}, each with part of the links and attributes "
            "left out."
        )

    def __repr__(self) -> str:
        wrapper = textwrap.TextWrapper(_LINE_WIDTH, initial_indent="  ", subsequent_indent="    ")
        paragraphs = [wrapper.fill(printable(text)) for text in self._paragraphs()]
        return "\n".join([f"Assessment of {title(self.result)}", *paragraphs])

    def _repr_html_(self) -> str:
        items = "".join(f"<li>{escape(text)}</li>" for text in self._paragraphs())
        return without_mathjax(f"<b>Assessment of {title(self.result)}</b><ul>{items}</ul>")


def _percent(share: float) -> str:
    """A whole percentage, or one decimal below 10% unless that would be 0.0%."""
    return f"{share:.1%}" if 0.0005 <= share < 0.1 else f"{share:.0%}"
