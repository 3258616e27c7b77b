"""Fonts for names in any script."""

import unicodedata
from contextlib import suppress
from typing import Any

from matplotlib import font_manager

_OWN = "DejaVu Sans"
"""It comes with Matplotlib."""
_CJK = ("CJK", "HIRAGANA", "KATAKANA", "HANGUL", "IDEOGRAPHIC", "FULLWIDTH")


def choose(text: str) -> tuple[dict[str, Any], str]:
    """Matplotlib's settings for a text, and its characters that no installed font has."""
    families, wanted = [_OWN], "".join(dict.fromkeys("".join(text.split())))
    missing = _lacking(font_manager.findfont(_OWN), wanted)
    # Matplotlib's own list is cached, and lacks a font that was installed after our warning.
    for path in sorted(font_manager.findSystemFonts()) if missing else ():
        with suppress(OSError, RuntimeError, NotImplementedError):  # a bitmap or a broken font
            if missing and (left := _lacking(path, missing)) != missing:
                font_manager.fontManager.addfont(path)
                families.append(font_manager.get_font(path).family_name)
                missing = left
    # Publishers ask for Type 42, which only a TrueType font can be.
    kind = 3 if families[1:] else 42
    return {"font.family": [*families, "sans-serif"], "pdf.fonttype": kind}, missing


def warning(missing: str) -> str:
    fonts = ", ".join(dict.fromkeys(map(_font_for, missing)))
    return (
        f"No installed font has {missing[:20]}, so the PNG and PDF figures show boxes instead. "
        f"Install a font such as {fonts}, and run the command again."
    )


def _lacking(path: str, characters: str) -> str:
    font = font_manager.get_font(path)
    return "".join(each for each in characters if not font.get_char_index(ord(each)))


def _font_for(character: str) -> str:
    script = unicodedata.name(character, "Symbols").replace("-", " ").split()[0]
    if script in _CJK:
        return "Noto Sans CJK"
    letter = unicodedata.category(character)[0] in "LM"
    return f"Noto Sans {script.title()}" if letter else "Noto Emoji or Noto Sans Symbols"
