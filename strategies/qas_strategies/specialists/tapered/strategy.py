"""The strategy: ADAPT-VQE, followed by rounds of attempts at a cheaper circuit."""

from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any, Protocol, runtime_checkable

import numpy as np

import qas_bench as qb
from qas_strategies.field.adapt.pool import OperatorSequence
from qas_strategies.field.adapt.strategy import RECENT, Adapt, Target
from qas_strategies.specialists.tapered.adapt_state import AdaptState
from qas_strategies.specialists.tapered.attempt import Attempt, Candidate, Job, JobResult, run_job

PATIENCE = 30
"""The search ends after this many attempts in a row that save no CX."""
JOBS = 2
"""How many attempts run side by side. It is fixed, so that the workers change no result."""
JOB_WORK = 4e8
"""The work that each of them gets in a round, which is about half a second."""
LARGE_CORE = 10
"""From this many core qubits on, growing a first circuit takes tens of seconds."""
MAX_STATES_TO_CHECK = 5000
"""In a larger sector, ADAPT-VQE takes too long to run twice."""
MAX_QUBITS = 24
"""Beyond this, scoring a circuit that does not conserve particles takes too long."""


@runtime_checkable
class ExcitationSpace(Protocol):
    """A space whose genotypes list excitations and built-in gates, as in `[["cz", 0, 1]]`."""

    pool_conserves_particles: bool


