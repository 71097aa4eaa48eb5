"""Measuring and training under a device's calibrated noise, without Aer."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from qas_bench.circuits.circuit import Circuit
from qas_bench.circuits.gates import transfer_matrix
from qas_bench.circuits.operations import Gate
from qas_bench.engines.noise.calibration import Calibration
from qas_bench.engines.noise.channel import Channel, pauli_expectations
from qas_bench.engines.noise.lowering import GateRun, Step, gates_to_run, lowered, run_unitary
from qas_bench.engines.noise.placement import Layout, Requirements, best_layouts
from qas_bench.engines.state_vector import require_features
from qas_bench.errors import Unsuitable
from qas_bench.learning.cliffords import core_of
from qas_bench.learning.inputs import Inputs
from qas_bench.learning.loss import LossFunction
from qas_bench.learning.measurements import Measurement, Overlap, PauliSum
from qas_bench.learning.objectives import Objective
from qas_bench.learning.preparation import as_gates
from qas_bench.learning.readings import Reading, combined, readings, sampled
from qas_bench.types import Array

MAX_QUBITS = 10
"""The most qubits that may run. Each further one takes four times the work and the memory."""
_ROUNDING = 1e-12
_FEW_ROWS = 4


class BeyondSimulator(Unsuitable):
    """Raised for a circuit that fits the device, but that only Aer can simulate there."""


def layouts(
    calibration: Calibration, circuit: Circuit, inputs: Inputs, measurement: Measurement, count: int
) -> list[Layout]:
    """Up to `count` layouts for measuring after `circuit`, the one of least estimated error first.

    Raises:
        Unsuitable: If the circuit does not fit the device.
    """
    work = _Workload.of(circuit, inputs, measurement)
    read = {qubit for reading in work.readings for qubit in reading.qubits}
    gates = list(work.gates)
    for reading in work.readings:
        gates += [gate for gate in reading.basis_change if len(gate.qubits) > 1]
    whole = work.circuit.decomposed()
    requirements = Requirements.of(whole.width, gates, whole.gates, read)
    return best_layouts(calibration, requirements, count)


@dataclass(frozen=True)
class DeviceSimulator:
    """An executor with a calibration's errors, for circuits whose qubit i starts at `layout[i]`.

    Attributes:
        layout: Without one that fits the circuit, the layout of least estimated error is taken.
        shots: For each input and basis. Without them, outputs are the exact means.
        rng: Draws the shots.
    """

    calibration: Calibration
    layout: Layout = ()
    shots: int | None = None
    rng: np.random.Generator | None = None

    def measure(
        self, circuit: Circuit, angles: Array, inputs: Inputs, measurement: Measurement
    ) -> Array:
        """The outputs of `measurement`, a row for each of `inputs`.

        Raises:
            BeyondSimulator: If the circuit branches, or more than `MAX_QUBITS` qubits run.
        """
        angles = np.asarray(angles, dtype=float)
        program = self._program(circuit, inputs, measurement, angles)
        expectations = program.expectations(angles, np.arange(len(inputs)))
        if self.shots is None or self.rng is None:
            return np.asarray(expectations @ program.weights)
        seen = [sampled(each, self.shots, self.rng) for each in program.distributions(expectations)]
        return combined([effects.reading for effects in program.effects], seen)

    def loss_function(self, circuit: Circuit, objective: Objective) -> LossFunction:
        """The loss of the exact mean outputs. It raises as `measure` does."""
        program = self._program(circuit, objective.inputs, objective.measurement, None)
        return _NoisyLoss(program, objective)

    def _program(
        self, circuit: Circuit, inputs: Inputs, measurement: Measurement, angles: Array | None
    ) -> "_Program":
        require_features(circuit, inputs)
        work, layout = _Workload.of(circuit, inputs, measurement), self.layout
        if len(layout) != work.circuit.width:
            (layout,) = layouts(self.calibration, circuit, inputs, measurement, 1)
        if circuit.measured:
            raise BeyondSimulator("the circuit branches on mid-circuit measurements")
        if not work.readings:
            assert isinstance(measurement, Overlap)
            return _program_with_reference(self.calibration, layout, work, measurement, angles)
        # Shots hide the rounding errors of single precision, which pays for many rows.
        double = angles is None or self.shots is None or len(inputs) <= _FEW_ROWS
        return _program_as_sent(self.calibration, layout, work, angles, double)


class _Workload(NamedTuple):
    """The gates that a device runs for one measurement, and the readings that follow them.

    `circuit` is as wide as all that needs a place on the device.

    There are no readings if a fidelity is with a reference that the circuit leaves alone, as for a
    unitary. That test would take hundreds of CX gates and hide the circuit's own errors, so the
    input and the test are taken as perfect, and only the circuit needs a place on the device.
    """

    gates: list[Gate]
    circuit: Circuit
    inputs: Inputs
    readings: Sequence[Reading]

    @classmethod
    def of(cls, circuit: Circuit, inputs: Inputs, measurement: Measurement) -> "_Workload":
        has_reference = inputs.qubits > circuit.qubits and len(inputs) == 1
        if isinstance(measurement, Overlap) and has_reference:
            return cls(list(circuit.decomposed().gates), circuit, inputs, ())
        circuit = whole = circuit.padded(inputs.qubits)
        if isinstance(measurement, PauliSum):
            core = core_of(circuit, inputs)
            circuit, inputs, measurement = core.circuit, core.inputs, core.observable(measurement)
        inputs, bases = as_gates(inputs), readings(measurement, circuit)
        return cls(gates_to_run(circuit, inputs, bases[0]), whole, inputs, bases)


class _Effects(NamedTuple):
    """A reading's outcome probabilities, as `matrix` times the expectations at `indices`."""

    reading: Reading
    indices: Array
    matrix: Array


