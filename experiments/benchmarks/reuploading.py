"""Time a data re-uploading classifier here and in PennyLane under JAX, on one thread.

    python experiments/benchmarks/reuploading.py [small|medium|large ...]

Needs the `peers` extra. The model is the one that Bowles et al. benchmark: each layer gives every
qubit three features, in Rot(w x + θ), and CZ gates follow. Each time is that of one loss and
gradient on a batch, in single precision. JAX's is after compiling, which every new circuit needs.
"""

import os
import time
from functools import partial

os.environ.update(
    OMP_NUM_THREADS="1",
    OPENBLAS_NUM_THREADS="1",
    XLA_FLAGS="--xla_cpu_multi_thread_eigen=false intra_op_parallelism_threads=1",
)

import jax
import numpy as np
import pennylane as qml
from clock import best_time, run_parts

import qas_bench as qb
from qas_bench.engines.native.engine import NativeEngine

SIZES = {"small": (2, 5), "medium": (4, 5), "large": (7, 5)}
"""Qubits and layers."""
BATCH = 32


def pairs(qubits: int, layer: int) -> list[tuple[int, int]]:
    return [(q, q + 1) for q in range(layer % 2, qubits - 1, 2)]


def our_circuit(qubits: int, layers: int, uploading: bool) -> qb.Circuit:
    """The model, or the same gates with plain trainable angles."""
    builder = qb.CircuitBuilder(qubits)
    for layer in range(layers):
        for feature, gate in enumerate(("rz", "ry", "rz") * qubits):
            weight, *bias = builder.slots(1 + uploading)
            angle = qb.FeatureAngle((feature,), (weight,), *bias) if uploading else weight
            builder.add(gate, feature // 3, angles=[angle])
        for pair in pairs(qubits, layer):
            builder.add("cz", *pair)
    return builder.build()


def their_step(qubits: int, layers: int, x: qb.Array, y: qb.Array):
    @qml.qnode(qml.device("default.qubit", wires=qubits), interface="jax")
    def outcomes(parameters, row):
        angles = (parameters[..., 0] * row + parameters[..., 1]).reshape(layers, qubits, 3)
        for layer in range(layers):
            for qubit in range(qubits):
                qml.Rot(*angles[layer, qubit], wires=qubit)
            for pair in pairs(qubits, layer):
                qml.CZ(pair)
        return qml.probs(wires=range(qubits))

    def loss(parameters):
        chances = jax.vmap(outcomes, (None, 0))(parameters.reshape(layers, -1, 2), x)
        return ((chances - y) ** 2).sum() / 2 / len(y)

    return jax.jit(jax.value_and_grad(loss))


def compare(size: str) -> None:
    (qubits, layers), rng = SIZES[size], np.random.default_rng(0)
    x, rows = rng.normal(size=(BATCH, 3 * qubits)), np.arange(BATCH)
    y = np.eye(2**qubits)[rng.integers(2**qubits, size=BATCH)]
    objective = qb.Classification(qb.Inputs.from_features(qubits, x), y, "squared")
    print(f"\n{size}: {qubits} qubits, {layers} layers, {3 * qubits} features, batch {BATCH}")
    for name, uploading in (("plain angles", False), ("qas_bench", True)):
        circuit = our_circuit(qubits, layers, uploading)
        angles = rng.normal(size=circuit.parameters)
        step = partial(NativeEngine().loss_function(circuit, objective).value_and_gradient, angles)
        loss, gradient = step(rows)
        ours = best_time(partial(step, rows))
        print(f"  {name:<16}{ours * 1e3:10.4f} ms")
    theirs, started = their_step(qubits, layers, x, y), time.perf_counter()
    their_loss, their_gradient = jax.block_until_ready(theirs(angles))
    compiling = time.perf_counter() - started
    np.testing.assert_allclose(their_loss, loss, rtol=1e-3)
    np.testing.assert_allclose(their_gradient, gradient, atol=1e-4)
    seconds = best_time(lambda: jax.block_until_ready(theirs(angles)))
    print(
        f"  {'PennyLane, JAX':<16}{seconds * 1e3:10.4f} ms: {seconds / ours:.0f} times ours, "
        f"after {compiling:.1f} s of compiling"
    )


if __name__ == "__main__":
    run_parts(__doc__, {name: partial(compare, name) for name in SIZES})
