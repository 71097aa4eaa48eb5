"""IBM's fake backends, which are stored calibrations, simulated on the qubits that a job uses."""

from functools import lru_cache
from typing import Any

import numpy as np
from qiskit.circuit import Instruction
from qiskit.transpiler import Target
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel
from qiskit_aer.noise.device import basic_device_gate_errors, basic_device_readout_errors

from qas_bench.circuits.fake_backends import fake_backend


class Snapshot(AerSimulator):  # type: ignore[misc]
    """Runs one job as the fake backend `device` would, and differs from it in two ways.

    It builds the errors of the qubits in use alone; those of all 133 of Torino take ten seconds.
    And every PUB has a seed of its own, where the client gives them all the same shot noise.
    """

    def __init__(self, device: str, seed: int) -> None:
        super().__init__(max_parallel_threads=1)
        self._device_name = device
        self._rng = np.random.default_rng(seed)

    def run(self, circuits: list[Any], **options: Any) -> Any:
        """As `AerSimulator.run`, for a list of circuits."""
        used = {c.find_bit(q).index for c in circuits for step in c.data for q in step.qubits}
        options["noise_model"] = _noise_model(self._device_name, frozenset(used))
        options["seed_simulator"] = int(self._rng.integers(2**48))
        return super().run(circuits, **options)


@lru_cache(maxsize=64)
def _noise_model(device: str, qubits: frozenset[int]) -> NoiseModel:
    whole = fake_backend(device).target
    part = Target(num_qubits=whole.num_qubits, qubit_properties=whole.qubit_properties)
    for name, places in whole.items():
        operation = whole.operation_from_name(name)
        kept = {on: p for on, p in places.items() if on and qubits.issuperset(on)}
        if kept and isinstance(operation, Instruction):
            part.add_instruction(operation, kept, name)
    model = NoiseModel(basis_gates=list(whole.operation_names))
    for on, error in basic_device_readout_errors(target=part):
        model.add_readout_error(error, on)
    for name, on, error in basic_device_gate_errors(target=part):
        model.add_quantum_error(error, name, on)
    return model
