"""Amounts in a spec: quotas, and levels of the stock, which may be on the model's own scale."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from illexbayes.errors import InputError
from illexbayes.modelling.data import Data
from illexbayes.tables import units
from illexbayes.wording import amount, percent

STATUS_QUO = "status_quo"
SHARE, YEAR = "share_of_unfished", "year"
LEVEL_FORMS = 'an amount such as "200000 t", { share_of_unfished = 0.2 } or { year = 2004 }'
GivenLevel = float | str | dict[str, float]  # as a spec writes it


def in_unit(value: object, unit: str, key: str) -> float:
    """A number, or a text with a unit of its own, as a number in ``unit``."""
    try:
        number = units.quantity(value, unit)  # type: ignore[arg-type]
    except InputError as error:
        raise InputError(f"{key}: {error}") from None
    if not 0 <= number < 1e100:
        raise InputError(f"{key}: {value!r} must be zero or more, and finite.")
    return number


def in_catch_unit(value: object, d: Data, key: str) -> float:
    return in_unit(value, d.units.get("catch", ""), key)


def quota_in(value: object, unit: str, key: str, last_catch: float) -> float:
    """As ``in_unit``, where "status_quo" stands for the last catch."""
    return last_catch if value == STATUS_QUO else in_unit(value, unit, key)


def stock_unit(d: Data) -> str:
    """The spawners may be a weight where the catch is in numbers."""
    return d.units.get("biomass", d.units.get("catch", ""))


@dataclass(frozen=True)
class StockHistory:
    """The stock in each year whose catch is known. Estimates are as (draw, year)."""

    years: np.ndarray
    catch: np.ndarray
    spawners: np.ndarray
    F: np.ndarray
    unfished: np.ndarray  # by draw: the spawners with no fishing, at median recruitment
    unit: str  # of the spawners
    recruits: np.ndarray | None = None
    recruits_unit: str = ""
    name: str = "spawning stock"  # what ``spawners`` is called in sentences
    is_running: bool = False  # the last year's fishing is not over

    @property
    def last_catch(self) -> float:
        """Of the last whole year, if there is one."""
        return float(self.catch[-2 if self.is_running and len(self.catch) > 1 else -1])


@dataclass(frozen=True)
class Level:
    """A level of the spawners. A share or a year is worked out within each draw, so it holds at any scale."""

    kind: Literal["amount", "share_of_unfished", "year"]
    value: float
    unit: str = ""

    def of(self, history: StockHistory) -> np.ndarray:
        """For each draw."""
        if self.kind == SHARE:
            return self.value * history.unfished
        if self.kind == YEAR:
            return history.spawners[:, history.years.tolist().index(self.value)]
        return np.full(len(history.unfished), self.value)

    def __str__(self) -> str:
        if self.kind == SHARE:
            return f"{percent(self.value)} of the unfished stock"
        return f"the level of {self.value:g}" if self.kind == YEAR else amount(self.value, self.unit)

    @property
    def written(self) -> str:
        """As in a spec."""
        if self.kind == "amount":
            return f'"{self.value:.12g} {self.unit.replace("1000 t", "kt")}'.strip() + '"'
        return f"{{ {self.kind} = {self.value:g} }}"


USUAL_LIMIT = Level("share_of_unfished", 0.2)


def read_level(
    given: GivenLevel,
    unit: str,
    key: str,
    years: np.ndarray | None = None,
    bare: Literal["amount", "share", "refused"] = "refused",
) -> Level:
    """``years`` are those that a level may name, if they are to be checked. ``bare`` says what a bare number is."""
    if isinstance(given, int | float) and bare == "refused":
        quoted = f'"{given:.12g} {unit}'.strip() + '"'
        raise InputError(
            f"{key} = {given:.12g} could be a share or an amount. Write {LEVEL_FORMS}. As an amount it is {quoted}."
        )
    if isinstance(given, int | float) and bare == "share":
        given = {SHARE: given}
    if not isinstance(given, Mapping):
        return Level("amount", in_unit(given, unit, key), unit)
    if list(given) == [SHARE]:
        if not 0 <= given[SHARE] < 1:
            raise InputError(f"{key}: the share {given[SHARE]:g} must be at least 0 and below 1. Write 20% as 0.2.")
        return Level("share_of_unfished", given[SHARE])
    if list(given) != [YEAR]:
        raise InputError(f"{key} must be {LEVEL_FORMS}.")
    if years is not None and given[YEAR] not in years:
        raise InputError(
            f"{key}: the year {given[YEAR]:g} is not in the data, whose catches run from {years[0]} to {years[-1]}. "
            "Name a year with a catch."
        )
    return Level("year", given[YEAR])


def limit_of(settings: object, unit: str) -> Level:
    """``advice.limit``, or its default."""
    given = getattr(settings, "limit", None)
    return USUAL_LIMIT if given is None else read_level(given, unit, "advice.limit")
