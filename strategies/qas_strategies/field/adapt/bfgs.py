"""BFGS that starts from a given inverse Hessian and hands back the one it ends with.

SciPy's multiplies whole matrices at each step, which takes longer than a molecule's gradient.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg.blas import dsymv, dsyr2

import qas_bench as qb

ROUNDING = 1e-14
"""The relative error of a loss. The last steps gain less, and are guided by the gradient alone."""


class Minimum(NamedTuple):
    """The result of BFGS, with its last estimate of the inverse Hessian."""

    angles: qb.Array
    loss: float
    inverse_hessian: qb.Array


def minimise(
    function: Callable[[qb.Array], tuple[float, qb.Array]],
    angles: qb.Array,
    inverse_hessian: qb.Array,
    steps: int,
    gtol: float,
) -> Minimum:
    """Take up to `steps` steps on `function`, which returns a loss and its gradient.

    It ends early once no derivative is larger than `gtol`.
    """
    loss, gradient = function(angles)
    upper = np.array(inverse_hessian, order="F")  # BLAS reads and writes this triangle alone.
    for _ in range(steps if len(angles) else 0):
        direction = dsymv(-1.0, upper, gradient)
        slope = float(direction @ gradient)
        if slope >= 0 or np.abs(gradient).max() <= gtol:
            break
        length = min(1.0, float(direction @ direction) ** -0.5)
        for _ in range(20):  # Backtrack, by quadratic interpolation, to Armijo's condition.
            new_loss, new_gradient = function(angles + length * direction)
            if new_loss <= loss + 1e-4 * length * slope + ROUNDING * abs(loss):
                break
            length *= max(0.1, -length * slope / (new_loss - loss - length * slope) / 2)
        else:
            break
        move, change = length * direction, new_gradient - gradient
        angles, loss, gradient = angles + move, new_loss, new_gradient
        if (curvature := float(move @ change)) > 0:
            # The BFGS formula, written as one symmetric update of rank two.
            image = dsymv(1.0, upper, change)
            partner = (1 + float(change @ image) / curvature) / 2 * move - image
            upper = dsyr2(1 / curvature, move, partner, a=upper, overwrite_a=True)
    return Minimum(angles, loss, np.triu(upper) + np.triu(upper, 1).T)
