"""A trained circuit, together with the simulator or device that runs it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Protocol

from qas_bench.circuits.circuit import Circuit
from qas_bench.learning.inputs import Inputs
from qas_bench.learning.measurements import Measurement
from qas_bench.types import Array

if TYPE_CHECKING:
    import torch
    from qiskit import QuantumCircuit


class Executor(Protocol):
    """Anything that measures circuits: an exact engine, a noisy simulator or a device."""

    def measure(
        self, circuit: Circuit, angles: Array, inputs: Inputs, measurement: Measurement
    ) -> Array:
        """The outputs of `measurement`, a row for each of `inputs`."""


@dataclass(frozen=True, eq=False)
class Model:
    """A circuit with a row of trained `angles` for each of its task's objectives.

    Tasks score a model through `measure` alone, so the same code scores it exactly, under noise
    and on a device. Exports start from |0...0>, so they begin with the task's `initial_state`.
    If some features are products of others, `factors` lists each feature's, and exports take only
    the others as inputs.
    """

    circuit: Circuit
    angles: Array
    executor: Executor
    initial_state: Circuit | None = None
    factors: Sequence[Sequence[int]] = ()

    def measure(self, inputs: Inputs, measurement: Measurement, part: int = 0) -> Array:
        """The outputs for each of `inputs`, with the angles trained on objective `part`."""
        return self.executor.measure(self.circuit, self.angles[part], inputs, measurement)

    def to_qasm(self, part: int = 0, *, version: int = 3, include: bool = True) -> str:
        """Write the circuit as OpenQASM, with the trained angles and qubit i as `q[i]`.

        Args:
            part: The objective whose angles are taken.
            version: 3, or 2 for older tools.
            include: Whether the gates come from `stdgates.inc`. PennyLane's `from_qasm3` needs
                False, with which the program defines them itself.

        Raises:
            Unsuitable: If version 2 is asked for and the circuit reads features.
        """
        from qas_bench.circuits.qasm import write_qasm

        return write_qasm(
            self._with_initial_state(), self.angles[part], version, include, self.factors
        )

    def to_qiskit(self, part: int = 0) -> QuantumCircuit:
        """A Qiskit circuit with the trained angles, in which qubit i is still qubit i."""
        from qas_bench.circuits.qiskit_bridge import to_qiskit

        return to_qiskit(self._with_initial_state(), self.angles[part], self.factors)

    def to_torch(self, part: int = 0) -> torch.nn.Module:
        """A module from input states to readout probabilities; needs the `torchquantum` extra."""
        from qas_bench.circuits.torch_module import to_module

        return to_module(self.circuit, self.angles[part])

    def _repr_png_(self) -> bytes:
        from qas_bench.circuits.drawing import as_png, draw_circuit

        return as_png(draw_circuit(self._with_initial_state(), self.angles[0]))

    def _with_initial_state(self) -> Circuit:
        first = self.initial_state.gates if self.initial_state else ()
        return replace(self.circuit, gates=first + self.circuit.gates) if first else self.circuit
