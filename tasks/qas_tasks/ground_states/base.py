"""The base of the tasks that search for the ground state of one Hamiltonian."""

import logging
from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import pairwise
from statistics import fmean
from typing import Any

from pydantic import Field, FiniteFloat

import qas_bench as qb
from qas_tasks.ground_states import spectrum
from qas_tasks.ground_states.basis_states import lowest_basis_energy
from qas_tasks.ground_states.electrons import Electrons, basis_energy

logger = logging.getLogger(__name__)

MAX_SPIN_ERROR = 0.1
"""<S²> may be this far from S(S + 1) without a warning."""
MAX_CHARGE_ERROR = 0.01

MISREAD_NOTE = (
    "this run was stored by an earlier version, which read its input wrongly. It keeps that "
    "reading (task.legacy), so do not trust its energies, and start a new run. Today: "
)
MAX_FALL_RATIO = 0.8
"""Falls that shrink more slowly from size to size are extrapolated as if at this ratio."""


class EnergyOptions(qb.Task.Options):
    """The options that say which energy is good enough."""

    tolerance: float | None = Field(None, gt=0, allow_inf_nan=False)
    """The winner is the circuit of fewest CX whose energy is at most this far above `reference`,
    or else above the lowest that the search has found. Without it, the lowest energy wins."""
    reference: FiniteFloat | None = None
    """The exact energy, if you know it. The search is told."""


