"""The bundled examples, and the starters that ``new`` makes of them."""

import re
from dataclasses import fields
from pathlib import Path

from illexbayes.cli import reference
from illexbayes.errors import InputError, refuse
from illexbayes.modelling.settings import Sampler
from illexbayes.models import get_model

_PACKAGE = Path(__file__).parents[1]
_TABLE = re.compile(r'^(\w+) = "(\.\./data/[^"]+)"', re.MULTILINE)
_OWN_FILE = '# A file of your own: {} = {{ file = "log.xlsx", sheet = "Data", columns = {{ COLUMN = "Its heading" }} }}'


def example(name: str) -> Path:
    """A model's example spec: in the wheel, or else in the checkout."""
    root = _PACKAGE / "bundled" if (_PACKAGE / "bundled").is_dir() else _PACKAGE.parents[1]
    path = root / "models" / f"{get_model(name).name}.toml"
    if not path.is_file():
        raise InputError(f"The model '{name}' has no example spec, models/{name}.toml.")
    return path


def write_starter(name: str, folder: Path) -> list[Path]:
    """The spec's path, and then the tables'."""
    source = example(name)
    text = source.read_text("utf-8")
    files = {"spec.toml": _with_other_keys(name, _TABLE.sub(r'\1 = "\1.csv"', text))}
    files |= {f"{table}.csv": (source.parent / path).read_text("utf-8") for table, path in _TABLE.findall(text)}
    refuse(f"{folder / file} exists already. Choose another folder." for file in files if (folder / file).exists())
    folder.mkdir(parents=True, exist_ok=True)
    for file, content in files.items():
        (folder / file).write_text(content, "utf-8")
    return [folder / file for file in files]


def _with_other_keys(name: str, text: str) -> str:
    """Under each section, the keys that the example leaves at their defaults, as comments."""
    model = get_model(name)
    text, heading, rules = text.partition("\n[evaluate]")
    head, *parts = re.split(r"^\[(\w+)\]", text, flags=re.MULTILINE)
    sections = dict(zip(parts[::2], parts[1::2], strict=True))
    others = {"data": {x.name: f"{x.description} Columns: {reference.columns(x)}." for x in model.tables}}
    for section, kind in (("options", model.options), ("priors", None), ("advice", model.advice), ("sampler", Sampler)):
        if kind is None:
            others[section] = {}
            for key, meaning, _, default in reference.parameters(model):
                # Where options give one name several meanings, the first is the default option's.
                others[section].setdefault(key, f"{meaning}. Default: {default}.")
        else:
            others[section] = {key.name: reference.about(key) for key in fields(kind)}
    for section, keys in others.items():
        body = sections.get(section, "\n").rstrip()
        notes = [f"# {key}: {about}" for key, about in keys.items() if section == "data" or f"\n{key} =" not in body]
        if section == "data" and keys:
            notes.insert(0, _OWN_FILE.format(next(iter(keys))))
        head += "\n".join([f"[{section}]{body}", *notes]) + "\n\n" if notes or body else ""
    return head.rstrip() + "\n" + heading + rules
