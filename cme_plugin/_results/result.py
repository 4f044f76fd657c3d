"""What a search returns.

Users pickle results, so the names of this module, its classes and their fields must stay.
"""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

from cme_plugin._arrays import Floats, Ints
from cme_plugin._options import whole
from cme_plugin._plot.evidence import plot_evidence
from cme_plugin._results.describe import describe_communities
from cme_plugin._results.summary import as_html, as_text, attribute_lines
from cme_plugin._results.table import by_node

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, repr=False)
class AttributeReport:
    """Which attributes made up the content."""

    _used: tuple[tuple[Hashable, str], ...]
    _skipped: tuple[tuple[Hashable, str], ...]

    @property
    def used(self) -> dict[Hashable, str]:
        """Each attribute that was used, and how it was encoded."""
        return dict(self._used)

    @property
    def skipped(self) -> dict[Hashable, str]:
        """Each attribute that was left out, and why."""
        return dict(self._skipped)

    def __repr__(self) -> str:
        return "\n".join(f"{key}: {text}" for key, text in attribute_lines(self, most=None))


@dataclass(frozen=True)
class Profile:
    """What `describe` needs, in plain arrays."""

    visit_rates: Floats
    node_names: Sequence[Hashable] | None
    content: tuple[Floats, Ints, Ints]  # communities by features, as CSR data, indices and indptr
    labels: tuple[tuple[Hashable, Sequence[Hashable]], ...]
    directed: bool | None = None  # which version 0.1 did not store


@dataclass(frozen=True)
class Choice:
    """How a partition was chosen. All but `model` belong to the mixture model."""

    model: Literal["equation", "mixture"] | None
    score: float | None = None
    trust: float = 1.0
    priors: tuple[float, ...] = ()
    evidence: tuple[tuple[int, float], ...] = ()


@dataclass(frozen=True, repr=False)
class Result:
    """A partition and its codelength in bits per step. Print it for a summary.

    Attributes
    ----------
    membership : tuple of int
        Each node's community, numbered by falling size.
    nodes : tuple
        The nodes in the graph's order; for igraph and SciPy, their indices.
    codelength : float
        `link_codelength` plus `content_codelength`.
    one_level_codelength : float
        The codelength with all nodes in one community.
    seed : int
        Passing it again repeats the run.
    attributes
        `.used` maps each attribute to its encoding, and `.skipped` to the reason.
    levels, hierarchical_codelength, model, mixture_score, evidence
        The tree, and how the partition was chosen; see each one's own help.
    """

    membership: tuple[int, ...]
    nodes: tuple[Hashable, ...]
    codelength: float
    link_codelength: float
    content_codelength: float
    one_level_codelength: float
    seed: int
    attributes: AttributeReport
    _profile: Profile = field(compare=False)
    _choice: Choice = field(default=Choice(None), compare=False)  # which version 0.1 did not store
    _finer: tuple["Result", ...] = ()
    _tree_bits: float | None = None  # None unless the search was hierarchical

    @property
    def levels(self) -> list["Result"]:
        """A flat result for each level, coarsest first. A community that is not split repeats."""
        top = self if self._tree_bits is None else replace(self, _finer=(), _tree_bits=None)
        return [top, *self._finer]

    @property
    def hierarchical_codelength(self) -> float:
        """The codelength of the whole tree. It equals `codelength` if there is one level."""
        return self.codelength if self._tree_bits is None else self._tree_bits

    def _by_level(self) -> dict[str, tuple[int, ...]]:
        """The columns that name each node's communities in a table."""
        levels = self.levels if self._tree_bits is not None else []
        columns = {f"level_{i}": level.membership for i, level in enumerate(levels, 1)}
        return {"community": self.membership} | columns

    @property
    def model(self) -> Literal["equation", "mixture"] | None:
        """Which model chose the partition. None in a result that version 0.1 stored."""
        return self._choice.model

    @property
    def mixture_score(self) -> float | None:
        """The mixture model's score, if it chose the partition. One community scores 0."""
        return self._choice.score

    @property
    def evidence(self) -> dict[int, float]:
        """Under `n_communities="auto"`, the best score at each count that was tried."""
        return dict(self._choice.evidence)

    def plot_evidence(self, ax: Any = None) -> Any:
        """Draw `evidence` with Matplotlib, in `ax` if given, and return the axes."""
        return plot_evidence(self.evidence, len(self._communities), ax)

    @property
    def communities(self) -> list[frozenset[Hashable]]:
        """The communities as sets of nodes, largest first."""
        return list(self._communities)

    @cached_property
    def _communities(self) -> tuple[frozenset[Hashable], ...]:
        groups: list[list[Hashable]] = [[] for _ in range(max(self.membership, default=-1) + 1)]
        for node, community in zip(self.nodes, self.membership, strict=True):
            groups[community].append(node)
        return tuple(map(frozenset, groups))

    def describe(self, top: int = 5) -> list[dict[str, Any]]:
        """One record per community, which `pandas.DataFrame` takes as it is.

        Each has `community`, `size`, `flow` (its share of the walk's visits), `nodes` (the `top`
        most visited) and `attributes` (up to `top` that set it apart from the rest).
        """
        return describe_communities(self, whole("top", top, 0))

    def to_series(self) -> "pd.Series[int]":
        """Each node's community, as a pandas Series indexed by node or by vertex name."""
        return self.to_dataframe()["community"]

    def to_dataframe(self) -> "pd.DataFrame":
        """A pandas row for each node: its `community`, and its `flow`, or share of the visits.

        A hierarchical result has `level_1`, `level_2` and so on too.
        """
        columns = {**self._by_level(), "flow": self._profile.visit_rates}
        return by_node(self._profile.node_names or self.nodes, columns)

    def __repr__(self) -> str:
        return as_text(self)

    def _repr_html_(self) -> str:
        return as_html(self)

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}
