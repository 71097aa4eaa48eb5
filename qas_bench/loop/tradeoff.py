"""The trade-off of score against size among the trials of a search."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from statistics import median
from typing import Any

import numpy as np

from qas_bench.circuits.circuit import Circuit
from qas_bench.circuits.light_cone import light_cone
from qas_bench.learning.measurements import Probabilities
from qas_bench.learning.model import Model
from qas_bench.learning.objectives import Objective
from qas_bench.loop.setup import Setup
from qas_bench.plugins.trial import Trial

_MOST_BUILT = 100
"""How many of the near-best circuits are built again, to see what their light cone holds."""
_NEGLIGIBLE = 1e-3
"""Without a standard error, this share of the best score's lead over the median is a tie."""


@dataclass(frozen=True)
class SizedTrial:
    """A trial with the sizes of its circuit."""

    trial: Trial
    cx_count: float
    parameters: float

    @property
    def score(self) -> float:
        """The task's own score, without penalties."""
        return self.trial.task_fitness

    @property
    def order(self) -> tuple[float, ...]:
        """Smaller circuits first, and of equal ones the better."""
        return self.cx_count, self.parameters, -self.score, self.trial.index


def qubits_read(circuit: Circuit, objectives: Sequence[Objective]) -> tuple[int, ...]:
    """The qubits whose outcomes the `objectives` take; none if one measures anything else."""
    read: list[int] = []
    for objective in objectives:
        if not isinstance(objective.measurement, Probabilities):
            return ()
        read += objective.measurement.qubits(circuit.padded(objective.inputs.qubits))
    return tuple(dict.fromkeys(read)) if max(read) < circuit.qubits + circuit.ancillas else ()


def least_good_score(setup: Setup, trials: Sequence[Trial]) -> float:
    """The lowest score that is about as good as the best of `trials`."""
    scores = [trial.task_fitness for trial in trials]
    best = max(scores)
    return best - (setup.task.standard_error(best) or _NEGLIGIBLE * (best - median(scores)))


def size_front(
    setup: Setup, trials: Sequence[Trial], least: float, winner: Trial
) -> list[SizedTrial]:
    """The `winner` and the trials that no smaller one matches, smallest first.

    Sizes count the gates in the readout's light cone. Trials that score at least `least` are
    looked at for that even if they seem too large.
    """

    def within_cone(trial: Trial) -> SizedTrial:
        circuit = _trimmed(setup, setup.problem.circuit(trial))[0]
        return SizedTrial(trial, circuit.cx_count, circuit.parameters)

    whole = [SizedTrial(t, t.metrics["cx_count"], t.metrics["parameters"]) for t in trials]
    whole.sort(key=lambda point: point.order)
    front = _undominated(whole, winner)
    if not isinstance(setup.problem.objectives[0].measurement, Probabilities):
        return front
    near = [point for point in whole if point.score >= least][:_MOST_BUILT]
    pool = {point.trial.index: point.trial for point in front + near}
    return _undominated(sorted(map(within_cone, pool.values()), key=lambda p: p.order), winner)


def without_unread_gates(setup: Setup, model: Model) -> Model:
    """`model` less the gates beyond the readout's light cone, unless the task misses them."""
    circuit, slots = _trimmed(setup, model.circuit)
    if len(circuit.gates) == len(model.circuit.gates):
        return model
    # A task's score may measure more than its objectives do.
    engine = setup.evaluator.engine
    whole, part = (
        Model(model.circuit, model.angles, engine),
        Model(circuit, model.angles[:, slots], engine),
    )
    if not np.isclose(setup.task.score(whole), setup.task.score(part), rtol=0, atol=1e-4):
        return model
    return Model(circuit, part.angles, model.executor)


def front_json(
    front: Sequence[SizedTrial], error: Callable[[float, float], float | None]
) -> list[dict[str, Any]]:
    """`front` as `result.json` has it. `error` is the task's `score_error`."""
    rows, best = [], max(point.score for point in front)
    for point in front:
        row = {"index": point.trial.index, "score": point.score}
        row |= {"cx_count": point.cx_count, "parameters": point.parameters}
        distance = error(point.score, best)
        rows.append(row if distance is None else row | {"error": float(distance)})
    return rows


def _trimmed(setup: Setup, circuit: Circuit) -> tuple[Circuit, list[int]]:
    """`circuit` within the readout's light cone, and which of its slots are left."""
    read = qubits_read(circuit, setup.problem.objectives) or range(circuit.width)
    gates = light_cone(circuit.gates, read)
    slots = sorted({slot for gate in gates for slot in gate.slots})
    whole = len(gates) == len(circuit.gates)
    return circuit if whole else circuit._renumbered(gates, slots), slots


def _undominated(ordered: Sequence[SizedTrial], winner: Trial) -> list[SizedTrial]:
    front, highest = [], -np.inf
    for point in ordered:
        if point.score > highest or point.trial is winner:
            front.append(point)
        highest = max(highest, point.score)
    return front
