"""Quantum phase recognition, as in Lourens et al., "Hierarchical quantum circuit representations
for neural architecture search"."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveFloat

import qas_bench as qb
from qas_tasks.cache import Arrays, cached
from qas_tasks.papers import phase_diagram
from qas_tasks.papers.cluster_chain import announce, ground_states, string_order

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MAX_SAMPLES = 500
_WORKING_STATES = 160
"""The memory of the scored points and of the solver, in double-precision states."""


class ClusterIsing(qb.Task):
    """Recognising the SPT phase of H = -Σ ZXZ - h1 Σ X - h2 Σ XX from its ground states.

    A circuit learns on the line h2 = 0 to give ⟨Z⟩ = 1 in the phase and 0 outside. The score is
    minus the paper's fitness on 100 points near the boundaries; `penalty.parameters=` is its λ.
    """

    smallest_difference = 0.001
    test_metric = "-test_fitness"

    class Options(qb.Task.Options):
        qubits: int = Field(15, ge=3)
        """The length of the chain, an odd number."""
        points: int = Field(40, ge=2)
        """Training states, evenly spaced from h1 = 0 to `h1_max`."""
        h1_max: float = Field(1.6, gt=1)
        """Where the training line ends. The phase ends at h1 = 1."""
        loss: Literal["cross_entropy", "squared", "absolute"] = "cross_entropy"
        """The training loss, on p = (⟨Z⟩ + 1) / 2."""
        outside_weight: PositiveFloat = 1.0
        """The weight of training states outside the phase. More trades `m_in` for `mse_out`."""
        weights: tuple[NonNegativeFloat, NonNegativeFloat, NonNegativeFloat] = (0.7, 0.05, 0.25)
        """The fitness's weights on `m_in` / 500, `m_middle` / 500 and `mse_out`."""

    options: Options

    def setup(self) -> None:
        options = self.options
        self.qubits = options.qubits
        qb.require_memory(self.qubits, _WORKING_STATES + options.points)
        if self.qubits % 2 == 0:
            raise qb.InputError(f"task.qubits={self.qubits}: the chain's length must be odd")
        h1 = np.linspace(0, options.h1_max, options.points)
        inside = h1 <= 1
        self._objective = qb.Classification(
            qb.Inputs.amplitudes(self._states(np.column_stack([h1, np.zeros_like(h1)]))),
            np.where(inside[:, np.newaxis], [1.0, 0.0], [0.5, 0.5]),
            options.loss,
            weights=np.where(inside, 1.0, options.outside_weight),
        )
        self._validation = self._scored_states(phase_diagram.FITNESS_COLUMNS)
        self.facts.update(training_states=len(h1), fitness_states=len(self._validation[0]))
        if self.qubits > phase_diagram.MAX_QUBITS:
            self.notes.append(f"no phase diagram is drawn beyond {phase_diagram.MAX_QUBITS} spins")

    def objectives(self) -> Sequence[qb.Objective]:
        return [self._objective]

    def training(self) -> Mapping[str, Any]:
        return {"steps": 60, "batch_size": 8, "learning_rate": 0.15, "restarts": 2}

    def score(self, model: qb.Model) -> float:
        inputs, regions = self._validation
        return -self._metrics(_expectations(model, inputs), regions)["fitness"]

    def report(self, model: qb.Model) -> Mapping[str, float]:
        return self._report([_expectations(model, part[0]) for part in self._test_and_validation])

    def baseline(self) -> qb.Baseline:
        orders = [
            string_order(self.qubits, part[0].states(dtype=float))
            for part in self._test_and_validation
        ]
        metrics = self._report(orders)
        return qb.Baseline("string order parameter", -metrics["fitness"], metrics)

    def figures(self, model: qb.Model) -> Mapping[str, Figure]:
        if self.qubits > phase_diagram.MAX_QUBITS:
            return {}
        expectations = np.empty(len(phase_diagram.H1) * len(phase_diagram.H2))
        for places, states in phase_diagram.grid_states(self.qubits):
            expectations[places] = _expectations(model, qb.Inputs.amplitudes(states))
        return {"phase_diagram": phase_diagram.draw(expectations, self.qubits)}

    @cached_property
    def _test_and_validation(self) -> list[tuple[qb.Inputs, qb.Array]]:
        """The test points, which are first solved after the search, and the fitness's points."""
        return [self._scored_states(phase_diagram.TEST_COLUMNS), self._validation]

    def _report(self, expectations: Sequence[qb.Array]) -> dict[str, float]:
        test, validation = (
            self._metrics(values, regions)
            for values, (_, regions) in zip(expectations, self._test_and_validation, strict=True)
        )
        return {f"test_{name}": value for name, value in test.items()} | validation

    def _metrics(self, expectations: qb.Array, regions: qb.Array) -> dict[str, float]:
        samples = sample_complexity(expectations)
        m_in, m_middle = (float(samples[regions == name].mean()) for name in ("in", "middle"))
        mse_out = float(np.mean(expectations[regions == "out"] ** 2))
        components = (m_in / MAX_SAMPLES, m_middle / MAX_SAMPLES, mse_out)
        fitness = float(np.dot(self.options.weights, components))
        return {"fitness": fitness, "m_in": m_in, "m_middle": m_middle, "mse_out": mse_out}

    def _scored_states(self, columns: tuple[int, ...]) -> tuple[qb.Inputs, qb.Array]:
        points, regions = phase_diagram.scored_points(columns)
        return qb.Inputs.amplitudes(self._states(points)), regions

    def _states(self, points: qb.Array) -> qb.Array:
        def solve() -> Arrays:
            announce(self.qubits, f"{len(points)} ground states")
            solved = ground_states(self.qubits, np.pad(points, [(0, 0), (0, 1)]))
            return {"states": np.array([state.astype(np.float32) for _, state in solved])}

        return cached("cluster-ising", [self.qubits, points.tolist()], solve)["states"]


def sample_complexity(expectations: qb.Array) -> qb.Array:
    """The shots needed to show with 95% confidence that an expectation is above 0; at most 500."""
    angles = np.arcsin(np.clip(expectations, 1e-3, 1))
    return np.asarray(np.minimum((2 * 1.96 / angles) ** 2, MAX_SAMPLES))


def _expectations(model: qb.Model, inputs: qb.Inputs) -> qb.Array:
    return np.asarray(model.measure(inputs, qb.Probabilities()) @ np.array([1.0, -1.0]))
