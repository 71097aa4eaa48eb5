"""Simulating the jobs of a fake backend with Qiskit Aer, on the qubits that they use.

A narrow job is simulated by density matrices: Aer gives each circuit's exact distribution, and the
counts are one draw from it, however many shots they hold. Any other job goes through the client's
Sampler to `FakeSimulator`, which has the same noise model and handles every shot.
"""

from collections import defaultdict
from collections.abc import Sequence
from functools import cache, lru_cache
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Instruction
from qiskit.transpiler import Target
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel
from qiskit_aer.noise.device import basic_device_gate_errors, basic_device_readout_errors
from scipy.sparse import coo_array
from scipy.sparse.csgraph import reverse_cuthill_mckee

from qas_bench.circuits.fake_backends import fake_backend
from qas_bench.devices.batching import JobContents, PubRows
from qas_bench.devices.experiment import joined_pairs, operations
from qas_bench.devices.outcomes import Counts, apply_per_qubit
from qas_bench.errors import SearchError, Unsuitable
from qas_bench.learning.readings import sampled
from qas_bench.types import Array

_MAX_QUICK_QUBITS, _MAX_STATE_VECTOR_QUBITS = 14, 24
"""Noisy state vectors are quick up to the first width, and out of reach beyond the second."""
_MAX_CROSSINGS = 16
"""A matrix product state is tried if at most this many two-qubit gates cross any of its bonds."""

_MAX_DENSITY_QUBITS = 12
"""A density matrix of this many qubits takes 256 MiB."""


class FakeSimulator(AerSimulator):  # type: ignore[misc]
    """Runs one job as the fake backend `device` would, and differs from it in three ways.

    It builds the errors of the qubits in use alone; those of all 133 of Torino take ten seconds.
    Every PUB has a seed of its own, where the client gives them all the same shot noise. And a
    wide, shallow circuit is simulated as a matrix product state.
    """

    def __init__(self, device: str, seed: int) -> None:
        super().__init__(max_parallel_threads=1)
        self._device_name = device
        self._rng = np.random.default_rng(seed)

    @property
    def target(self) -> Any:
        """The device's gates, whose times dynamical decoupling needs."""
        return fake_backend(self._device_name).target

    def run(self, circuits: list[Any], **options: Any) -> Any:
        """As `AerSimulator.run`, for a list of circuits."""
        options["seed_simulator"] = int(self._rng.integers(2**48))
        chain, used = chain_of(circuits[0]), _used(circuits[0])
        if chain:
            options |= {"method": "matrix_product_state", "mps_omp_threads": 1}
            options["matrix_product_state_truncation_threshold"] = 1e-10
        if circuits[0].has_control_flow_op():
            places = [(qubit, qubit) for qubit in used]
        else:
            circuits = [_renumbered(circuit, chain or used) for circuit in circuits]
            places = list(enumerate(chain or used))
        options["noise_model"] = _noise_model(self._device_name, tuple(places))
        return super().run(circuits, **options)


def chain_of(circuit: Any) -> list[int] | None:
    """The order of the qubits in use in a matrix product state; None if a state vector is better.

    Raises:
        Unsuitable: If the circuit is too wide for a state vector, and too deep for a chain.
    """
    used = _used(circuit)
    if len(used) <= _MAX_QUICK_QUBITS:
        return None
    pairs = np.searchsorted(used, np.reshape(joined_pairs(circuit), (-1, 2)))
    graph = coo_array((np.ones(len(pairs)), tuple(pairs.T)), shape=(len(used), len(used)))
    order = reverse_cuthill_mckee(graph.tocsr())
    first, last = np.sort(np.argsort(order)[pairs], axis=1).T
    crossings = max(np.sum((first <= bond) & (bond < last)) for bond in range(len(used)))
    if crossings <= _MAX_CROSSINGS and not circuit.has_control_flow_op():
        return [used[i] for i in order]
    if len(used) > _MAX_STATE_VECTOR_QUBITS:
        raise Unsuitable(
            f"a fake device cannot simulate this circuit on {len(used)} qubits. Beyond "
            f"{_MAX_STATE_VECTOR_QUBITS} it takes no branches, and at most {_MAX_CROSSINGS} "
            f"two-qubit gates across any cut, where this has {crossings}. A dry run still works"
        )
    return None


def _used(circuit: Any) -> list[int]:
    return sorted({q for name, on in operations(circuit) if name != "delay" for q in on})


def _renumbered(circuit: Any, chain: Sequence[int]) -> Any:
    """`circuit` on the qubits of `chain` alone, in that order."""
    result = QuantumCircuit(len(chain), metadata=circuit.metadata)
    number = {circuit.qubits[old]: new for new, old in zip(result.qubits, chain, strict=True)}
    for register in circuit.cregs:
        result.add_register(register)
    for step in circuit.data:
        if step.name not in ("barrier", "delay"):
            # `append` checks its arguments, and would take longer than the simulation.
            result._append(step.replace(qubits=[number[q] for q in step.qubits]))
    return result


