"""The sequential capelin abundance model (Miller and Carscadden 1979, section 7 and the appendices).

A cohort analysis for a stock that mostly dies on spawning. Ages, one year apart and with no plus group, lie
along the last axis, and years along the one before. Numbers are in the catch's unit. A parameter is a number,
or has a last axis of length one or of ages. F is the total over the fishery, not a rate per year.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from illexbayes.core import xp
from illexbayes.core.xp import Array
from illexbayes.errors import InputError

_NEWTON_STEPS = 3


@dataclass(frozen=True)
class Calendar:
    """When things happen, each as the share of the year's M that has acted by then.

    With M even through the year, that is the share of the year. The defaults are the paper's: spawning on
    1 July, and a fishery from 1 September to the year's end.
    """

    spawning: float = 1 / 2
    opens: float = 2 / 3
    closes: float = 1.0

    def __post_init__(self) -> None:
        if not (0 <= self.spawning <= 1 and 0 <= self.opens <= self.closes <= 1):
            raise InputError("The calendar's times must be from 0 to 1, and the fishery opens before it closes.")
        if self.opens < self.spawning < self.closes:
            raise InputError("Spawning must come before the fishery opens or after it closes, not during it.")


@dataclass(frozen=True)
class Life:
    """What happens to an age class in a year, apart from fishing."""

    M: Array
    """Natural mortality per year."""
    spawning_mortality: Array
    """Instantaneous, on the mature fish only."""
    maturity: Array
    """Share mature on 1 January."""
    calendar: Calendar = field(default_factory=Calendar)
    baranov: bool = False
    """Whether the oldest age is exploited like the others. In the paper, all of it dies in the fishery."""

    def _survival(self, share_of_M: float, spawns: bool) -> Array:
        spawning = 1 + self.maturity * xp.expm1(-self.spawning_mortality) if spawns else 1.0
        return xp.exp(-share_of_M * self.M) * spawning

    @property
    def to_fishery(self) -> Array:
        """Survival from 1 January until the fishery opens: e^−(MBS + MAS)·(1 − p + p·e^−SM). Appendix B."""
        return self._survival(self.calendar.opens, self.calendar.spawning <= self.calendar.opens)

    @property
    def after_fishery(self) -> Array:
        """Survival from the fishery's close to the year's end."""
        return self._survival(1 - self.calendar.closes, self.calendar.spawning > self.calendar.opens)

    @property
    def M_fishery(self) -> Array:
        """Natural mortality during the fishery: the paper's MDF."""
        return (self.calendar.closes - self.calendar.opens) * self.M


class Stock(NamedTuple):
    """Arrays at age: by year and age from `backward`, and for one year from `forward`."""

    numbers: Array
    """On 1 January."""
    F: Array
    mean_in_fishery: Array
    """Mean numbers during the fishery."""
    catch: Array
    survivors: Array
    """Numbers at the year's end, at the age they had in that year."""


class Catches(NamedTuple):
    """A catch matrix, with the masks and positions that depend on where its zeros are. `arrange` makes it.

    Every field is a matrix of floats by year and age, with the latest year first.
    """

    positive: Array
    """The catch, with each zero replaced by a positive placeholder, so that results which are not used stay finite."""
    solved: Array
    """1 where there is a catch, and the cohort is caught again later."""
    last: Array
    """1 at each cohort's last catch."""
    continues: Array
    """1 where the cohort is caught in a later year."""
    source: Array
    """The flat position of the cohort's last catch, or −1 if it has none."""
    typical: Array
    """The weights with which mean recruitment is calculated."""
    younger: Array
    """1 below the oldest age."""
    next_age: Array
    """The position of the next age up; for the oldest, its own."""


