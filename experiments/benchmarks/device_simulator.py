"""Our simulator of a device beside Aer: the time to score a candidate, and how far they agree.

python experiments/benchmarks/device_simulator.py

Each candidate is new to both, so the times include placing and compiling it. Aer is timed twice:
as `hardware` uses it, after Qiskit's transpiler, and on its own, with the circuit and the noise
model ready. It then runs the circuit that we lowered, so its counts test ours.
"""

import time
from collections.abc import Callable
from typing import Any

import numpy as np

import qas_bench as qb
from qas_bench.circuits.fake_backends import fake_backend
from qas_bench.config.device import DeviceOptions
from qas_bench.devices.aer import FakeSimulator
from qas_bench.devices.device import Device
from qas_bench.devices.experiment import DeviceExperiment
from qas_bench.devices.native import native_circuit
from qas_bench.engines.noise.calibration import fake_calibration
from qas_bench.engines.noise.simulator import DeviceSimulator, layouts
from qas_bench.learning.readings import Reading

DEVICE, SHOTS, ROWS, LAYERS = "guadalupe", 1024, 100, 3


def candidate(qubits: int, rng: np.random.Generator) -> tuple[qb.Circuit, qb.Array, qb.Inputs]:
    """An RY for each feature, then layers of CX gates along a line, each with two rotations."""
    encoding, builder = qb.CircuitBuilder(qubits), qb.CircuitBuilder(qubits)
    for qubit in range(qubits):
        encoding.add("ry", qubit)
    for _ in range(LAYERS):
        for qubit in range(qubits - 1):
            builder.add("cx", *rng.permutation([qubit, qubit + 1]))
            builder.add(rng.choice(["rx", "ry"]), qubit)
            builder.add(rng.choice(["rx", "ry"]), qubit + 1)
    circuit, features = builder.build(), rng.uniform(0, np.pi, (ROWS, qubits))
    return (
        circuit,
        rng.normal(size=circuit.parameters),
        qb.Inputs.encoded(encoding.build(), features),
    )


def timed(function: Callable[..., Any], *arguments: Any, **options: Any) -> tuple[Any, float]:
    """The result of a call, and its CPU time in milliseconds."""
    started = time.process_time()
    result = function(*arguments, **options)
    return result, 1000 * (time.process_time() - started)


def aer_alone(circuit: qb.Circuit, angles: qb.Array, inputs: qb.Inputs) -> tuple[qb.Array, float]:
    """The counts of each outcome in the circuit that is sent, and Aer's time for them."""
    qubits, calibration = circuit.qubits, fake_calibration(f"fake:{DEVICE}")
    (layout,) = layouts(calibration, circuit, inputs, qb.Probabilities(qubits), 1)
    experiment = DeviceExperiment(inputs, circuit, angles, Reading(tuple(range(qubits))), "")
    compiled = native_circuit(experiment, fake_backend(DEVICE).target, layout)
    sent, values = compiled.circuit, compiled.values
    binds = [dict(zip(sent.parameters, values.T, strict=True))]
    aer = FakeSimulator(DEVICE, 0)
    aer.run([sent.assign_parameters(values[0])], shots=1).result()
    result, took = timed(lambda: aer.run([sent], parameter_binds=binds, shots=SHOTS).result())
    counts = np.zeros((ROWS, 2**qubits))
    for row, seen in enumerate(result.get_counts()):
        counts[row, [int(bits, 2) for bits in seen]] = list(seen.values())
    return counts, took


def main() -> None:
    """Print a row of the table for each width."""
    rng, calibration = np.random.default_rng(0), fake_calibration(f"fake:{DEVICE}")
    ours = DeviceSimulator(calibration, (), SHOTS, rng)
    sampler = Device(f"fake:{DEVICE}", DeviceOptions(shots=SHOTS)).executor("benchmark")
    for executor in (ours, sampler):
        executor.measure(*candidate(2, rng), qb.Probabilities(2))
    print("| qubits | CX | ours | with gradient | Aer through `hardware` | Aer alone | χ²/dof |")
    for qubits in (2, 3, 4, 5, 6, 7):
        # All qubits are read, so that no gate is outside the light cone.
        works, read = [candidate(qubits, rng) for _ in range(5)], qb.Probabilities(qubits)
        own = np.median([timed(ours.measure, *work, read)[1] for work in works])
        circuit, angles, inputs = works[0]
        loss = ours.loss_function(circuit, qb.Classification(inputs, [2**qubits - 1] * ROWS))
        gradient = min(timed(loss.value_and_gradient, angles)[1] for _ in range(2))
        whole = timed(sampler.measure, *works[0], read)[1]
        counts, alone = aer_alone(*works[0])
        expected = SHOTS * DeviceSimulator(calibration).measure(*works[0], read)
        chi_squared = ((counts - expected) ** 2 / expected).sum() / (expected.size - ROWS)
        print(
            f"| {qubits} | {circuit.cx_count} | {own:.1f} | {gradient:.1f} "
            f"| {whole:,.0f} ({whole / own:.0f} times) | {alone:,.0f} ({alone / own:.0f} times) "
            f"| {chi_squared:.2f} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
