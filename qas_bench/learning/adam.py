"""The update of Adam, for the trainer and for whatever a plugin trains itself."""

import numpy as np

from qas_bench.types import Array

BETA1, BETA2, EPSILON = 0.9, 0.999, 1e-8


def adam_step(
    values: Array,
    moments: Array,
    gradient: Array,
    step: int | Array,
    rate: float,
    *,
    betas: tuple[float, float] = (BETA1, BETA2),
    amsgrad: bool = False,
) -> None:
    """Take one step of Adam. It changes `values` and `moments` in place.

    Args:
        values: The parameters.
        moments: The running mean and the running square of the gradient, stacked, and at first
            zero. AMSGrad needs a third row, for the largest square so far.
        gradient: The derivative of the loss by each parameter.
        step: The number of this step, counted from 1; or a number for each parameter.
        rate: The learning rate.
        betas: The decay of the two running moments.
        amsgrad: Whether to divide by the largest running square so far.

    Examples:
        >>> import numpy as np
        >>> values, moments = np.ones(2), np.zeros((2, 2))
        >>> qb.adam_step(values, moments, np.array([3.0, -0.5]), step=1, rate=0.1)
        >>> values.round(3).tolist()
        [0.9, 1.1]
    """
    mean, square = moments[:2]
    mean += (1 - betas[0]) * (gradient - mean)
    square += (1 - betas[1]) * (gradient**2 - square)
    if amsgrad:
        square = np.maximum(moments[2], square, out=moments[2])
    denominator = np.sqrt(square / (1 - betas[1] ** step)) + EPSILON
    values -= rate * mean / (1 - betas[0] ** step) / denominator
