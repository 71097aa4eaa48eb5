"""Time an energy and its gradient on the native engine, for chains of hydrogen atoms.

    python experiments/benchmarks/pauli_sums.py

Needs the `chem` extra. The atoms are a little out of line, so that no symmetry removes terms. The
circuit is three layers of RY gates and a ladder of CX.
"""

from functools import partial

import numpy as np
from clock import best_time
from pyscf import ao2mo, gto, scf

import qas_bench as qb
from qas_bench.engines.native.engine import NativeEngine
from qas_tasks.readers.hamiltonians.fermions import molecular_hamiltonian


def hydrogen_chain(count: int) -> qb.PauliSum:
    rng = np.random.default_rng(0)
    atoms = [("H", (*rng.normal(0, 0.2, 2), 1.3 * place)) for place in range(count)]
    molecule = gto.M(atom=atoms, basis="sto-3g", spin=count % 2, verbose=0)
    field = scf.RHF(molecule).run()
    orbitals = field.mo_coeff
    one_body = orbitals.T @ field.get_hcore() @ orbitals
    two_body = ao2mo.restore(1, ao2mo.kernel(molecule, orbitals), count)
    return molecular_hamiltonian(molecule.energy_nuc(), one_body, two_body)


def layers(qubits: int) -> qb.Circuit:
    builder = qb.CircuitBuilder(qubits)
    for _ in range(3):
        for qubit in range(qubits):
            builder.add("ry", qubit)
        for qubit in range(qubits - 1):
            builder.add("cx", qubit, qubit + 1)
    return builder.build()


if __name__ == "__main__":
    for atoms in (6, 7, 8):
        hamiltonian, circuit = hydrogen_chain(atoms), layers(2 * atoms)
        loss_function = NativeEngine().loss_function(circuit, qb.Energy(hamiltonian))
        angles = np.random.default_rng(0).normal(size=circuit.parameters)
        seconds = best_time(partial(loss_function.value_and_gradient, angles))
        print(f"{2 * atoms} qubits, {len(hamiltonian.terms)} terms: {seconds * 1e3:.2f} ms")
