"""Write the built-in molecular Hamiltonians: `python experiments/make_molecules.py`.

Needs PySCF (`pip install pyscf`). Each is restricted Hartree-Fock in STO-3G, reduced to an active
space of σ orbitals and mapped by Jordan-Wigner. H4 is a chain with atoms 1 Å apart, and the others
are at their measured equilibrium geometries.
"""

from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyscf
from pyscf import ao2mo, gto, mcscf, scf
from qiskit.quantum_info import SparsePauliOp

import qas_bench as qb

FOLDER = Path(__file__).parents[1] / "tasks" / "qas_tasks" / "ground_states" / "molecules"
NEGLIGIBLE = 1e-11


class MoleculeRecipe(NamedTuple):
    """Atoms in ångström, the active electrons, and the active orbitals by symmetry."""

    name: str
    atoms: str
    electrons: int
    orbitals: dict[str, int]


MOLECULES = [
    MoleculeRecipe("H2", "H 0 0 -0.3707; H 0 0 0.3707", 2, {"A1g": 1, "A1u": 1}),
    MoleculeRecipe("LiH", "Li 0 0 0; H 0 0 1.5949", 2, {"A1": 3}),
    MoleculeRecipe("BeH2", "H 0 0 -1.3264; Be 0 0 0; H 0 0 1.3264", 4, {"A1g": 2, "A1u": 2}),
    MoleculeRecipe("H4", "H 0 0 -1.5; H 0 0 -0.5; H 0 0 0.5; H 0 0 1.5", 4, {"A1g": 2, "A1u": 2}),
]


def annihilator(mode: int, modes: int) -> SparsePauliOp:
    """The Jordan-Wigner form of a spin orbital's annihilator, with mode 0 the leftmost letter."""
    strings = [("Z" * mode + letter).ljust(modes, "I") for letter in "XY"]
    return SparsePauliOp(strings, [0.5, 0.5j])


def jordan_wigner(constant: float, one_body: qb.Array, two_body: qb.Array) -> SparsePauliOp:
    """Σ h_pq E_pq + ½ Σ (pq|rs) (E_pq E_rs - δ_qr E_ps), with E_pq summed over spins."""
    orbitals = range(len(one_body))
    a = [annihilator(mode, 2 * len(orbitals)) for mode in range(2 * len(orbitals))]
    moves = {
        (p, q): SparsePauliOp.sum([a[2 * p + s].adjoint() @ a[2 * q + s] for s in (0, 1)])
        for p, q in product(orbitals, orbitals)
    }
    single = one_body - np.einsum("pqqs->ps", two_body) / 2
    terms = [SparsePauliOp("I" * len(a), constant)]
    terms += [move * single[pq] for pq, move in moves.items()]
    terms += [(moves[pq] @ moves[rs]) * (two_body[pq + rs] / 2) for pq in moves for rs in moves]
    return SparsePauliOp.sum(terms).simplify(atol=NEGLIGIBLE, rtol=0)


def pauli_file(molecule: MoleculeRecipe) -> str:
    """The text of a molecule's file. Its header holds PySCF's own energies."""
    atoms = gto.M(atom=molecule.atoms, basis="sto-3g", symmetry=True, verbose=0)
    mean_field = scf.RHF(atoms).run(conv_tol=1e-13)
    size = sum(molecule.orbitals.values())
    active = mcscf.CASCI(mean_field, size, molecule.electrons)
    active.kernel(active.sort_mo_by_irrep(molecule.orbitals))
    one_body, constant = active.get_h1eff()
    operator = jordan_wigner(constant, one_body, ao2mo.restore(1, active.get_h2eff(), size))
    header = [
        f"{molecule.name} in hartree, from experiments/make_molecules.py "
        f"with PySCF {pyscf.__version__}",
        f"geometry in angstrom: {molecule.atoms}",
        f"STO-3G, {molecule.electrons} electrons in {size} sigma orbitals, Jordan-Wigner",
        "qubits 2k and 2k + 1 are the two spins of orbital k",
        f"Hartree-Fock energy: {mean_field.e_tot:.12f}",
        f"exact ground energy: {active.e_tot:.12f}",
    ]
    lines = [f"{value.real:+.14f} {string}" for string, value in sorted(operator.to_list())]
    return "".join(f"# {line}\n" for line in header) + "\n".join(lines) + "\n"


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    for molecule in MOLECULES:
        (FOLDER / f"{molecule.name.lower()}.txt").write_text(pauli_file(molecule), "utf-8")
