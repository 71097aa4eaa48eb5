"""Exact simulation outside a search, for metrics, tasks and scripts."""

import numpy as np
from numpy.typing import ArrayLike

from qas_bench.circuits.circuit import Circuit
from qas_bench.engines.auto import AutoEngine
from qas_bench.engines.state_vector import Batch
from qas_bench.errors import InputError
from qas_bench.learning.inputs import Inputs
from qas_bench.learning.measurements import Probabilities
from qas_bench.learning.model import Model
from qas_bench.learning.objectives import Objective
from qas_bench.types import Array


def simulate(circuit: Circuit, angles: ArrayLike = (), inputs: Inputs | None = None) -> Array:
    """The states after `circuit` in double precision, a row per input (by default |0...0>).

    Ancillas are part of the states and measurements are deferred. A matrix of `angles` gives a
    leading axis with one entry for each of its rows.
    """
    from qas_bench.engines.native.engine import NativeEngine

    given = _checked(circuit, angles)
    inputs = inputs or Inputs.zero(circuit.qubits)
    every_qubit = Probabilities(tuple(range(inputs.qubits + circuit.ancillas)))
    program = NativeEngine("double").load(circuit, inputs, every_qubit)
    batch = Batch(inputs.states(), inputs.features)
    if given.ndim == 1:
        return program.evolve(given, batch)
    return np.array([program.evolve(row, batch) for row in given])


def loss_and_gradient(
    circuit: Circuit, angles: ArrayLike, objective: Objective, rows: ArrayLike | None = None
) -> tuple[float, Array]:
    """The loss of `objective` and its gradient, on `rows` or on up to 512 of its inputs."""
    chosen = objective.probe if rows is None else np.asarray(rows)
    loss_function = AutoEngine().loss_function(circuit, objective)
    return loss_function.value_and_gradient(_checked(circuit, angles), chosen)


def exact_model(circuit: Circuit, angles: ArrayLike = ()) -> Model:
    """`circuit` with `angles` (or a row of them per objective), simulated exactly."""
    return Model(circuit, np.atleast_2d(_checked(circuit, angles)), AutoEngine())


def _checked(circuit: Circuit, angles: ArrayLike) -> Array:
    given = np.ascontiguousarray(angles, dtype=float)
    if given.shape[-1] != circuit.parameters:
        raise InputError(f"the circuit takes {circuit.parameters} angles, not {given.shape[-1]}")
    return given
