"""In-season depletion: the fall in catch rate as the catch mounts tells how many there were."""

from dataclasses import dataclass, replace
from datetime import date
from typing import Any, Literal

import numpy as np

from illexbayes.core import depletion, xp
from illexbayes.modelling import (
    CORRELATION,
    NON_NEGATIVE,
    Column,
    Data,
    Estimate,
    Model,
    Parameter,
    Quantity,
    Scaled,
    Schema,
    Settings,
    Term,
    Values,
    families,
    setting,
)
from illexbayes.modelling.priors import LogNormal, LogUniform, Normal
from illexbayes.modelling.variables import label
from illexbayes.models.depletion import advice
from illexbayes.models.depletion.data import TIMES, prepare
from illexbayes.models.depletion.stock import accounts, removals
from illexbayes.models.preparing import around, floored, size_of
from illexbayes.wording import amount

SEASON = Schema(
    "season",
    "Catch and effort by step, or the rows of a logbook.",
    (
        Column("date", kind="date", required=False),
        Column("day", "a day's number or its date", "time", required=False),
        Column("week", "a week's number or its first date", "time", required=False),
        Column("time", "dates or step numbers", "time", required=False, synonyms=("step", "period", "pass")),
        Column("catch", "in weight or numbers", dimensions=("mass", "count"), missing="keep"),
        Column("effort", "in any unit", missing="keep"),
        Column("mean_weight", "puts N in numbers", required=False, dimensions=("mass",), positive=True, missing="keep"),
        Column("fleet", "gives each fleet its own q", "text", required=False),
        Column("year", "only to check that numbered days or weeks are of one season", "year", required=False),
    ),
    one_of=TIMES,
)


@dataclass(frozen=True)
class Options(Settings):
    pulses: tuple[date | float, ...] = setting((), "When later recruits arrive.", max_length=30)
    step: Literal["day", "week"] | None = setting(None, "Sums rows into days, or into weeks from Monday.")
    autocorrelation: bool = setting(True, "Residuals are AR(1).", structural=True)
    season_end: date | float | None = setting(None, "The last step of a season that is still running.")


def _catchability(d: Data) -> list[LogUniform]:
    """Wide enough for any N that the default allows, and for beta from 0 to 2 if it is not 1."""
    total, fleets = removals(d).sum(), size_of(d, "fleet")
    rates = np.exp(xp.mean_by(np.log(floored(d.catch, d.limit) / d.size[d.at] / d.effort), d.fleet, fleets))
    slack = max(1e4 * total, 1e4 / total) if d.has_beta else 1.0
    return [around(rate / total, 1e4 * slack, 1e3 * slack) for rate in rates]


def _recruits(times: float) -> Scaled:
    # Not log-uniform: catch rates rarely rule out a vast stock, and that prior would put most weight there.
    text = f"lognormal(median={times:g} × the total catch, sigma=1.5)"
    return Scaled(text, lambda d: LogNormal(median=times * removals(d).sum(), sigma=1.5))


# fmt: off
PARAMETERS = (
    Parameter("N0", "stock at the start of the first step", "{N}", is_scale=True, kind="recruits",
              default=_recruits(2)),
    Parameter("pulse", "later recruits", "{N}", ("pulse_time",), when=lambda d: len(d.pulse_steps), is_scale=True,
              kind="recruits", domain=NON_NEGATIVE, default=_recruits(1)),
    Parameter("M", "natural mortality; net of growth, if N is a weight", "1/{step}", domain=NON_NEGATIVE),
    Parameter("q", "catchability", "1/{effort}", ("fleet",), kind="catchability in depletion",
              default=Scaled("log-uniform and wide", _catchability)),
    Parameter("beta", "hyperstability: catch rate goes as N to this power", default=1.0),
    Parameter("obs_sd", "spread of log catch", default=LogNormal(median=0.25, sigma=0.7)),
    Parameter("rho", "correlation of residuals from step to step", when=lambda d: d.is_correlated, domain=CORRELATION,
              default=Normal(mean=0, sd=0.5)),
)
# fmt: on


def _log_catch(p: Values, d: Data, q: Any) -> Any:
    N = depletion.numbers(*accounts(p, d), p.M, d.steps)
    return depletion.log_catch(N[..., d.at], d.effort, q, p.M, p.beta) + xp.log(d.size[..., d.at])


def observe(p: Values, d: Data) -> list[Term]:
    mean, sd = _log_catch(p, d, p.q[..., d.fleet]), p.obs_sd
    if d.is_correlated:
        mean, sd = families.autocorrelated(mean, sd, xp.log(floored(d.catch, d.limit)), p.rho, d.at, d.previous)
    rate = ("effort", "catch rate", "{catch} per unit of effort")
    catch = families.LogNormal(mean, sd, d.limit)
    return [Term("catch", catch, "catch", "{catch}", at=d.at, series=d.fleet, series_dim="fleet", per=rate)]


