"""Exact simulation outside a search, for metrics, tasks and scripts."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from qas_bench.circuits.circuit import Circuit
from qas_bench.engines.auto import AutoEngine
from qas_bench.engines.state_vector import Batch
from qas_bench.errors import InputError
from qas_bench.learning.inputs import Inputs
from qas_bench.learning.measurements import Probabilities
from qas_bench.learning.memory import fits_in_memory
from qas_bench.learning.model import Model
from qas_bench.learning.objectives import Infidelity, Objective
from qas_bench.types import Array


def simulate(circuit: Circuit, angles: ArrayLike = (), inputs: Inputs | None = None) -> Array:
    """Compute the state vectors after a circuit, in double precision.

    Args:
        circuit: What to run. Its ancillas are part of the states, and measurements are deferred.
        angles: An angle for each slot. A matrix gives a leading axis with an entry for each row.
        inputs: The states to start from; by default |0...0>.

    Returns:
        A row of amplitudes for each input, with qubit 0 as the most significant bit.

    Raises:
        InputError: If the angles or inputs do not fit the circuit, or the states not the memory.

    Examples:
        >>> qb.simulate(qb.Circuit(2, (qb.Gate("x", (0,)),))).real
        array([[0., 0., 1., 0.]])
    """
    from qas_bench.engines.native.engine import NativeEngine

    given = _checked_angles(circuit, angles)
    inputs = inputs or Inputs.zero(circuit.qubits)
    every_qubit = Probabilities(tuple(range(inputs.qubits + circuit.ancillas)))
    program = NativeEngine("double").load(circuit, inputs, every_qubit)
    batch = Batch(inputs.states(), inputs.features)
    states = program.evolve(given, batch) if given.ndim == 1 else program.evolve_each(given, batch)
    return states * np.exp(1j * circuit.global_phase) if circuit.global_phase else states


def with_target_phase(model: Model, objective: Objective) -> Model:
    """Give `model` the global phase of the objective's target, if there is one.

    Training cannot see that phase, but it matters once the circuit is put under a control.
    """
    circuit, inputs = replace(model.circuit, global_phase=None), objective.inputs
    is_unitary = not circuit.ancillas and not circuit.measured
    if not isinstance(objective, Infidelity) or len(inputs) > 1 or not is_unitary:
        return model
    if not fits_in_memory(inputs.qubits):
        return model
    overlap = np.vdot(simulate(circuit, model.angles[0], inputs), objective.measurement.target)
    return replace(model, circuit=replace(circuit, global_phase=float(np.angle(overlap))))


def loss_and_gradient(
    circuit: Circuit, angles: ArrayLike, objective: Objective, rows: ArrayLike | None = None
) -> tuple[float, Array]:
    """Compute a circuit's loss and its derivative by each angle.

    Args:
        circuit: What to run.
        angles: An angle for each slot.
        objective: The inputs, the measurement and the loss.
        rows: The inputs to use; by default up to 512 that are evenly spread.

    Returns:
        The loss and the gradient.

    Raises:
        InputError: If the angles do not fit the circuit, or no engine can simulate it.

    Examples:
        >>> circuit = qb.Circuit(1, (qb.Gate("ry", (0,), (qb.Slot(0),)),))
        >>> qb.loss_and_gradient(circuit, [np.pi / 2], qb.Energy(qb.PauliSum({"Z": 1})))[1]
        array([-1.])
    """
    chosen = objective.probe if rows is None else np.asarray(rows)
    loss_function = AutoEngine().loss_function(circuit, objective)
    return loss_function.value_and_gradient(_checked_angles(circuit, angles), chosen)


def exact_model(circuit: Circuit, angles: ArrayLike = ()) -> Model:
    """Make a model that is simulated exactly.

    Args:
        circuit: Its circuit.
        angles: An angle for each slot, or a row of them for each objective.

    Returns:
        The model, ready to `measure` or export.

    Raises:
        InputError: If the angles do not fit the circuit.

    Examples:
        >>> model = qb.exact_model(qb.Circuit(1, (qb.Gate("x", (0,)),)))
        >>> model.measure(qb.Inputs.zero(1), qb.Probabilities())
        array([[0., 1.]])
    """
    return Model(circuit, np.atleast_2d(_checked_angles(circuit, angles)), AutoEngine())


def _checked_angles(circuit: Circuit, angles: ArrayLike) -> Array:
    given = np.ascontiguousarray(angles, dtype=float)
    if given.shape[-1] != circuit.parameters:
        raise InputError(f"the circuit takes {circuit.parameters} angles, not {given.shape[-1]}")
    return given
