"""The depletion model's parameters, likelihood and derived quantities."""

from dataclasses import replace

import numpy as np

from illexbayes.core import depletion, xp
from illexbayes.core.xp import Array
from illexbayes.modelling import (
    CORRELATION,
    NON_NEGATIVE,
    Advising,
    Constraint,
    Estimate,
    Model,
    Parameter,
    Quantity,
    Retrospective,
    Sampling,
    Scaled,
    Term,
    Values,
    families,
)
from illexbayes.modelling.calendar import mark_daily
from illexbayes.modelling.jobs import Reading
from illexbayes.modelling.preparing import around, floored, size_of
from illexbayes.modelling.priors import LogNormal, LogUniform, Normal
from illexbayes.modelling.variables import label
from illexbayes.models.depletion import advice
from illexbayes.models.depletion.coordinates import coordinates
from illexbayes.models.depletion.data import ClosedSeason, prepare
from illexbayes.models.depletion.inputs import SEASON, Advice, Options
from illexbayes.models.depletion.stock import accounts, log_catch, removals
from illexbayes.wording import amount


def _catchability(d: ClosedSeason) -> list[LogUniform]:
    """Wide enough for any N that the default allows, and for beta from 0 to 2 if it is not 1."""
    total, fleets = removals(d).sum(), size_of(d, "fleet")
    rates = np.exp(xp.mean_by(np.log(floored(d.catch, d.limit) / d.size[d.at] / d.effort), d.fleet, fleets))
    slack = max(1e4 * total, 1e4 / total) if d.has_beta else 1.0
    return [around(rate / total, 1e4 * slack, 1e3 * slack) for rate in rates]


def _recruits(times: float) -> Scaled[ClosedSeason]:
    # Not log-uniform: catch rates rarely rule out a vast stock, and that prior would put most weight there.
    text = f"lognormal(median={times:g} × the total catch, sigma=1.5)"
    return Scaled(text, lambda d: LogNormal(median=times * removals(d).sum(), sigma=1.5))


# fmt: off
PARAMETERS: tuple[Parameter[ClosedSeason], ...] = (
    Parameter("N0", "stock at the season's start", "{N}", is_scale=True, kind="recruits",
              default=_recruits(2)),
    Parameter("pulse", "later recruits", "{N}", ("pulse_time",), when=lambda d: len(d.pulse_steps), is_scale=True,
              kind="recruits", domain=NON_NEGATIVE, default=_recruits(1)),
    Parameter("M", "natural mortality; net of growth, if N is a weight", "1/{step}", domain=NON_NEGATIVE),
    Parameter("q", "catchability", "1/{effort}", ("fleet",), kind="catchability in depletion",
              default=Scaled("log-uniform and wide", _catchability)),
    Parameter("beta", "hyperstability: the power of the stock that catch rate goes as", default=1.0),
    Parameter("obs_sd", "spread of log catch", default=LogNormal(median=0.25, sigma=0.7)),
    Parameter("rho", "correlation of residuals from step to step", when=lambda d: d.is_correlated, domain=CORRELATION,
              default=Normal(mean=0, sd=0.5)),
)
# fmt: on


def observe(p: Values, d: ClosedSeason) -> list[Term]:
    mean, sd = log_catch(p, d, p.q[..., d.fleet]), p.obs_sd
    if d.is_correlated:
        mean, sd = families.autocorrelated(mean, sd, xp.log(floored(d.catch, d.limit)), p.rho, d.at, d.previous)
    rate = ("effort", "catch rate", "{catch} per unit of effort")
    catch = families.LogNormal(mean, sd / xp.sqrt(d.passed[d.at]), d.limit)  # A part step is a smaller sample.
    return [Term("catch", catch, "catch", "{catch}", at=d.at, series=d.fleet, series_dim="fleet", per=rate)]


def margin(p: Values, d: ClosedSeason) -> Array:
    supply, used = accounts(p, d)
    return (supply - used)[..., np.array([*(d.pulse_steps - 1), d.steps - 1])]


def ruled_out(d: ClosedSeason) -> str:
    first = removals(d)[: d.pulse_steps[0] if len(d.pulse_steps) else None].sum()
    waves = (
        f" before the first pulse, and {amount(removals(d).sum(), d.units['N'])} in all" if len(d.pulse_steps) else ""
    )
    return (
        f"The data rule out the prior on N0{' or on pulse' if len(d.pulse_steps) else ''}: the catch is "
        f"{amount(first, d.units['N'])}{waves}, and the stock must supply that as well as its natural deaths. "
        "Raise the upper bound or the fixed value, and check the unit of N0 and that M is per step."
    )


def derive(p: Values, d: ClosedSeason) -> dict[str, np.ndarray]:
    supply, used = accounts(p, d)
    numbers, left = depletion.numbers(supply, used, p.M, d.steps), (supply - used)[:, -1:]
    return {
        "escapement": left / supply[:, -1:],
        "escapement_biomass": left * np.exp(-p.M * d.steps) * d.weight[-1],
        "numbers": numbers,
        "biomass": numbers * d.weight,
        "harvest_rate": removals(d) / numbers,
    }


def classical(d: ClosedSeason) -> list[Estimate]:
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


def peel(d: ClosedSeason, last: int) -> ClosedSeason:
    return replace(d, counts=1.0 * (np.arange(d.steps) <= last))


MODEL = Model(
    name="depletion",
    tables=(SEASON,),
    options=Options,
    parameters=PARAMETERS,
    prepare=prepare,
    observe=observe,
    quantities=(
        Quantity("escapement", "escapement: the final stock, as a share of what it would be unfished"),
        Quantity("escapement_biomass", "final stock", "{biomass}", is_scale=True),
        Quantity("numbers", "numbers: at the start of the step", "{N}", ("time",), listed=False),
        Quantity("biomass", "biomass: at the start of the step", "{biomass}", ("time",), listed=False),
        Quantity("harvest_rate", "harvest rate: share of the stock caught in the step", "", ("time",), listed=False),
    ),
    derive=derive,
    headline=("escapement", "escapement_biomass", "N0", "pulse"),
    classical=classical,
    # Where the catch rate says little, the posterior has a long tail and a steep edge.
    sampling=Sampling(coordinates, target_accept=0.95),
    reading=Reading(condense=mark_daily),
    constraint=Constraint(margin, ruled_out),
    advising=Advising(
        Advice,
        advice.advise,
        vet=advice.targets,
        replay=advice.replay,
        assumptions=advice.assumptions,
        instead="Try open_depletion, which lets animals arrive through the season.",
    ),
    retrospective=Retrospective(("biomass", "harvest_rate", "N0"), peel),
)
