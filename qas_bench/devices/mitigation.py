"""Error mitigation: from the counts of one state in several bases to its Pauli expectations.

Three corrections follow one another, each from what the device itself has returned: readout errors
are undone, outcomes that a symmetry forbids are dropped, and gate errors are extrapolated away.
"""

from collections.abc import Sequence

import numpy as np

from qas_bench.devices.outcomes import MAX_MITIGATED_QUBITS, Histogram, apply_per_qubit, walsh
from qas_bench.errors import SearchError
from qas_bench.types import Array

MIN_SURVIVAL = 0.1
"""Extrapolation assumes that amplified noise leaves at least this share of the signal."""


def readout_inverses(zeros: Histogram, ones: Histogram) -> Array:
    """For each qubit the matrix that undoes its readout errors, from shots of 0...0 and 1...1.

    Qubits are taken to be misread independently.
    """
    read_as_one = np.stack([each.frequencies[0] @ each.bits for each in (zeros, ones)], axis=1)
    if (read_as_one[:, 0] == read_as_one[:, 1]).any():
        raise SearchError(
            "a qubit reads alike for 0 and for 1, so its errors cannot be undone. Raise the cap, "
            "choose another layout=, or set readout_mitigation=false"
        )
    return np.linalg.inv(np.stack([1 - read_as_one, read_as_one], axis=1))


def parities(seen: Histogram, masks: Array, inverses: Array, allowed: Array | None) -> Array:
    """The mean of each product of Z in the one row of `seen`.

    Args:
        seen: The shots.
        masks: A row for each product, true at its qubits.
        inverses: For each qubit, the matrix that undoes its readout errors.
        allowed: Whether each of the 2ⁿ outcomes is kept; None keeps all.
    """
    width = masks.shape[1]
    if width > MAX_MITIGATED_QUBITS:
        # With independent errors, each qubit's bit gives an unbiased Z of its own.
        signs = (inverses[:, 0] - inverses[:, 1])[np.arange(width), seen.bits]
        return np.array([seen.frequencies[0] @ signs[:, mask].prod(axis=1) for mask in masks])
    table = apply_per_qubit(seen.distribution, list(inverses))
    if allowed is not None and (kept := (table * allowed).sum()) > 0:
        table = table * allowed / kept
    return np.asarray(walsh(table)[0, masks @ (1 << np.arange(width)[::-1])])


def linear_weights(scales: Sequence[int]) -> tuple[float, ...]:
    """The weights that take values at one or two noise `scales` along a line to zero noise."""
    if len(scales) == 1:
        return (1.0,)
    low, high = scales
    return high / (high - low), -low / (high - low)


def extrapolated(means: Array, scales: Sequence[int], coefficients: Array) -> Array:
    """Pauli expectations at zero noise, from a row of `means` for each of two noise `scales`.

    Each decays about exponentially, at a rate of its own. The rate that they share is fitted,
    weighted by their `coefficients` in the energy, and divided out. What is left is nearly flat,
    and is extrapolated along a line. A rate for each would divide by values that are mere noise.
    """
    low, high = means * coefficients
    survival = np.clip(low @ high / (low @ low), MIN_SURVIVAL, 1) if low.any() else 1.0
    growth = survival ** (-np.array(scales) / (scales[1] - scales[0]))
    return np.asarray((growth * linear_weights(scales)) @ means)
