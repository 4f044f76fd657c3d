"""Words for errors, warnings and summaries."""

import sys
import warnings
from collections.abc import Iterable
from itertools import islice

from cme_plugin._base.values import plain

_JOINERS = "\u200c\u200d"  # part of the spelling of Persian, and of emoji


def warn(message: str) -> None:
    """Warn from the first frame that is neither ours nor NetworkX's."""
    depth, frame = 1, sys._getframe()
    while frame.f_back and frame.f_globals.get("__name__", "").startswith(
        ("cme_plugin", "networkx", "contextlib")
    ):
        depth, frame = depth + 1, frame.f_back
    warnings.warn(message, stacklevel=depth)


def listing(names: Iterable[object], most: int = 30) -> str:
    """Names for a message."""
    first = [repr(plain(name)) for name in islice(names, most + 1)]
    return ", ".join(first[:most]) + (", ..." if len(first) > most else "") or "none"


def counted(count: int, noun: str) -> str:
    """Such as "1 node" or "1,200 nodes"."""
    return f"{count:,} {noun}{'s' * (count != 1)}"


def printable(text: str) -> str:
    """Spell out control characters, which a terminal would act on."""
    return "".join(c if c.isprintable() or c in _JOINERS else repr(c)[1:-1] for c in text)
