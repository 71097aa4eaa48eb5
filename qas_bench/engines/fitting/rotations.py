"""A circuit as a list of Pauli rotations: its Jacobian, and fitting it by Levenberg-Marquardt."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from qas_bench.engines.jit import inner, kernel
from qas_bench.engines.native.packs import empty_packs, get, load, madd, put, splat, store, zero
from qas_bench.types import Array

_MAX_WORK = 1e6  # It bounds how far a budget in seconds is overrun.
_LANES = 4
_FIRST_DAMPING, _MIN_DAMPING, _MAX_DAMPING = 1e-2, 1e-13, 1e2
_SOLVED = 1e-24
_PROBE = 0.1  # The share of a step at which the second derivative is estimated.


@dataclass
class Rotations:
    """Gates exp(-iθP/2) that should turn the state `start` into `target`.

    Attributes:
        paulis: For each P, the bits of an amplitude's number that it flips (X or Y), and those
            that decide its sign (Y or Z). It has at most one Y.
        passes: How many states have gone through the circuit, derivatives included.
        work: An estimate of the microseconds that these and the steps made from them took.
    """

    paulis: Array
    start: Array
    target: Array
    passes: int = 0
    work: float = 0.0

    def states(self, angles: Array, free: Array) -> Array:
        """The final state, followed by its derivative by each of the ascending `free` angles."""
        result = np.empty((1 + len(free), len(self.start)), dtype=complex)
        packs = empty_packs(2 * len(self.start) + 3, double=True, real=False)
        _differentiate(self.paulis, angles, free, self.start, packs, result)
        self.passes += len(result)
        self.work += self.cost(len(free))
        return result

    def cost(self, free: int) -> float:
        """The `work` of one step on so many angles."""
        simulating = len(self.paulis) * (4 + free / 2) * (0.01 + len(self.start) / 2500)
        return 50 + simulating + free**2 * (len(self.start) + free / 6) / 15000

    def fitted(
        self, angles: Array, free: Array, tolerance: float, threshold: float = np.inf
    ) -> tuple[Array, float]:
        """The angles after Levenberg-Marquardt steps on the `free` ones, and their infidelity.

        The steps end when the infidelity is below `tolerance`, when it has stalled, when
        `threshold` looks out of reach, or when the work is used up.
        """
        result = angles.copy()

        def states(values: Array, derivatives: bool) -> Array:
            trial = angles.copy()
            trial[free] = values
            return self.states(trial, free if derivatives else free[:0])

        losses: list[float] = []
        for values, loss in _levenberg_marquardt(states, self.target, angles[free]):
            result[free] = values
            losses.append(loss)
            rate = loss / losses[-4] if len(losses) > 4 else 0.0
            hopeless = rate > 0.97 or loss * rate**8 > threshold
            if loss <= tolerance or hopeless or not self.affords(len(free)):
                break
        return result, losses[-1]

    def affords(self, free: int) -> bool:
        """Whether there is work to spare for a step on so many angles."""
        return self.work < _MAX_WORK and self.cost(free) < 3 * _MAX_WORK


def _levenberg_marquardt(
    states: Callable[[Array, bool], Array], target: Array, angles: Array
) -> Iterator[tuple[Array, float]]:
    """Yield the angles and their infidelity: at first, and after each step that lowers it.

    Steps follow the curve of a narrow valley, by Transtrum and Sethna's geodesic acceleration. They
    end when none helps any more.

    Args:
        states: Given angles and whether to differentiate, returns rows: the state, followed by
            its derivative by each angle if so.
        target: The state to reach.
        angles: Where to start.
    """
    from scipy.linalg.lapack import dpotrf, dpotrs

    loss = _infidelity(states(angles, False)[0], target)
    damping = min(_FIRST_DAMPING, loss + _MIN_DAMPING)
    yield angles, loss
    while loss > _SOLVED and len(angles):
        rows = states(angles, True)
        state, jacobian = rows[0], tangents(rows)
        gram = jacobian @ jacobian.T
        overlap = np.vdot(target, state)
        downhill = jacobian @ (target * np.exp(1j * np.angle(overlap)) - state).view(float)
        while True:
            factor, failed = dpotrf(gram + damping * np.eye(len(gram)), overwrite_a=True)
            if not failed:
                step = dpotrs(factor, downhill)[0]
                ahead = states(angles + _PROBE * step, False)[0]
                moved = ahead * np.exp(-1j * np.angle(np.vdot(state, ahead))) - state
                curvature = jacobian @ moved.view(float) / _PROBE - gram @ step
                trial = angles + step - dpotrs(factor, curvature)[0] / _PROBE
                if (new := _infidelity(states(trial, False)[0], target)) < loss:
                    break
            damping *= 4
            if damping > _MAX_DAMPING:
                return
        angles, loss, damping = trial, new, max(damping / 5, _MIN_DAMPING)
        yield angles, loss


def _infidelity(state: Array, target: Array) -> float:
    """One minus the fidelity, computed so that it is accurate however small it is."""
    rest = target - np.vdot(state, target) * state
    return float(np.vdot(rest, rest).real)


def tangents(rows: Array) -> Array:
    """The derivatives that follow the state in `rows`, made orthogonal to it, as real vectors."""
    state, jacobian = rows[0], rows[1:]
    return np.asarray((jacobian - np.outer(jacobian @ state.conj(), state)).view(float))


@kernel
def _differentiate(
    paulis: Array, angles: Array, free: Array, start: Array, packs: Array, result: Array
) -> None:
    """Write the final state and its derivatives to `result`.

    A rotation's derivative is half the rotation by π more, so each SIMD lane shifts one angle.
    """
    size, done = len(start), 0
    for i in range(size):
        store(packs, i, splat(packs, start[i]))
    for first in range(0, len(free) + 1, _LANES):
        shifted = free[first : first + _LANES]
        # The first state in `packs` is shared by all lanes, up to the first shifted angle.
        until = shifted[0] if len(shifted) else len(angles)
        for gate in range(done, until):
            _rotate(packs, 0, size, paulis, angles, gate, shifted)
        done = until
        for i in range(size):
            store(packs, size + i, load(packs, i))
        for gate in range(done, len(angles)):
            _rotate(packs, size, size, paulis, angles, gate, shifted)
        for lane in range(min(_LANES, len(shifted) + 1)):
            row = 1 + first + lane if lane < len(shifted) else 0
            for i in range(size):
                result[row, i] = get(packs, size + i, lane)


@inner
def _rotate(
    packs: Array, at: int, size: int, paulis: Array, angles: Array, gate: int, shifted: Array
) -> None:
    """Apply one rotation to the state at `at`; in a lane that shifts its angle, its derivative."""
    flips, signs, factors = paulis[gate, 0], paulis[gate, 1], 2 * size
    cosine, sine = math.cos(angles[gate] / 2), math.sin(angles[gate] / 2)
    phase = -1 + 0j if flips & signs else -1j
    store(packs, factors, splat(packs, cosine))
    store(packs, factors + 1, splat(packs, phase * sine))
    store(packs, factors + 2, splat(packs, -phase * sine))
    for lane in range(len(shifted)):
        if shifted[lane] == gate:
            put(packs, factors, lane, -sine / 2)
            put(packs, factors + 1, lane, phase * cosine / 2)
            put(packs, factors + 2, lane, -phase * cosine / 2)
    keep, low_sign = load(packs, factors), signs & -signs
    split = flips & -flips if flips else 1
    for half in range(size // 2):
        i = half + (half & -split)
        j = i ^ (flips if flips else 1)
        a, b = load(packs, at + i), load(packs, at + j)
        for own, here, there in ((i, a, b), (j, b, a)):
            odd = (own & low_sign != 0) != (own & (signs - low_sign) != 0)
            rotated = madd(zero(packs), load(packs, factors + 1 + odd), there if flips else here)
            store(packs, at + own, madd(rotated, keep, here))
