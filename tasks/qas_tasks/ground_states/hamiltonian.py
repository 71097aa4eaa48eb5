"""Searching for a circuit that prepares the ground state of a Hamiltonian."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

from pydantic import PositiveInt

import qas_bench as qb
from qas_tasks.ground_states import spectrum
from qas_tasks.readers.pauli_file import parse_paulis
from qas_tasks.readers.text import read_text

MOLECULES = Path(__file__).parent / "molecules"
CHAINS = {"ising": (-1.0, ("ZZ",), "X", 1.0), "heisenberg": (1.0, ("XX", "YY", "ZZ"), "Z", 0.0)}
"""The sign of each chain, the terms of a bond, the field's direction and its usual strength."""


class Hamiltonian(qb.Task):
    """The ground state of a Pauli file, a spin chain or a molecule. The score is minus the energy.

    Circuits start from |0...0>. The exact energy is first computed after the search.
    """

    class Options(qb.Task.Options):
        path: Path | None = None
        """A file with a term to a line: `0.5 XIZ`, `XIZ 0.5` or `0.5 [X0 Z2] +`."""
        model: Literal["ising", "heisenberg", "h2", "lih", "beh2"] | None = None
        """A built-in Hamiltonian, in place of a file. With neither, `ising`."""
        qubits: PositiveInt | None = None
        """A chain's length, by default 4; or a file's width, if its last qubits are in no term."""
        coupling: float | None = None
        """J in `ising`, -J ΣZZ - h ΣX, or in `heisenberg`, J Σ(XX + YY + ZZ) + h ΣZ; usually 1."""
        field: float | None = None
        """h of a chain: by default 1 for `ising` and 0 for `heisenberg`."""
        periodic: bool = False
        """Whether a chain is closed into a ring."""
        charset: str | None = None
        """The file's character set, such as `cp1251`; by default it is detected."""

    options: Options

    def setup(self) -> None:
        path, model = self.options.path, self.options.model
        if path and model:
            raise qb.InputError(f"give task.path= or task.model={model}, not both")
        if path:
            self.hamiltonian = self._read(path, str(path), self.options.qubits)
        elif model is None or model in CHAINS:
            self.hamiltonian = self._chain(model or "ising")
        else:
            self.hamiltonian = self._read(MOLECULES / f"{model}.txt", model, None)
        self.qubits = self.reads = self.hamiltonian.qubits
        if self.options.qubits not in (None, self.qubits):
            raise qb.InputError(f"task.model={model} has {self.qubits} qubits; drop task.qubits=")
        terms = sorted(self.hamiltonian.terms.items())
        self.data_hash = hashlib.sha256(json.dumps(terms).encode()).hexdigest()[:16]
        self.facts.update(qubits=self.qubits, terms=len(terms))
        if not spectrum.solvable(self.hamiltonian):
            self.notes.append("the Hamiltonian is too large to diagonalise: no error is reported")
        self._objective = qb.Energy(self.hamiltonian)

    def objectives(self) -> Sequence[qb.Objective]:
        return [self._objective]

    def training(self) -> Mapping[str, Any]:
        return {"optimizer": "lbfgs", "steps": 200, "precision": "double"}

    def score(self, model: qb.Model) -> float:
        return -float(model.measure(self._objective.inputs, self.hamiltonian)[0, 0])

    def report(self, model: qb.Model) -> Mapping[str, float]:
        exact = {} if self._exact is None else {"ground_energy": self._exact}
        return self._judged(-self.score(model)) | exact

    def baseline(self) -> qb.Baseline:
        energy = spectrum.best_basis_energy(self.hamiltonian)
        return qb.Baseline("best basis state", -energy, self._judged(energy))

    def _judged(self, energy: float) -> dict[str, float]:
        error = {} if self._exact is None else {"energy_error": energy - self._exact}
        return {"energy": energy} | error

    @cached_property
    def _exact(self) -> float | None:
        solvable = spectrum.solvable(self.hamiltonian)
        return spectrum.ground_energy(self.hamiltonian) if solvable else None

    def _read(self, path: Path, source: str, qubits: int | None) -> qb.PauliSum:
        options = self.options
        if options.coupling is not None or options.field is not None or options.periodic:
            raise qb.InputError(
                f"task.coupling, task.field and task.periodic describe a chain, not {source}"
            )
        text = read_text(path, options.charset)
        hamiltonian, notes = parse_paulis(text.content, source, qubits)
        self.notes += text.notes + notes
        return hamiltonian

    def _chain(self, model: str) -> qb.PauliSum:
        sign, bond, direction, usual_field = CHAINS[model]
        options, length = self.options, self.options.qubits or 4
        if length < 2 + options.periodic:
            raise qb.InputError(f"task.qubits={length}: a chain needs 2 spins, and a ring 3")
        qb.require_memory(length)
        coupling = 1.0 if options.coupling is None else options.coupling
        field = usual_field if options.field is None else options.field

        def placed(letters: str, first: int) -> str:
            string = letters.ljust(length, "I")
            return string[length - first :] + string[: length - first]

        bonds = range(length if options.periodic else length - 1)
        terms = {placed(letters, i): sign * coupling for i in bonds for letters in bond}
        if field:
            terms |= {placed(direction, i): sign * field for i in range(length)}
        return qb.PauliSum(terms)
