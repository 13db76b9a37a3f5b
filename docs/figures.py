"""Draws the figures in ``docs/models`` from each model's example: ``python docs/figures.py``.

A figure that exists is skipped, so delete it to draw it again. The fits are kept in ``build/figures`` and reused, so
delete that folder too if a model or its example has changed.
"""

from pathlib import Path

from PIL import Image

import illexbayes as ib
from illexbayes.drawing.saving import save

ROOT = Path(__file__).parents[1]
FITS = ROOT / "build" / "figures"
COLOURS = 128  # enough for smooth lines and text, in a much smaller file than full colour
FIGURES = {
    "annual": "status",
    "catch_curve": "catch_curve",
    "equilibrium_production": "yield",
    "growth": "growth",
    "length_weight": "length_weight",
    "mortality_effort": "mortality",
    "open_depletion": "fit",
    "per_recruit": "per_recruit",
    "production": "status",
    "selectivity": "selection",
    "sequential": "trajectory",
    "stock_recruit": "recruitment",
    "survey": "index",
    "swept_area": "map",
    "tagging": "returns",
    "two_stage": "status",
}


def fitted(model: str) -> ib.Fit:
    path = FITS / f"{model}.nc"
    if not path.is_file():
        FITS.mkdir(parents=True, exist_ok=True)
        ib.Assessment.from_toml(ROOT / "models" / f"{model}.toml").fit().save(path)
    return ib.load(path)


def main() -> None:
    for model, figure in FIGURES.items():
        path = ROOT / "docs" / "models" / f"{model}.png"
        if path.is_file():
            continue
        save(fitted(model).plot(figure), FITS / model)
        with Image.open(FITS / path.name) as image:
            image.quantize(COLOURS, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(path, optimize=True)
        print(f"Drew {path.relative_to(ROOT)}")


if __name__ == "__main__":
    main()
