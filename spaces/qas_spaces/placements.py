"""Circuits given by the positions of their two-qubit gates, with any one-qubit gates between."""

from collections.abc import Mapping, Sequence
from typing import Literal

import numpy as np
from pydantic import NonNegativeInt

import qas_bench as qb

_I, _X, _Z, _S = np.eye(2), np.array([[0, 1], [1, 0]]), np.diag([1, -1]), np.diag([1, 1j])
_H = np.array([[1, 1], [1, -1]]) / np.sqrt(2)

# For each qubit of a gate: the rotation that passes through it, and the one-qubit gates before
# and after a CZ that make up the gate.
_SIDES = {
    "cz": (("rz", _I, _I), ("rz", _I, _I)),
    "cx": (("rz", _I, _I), ("rx", _H, _H)),
    "ecr": (("rz", _S, _X), ("rx", _S @ _H, _H)),
}
_FRAMES = {"rz": _I, "rx": _H}  # They turn the rotation into an RZ; H also reverses RY.


class Placements(qb.StepwiseSpace):
    """CX, CZ or ECR gates on any coupled pairs, with any one-qubit gates between them.

    A genotype lists the pairs in time order, as in `[[0, 1], [1, 2]]`. Each qubit starts with three
    rotations. Two are enough after each two-qubit gate, since a third would pass through it.

    Attributes:
        pairs: The pairs that a gate may join.
    """

    class Options(qb.Space.Options):
        gate: Literal["cx", "cz", "ecr"] = "cx"
        """The native two-qubit gate."""
        length: NonNegativeInt = 12
        """The most two-qubit gates in a random circuit. `strategy=synthesis` ignores it."""

    options: Options

    def setup(self) -> None:
        self.pairs = (self.coupling or qb.Coupling.of("all", self.qubits)).pairs
        self._max_length = self.options.length if self.pairs else 0

    def sample(self, choose: qb.Choose) -> qb.Json:
        length = choose("length", range(self._max_length + 1))
        return [choose(f"pair.{place}", self.actions([])) for place in range(length)]

    def choices(self, genotype: qb.Json) -> Mapping[str, qb.Json]:
        return {"length": len(genotype), **{f"pair.{i}": pair for i, pair in enumerate(genotype)}}

    def empty(self) -> qb.Json:
        return []

    def actions(self, genotype: qb.Json) -> Sequence[qb.Json]:
        return [list(pair) for pair in self.pairs] if len(genotype) < self._max_length else []

    def apply(self, genotype: qb.Json, action: qb.Json) -> qb.Json:
        return [*genotype, action]

    def build(self, genotype: qb.Json) -> qb.Circuit:
        builder = qb.CircuitBuilder(self.qubits)
        for qubit in range(self.qubits):
            for rotation in ("rz", "ry", "rz"):
                builder.add(rotation, qubit)
        for pair in genotype:
            builder.add(self.options.gate, *pair)
            for qubit, (rotation, _, _) in zip(pair, _SIDES[self.options.gate], strict=True):
                builder.add("ry", qubit)
                builder.add(rotation, qubit)
        return builder.build(readout=range(self.qubits))

    def describe(self, genotype: qb.Json) -> str:
        places = ", ".join(f"{a}-{b}" for a, b in genotype)
        return f"{self.options.gate.upper()} on {places}" if genotype else "one-qubit gates only"

    def angles_of(self, fit: qb.Fit) -> qb.Array:
        """The angles at which the circuit of the genotype `fit.pairs` equals `fit`.

        Working backward, all that can pass through a gate is moved before it. That includes
        rotations by π, so the angles after a gate are at most π/2, and zero more often.
        """
        before, ends = fit.one_qubit_gates()
        following = list(ends)  # For each qubit, the gate after the two-qubit gate at hand.
        later = np.empty((len(before), 2, 2))  # The two angles after each side of each gate.
        sides = _SIDES[self.options.gate]
        for place, pair in reversed(list(enumerate(fit.pairs))):
            for side, (rotation, _, post) in enumerate(sides):
                frame, qubit = _FRAMES[rotation], pair[side]
                if abs((frame @ following[qubit] @ post @ frame)[0, 0]) ** 2 < 0.5:
                    # An X passes back through a CZ, and leaves a Z on the other qubit.
                    following[qubit] = following[qubit] @ _X
                    before[place, side] = _X @ before[place, side]
                    before[place, 1 - side] = _Z @ before[place, 1 - side]
            for side, (rotation, pre, post) in enumerate(sides):
                frame, qubit = _FRAMES[rotation], pair[side]
                first, middle, last = _euler_angles(frame @ following[qubit] @ post @ frame)
                later[place, side] = (-middle if rotation == "rx" else middle), last
                passing = post @ frame @ np.diag([1, np.exp(1j * first)]) @ frame @ post
                following[qubit] = pre.conj().T @ passing @ before[place, side]
        return np.concatenate([list(map(_euler_angles, following)), later], axis=None)


def _euler_angles(gate: qb.Array) -> tuple[float, float, float]:
    """The angles of the RZ, RY and RZ that make up `gate`. The last is at most π/2."""
    determinant = complex(gate[0, 0] * gate[1, 1] - gate[0, 1] * gate[1, 0])
    sine, cosine = gate[1] / np.sqrt(determinant)
    mean, gap = float(np.angle(cosine)), float(np.angle(sine))
    middle = 2 * float(np.arctan2(abs(sine), abs(cosine)))
    flips = round((mean + gap) / np.pi)  # Each RZ(π) that is moved first negates the RY.
    return mean - gap + flips * np.pi, middle * (-1) ** flips, mean + gap - flips * np.pi
