"""The words that a model is written in. The names listed here are public, and the modules behind them are not."""

from illexbayes.classical.estimate import Estimate
from illexbayes.modelling import families
from illexbayes.modelling.coordinates import Coordinates
from illexbayes.modelling.data import Check, Data, Inputs, Values
from illexbayes.modelling.declarations import Parameter, Quantity, Scaled, State, Term, Tied
from illexbayes.modelling.domains import CORRELATION, FRACTION, NON_NEGATIVE, POSITIVE, REAL, Domain
from illexbayes.modelling.dynamics.assembly import INDEX_PARAMETERS
from illexbayes.modelling.dynamics.state_space import States, StateSpace
from illexbayes.modelling.dynamics.yearly import Yearly, YearlyOptions
from illexbayes.modelling.dynamics.yearly import prepare as prepare_yearly
from illexbayes.modelling.jobs import (
    Advising,
    Alternative,
    Chart,
    Constraint,
    Doubt,
    Fitted,
    Outlook,
    Reading,
    Retrospective,
    Sampling,
)
from illexbayes.modelling.model import Model
from illexbayes.modelling.settings import QuotaAdvice, Settings, setting
from illexbayes.tables.schema import Column, Schema

__all__ = [
    "CORRELATION", "FRACTION", "INDEX_PARAMETERS", "NON_NEGATIVE", "POSITIVE", "REAL", "Advising", "Alternative",
    "Chart", "Check", "Column", "Constraint", "Coordinates", "Data", "Domain", "Doubt", "Estimate", "Fitted", "Inputs",
    "Model", "Outlook", "Parameter", "Quantity", "QuotaAdvice", "Reading", "Retrospective", "Sampling", "Scaled",
    "Schema", "Settings", "State", "StateSpace", "States", "Term", "Tied", "Values", "Yearly", "YearlyOptions",
    "families", "prepare_yearly", "setting",
]  # fmt: skip
