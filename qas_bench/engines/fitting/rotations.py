"""A circuit as a list of Pauli rotations, and the kernel for its derivative by every angle."""

import math
from dataclasses import dataclass

import numpy as np

from qas_bench.engines.fitting.least_squares import levenberg_marquardt
from qas_bench.engines.jit import inner, kernel
from qas_bench.engines.native.packs import empty_packs, get, load, madd, put, splat, store, zero
from qas_bench.types import Array

_MOST_WORK = 1e6  # It bounds how far a budget in seconds is overrun.
_LANES = 4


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
        self, angles: Array, free: Array, enough: float, bar: float = np.inf
    ) -> tuple[Array, float]:
        """The angles after Levenberg-Marquardt steps on the `free` ones, and their infidelity.

        The steps end when the infidelity is low `enough`, when it has stalled, when `bar` looks
        out of reach, or when the work is used up.
        """
        result = angles.copy()

        def states(values: Array, derivatives: bool) -> Array:
            trial = angles.copy()
            trial[free] = values
            return self.states(trial, free if derivatives else free[:0])

        losses: list[float] = []
        for values, loss in levenberg_marquardt(states, self.target, angles[free]):
            result[free] = values
            losses.append(loss)
            pace = loss / losses[-4] if len(losses) > 4 else 0.0
            if loss <= enough or pace > 0.97 or loss * pace**8 > bar or not self.affords(len(free)):
                break
        return result, losses[-1]

    def affords(self, free: int) -> bool:
        """Whether there is work to spare for a step on so many angles."""
        return self.work < _MOST_WORK and self.cost(free) < 3 * _MOST_WORK


@kernel
def _differentiate(
    paulis: Array, angles: Array, free: Array, start: Array, packs: Array, result: Array
) -> None:
    """A rotation's derivative is half the rotation by π more, so each lane shifts one angle."""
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
            turned = madd(zero(packs), load(packs, factors + 1 + odd), there if flips else here)
            store(packs, at + own, madd(turned, keep, here))