class GroundStateTask(qb.Task):
    """Minimises an energy. A subclass calls `define` in its `setup`.

    Attributes:
        hamiltonian: The Hamiltonian, as it was given.
        electrons: The sector of the ground state, or None if any state will do.
    """

    options: EnergyOptions
    smallest_difference = 1.6e-3

    def define(self, hamiltonian: qb.PauliSum, electrons: Electrons | None) -> None:
        """Set the problem. With `electrons`, circuits start from the Hartree-Fock state."""
        self.hamiltonian, self.electrons = hamiltonian, electrons
        self.qubits = self.reads = hamiltonian.qubits
        self.facts.update(qubits=self.qubits, terms=len(hamiltonian.terms))
        self._warnings: list[str] = []
        if electrons:
            self.facts.update(electrons=sum(electrons.counts), spin=electrons.spin)
            self._objective = qb.Energy(electrons.penalised(hamiltonian), electrons.inputs)
            return
        self._objective = qb.Energy(hamiltonian)
        if not spectrum.solvable(hamiltonian):
            self.notes.append(
                "the Hamiltonian is too large to diagonalise: errors are measured from "
                "task.reference, or else from DMRG's upper bound if there is one"
            )

    def note_misreading(self, today: Sequence[str]) -> None:
        """Warn that a stored run keeps a wrong reading. `today` is what a new run would say."""
        self.notes.append(MISREAD_NOTE + "; ".join(today))
        logger.warning("%s", self.notes[-1])

    def objectives(self) -> Sequence[qb.Objective]:
        return [self._objective]

    def training(self) -> Mapping[str, Any]:
        # Small angles stay near the Hartree-Fock state.
        start = {"init": (-0.1, 0.1)} if self.electrons else {}
        return {"optimizer": "lbfgs", "steps": 200, "precision": "double", **start}

    def score(self, model: qb.Model) -> float:
        return -self._expectation(model, self._objective.measurement)

    def combined_score(self, scores: Mapping[int, float]) -> float:
        """A cautious estimate of the score per qubit of a large system, times the largest size.

        A small ring has more energy to gain per site than a large one. On the mean, a circuit that
        gains just that beats those that hold at any width, but its score per qubit keeps falling
        as the ring grows. So the falls are continued as a geometric series (Aitken's method),
        and its limit counts if that is below the mean.
        """
        per_qubit = [scores[qubits] / qubits for qubits in sorted(scores)]
        falls = [0.0, 0.0] + [max(0.0, a - b) for a, b in pairwise(per_qubit)]
        before, last = falls[-2:]
        ratio = min(last / before, MAX_FALL_RATIO) if before else MAX_FALL_RATIO
        limit = per_qubit[-1] - last * ratio / (1 - ratio)
        return min(fmean(per_qubit), limit) * max(scores)

    def acceptable_score(self, best: float) -> float | None:
        tolerance, reference = self.options.tolerance, self.options.reference
        if tolerance is None:
            return None
        return (best if reference is None else -reference) - tolerance

    def score_error(self, score: float, best: float) -> float:
        return best - score if self._reference_energy is None else -score - self._reference_energy

    def report(self, model: qb.Model) -> Mapping[str, float]:
        """The energy and its error. Warnings on `model` replace the last report's in `notes`."""
        metrics = self._with_error(self._expectation(model, self.hamiltonian))
        if self._exact_energy is not None:
            metrics["ground_energy"] = self._exact_energy
        elif self.options.reference is None and self._reference_energy is not None:
            metrics["dmrg_energy"] = self._reference_energy
        if self.electrons:
            metrics["electrons"] = self._expectation(model, self.electrons.number())
            if self.electrons.spin is not None:
                metrics["spin_squared"] = self._expectation(model, self.electrons.spin_squared())
        earlier, self._warnings = self._warnings, self._warnings_on(metrics)
        self.notes[:] = [note for note in self.notes if note not in earlier] + self._warnings
        return metrics

    def baseline(self) -> qb.Baseline:
        if self.electrons:
            name, energy = "Hartree-Fock", basis_energy(self.hamiltonian, self.electrons.occupied)
        else:
            energy, certain = lowest_basis_energy(self.hamiltonian)
            name = "best basis state" if certain else "best basis state found"
        return qb.Baseline(name, -energy, self._with_error(energy))

    def _expectation(self, model: qb.Model, operator: qb.PauliSum) -> float:
        return float(model.measure(self._objective.inputs, operator)[0, 0])

    def _with_error(self, energy: float) -> dict[str, float]:
        if self._reference_energy is None:
            return {"energy": energy}
        return {"energy": energy, "energy_error": energy - self._reference_energy}

    def _warnings_on(self, metrics: Mapping[str, float]) -> list[str]:
        """The warnings on a circuit with these `metrics`: wrong charge, spin or reference."""
        warnings, tolerance, reference = [], self.options.tolerance, self.options.reference
        if self.electrons:
            count, spin = sum(self.electrons.counts), abs(self.electrons.spin or 0) / 2
            if abs(metrics["electrons"] - count) > MAX_CHARGE_ERROR:
                warnings.append(f"the state has {metrics['electrons']:.3f} electrons, not {count}")
            expected = spin * (spin + 1)
            if abs(metrics.get("spin_squared", expected) - expected) > MAX_SPIN_ERROR:
                warning = (
                    f"wrong spin state: <S^2> is {metrics['spin_squared']:.3f}, "
                    f"and {expected:g} for {2 * spin:g} unpaired electrons"
                )
                if not self.electrons.pure_spin:
                    warning += f"; task.multiplicity={2 * spin + 1:g} asks for that state alone"
                warnings.append(warning)
        if tolerance and self._exact_energy is not None:
            if reference is not None and abs(reference - self._exact_energy) > tolerance:
                warnings.append(
                    f"task.reference={reference} is not the exact {self._exact_energy:.6f}"
                )
            elif reference is None and metrics["energy_error"] > tolerance:
                warnings.append(
                    "the tolerance was measured from the lowest energy that the search found; "
                    f"the winner is {metrics['energy_error']:.3g} above the exact one"
                )
        return warnings

    @cached_property
    def _reference_energy(self) -> float | None:
        """The energy that errors are measured from: the exact one, the user's, or DMRG's."""
        known = self.options.reference if self._exact_energy is None else self._exact_energy
        return qb.dmrg_energy(self.hamiltonian) if known is None else known

    @cached_property
    def _exact_energy(self) -> float | None:
        if self.electrons:
            sector = self.electrons.inputs.sector()
            matrix = self.hamiltonian.restricted(sector)
            if self.electrons.pure_spin:
                excess = self.electrons.excess_spin().restricted(sector)
                return spectrum.lowest_in_kernel(matrix, excess)
            return spectrum.lowest_eigenpair(matrix)[0]
        solvable = spectrum.solvable(self.hamiltonian)
        return spectrum.ground_energy(self.hamiltonian) if solvable else None
