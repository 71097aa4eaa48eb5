"""Levenberg-Marquardt steps that bring a state to a target, up to a global phase."""

from collections.abc import Callable, Iterator

import numpy as np

from qas_bench.types import Array

_FIRST_DAMPING, _LEAST_DAMPING, _MOST_DAMPING = 1e-2, 1e-13, 1e2
_SOLVED = 1e-24
_PROBE = 0.1


def levenberg_marquardt(
    states: Callable[[Array, bool], Array], target: Array, angles: Array
) -> Iterator[tuple[Array, float]]:
    """Yield the angles and their infidelity: at first, and after each step that lowers it.

    Steps follow the bend of a narrow valley, by Transtrum and Sethna's geodesic acceleration. They
    end when none helps any more.

    Args:
        states: Given angles and whether to differentiate, returns rows: the state, followed by
            its derivative by each angle if so.
        target: The state to reach.
        angles: Where to start.
    """
    from scipy.linalg.lapack import dpotrf, dpotrs

    loss = infidelity(states(angles, False)[0], target)
    damping = min(_FIRST_DAMPING, loss + _LEAST_DAMPING)
    yield angles, loss
    while loss > _SOLVED and len(angles):
        rows = states(angles, True)
        state, slopes = rows[0], tangents(rows)
        gram = slopes @ slopes.T
        overlap = np.vdot(target, state)
        downhill = slopes @ (target * np.exp(1j * np.angle(overlap)) - state).view(float)
        while True:
            factor, failed = dpotrf(gram + damping * np.eye(len(gram)), overwrite_a=True)
            if not failed:
                step = dpotrs(factor, downhill)[0]
                ahead = states(angles + _PROBE * step, False)[0]
                moved = ahead * np.exp(-1j * np.angle(np.vdot(state, ahead))) - state
                bend = slopes @ moved.view(float) / _PROBE - gram @ step
                trial = angles + step - dpotrs(factor, bend)[0] / _PROBE
                if (new := infidelity(states(trial, False)[0], target)) < loss:
                    break
            damping *= 4
            if damping > _MOST_DAMPING:
                return
        angles, loss, damping = trial, new, max(damping / 5, _LEAST_DAMPING)
        yield angles, loss


def infidelity(state: Array, target: Array) -> float:
    """One minus the fidelity, computed so that it is accurate however small it is."""
    rest = target - np.vdot(state, target) * state
    return float(np.vdot(rest, rest).real)


def tangents(rows: Array) -> Array:
    """The derivatives below the state in `rows`, less their change of phase, as real vectors."""
    state, slopes = rows[0], rows[1:]
    return np.asarray((slopes - np.outer(slopes @ state.conj(), state)).view(float))
