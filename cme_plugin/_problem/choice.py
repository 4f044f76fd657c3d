"""How a partition was chosen, which either model says beside the partition itself."""

from dataclasses import dataclass
from typing import Literal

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
