import warnings
from itertools import combinations
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from fitting import ROOT
from matplotlib import font_manager
from PIL import Image

import illexbayes as ib
from illexbayes.drawing import draw, layout, lettering
from illexbayes.drawing.saving import save
from illexbayes.report.coverage import rows_by_year

pytestmark = pytest.mark.slow
LONG = "The distant-water jigging fleet of the northern grounds, with lights and sea anchors, in its {} part"


def fleets(*names):
    rows = [(week, name, 36 - 5 * week, 5) for name in names for week in (1, 2, 3)]
    season = pd.DataFrame(rows, columns=["week", "fleet", "catch", "effort"])
    priors = {"N0": 400, "M": 0.1, "q": 0.02, "obs_sd": 0.2, "rho": 0}
    return ib.Assessment("depletion", {"season": season}, priors=priors).fit(draws=50)


def stored(model):
    return ib.load(ROOT / "tests/release/format_1" / f"{model}.nc")


def assert_tidy(figure, folder):
    """By matplotlib's own measure of the saved figure: nothing is cut off, and no two panels touch."""
    save(figure, folder / "figure")
    boxes = [ax.get_tightbbox() for ax in figure.axes] + [x.get_window_extent() for x in figure.texts + figure.legends]
    page = figure.bbox.padded(1)
    assert [box for box in boxes if not (page.contains(*box.min) and page.contains(*box.max))] == []
    assert [pair for pair in combinations(boxes, 2) if pair[0].padded(-1).overlaps(pair[1].padded(-1))] == []
    for ax in figure.axes:
        labels = [label.get_window_extent() for label in ax.get_xticklabels()]
        assert not any(a.overlaps(b) for a, b in combinations(labels, 2))
    assert (np.asarray(Image.open(folder / "figure.png").convert("L")) < 128).mean() > 0.002


@pytest.mark.parametrize("model", ["cohort", "open_depletion", "production"])
def test_the_quick_layout_cuts_nothing_off_and_overprints_nothing(model, tmp_path):
    fit = stored(model)
    for name in fit.figures:
        figure = fit.plot(name)
        assert layout.is_plain_grid(figure)
        assert_tidy(figure, tmp_path)


@pytest.mark.parametrize("extra", ["twinx", "colorbar", "legend"])
def test_a_figure_with_more_than_panels_is_left_to_matplotlib(extra, tmp_path):
    def marks(figure):
        ax = draw.panel(figure, "x", "y")
        dots = ax.scatter([1, 2], [1, 2], c=[1, 2], label="dots")
        if extra == "twinx":
            ax.twinx().set_ylabel("z")
        elif extra == "colorbar":
            figure.colorbar(dots, label="z")
        else:
            ax.legend(loc="upper left", bbox_to_anchor=(1, 1))

    figure = draw.drawn(marks, False)[0]
    save(figure, tmp_path / "figure")
    assert max(ax.get_tightbbox().x1 for ax in figure.axes) <= figure.bbox.x1


def test_each_season_has_a_panel_with_its_own_catch_rates():
    season = pd.read_csv(ROOT / "data/simulated/squid_years_season.csv", comment="#")
    axes = stored("cohort").plot("fit").axes
    assert [ax.get_title("left") for ax in axes] == [str(year) for year in range(2019, 2025)]
    for ax, (_, rows) in zip(axes, season.groupby("year"), strict=True):
        np.testing.assert_allclose(ax.lines[-1].get_xydata(), np.c_[rows.week, rows.catch_t / rows.effort])


def test_the_overview_has_the_years_of_each_series():
    catch = pd.DataFrame({"year": range(2001, 2009), "catch": 10})
    index = pd.DataFrame({"year": [2001, 2002, 2003, 2004], "trawl": [5, 4, np.nan, 5], "sonar": [np.nan, 2, 3, 2]})
    found = rows_by_year(ib.Assessment("production", {"catch": catch, "index": index}, priors={"r": 0.3})._problem)
    assert {name: sorted(counts.index) for name, counts in found.items()} == {
        "Catch": list(range(2001, 2009)),
        "Index: trawl": [2001, 2002, 2004],
        "Index: sonar": [2002, 2003, 2004],
    }


def test_long_names_stay_within_their_panels_and_can_be_told_apart(tmp_path):
    figure = fleets(*(LONG.format(part) * 2 for part in ("first", "second", "third"))).plot("fit")
    assert_tidy(figure, tmp_path)
    assert len({ax.get_title("left") for ax in figure.axes}) == 3


def test_a_name_is_drawn_with_a_font_that_has_its_script():
    """matplotlib's default font has no ⌖, and others that come with it do. It warns of a glyph that it lacks."""
    assert not font_manager.get_font(font_manager.findfont("DejaVu Sans")).get_char_index(ord("⌖"))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        fleets("⌖ jig", "trawl").plot("fit").draw_without_rendering()


def test_a_script_that_no_font_has_gets_a_warning(monkeypatch):
    monkeypatch.setattr(lettering, "_installed", dict)
    monkeypatch.setattr(lettering, "_fonts_for", lettering._fonts_for.__wrapped__)
    with pytest.warns(UserWarning, match="No installed font has 'イカ'"):
        fleets("イカ", "trawl").plot("fit")


@pytest.mark.parametrize(("form", "start"), [("svg", b"<?xml"), ("pdf", b"%PDF")])
def test_figures_come_for_papers_too(form, start, tmp_path):
    fit = fleets("jig")
    fit.write(tmp_path, figures=form)
    files = {path.name for path in (tmp_path / "figures").iterdir()}
    assert files == {f"{name}.{suffix}" for name in fit.figures for suffix in ("png", form)}
    assert (tmp_path / "figures" / f"fit.{form}").read_bytes().startswith(start)


def test_the_labels_of_an_svg_are_text(tmp_path):
    save(fleets("$jig$ <b>", "trawl").plot("fit"), tmp_path / "fit", "svg")
    svg = ElementTree.parse(tmp_path / "fit.svg")
    assert any("$jig$ <b>" in text.text for text in svg.iterfind(".//{*}text"))
    assert not [path for path in svg.iterfind(".//{*}path[@id]") if "DejaVu" in path.get("id")]


@pytest.mark.parametrize(
    ("asked", "words"),
    [({"figures": "jpg"}, "png, svg or pdf"), ({"figures": "svg", "report": False}, "with the report")],
)
def test_figures_that_cannot_be_given_are_refused(asked, words, tmp_path):
    with pytest.raises(ib.InputError, match=words):
        fleets("jig").write(tmp_path, **asked)
