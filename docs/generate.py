"""Rewrites the generated blocks of these pages from the package's declarations: ``make docs``.

A block starts at ``<!-- generated: KIND [MODEL] -->`` and ends at ``<!-- end generated -->``.
"""

import re
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from typer.main import get_command

from illexbayes.advice.rule_keys import RuleKeys
from illexbayes.cli import reference
from illexbayes.cli.commands import app
from illexbayes.modelling.settings import Sampler
from illexbayes.models import get_model
from illexbayes.spec.evaluation import Loop

DOCS = Path(__file__).parent
BLOCK = re.compile(r"(<!-- generated: ([\w ]+) -->\n).*?(<!-- end generated -->)", re.DOTALL)


def escaped(text: str) -> str:
    """Markdown would drop <catch> as a tag, and take * for emphasis."""
    return text.replace("<", "&lt;").replace("*", r"\*")


def table(headings: Iterable[str], rows: Iterable[Iterable[str]]) -> str:
    def line(cells: Iterable[str]) -> str:
        return "| " + " | ".join(cell.replace("|", r"\|") for cell in cells) + " |"

    top = list(headings)
    return "\n".join([line(top), "|---" * len(top) + "|", *map(line, rows)])


def keyed(headings: Iterable[str], rows: reference.Rows) -> str:
    """A table whose first column is code, and whose others are plain text."""
    return table(headings, ([f"`{key}`", *map(escaped, rest)] for key, *rest in rows))


def model(name: str) -> str:
    sections = reference.sections(get_model(name)).items()
    return "\n\n".join([escaped(reference.LEGEND), *(f"### {title}\n\n{keyed(*part)}" for title, part in sections)])


def script(name: str) -> str:
    return f"```python\n{(DOCS.parent / 'models' / f'{name}.py').read_text('utf-8')}```"


def argument(parameter: Any) -> tuple[str, str]:
    text = parameter.help or ""
    if parameter.param_type_name == "argument":
        name = parameter.metavar or parameter.name.upper()
        return name if parameter.required else f"[{name}]", text
    flag = ", ".join(sorted(parameter.opts, key=len))
    if parameter.is_flag:
        return flag, text
    if parameter.required:
        text += " Required."
    elif parameter.default is not None:
        values = parameter.default if parameter.multiple else [parameter.default]
        text += f" Default: {', '.join(map(str, values))}."
    return f"{flag} {parameter.metavar or 'X'}", text


def commands() -> str:
    group: Any = get_command(app)
    return "\n\n".join(
        f"### `illexbayes {name}`\n\n{escaped(command.help)}\n\n"
        + keyed(("Argument", "Meaning"), [argument(parameter) for parameter in command.params])
        for name, command in group.commands.items()
    )


KINDS: dict[str, Callable[..., str]] = {
    "model": model,
    "script": script,
    "commands": commands,
    "sampler": lambda: keyed(("Key", "Meaning"), reference.settings(Sampler)),
    "evaluate": lambda: keyed(("Key of `[evaluate]`", "Meaning"), reference.settings(Loop)),
    "rule": lambda: keyed(("Key of `[[evaluate.rule]]`", "Meaning"), reference.settings(RuleKeys)),
}


def regenerated(text: str) -> str:
    def block(match: re.Match[str]) -> str:
        kind, *arguments = match[2].split()
        return f"{match[1]}\n{KINDS[kind](*arguments)}\n\n{match[3]}"

    return BLOCK.sub(block, text)


def main() -> None:
    for page in sorted(DOCS.rglob("*.md")):
        text = page.read_text("utf-8")
        if (fresh := regenerated(text)) != text:
            page.write_text(fresh, "utf-8", newline="\n")
            print(f"Rewrote {page.relative_to(DOCS.parent)}")


if __name__ == "__main__":
    main()
