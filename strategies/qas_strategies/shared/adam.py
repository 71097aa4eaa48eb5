"""Adam, for the networks, logits and shared angles that strategies train themselves.

The trainer's Adam is private to the core, and partly compiled. It multiplies in another order, so
sharing one would change the last bits of every search. A test holds them equal to rounding.
"""

import numpy as np

import qas_bench as qb


def with_moments(values: qb.Array) -> qb.Array:
    """`values`, stacked on the two running moments that `adam_step` keeps."""
    return np.stack([values, np.zeros_like(values), np.zeros_like(values)])


def adam_step(
    stack: qb.Array,
    gradient: qb.Array,
    step: int | qb.Array,
    rate: float,
    betas: tuple[float, float] = (0.9, 0.999),
) -> None:
    """Take step number `step`, counted from 1, on a stack from `with_moments`, in place."""
    values, mean, square = stack
    mean += (1 - betas[0]) * (gradient - mean)
    square += (1 - betas[1]) * (gradient**2 - square)
    spread = np.sqrt(square / (1 - betas[1] ** step)) + 1e-8
    values -= rate / (1 - betas[0] ** step) * mean / spread
