"""The conformance check of a task."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from qas_bench.circuits.definitions import commutes_with_number
from qas_bench.config.options import validated
from qas_bench.config.training import TrainOptions
from qas_bench.engines.simulation import exact_model
from qas_bench.learning.measurements import PauliSum
from qas_bench.learning.model import Model
from qas_bench.learning.objectives import Objective
from qas_bench.plugins.task import Baseline, Task
from qas_bench.storage.state import pack_state, unpack_state
from qas_bench.testing.basics import (
    calling,
    checked_class,
    edge_case_circuits,
    fixed_random_angles,
    pickled_copy,
    require,
    require_json,
    require_number,
)
from qas_bench.types import Array

STEP = 1e-6


def check_task(plugin: type[Task] | str, options: Mapping[str, Any] | None = None) -> None:
    """Check that a task scores any circuit, and alike for one seed, also after pickling.

    The derivative of each loss is checked against finite differences. That test data stays out
    of `objectives` and `score` cannot be checked from outside.
    """
    options = options or {}
    kind = checked_class(plugin, "task", options)
    with calling("setup"):
        task, twin = kind(0, **options), kind(0, **options)
    require(isinstance(getattr(task, "qubits", None), int), "setup must set `self.qubits`")
    require(task.data_hash == twin.data_hash, "data_hash must be the same for the same data")
    require_json(task.facts, "facts")
    with calling("training"):
        validated(TrainOptions, task.training(), "train")
    with calling("objectives"):
        objectives = task.objectives()
    require(
        isinstance(objectives, Sequence)
        and objectives
        and all(isinstance(objective, Objective) for objective in objectives),
        f"objectives gave {objectives!r:.80}, not a list of Objectives",
    )
    copy = pickled_copy(task)

    for description, circuit in edge_case_circuits(task.qubits, task.reads):
        model = exact_model(circuit, fixed_random_angles(circuit, len(objectives)))
        with calling(f"score, on a circuit with {description},"):
            score, *others = (each.score(model) for each in (task, task, twin, copy))
        require_number(score, f"score, on a circuit with {description},")
        require(
            all(other == score for other in others),
            f"one model gets the scores {score} and {others} from tasks of one seed: draw only "
            "from generators made from `self.seed`, and keep no state between calls",
        )
    for objective in objectives:
        _check_loss(objective, model)
        _check_particles(objective)
    _check_report(task, model)
    if (state := task.saved_state()) is not None:
        with calling("saving the state and loading it again"):
            twin.load_saved_state(unpack_state(pack_state(state)))
        require(twin.score(model) == score, "the score changes when the saved state is loaded")


def _check_particles(objective: Objective) -> None:
    inputs, measured = objective.inputs, objective.measurement
    if inputs.particles is None:
        return
    ones = np.bitwise_count(np.flatnonzero(np.abs(inputs.states()[0]) > 1e-9))
    require(set(ones) == {inputs.particles}, f"the input does not have {inputs.particles} ones")
    require(
        not isinstance(measured, PauliSum) or commutes_with_number(measured.terms),
        "the inputs name a number of particles, but the Hamiltonian does not conserve it",
    )


def _check_loss(objective: Objective, model: Model) -> None:
    rows = np.arange(min(len(objective.inputs), 4))

    def loss(outputs: Array) -> tuple[float, Array]:
        with calling(f"{type(objective).__name__}.loss"):
            return objective.fresh(np.random.default_rng(0)).loss(outputs, rows)

    with calling("measuring an objective's inputs"):
        outputs = model.measure(objective.inputs.take(rows), objective.measurement).astype(float)
    value, derivatives = loss(outputs)
    require_number(value, "loss")
    require(
        np.shape(derivatives) == outputs.shape,
        f"loss gave derivatives of shape {np.shape(derivatives)} "
        f"for outputs of shape {outputs.shape}",
    )
    # In proportion to the outputs, so that no probability turns negative.
    direction = outputs * np.random.default_rng(0).normal(size=outputs.shape)
    ahead, behind = (loss(outputs + step * direction)[0] for step in (STEP, -STEP))
    measured = (ahead - behind) / (2 * STEP)
    claimed = (derivatives * direction).sum()
    require(
        np.isclose(claimed, measured, rtol=1e-3, atol=1e-7),
        f"the derivative that {type(objective).__name__}.loss returns is not that of its value: "
        f"{claimed:.6g} against {measured:.6g} by finite differences",
    )


def _check_report(task: Task, model: Model) -> None:
    with calling("report"):
        report = dict(task.report(model))
    for name, value in report.items():
        require_number(value, f"report, as {name!r},")
    with calling("baseline"):
        baseline = task.baseline()
    if baseline is not None:
        require(isinstance(baseline, Baseline), f"baseline gave {baseline!r:.80}, not a Baseline")
        require_number(baseline.score, "baseline, as its score,")
