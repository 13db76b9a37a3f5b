"""A finished figure as files."""

from pathlib import Path
from typing import TYPE_CHECKING, Literal, get_args

from illexbayes.drawing import layout
from illexbayes.sampler.compat import quietly

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Format = Literal["png", "svg", "pdf"]
FORMATS: tuple[str, ...] = get_args(Format)
DPI = 130
_UNDATED = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}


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
        if also != "png":
            figure.savefig(png.with_suffix(f".{also}"), metadata=_UNDATED[also])
    return png.read_bytes()