@lru_cache(maxsize=64)
def _noise_model(device: str, places: tuple[tuple[int, int], ...]) -> NoiseModel:
    """The errors of some qubits, each given as its number in the model and that on the device."""
    whole, number = fake_backend(device).target, {old: new for new, old in places}
    part = Target(num_qubits=whole.num_qubits, qubit_properties=whole.qubit_properties)
    for name, properties in whole.items():
        operation = whole.operation_from_name(name)
        kept = {on: p for on, p in properties.items() if on and number.keys() >= set(on)}
        if kept and isinstance(operation, Instruction):
            part.add_instruction(operation, kept, name)
    model = NoiseModel(basis_gates=list(whole.operation_names))
    for on, error in basic_device_readout_errors(target=part):
        model.add_readout_error(error, [number[q] for q in on])
    for name, on, error in basic_device_gate_errors(target=part):
        model.add_quantum_error(error, name, [number[q] for q in on])
    return model


def _readout_matrices(device: str, qubits: tuple[int, ...]) -> list[Array]:
    """For each of `qubits`, the probability of reading each bit (rows) given the true one."""
    known = _readout_errors(device)
    return [known[q].T if q in known else np.eye(2) for q in qubits]


@cache
def _readout_errors(device: str) -> dict[int, Array]:
    errors = basic_device_readout_errors(target=fake_backend(device).target)
    return {qubit: error.probabilities for (qubit,), error in errors}


def suits_density_matrices(job: JobContents) -> bool:
    """Whether density matrices can simulate `job`, and faster than a state vector for each shot."""
    if job.options.suppression():
        return False
    for compiled, rows in job.parts:
        width = len(compiled.qubits)
        shots = job.options.shots * len(rows) / len(np.unique(compiled.values[rows], axis=0))
        if (
            compiled.experiment.circuit.measured
            or width > _MAX_DENSITY_QUBITS
            or 2**width > 3 * shots
        ):
            return False
    return True


def simulated_counts(job: JobContents, device: str) -> list[list[Counts]]:
    """For each PUB of `job` the counts of its rows, on the fake backend `device`."""
    rng, shots = np.random.default_rng(job.seed), job.options.shots
    counts = []
    for probabilities in _outcome_probabilities(job.parts, device):
        drawn = np.rint(sampled(probabilities, shots, rng) * shots)
        counts.append([{int(k): int(row[k]) for k in np.flatnonzero(row)} for row in drawn])
    return counts


def _outcome_probabilities(parts: list[PubRows], device: str) -> list[Array]:
    """For each of `parts`, the distribution of each row's outcomes, readout errors included."""
    by_qubits: dict[tuple[int, ...], list[PubRows]] = defaultdict(list)
    for part in parts:
        by_qubits[part.compiled.qubits].append(part)
    probabilities: dict[int, Array] = {}
    for qubits, alike in by_qubits.items():
        probabilities |= dict(zip(map(id, alike), _on_qubits(alike, qubits, device), strict=True))
    return [probabilities[id(part)] for part in parts]


def _on_qubits(parts: list[PubRows], qubits: tuple[int, ...], device: str) -> list[Array]:
    """The distributions of `parts` on the same `qubits`. One call converts the noise only once."""
    circuits, bindings, distinct_of, read = [], [], [], []
    for compiled, rows in parts:
        circuit, measured = _unmeasured(_renumbered(compiled.circuit, qubits))
        values, which = np.unique(compiled.values[rows], axis=0, return_inverse=True)
        circuits.append(circuit)
        bindings.append(dict(zip(compiled.circuit.parameters, values.T, strict=True)))
        distinct_of.append(which.ravel())
        read.append([qubits[q] for q in measured])
    simulator = AerSimulator(
        method="density_matrix",
        noise_model=_noise_model(device, tuple(enumerate(qubits))),
        max_parallel_threads=1,
    )
    result = simulator.run(circuits, shots=1, parameter_binds=bindings).result()
    if not result.success:
        raise SearchError(f"Aer could not simulate the job: {result.status}")
    results, probabilities = iter(result.results), []
    for which, measured in zip(distinct_of, read, strict=True):
        exact = np.array([next(results).data.probabilities for _ in range(which.max() + 1)])
        probabilities.append(
            apply_per_qubit(exact, _readout_matrices(device, tuple(measured)))[which]
        )
    return probabilities


def _unmeasured(circuit: Any) -> tuple[Any, list[int]]:
    """Make `circuit` save its distribution instead of measuring. Also returns the qubits read."""
    measured = {}
    for index in reversed(range(len(circuit.data))):
        if (step := circuit.data[index]).name == "measure":
            bit, qubit = circuit.find_bit(step.clbits[0]), circuit.find_bit(step.qubits[0])
            measured[bit.index] = qubit.index
            del circuit.data[index]
            if len(measured) == circuit.num_clbits:
                break
    lowest_first = [measured[bit] for bit in sorted(measured)]
    circuit.save_probabilities(lowest_first)
    return circuit, lowest_first[::-1]
