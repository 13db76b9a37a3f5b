"""The coordinates in which the stock–recruit model is sampled."""

from illexbayes.core import xp
from illexbayes.core.xp import Array
from illexbayes.modelling import Coordinates
from illexbayes.modelling.preparing import floored
from illexbayes.models.stock_recruit.data import SpawnersAndRecruits
from illexbayes.models.stock_recruit.stock import curve_of


def coordinates(s: Coordinates, d: SpawnersAndRecruits) -> None:
    """In place of alpha and beta, sample the stock at which the curve bends, and the mean log recruitment."""
    years: Array = xp.size(d.stock)
    if d.is_correlated:
        # With autocorrelation, the data determine the sd of the yearly innovations, not that of the residuals. They
        # also amount to fewer independent years.
        years = (years * (1 - s.rho) + 2 * s.rho) / (1 + s.rho)
        if s.is_free("obs_sd"):
            s.take("obs_sd", s.prior_centre("obs_sd") - xp.log1p(-s.rho * s.rho) / 2, 0.5)
    error = s.obs_sd / xp.sqrt(years)
    if "covariate" in d.coords:
        s.take("effect", 0.0, 0.2 / xp.sqrt((d.covariates**2).sum(axis=0) / xp.size(d.stock)))

    def level(alpha: Array, beta: Array) -> Array:
        return xp.mean(xp.log(floored(d.recruits, d.limit) / curve_of(s, d, alpha, beta).recruits(d.stock)))

    if d.curve != "beverton_holt":
        beta = s.take("beta", -xp.log(xp.mean(d.stock)), 1.0, additive=d.curve == "ricker")
        s.take("alpha", level(1.0, beta), error)
    elif s.is_free("alpha", "beta"):
        log_ratio = xp.log(xp.mean(d.stock)) + s.raw("beta")
        log_alpha = error * s.raw("alpha") - level(1.0, xp.exp(log_ratio))
        s.put("alpha", log_alpha)
        s.put("beta", log_alpha + log_ratio)
        s.add_log_jacobian(xp.log(error))
