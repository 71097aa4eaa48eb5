"""Each workload on the simulators that compile a circuit with `jax.jit`.

They run in the precision that we do. The inputs are RY gates, so that the compiler and the
contraction planner see that they are product states. A Hamiltonian is a sparse matrix.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from peers import Step
from workloads import Workload

import qas_bench as qb


def tensorcircuit(work: Workload) -> Step:
    """A Circuit on the JAX backend, mapped over the rows."""
    import jax
    import tensorcircuit as tc

    tc.set_backend("jax")
    tc.set_dtype("complex128" if work.hamiltonian else "complex64")

    def output(angles: Any, row: Any) -> Any:
        circuit = tc.Circuit(work.circuit.qubits)
        for qubit in range(work.features.shape[1]):
            circuit.ry(qubit, theta=row[qubit])
        for gate in work.circuit.gates:
            arguments = {"theta": angles[gate.slots[0]]} if gate.slots else {}
            getattr(circuit, gate.name)(*gate.qubits, **arguments)
        if work.hamiltonian:
            return circuit.state()
        return circuit.expectation_ps(z=work.circuit.readout[:1]).real

    return _compiled(work, jax.vmap(output, in_axes=(None, 0)))


def pennylane_jax(work: Workload) -> Step:
    """A QNode on `default.qubit` with the rows broadcast, differentiated by JAX."""
    import pennylane as qml

    @qml.qnode(qml.device("default.qubit", wires=work.circuit.qubits), interface="jax")
    def outputs(angles: Any, rows: Any) -> Any:
        for qubit in range(work.features.shape[1]):
            qml.RY(rows[:, qubit], wires=qubit)
        for gate in work.circuit.gates:
            operation = qml.CNOT if gate.name == "cx" else getattr(qml, gate.name.upper())
            operation(*(angles[slot] for slot in gate.slots), wires=gate.qubits)
        return qml.state() if work.hamiltonian else qml.expval(qml.Z(work.circuit.readout[0]))

    return _compiled(work, outputs)


def _compiled(work: Workload, outputs: Callable[[Any, Any], Any]) -> Step:
    """The step, given the final state or each row's <Z> as a function of angles and features."""
    import jax
    from jax.experimental.sparse import BCOO

    jax.config.update("jax_enable_x64", bool(work.hamiltonian))
    matrix = work.hamiltonian and BCOO.from_scipy_sparse(work.hamiltonian.matrix())

    def loss(angles: Any, rows: Any, labels: Any) -> Any:
        found = outputs(angles, rows).ravel()
        if work.hamiltonian:
            return jax.numpy.vdot(found, matrix @ found).real
        return (((1 - found) / 2 - labels) ** 2).mean()

    compiled = jax.jit(jax.value_and_grad(loss))
    arguments = [jax.numpy.asarray(part) for part in (work.angles, work.features, work.labels)]

    def step() -> tuple[float, qb.Array]:
        value, gradient = compiled(*arguments)
        return float(value), np.asarray(gradient)

    return step


COMPILED_PEERS: dict[str, Callable[[Workload], Step]] = {
    "TensorCircuit-NG": tensorcircuit,
    "PennyLane JAX": pennylane_jax,
}
