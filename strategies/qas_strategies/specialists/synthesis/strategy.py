"""The strategy: it anneals for a while in each round, and proposes the circuits that are better."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple, Protocol, runtime_checkable

import numpy as np
from pydantic import PositiveFloat, PositiveInt

import qas_bench as qb
from qas_strategies.specialists.synthesis.annealing import TEAMS, Annealer, AnnealerState
from qas_strategies.specialists.synthesis.constructions import (
    Step,
    disentangled_circuit,
    parity_circuit,
    routed_circuit,
)
from qas_strategies.specialists.synthesis.moves import Moves, Pair

DEFAULT_TOLERANCE = 1e-8

# A round's work, in the fitter's estimated microseconds, is a third of all so far within the first
# two bounds. One polish of a large circuit can take a second, during which the other team would
# wait, so in a long search a round grows further, to an eighth of all so far.
_MIN_ROUND, _USUAL_ROUND, _MAX_ROUND = 5e4, 6e5, 4e6


@runtime_checkable
class PlacementSpace(Protocol):
    """A space whose genotypes are lists of pairs, and that can express any fitted circuit."""

    pairs: Sequence[Pair]

    def angles_of(self, fit: qb.Fit) -> qb.Array: ...


class _Settings(NamedTuple):
    """The target and the annealer's settings, in a form that is quick to send to a worker."""

    objective: qb.Infidelity
    qubits: int
    pairs: Sequence[Pair]
    tolerance: float
    max_gates: float

    def annealer(self, fitter: qb.Fitter) -> Annealer:
        return Annealer(fitter, self.qubits, self.pairs, self.tolerance, self.max_gates)


def _run_team(
    settings: _Settings, state: AnnealerState, work: float, job: tuple[Sequence[str], int]
) -> tuple[AnnealerState, Counter[int]]:
    """Run the `job`'s team with its seed. Return the new state and the evaluations by size."""
    team, seed = job
    fitter = qb.Fitter(settings.objective, settings.qubits)
    annealer = settings.annealer(fitter)
    annealer.state = state
    annealer.run(team, work, np.random.default_rng(seed))
    return annealer.state, fitter.evaluations_by_size


