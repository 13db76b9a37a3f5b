"""Numbers and lists as they read in a sentence."""

import re
from collections.abc import Iterable
from math import floor, inf, isfinite, isnan, log10

_SCALES = ((1e12, "trillion"), (1e9, "billion"), (1e6, "million"))
_DUST = 1e-20  # Below any catchability. What is smaller is what is left of a subtraction, or of an exhausted stock.
_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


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
    return f"{value:,.0f}" if abs(value) >= max(1000, 10 ** (digits - 1)) else f"{value:.{digits}g}"


def spoken(unit: str, typical: float = 0.0) -> tuple[float, str]:
    """The unit that people say, and the factor to it: tonnes, in place of thousands of them or of very many kg."""
    if unit == "1000 t":
        return 1000.0, "t"
    return (0.001, "t") if unit == "kg" and typical >= 1e4 else (1.0, unit)


def amount(value: float | None, unit: str) -> str:
    factor, unit = spoken(unit)
    joint = " × " if unit[:1].isdigit() and not unit.startswith("1/") else " "
    return f"{number(value and value * factor)}{joint}{unit.replace('1/', 'per ', 1)}".strip()


def between(low: float, high: float, unit: str = "") -> str:
    """The ends of an interval, in the unit of ``amount`` and with enough digits to tell them apart."""
    factor = spoken(unit)[0]
    digits = next((x for x in range(3, 8) if number(low * factor, x) != number(high * factor, x)), 3)
    return f"{number(low * factor, digits)} to {number(high * factor, digits)}"


def quota_text(value: float, unit: str, error: float = 0.0) -> str:
    return amount(rounded_down(value, error), unit)


def rounded_down(value: float, error: float = 0.0) -> float:
    """To three digits, or to two if the ``error`` is large. Rounding must not raise a quota."""
    if not 0 < value < inf:
        return value
    step = 10.0 ** (floor(log10(value)) - 2)
    step *= 10 if error > 5 * step else 1
    return floor(value / step + 1e-9) * step


def year_span(first: int, last: int) -> str:
    return f"{first}–{last}" if last != first else str(first)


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


def fit_for_xml(text: str) -> str:
    """Word, Excel and SVG files cannot hold most control characters, so each becomes the replacement sign."""
    return _NOT_IN_XML.sub("\N{REPLACEMENT CHARACTER}", text)
