"""The conformance check of an engine."""

from collections.abc import Iterator

import numpy as np

from qas_bench.circuits import statevector
from qas_bench.circuits.builder import CircuitBuilder
from qas_bench.circuits.circuit import Circuit
from qas_bench.circuits.definitions import GateDefinition
from qas_bench.circuits.operations import Gate, Slot
from qas_bench.engines.base import Engine
from qas_bench.errors import Unsuitable
from qas_bench.learning.inputs import Inputs
from qas_bench.learning.measurements import PauliSum
from qas_bench.learning.objectives import Classification, Energy, Infidelity, Objective
from qas_bench.testing.basics import (
    calling,
    checked_class,
    edge_case_circuits,
    fixed_random_angles,
    pickled_copy,
    require,
)
from qas_bench.types import Array

QUBITS = 4
STEP = 1e-5
TOLERANCE = 1e-4


def check_engine(plugin: type[Engine] | str) -> None:
    """Check an engine's outputs and gradients against plain NumPy, on many kinds of circuit.

    It may decline any of them with `Unsuitable`, but not all.
    """
    engine = pickled_copy(checked_class(plugin, "engine", {})("double"))
    accepted = 0
    for objective in _objectives():
        for description, circuit in _circuits():
            if circuit.features <= objective.inputs.features.shape[1]:
                what = f"{type(objective).__name__} on a circuit with {description}"
                try:
                    with calling(f"the engine, given {what},"):
                        _check_case(engine, circuit, objective, what)
                    accepted += 1
                except Unsuitable:
                    pass
    require(accepted, "the engine declines every circuit of the check")


def _check_case(engine: Engine, circuit: Circuit, objective: Objective, what: str) -> None:
    inputs, measurement, rows = objective.inputs, objective.measurement, objective.probe

    def outputs(angles: Array) -> Array:
        states = statevector.evolve(circuit, angles, inputs.states(), inputs.features)
        return measurement.outputs(circuit, states)

    def loss(angles: Array) -> float:
        return objective.loss(outputs(angles), rows)[0]

    (angles,) = fixed_random_angles(circuit)
    require(engine.cost(circuit, inputs, measurement) >= 0, f"the cost of {what} is negative")
    measured = engine.measure(circuit, angles, inputs, measurement)
    require(_close(measured, outputs(angles)), f"the outputs for {what} are wrong")
    value, gradient = engine.loss_function(circuit, objective).value_and_gradient(angles)
    require(_close(value, loss(angles)), f"the loss for {what} is wrong")
    differences = [
        (loss(angles + s) - loss(angles - s)) / (2 * STEP) for s in STEP * np.eye(len(angles))
    ]
    require(_close(gradient, differences), f"the gradient for {what} is wrong")


def _close(found: object, expected: object) -> bool:
    first, second = np.asarray(found), np.asarray(expected)
    return first.shape == second.shape and np.allclose(first, second, TOLERANCE, TOLERANCE)


def _objectives() -> Iterator[Objective]:
    rng, builder = np.random.default_rng(0), CircuitBuilder(QUBITS)
    for qubit in range(QUBITS):
        builder.add("ry", qubit)
    rows = Inputs.encoded(builder.build(), rng.uniform(0, np.pi, (3, QUBITS)))
    yield Classification(rows, [0, 1, 1], "squared")
    hopping = PauliSum({"ZIII": 0.3, "IZZI": -0.7, "XZXI": 0.5, "YZYI": 0.5})
    yield Energy(hopping, Inputs.prepared(Circuit(QUBITS, (Gate("x", (0,)),)), particles=1))
    target = rng.normal(size=2**QUBITS)
    yield Infidelity(target / np.linalg.norm(target))


def _circuits() -> Iterator[tuple[str, Circuit]]:
    yield from edge_case_circuits(QUBITS)
    builder = CircuitBuilder(QUBITS)
    cx, rotation = Gate("cx", (0, 1)), Gate("cry", (1, 0), (Slot(0),))
    builder.add(GateDefinition("givens", 2, [cx, rotation, cx], [{"YX": 0.25, "XY": -0.25}]), 0, 2)
    yield "a defined gate", builder.build()
    builder.add("ry", 0, angles=[builder.feature_angle(1, 3)])
    builder.add("crx", 1, 0, angles=[builder.feature_angle(2)])
    yield "angles that depend on features", builder.build()
