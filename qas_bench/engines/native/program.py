"""One circuit on the native engine: its plan, its memory, and the calls into the kernels."""

from functools import cached_property

import numpy as np

from qas_bench.circuits.circuit import Circuit
from qas_bench.circuits.gates import REAL
from qas_bench.circuits.operations import Gate
from qas_bench.engines.base import require_measurable
from qas_bench.engines.native import descent
from qas_bench.engines.native.descent import Dataset, Operator, Request
from qas_bench.engines.native.feature_angles import FeatureWorkspace, product_encoding
from qas_bench.engines.native.operator_tables import (
    PauliBands,
    no_bands,
    no_rows,
    overlap_rows,
    pauli_bands,
)
from qas_bench.engines.native.plan import make_plan, patterns
from qas_bench.engines.native.tables import allocate
from qas_bench.engines.state_vector import Batch, Program
from qas_bench.errors import InputError
from qas_bench.learning.inputs import Inputs, rows_per_chunk
from qas_bench.learning.measurements import Measurement, Overlap, PauliSum, Probabilities
from qas_bench.types import Array

MIN_ENCODED_QUBITS = 7
"""From this width on, making product inputs qubit by qubit is faster than reading a table."""

_NO_MOMENTS = np.empty((3, 0))
_NO_WEIGHTS = np.empty(0)