def coordinates(s: Any, d: Data) -> None:
    """Each wave of recruits by its surplus over what the catch needs; q by the level of the catch rate."""
    used = depletion.required(removals(d), s.M, d.steps)
    ends, centre = [*(d.pulse_steps - 1), d.steps - 1], xp.log(xp.total(removals(d)))
    if d.is_fished_out:
        supply = s.take("N0", centre - 1, 1.0, above=used[..., ends[0], None])
    else:  # The catch rate's decline is linear in 1/N0, which adds to M's.
        supply = s.take("N0", centre + np.log(3), -1.5, above=used[..., ends[0], None], additive=True)
    for i, step in enumerate(d.pulse_steps):
        decay = xp.exp(-s.M * step)
        present, needed = (supply - used[..., step - 1, None]) * decay, (used[..., ends[i + 1], None] - supply) * decay
        size = xp.log(0.1 * present + 0.02 * xp.total(removals(d)))
        pulse = s.take("pulse", size, 1.5, above=needed, element=i, additive=True)
        supply = supply + pulse / decay
    gaps = (xp.log(floored(d.catch, d.limit)) - _log_catch(s, d, 1.0))[..., d.chain]
    fleet, fleets = d.fleet[d.chain], size_of(d, "fleet")
    level, counts = xp.mean_by(gaps, fleet, fleets), np.maximum(np.bincount(fleet, minlength=fleets), 1)
    residuals, rho, freedom = gaps - level[..., fleet], s.rho if d.is_correlated else 0.0, max(len(fleet) - fleets, 1)
    news = residuals - rho * residuals[..., np.searchsorted(d.chain, d.previous[d.chain])]
    sd = s.take_spread("obs_sd", xp.total(news * news) / (1 - rho * rho) / freedom, freedom)
    s.take("q", level, sd * xp.sqrt((1 + rho) / (counts * (1 - rho) + 2 * rho)))


def margin(p: Values, d: Data) -> Any:
    supply, used = accounts(p, d)
    return (supply - used)[..., np.array([*(d.pulse_steps - 1), d.steps - 1])]


def ruled_out(d: Data) -> str:
    first = removals(d)[: d.pulse_steps[0] if len(d.pulse_steps) else None].sum()
    waves = (
        f" before the first pulse, and {amount(removals(d).sum(), d.units['N'])} in all" if len(d.pulse_steps) else ""
    )
    return (
        f"The data rule out the prior on N0{' or on pulse' if len(d.pulse_steps) else ''}: the catch is "
        f"{amount(first, d.units['N'])}{waves}, and the stock must supply that as well as its natural deaths. "
        "Raise the upper bound or the fixed value, and check the unit of N0 and that M is per step."
    )


def derive(p: Values, d: Data) -> dict[str, Any]:
    supply, used = accounts(p, d)
    numbers, left = depletion.numbers(supply, used, p.M, d.steps), (supply - used)[:, -1:]
    return {
        "escapement": left / supply[:, -1:],
        "escapement_biomass": left * np.exp(-p.M * d.steps) * d.weight[-1],
        "numbers": numbers,
        "biomass": numbers * d.weight,
        "harvest_rate": removals(d) / numbers,
    }


def classical(d: Data) -> list[Estimate]:
    from illexbayes.classical.depletion import delury, leslie

    # Both assume a closed stock and one kind of effort, so they stop at a pulse and take one fleet.
    end = d.pulse_steps[0] if len(d.pulse_steps) else d.observed_steps
    main = np.bincount(d.fleet, d.catch).argmax()
    catch, effort = (np.bincount(d.at, x * (d.fleet == main), d.steps)[:end] for x in (d.catch, d.effort))
    catch, removed = catch / d.size[:end], removals(d)[:end]
    raised = effort * np.divide(removed, catch, out=np.ones(end), where=catch > 0)
    rows = [row for half in (False, True) for row in leslie(catch, effort, removed, corrected=half)]
    rows += [row for half in (False, True) for row in delury(removed * (catch > 0), raised, corrected=half)]
    note = " Ignores natural deaths." + (" Steps before the first pulse." if len(d.pulse_steps) else "")
    note += f" Catch rate of fleet {label(d.coords['fleet'][main])}." if size_of(d, "fleet") > 1 else ""
    return [replace(row, note=(row.note + note).strip()) for row in rows]


MODEL = Model(
    name="depletion",
    tables=(SEASON,),
    options=Options,
    parameters=PARAMETERS,
    prepare=prepare,
    observe=observe,
    coordinates=coordinates,
    margin=margin,
    ruled_out=ruled_out,
    quantities=(
        Quantity("escapement", "final stock as a share of what it would be unfished"),
        Quantity("escapement_biomass", "final stock", "{biomass}", is_scale=True),
        Quantity("numbers", "stock at the start of the step", "{N}", ("time",), listed=False),
        Quantity("biomass", "stock at the start of the step", "{biomass}", ("time",), listed=False),
        Quantity("harvest_rate", "share of the stock caught in the step", "", ("time",), listed=False),
    ),
    derive=derive,
    headline=("escapement", "escapement_biomass", "N0", "pulse"),
    classical=classical,
    advice=advice.Advice,
    vet=advice.targets,
    advise=advice.advise,
    replay=advice.replay,
    target_accept=0.95,  # where the catch rate says little, the posterior has a long tail and a steep edge
    tracks=("biomass", "harvest_rate", "N0"),
    peel=lambda d, last: d.replace(counts=1.0 * (np.arange(d.steps) <= last)),
)