@dataclass(frozen=True)
class _Program:
    """The channels of a measurement. Together they give the expectations of all `effects`."""

    channels: list[tuple[Channel, slice]]
    effects: list[_Effects]
    features: Array

    def expectations(self, angles: Array, rows: Array) -> Array:
        features = self.features[rows]
        return np.hstack([channel.expectations(angles, features) for channel, _ in self.channels])

    def gradient(self, angles: Array, rows: Array, by_output: Array) -> Array:
        features, by_expectation = self.features[rows], by_output @ self.weights.T
        parts = [
            channel.gradient(angles, features, by_expectation[:, columns])
            for channel, columns in self.channels
        ]
        return np.asarray(np.sum(parts, axis=0))

    def distributions(self, expectations: Array) -> list[Array]:
        cuts = np.cumsum([len(effects.indices) for effects in self.effects])[:-1]
        parts = zip(np.split(expectations, cuts, axis=1), self.effects, strict=True)
        return [part @ effects.matrix.T for part, effects in parts]

    @cached_property
    def weights(self) -> Array:
        """The matrix from the expectations to the mean outputs."""
        return np.vstack([combined([each.reading], [each.matrix.T]) for each in self.effects])


class _NoisyLoss(LossFunction):
    def __init__(self, program: _Program, objective: Objective) -> None:
        super().__init__(objective)
        self._program = program

    def _loss(self, angles: Array, rows: Array) -> tuple[float, Array]:
        outputs = self._program.expectations(angles, rows) @ self._program.weights
        return self.objective.loss(outputs, rows)

    def _value(self, angles: Array, rows: Array) -> float:
        return self._loss(angles, rows)[0]

    def _value_and_gradient(self, angles: Array, rows: Array) -> tuple[float, Array]:
        value, by_output = self._loss(angles, rows)
        return value, self._program.gradient(angles, rows, by_output)


def _program_as_sent(
    calibration: Calibration, layout: Layout, work: _Workload, angles: Array | None, double: bool
) -> _Program:
    """The program of the circuits that `hardware` sends.

    Readings whose basis change is of one-qubit gates share one simulation. Any other has its own.
    """
    body = lowered(work.gates, calibration, layout, angles)
    local = [r for r in work.readings if all(len(gate.qubits) == 1 for gate in r.basis_change)]
    groups = []
    if local:
        groups.append((body.steps, body.places, [(r, r.basis_change) for r in local]))
    for reading in work.readings:
        if reading not in local:
            tail = lowered(reading.basis_change, calibration, body.places)
            groups.append((body.steps + tail.steps, tail.places, [(reading, ())]))
    channels, effects, gathered = [], [], 0
    for steps, places, members in groups:
        wires = tuple(sorted(_touched(steps)))
        _require_narrow(max(len(wires), *(len(reading.qubits) for reading, _ in members)))
        own = [
            _effects(calibration, reading, basis_change, places, wires)
            for reading, basis_change in members
        ]
        indices = np.concatenate([each.indices for each in own])
        columns = slice(gathered, gathered + len(indices))
        channels.append((Channel(calibration, steps, wires, indices, double=double), columns))
        effects += own
        gathered = columns.stop
    return _Program(channels, effects, work.inputs.features)


