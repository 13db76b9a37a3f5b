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
FOOTER = f"Made with illexbayes {__version__}. Intervals are 90% credible intervals unless stated."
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


@dataclass(frozen=True)
class Page:
    """What a page says. It is written as HTML here, and for Word in ``word.py``."""

    title: str
    subtitle: str
    sections: Sequence[Section]
    is_simulated: bool

    @property
    def banner(self) -> str:
        return content.SIMULATED * self.is_simulated

    @property
    def shown(self) -> list[Section]:
        return [section for section in self.sections if not section.is_empty]

    def write(self, path: Path) -> None:
        words = {"title": self.title, "subtitle": self.subtitle, "banner": self.banner, "footer": FOOTER}
        html = _templates().get_template("page.html").render(words, sections=self.shown, is_sheet=path.name != REPORT)
        path.write_text(html, "utf-8", errors="replace")


def save_figure(figure: "Figure", caption: str, folder: Path, name: str, also: Format = "png") -> Picture:
    return base64.b64encode(save(figure, folder / "figures" / name, also)).decode(), caption


def write_page(folder: Path, title: str, subtitle: str, sections: Iterable[Section], simulated: bool) -> None:
    Page(title, subtitle, list(sections), simulated).write(folder / REPORT)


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
