"""What explains each record's catch rate: its step, its level of each factor, and its covariates."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from illexbayes.core import xp
from illexbayes.core.xp import Array

if TYPE_CHECKING:
    from scipy.sparse import csr_array


@dataclass(frozen=True, eq=False)
class Predictors:
    """Some records. Their coefficients lie in one vector: those of the steps, the levels and then the curves' terms."""

    step: np.ndarray
    levels: np.ndarray  # (record, factor): places along the dimension level
    terms: np.ndarray  # (record, curve_term)
    step_count: int
    level_count: int

    def __len__(self) -> int:
        return len(self.step)

    def __getitem__(self, rows: np.ndarray) -> "Predictors":
        return Predictors(self.step[rows], self.levels[rows], self.terms[rows], self.step_count, self.level_count)

    def of_conditions(self, coefficients: Array) -> Array:
        """The linear predictor of each record, without the part of its step."""
        first_term, found = self.step_count + self.level_count, np.zeros(len(self))
        for levels in self.levels.T:
            found = found + coefficients[..., self.step_count + levels]
        for i, values in enumerate(self.terms.T, start=first_term):
            found = found + coefficients[..., i : i + 1] * values
        return found

    def predictor(self, coefficients: Array) -> Array:
        return self.of_conditions(coefficients) + coefficients[..., self.step]

    def matrix(self) -> "csr_array":
        """X, so that the predictor is X times the coefficients."""
        from scipy.sparse import csr_array

        first_term, term_count = self.step_count + self.level_count, self.terms.shape[1]
        of_terms = np.broadcast_to(first_term + np.arange(term_count), self.terms.shape)
        columns = np.column_stack([self.step, self.step_count + self.levels, of_terms])
        values = np.column_stack([np.ones((len(self), 1 + self.levels.shape[1])), self.terms])
        rows = np.repeat(np.arange(len(self)), columns.shape[1])
        return csr_array((values.ravel(), (rows, columns.ravel())), (len(self), first_term + term_count))

    def balance(self) -> "Balance":
        X = self.matrix()
        counts = (X * X).sum(axis=0)
        sums = (X[:, : self.step_count].T @ X[:, self.step_count :]).tocoo()
        steps, others = sums.row.astype(int), self.step_count + sums.col.astype(int)
        return Balance(counts, steps, others, sums.data / counts[steps], self.step_count)


@dataclass(frozen=True, eq=False)
class Balance:
    """How the records are spread over the coefficients."""

    counts: np.ndarray  # by coefficient: its records, or the sum of its term's squares
    # For each step and each coefficient that is not a step's: the mean of its column of X within that step.
    step: np.ndarray
    other: np.ndarray
    mean: np.ndarray
    step_count: int

    def mean_conditions(self, coefficients: Array) -> Array:
        """By step: the mean of ``Predictors.of_conditions`` over its records."""
        each = self.mean * coefficients[..., self.other]
        return xp.mean_by(each, self.step, self.step_count) * np.bincount(self.step, minlength=self.step_count)
