"""The search for a molecule's ground state with few CX, on the qubits that symmetry leaves free.

1. ADAPT-VQE runs until its energy settles. It can settle on an excited state, so it runs again
   from random orbitals. The lower state is the guide.
2. `subspace` finds the parities that the guide keeps, and `encoding` the CX gates that spread
   a state of a few core qubits over the basis states with those parities.
3. `floating` grows and trims a circuit of CZ and RY gates on the core. A CZ brings two angles,
   where an excitation spends nine CX on one.
"""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

import qas_bench as qb
from qas_strategies.field.adapt import Adapt
from qas_strategies.field.adapt.growth import RECENT, Target
from qas_strategies.field.adapt.pool import OperatorSequence
from qas_strategies.specialists.tapered.attempt import Attempt, Finding
from qas_strategies.specialists.tapered.guide import Guide
from qas_strategies.specialists.tapered.piece import Progress, WorkPiece, work_on

PATIENCE = 30
"""The search ends after this many attempts in a row that save no CX."""
PIECES = 2
"""How many attempts run side by side. It is fixed, so that the workers change no result."""
PIECE_WORK = 4e8
"""The work that each of them gets in a round, which is about half a second."""
LARGE_CORE = 10
"""From this many core qubits on, growing a first circuit takes tens of seconds."""
MAX_STATES_TO_CHECK = 5000
"""In a larger sector, ADAPT-VQE takes too long to run twice."""
MAX_QUBITS = 24
"""Beyond this, scoring a circuit that does not conserve particles takes too long."""


