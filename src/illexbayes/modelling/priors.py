"""Priors, on the scale that a biologist thinks in."""

from collections.abc import Mapping
from dataclasses import MISSING, dataclass, fields
from math import inf, isfinite, log, log1p, sqrt
from numbers import Real
from os import PathLike
from typing import Any, ClassVar

from illexbayes.errors import InputError, refuse, suggest
from illexbayes.modelling.domains import FRACTION, POSITIVE, REAL, Domain
from illexbayes.modelling.laws import Z95, Law

_LARGEST = 1e100


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and abs(value) < _LARGEST  # type: ignore


def _need(holds: bool, message: str) -> None:
    if not holds:
        raise InputError(message)


@dataclass(frozen=True, kw_only=True)
class Prior:
    """A distribution for one parameter. Mass outside the parameter's possible values is cut off."""

    dist: ClassVar[str]

    def __post_init__(self) -> None:
        for name, value in self._arguments().items():
            _need(_is_number(value), f"'{name}' must be a finite number, not {value!r}.")
            object.__setattr__(self, name, float(value))
        for name in ("median", "cv", "sigma", "sd"):
            value = getattr(self, name, None)
            _need(value is None or value > 1 / _LARGEST, f"'{name}' must be above zero, not {value}.")
        _need(getattr(self, "lower", 0) < getattr(self, "upper", 1), "'lower' must be below 'upper'.")

    def _arguments(self) -> dict[str, Any]:
        given = {field.name: (getattr(self, field.name), field.default) for field in fields(self)}
        return {name: value for name, (value, default) in given.items() if value is not default}

    def _law(self, domain: Domain) -> Law:
        raise NotImplementedError

    def __str__(self) -> str:
        return f"{self.dist}({', '.join(f'{key}={value:.4g}' for key, value in self._arguments().items())})"


@dataclass(frozen=True, kw_only=True)
class LogNormal(Prior):
    """Lognormal, by its median and either its coefficient of variation or the sd of its log."""

    dist = "lognormal"
    median: float
    cv: float | None = None
    sigma: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        _need((self.cv is None) != (self.sigma is None), "a lognormal takes one of 'cv' and 'sigma'.")
        _need((self.sigma or 0) <= 20, "'sigma' is the sd of the log, and must be at most 20.")

    def _law(self, domain: Domain) -> Law:
        sigma = self.sigma or sqrt(log1p((self.cv or 0) ** 2))
        return Law("normal", POSITIVE, log(self.median), sigma, 0.0, inf)


@dataclass(frozen=True, kw_only=True)
class Normal(Prior):
    """Normal, by its mean and standard deviation."""

    dist = "normal"
    mean: float
    sd: float

    def _law(self, domain: Domain) -> Law:
        return Law("normal", REAL, self.mean, self.sd, -inf, inf)


@dataclass(frozen=True, kw_only=True)
class HalfNormal(Prior):
    """The positive half of a normal with mean zero."""

    dist = "halfnormal"
    sd: float

    def _law(self, domain: Domain) -> Law:
        return Law("normal", REAL, 0.0, self.sd, 0.0, inf)


@dataclass(frozen=True, kw_only=True)
class Uniform(Prior):
    """Every value between the bounds is as likely as any other."""

    dist = "uniform"
    lower: float
    upper: float

    def _law(self, domain: Domain) -> Law:
        return Law("flat", REAL, self.lower, self.upper, self.lower, self.upper)


@dataclass(frozen=True, kw_only=True)
class LogUniform(Prior):
    """Every order of magnitude between the bounds is as likely as any other."""

    dist = "loguniform"
    lower: float
    upper: float

    def __post_init__(self) -> None:
        super().__post_init__()
        _need(self.lower > 0, "'lower' must be above zero in a loguniform prior.")

    def _law(self, domain: Domain) -> Law:
        return Law("flat", POSITIVE, log(self.lower), log(self.upper), self.lower, self.upper)


