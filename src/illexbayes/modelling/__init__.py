"""The words that a model is written in. The names listed here are public, and the modules behind them are not."""

from illexbayes.classical.estimate import Estimate
from illexbayes.modelling import families
from illexbayes.modelling.coordinates import Coordinates
from illexbayes.modelling.data import Check, Data, Inputs, Values
from illexbayes.modelling.declarations import Parameter, Quantity, Scaled, Term
from illexbayes.modelling.domains import CORRELATION, FRACTION, NON_NEGATIVE, POSITIVE, REAL, Domain
from illexbayes.modelling.jobs import Advising, Chart, Constraint, Fitted, Outlook, Retrospective, Sampling
from illexbayes.modelling.model import Model
from illexbayes.modelling.settings import QuotaAdvice, Settings, setting
from illexbayes.tables.schema import Column, Schema

__all__ = [
    "CORRELATION", "FRACTION", "NON_NEGATIVE", "POSITIVE", "REAL", "Advising", "Chart", "Check", "Column",
    "Constraint", "Coordinates", "Data", "Domain", "Estimate", "Fitted", "Inputs", "Model", "Outlook", "Parameter",
    "Quantity", "QuotaAdvice", "Retrospective", "Sampling", "Scaled", "Schema", "Settings", "Term", "Values",
    "families", "setting",
]  # fmt: skip
