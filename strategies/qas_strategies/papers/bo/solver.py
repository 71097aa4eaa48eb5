"""POT's exact solver of transport problems, by the quickest way that this version of POT offers."""

from collections.abc import Callable
from contextlib import suppress
from functools import cache

import numpy as np
import ot

from qas_bench import Array

Solver = Callable[[Array, Array, Array], float]
"""From supply, demand and the matrix of costs to the least cost."""

_MOST_ITERATIONS = 10**7


@cache
def transport_solver() -> Solver:
    """The routine behind `ot.emd2` if it agrees with that on a small problem, or else `ot.emd2`.

    The routine is private to POT, but on problems this small the checks around it take five times
    as long as it does.
    """
    problem = np.array([0.25, 0.75]), np.array([0.5, 0.25, 0.25]), np.arange(6.0).reshape(2, 3) ** 2
    with suppress(Exception):
        from ot.lp.emd_wrap import emd_c

        def unchecked(supply: Array, demand: Array, costs: Array) -> float:
            return float(emd_c(supply, demand, costs, _MOST_ITERATIONS, 1)[1])

        if np.isclose(unchecked(*problem), _checked(*problem)):
            return unchecked
    return _checked


def _checked(supply: Array, demand: Array, costs: Array) -> float:
    return float(ot.emd2(supply, demand, costs, numItermax=_MOST_ITERATIONS))
