"""A finished figure as files."""

from io import StringIO
from pathlib import Path
from typing import TYPE_CHECKING, Literal, get_args

from illexbayes.drawing import layout
from illexbayes.errors import InputError
from illexbayes.sampler.compat import quietly
from illexbayes.wording import fit_for_xml

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Format = Literal["png", "svg", "pdf"]
FORMATS: tuple[str, ...] = get_args(Format)
DPI = 130


def check_format(figures: str) -> None:
    if figures not in FORMATS:
        raise InputError(f"Figures cannot be written as '{figures}'. Choose png, svg or pdf.")


def save(figure: "Figure", stem: Path, also: Format = "png") -> bytes:
    """Writes a PNG, which it returns, and the other format if there is one. The figure is then spent."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from PIL import Image

    canvas = FigureCanvasAgg(figure)
    figure.set(dpi=DPI, facecolor="white")
    png = stem.with_name(f"{stem.name}.png")
    with quietly():
        if layout.is_plain_grid(figure):
            layout.pin(figure)
        canvas.draw()  # savefig would draw twice.
        image = Image.frombuffer("RGBA", canvas.get_width_height(physical=True), canvas.buffer_rgba())
        image.convert("RGB").save(png, compress_level=3, dpi=(DPI, DPI))
        if also == "svg":
            png.with_suffix(".svg").write_text(_as_svg(figure), "utf-8")
        elif also == "pdf":
            figure.savefig(png.with_suffix(".pdf"), metadata={"CreationDate": None})
    return png.read_bytes()


def _as_svg(figure: "Figure") -> str:
    """With its labels as text, so that they can be edited or translated."""
    from matplotlib import rc_context

    svg = StringIO()
    with rc_context({"svg.fonttype": "none"}):
        figure.savefig(svg, format="svg", metadata={"Date": None})
    return fit_for_xml(svg.getvalue())
