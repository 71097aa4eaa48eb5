"""Searching for a circuit that prepares the ground state of a molecule, given its atoms."""

import hashlib
import json
from collections.abc import Mapping
from pathlib import Path

from pydantic import Field, NonNegativeInt, PositiveInt, field_validator

import qas_bench as qb
from qas_tasks.ground_states.base import EnergyOptions, GroundStateTask
from qas_tasks.ground_states.electrons import Electrons, alternating
from qas_tasks.ground_states.geometry import is_inline, read_geometry

CHEMICAL_ACCURACY = 1.5936e-3
"""One kilocalorie per mole, in hartree."""
MOST_FUNCTIONS = 1000
"""The largest basis in which Hartree-Fock is tried."""


class Molecule(GroundStateTask):
    """The electronic ground state of a molecule, in hartree. Needs the extra `chem`.

    PySCF finds the restricted Hartree-Fock orbitals. Orbital p becomes the qubits 2p (spin up) and
    2p + 1, and the run folder gets the Hamiltonian as `hamiltonian.txt`.
    """

    class Options(EnergyOptions):
        geometry: str | Path = "H 0 0 0; H 0 0 0.7414"
        """An XYZ file, or the atoms themselves with `;` between them. Lengths are in ångström."""
        basis: str = Field("sto-3g", pattern=r"^[A-Za-z0-9][\w +*(),-]*$")
        """The name of a basis set that PySCF has."""
        charge: int = 0
        """The nuclear charge less the number of electrons."""
        spin: NonNegativeInt | None = None
        """The number of unpaired electrons, 2S; by default 0 or 1."""
        active_electrons: PositiveInt | None = None
        """How many of the highest electrons are simulated; by default all."""
        active_orbitals: PositiveInt | None = None
        """How many orbitals they get, from the lowest that is not frozen; by default all."""
        tolerance: float | None = Field(CHEMICAL_ACCURACY, gt=0, allow_inf_nan=False)
        """The winner is the circuit of fewest CX whose energy is at most this far above
        `reference`, or else above the lowest that the search has found."""

        @field_validator("geometry")
        @classmethod
        def _file_as_path(cls, geometry: str | Path) -> str | Path:
            return geometry if is_inline(str(geometry)) else Path(geometry)

    options: Options

    def setup(self) -> None:
        options = self.options
        atoms, notes = read_geometry(options.geometry)
        self.notes += notes
        try:
            from qas_tasks.ground_states import hartree_fock
        except ImportError as error:
            raise qb.InputError(
                f"task=molecule needs PySCF ({error}). "
                'Install it with: pip install "qas-bench[chem]"'
            ) from None
        molecule = hartree_fock.build_molecule(atoms, options.basis, options.charge, options.spin)
        electrons = self._active_space(molecule.nelectron, int(molecule.nao), molecule.spin)
        active = sum(electrons.counts), electrons.qubits // 2
        self.define(hartree_fock.active_hamiltonian(molecule, *active), electrons)
        self.facts["atoms"] = [[atom.element, *atom.position] for atom in atoms]
        # The last digits differ between machines. The signs tell whether the orbitals are the same.
        signs = sorted((s, c > 0) for s, c in self.hamiltonian.terms.items() if abs(c) > 1e-3)
        self.data_hash = hashlib.sha256(json.dumps([atoms, signs]).encode()).hexdigest()[:16]

    def saved_files(self) -> Mapping[str, str]:
        atoms = "; ".join(" ".join(map(str, atom)) for atom in self.facts["atoms"])
        header = (
            f"# {atoms} (angstrom), {self.options.basis}, in hartree\n"
            "# Jordan-Wigner; the leftmost letter is qubit 0; qubits 2p and 2p+1 are orbital p\n"
            f"# Use with task=hamiltonian task.electrons={self.facts['electrons']} "
            f"task.spin={self.facts['spin']}\n"
        )
        terms = "".join(f"{c!r} {string}\n" for string, c in self.hamiltonian.terms.items())
        return {"hamiltonian.txt": header + terms}

    def _active_space(self, total: int, functions: int, spin: int) -> Electrons:
        count = self.options.active_electrons or total
        if not spin <= count <= total or (total - count) % 2:
            raise qb.InputError(
                f"task.active_electrons={count}: of the {total} electrons, only whole pairs "
                "can be frozen"
            )
        available = functions - (total - count) // 2
        orbitals = self.options.active_orbitals or available
        if orbitals > available:
            raise qb.InputError(
                f"task.active_orbitals={orbitals}: {self.options.basis} leaves only {available}"
            )
        if functions > MOST_FUNCTIONS:
            raise qb.InputError(
                f"{self.options.basis} has {functions} functions here, over the limit of "
                f"{MOST_FUNCTIONS}"
            )
        electrons = alternating(2 * orbitals, count, spin)
        try:
            electrons.require_memory()
        except qb.InputError as error:
            hint = "with task.active_electrons= and task.active_orbitals="
            raise qb.InputError(f"{error} {hint}") from None
        return electrons