def _effects(
    calibration: Calibration,
    reading: Reading,
    basis_change: Sequence[Gate],
    places: Layout,
    wires: tuple[int, ...],
) -> _Effects:
    """The effects of `reading` after a `basis_change` of one-qubit gates, with all errors."""
    indices, matrix = np.zeros(1, dtype=np.int64), np.ones((1, 1))
    for qubit in reading.qubits:
        own = tuple(gate._replace(qubits=(0,)) for gate in basis_change if gate.qubits == (qubit,))
        letters, factor = _qubit_effects(calibration, places[qubit], own)
        if places[qubit] in wires:
            indices = np.add.outer(indices, letters << _shift(wires, places[qubit])).ravel()
        else:  # It is still |0>, in which I and Z are 1, and X and Y are 0.
            factor = factor[:, letters % 3 == 0].sum(axis=1, keepdims=True)
        product = matrix[:, np.newaxis, :, np.newaxis] * factor[:, np.newaxis]
        matrix = product.reshape(2 * len(matrix), -1)
    return _Effects(reading, indices, matrix)


@lru_cache(maxsize=1 << 10)
def _qubit_effects(
    calibration: Calibration, qubit: int, basis_change: tuple[Gate, ...]
) -> tuple[Array, Array]:
    """The Paulis that a qubit's readout depends on, and the matrix from them to its bit."""
    matrix = calibration.confusion(qubit) @ np.array([[1, 0, 0, 1], [1, 0, 0, -1]]) / 2
    for run in lowered(basis_change, calibration, (qubit,)).steps:
        assert isinstance(run, GateRun)
        error = calibration.pulse_damping(qubit, run.pulses).matrix()
        matrix = matrix @ error @ transfer_matrix(run_unitary(run.rotations))
    letters = np.flatnonzero(np.abs(matrix).max(axis=0) > _ROUNDING)
    return letters, matrix[:, letters]


def _program_with_reference(
    calibration: Calibration, layout: Layout, work: _Workload, test: Overlap, angles: Array | None
) -> _Program:
    """The program of a noisy circuit between a perfect input and test; see `_Workload`."""
    body = lowered(work.gates, calibration, layout, angles)
    start, total, tested = work.inputs.states()[0], work.inputs.qubits, work.circuit.qubits
    # The reference qubits are on no qubit of the device, and get numbers that none has.
    references = tuple(range(-1, tested - total - 1, -1))
    wires = (*layout[:tested], *references, *layout[tested:])
    _require_narrow(len(wires))
    ancillas = np.eye(2 ** (len(wires) - total))[0]
    target = pauli_expectations(test.target).ravel()
    strings = np.flatnonzero(np.abs(target) > _ROUNDING)
    ends = (*body.places[:tested], *references)
    letters = np.unravel_index(strings, [4] * total)
    indices = np.array([1 << _shift(wires, wire) for wire in ends]) @ np.array(letters)
    passed = target[strings] / 2**total
    reading = Reading((0,), values=np.array([1.0, 0.0]))
    effects = _Effects(reading, indices, np.array([passed, (strings == 0) - passed]))
    first = pauli_expectations(np.kron(start, ancillas)).ravel()
    channel = Channel(calibration, body.steps, wires, indices, first)
    return _Program([(channel, slice(None))], [effects], work.inputs.features)


def _shift(wires: Sequence[int], wire: int) -> int:
    """The position of the two bits of `wire` in the index of a Pauli string."""
    return 2 * (len(wires) - 1 - wires.index(wire))


def _touched(steps: Sequence[Step]) -> set[int]:
    touched: set[int] = set()
    for step in steps:
        touched.update((step.qubit,) if isinstance(step, GateRun) else step.qubits)
    return touched


def _require_narrow(qubits: int) -> None:
    if qubits > MAX_QUBITS:
        raise BeyondSimulator(
            f"{qubits} qubits would run, and the simulator of a device takes up to {MAX_QUBITS}"
        )
