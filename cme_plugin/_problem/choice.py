"""How a partition was chosen, which either model says beside the partition itself."""

from dataclasses import dataclass, field
from typing import Literal

from cme_plugin._base.arrays import Ints
from cme_plugin._problem.rivals import Rivals

MIXTURE_VERSION = 2  # raise it whenever a partition's score changes


@dataclass(frozen=True)
class Choice:
    """How a partition was chosen. All but `model` belong to the mixture model.

    Users pickle it within results, so its name and its fields must stay. A pickle that lacks a
    field gets its default.
    """

    model: Literal["equation", "mixture"] | None
    score: float | None = None
    trust: float = 1.0
    priors: tuple[float, ...] = ()
    evidence: tuple[tuple[int, float], ...] = ()
    version: int = 1  # of the mixture model that gave the score
    is_geometry: bool = False
    best_count: int | None = None  # that "auto" chose; `Result.at` may show another
    rivals: Rivals | None = field(default=None, compare=False)
    # Under "auto", the partition at each count. A result keeps them in another form.
    at_counts: tuple[tuple[Ints, "Choice"], ...] = field(default=(), compare=False)
