"""The sector engine: energies and their gradients for circuits of excitations."""

import math

import numpy as np

from qas_bench.circuits.circuit import Circuit
from qas_bench.circuits.operations import FeatureAngle, Slot
from qas_bench.engines.base import Engine
from qas_bench.engines.sector.tables import hops, operator_tables, sector_size, sector_tables
from qas_bench.errors import Unsuitable
from qas_bench.learning.inputs import Inputs
from qas_bench.learning.loss import LossFunction
from qas_bench.learning.measurements import Measurement, PauliSum
from qas_bench.learning.objectives import Objective
from qas_bench.types import Array

MAX_STATES = 1 << 22


class SectorEngine(Engine):
    """Simulates real amplitudes on the basis states of one particle number and spin.

    It takes excitations, such as those of `space=excitations`, from a Hartree-Fock state, and
    measures Pauli sums. It always works in double precision.
    """

    name = "sector"

    def cost(self, circuit: Circuit, inputs: Inputs, measurement: Measurement) -> float:
        if inputs.particles is None:
            return math.inf
        _require_suitable(circuit, inputs, measurement)
        return float((1 + len(circuit.gates)) * sector_size(inputs))

    def measure(
        self, circuit: Circuit, angles: Array, inputs: Inputs, measurement: Measurement
    ) -> Array:
        return np.full((len(inputs), 1), _SectorProgram(circuit, inputs, measurement).run(angles))

    def loss_function(self, circuit: Circuit, objective: Objective) -> LossFunction:
        program = _SectorProgram(circuit, objective.inputs, objective.measurement)
        return _SectorLoss(program, objective)


class _SectorProgram:
    """One circuit as the kernels' tables. Fixed angles are multiples of a last angle of 1."""

    def __init__(self, circuit: Circuit, inputs: Inputs, measurement: Measurement) -> None:
        from qas_bench.engines.sector import kernels

        operator = _require_suitable(circuit, inputs, measurement)
        tables = sector_tables(inputs)
        spans, slots = [], []
        for gate in circuit.gates:
            for hop in hops(gate.name, gate.qubits, inputs.spin_up):
                angle = gate.angles[hop.angle]
                assert not isinstance(angle, FeatureAngle)  # Only built-in rotations take one.
                number, scale = angle if isinstance(angle, Slot) else (circuit.parameters, angle)
                spans.append(tables.span(hop))
                slots.append((number, hop.weight * scale))
        numbers, scales = np.array(slots, dtype=float).reshape(-1, 2).T.copy()
        self._angles = np.ones(circuit.parameters + 1)
        self._rotations = (
            tables.pairs,
            np.array(spans, dtype=np.uint64).reshape(-1, 2),
            numbers.astype(np.uint64),
            scales,
            self._angles,
        )
        self._kernels = kernels
        self._operator = operator_tables(inputs, operator)
        self._start = tables.start
        self._state, self._costate = np.empty((2, len(tables.basis)))

    def run(self, angles: Array) -> float:
        """The expectation at `angles`."""
        self._angles[:-1] = angles
        self._state.fill(0)
        self._state[self._start] = 1
        self._kernels.evolve(*self._rotations, self._state)
        return self._kernels.expectation(*self._operator, self._state, self._costate)

    def gradient(self) -> Array:
        """The gradient at the angles of the last `run`. It overwrites that run's state."""
        gradient = np.zeros(len(self._angles))
        self._kernels.differentiate(*self._rotations, self._state, self._costate, gradient)
        return gradient[:-1]


class _SectorLoss(LossFunction):
    def __init__(self, program: _SectorProgram, objective: Objective) -> None:
        super().__init__(objective)
        self._program = program

    def _value(self, angles: Array, rows: Array) -> float:
        return self._loss(angles, rows)[0]

    def _value_and_gradient(self, angles: Array, rows: Array) -> tuple[float, Array]:
        value, by_energy = self._loss(angles, rows)
        return value, by_energy * self._program.gradient()

    def _loss(self, angles: Array, rows: Array) -> tuple[float, float]:
        outputs = np.full((len(rows), 1), self._program.run(angles))
        value, by_output = self.objective.loss(outputs, rows)
        return value, float(by_output.sum())


def _require_suitable(circuit: Circuit, inputs: Inputs, measurement: Measurement) -> PauliSum:
    """Return the measurement as a Pauli sum, or raise `Unsuitable` with the reason."""
    if inputs.particles is None or inputs.occupied is None:
        raise Unsuitable("the sector engine needs a task with electrons, such as task=molecule")
    if not isinstance(measurement, PauliSum) or measurement.qubits != inputs.qubits:
        raise Unsuitable("the sector engine measures only Pauli sums on all qubits")
    if circuit.ancillas or circuit.measured:
        raise Unsuitable("the sector engine takes no ancillas and no mid-circuit measurements")
    if (size := sector_size(inputs)) > MAX_STATES:
        raise Unsuitable(f"the sector has {size:,} basis states, and the limit is {MAX_STATES:,}")
    for gate in circuit.gates:
        hops(gate.name, gate.qubits, inputs.spin_up)
    return measurement
