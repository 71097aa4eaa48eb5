"""State preparation: gates that make given amplitudes from |0...0>.

The method is that of Möttönen et al., "Transformation of quantum states using uniformly controlled
rotations". The gates depend on the number of qubits alone, so all of a task's states are parameter
sets of one circuit, which is transpiled once.
"""

from dataclasses import replace

import numpy as np

from qas_bench.circuits.builder import CircuitBuilder
from qas_bench.circuits.circuit import Circuit
from qas_bench.circuits.operations import Gate
from qas_bench.errors import Unsuitable
from qas_bench.learning.inputs import Inputs
from qas_bench.types import Array

MAX_QUBITS = 8
"""Beyond this, preparing a state takes over 500 CX, and no device keeps anything of it."""


def as_gates(inputs: Inputs) -> Inputs:
    """Return inputs with the same states, made from |0...0> by gates alone."""
    if inputs.vectors is None:
        return inputs
    circuit, features = preparation(inputs.vectors)
    return Inputs.encoded(replace(circuit, gates=circuit.gates + inputs.encoding.gates), features)


def undoing(state: Array) -> tuple[Gate, ...]:
    """Fixed gates that take `state` to |0...0>."""
    circuit, (angles,) = preparation(state[np.newaxis])
    return tuple(gate._replace(angles=tuple(-gate.values(angles))) for gate in circuit.gates[::-1])


def preparation(states: Array) -> tuple[Circuit, Array]:
    """A circuit, and for each row of `states` the angles that make it, up to a global phase."""
    qubits = states.shape[1].bit_length() - 1
    if qubits > MAX_QUBITS:
        raise Unsuitable(
            f"the task gives states of {qubits} qubits as amplitudes, and preparing one on a "
            f"device takes {2**qubits - 2} CX or more; the most is {MAX_QUBITS} qubits"
        )
    real = not np.imag(states).any()
    magnitudes, phases = np.real(states) if real else np.abs(states), np.angle(states)
    levels: list[dict[str, Array]] = []
    for _ in range(qubits):
        rotations = {"ry": 2 * np.arctan2(magnitudes[:, 1::2], magnitudes[:, ::2])}
        if not real:
            rotations["rz"] = phases[:, 1::2] - phases[:, ::2]
        levels.append(rotations)
        magnitudes = np.hypot(magnitudes[:, ::2], magnitudes[:, 1::2])
        phases = (phases[:, ::2] + phases[:, 1::2]) / 2
    builder = CircuitBuilder(qubits)
    angles = [
        _multiplex(builder, name, target, wanted)
        for target, level in enumerate(levels[::-1])
        for name, wanted in level.items()
    ]
    return builder.build(), np.hstack(angles)


def _multiplex(builder: CircuitBuilder, name: str, target: int, wanted: Array) -> Array:
    """Add a uniformly controlled rotation, and return the angles of its gates.

    It rotates `target` by `wanted[:, j]` where the qubits before it read j.
    """
    outcomes = np.arange(2**target)
    gray = outcomes ^ (outcomes >> 1)
    for flipped in gray ^ np.roll(gray, -1):
        builder.add(name, target)
        if flipped:
            builder.add("cx", target - int(flipped).bit_length(), target)
    signs = np.where(np.bitwise_count(outcomes[:, np.newaxis] & gray) & 1, -1, 1)
    return np.asarray(wanted @ signs / 2**target)
