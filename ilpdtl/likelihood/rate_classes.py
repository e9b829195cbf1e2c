"""The classes of rates: how a fit begins with several, and drops those that the families can do without."""

from dataclasses import replace

import numpy as np

from .model import MOVES, Model
from .process import DRAWS, Draw, Reals

# The first classes' factors on the rates of duplication, transfer and loss.
_FIRST_FACTORS = ((0.3, 0.3, 0.5), (2, 3, 2), (3, 0.5, 1), (0.3, 2, 1))
_FAMILIES_A_CLASS = 12
_LEAST_GAIN = 6  # in log-likelihood, for a class to be kept


def with_first_classes(model: Model, families: int) -> Model:
    """Spread a model's one class into as many as so many families can tell apart."""
    chosen = np.array(_FIRST_FACTORS[: families // _FAMILIES_A_CLASS])
    if len(chosen) < 2:
        return model
    factors = np.ones((len(chosen), DRAWS))
    factors[:, [Draw.DUPLICATE, Draw.LOSE]], factors[:, MOVES] = chosen[:, [0, 2]], chosen[:, [1]]
    factors[:, Draw.LEAVE] = 1  # Most that leave do so by speciation, as all families do.
    return replace(model.with_classes([0] * len(chosen)), rates=model.rates * factors)


def needed_classes(weights: Reals, shares: Reals) -> list[int]:
    """Return the classes, less the one that adds least if that is too little. `shares` has a row a family."""
    if len(weights) == 1:
        return [0]
    gains = -np.log(np.maximum(1 - shares, 1e-6) / (1 - weights)).sum(axis=0)
    return [own for own in range(len(weights)) if own != gains.argmin() or gains[own] >= _LEAST_GAIN]
