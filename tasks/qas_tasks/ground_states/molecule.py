"""Searching for a circuit that prepares the ground state of a molecule, given its atoms."""

import hashlib
import json
import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np
from pydantic import Field, NonNegativeInt, PositiveInt, field_validator

import qas_bench as qb
from qas_tasks.ground_states.base import EnergyOptions, GroundStateTask
from qas_tasks.ground_states.electrons import (
    Electrons,
    alternating,
    require_possible_spin,
    spin_of,
)
from qas_tasks.ground_states.xyz_comment import UNIT_NAMES, Stated, read_comment
from qas_tasks.readers.legacy import LegacyOptions

if TYPE_CHECKING:
    from qas_tasks.ground_states.geometry import Atom, Geometry

CHEMICAL_ACCURACY = 1.5936e-3
"""One kilocalorie per mole, in hartree."""
MAX_FUNCTIONS = 1000
"""The largest basis in which Hartree-Fock is tried."""

_INLINE = re.compile(r"[;\n]|^\s*\w+([\s,]+[-+]?[\d.][\d.eE+-]*){2}")
"""Matches a list of atoms, such as `H 0 0 0; H 0 0 0.74`, but not a file's name."""


class _Solution(NamedTuple):
    """A molecule after its Hartree-Fock calculation.

    Attributes:
        atoms: The atoms, in ångström.
        mean_field: PySCF's solution.
        electrons: The active space.
        notes: What the user should know about the reading and the solution.
        implied: What changes the problem although no option states it, for the data's hash.
    """

    atoms: "list[Atom]"
    mean_field: Any
    electrons: Electrons
    notes: list[str]
    implied: dict[str, int]


