"""Warnings that point at the user's own line."""

import sys
import warnings


def warn(message: str) -> None:
    """Warn from the first frame that is neither ours nor NetworkX's."""
    depth, frame = 1, sys._getframe()
    while frame.f_back and frame.f_globals.get("__name__", "").startswith(
        ("cme_plugin", "networkx", "contextlib")
    ):
        depth, frame = depth + 1, frame.f_back
    warnings.warn(message, stacklevel=depth)