def arrange(catch: Array) -> Catches:
    """Trace the cohorts through a NumPy matrix of catch in numbers, by year and age."""
    catch = np.asarray(catch, dtype=float)[::-1]
    caught = catch > 0
    if not caught.any():
        raise InputError("Every catch is zero, so there is nothing to reconstruct the stock from.")
    years_ago, age = np.indices(catch.shape)
    oldest, cohort, position = age.max(), years_ago + age, np.arange(catch.size).reshape(catch.shape)
    last = np.full(sum(catch.shape), catch.size)
    np.minimum.at(last, cohort[caught], position[caught])
    source, seen = last[cohort], last[cohort] < catch.size
    recruits = (age == 0) & seen
    typical = recruits if recruits.any() else caught
    catches = Catches(
        positive=np.where(caught, catch, catch[caught].mean()),
        solved=caught & (position > source),
        last=position == source,
        continues=position > source,
        source=np.where(seen, source, -1),
        typical=typical / typical.sum(),
        younger=age < oldest,
        next_age=np.minimum(age + 1, oldest),
    )
    return Catches(*(matrix.astype(float) for matrix in catches))


def exploitation_rate(F: Array, M_fishery: Array, outlives: Array = 1.0) -> Array:
    """Catch over the numbers when the fishery opens: F/Z·(1 − e^−Z), with Z = F + MDF. Step A.

    Where ``outlives`` is 0 it is F/Z, as the paper has it for the oldest age.
    """
    Z = F + M_fishery
    return F / Z * (1 - outlives - outlives * xp.expm1(-Z))


def solve_F(catch: Array, survivors: Array, M_fishery: Array) -> Array:
    """The F at which catch / survivors = F/Z·(e^Z − 1), both being positive. Step D.

    Pope's (1972) approximation, then Newton's method on the logarithm of the equation, which is nearly linear
    where F is large. The error is below 1e-6 for any F, with MDF up to 3.
    """
    ratio = catch / survivors
    F = xp.log1p(ratio * xp.exp(-M_fishery / 2))
    for _ in range(_NEWTON_STEPS):
        Z = F + M_fishery
        grown = xp.expm1(Z)
        F = F - xp.log(F * grown / (Z * ratio)) / (1 + 1 / F - 1 / Z + 1 / grown)
    return F


def backward(catches: Catches, terminal_F: Array, life: Life) -> Stock:
    """Rebuild the stock from its catches and the last year's F at age. Steps A–D.

    Each cohort starts from its last catch, at an assumed F, and is solved backwards from there. That F is
    ``terminal_F`` in the last year. In earlier years the oldest age takes the largest F of the younger ones.

    A zero catch means that F = 0 at that age and year. It never means that the cohort has died out:

    - A cohort that ends in zeros starts from its last positive catch, and is carried forwards unfished. Below
      the oldest age, its assumed F is the year's largest, scaled by selectivity (as in ``terminal_F``).
    - If the best-selected ages have no solved F in a year, the largest F is raised by the ratio of the
      selectivities. If no age has a solved F, ``terminal_F`` is used. It thus applies to the last year with a catch.
    - A cohort that is never caught has the geometric mean of the other cohorts' recruitment.

    ``terminal_F`` has a value for every age, which must be positive at the ages that are caught.
    """
    outlives = xp.maximum(catches.younger, float(life.baranov))
    rows = [catches.positive, catches.solved, catches.continues, catches.next_age.astype("int64"), outlives]
    rates = _rates(life)
    numbers, F = xp.scan(_year_before, xp.ones_like(terminal_F * 1.0), [*rows, *_assumed_F(catches, terminal_F)], rates)
    F, rates = F * (catches.solved + catches.last), [_each_year(rate) for rate in rates]
    numbers = _carry_forwards(catches, numbers, F, *rates)
    return _through_year(numbers[..., ::-1, :], F[..., ::-1, :], outlives, *rates)


def _assumed_F(catches: Catches, terminal_F: Array) -> tuple[Array, Array]:
    """The F at a cohort's last catch is ``share`` × that year's largest solved F + ``fixed``."""
    terminal_F = _each_year(terminal_F)
    relative = xp.where(catches.younger, terminal_F, xp.largest(terminal_F * catches.younger))
    best_solved = xp.largest(terminal_F * catches.solved)
    informed = best_solved > 0
    share = relative / xp.where(informed, best_solved, 1.0)
    return share, xp.where(catches.last, xp.where(informed, 0.0, terminal_F), 1.0)


