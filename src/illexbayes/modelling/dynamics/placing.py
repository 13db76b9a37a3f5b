"""Coordinates that suit any declared dynamics. They shape the sampler's path, and never the posterior.

Each year's random states are placed between their forecast from the year before and what that year's indices say,
by the precision of each. So neither a small process error nor a sharp index makes a funnel. The states are then
raised where the year's catch needs it, so that no draw exhausts the stock.
"""

import numpy as np

from illexbayes.core import xp
from illexbayes.core.xp import Array
from illexbayes.modelling import families
from illexbayes.modelling.coordinates import Coordinates
from illexbayes.modelling.data import Values
from illexbayes.modelling.declarations import Tied
from illexbayes.modelling.domains import POSITIVE
from illexbayes.modelling.dynamics import harvest
from illexbayes.modelling.dynamics.engine import END, Engine, Moments
from illexbayes.modelling.dynamics.state_space import Next, States
from illexbayes.modelling.preparing import floored, size_of

_NUDGE = 0.1  # of a state's log, to find how an index responds to it
_LEVEL_PRECISION = 1 / 0.3**2  # of log q about its first estimate, which takes the stock to be at its starting size
_CURVATURE = 0.6  # of the raising: less leaves a long tail of high harvest rates, and more makes a wall
_DAMPING = 0.7  # A shock to logit u moves log biomass by 1 − u times as much; the raising supplies the rest of that.
_T_SD = 1.2  # a normal with this sd is close to Student's t with four degrees of freedom, in the middle


class _AtUnitQ(Values):
    """The parameters with q set to one, which lets an index be compared with the stock before q is placed."""

    def __init__(self, s: Coordinates, count: int) -> None:
        self._s, self.q = s, np.ones(count)

    def __getattr__(self, name: str) -> Array:
        return getattr(self._s, name)


def place(engine: Engine, s: Coordinates) -> None:
    """Whatever a model's own coordinates have not placed."""
    if any(not s.is_placed(name) for name in engine.random):
        _place_states(engine, s)
    d = engine.d
    if d.harvest_process and not s.is_placed("harvest_level"):
        rates = d.landed / engine.dynamics.available(s, engine.course(s).x.at(d.landed_at))
        harvest.place(s, xp.minimum(rates, 1 - 1e-12))
    for tied in engine.parameters:
        if isinstance(tied, Tied) and tied.when(d) and not s.is_placed(tied.name):
            s.take(tied.name, xp.log(tied.to(s, d)), tied.SLACK)


def _place_states(engine: Engine, s: Coordinates) -> None:
    placer = _Placer(engine, s)
    engine.forwards(s, placer.choose)
    for name, values in placer.linked.items():
        s.put(name, xp.join(values[: engine.years]))
        if END + name in engine.ends:
            s.put(END + name, values[-1])


