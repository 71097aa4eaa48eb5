"""Time an energy with its gradient for chains of hydrogen: the sector engine, SciPy and ffsim.

python experiments/benchmarks/sector.py [ATOMS ...]

Every circuit has 100 fermionic double excitations from the Hartree-Fock state, with the same
angles. Each simulator uses the adjoint method, with its tables built before the clock starts.
"""

import sys
from collections.abc import Callable
from time import process_time
from timeit import Timer

import ffsim
import numpy as np
from pyscf import gto, scf
from scipy.sparse.linalg import LinearOperator
from threadpoolctl import threadpool_limits

import qas_bench as qb
from qas_bench.engines.sector import SectorEngine
from qas_spaces.excitations import Excitations
from qas_tasks.ground_states.molecule import Molecule

OPERATORS = 100
Simulator = Callable[[qb.Array], tuple[float, qb.Array]]


def adjoint(hamiltonian: LinearOperator, excitations: list, start: qb.Array) -> Simulator:
    """The adjoint method for any linear operators, with exp(θT) = 1 + T sin θ + T² (1 - cos θ)."""

    def turned(state: qb.Array, once: qb.Array, excitation: LinearOperator, by: float) -> qb.Array:
        return state + np.sin(by) * once + (1 - np.cos(by)) * (excitation @ once)

    def simulate(angles: qb.Array) -> tuple[float, qb.Array]:
        state, gradient = start, np.empty(len(angles))
        for excitation, angle in zip(excitations, angles, strict=True):
            state = turned(state, excitation @ state, excitation, angle)
        costate = hamiltonian @ state
        energy = np.vdot(state, costate).real
        for i, excitation in reversed(list(enumerate(excitations))):
            once = excitation @ state
            gradient[i] = 2 * np.vdot(costate, once).real
            state = turned(state, once, excitation, -angles[i])
            costate = turned(costate, excitation @ costate, excitation, -angles[i])
        return energy, gradient

    return simulate


def with_scipy(task: Molecule, circuit: qb.Circuit) -> Simulator:
    """Sparse matrices on the sector's basis states."""
    inputs, excitations = task.objectives()[0].inputs, []
    basis = inputs.sector()
    for gate in circuit.gates:
        terms = {}
        for string, weight in gate.name.generators[0].items():
            letters = dict(zip(gate.qubits, string, strict=True))
            terms["".join(letters.get(q, "I") for q in range(task.qubits))] = weight
        excitations.append(qb.PauliSum(terms).restricted(basis).imag.copy())
    start = (basis == basis[-1]).astype(float)
    return adjoint(task.hamiltonian.restricted(basis), excitations, start)


def with_ffsim(atoms: str, charge: int, genotype: qb.Json) -> Simulator:
    """ffsim's own Hamiltonian and operators. Their signs differ, and so the energy does."""
    molecule = gto.M(atom=atoms, basis="sto-3g", charge=charge, symmetry=True, verbose=0)
    data = ffsim.MolecularData.from_scf(scf.RHF(molecule).run())
    sizes, excitations = {"norb": data.norb, "nelec": data.nelec}, []
    for _, *qubits in genotype:
        a, b, c, d = ((bool(qubit % 2), qubit // 2) for qubit in qubits)
        forward = ffsim.cre(*b), ffsim.des(*a), ffsim.cre(*d), ffsim.des(*c)
        backward = ffsim.cre(*c), ffsim.des(*d), ffsim.cre(*a), ffsim.des(*b)
        operator = ffsim.FermionOperator({forward: 1, backward: -1})
        excitations.append(ffsim.linear_operator(operator, **sizes))
    hamiltonian = ffsim.linear_operator(data.hamiltonian, **sizes)
    return adjoint(hamiltonian, excitations, ffsim.hartree_fock_state(**sizes))


def milliseconds(simulator: Simulator, angles: qb.Array) -> float:
    """The CPU time of a call: the least of three, each over at least 0.2 s; one if it is slow."""
    timer = Timer(lambda: simulator(angles), timer=process_time)
    calls, seconds = timer.autorange()
    return 1e3 * min([seconds, *timer.repeat(2 * (seconds < 1), calls)]) / calls


def compare(length: int) -> None:
    """Print a row of the table, for a chain of `length` atoms with an even number of electrons."""
    atoms, rng = "; ".join(f"H 0 0 {1.5 * i}" for i in range(length)), np.random.default_rng(0)
    task = Molecule(geometry=atoms, charge=length % 2)
    space = Excitations.for_task(task, None, pool="fermionic")
    # Like those that ADAPT-VQE picks, they keep the chain's symmetry. Orbitals alternate in it.
    doubles = [
        step
        for step in space.actions([])
        if len(step) == 5 and sum(qubit // 2 for qubit in step[1:]) % 2 == 0
    ]
    genotype = [doubles[i] for i in rng.integers(len(doubles), size=OPERATORS)]
    circuit, angles = space.build(genotype), rng.normal(0, 0.3, OPERATORS)
    ours = SectorEngine().loss_function(circuit, task.objectives()[0]).value_and_gradient
    rivals = with_scipy(task, circuit), with_ffsim(atoms, length % 2, genotype)
    np.testing.assert_allclose(np.hstack(ours(angles)), np.hstack(rivals[0](angles)), atol=1e-9)
    own, *others = (milliseconds(simulator, angles) for simulator in (ours, *rivals))
    times = " | ".join(f"{time:.3g}" for time in (own, *others))
    print(f"| {task.qubits} | {times} | {min(others) / own:.1f} |", flush=True)


if __name__ == "__main__":
    print("| qubits | sector, ms | SciPy | ffsim | speed-up |\n|---|---|---|---|---|")
    with threadpool_limits(1):
        for length in map(int, sys.argv[1:] or (6, 7, 8, 10)):
            compare(length)
