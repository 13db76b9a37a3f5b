"""Sections of a spec, declared as frozen dataclasses and checked by pydantic."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from datetime import date, datetime
from typing import Any, ClassVar, TypeVar

import numpy as np

from illexbayes.errors import InputError, refuse, suggest
from illexbayes.modelling.faults import describe_faults

Amount = float | str  # a bare number in the data's unit, or a number with its own, such as "40000 t"


def setting(default: Any, description: str, **metadata: Any) -> Any:
    """A key of a spec. ``metadata`` takes pydantic's bounds (gt, ge, lt, le), and two marks:

    ``structural``, a choice that a sensitivity study switches; ``refit``, advice that changes the fit.
    """
    return field(default=default, metadata={"description": description, **metadata})


@dataclass(frozen=True)
class Settings:
    __pydantic_config__: ClassVar[Any] = {"allow_inf_nan": False, "strict": True}


@dataclass(frozen=True)
class Sampler(Settings):
    chains: int = setting(4, "Number of chains.", ge=1, le=64)
    draws: int | None = setting(
        None, "Draws kept from each chain: 1000 in most models, or more on a retry.", ge=4, le=10**5
    )
    tune: int | None = setting(
        None, "Warm-up steps of each chain: the model's own, or more on a retry.", ge=1, le=10**5
    )
    seed: int = setting(1, "Seed of every random number.", ge=0, lt=2**63)
    target_accept: float | None = setting(None, "Step-size target; raised on a retry.", gt=0, lt=1)
    max_seconds: float | None = setting(None, "A cap on the time of all of a fit's attempts together.", gt=0, le=1e7)


@dataclass(frozen=True)
class QuotaAdvice(Settings):
    quotas: tuple[Amount, ...] = setting((), "Quotas to tabulate. By default, a range.", max_length=200)
    max_risk: float = setting(0.1, "The accepted risk.", gt=0, lt=1)


@dataclass(frozen=True)
class EscapementAdvice(QuotaAdvice):
    min_escapement: float = setting(0.4, "The target: escapement relative to no fishing.", gt=0, lt=1)


Section = TypeVar("Section", bound=Settings)


def parse_settings(kind: type[Section], given: Any, section: str) -> Section:
    """Check one section of a spec, and list all its faults."""
    from pydantic import TypeAdapter, ValidationError

    if not isinstance(given, Mapping):
        raise InputError(f"{section} must be a table of keys and values, not {given!r}.")
    known, section = [key.name for key in fields(kind)], section and f"{section}."
    problems = [f"{section}{key}: unknown key. {suggest(key, known)}" for key in given if key not in known]
    values = {key: plain(value) for key, value in given.items() if key in known}
    try:
        parsed = TypeAdapter(kind).validate_json(json.dumps(values))
    except ValidationError as error:
        faults: dict[Any, list[Any]] = {}
        for fault in error.errors():
            faults.setdefault(fault["loc"][0] if fault["loc"] else "", []).append(fault)
        problems += [section + describe_faults(key, values.get(key), found) for key, found in faults.items()]
    refuse(problems)
    return parsed


def plain(value: Any) -> Any:
    """A value in JSON's types."""
    if isinstance(value, datetime) and value.time() == datetime.min.time():
        value = value.date()
    if isinstance(value, date):
        return value.isoformat()
    if getattr(getattr(value, "dtype", None), "kind", "") == "M":
        return plain(np.asarray(value, dtype="datetime64[s]").tolist())
    if hasattr(value, "tolist"):
        return plain(value.tolist())
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [plain(item) for item in value]
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
        return int(value)
    return value if value is None or isinstance(value, bool | int | float | str) else str(value)
