"""A simulated stock for the tests of the sequential model."""

import numpy as np

from illexbayes.core.sequential import Stock, forward, next_numbers


def simulate(first_numbers, recruits, F, life):
    """Year after year, with F by year and age. `backward` inverts this if the oldest age has the largest F."""
    years = [forward(first_numbers, F[0], life)]
    for young, F_at_age in zip(recruits, F[1:], strict=True):
        years.append(forward(next_numbers(years[-1].survivors, young), F_at_age, life))
    return Stock(*map(np.array, zip(*years, strict=True)))