def _year_before(
    catch: Array,
    solved: Array,
    continues: Array,
    next_age: Array,
    outlives: Array,
    share: Array,
    fixed: Array,
    later: Array,
    to_fishery: Array,
    M_fishery: Array,
    after_fishery: Array,
) -> tuple[Array, Array]:
    """Numbers and F in one year, from the numbers a year later. After a cohort's last catch, both are placeholders."""
    survivors = later[..., next_age] / after_fishery
    F = solved * solve_F(catch, survivors, M_fishery)
    assumed = share * xp.largest(F) + fixed
    started = catch / exploitation_rate(assumed, M_fishery, outlives)
    at_fishery = xp.where(continues, survivors * xp.exp(F + M_fishery), started)
    return at_fishery / to_fishery, xp.where(continues, F, assumed)


def _carry_forwards(
    catches: Catches, numbers: Array, F: Array, to_fishery: Array, M_fishery: Array, after_fishery: Array
) -> Array:
    """Fill in the numbers after each cohort's last catch, and those of the cohorts never caught."""
    known = catches.continues + catches.last
    if known.all():
        return numbers
    log_unfished = xp.before((xp.log(to_fishery * after_fishery) - M_fishery) * catches.younger)
    # Convert each number to the recruitment that would give it with no fishing. On that scale, a cohort stays
    # constant after its last catch.
    log_recruits = xp.log(numbers) - log_unfished
    mean = (log_recruits * catches.typical).sum(axis=(-2, -1), keepdims=True)
    left = log_recruits - F
    flat = left.flatten() if xp.is_symbolic(left) else left.reshape(*left.shape[:-2], -1)
    carried = xp.where(catches.source < 0, mean, flat[..., catches.source.astype("int64")])
    return xp.where(known, numbers, xp.exp(carried + log_unfished))


def forward(numbers: Array, F: Array, life: Life) -> Stock:
    """One year, from the numbers on 1 January and F at age. `next_numbers` then starts the next."""
    outlives = xp.join([xp.ones_like(numbers[..., 1:]), np.full(1, float(life.baranov))])
    return _through_year(numbers, F, outlives, *_rates(life))


def next_numbers(survivors: Array, recruits: Array) -> Array:
    """Numbers on 1 January: the recruits, then last year's survivors a year older, less the oldest."""
    return xp.join([recruits * xp.ones_like(survivors[..., :1]), survivors[..., :-1]])


def biomass(numbers: Array, weight: Array, share: Array = 1.0) -> Array:
    """Σ numbers × weight × share over ages, for each year of a matrix by year and age.

    Total biomass is from `Stock.numbers`, and mature biomass has maturity as the share. Exploitable biomass
    is from `Stock.mean_in_fishery`, with selectivity as the share. Thousands of fish × grams are kilograms.
    """
    return (numbers * _each_year(weight * share)).sum(axis=-1)


def _rates(life: Life) -> list[Array]:
    """The survival before the fishery, M during it, and the survival after it. Each gets an age axis."""
    return [rate * np.ones(1) for rate in (life.to_fishery, life.M_fishery, life.after_fishery)]


def _through_year(
    numbers: Array, F: Array, outlives: Array, to_fishery: Array, M_fishery: Array, after_fishery: Array
) -> Stock:
    at_fishery = numbers * to_fishery
    M_fishery = xp.maximum(M_fishery, 1e-100)  # With neither F nor M, the rates below would be 0/0.
    Z = F + M_fishery
    return Stock(
        numbers,
        F,
        mean_in_fishery=at_fishery * -xp.expm1(-Z) / Z,
        catch=at_fishery * exploitation_rate(F, M_fishery, outlives),
        survivors=at_fishery * xp.exp(-Z) * outlives * after_fishery,
    )


def _each_year(at_age: Array) -> Array:
    return at_age[..., None, :]
