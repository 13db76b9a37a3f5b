"""Signs that the output's encoding lacks, as when Windows pipes it to a file, in letters that it has."""

import unicodedata

_SIGNS = {"−": "-", "–": "-", "—": "-", "×": "x", "·": "*", "±": "+/-", "≤": "<=", "≥": ">=", "≈": "~", "√": "sqrt"}
_SIGNS |= {"′": "'", "’": "'", "°": "deg ", "²": "^2", "³": "^3", "Σ": "sum "}


def spelled(error: UnicodeError) -> tuple[str, int]:
    """An error handler for ``codecs``."""
    if not isinstance(error, UnicodeEncodeError):
        raise error
    return "".join(map(_spelling, error.object[error.start : error.end])), error.end


def _spelling(character: str) -> str:
    if character in _SIGNS:
        return _SIGNS[character]
    name = unicodedata.name(character, "")
    if name.startswith("GREEK SMALL LETTER") and " WITH " not in name:
        return name.split()[-1].lower()
    bare = unicodedata.normalize("NFKD", character).encode("ascii", "ignore")
    return (bare or character.encode("ascii", "backslashreplace")).decode()
