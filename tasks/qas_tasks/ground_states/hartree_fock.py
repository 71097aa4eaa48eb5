"""A molecule's Hamiltonian in its Hartree-Fock orbitals, computed by PySCF."""

import re
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from pyscf import ao2mo, gto, lib, mcscf, scf
from pyscf.data.elements import ELEMENTS
from pyscf.lib.exceptions import BasisNotFoundError, PointGroupSymmetryError

import qas_bench as qb
from qas_tasks.ground_states.electrons import require_possible_spin
from qas_tasks.ground_states.geometry import Atom
from qas_tasks.readers.hamiltonians.fermions import molecular_hamiltonian

MOST_CYCLES = 100
"""The iterations that each of the two Hartree-Fock solvers gets."""


def build_molecule(atoms: Sequence[Atom], basis: str, charge: int, spin: int | None) -> Any:
    """PySCF's molecule. Without `spin`, it has as few unpaired electrons as it can."""
    numbers = [_atomic_number(atom.element) for atom in atoms]
    functions = {ELEMENTS[number]: _basis(basis, ELEMENTS[number]) for number in set(numbers)}
    electrons = sum(numbers) - charge
    if electrons < 1:
        raise qb.InputError(f"task.charge={charge} leaves {electrons} electrons")
    spin = electrons % 2 if spin is None else spin
    require_possible_spin(electrons, spin, electrons)
    placed = [(ELEMENTS[n], atom.position) for n, atom in zip(numbers, atoms, strict=True)]
    settings = {"atom": placed, "basis": functions, "charge": charge, "spin": spin, "verbose": 0}
    try:  # Orbitals that respect the symmetry give a sparser Hamiltonian.
        return gto.M(symmetry=True, parse_arg=False, **settings)
    except PointGroupSymmetryError:
        return gto.M(parse_arg=False, **settings)


def active_hamiltonian(molecule: Any, electrons: int, orbitals: int) -> qb.PauliSum:
    """The Hamiltonian of the highest `electrons` in the lowest `orbitals` open to them."""
    # On one thread, sums are taken in one order, so that the same input gives the same bits.
    with lib.with_omp_threads(1):
        solved = scf.RHF(molecule).run(conv_tol=1e-11, max_cycle=MOST_CYCLES, chkfile=None)
        if not solved.converged:
            solved = solved.newton().run(conv_tol=1e-10, max_cycle=MOST_CYCLES)
        if not solved.converged:
            raise qb.InputError(
                f"Hartree-Fock did not converge in {2 * MOST_CYCLES} iterations; check the "
                "geometry, charge and spin, or give integrals of your own to task=hamiltonian"
            )
        coefficients = np.array(solved.mo_coeff)[:, np.argsort(-solved.mo_occ, kind="stable")]
        largest = np.abs(coefficients).round(6).argmax(axis=0)
        coefficients *= np.sign(coefficients[largest, np.arange(len(largest))])
        active = mcscf.casci.CASCI(solved, orbitals, electrons)
        one_body, constant = active.get_h1eff(coefficients)
        two_body = ao2mo.restore(1, active.get_h2eff(coefficients), orbitals)
    return molecular_hamiltonian(float(constant), one_body, two_body)


def _atomic_number(element: str) -> int:
    if element in ELEMENTS[1:]:
        return int(ELEMENTS.index(element))
    if re.fullmatch(r"[0-9]{1,3}", element) and 0 < int(element) < len(ELEMENTS):
        return int(element)
    raise qb.InputError(f"unknown element {element!r} in task.geometry")


def _basis(name: str, element: str) -> Any:
    try:
        with warnings.catch_warnings(action="ignore"):  # It suggests another package.
            return gto.basis.load(name, element)
    except (BasisNotFoundError, KeyError, OSError, ValueError):
        raise qb.InputError(
            f"unknown basis {name!r} for {element}; PySCF has sto-3g, 6-31g, cc-pvdz and others"
        ) from None
