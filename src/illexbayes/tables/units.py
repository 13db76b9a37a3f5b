"""Units: their usual spellings, and conversion between them."""

import math
import re
import unicodedata
from fractions import Fraction

from illexbayes.errors import InputError

_DAY = 86_400
_YEAR = Fraction("365.25") * _DAY

# Unit -> dimension, size and other spellings. Sizes are fractions, so that kg to t is exactly 1/1000.
_UNITS: dict[str, tuple[str, Fraction | int, str]] = {
    "g": ("mass", Fraction(1, 1000), "gr gram grams gramme grammes gramos gramas"),
    "kg": ("mass", 1, "kgs kilo kilos kilogram kilograms kilogramme kilogrammes kilogramos quilos quilogramas"),
    "t": (
        "mass",
        1000,
        "mt tonne tonnes ton tons metricton metrictons metrictonne metrictonnes tonelada toneladas tn tlw トン",
    ),
    "1000 t": ("mass", 10**6, "kt kilotonne kilotonnes kiloton kilotons"),
    "Mt": ("mass", 10**9, "megatonne megatonnes"),
    "lb": ("mass", Fraction("0.45359237"), "lbs pound pounds"),
    "individuals": (
        "count",
        1,
        "individual ind n no nos num number numbers count animals fish individuos ejemplares individus 尾",
    ),
    "thousands": ("count", 10**3, ""),
    "millions": ("count", 10**6, ""),
    "billions": ("count", 10**9, ""),
    "mm": ("length", Fraction(1, 1000), "millimetre millimetres millimeter millimeters"),
    "cm": ("length", Fraction(1, 100), "centimetre centimetres centimeter centimeters"),
    "m": ("length", 1, "metre metres meter meters"),
    "km": ("length", 1000, "kilometre kilometres kilometer kilometers"),
    "in": ("length", Fraction("0.0254"), "inch inches"),
    "ft": ("length", Fraction("0.3048"), "foot feet"),
    "nm": ("length", 1852, "nmi nauticalmile nauticalmiles"),
    "m2": ("area", 1, ""),
    "km2": ("area", 10**6, ""),
    "nm2": ("area", 1852**2, ""),
    "ha": ("area", 10**4, "hectare hectares"),
    "kn": ("speed", Fraction(1852, 3600), "knot knots kts"),
    "km/h": ("speed", Fraction(1000, 3600), "kmh kph kmph km/hr km/hour"),
    "m/s": ("speed", 1, "mps m/sec"),
    "s": ("time", 1, "sec secs second seconds"),
    "min": ("time", 60, "mins minute minutes"),
    "h": ("time", 3600, "hr hrs hour hours"),
    "day": ("time", _DAY, "d days"),
    "week": ("time", 7 * _DAY, "wk wks weeks"),
    "month": ("time", _YEAR / 12, "mo months"),
    "year": ("time", _YEAR, "y yr yrs years"),
    "C": ("temperature", 1, "°c oc degc degreec degreesc celsius degreescelsius"),
}
_SPELLINGS = {word: unit for unit, (_, _, words) in _UNITS.items() for word in words.split()}
_SPELLINGS |= {unit.lower(): unit for unit in _UNITS if unit != "Mt"}
_MULTIPLES = (
    (10**9, r"billions?|1e9|109"),
    (10**6, r"millions?|millones|milhões|百万|1e6|106|1000000"),
    (10**3, r"thousands?|milliers?|milhares|miles|mil|千|1e3|103|1?000s?"),
)
_QUANTITY = re.compile(r"([+-]?(?:[1-9]\d{0,2}(?:[, _]\d{3})+(?!\d)|\d+|(?=\.\d))(?:\.\d*)?(?:[eE][+-]?\d+)?)\s*(.*)")


def canonical(text: str) -> str | None:
    """The standard spelling of a unit, or None if it is not known."""
    text = unicodedata.normalize("NFKC", text).strip()
    if text == "Mt":  # in any other case it is the metric ton of American landings tables
        return text
    word = re.sub(r"[\s_.,^'’*×]", "", re.sub(r"\b(of|de)\b|^(in|en|em)\b(?=.)", "", text.lower().replace("−", "-")))
    word = word.replace("per", "/")
    if word in _SPELLINGS:
        return _SPELLINGS[word]
    if found := re.fullmatch(r"1?/(.+)|(.+)-1", word):
        period = _SPELLINGS.get(found[1] or found[2], "")
        return f"1/{period}" if period and _UNITS[period][0] == "time" else None
    if found := re.fullmatch(r"(?:square|sq)(.+)|(.+)(?:2|sq)", word):
        return _SPELLINGS.get(_SPELLINGS.get(found[1] or found[2], "") + "2")
    return _multiple(word)


def _multiple(word: str) -> str | None:
    """Units such as "thousand tonnes" and "'000 fish"."""
    for times, pattern in _MULTIPLES:
        found = re.fullmatch(rf"x?(?:{pattern})(.*)", word)
        if found and word != "miles" and (base := _SPELLINGS.get(found[1] or "n")):  # Alone, miles are a distance.
            measures, size, _ = _UNITS[base]
            return next((unit for unit, known in _UNITS.items() if known[:2] == (measures, size * times)), None)
    return None


def _measure(text: str) -> tuple[str, Fraction] | None:
    unit = canonical(text)
    if unit is None:
        return None
    if unit.startswith("1/"):
        return "rate", 1 / Fraction(_UNITS[unit[2:]][1])
    return _UNITS[unit][0], Fraction(_UNITS[unit][1])


def dimension(unit: str) -> str | None:
    """What a unit measures: mass, count, length, area, speed, time, temperature or rate."""
    measure = _measure(unit)
    return measure[0] if measure else None


def examples(dimensions: tuple[str, ...]) -> list[str]:
    """The known units of these dimensions."""
    return [unit for unit, known in _UNITS.items() if known[0] in dimensions]


def _ratio(from_unit: str, to_unit: str) -> Fraction:
    if from_unit == to_unit:
        return Fraction(1)
    old, new = _measure(from_unit), _measure(to_unit)
    if old and new and old[0] == new[0]:
        return old[1] / new[1]
    if old and new:
        reason = f"one measures {old[0]} and the other {new[0]}"
    elif unknown := to_unit if old else from_unit:
        reason = f"'{unknown}' is not a known unit"
    else:
        reason = "a unit is missing"
    raise InputError(f"Cannot convert '{from_unit}' to '{to_unit}': {reason}.")


def factor(from_unit: str, to_unit: str) -> float:
    """The number by which a value in ``from_unit`` is multiplied to give it in ``to_unit``."""
    return float(_ratio(from_unit, to_unit))


def quantity(value: float | str, unit: str) -> float:
    """A bare number, or a text such as "40,000 t", as a number in ``unit``."""
    found = _QUANTITY.fullmatch(unicodedata.normalize("NFKC", str(value)).strip().replace("−", "-"))
    if not found or found[2][:1] in (",", "."):
        raise InputError(f"'{value}' is not understood as a quantity. Write it like 40000 or \"1.5 t\".")
    if found[2] and not unit:
        raise InputError(
            f"'{value}' has a unit, but the data have none. Write a bare number, or give the column's unit "
            "in its heading or under `units`."
        )
    ratio = _ratio(found[2] or unit, unit)
    number = float(re.sub(r"[, _]", "", found[1])) * ratio.numerator / ratio.denominator
    if not math.isfinite(number):
        raise InputError(f"'{value}' is too large a quantity.")
    return number
