"""The values that a parameter can take, and the link that maps them onto the whole real line."""

from dataclasses import dataclass
from math import inf, isfinite, log

from illexbayes.core import xp
from illexbayes.core.xp import Array


@dataclass(frozen=True)
class Domain:
    """An open interval. Its link is the identity, a log or a logit, by which ends are finite."""

    lower: float = -inf
    upper: float = inf
    closed: tuple[float, ...] = ()  # ends at which the parameter may be fixed
    logarithmic: bool = False  # keep the log link, although there is an upper end

    @property
    def _ends(self) -> tuple[bool, bool]:
        return isfinite(self.lower), isfinite(self.upper) and not self.logarithmic

    @property
    def is_linear(self) -> bool:
        return not any(self._ends)

    def holds(self, value: float) -> bool:
        return self.lower < value < self.upper or value in self.closed

    def link(self, x: Array) -> Array:
        match self._ends:
            case True, True:
                return xp.log(x - self.lower) - xp.log(self.upper - x)
            case True, False:
                return xp.log(x - self.lower)
            case False, True:
                return -xp.log(self.upper - x)
        return x

    def unlink(self, y: Array) -> Array:
        match self._ends:
            case True, True:
                return self.lower + (self.upper - self.lower) * xp.sigmoid(y)
            case True, False:
                return self.lower + xp.exp(y)
            case False, True:
                return self.upper - xp.exp(-y)
        return y

    def log_slope(self, x: Array) -> Array:
        """The log of the link's derivative at x."""
        match self._ends:
            case True, True:
                return log(self.upper - self.lower) - xp.log(x - self.lower) - xp.log(self.upper - x)
            case True, False:
                return -xp.log(x - self.lower)
            case False, True:
                return -xp.log(self.upper - x)
        return xp.zeros_like(x)

    def __str__(self) -> str:
        low = f"{'at least' if self.lower in self.closed else 'above'} {self.lower:g}"
        high = f"{'at most' if self.upper in self.closed else 'below'} {self.upper:g}"
        ends = [text for text, end in ((low, self.lower), (high, self.upper)) if isfinite(end)]
        return " and ".join(ends) or "any number"


REAL = Domain()
POSITIVE = Domain(0.0)
NON_NEGATIVE = Domain(0.0, closed=(0.0,))
FRACTION = Domain(0.0, 1.0)
SHARE = Domain(0.0, 1.0, closed=(0.0, 1.0))
UP_TO_ONE = Domain(0.0, 1.0, closed=(1.0,), logarithmic=True)
CORRELATION = Domain(-1.0, 1.0)