class Tapered(Adapt):
    """ADAPT-VQE, and then a search gate by gate for a cheaper circuit with nearly its state.

    A state that needs too many core qubits is compressed in whole excitations instead.
    """

    def setup(self) -> None:
        super().setup()
        if not self._fits or self.space.name != "excitations":
            raise qb.Unsuitable("for a task with electrons, the space must be excitations")
        if dict(self.space.options)["pool"] == "qubit":
            raise qb.Unsuitable("the pool must conserve electrons, which space.pool=qubit does not")
        self._pool.keeps_limits = False  # The guide is of use even if it is too large to win.
        self._earlier: tuple[OperatorSequence, list[float]] | None = None
        self._guide: Guide | None = None
        self._attempts: list[Mapping[str, Any] | None] = []
        self._failures = 0
        self._front: dict[int, float] = {}

    def state(self) -> Mapping[str, Any]:
        return {
            **super().state(),
            "earlier": self._earlier,
            "attempts": self._attempts,
            "failures": self._failures,
            "front": list(self._front.items()),
        }

    def restore(self, state: Mapping[str, Any]) -> None:
        super().restore(state)
        self._failures, self._front = state["failures"], dict(state["front"])
        if earlier := state["earlier"]:
            self._earlier = OperatorSequence(*earlier[0]), earlier[1]
        if "attempts" in state:
            self._attempts = list(state["attempts"])
        elif state["attempt"]:  # An earlier version ran one attempt at a time.
            self._attempts = [state["attempt"]]

    def _grown(self, rng: np.random.Generator) -> OperatorSequence | None:
        """As in ADAPT-VQE; but when that ends, a second run gets as long to find a lower state."""
        if not self._earlier:
            if larger := super()._grown(rng):
                return larger
            if len(self.problem.objectives[0].inputs.sector()) > MAX_STATES_TO_CHECK:
                return None
            self._earlier, self._energies = (self._ansatz, self._energies), self._energies[:1]
            return self._random_orbitals(rng)
        ansatz, energies = self._earlier
        lower = self._ansatz.loss < ansatz.loss - 1e-9
        in_time = len(self._energies) < max(len(energies), 2 * RECENT)
        if (lower or in_time) and (larger := super()._grown(rng)):
            return larger
        if not lower:
            self._ansatz, self._energies = ansatz, energies
        return None

    def _random_orbitals(self, rng: np.random.Generator) -> OperatorSequence:
        """All single excitations at random angles, which breaks every symmetry."""
        singles = [n for n in self._pool.screened if len(self._pool.supports[n]) == 2]
        ansatz = self._pool.inserted(self._pool.empty(), 0, rng.permutation(singles).tolist())
        return ansatz._replace(angles=rng.normal(0, 0.5, ansatz.angles.shape))

    def _has_arrived(self, goal: Target) -> bool:
        return goal.settled or (goal.given and self._energies[0] <= goal.energy)

    @property
    def _compresses(self) -> bool:
        return True

    def _cheaper(self, goal: Target, n: int, rng: np.random.Generator) -> list[qb.Proposal]:
        if self._energies[0] <= goal.energy:  # The Hartree-Fock state is good enough.
            raise qb.StopSearch
        if self.space.qubits > MAX_QUBITS or not self._guided(goal).subspaces:
            return super()._cheaper(goal, n, rng)
        guide = self._guided(goal)
        if not self._attempts:
            self.problem.charge(self._pool.circuit(self._ansatz), guide.evaluations)
            if self.problem.noisy and (coarse := self._coarse(guide, rng)):
                self._attempts = [None]
                return coarse[:n]
        if self._failures > PATIENCE:
            raise qb.StopSearch
        # A trial is scored on all qubits, and that should stay a small part of a round.
        scoring = 4 * len(guide.hamiltonian.flips()) << self.space.qubits
        done = self._advance(guide, max(PIECE_WORK, 3 * scoring), rng)
        findings = [found for progress in done for found in progress.findings]
        proposals = self._recorded(guide, findings, n if 8 * n * scoring < PIECE_WORK else 1)
        return proposals or [proposal for progress in done for proposal in progress.fallback][:1]

    def _coarse(self, guide: Guide, rng: np.random.Generator) -> list[qb.Proposal]:
        """Circuits on tiny cores. They miss the tolerance, but lose far less to noise."""
        proposals = []
        for subspace in guide.coarse:
            attempt = Attempt.begin(guide, guide.encoding(subspace, rng), rng)
            genotype, evaluations = attempt.bill()
            self.problem.charge(self.problem.build(genotype), evaluations)
            proposals += [guide.proposal(f.encoding, f.circuit) for f in attempt.findings()]
        return proposals

    def _advance(self, guide: Guide, work: float, rng: np.random.Generator) -> list[Progress]:
        """Give `work` to each attempt, on several cores if there are any."""
        count = PIECES
        # A large core may need most of the budget for one circuit, so a second attempt waits.
        growing = not any(energy <= 1 for energy in self._front.values())
        if growing and len(guide.subspaces[0].directions) >= LARGE_CORE:
            count = 1
        attempts = self._attempts + [None] * (count - len(self._attempts))
        pieces = [
            WorkPiece(state, work, self._fewest(), int(rng.integers(2**63))) for state in attempts
        ]
        done = self.problem.map(partial(work_on, guide), pieces)
        self._attempts = [progress.attempt for progress in done]
        for progress in done:
            self._failures += progress.finished
            for genotype, evaluations in progress.bills:
                self.problem.charge(self.problem.build(genotype), evaluations)
        return done

    def _recorded(self, guide: Guide, findings: list[Finding], n: int) -> list[qb.Proposal]:
        """Up to `n` circuits that are the most accurate of their size, a new winner first."""

        def rank(found: Finding) -> tuple[bool, int, float]:
            """The smallest of those that are good enough, and then the largest of the others."""
            too_high = found.energy > 1
            return too_high, -found.cx if too_high else found.cx, found.energy

        fewest, proposals = self._fewest(), list[qb.Proposal]()
        for cx, energy, encoding, circuit in sorted(findings, key=rank):
            beaten = any(size <= cx and other <= energy for size, other in self._front.items())
            if len(proposals) < n and not beaten:
                self._front[cx] = energy
                proposals.append(guide.proposal(encoding, circuit))
        if self._fewest() < fewest:
            self._failures = 0
        return proposals

    def _fewest(self) -> int:
        """The CX count of the winner so far."""
        within = [cx for cx, energy in self._front.items() if energy <= 1]
        return min(within, default=self._pool.cost(self._ansatz))

    def _guided(self, goal: Target) -> Guide:
        if not self._guide:
            circuit = self._pool.circuit(self._ansatz)
            self._guide = Guide(self.problem, circuit, self._ansatz.angles[0], goal.energy)
        return self._guide
