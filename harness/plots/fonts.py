"""Finds fonts for users' names in scripts that Matplotlib's own font lacks."""

from contextlib import suppress
from functools import cache

from matplotlib import font_manager
from matplotlib.artist import Artist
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
    for font in _regular_fonts():
        with suppress(OSError, RuntimeError):  # a font that is gone, or damaged
            face = font_manager.get_font(font.fname)
            if face.scalable and face.get_char_index(ord(letter)):
                return font.name
    return None


@cache
def _regular_fonts() -> list[font_manager.FontEntry]:
    """Return the upright fonts of normal weight, with the usual one first."""
    regular = [
        font
        for font in font_manager.fontManager.ttflist
        if (font.style, font.weight, font.stretch) == ("normal", 400, "normal")
        and not font.name.startswith(_PLACEHOLDERS)
    ]
    return sorted(regular, key=lambda font: (font.name != USUAL, font.name, font.fname))
