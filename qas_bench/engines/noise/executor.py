"""Measuring under uniform depolarising errors, readout errors and finite shots."""

from collections.abc import Sequence

import numpy as np

from qas_bench.circuits.circuit import Circuit
from qas_bench.circuits.operations import Gate
from qas_bench.circuits.statevector import apply_matrix
from qas_bench.config.noise import NoiseOptions
from qas_bench.engines.base import Engine
from qas_bench.engines.native.engine import NativeEngine
from qas_bench.engines.noise import density
from qas_bench.engines.noise.errors import trajectories, with_errors
from qas_bench.engines.state_vector import require_features
from qas_bench.learning.inputs import Inputs
from qas_bench.learning.measurements import Measurement, Overlap, Probabilities
from qas_bench.learning.readings import Reading, combined, readings, sampled
from qas_bench.types import Array

MAX_DENSITY_QUBITS = 9
"""Errors are exact up to this width, and averaged over random trajectories beyond it."""

_PASS_OR_FAIL = Reading((0,), values=np.array([1.0, 0.0]))
"""A fidelity is one bit: whether the state passed the test for being the target."""


class NoisyEngine:
    """An engine with depolarising errors, readout errors and finite shots."""

    def __init__(self, engine: Engine, noise: NoiseOptions, rng: np.random.Generator) -> None:
        self._engine = engine
        self._noise = noise
        self._rng = rng

    def measure(
        self, circuit: Circuit, angles: Array, inputs: Inputs, measurement: Measurement
    ) -> Array:
        """The outputs of `measurement` under noise, a row for each of `inputs`."""
        # When a qubit is measured depends on the order of gates, which equal hashes must share.
        circuit, order = circuit.decomposed().padded(inputs.qubits).canonical
        require_features(circuit, inputs)
        reader = _SimulatedReadings(circuit, measurement)
        noise, intact = self._noise, 1.0
        if not circuit.measured:
            # Mixing all qubits commutes with all else, so without branches it can come last.
            intact = (1 - noise.depolarising) ** len(circuit.gates)
            noise = noise.model_copy(update={"depolarising": 0.0})
        found = self._distributions(reader, np.asarray(angles)[list(order)], inputs, noise)
        fully_mixed = reader.when_fully_mixed()
        frequencies = []
        for reading, probabilities, mixed in zip(reader.bases, found, fully_mixed, strict=True):
            seen = intact * probabilities + (1 - intact) * mixed
            if noise.readout:
                flip = np.where(np.eye(2), 1 - noise.readout, noise.readout)
                for bit in reader.final_bits(reading):
                    seen = apply_matrix(flip, (bit,), seen)
            frequencies.append(sampled(seen, noise.shots, self._rng) if noise.shots else seen)
        return combined(reader.bases, frequencies)

    def _distributions(
        self, reader: "_SimulatedReadings", angles: Array, inputs: Inputs, noise: NoiseOptions
    ) -> list[Array]:
        """The distribution of each reading's outcomes, before the errors of reading them."""
        circuit, read = reader.circuit, reader.measurement
        steps = with_errors(circuit, noise)
        if not any(step.probability for step in steps if not isinstance(step, Gate)):
            return self._exact(circuit, angles, inputs, reader)
        if circuit.width > MAX_DENSITY_QUBITS:
            totals = [np.zeros((len(inputs), 2 ** len(basis.qubits))) for basis in reader.bases]
            for trajectory, share in trajectories(circuit, steps, noise.trajectories, self._rng):
                parts = self._exact(trajectory, angles, inputs, reader)
                totals = [total + share * part for total, part in zip(totals, parts, strict=True)]
            return totals
        # With more inputs than outcomes, it is cheaper to evolve the outcomes' projectors.
        same_for_all_inputs = isinstance(read, Probabilities) and not circuit.features
        if same_for_all_inputs and len(inputs) >= 2 ** len(reader.bases[0].qubits):
            qubits = reader.bases[0].qubits
            return [density.distribution(steps, angles, inputs, circuit.ancillas, qubits)]
        rows = [
            [part.sum(axis=0) for part in reader.probabilities(mixture)]
            for mixture in density.mixtures(steps, angles, inputs, circuit.ancillas)
        ]
        return [np.array(column) for column in zip(*rows, strict=True)]

    def _exact(
        self, circuit: Circuit, angles: Array, inputs: Inputs, reader: "_SimulatedReadings"
    ) -> list[Array]:
        """The distribution of each reading's outcomes after `circuit`, without errors."""
        if isinstance(reader.measurement, Probabilities):
            return [self._engine.measure(circuit, angles, inputs, reader.measurement)]
        program = NativeEngine("double").load(
            circuit, inputs, Probabilities(tuple(range(circuit.width)))
        )
        chunks = [
            reader.probabilities(program.evolve(angles, batch))
            for _, batch in program.chunks(inputs, np.arange(len(inputs)))
        ]
        return [np.concatenate(column) for column in zip(*chunks, strict=True)]


class _SimulatedReadings:
    """The readings of a measurement, made on simulated states."""

    def __init__(self, circuit: Circuit, measurement: Measurement) -> None:
        self.circuit = circuit
        self.measurement = measurement
        self.bases: Sequence[Reading] = (
            [_PASS_OR_FAIL] if isinstance(measurement, Overlap) else readings(measurement, circuit)
        )

    def probabilities(self, states: Array) -> list[Array]:
        """For each reading, the probability of each outcome in each of `states`."""
        if isinstance(self.measurement, Overlap):
            passed = self.measurement.outputs(self.circuit, states)
            return [np.hstack([passed, (np.abs(states) ** 2).sum(1, keepdims=True) - passed])]
        found = []
        for reading in self.bases:
            rotated = states
            for gate in reading.basis_change:
                rotated = apply_matrix(gate.matrix(np.empty(0)), gate.qubits, rotated)
            found.append(Probabilities(reading.qubits).outputs(self.circuit, rotated))
        return found

    def when_fully_mixed(self) -> list[Array]:
        """For each reading, its distribution in the fully mixed state."""
        if isinstance(self.measurement, Overlap):
            passed = 0.5**self.measurement.qubits
            return [np.array([passed, 1 - passed])]
        return [np.full(2 ** len(basis.qubits), 0.5 ** len(basis.qubits)) for basis in self.bases]

    def final_bits(self, reading: Reading) -> list[int]:
        """The bits of `reading` that are measured at the end, and not mid-circuit."""
        if reading is _PASS_OR_FAIL:
            return [0]
        return [bit for bit, q in enumerate(reading.qubits) if q not in self.circuit.measured]
