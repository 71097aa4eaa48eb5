"""SciPy's L-BFGS-B, one step at a time.

SciPy's public functions cannot be paused: a second call starts without the curvature that the
first has learnt. So this drives the private routine behind them, as BoTorch does. A test checks
that the steps are those of `fmin_l_bfgs_b` to the last bit.
"""

from collections.abc import Callable, Iterator

import numpy as np

from qas_bench.types import Array

MEMORY = 20
"""How many past steps the curvature is estimated from."""
LOSS_TOLERANCE = 1e3
"""The descent ends when a step gains less than this many rounding errors of the loss."""
GRADIENT_TOLERANCE = 1e-7

_MAX_LINE_SEARCH_STEPS = 20
_STEP_TAKEN, _GRADIENT_WANTED = 1, 3


def lbfgs_steps(function: Callable[[Array], tuple[float, Array]], angles: Array) -> Iterator[Array]:
    """Yield the angles after each step on `function`, which gives a loss and its gradient."""
    from scipy.optimize._lbfgsb import setulb

    size = len(angles)
    angles = np.array(angles, dtype=float)
    no_bounds = np.zeros(size), np.zeros(size), np.zeros(size, np.int32)
    tolerances = LOSS_TOLERANCE, GRADIENT_TOLERANCE
    reals = np.zeros((2 * MEMORY + 5) * size + 11 * MEMORY**2 + 8 * MEMORY)
    integers = np.zeros(3 * size, np.int32)
    request, line_request = np.zeros(2, np.int32), np.zeros(2, np.int32)
    saved = np.zeros(4, np.int32), np.zeros(44, np.int32), np.zeros(29)
    state = reals, integers, request, *saved, _MAX_LINE_SEARCH_STEPS, line_request

    loss, gradient = 0.0, np.zeros(size)
    evaluated, result = None, (loss, gradient)
    while True:
        # The routine writes to the angles, the gradient and the state.
        setulb(MEMORY, angles, *no_bounds, loss, gradient, *tolerances, *state)
        if request[0] == _STEP_TAKEN:
            yield angles.copy()
        elif request[0] == _GRADIENT_WANTED:
            if angles.tobytes() != evaluated:
                evaluated, result = angles.tobytes(), function(angles.copy())
            loss, gradient = float(result[0]), np.array(result[1], dtype=float)
        else:
            return
