"""Every study can write its figures for a paper."""

from xml.etree import ElementTree

import pytest
from fitting import ROOT
from typer.testing import CliRunner

import illexbayes as ib
from illexbayes.cli.commands import app

STORED = ROOT / "tests/release/format_1"


@pytest.mark.slow
def test_a_study_writes_each_figure_as_svg_too(tmp_path):
    fits = [str(STORED / f"{name}.nc") for name in ("annual", "annual_covariate")]
    CliRunner().invoke(app, ["compare", *fits, "-o", str(tmp_path), "--figures", "svg"], catch_exceptions=False)
    pictures = list((tmp_path / "figures").glob("*.png"))
    assert pictures
    for png in pictures:
        assert "Simulated data" in ElementTree.parse(png.with_suffix(".svg")).getroot().itertext()


@pytest.mark.slow
@pytest.mark.parametrize("study", ["sensitivity", "retro", "calibrate", "evaluate", "compare", "combine"])
def test_figures_that_cannot_be_given_are_refused_before_any_fit(study, tmp_path):
    fit = ib.load(STORED / "production_exact.nc")
    given = [fit, fit] if study in ("compare", "combine") else fit.assessment
    with pytest.raises(ib.InputError, match="png, svg or pdf"):
        getattr(ib, study)(given, tmp_path, figures="jpg")
    with pytest.raises(ib.InputError, match="Give a folder"):
        getattr(ib, study)(given, figures="svg")
