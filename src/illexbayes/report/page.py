"""One self-contained HTML page, for a fit or for a study."""

import base64
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from illexbayes._version import __version__
from illexbayes.drawing.saving import Format, save
from illexbayes.report import cells, content

if TYPE_CHECKING:
    from jinja2 import Environment
    from matplotlib.figure import Figure

REPORT = "report.html"
Picture = tuple[str, str]  # the PNG in base 64, and its caption


@dataclass(frozen=True)
class Section:
    heading: str
    text: Sequence[str] = ()
    bullets: Sequence[str] = ()
    figures: Sequence[Picture] = ()
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)  # by caption
    tone: str = ""  # "advice" or "alarm" sets it in a box, with its figure at the side
    lead: str = ""  # a sentence in large type
    facts: Mapping[str, Sequence[str]] = field(default_factory=dict)  # sentences under small headings

    @property
    def is_empty(self) -> bool:
        return not any((self.text, self.bullets, self.figures, self.tables, self.lead, self.facts))


def save_figure(figure: "Figure", caption: str, folder: Path, name: str, also: Format = "png") -> Picture:
    return base64.b64encode(save(figure, folder / "figures" / name, also)).decode(), caption


def write_page(
    folder: Path, title: str, subtitle: str, sections: Iterable[Section], simulated: bool, name: str = REPORT
) -> None:
    banner, shown = content.SIMULATED * simulated, [section for section in sections if not section.is_empty]
    page = _templates().get_template("page.html")
    html = page.render(
        is_sheet=name != REPORT, title=title, subtitle=subtitle, sections=shown, banner=banner, version=__version__
    )
    (folder / name).write_text(html, "utf-8", errors="replace")


def fragment(sections: Iterable[Section]) -> str:
    """For a notebook, which brings its own style."""
    return _templates().get_template("sections.html").render(sections=list(sections), is_fragment=True)


@cache
def _templates() -> "Environment":
    from jinja2 import Environment, PackageLoader

    environment = Environment(loader=PackageLoader("illexbayes.report"), autoescape=True, trim_blocks=True)
    environment.filters["layout"] = cells.layout
    environment.globals["preview"] = cells.PREVIEW
    return environment
