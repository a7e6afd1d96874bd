"""The nonlinear terms of the model, on arrays."""

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import exprel

Array = NDArray[np.float64]


def lmtd(first: ArrayLike, second: ArrayLike) -> Array:
    """Logarithmic mean of positive temperature differences."""
    larger, smaller = np.maximum(first, second), np.minimum(first, second)
    return larger * exprel(np.log(smaller / larger))
