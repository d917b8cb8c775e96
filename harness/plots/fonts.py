"""Finds fonts for users' names in scripts that Matplotlib's own font lacks."""

from contextlib import suppress
from functools import cache

from matplotlib import font_manager
from matplotlib.artist import Artist
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

USUAL = "DejaVu Sans"  # comes with Matplotlib

_PLACEHOLDERS = "Last Resort"  # a font that has a box for every letter


def drawable(text: str) -> str:
    """Put its code in the place of each letter that no installed font has."""
    if text.isascii():
        return text
    return "".join(each if _family_with(each) else f"[U+{ord(each):04X}]" for each in text)


def add_fallbacks(drawing: Artist) -> None:
    """Give each text of a drawing the fonts that its letters need."""
    for text in drawing.findobj(Text):
        families = dict.fromkeys(map(_family_with, text.get_text()))
        if others := [family for family in families if family not in (None, USUAL)]:
            text.set_fontfamily([USUAL, *filter(None, others)])


@cache
def _family_with(letter: str) -> str | None:
    if letter.isascii():
        return USUAL
    installed = {font.name for font in font_manager.fontManager.ttflist}
    for family in (USUAL, *sorted(installed)):
        if not family.startswith(_PLACEHOLDERS) and _has(family, letter):
            return family
    return None


def _has(family: str, letter: str) -> bool:
    with suppress(OSError, RuntimeError, ValueError):  # a font that is gone, or has no outlines
        wanted = font_manager.FontProperties(family=[family], style="normal", weight="normal")
        font: FT2Font = font_manager.get_font(
            font_manager.findfont(wanted, fallback_to_default=False)
        )
        return font.scalable and font.get_char_index(ord(letter)) != 0
    return False
