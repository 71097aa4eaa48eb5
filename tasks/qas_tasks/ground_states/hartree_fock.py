"""A molecule's Hamiltonian in its Hartree-Fock orbitals, computed by PySCF."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from pyscf import ao2mo, gto, lib, mcscf, scf
from pyscf.data.elements import ELEMENTS
from pyscf.lib.exceptions import PointGroupSymmetryError
from pyscf.soscf import newton_ah
from scipy.linalg import expm
from scipy.sparse.linalg import LinearOperator, eigsh

import qas_bench as qb
from qas_tasks.ground_states.basis_sets import basis_functions, core_potential
from qas_tasks.ground_states.geometry import Atom
from qas_tasks.readers.hamiltonians.fermions import molecular_hamiltonian

MAX_CYCLES = 100
"""The iterations that each of the two Hartree-Fock solvers gets."""
MAX_DESCENTS = 10
"""How many instabilities are followed, one after another."""
SAME_ENERGY = 1e-6
"""Two solutions that are closer than this, in hartree, count as one."""
DEGENERATE = 1e-3
"""Orbitals whose energies are closer than this, in hartree, count as degenerate."""
ABELIAN_SUBGROUPS = {"SO3": "D2h", "Dooh": "D2h", "Coov": "C2v"}
"""In the full group of an atom or a linear molecule, PySCF forces degenerate orbitals to be alike,
which they are not if their level is partly filled."""
GUESS_BASIS = "ano"
"""PySCF's first guess loads this basis, and would evaluate the lines of a file of that name."""


def neutral_molecule(atoms: Sequence[Atom], basis: str, potentials: bool = True) -> Any:
    """PySCF's molecule without a charge, and with the core `potentials` that the basis needs."""
    placed = [(ELEMENTS[atom.number], atom.position) for atom in atoms]
    functions = {element: basis_functions(basis, element) for element in dict(placed)}
    cores = {element: core_potential(basis, element) for element in functions if potentials}
    ecp = {element: potential for element, potential in cores.items() if potential}
    return gto.M(atom=placed, basis=functions, ecp=ecp, spin=None, verbose=0, parse_arg=False)


def solve(molecule: Any, legacy: bool = False) -> tuple[Any, list[str]]:
    """A restricted Hartree-Fock solution, and notes on it.

    Orbitals that keep the molecule's symmetry give a sparser Hamiltonian and smaller circuits.
    They give way to a lower solution that breaks it, unless `legacy` forces the whole symmetry.
    """
    if Path(GUESS_BASIS).is_file():
        raise qb.InputError(
            f"PySCF would take the file {Path(GUESS_BASIS).absolute()} for its own basis of that "
            "name, and run what is in it; rename the file, or work in another folder"
        )
    # On one thread, sums are taken in one order, so that the same input gives the same bits.
    with lib.with_omp_threads(1):
        symmetric = _symmetric_solution(molecule, {} if legacy else ABELIAN_SUBGROUPS)
        if symmetric and legacy:
            return symmetric, []
        starts = [start for start in (symmetric, _solution(molecule)) if start]
        if not starts:
            raise qb.InputError(
                f"Hartree-Fock did not converge in {2 * MAX_CYCLES} iterations; check the "
                "geometry, charge and spin, or give integrals of your own to task=hamiltonian"
            )
        first = starts[0]
        if abs(starts[-1].e_tot - first.e_tot) < SAME_ENERGY:
            starts = [first]
        descents = [_follow_instabilities(molecule, start) for start in starts]
    lowest, stable = min(descents, key=lambda descent: descent[0].e_tot)
    notes = [] if stable else ["Hartree-Fock is unstable, and no stable solution converged"]
    if lowest.e_tot > first.e_tot - SAME_ENERGY:
        return first, notes
    notes.append(
        f"the first Hartree-Fock solution, at {first.e_tot:.6f} Ha, is unstable or not the lowest; "
        f"the orbitals are those of a lower one, at {lowest.e_tot:.6f} Ha"
    )
    return lowest, notes


def active_hamiltonian(solved: Any, electrons: int, orbitals: int) -> qb.PauliSum:
    """The qubit Hamiltonian of an active space of this many `electrons` and `orbitals`."""
    coefficients = np.array(solved.mo_coeff)[:, _orbital_order(solved)]
    largest = np.abs(coefficients).round(6).argmax(axis=0)
    coefficients *= np.sign(coefficients[largest, np.arange(len(largest))])
    with lib.with_omp_threads(1):
        active = mcscf.casci.CASCI(solved, orbitals, electrons)
        one_body, constant = active.get_h1eff(coefficients)
        two_body = ao2mo.restore(1, active.get_h2eff(coefficients), orbitals)
    return molecular_hamiltonian(float(constant), one_body, two_body)


