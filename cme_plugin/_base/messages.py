"""Words for errors, warnings and summaries."""

import sys
import warnings
from collections.abc import Iterable
from itertools import islice

from cme_plugin._base.values import plain

_JOINERS = "\u200c\u200d"  # part of the spelling of Persian, and of emoji
_NOT_THE_USERS = ("cme_plugin", "networkx", "contextlib")


def warn(message: str) -> None:
    """Warn from the first frame that is neither ours nor NetworkX's."""
    depth = 1
    frame = sys._getframe()
    while frame.f_back and frame.f_globals.get("__name__", "").startswith(_NOT_THE_USERS):
        depth += 1
        frame = frame.f_back
    warnings.warn(message, stacklevel=depth)


def listing(names: Iterable[object], most: int = 30) -> str:
    """Names for a message, such as "'a', 'b', ..." or "none"."""
    shown = [repr(plain(name)) for name in islice(names, most + 1)]
    if len(shown) > most:
        shown[most] = "..."
    return ", ".join(shown) or "none"


def counted(count: int, noun: str) -> str:
    """Such as "1 node" or "1,200 nodes"."""
    ending = "" if count == 1 else "s"
    return f"{count:,} {noun}{ending}"


def percent(share: float) -> str:
    """A whole percentage; with a decimal below 10%, and never 0% or 100% by rounding alone."""
    if 0 < share < 0.0005:
        return "under 0.1%"
    if 0.995 <= share < 1:
        return "over 99%"
    return f"{share:.1%}" if 0 < share < 0.0995 else f"{share:.0%}"


def printable(text: str) -> str:
    """Spell out control characters, which a terminal would act on."""
    return "".join(
        character if character.isprintable() or character in _JOINERS else _escaped(character)
        for character in text
    )


def _escaped(character: str) -> str:
    return character.encode("unicode_escape").decode()
