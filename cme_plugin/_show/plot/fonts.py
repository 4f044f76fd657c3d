"""Finding installed fonts for the user's text. Importing this module loads Matplotlib."""

from collections.abc import Iterable
from contextlib import suppress

from matplotlib import font_manager, rcParams
from matplotlib.text import Text

from cme_plugin._base.messages import listing, warn

_UNUSABLE = (OSError, RuntimeError, ValueError)  # such as a font of bitmaps


def make_drawable(texts: Iterable[Text]) -> None:
    """Add the fonts that the texts need, and warn once about characters that none has."""
    texts = list(texts)
    families = list(rcParams["font.family"])
    missing = set("".join(text.get_text() for text in texts)) - {"\n"}
    for family in families:
        missing -= _drawable_in(_font_path(family), missing)
    if missing:
        for path in sorted(font_manager.findSystemFonts()):
            with suppress(*_UNUSABLE):
                if _drawable_in(path, missing):
                    family = _register(path)
                    missing -= _drawable_in(_font_path(family), missing)
                    families.append(family)

    replacements = {ord(character): "?" for character in missing}
    for text in texts:
        text.set(text=text.get_text().translate(replacements))
        text.set(fontfamily=families, parse_math=False)  # a dollar sign in a name is no formula
    if missing:
        warn(
            f"no installed font has the characters {listing(sorted(missing), 5)}, so they are "
            "drawn as '?'. Install a font for that script, such as one of the Noto fonts, or "
            "write an HTML report, which uses the reader's own fonts."
        )


def _register(path: str) -> str:
    """Return a font's family, and add it to Matplotlib's list if it was installed after that."""
    family = font_manager.get_font(path).family_name
    if all(known.name != family for known in font_manager.fontManager.ttflist):
        font_manager.fontManager.addfont(path)
    return family


def _font_path(family: str) -> str:
    return font_manager.findfont(font_manager.FontProperties(family=[family]))


def _drawable_in(path: str, characters: set[str]) -> set[str]:
    """Those of the characters that a font has."""
    font = font_manager.get_font(path)
    return {character for character in characters if font.get_char_index(ord(character))}
