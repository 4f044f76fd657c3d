"""Finding installed fonts for the user's text. Importing this module loads Matplotlib."""

from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from matplotlib import font_manager, rcParams
from matplotlib.text import Text

from cme_plugin._base.messages import listing, warn

_UNUSABLE = (OSError, RuntimeError, ValueError)  # such as a font of bitmaps


def make_drawable(texts: Iterable[Text]) -> None:
    """Add the fonts that the texts need, and warn once about characters that none has."""
    texts, families = list(texts), list(rcParams["font.family"])
    missing = {c for text in texts for c in text.get_text()} - {"\n"}
    for family in families:
        missing -= _having(font_manager.findfont(_named(family)), missing)
    for path in sorted(font_manager.findSystemFonts()) if missing else ():
        with suppress(*_UNUSABLE):
            if _having(path, missing):
                family = font_manager.get_font(path).family_name
                if all(known.name != family for known in font_manager.fontManager.ttflist):
                    font_manager.fontManager.addfont(path)  # installed after the list was made
                missing -= _having(font_manager.findfont(_named(family)), missing)
                families.append(family)
    for text in texts:
        text.set(text=text.get_text().translate(dict.fromkeys(map(ord, missing), "?")))
        text.set(fontfamily=families, parse_math=False)  # a dollar sign in a name is no formula
    if missing:
        warn(
            f"no installed font has the characters {listing(sorted(missing), 5)}, so they are "
            "drawn as '?'. Install a font for that script, such as one of the Noto fonts, or "
            "write an HTML report, which uses the reader's own fonts."
        )


def _named(family: str) -> Any:
    return font_manager.FontProperties(family=[family])


def _having(path: str, characters: set[str]) -> set[str]:
    font = font_manager.get_font(path)
    return {character for character in characters if font.get_char_index(ord(character))}
