"""Reference tables from the models' declarations, for the terminal and for the docs."""

import json
import re
import textwrap
from dataclasses import Field, fields
from typing import Any

from illexbayes.modelling.declarations import Parameter, Quantity, Scaled
from illexbayes.modelling.model import Model
from illexbayes.modelling.settings import plain
from illexbayes.models import description, get_model
from illexbayes.tables.schema import Schema

Rows = list[tuple[str, ...]]


def columns(schema: Schema) -> str:
    def named(column: Any) -> str:
        name = column.name if column.required else f"[{column.name}]"
        return f"{name} ({column.description})" if column.description else name

    either = [" or ".join(schema.one_of)] if schema.one_of else []
    return ", ".join([*either, *(named(column) for column in schema.columns if column.name not in schema.one_of)])


def _default(key: Field[Any]) -> str:
    value = round(key.default, 9) if isinstance(key.default, float) else key.default
    return "" if value in (None, ()) else json.dumps(plain(value))


def about(key: Field[Any]) -> str:
    """A setting's description, with its choices and its default."""
    choices = re.search(r"Literal\[(.*?)\]", str(key.type))
    text = key.metadata["description"] + (f" One of {choices[1]}.".replace("'", '"') if choices else "")
    return f"{text} Default: {_default(key)}." if _default(key) else text


def settings(kind: type) -> Rows:
    return [(key.name, about(key)) for key in fields(kind)]


def _unit(quantity: Quantity) -> str:
    return re.sub(r"\{(\w+)\}", r"<\1>", quantity.unit)


def _name(quantity: Quantity) -> str:
    return f"{quantity.name}[{', '.join(quantity.dims)}]" if quantity.dims else quantity.name


def _prior(parameter: Parameter) -> str:
    default = parameter.default
    if isinstance(default, float):
        return f"fixed at {default:g}"
    return default.text if isinstance(default, Scaled) else str(default or "none; give one if it is used")


def parameters(model: Model) -> Rows:
    return [(x.name, x.description, _unit(x), _prior(x)) for x in model.parameters if not x.given]


def sections(model: Model) -> dict[str, tuple[tuple[str, ...], Rows]]:
    """Each section's headings and rows."""
    given = [x for x in model.parameters if not x.given]
    derived = {x.name: x for x in (*model.parameters, *model.quantities) if x not in given}
    found: dict[str, tuple[tuple[str, ...], Rows]] = {
        "Tables": (
            ("Table", "Holds", "Columns"),
            [(x.name if x.required else f"[{x.name}]", x.description, columns(x)) for x in model.tables],
        ),
        "Options": (("Key", "Meaning"), settings(model.options)),
        "Parameters": (
            ("Parameter", "Meaning", "Unit", "Default prior"),
            [(_name(x), *row[1:]) for x, row in zip(given, parameters(model), strict=True)],
        ),
        "Derived": (("Quantity", "Meaning", "Unit"), [(_name(x), x.description, _unit(x)) for x in derived.values()]),
        "Advice": (("Key", "Meaning"), settings(model.advice)),
    }
    return {title: section for title, section in found.items() if section[1]}


LEGEND = "Square brackets mark what is optional, or a dimension that may be present. <catch> is the catch's own unit."


def as_text(name: str) -> str:
    model = get_model(name)
    lines = [f"{model.name}: {description(model)}"]
    for title, (headings, rows) in sections(model).items():
        lines += ["", title]
        for first, meaning, *rest in rows:
            more = [f"{heading}: {cell}." for heading, cell in zip(headings[2:], rest, strict=True) if cell]
            text = " ".join([f"{meaning.rstrip('.')}.", *more])
            lines.append(textwrap.fill(text, 110, initial_indent=f"  {first:<23} ", subsequent_indent=" " * 26))
    return "\n".join([*lines, "", LEGEND])