class Synthesis(qb.LearningStrategy):
    """Anneals the placement of two-qubit gates, to match a unitary or a state with the fewest.

    It fits thousands of circuits a second with `qb.Fitter`, all charged to the budget. Only those
    that improve the trade-off between fidelity and size become trials. It needs `space=placements`,
    and ends the search when it has long stopped improving.
    """

    class Options(qb.Strategy.Options):
        batch: PositiveInt = 32
        """The most circuits that one round proposes."""
        effort: PositiveFloat = 1.0
        """Scales how long the search goes on without finding a smaller circuit."""

    options: Options

    def setup(self) -> None:
        objective, qubits = self.problem.objectives[0], self.space.qubits
        if self.problem.parts > 1 or not isinstance(objective, qb.Infidelity):
            raise qb.Unsuitable("synthesis needs a target to match: task=unitary or task=state")
        if not isinstance(self.space, PlacementSpace):
            raise qb.Unsuitable("synthesis needs space=placements")
        if self.space.coupling and not self.space.coupling.connected:
            raise qb.Unsuitable(
                f"the coupling map is disconnected: its pairs do not join all {qubits} qubits"
            )
        # A unitary's score is its mean fidelity, so this is d/(d + 1) of the task's tolerance.
        acceptable = self.problem.acceptable_score(1.0)
        self._tolerance = DEFAULT_TOLERANCE if acceptable is None else 1 - acceptable
        self._objective, self._placements = objective, self.space
        self._fitter = qb.Fitter(objective, qubits)
        max_gates = self.problem.limits.get("cx_count", math.inf)
        start = qb.Inputs.amplitudes(objective.inputs.states())
        plain = qb.Infidelity(objective.measurement.target, start)
        self._settings = _Settings(plain, qubits, self.space.pairs, self._tolerance, max_gates)
        self._annealer = self._settings.annealer(self._fitter)
        self._proposed: dict[int, float] = {}

    def propose(self, history: qb.History, n: int, rng: np.random.Generator) -> Sequence[qb.Json]:
        annealer = self._annealer
        if not annealer.work_left(self.options.effort) and not self._improvements():
            raise qb.StopSearch
        if not annealer.front and self._placements.pairs:
            for circuit in filter(None, self._constructed_circuits()):
                annealer.offer(self._fitter.adopt(circuit))
        self._anneal(rng)
        fits = self._improvements()[:n]
        if not fits:
            # Costs are recorded with trials, so a round without an improvement still needs one.
            fits = [Moves(self._fitter, self._placements.pairs, rng).empty()]
        proposals = list(map(self._proposal, fits))
        self._charge()
        return proposals

    def state(self) -> Mapping[str, Any]:
        return {"annealer": self._annealer.to_json(), "proposed": list(self._proposed.items())}

    def restore(self, state: Mapping[str, Any]) -> None:
        self._annealer.restore(state["annealer"])
        self._proposed = dict(state["proposed"])

    def _anneal(self, rng: np.random.Generator) -> None:
        """Let each team of chains work for a round, on the search's workers if it has any."""
        annealer = self._annealer
        spent = annealer.spending.total
        length = min(max(spent / 3, _MIN_ROUND), _USUAL_ROUND)
        length = min(max(length, spent / 8), _MAX_ROUND)
        work = min(length, annealer.work_left(self.options.effort))
        if not work:
            return
        run = partial(_run_team, self._settings, annealer.state, max(work / len(TEAMS), 1.0))
        seeds = rng.integers(2**63, size=len(TEAMS))
        results = self.problem.map(run, zip(TEAMS, seeds, strict=True))
        annealer.merge([state for state, _ in results])
        for _, evaluations in results:
            self._fitter.evaluations_by_size.update(evaluations)

    def _charge(self) -> None:
        """Charge for the round's fits, each at the size of the circuit that was fitted."""
        any_pair = [list(pair) for pair in self._placements.pairs[:1]]
        for size, evaluations in self._fitter.evaluations_by_size.items():
            self.problem.charge(self.problem.build(any_pair * size), evaluations)
        self._fitter.evaluations_by_size.clear()

    def _constructed_circuits(self) -> Iterator[list[Step] | None]:
        """The task's own circuit, and what the structure of the target suggests."""
        objective, pairs, size = self._objective, self._placements.pairs, 2**self.space.qubits
        start, target = objective.inputs.states()[0], objective.measurement.target
        if objective.circuit:
            yield routed_circuit(objective.circuit, pairs)
        if len(start) == size and start[0] == 1:
            yield disentangled_circuit(target, pairs)
        elif len(start) == size**2 and np.allclose(start * size**0.5, np.eye(size).ravel()):
            yield parity_circuit(target.reshape(size, size) * size**0.5, pairs, self.options.effort)

    def _improvements(self) -> list[qb.Fit]:
        """The circuits on the Pareto front that clearly beat those proposed, the best one first."""
        front = qb.pareto_front(
            self._annealer.front.values(),
            cost=lambda fit: len(fit.pairs),
            score=lambda fit: -fit.infidelity,
        )
        improvements = []
        for fit in front:
            proposed = self._proposed.get(len(fit.pairs), math.inf)
            newly_solved = fit.infidelity <= self._tolerance < proposed
            if newly_solved or fit.infidelity < 0.99 * proposed:
                improvements.append(fit)
            if fit.infidelity <= self._tolerance:
                break
        return improvements[::-1]

    def _proposal(self, fit: qb.Fit) -> qb.Proposal:
        """Record `fit` as proposed. A solution's angles are rounded, and those at zero pruned."""
        genotype = [list(pair) for pair in fit.pairs]
        angles = self._placements.angles_of(fit)
        count = len(genotype)
        self._proposed[count] = min(fit.infidelity, self._proposed.get(count, math.inf))
        if fit.infidelity <= self._tolerance:
            angles = self._fitter.tidy(self.problem.build(genotype), angles, self._tolerance)
            self._proposed[count] = 0.0  # Another solution of this size is no improvement.
        idle = np.flatnonzero(angles == 0).tolist()
        return qb.Proposal(genotype, pruned=idle, angles=np.delete(angles, idle), steps=0)