class _Placer:
    """Goes through the years. Its values are on each state's link."""

    def __init__(self, engine: Engine, s: Coordinates) -> None:
        self.engine, self.s, self.evidence, self.catch = engine, s, _evidence(engine, s), engine.dynamics.catches(s)
        self.raw = {
            name: xp.join([s.raw(x) for x in (name, END + name) if x in (name, *engine.ends)]) for name in engine.random
        }
        self.linked: dict[str, list[Array]] = {name: [] for name in self.raw}
        self.last_fished: tuple[int, Array] | None = None  # its year and its harvest rate

    def choose(self, year: int, following: Next) -> States:
        engine = self.engine
        plain = engine.realised({name: x for name, x in following.items() if name not in self.raw}, year, {})
        moments = {name: self._informed(name, year, following[name]) for name in self.raw}
        supplying = engine.d.suppliers if year < engine.d.known else ()
        linked = {name: self._at(name, year, *moments[name]) for name in self.raw if name not in supplying}
        if supplying:
            others = vars(plain) | {name: engine.domain(name).unlink(x) for name, x in linked.items()}
            linked |= self._above_catch(others, year, {name: moments[name] for name in supplying})
        for name, value in linked.items():
            self.linked[name].append(value)
        return States(**vars(plain), **{name: engine.domain(name).unlink(x) for name, x in linked.items()})

    def _at(self, name: str, year: int, mean: Array, sd: Array) -> Array:
        self.s.add_log_jacobian(xp.log(sd) + np.zeros(1))
        return mean + sd * self.raw[name][..., year : year + 1]

    def _informed(self, name: str, year: int, forecast: Array) -> Moments:
        """A state's forecast, updated by the year's indices."""
        mean, sd = self.engine.moments(name, forecast)
        if name not in self.evidence or year not in self.engine.d.at:
            return mean, sd
        precision, pull = (x[..., year : year + 1] for x in self.evidence[name])
        variance = 1 / (1 / (sd * sd) + precision)
        return mean + variance * (pull - precision * mean), xp.sqrt(variance)

    def _above_catch(self, others: dict[str, Array], year: int, moments: dict[str, Moments]) -> dict[str, Array]:
        """The states that the available biomass is linear in."""
        d, catch = self.engine.d, self.catch[..., year : year + 1]

        def available(**values: float) -> Array:
            return self.engine.dynamics.available(self.s, States(**others, **dict.fromkeys(moments, 0.0) | values))

        base = available() if d.has_other_supply else 0.0
        per_unit = {name: available(**{name: 1.0}) - base for name in moments}
        linked = {name: self._at(name, year, *each) for name, each in moments.items()}
        if is_modelled := d.harvest_process and year in d.landed_at:
            moves = self._by_harvest_rate(year, base, per_unit, moments)
            linked = {name: x + moves[name] for name, x in linked.items()}
        supply = {name: per_unit[name] * xp.exp(x) for name, x in linked.items()}
        whole = sum(supply.values())
        raised = self._raised(xp.log(xp.maximum((catch - base) / whole, 1e-30)))
        if is_modelled:
            self.last_fished = year, catch / (base + whole * xp.exp(raised))
        if len(linked) == 1:
            return {name: x + raised for name, x in linked.items()}
        # Each state is raised by its variance, or one with a small process error would make a funnel. That shifts
        # their ratios by a function of their total alone, which adds nothing to the Jacobian.
        at_means = {name: per_unit[name] * xp.exp(mean) for name, (mean, _) in moments.items()}
        usual = sum(at_means[name] * sd * sd for name, (_, sd) in moments.items()) / sum(at_means.values())
        factors = {name: 1 + sd * sd / usual * (xp.exp(raised) - 1) for name, (_, sd) in moments.items()}
        rest = raised + xp.log(whole / sum(factors[name] * x for name, x in supply.items()))
        return {name: x + xp.log(factors[name]) + rest for name, x in linked.items()}

    def _raised(self, log_needed: Array) -> Array:
        """The log of a factor that is next to 1 for a light catch, and always enough for a heavy one.

        The logit of the harvest rate grows as the square of a large ``log_needed``, which shortens its heavy tail.
        """
        excess = xp.softplus(log_needed)
        logit_rate = log_needed + excess + _CURVATURE * excess * excess
        slope = 1 + xp.sigmoid(log_needed) * (1 + 2 * _CURVATURE * excess)
        self.s.add_log_jacobian(xp.log(slope) - xp.softplus(logit_rate))
        return xp.softplus(logit_rate) - excess - _CURVATURE * excess * excess

    def _by_harvest_rate(
        self, year: int, base: Array, per_unit: dict[str, Array], moments: dict[str, Moments]
    ) -> dict[str, Array]:
        """Each state's move, when the catch over the expected harvest rate counts as one more index.

        This is Potter's form of Kalman's update, which keeps the states' coordinates independent.
        """
        now, (last, last_rate) = slice(year, year + 1), self.last_fished or (year, 0.5)
        fishery = harvest.catch_distribution(self.s, 1.0, last_rate, np.array([year - last]))
        rate = xp.sigmoid(fishery.logit_median)
        error = _T_SD * fishery.scale * (1 - _DAMPING * rate)
        parts = {name: per_unit[name] * xp.exp(mean) for name, (mean, _) in moments.items()}
        whole = base + sum(parts.values())
        slopes = {name: part / whole * moments[name][1] for name, part in parts.items()}
        total = xp.sqrt(error * error + sum(slope * slope for slope in slopes.values()))
        along = sum(slope * self.raw[name][..., now] for name, slope in slopes.items())
        gap = xp.log(self.catch[..., now] / (rate * whole)) - (1 - _DAMPING) * xp.softplus(fishery.logit_median)
        move = (gap / total - along / (total + error)) / total
        self.s.add_log_jacobian(xp.log(error / total))
        return {name: moments[name][1] * slope * move for name, slope in slopes.items()}


def _evidence(engine: Engine, s: Coordinates) -> dict[str, tuple[Array, Array]]:
    """For each positive state, by year: the precision of what the indices say of its log, and that times the log.

    The indices are linearised about the first year's medians. It also places q, if there is one.
    """
    d, positive = engine.d, [name for name in engine.random if engine.domain(name) == POSITIVE]
    start, rows = engine.dynamics.start(s), np.zeros(len(d.at))
    usual = {name: x + rows for name, x in vars(engine.realised(start, 0, {})).items() if name != "year"}

    def expected(p: Values, **changes: Array) -> families.Family:
        x = States(**usual | changes, year=d.at)
        return engine.observed(p, States(**vars(x), next=x, catch=rows, timing=d.timing), d.series, d.variance)

    count, log_index = size_of(d, "series"), xp.log(floored(d.index, d.limit))
    if "q" in engine.by_series and not s.is_placed("q"):
        family = expected(_AtUnitQ(s, count))
        if isinstance(family, families.LogNormal):
            s.take_between("q", xp.mean_by(log_index - family.log_median, d.series, count), _LEVEL_PRECISION)
    if not isinstance(family := expected(s), families.LogNormal):
        return {}
    nudged = {name: expected(s, **{name: usual[name] * np.exp(_NUDGE)}) for name in positive}
    slopes = {name: (x.log_median - family.log_median) / _NUDGE for name, x in nudged.items()}  # type: ignore
    # An index of several states is taken to say the same of each, with less precision for the smaller ones.
    together = sum(slopes.values())
    change = (log_index - family.log_median) * together / (together * together + 1e-6)
    in_year, found = 1.0 * np.bincount(d.at, minlength=engine.length), {}
    for name, slope in slopes.items():
        precision = d.shown * (slope / family.sd) ** 2
        pull = precision * (xp.log(usual[name]) + change)
        found[name] = tuple(in_year * xp.mean_by(x, d.at, engine.length) for x in (precision, pull))
    return found  # type: ignore[return-value]
