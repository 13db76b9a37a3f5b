"""When two spellings are one name."""

import re
from collections.abc import Iterable, Sequence

_SEXES = {
    **dict.fromkeys(("f", "fem", "female", "females", "hembra", "hembras", "femelle", "fêmea", "♀"), "F"),
    **dict.fromkeys(("w", "weibchen", "weiblich", "femmina", "femea"), "F"),
    **dict.fromkeys(("m", "male", "males", "macho", "machos", "mâle", "♂", "männchen", "männlich", "maschio"), "M"),
}
_NO_SEX = re.compile(
    r"\W*|[uijx09]|nan|none|<na>|n\W?d\W?|both|all|mixed|combined|pooled|"
    r"(ind|und|unk|uns|unb|imm|inm|inc|desc|juv|not? |non |sin ).*"
)


def name_key(name: object) -> str:
    """A name without its case, spaces or final full stop, and a code without its leading zeros."""
    plain = "".join(str(name).casefold().split()).removesuffix(".")
    return re.sub(r"^0+(?=\d+$)", "", plain)


def sexes_among(written: Iterable[object]) -> set[str]:
    """The codes of a column of sexes that are not those of unsexed animals."""
    codes = {str(code) for code in written}
    known = {code for code in codes if name_key(code) in _SEXES}
    if len(known) >= 2:
        return known
    if {"1", "2"} <= codes:
        return {"1", "2"}
    return {code for code in codes if not _NO_SEX.fullmatch(code.casefold())}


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
