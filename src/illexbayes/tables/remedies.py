"""Source keys as a message offers them, ready to paste into a spec."""

import json
import re
from collections.abc import Mapping
from pathlib import PurePath

from illexbayes.tables.schema import Source


def toml(value: object) -> str:
    """A value as a spec writes it."""
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{_key(name)} = {toml(item)}" for name, item in value.items()) + " }"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(toml, value)) + "]"
    if isinstance(value, float):
        return f"{value:.15g}"
    return json.dumps(value, ensure_ascii=False)


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else toml(name)


def extended(source: Source, key: str, more: Mapping[str, object] | list[object]) -> str:
    """One key with more entries. Those that it already has are kept, so the text can replace the user's own."""
    given = getattr(source, key)
    return f"{key} = {toml({**given, **more} if isinstance(more, Mapping) else [*given, *more])}"


def spec_line(name: str, source: Source, folder: PurePath, **changes: object) -> str:
    """A table's whole line under ``[data]``, with some keys changed. Paths are relative to ``folder``."""
    keys = vars(source) | changes
    defaults = vars(Source(None))
    for key in ("file", "errors"):
        path = keys[key]
        if isinstance(path, PurePath):
            keys[key] = (path.relative_to(folder) if path.is_relative_to(folder) else path).as_posix()
        elif path is not None and not isinstance(path, str):
            keys[key] = "DataFrame"
    return f"{name} = {toml({key: value for key, value in keys.items() if value != defaults[key]})}"