class NativeProgram(Program):
    """One circuit on the native kernels.

    Real circuits on real inputs run in real arithmetic, which is a quarter of the work.

    Args:
        spread_out: Whether to spread each state over all lanes, instead of giving it one.
        encodes: Whether it may prepare the input states itself, and ignore those it is given.

    Attributes:
        measures_in_kernel: Whether `descent.run_batches` can give the outputs.
    """

    def __init__(
        self,
        circuit: Circuit,
        inputs: Inputs,
        measurement: Measurement,
        double: bool,
        spread_out: bool,
        encodes: bool,
    ) -> None:
        super().__init__(circuit, double)
        self.real = inputs.real and all(gate.name in REAL for gate in circuit.gates)
        self._complex_dtype = np.dtype(np.complex128 if double else np.complex64)
        real_dtype = np.dtype(np.float64 if double else np.float32)
        self.dtype = real_dtype if self.real else self._complex_dtype
        require_measurable(circuit, measurement)
        read = measurement.qubits(circuit) if isinstance(measurement, Probabilities) else None
        self._measurement = measurement
        self._encoding = _encoding(inputs, encodes)
        lane_bits = 0
        if spread_out and not circuit.features:
            lane_bits = 2 if double else 3
        self.plan, self._terms, self._lane_bits = make_plan(
            circuit, read, lane_bits, self._encoding
        )
        self._by_row = self._terms.allocate(double)
        self.spread_out = self._lane_bits > 0
        self.measures_in_kernel = not self.spread_out and isinstance(
            measurement, Probabilities | PauliSum
        )
        self._patterns = np.empty(0, np.int64)
        if read is not None and not self.spread_out:
            bits = [1 << (circuit.width - 1 - qubit) for qubit in read]
            self._patterns = np.array(patterns(bits), np.int64)
        length = 1 << (circuit.width - self._lane_bits)
        self.work = allocate(self.plan, length, len(self._patterns), double, self.real)

    def request(self, mode: int, angles: Array) -> Request:
        """A request to the kernels at `angles`, which are checked here because kernels do not."""
        checked = np.array(angles, dtype=float)
        if checked.shape != (self.circuit.parameters,):
            raise InputError(
                f"the circuit takes {self.circuit.parameters} angles, not {checked.shape}"
            )
        return Request(mode, checked, np.empty(len(checked)), _NO_MOMENTS, 0, 0.0)

    def table(self, inputs: Inputs) -> Array | None:
        """All input states as `Dataset` takes them; None if they would take too much memory."""
        return inputs.table(self.dtype) if self._encoding is None else np.empty((0, 0), self.dtype)

    def by_row(self, features: Array) -> FeatureWorkspace:
        """The workspace for the feature angles of the rows `features`."""
        if not self._terms.count:
            return self._by_row
        return self._by_row._replace(table=self._terms.table(features))

    def dataset(
        self, states: Array, targets: Array, loss: int, weights: Array = _NO_WEIGHTS
    ) -> Dataset:
        """The data for `descent.run_batches`, with no room for final states."""
        kept = self.work.kets[:0]
        return Dataset(states, targets, weights, loss, kept, self._patterns, self._bands)

    def empty_outputs(self, rows: int) -> Array:
        """An array for the outputs of `rows` inputs."""
        return np.empty((rows, max(1, len(self._patterns))))

    def operator(self, inputs: Inputs) -> Operator:
        """The data for `descent.run_expectation`, given a single input."""
        circuit, read, dtype = self.circuit, self._measurement, float if self.real else complex
        # The kernel fills up with zeros.
        table = inputs.table(dtype) if self._encoding is None else np.ones((1, 1), dtype)
        assert table is not None
        if not isinstance(read, Overlap):
            return Operator(table[0], self._bands, no_rows(self.real))
        rows = overlap_rows(read, circuit.measured, circuit.ancillas, self.real)
        return Operator(table[0], self._bands, rows)

    def evolve(self, angles: Array, batch: Batch) -> Array:
        ends = np.empty((len(batch.states), 1 << self.circuit.width), self.dtype)
        self._transform(batch, ends, self.request(descent.VALUE, angles))
        return ends.astype(self._complex_dtype, copy=False)

    def evolve_each(self, angle_rows: Array, batch: Batch) -> Array:
        """Evolve `batch` once for each row of `angle_rows`."""
        count = len(batch.states)
        ends = np.empty((len(angle_rows), count, 1 << self.circuit.width), self.dtype)
        request = self.request(descent.VALUE, np.zeros(self.circuit.parameters))
        prepared = self._prepared(batch)
        for angles, end in zip(angle_rows, ends, strict=True):
            request.angles[:] = angles
            descent.transform(self.plan, self.work, *prepared, end, self.spread_out, request)
        return ends.astype(self._complex_dtype, copy=False)

    def pullback(self, angles: Array, batch: Batch, costates: Array) -> Array:
        request = self.request(descent.GRADIENT, angles)
        self._transform(batch, self._typed(costates, self.circuit.width), request)
        return request.gradient

    def outputs(self, angles: Array, inputs: Inputs, rows: Array, read: Measurement) -> Array:
        request = self.request(descent.VALUE, angles)
        if len(inputs) == 1 and isinstance(read, PauliSum) and not self._terms.count:
            energy = descent.run_expectation(
                self.plan, self.work, self._by_row, self.operator(inputs), 1, request
            )
            return np.full((len(rows), 1), energy)
        if not self.measures_in_kernel:
            return super().outputs(angles, inputs, rows, read)

        def outputs(states: Array, features: Array, chosen: Array) -> Array:
            data = self.dataset(states, self.empty_outputs(len(chosen)), descent.OUTPUTS)
            by_row = self.by_row(features)
            descent.run_batches(self.plan, self.work, by_row, data, chosen[np.newaxis], request)
            return data.targets

        if (table := self.table(inputs)) is not None:
            return outputs(table, inputs.features, checked_rows(rows, len(inputs)))
        size = max(8, rows_per_chunk(inputs.qubits))
        chunks = []
        for start in range(0, len(rows), size):
            part = rows[start : start + size]
            states = inputs.states(part, self.dtype)
            chunks.append(outputs(states, inputs.features[part], np.arange(len(part))))
        return np.concatenate(chunks)

    @cached_property
    def _bands(self) -> PauliBands:
        circuit, read = self.circuit, self._measurement
        if not isinstance(read, PauliSum):
            return no_bands(self.dtype)
        return pauli_bands(read, circuit.measured, circuit.ancillas, self._lane_bits, self.dtype)

    def _transform(self, batch: Batch, ends: Array, request: Request) -> None:
        descent.transform(
            self.plan, self.work, *self._prepared(batch), ends, self.spread_out, request
        )

    def _prepared(self, batch: Batch) -> tuple[FeatureWorkspace, Array, Array]:
        """The features, states and rows of `batch`, as `descent.transform` takes them."""
        typed = self._typed(batch.states, self.circuit.qubits)
        rows = np.arange(len(typed))
        return self.by_row(batch.features), typed[:0] if self._encoding else typed, rows

    def _typed(self, states: Array, qubits: int) -> Array:
        if states.shape[1:] != (1 << qubits,):
            raise InputError(f"expected states of {qubits} qubits, not shape {states.shape}")
        return np.ascontiguousarray(states.real if self.real else states, self.dtype)


def _encoding(inputs: Inputs, encodes: bool) -> tuple[Gate, ...] | None:
    """The gates by which the program makes `inputs` of |0...0>; None if it reads their states."""
    if inputs.vectors is not None:
        return None
    if not inputs.encoding.gates:
        return ()
    worthwhile = encodes and inputs.qubits >= MIN_ENCODED_QUBITS and len(inputs) > 1
    return product_encoding(inputs.encoding) if worthwhile else None


def checked_rows(rows: Array, count: int) -> Array:
    """Check that `rows` are among `count` inputs, and return them as the kernels take them."""
    checked = np.array(rows, dtype=np.int64)
    if checked.size and not 0 <= checked.min() <= checked.max() < count:
        raise InputError(f"rows must be from 0 to {count - 1}")
    return checked