def degeneracy_notes(solved: Any, electrons: int, orbitals: int) -> list[str]:
    """A note if the active space holds only a part of a set of degenerate orbitals."""
    order = _orbital_order(solved)
    energies, occupations = np.asarray(solved.mo_energy)[order], solved.mo_occ[order]
    tied = (np.abs(np.diff(energies)) < DEGENERATE) & (np.diff(occupations) == 0)
    edges = [0, *(np.flatnonzero(~tied) + 1).tolist(), len(order)]
    frozen = (solved.mol.nelectron - electrons) // 2
    first = max(edge for edge in edges if edge <= frozen)
    end = min(edge for edge in edges if edge >= frozen + orbitals)
    if end - first == orbitals:
        return []
    return [
        "the active space cuts through degenerate orbitals, so its energy depends on an arbitrary "
        f"choice among them; task.active_electrons={electrons + 2 * (frozen - first)} "
        f"task.active_orbitals={end - first} holds them all"
    ]


def _orbital_order(solved: Any) -> qb.Array:
    """The full orbitals, then those with one electron, then the empty ones."""
    return np.argsort(-solved.mo_occ, kind="stable")


def _solution(molecule: Any) -> Any:
    """The solution from PySCF's first guess, or None if it does not converge."""
    solved = scf.RHF(molecule).run(conv_tol=1e-11, max_cycle=MAX_CYCLES, chkfile=None)
    if not solved.converged:
        solved = solved.newton().run(conv_tol=1e-10, max_cycle=MAX_CYCLES)
    return solved if solved.converged else None


def _symmetric_solution(molecule: Any, subgroups: Mapping[str, str]) -> Any:
    """The solution in the molecule's point group or in its entry of `subgroups`, or None."""
    try:
        symmetric = molecule.copy().build(parse_arg=False, symmetry=True)
        if subgroup := subgroups.get(symmetric.groupname):
            symmetric.build(parse_arg=False, symmetry_subgroup=subgroup)
        return _solution(symmetric)
    except PointGroupSymmetryError:
        return None


def _follow_instabilities(molecule: Any, solved: Any) -> tuple[Any, bool]:
    """Follow instabilities without symmetry. Returns the last solution, and if it is stable."""
    if molecule.nelectron == 1:  # Its solution is exact.
        return solved, True
    for _ in range(MAX_DESCENTS):
        free = scf.RHF(molecule).set(conv_tol=1e-11, max_cycle=MAX_CYCLES, chkfile=None)
        orbitals, occupations = np.array(solved.mo_coeff), np.array(solved.mo_occ)
        step = _unstable_direction(free, orbitals, occupations)
        if step is None:
            return solved, True
        lower = free.newton()
        lower.kernel(orbitals @ expm(scf.hf.unpack_uniq_var(step, occupations)), occupations)
        if not lower.converged:
            break
        if lower.e_tot > solved.e_tot - SAME_ENERGY:
            return solved, abs(lower.e_tot - solved.e_tot) < SAME_ENERGY
        solved = lower
    return solved, False


def _unstable_direction(free: Any, orbitals: qb.Array, occupations: qb.Array) -> qb.Array | None:
    """A rotation of the orbitals along which the energy curves down; None at a minimum.

    PySCF's own analysis starts from the gradient, and so can miss a direction in which symmetry
    makes that zero. Lanczos from a random vector does not.
    """
    expand = newton_ah.gen_g_hop_rohf if free.mol.spin else newton_ah.gen_g_hop_rhf
    if not scf.hf.uniq_var_indices(occupations).any():
        return None
    gradient, hessian_times, diagonal = expand(free, orbitals, occupations)
    # Scaling by the diagonal keeps the signs of the eigenvalues, and speeds up Lanczos. Adding
    # the identity moves them away from zero, where its relative tolerance could not be met.
    scale, size = np.maximum(diagonal, 0.1) ** -0.5, len(gradient)

    def scaled(vector: qb.Array) -> qb.Array:
        return np.asarray(scale * hessian_times(scale * vector.ravel()).real + vector.ravel())

    direction = np.ones(1)
    if size > 1:
        start = np.random.default_rng(0).normal(size=size)
        operator = LinearOperator((size, size), scaled, dtype=float)
        direction = eigsh(operator, k=1, which="SA", v0=start, tol=1e-4)[1][:, 0]
    step = scale * direction / np.linalg.norm(scale * direction)
    return 0.5 * step if step @ hessian_times(step).real < -1e-5 else None