class Tapered(Adapt):
    """ADAPT-VQE, and then a search gate by gate for a cheaper circuit with nearly its state.

    A state that needs too many core qubits is compressed in whole excitations instead.
    """

    _heeds_limits = False  # ADAPT-VQE's state is of use even if its circuit is too large to win.

    def setup(self) -> None:
        super().setup()
        if not self._uses_bfgs or not isinstance(self.space, ExcitationSpace):
            raise qb.Unsuitable("for a task with electrons, the space must be excitations")
        if not self.space.pool_conserves_particles:
            raise qb.Unsuitable("the pool must conserve electrons, which space.pool=qubit does not")
        self._first_run: tuple[OperatorSequence, list[float]] | None = None
        self._adapt_state: AdaptState | None = None
        self._attempts: list[Mapping[str, Any] | None] = []
        self._failures = 0
        self._front: dict[int, float] = {}  # The lowest scaled energy proposed, by CX count.

    def state(self) -> Mapping[str, Any]:
        return {
            **super().state(),
            "earlier": self._first_run,
            "attempts": self._attempts,
            "failures": self._failures,
            "front": list(self._front.items()),
        }

    def restore(self, state: Mapping[str, Any]) -> None:
        super().restore(state)
        self._failures = state["failures"]
        self._front = _pareto_front(state["front"])
        if first_run := state["earlier"]:
            self._first_run = OperatorSequence(*first_run[0]), first_run[1]
        if "attempts" in state:
            self._attempts = list(state["attempts"])
        elif state["attempt"]:  # An earlier version ran one attempt at a time.
            self._attempts = [state["attempt"]]

    def _grow(self, rng: np.random.Generator) -> OperatorSequence | None:
        """Run ADAPT-VQE twice. The second run gets as many iterations to find a lower state."""
        if not self._first_run:
            if larger := super()._grow(rng):
                return larger
            if len(self.problem.objectives[0].inputs.sector()) > MAX_STATES_TO_CHECK:
                return None
            self._first_run = self._ansatz, self._energies
            self._energies = self._energies[:1]
            return self._random_orbitals(rng)
        ansatz, energies = self._first_run
        lower = self._ansatz.loss < ansatz.loss - 1e-9
        has_iterations_left = len(self._energies) < max(len(energies), 2 * RECENT)
        if (lower or has_iterations_left) and (larger := super()._grow(rng)):
            return larger
        if not lower:
            self._ansatz, self._energies = ansatz, energies
        return None

    def _random_orbitals(self, rng: np.random.Generator) -> OperatorSequence:
        """All single excitations at random angles, which breaks every symmetry."""
        singles = rng.permutation(self._pool.single_excitations()).tolist()
        ansatz = self._pool.inserted(self._pool.empty(), 0, singles)
        return ansatz._replace(angles=rng.normal(0, 0.5, ansatz.angles.shape))

    def _has_converged(self, target: Target) -> bool:
        return target.settled or (target.has_reference and self._energies[0] <= target.energy)

    @property
    def _compresses(self) -> bool:
        return True

    def _compress(self, target: Target, n: int, rng: np.random.Generator) -> list[qb.Proposal]:
        if self._energies[0] <= target.energy:  # The Hartree-Fock state is good enough.
            raise qb.StopSearch
        if self.space.qubits > MAX_QUBITS:
            return super()._compress(target, n, rng)
        if not self._adapt_state:
            circuit, angles = self._pool.circuit(self._ansatz), self._ansatz.angles[0]
            self._adapt_state = AdaptState(self.problem, circuit, angles, target.energy)
        state = self._adapt_state
        if not state.subspaces:
            return super()._compress(target, n, rng)

        if not self._attempts:
            self.problem.charge(self._pool.circuit(self._ansatz), state.evaluations)
            if self.problem.noisy and (proposals := self._tiny_circuits(state, rng)):
                self._attempts = [None]
                return proposals[:n]
        if self._failures > PATIENCE:
            raise qb.StopSearch

        # A trial is scored on all qubits, and that should stay a small part of a round.
        scoring_work = 4 * len(state.hamiltonian.flips()) * 2**self.space.qubits
        max_proposals = n if 8 * n * scoring_work < JOB_WORK else 1
        results = self._run_jobs(state, max(JOB_WORK, 3 * scoring_work), rng)
        candidates = [candidate for result in results for candidate in result.candidates]
        if proposals := self._select(state, candidates, max_proposals):
            return proposals
        return [result.fallback for result in results if result.fallback][:1]

    def _tiny_circuits(self, state: AdaptState, rng: np.random.Generator) -> list[qb.Proposal]:
        """Circuits on tiny cores. They miss the tolerance, but lose far less to noise."""
        proposals = []
        for subspace in state.tiny_subspaces:
            attempt = Attempt.begin(state, state.encoding(subspace, rng), rng)
            genotype, evaluations = attempt.bill()
            self.problem.charge(self.problem.build(genotype), evaluations)
            proposals += [state.proposal(c.encoding, c.circuit) for c in attempt.candidates()]
        return proposals

    def _run_jobs(
        self, state: AdaptState, work: float, rng: np.random.Generator
    ) -> list[JobResult]:
        """Give `work` to each attempt, on the search's workers if it has any, and charge for it."""
        count = JOBS
        # A large core may need most of the budget for one circuit, so a second attempt waits.
        solved = any(energy <= 1 for energy in self._front.values())
        if not solved and len(state.subspaces[0].directions) >= LARGE_CORE:
            count = 1
        attempts = self._attempts + [None] * (count - len(self._attempts))
        jobs = [Job(each, work, self._best_cx(), int(rng.integers(2**63))) for each in attempts]
        results = self.problem.map(partial(run_job, state), jobs)
        self._attempts = [result.checkpoint for result in results]
        for result in results:
            self._failures += result.finished
            for genotype, evaluations in result.bills:
                self.problem.charge(self.problem.build(genotype), evaluations)
        return results

    def _select(self, state: AdaptState, candidates: list[Candidate], n: int) -> list[qb.Proposal]:
        """Propose up to `n` candidates that improve the Pareto front, a new winner first."""

        def priority(candidate: Candidate) -> tuple[int, int, float]:
            """Those within the tolerance, smallest first, and then the others, largest first."""
            if candidate.energy <= 1:
                return 0, candidate.cx, candidate.energy
            return 1, -candidate.cx, candidate.energy

        previous_best = self._best_cx()
        proposals: list[qb.Proposal] = []
        for cx, energy, encoding, circuit in sorted(candidates, key=priority):
            front = _pareto_front([*self._front.items(), (cx, energy)])
            if len(proposals) < n and front != self._front:
                self._front = front
                proposals.append(state.proposal(encoding, circuit))
        if self._best_cx() < previous_best:
            self._failures = 0
        return proposals

    def _best_cx(self) -> int:
        """The CX count of the winner so far."""
        within = [cx for cx, energy in self._front.items() if energy <= 1]
        return min(within, default=self._pool.cost(self._ansatz))


def _pareto_front(points: Iterable[tuple[int, float]]) -> dict[int, float]:
    """The energy at each CX count, for the `points` that no other beats in both."""
    return dict(qb.pareto_front(points, cost=lambda point: point[0], score=lambda point: -point[1]))
