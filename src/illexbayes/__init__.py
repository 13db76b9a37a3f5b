"""Bayesian stock assessment and quota advice for short-lived, data-poor fisheries."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from illexbayes._version import __version__

if _TYPE_CHECKING:
    from illexbayes import core, modelling
    from illexbayes.advice.observed import Observed
    from illexbayes.assessment import Assessment, load
    from illexbayes.errors import InputError
    from illexbayes.fit import Fit
    from illexbayes.modelling.priors import Beta, FromFit, HalfNormal, Interval, LogNormal, LogUniform, Normal, Uniform
    from illexbayes.studies.calibration import calibrate
    from illexbayes.studies.combination import combine
    from illexbayes.studies.comparison import compare
    from illexbayes.studies.evaluation import evaluate
    from illexbayes.studies.retrospective import retro
    from illexbayes.studies.sensitivity import sensitivity
    from illexbayes.studies.simulation import simulate
    from illexbayes.studies.study import Study

__all__ = [
    "Assessment",
    "Beta",
    "Fit",
    "FromFit",
    "HalfNormal",
    "InputError",
    "Interval",
    "LogNormal",
    "LogUniform",
    "Normal",
    "Observed",
    "Study",
    "Uniform",
    "__version__",
    "calibrate",
    "combine",
    "compare",
    "core",
    "evaluate",
    "load",
    "modelling",
    "retro",
    "sensitivity",
    "simulate",
]

# Names are imported on first use, so that the command line starts at once. The rest are priors.
_HOMES = {
    "Assessment": "assessment",
    "Fit": "fit",
    "InputError": "errors",
    "Observed": "advice.observed",
    "Study": "studies.study",
    "calibrate": "studies.calibration",
    "combine": "studies.combination",
    "compare": "studies.comparison",
    "evaluate": "studies.evaluation",
    "load": "assessment",
    "retro": "studies.retrospective",
    "sensitivity": "studies.sensitivity",
    "simulate": "studies.simulation",
}


def __getattr__(name: str) -> object:
    if name not in __all__:
        raise AttributeError(f"module 'illexbayes' has no attribute {name!r}")
    if name in ("core", "modelling"):
        return _import_module(f"illexbayes.{name}")
    return getattr(_import_module(f"illexbayes.{_HOMES.get(name, 'modelling.priors')}"), name)


def __dir__() -> list[str]:
    return list(__all__)
