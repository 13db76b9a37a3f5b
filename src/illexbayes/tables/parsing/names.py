"""When two spellings are one name."""

import re
from collections.abc import Sequence

_SEXES = {
    **dict.fromkeys(("f", "fem", "female", "females", "hembra", "hembras", "femelle", "fêmea", "♀"), "F"),
    **dict.fromkeys(("m", "male", "males", "macho", "machos", "mâle", "♂"), "M"),
}


def name_key(name: object) -> str:
    """A name without its case, spaces or final full stop, and a code without its leading zeros."""
    plain = "".join(str(name).casefold().split()).removesuffix(".")
    return re.sub(r"^0+(?=\d+$)", "", plain)


def sex_of(name: str) -> str:
    """F, M, or nothing for any other word."""
    return _SEXES.get(name_key(name), "")


def usual_spellings(names: Sequence[str], counts: Sequence[int], column: str) -> list[str]:
    """For each name, the commonest way in which it is written. A sex written in several ways is F or M."""
    keys = [name_key(name) for name in names]
    if column == "sex":
        keys = [_SEXES.get(key, key) for key in keys]
    spellings: dict[str, list[str]] = {}
    for count, name, key in sorted(zip(counts, names, keys, strict=True), key=lambda item: (-item[0], item[1])):
        if count or key not in spellings:
            spellings.setdefault(key, []).append(name)
    usual = {key: key if key in ("F", "M") and len(ways) > 1 else ways[0] for key, ways in spellings.items()}
    return [usual[key] for key in keys]
