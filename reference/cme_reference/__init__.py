"""The Content Map Equation in plain Python, to be read beside the paper (arXiv:1405.4332).

Everything is recomputed from scratch, with the standard library only. It is slow on purpose.
"""

from cme_reference.equation import Codelength, Network, Walk, codelength, walk
from cme_reference.search import bottom_up, merge_and_move, top_down

__all__ = [
    "Codelength",
    "Network",
    "Walk",
    "bottom_up",
    "codelength",
    "merge_and_move",
    "top_down",
    "walk",
]