@dataclass(frozen=True, kw_only=True)
class Beta(Prior):
    """Beta, for a proportion, by its mean and standard deviation."""

    dist = "beta"
    mean: float
    sd: float

    def __post_init__(self) -> None:
        super().__post_init__()
        _need(0 < self.mean < 1, "the 'mean' of a beta prior must lie between 0 and 1.")
        widest = sqrt(self.mean * (1 - self.mean))
        _need(self.sd < widest, f"with that mean, the 'sd' of a beta prior must be below {widest:.3g}.")

    def _law(self, domain: Domain) -> Law:
        size = self.mean * (1 - self.mean) / self.sd**2 - 1
        return Law("beta", FRACTION, self.mean * size, (1 - self.mean) * size, 0.0, 1.0)


@dataclass(frozen=True, kw_only=True)
class Interval(Prior):
    """A central 90% interval: lognormal for a positive parameter, logit-normal for a proportion."""

    dist = "interval"
    lower: float
    upper: float

    def _law(self, domain: Domain) -> Law:
        inside = domain.lower < self.lower and self.upper < domain.upper
        strict = Domain(domain.lower, domain.upper)
        _need(inside, f"both ends of an interval must be {strict}. A uniform prior may reach the ends.")
        low, high = float(strict.link(self.lower)), float(strict.link(self.upper))
        return Law("normal", strict, (low + high) / 2, (high - low) / (2 * Z95), strict.lower, strict.upper)


@dataclass(frozen=True)
class FromFit:
    """An earlier posterior as a prior. Parameters taken from one fit keep their correlation.

    ``fit`` is a ``Fit`` or the path of a ``posterior.nc``. ``parameter`` names the quantity there, such as
    ``"L_inf[F]"``, if it differs from the name here.
    """

    fit: Any
    parameter: str | None = None


_FAMILIES = {kind.dist: kind for kind in (LogNormal, Normal, HalfNormal, Uniform, LogUniform, Beta, Interval)}


def parse_prior(value: object) -> Prior | FromFit | float:
    """A prior from the way that a spec writes it. A bare number fixes the parameter."""
    if isinstance(value, Prior | FromFit):
        return value
    if _is_number(value):
        return float(value)  # type: ignore[arg-type]
    if not isinstance(value, Mapping):
        example = '{ dist = "lognormal", median = 0.2, cv = 0.3 }'
        raise InputError(f"{value!r} is not a prior. Give a finite number, or a table such as {example}.")
    if "from" in value:
        _only(value, ["from", "parameter"])
        _need(isinstance(value.get("parameter", ""), str), "'parameter' must be a name in quotes.")
        is_fit = isinstance(value["from"], str | PathLike) or hasattr(value["from"], "tree")
        _need(is_fit, "'from' must be the path of a posterior.nc.")
        return FromFit(value["from"], value.get("parameter"))
    _need("dist" in value, f"'dist' is missing. Choose from: {', '.join(_FAMILIES)}.")
    family = _FAMILIES.get(str(value["dist"]))
    if family is None:
        raise InputError(f"there is no distribution {value['dist']!r}. {suggest(value['dist'], _FAMILIES)}")
    _only(value, ["dist", *(field.name for field in fields(family))])
    absent = [field.name for field in fields(family) if field.default is MISSING and field.name not in value]
    _need(not absent, f"a {family.dist} prior needs {' and '.join(map(repr, absent))}.")
    return family(**{key: number for key, number in value.items() if key != "dist"})


def _only(given: Mapping[str, Any], known: list[str]) -> None:
    refuse(f"unknown key '{key}'. {suggest(key, known)}" for key in given if key not in known)


def as_spec(prior: Prior | float) -> dict[str, Any] | float:
    """The inverse of ``parse_prior``."""
    return {"dist": prior.dist, **prior._arguments()} if isinstance(prior, Prior) else prior


def law_of(prior: Prior, domain: Domain) -> Law:
    """The prior, cut to the values that its parameter can take."""
    law = prior._law(domain)
    lower, upper = max(law.lower, domain.lower), min(law.upper, domain.upper)
    cut = Law(law.shape, law.scale, law.a, law.b, lower, upper)
    possible = lower < upper and isfinite(cut.mass) and cut.mass > 1e-3
    _need(possible, f"{prior} lies outside the possible values, which are {domain}.")
    low, high = cut.quantile([0.16, 0.84])
    _need(high - low > 1e-12 * abs(high), f"{prior} has no width. A bare number fixes a parameter.")
    return cut
