"""What pydantic finds wrong with a setting, in the words of a spec."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from illexbayes.tables.remedies import toml

if TYPE_CHECKING:
    from pydantic_core import ErrorDetails

_LONGEST = 60  # characters of a value that a message repeats
# By the start of pydantic's name for a fault. The braces take the limit that was broken.
_WANTED = {
    "greater_than_equal": "at least {ge}",
    "greater_than": "above {gt}",
    "less_than_equal": "at most {le}",
    "less_than": "below {lt}",
    "too_long": "a list of at most {max_length} values (it has {actual_length})",
    "too_short": "a list of at least {min_length} values",
    "missing": "a list with more values",
    "finite": "a finite number",
    "float": "a number",
    "int": "a whole number",
    "bool": "true or false",
    "string": "text in quotes",
    "date": "a date such as 1990-03-12",
    "tuple": "a list in square brackets",
    "list": "a list in square brackets",
    "dict": "a set of keys and values in braces",
    "dataclass": "a set of keys and values in braces",
    "literal": "{expected}",
}


def describe_faults(key: str, value: object, faults: Sequence["ErrorDetails"]) -> str:
    """One sentence for a key. A key that may take several forms has a fault for each of them."""
    # Where a list or a set of keys has the right form, the fault is in one of its entries.
    inner = [fault for fault in faults if fault["input"] != value and isinstance(value, list | Mapping)]
    inner = [fault for fault in inner if not isinstance(fault["input"], list | Mapping)] or inner
    if not inner:
        limits = [fault for fault in faults if fault["type"] in ("too_long", "too_short", "missing")]
        return f"{key} = {_shortened(value)}: it must be {_wanted(limits or faults)}."
    entry = inner[0]["input"]
    own = [fault for fault in inner if fault["input"] is entry or fault["input"] == entry]
    return f"{key} = {_shortened(value)}: its entry {_shortened(entry)} must be {_wanted(own)}."


def _wanted(faults: Sequence["ErrorDetails"]) -> str:
    texts = []
    for fault in faults:
        wording = next((text for start, text in _WANTED.items() if fault["type"].startswith(start)), "")
        limits = {name: _limit(limit) for name, limit in fault.get("ctx", {}).items()}
        texts.append(wording.format_map(limits) if wording else f"valid ({fault['msg']})")
    return ", or ".join(dict.fromkeys(texts))


def _limit(limit: object) -> str:
    if isinstance(limit, int | float):
        return f"{limit:,}".removesuffix(".0")
    return str(limit).replace("'", '"')


def _shortened(value: object) -> str:
    text = toml(value)
    if len(text) <= _LONGEST:
        return text
    return f"[{', '.join(map(_shortened, value[:3]))}, ...]" if isinstance(value, list) else f"{text[:_LONGEST]}..."
