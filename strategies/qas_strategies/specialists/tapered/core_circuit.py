"""A real circuit on the core qubits, and the edits that the search makes to it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

import qas_bench as qb


class CoreCircuit(NamedTuple):
    """An RY on each qubit, then for each of `pairs` a CZ and an RY on both of its qubits.

    Every real circuit of CX and one-qubit gates can be written so.

    Attributes:
        pairs: The two qubits of each CZ.
        angles: The angles of the RY gates, in order.
        loss: The loss at these angles, once they have been fitted.
        energy: The part of the loss that is energy.
    """

    pairs: qb.Array
    angles: qb.Array
    loss: float = np.inf
    energy: float = np.inf

    @classmethod
    def classical(cls, bits: Sequence[int], cx: Sequence[Sequence[int]]) -> "CoreCircuit":
        """The circuit that prepares the basis state `bits` and then applies the gates `cx`."""
        circuit = cls(np.empty((0, 2), dtype=np.int64), np.pi * np.array(bits))
        for position, (control, target) in enumerate(cx):
            circuit = circuit.inserted((position, control, target), (0.0, np.pi / 2))
        return circuit

    @property
    def qubits(self) -> int:
        """How many qubits it acts on."""
        return len(self.angles) - 2 * len(self.pairs)

    @property
    def wires(self) -> qb.Array:
        """The qubit of each RY."""
        return np.concatenate([np.arange(self.qubits), self.pairs.ravel()])

    def inserted(
        self, site: Sequence[int], axes: Sequence[float], between: Sequence[float] = ()
    ) -> "CoreCircuit":
        """This circuit with one more CZ, or with two that have RY gates `between` them.

        Args:
            site: How many CZ come before the new gates, and their two qubits.
            axes: The angles by which the new gates are turned about Y on each qubit.
            between: No angles, or one for each qubit.
        """
        position, *pair = site
        cut = self.qubits + 2 * position
        before, wires = self.angles[:cut].copy(), self.wires[:cut]
        for qubit, axis in zip(pair, axes, strict=True):
            before[np.flatnonzero(wires == qubit)[-1]] -= axis
        new = [pair] * (1 + len(between) // 2)
        return CoreCircuit(
            np.concatenate([self.pairs[:position], new, self.pairs[position:]]),
            np.concatenate([before, between, axes, self.angles[cut:]]),
        )

    def deleted(self, position: int, z: Sequence[bool]) -> "CoreCircuit":
        """This circuit with one CZ replaced by a Z on those of its qubits that `z` marks.

        A Z needs no gate: it moves to the start, where it vanishes, by negating each RY it passes.
        """
        cut = self.qubits + 2 * position
        before, wires = self.angles[:cut].copy(), self.wires[:cut]
        for side, qubit in enumerate(self.pairs[position]):
            earlier = np.flatnonzero(wires == qubit)
            before[earlier] *= -1 if z[side] else 1
            before[earlier[-1]] += self.angles[cut + side]
        angles = np.concatenate([before, self.angles[cut + 2 :]])
        return CoreCircuit(np.delete(self.pairs, position, axis=0), angles)
