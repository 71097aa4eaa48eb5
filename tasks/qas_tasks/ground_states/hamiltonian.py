"""Searching for a circuit that prepares the ground state of a Hamiltonian."""

import hashlib
import json
from dataclasses import replace
from pathlib import Path
from typing import Literal

from pydantic import NonNegativeInt, PositiveInt

import qas_bench as qb
from qas_tasks.ground_states.base import EnergyOptions, GroundStateTask
from qas_tasks.ground_states.electrons import Electrons, spin_of
from qas_tasks.ground_states.occupation import electrons_of, require_total_spin
from qas_tasks.readers.hamiltonians import HamiltonianData, HamiltonianSource, read_hamiltonian
from qas_tasks.readers.legacy import LegacyOptions

MOLECULES = Path(__file__).parent / "molecules"
CHAINS = {"ising": (-1.0, ("ZZ",), "X", 1.0), "heisenberg": (1.0, ("XX", "YY", "ZZ"), "Z", 0.0)}
"""The sign of each chain, the terms of a bond, the field's direction and its default strength."""
MAX_CHAIN_LENGTH = 2000


class Hamiltonian(GroundStateTask):
    """The ground state of a Pauli file, a spin chain or a molecule. The score is minus the energy.

    Circuits start from |0...0>, or with `electrons` from the Hartree-Fock state. The exact energy
    is first computed after the search.
    """

    class Options(EnergyOptions, HamiltonianSource, LegacyOptions):
        first_options = frozenset(
            {"path", "operator", "key", "qubit_order", "charset", "tolerance", "reference"}
            | {"model", "qubits", "coupling", "field", "periodic", "electrons", "spin"}
        )
        sources = ("path", "operator")

        model: Literal["ising", "heisenberg", "h2", "h4", "lih", "beh2"] | None = None
        """A built-in Hamiltonian, in place of a file. With neither, `ising`."""
        qubits: PositiveInt | None = None
        """A chain's length, by default 4; or a file's width, if its last qubits are in no term."""
        coupling: float | None = None
        """J in `ising`, -J ΣZZ - h ΣX, or in `heisenberg`, J Σ(XX + YY + ZZ) + h ΣZ; usually 1."""
        field: float | None = None
        """h of a chain: by default 1 for `ising` and 0 for `heisenberg`."""
        periodic: bool = False
        """Whether a chain is closed into a ring."""
        electrons: NonNegativeInt | None = None
        """The number of electrons of a Jordan-Wigner Hamiltonian; an FCIDUMP file gives its own.
        The ground state is then the lowest with that many."""
        spin: int | None = None
        """The electrons with spin up less those with spin down; by default 0 or 1."""
        multiplicity: PositiveInt | None = None
        """The spin state, 2S + 1, even if a higher one has less energy. It sets `spin`."""

    options: Options

    def setup(self) -> None:
        options, data = self.options, self._load()
        self.notes += data.notes
        if data.faults:
            self.note_misreading(data.faults)
        if options.qubits not in (None, width := data.hamiltonian.qubits):
            raise qb.InputError(f"task.model={options.model} has {width} qubits; drop task.qubits=")
        self.define(data.hamiltonian, self._electrons(data))
        identity: list[qb.Json] = sorted(self.hamiltonian.terms.items())
        order = list(self.electrons.orbitals[0]) if self.electrons else []
        if order not in (sorted(order), sorted(order, reverse=True)):
            identity.append(order)  # Stored runs that began in other orbitals are not comparable.
        self.data_hash = hashlib.sha256(json.dumps(identity).encode()).hexdigest()[:16]

    def _electrons(self, data: HamiltonianData) -> Electrons | None:
        options, hamiltonian = self.options, data.hamiltonian
        count = data.electrons if options.electrons is None else options.electrons
        if count is None:
            for option in ("spin", "multiplicity"):
                if getattr(options, option) is not None:
                    raise qb.InputError(f"task.{option}= needs task.electrons=")
            return None
        spin = spin_of(options.multiplicity, options.spin, count)
        if spin is None and count == data.electrons:
            spin = data.spin
        electrons, notes = electrons_of(hamiltonian, count, spin, options.legacy)
        self.notes += notes
        if options.legacy:
            try:
                today, notes = electrons_of(hamiltonian, count, spin)
                if today != electrons:
                    self.note_misreading(notes)
            except qb.InputError as error:
                self.note_misreading([str(error)])
        if options.multiplicity:
            require_total_spin(hamiltonian, electrons)
        return replace(electrons, pure_spin=bool(options.multiplicity))

    def _load(self) -> HamiltonianData:
        options, model = self.options, self.options.model
        given = next((name for name in options.sources if getattr(options, name)), None)
        if given and model:
            raise qb.InputError(f"give task.{given}= or task.model={model}, not both")
        if not given and (model is None or model in CHAINS):
            return HamiltonianData(self._chain(model or "ising"), [])
        if options.coupling is not None or options.field is not None or options.periodic:
            raise qb.InputError(
                "task.coupling, task.field and task.periodic describe a chain, "
                f"not {model or options.path or 'task.operator'}"
            )
        if given:
            return read_hamiltonian(options, options.qubits, options.legacy)
        return read_hamiltonian(
            HamiltonianSource(path=MOLECULES / f"{model}.txt", qubit_order="big")
        )

    def _chain(self, model: str) -> qb.PauliSum:
        sign, bond, direction, default_field = CHAINS[model]
        options, length = self.options, self.options.qubits or 4
        if length > MAX_CHAIN_LENGTH:
            raise qb.InputError(
                f"task.qubits={length}: a chain has at most {MAX_CHAIN_LENGTH} spins"
            )
        if length < (3 if options.periodic else 2):
            raise qb.InputError(f"task.qubits={length}: a chain needs 2 spins, and a ring 3")
        coupling = 1.0 if options.coupling is None else options.coupling
        field = default_field if options.field is None else options.field

        def placed(letters: str, first: int) -> str:
            string = letters.ljust(length, "I")
            return string[length - first :] + string[: length - first]

        bonds = range(length if options.periodic else length - 1)
        terms = {placed(letters, i): sign * coupling for i in bonds for letters in bond}
        if field:
            terms |= {placed(direction, i): sign * field for i in range(length)}
        return qb.PauliSum(terms)
