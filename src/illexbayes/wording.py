"""Numbers and lists as they read in a sentence."""

from collections.abc import Iterable
from math import floor, inf, isfinite, isnan, log10

_SCALES = ((1e12, "trillion"), (1e9, "billion"), (1e6, "million"))
_DUST = 1e-20  # Below any catchability. What is smaller is what is left of a subtraction, or of an exhausted stock.


def number(value: float | None, digits: int = 3) -> str:
    if value is None or isnan(value):
        return "–"
    if abs(value) < _DUST:
        return "0"
    if not isfinite(value) or not 1e-4 <= abs(value) < 1e15:
        return f"{value:.{digits}g}"
    value = float(f"{value:.{digits}g}")
    for size, word in _SCALES:
        if abs(value) >= size:
            return f"{value / size:.{digits}g} {word}"
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.{digits}g}"


def amount(value: float | None, unit: str) -> str:
    joint = " × " if unit[:1].isdigit() and not unit.startswith("1/") else " "
    return f"{number(value)}{joint}{unit.replace('1/', 'per ', 1)}".strip()


def quota_text(value: float, unit: str) -> str:
    """As ``amount``, but rounded down: rounding must not raise a quota."""
    if not 0 < value < inf:
        return amount(value, unit)
    step = 10.0 ** (floor(log10(value)) - 2)
    return amount(floor(value / step + 1e-9) * step, unit)


def percent(share: float) -> str:
    """Only none is 0%, and only all is 100%."""
    if 0 < share < 0.0005 or 0.995 <= share < 1:
        return "<0.1%" if share < 0.5 else ">99%"
    return "–" if isnan(share) else f"{share:.1%}".replace(".0%", "%") if share < 0.1 else f"{share:.0%}"


def listing(items: Iterable[object], most: int = 8) -> str:
    words = [str(item) for item in items]
    if len(words) > most:
        words = [*words[: most - 1], f"{len(words) - most + 1} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))
