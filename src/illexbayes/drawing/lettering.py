"""A user's names in a figure: as plain text, in a font that has their script, and within their space."""

import unicodedata
from collections.abc import Iterator
from functools import cache
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.text import Text

_LETTER = 0.56  # the mean width of a Latin letter, over the font's size
_LEGEND_WIDTH, _TICK_WIDTH = 34, 52  # letters
_MOST_LINES = 3


def letter(figure: "Figure") -> str:
    """Returns the characters that no installed font has."""
    from matplotlib.font_manager import findfont

    for ax in figure.axes:
        _fit_names(ax)
    for legend in (*figure.legends, *(ax.get_legend() for ax in figure.axes)):
        for text in legend.get_texts() if legend else ():
            text.set_text(wrapped(text.get_text(), _LEGEND_WIDTH))
    missing = ""
    for text in _texts(figure):
        text.set_parse_math(False)
        if not text.get_text().isascii():
            lacking = _lacking(findfont(text.get_fontproperties()), text.get_text())
            families, lacking = _fonts_for(lacking)
            text.set_fontfamily([*text.get_fontfamily(), *families])
            missing += lacking
    return "".join(dict.fromkeys(missing))


def titles(ax: "Axes") -> list["Text"]:
    from matplotlib.text import Text

    return [item for item in ax.get_children() if isinstance(item, Text) and item.get_text() and item not in ax.texts]


def room(ax: "Axes") -> tuple[float, float]:
    """About how wide and high a panel will be once it is laid out, in inches."""
    _, _, across, down = ax.get_figure().bbox_inches.bounds  # type: ignore[union-attr]
    if place := ax.get_subplotspec():
        rows, columns = place.get_gridspec().get_geometry()
        across, down = across * len(place.colspan) / columns, down * len(place.rowspan) / rows
    return across - 0.6, down - 0.35


def _fit_names(ax: "Axes") -> None:
    width, height = room(ax)
    for text, inches in (*((title, width) for title in titles(ax)), (ax.xaxis.label, width), (ax.yaxis.label, height)):
        text.set_text(wrapped(text.get_text(), max(72 * inches / (_LETTER * float(text.get_fontsize())), 14)))
    names = _names(ax.yaxis)
    if any(_width(name.get_text()) > _TICK_WIDTH for name in names):
        ax.set_yticks(ax.get_yticks(), [wrapped(name.get_text(), _TICK_WIDTH, 1) for name in names])


def _names(axis: "Artist") -> list["Text"]:
    """The tick labels, where they were given and so may be a user's. Making the others this early is slow."""
    from matplotlib.axis import Axis
    from matplotlib.ticker import FixedLocator

    is_given = isinstance(axis, Axis) and isinstance(axis.get_major_locator(), FixedLocator)
    return axis.get_majorticklabels() if is_given else []  # type: ignore[attr-defined]


def _texts(artist: "Artist") -> Iterator["Text"]:
    from matplotlib.axis import Axis
    from matplotlib.text import Text

    if isinstance(artist, Text):
        yield artist
    for child in (artist.label, *_names(artist)) if isinstance(artist, Axis) else artist.get_children():
        yield from _texts(child)


def _width(text: str) -> float:
    return sum(1.8 if unicodedata.east_asian_width(character) in "WF" else 1 for character in text)


def wrapped(text: str, width: float, most: int = _MOST_LINES) -> str:
    """In lines of so many Latin letters. Too long a text loses its middle, as names often differ only at the end."""
    lines = [line for part in text.split("\n") for line in _lines(part, width)]
    if len(lines) <= most:
        return "\n".join(lines)
    end = _lines(text[::-1].replace("\n", " "), width - 1 if most > 1 else width / 2 - 1)[0][::-1]
    start = "".join(f"{line}\n" for line in lines[: most - 1]) or _lines(text, width / 2)[0]
    return f"{start}…{end}"


def _lines(text: str, width: float) -> list[str]:
    """Broken at spaces where there are any."""
    lines = []
    while _width(text) > width:
        end = next(i for i in range(2, len(text) + 1) if _width(text[:i]) > width) - 1
        space = text.rfind(" ", 1, end + 1)
        end = space if space > end / 3 else end
        lines.append(text[:end])
        text = text[end:].lstrip()
    return [*lines, text]


def _lacking(font_file: str, text: str) -> str:
    from matplotlib.font_manager import get_font

    try:
        font = get_font(font_file)
    except (OSError, RuntimeError):  # It was removed after matplotlib listed it, or holds only bitmaps.
        return text
    return "".join(
        character for character in text if character.isprintable() and not font.get_char_index(ord(character))
    )


@cache
def _fonts_for(characters: str) -> tuple[tuple[str, ...], str]:
    """Families that have these characters between them, and those that are left."""
    families = []
    left = {name: _lacking(file, characters) for name, file in _installed().items()} if characters else {}
    while characters and left:
        best = min(left, key=lambda name: sum(character in left[name] for character in characters))
        still = "".join(character for character in characters if character in left[best])
        if still == characters:
            break
        families.append(best)
        characters = still
    return tuple(families), characters


@cache
def _installed() -> dict[str, str]:
    """The file of each family's regular face, with sans-serif families first."""
    from matplotlib.font_manager import findSystemFonts, fontManager

    # matplotlib keeps its list for good, so it does not know a font that was installed after our warning.
    for file in sorted(set(findSystemFonts()) - {font.fname for font in fontManager.ttflist}):
        try:
            fontManager.addfont(file)
        except (OSError, RuntimeError, NotImplementedError):
            continue
    upright = [font for font in fontManager.ttflist if font.style == "normal" and "Last Resort" not in font.name]
    upright.sort(key=lambda font: ("Sans" not in font.name, "Mono" in font.name, font.name, font.weight != 400))
    found: dict[str, str] = {}
    for font in upright:
        found.setdefault(font.name, font.fname)
    return found
