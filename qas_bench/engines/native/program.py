"""One circuit on the native engine: its plan, its memory, and the calls into the kernels."""

import numpy as np

from qas_bench.circuits.circuit import Circuit
from qas_bench.circuits.gates import REAL
from qas_bench.engines.native import descent
from qas_bench.engines.native.descent import Labelled, Step
from qas_bench.engines.native.feature_angles import RowWork
from qas_bench.engines.native.plan import make_plan, patterns
from qas_bench.engines.native.tables import allocate
from qas_bench.engines.state_vector import Batch, Program
from qas_bench.errors import InputError
from qas_bench.learning.inputs import Inputs, rows_per_chunk
from qas_bench.learning.measurements import Measurement, Overlap, PauliSum, Probabilities
from qas_bench.types import Array

_NO_MOMENTS = np.empty((3, 0))
_NO_WEIGHTS = np.empty(0)


class NativeProgram(Program):
    """Real circuits on real inputs run in real arithmetic, which is a quarter of the work.

    Args:
        alone: Whether to spread each state over the lanes, instead of giving it one.
    """

    def __init__(
        self, circuit: Circuit, inputs: Inputs, measurement: Measurement, double: bool, alone: bool
    ) -> None:
        super().__init__(circuit, double)
        self.real = inputs.real and all(gate.name in REAL for gate in circuit.gates)
        self.dtype = np.dtype(("fd" if self.real else "FD")[double])
        read = measurement.qubits(circuit) if isinstance(measurement, Probabilities) else None
        if read and not 0 <= min(read) <= max(read) < circuit.width:
            raise InputError(f"cannot read qubits {read} of a circuit of {circuit.width}")
        if isinstance(measurement, PauliSum | Overlap) and measurement.qubits != circuit.qubits:
            raise InputError(f"cannot measure {measurement.qubits} qubits of {circuit.qubits}")
        self._from_zero = inputs.vectors is None and not inputs.encoding.gates
        lane_bits = (2 if double else 3) if alone and not circuit.features else 0
        self.plan, self._terms, lane_bits = make_plan(circuit, read, lane_bits, self._from_zero)
        self._by_row = self._terms.allocate(double)
        self.alone = lane_bits > 0
        bits = [1 << (circuit.width - 1 - qubit) for qubit in read or ()]
        self.patterns = np.array([] if self.alone else patterns(bits))
        self.work = allocate(
            self.plan, 1 << circuit.width >> lane_bits, len(self.patterns), double, self.real
        )

    def step(self, goal: int, angles: Array) -> Step:
        """A request for the loss or the gradient at `angles`, checked: kernels check nothing."""
        checked = np.array(angles, dtype=float)
        if checked.shape != (self.circuit.parameters,):
            raise InputError(
                f"the circuit takes {self.circuit.parameters} angles, not {checked.shape}"
            )
        return Step(goal, checked, np.empty(len(checked)), _NO_MOMENTS, 0, 0.0)

    def table(self, inputs: Inputs) -> Array | None:
        """All input states as `Labelled` takes them; None if they would take too much memory."""
        return np.empty((0, 0), self.dtype) if self._from_zero else inputs.table(self.dtype)

    def by_row(self, features: Array) -> RowWork:
        """What the kernels need for the angles of the rows `features`."""
        if not self.circuit.features:
            return self._by_row
        return self._by_row._replace(table=self._terms.table(features))

    def evolve(self, angles: Array, batch: Batch) -> Array:
        ends = np.empty((len(batch.states), 1 << self.circuit.width), self.dtype)
        self._transform(batch, ends, self.step(descent.VALUE, angles))
        return ends.astype(np.complex128 if self.double else np.complex64, copy=False)

    def pullback(self, angles: Array, batch: Batch, costates: Array) -> Array:
        step = self.step(descent.GRADIENT, angles)
        self._transform(batch, self._typed(costates, self.circuit.width), step)
        return step.gradient

    def outputs(self, angles: Array, inputs: Inputs, rows: Array, read: Measurement) -> Array:
        if self.alone or not isinstance(read, Probabilities):
            return super().outputs(angles, inputs, rows, read)
        step, table = self.step(descent.VALUE, angles), self.table(inputs)

        def probabilities(states: Array, features: Array, chosen: Array) -> Array:
            outputs = np.empty((len(chosen), len(self.patterns)))
            data = self.unlabelled(states, outputs, descent.OUTPUTS, self.work.kets[:0])
            by_row = self.by_row(features)
            descent.classify(self.plan, self.work, by_row, data, chosen[np.newaxis], step)
            return outputs

        if table is not None:
            return probabilities(table, inputs.features, checked_rows(rows, len(inputs)))
        size = max(8, rows_per_chunk(inputs.qubits))
        parts = (rows[start : start + size] for start in range(0, len(rows), size))
        return np.concatenate(
            [
                probabilities(inputs.states(p, self.dtype), inputs.features[p], np.arange(len(p)))
                for p in parts
            ]
        )

    def unlabelled(self, states: Array, numbers: Array, meaning: int, kept: Array) -> Labelled:
        """The data of a call in which `numbers` are the OUTPUTS or the SLOPES."""
        return Labelled(states, numbers, _NO_WEIGHTS, self.patterns, meaning, kept)

    def _transform(self, batch: Batch, ends: Array, step: Step) -> None:
        typed, rows = self._typed(batch.states, self.circuit.qubits), np.arange(len(ends))
        by_row = self.by_row(batch.features)
        descent.transform(self.plan, self.work, by_row, typed, rows, ends, self.alone, step)

    def _typed(self, states: Array, qubits: int) -> Array:
        if states.shape[1:] != (1 << qubits,):
            raise InputError(f"expected states of {qubits} qubits, not shape {states.shape}")
        return np.ascontiguousarray(states.real if self.real else states, self.dtype)


def checked_rows(rows: Array, count: int) -> Array:
    """`rows` as the kernels take them, if they are all among `count` inputs."""
    checked = np.array(rows, dtype=np.int64)
    if checked.size and not 0 <= checked.min() <= checked.max() < count:
        raise InputError(f"rows must be from 0 to {count - 1}")
    return checked