class Molecule(GroundStateTask):
    """The electronic ground state of a molecule, in hartree. Needs the extra `chem`.

    PySCF finds the restricted Hartree-Fock orbitals. Orbital p becomes the qubits 2p (spin up) and
    2p + 1, and the run folder gets the Hamiltonian as `hamiltonian.txt`.
    """

    class Options(EnergyOptions, LegacyOptions):
        first_options = frozenset(
            {"tolerance", "reference", "geometry", "basis", "charge", "spin"}
            | {"active_electrons", "active_orbitals"}
        )
        sources = ("geometry",)

        geometry: str | Path = "H 0 0 0; H 0 0 0.7414"
        """An XYZ file or a Z-matrix, or its lines with `;` between them. From Python, also a list
        such as `[("H", (0, 0, 0)), ("H", (0, 0, 0.74))]`."""
        unit: Literal["angstrom", "bohr", "nm", "pm"] | None = None
        """The unit of the lengths; by default the one that the file states, or else ångström."""
        basis: str = Field("sto-3g", pattern=r"^[A-Za-z0-9][\w +*(),-]*$", max_length=60)
        """The name of a basis set that PySCF has. Its core potential comes with it."""
        charge: int | None = None
        """The nuclear charge less the number of electrons; by default the file's, or else 0."""
        spin: NonNegativeInt | None = None
        """The electrons with spin up less those with spin down; by default 0 or 1. The ground
        state may have a higher total spin."""
        multiplicity: PositiveInt | None = None
        """The spin state, 2S + 1, even if a higher one has less energy; by default the file's.
        It sets `spin`."""
        active_electrons: PositiveInt | None = None
        """How many of the highest electrons are simulated; by default all."""
        active_orbitals: PositiveInt | None = None
        """How many orbitals they get, from the lowest that is not frozen; by default all."""
        tolerance: float | None = Field(CHEMICAL_ACCURACY, gt=0, allow_inf_nan=False)
        """The winner is the circuit of fewest CX whose energy is at most this far above
        `reference`, or else above the lowest that the search has found."""

        @field_validator("geometry", mode="before")
        @classmethod
        def _atoms_as_text(cls, geometry: Any) -> Any:
            if not isinstance(geometry, list | tuple | np.ndarray):
                return geometry
            # The last semicolon tells even a list of one atom or none from a file's name.
            return ";".join(map(_as_line, geometry)) + ";"

        @field_validator("geometry")
        @classmethod
        def _file_as_path(cls, geometry: str | Path) -> str | Path:
            return geometry if _INLINE.search(str(geometry)) else Path(geometry)

        @field_validator("unit", mode="before")
        @classmethod
        def _standard_unit_name(cls, unit: Any) -> Any:
            known = (u for u, names in UNIT_NAMES.items() if re.fullmatch(names, str(unit).lower()))
            return next(known, unit)

    options: Options

    def setup(self) -> None:
        try:
            from qas_tasks.ground_states import hartree_fock
        except ImportError as error:
            raise qb.InputError(
                f"task=molecule needs PySCF ({error}). "
                'Install it with: pip install "qas-bench[chem]"'
            ) from None
        atoms, mean_field, electrons, notes, implied = solution = self._solve(self.options)
        active = sum(electrons.counts), electrons.qubits // 2
        self.notes += notes + hartree_fock.degeneracy_notes(mean_field, *active)
        self.define(hartree_fock.active_hamiltonian(mean_field, *active), electrons)
        self.facts["atoms"] = [[atom.element, *atom.position] for atom in atoms]
        # The last digits differ between machines. The signs tell whether the orbitals are the same.
        signs = sorted((s, c > 0) for s, c in self.hamiltonian.terms.items() if abs(c) > 1e-3)
        identity: list[Any] = [atoms, signs]
        if implied and not self.options.legacy:
            identity.append(implied)
        self.data_hash = hashlib.sha256(json.dumps(identity).encode()).hexdigest()[:16]
        if self.options.legacy:
            self._compare_with_today(solution)

    def saved_files(self) -> Mapping[str, str]:
        atoms = "; ".join(" ".join(map(str, atom)) for atom in self.facts["atoms"])
        assert self.electrons
        spin = self.facts["spin"]
        state = f"multiplicity={spin + 1}" if self.electrons.pure_spin else f"spin={spin}"
        header = (
            f"# {atoms} (angstrom), {self.options.basis}, in hartree\n"
            "# Jordan-Wigner; the leftmost letter is qubit 0; qubits 2p and 2p+1 are orbital p\n"
            f"# Use with task=hamiltonian task.electrons={self.facts['electrons']} task.{state}\n"
        )
        terms = "".join(f"{c!r} {string}\n" for string, c in self.hamiltonian.terms.items())
        return {"hamiltonian.txt": header + terms}

    def _solve(self, options: Options) -> _Solution:
        """Read the geometry, and solve Hartree-Fock.

        With `options.legacy`, the file's comment, core potentials and instabilities are ignored.
        """
        from qas_tasks.ground_states import hartree_fock
        from qas_tasks.ground_states.geometry import read_geometry

        legacy = options.legacy
        geometry = read_geometry(options.geometry, legacy)
        charge, multiplicity, unit, notes = self._settings(
            options, geometry._replace(comment="") if legacy else geometry
        )
        atoms = geometry.in_angstroms(unit or "angstrom")
        molecule = hartree_fock.neutral_molecule(atoms, options.basis, potentials=not legacy)
        if core := sum(atom.number for atom in atoms) - molecule.nelectron:
            notes.append(f"the core potential of {options.basis} stands for {core} electrons")
        total = molecule.nelectron - (charge or 0)
        if total < 1:
            raise qb.InputError(f"task.charge={charge} leaves {total} electrons")
        try:
            spin = spin_of(multiplicity, options.spin, total)
        except qb.InputError as error:
            raise qb.InputError("; ".join([str(error), *notes])) from None
        spin = total % 2 if spin is None else spin
        require_possible_spin(total, spin, total)
        electrons = self._active_space(total, int(molecule.nao), spin)
        molecule.set(charge=charge or 0, spin=spin).build(parse_arg=False)
        mean_field, solver_notes = hartree_fock.solve(molecule, legacy)
        electrons = replace(electrons, pure_spin=multiplicity is not None)
        implied = {
            "charge": charge if options.charge is None else None,
            "multiplicity": multiplicity if options.multiplicity is None else None,
            "core": core,
            "unstable": bool(solver_notes),
        }
        present = {name: value for name, value in implied.items() if value}
        notes = geometry.notes + notes + solver_notes
        return _Solution(atoms, mean_field, electrons, notes, present)

    @staticmethod
    def _settings(options: Options, geometry: "Geometry") -> Stated:
        """The charge, multiplicity and unit: from the options, or else from the comment."""
        given = {key: getattr(options, key) for key in ("charge", "multiplicity", "unit")}
        overridden = {key for key, value in given.items() if value is not None}
        if options.spin is not None:
            overridden.add("multiplicity")
        stated = read_comment(geometry.comment, geometry.source, overridden)
        if options.charge is not None and stated.charge not in (None, options.charge):
            overridden.add("multiplicity")  # The file's belongs to another ion.
        notes = list(stated.notes)
        for key, value in given.items():
            in_file = getattr(stated, key)
            if in_file is not None and key not in overridden:
                given[key] = in_file
                notes.append(f"the {key} is {in_file}, as {geometry.source} states (task.{key})")
            elif in_file not in (None, value):
                notes.append(f"the options overrule the {key} {in_file} of {geometry.source}")
        return Stated(given["charge"], given["multiplicity"], given["unit"], notes)

    def _compare_with_today(self, stored: _Solution) -> None:
        """Note it if a new run with these options would be given another problem."""
        # A stored charge of 0 is the former default, which now leaves the charge to the file.
        changes = {"legacy": False, "charge": self.options.charge or None}
        try:
            today = self._solve(self.options.model_copy(update=changes))
        except qb.InputError as error:
            self.note_misreading([str(error)])
            return
        moved = abs(today.mean_field.e_tot - stored.mean_field.e_tot) > 1e-6
        if moved or today.electrons.counts != stored.electrons.counts:
            self.note_misreading(today.notes)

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
        if functions > MAX_FUNCTIONS:
            raise qb.InputError(
                f"{self.options.basis} has {functions} functions here, over the limit of "
                f"{MAX_FUNCTIONS}"
            )
        electrons = alternating(2 * orbitals, count, spin)
        try:
            electrons.require_memory()
        except qb.InputError as error:
            hint = "with task.active_electrons= and task.active_orbitals="
            raise qb.InputError(f"{error} {hint}") from None
        return electrons


def _as_line(atom: Any) -> str:
    """An atom's element and coordinates, however they are nested, with spaces between them."""
    if isinstance(atom, Iterable) and not isinstance(atom, str):
        return " ".join(map(_as_line, atom))
    return str(atom)
