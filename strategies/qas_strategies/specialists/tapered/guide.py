"""The state of the search's most accurate circuit, and what follows from it."""

from itertools import takewhile

import numpy as np
from scipy import sparse

import qas_bench as qb
from qas_strategies.specialists.tapered.core_circuit import CoreCircuit
from qas_strategies.specialists.tapered.encoding import Encoding, encode
from qas_strategies.specialists.tapered.fitting import CoreFitter
from qas_strategies.specialists.tapered.subspace import Subspace, nested_subspaces, parity_checks

MAX_CORE_QUBITS = 12
STEERING = 20.0
"""The loss counts the infidelity with the guide this many times. A loss of 1 then means a fidelity
of about 95% or more, which keeps a circuit off other spin states that have nearly its energy."""
SHARES = 0.4, 0.95
"""The range of the share of the tolerance that may be spent on leaving out basis states."""


class Guide:
    """The state of a trained circuit of excitations. Energies are scaled to 0 at its own.

    Args:
        highest: The highest energy that is good enough, which is scaled to 1.

    Attributes:
        subspaces: Those that are small enough to search and lose little energy, smallest first.
        coarse: Those of one and two qubits, unless they are among `subspaces`.
        neighbours: For each bit of a basis state, the mask of those that a CX may join it to.
        evaluations: How many states' energies it took to find the subspaces.
    """

    def __init__(
        self, problem: qb.Problem, circuit: qb.Circuit, angles: qb.Array, highest: float
    ) -> None:
        objective, qubits = problem.objectives[0], circuit.qubits
        assert isinstance(objective, qb.Energy)
        self.hamiltonian = objective.measurement
        self.start = sum(1 << qubits - 1 - qubit for qubit in objective.inputs.occupied or ())
        sector = objective.inputs.sector()
        state = _evolved(circuit, angles, sector, self.start)
        self._basis, self._amplitudes = sector[state != 0], state[state != 0]
        matrix = self.hamiltonian.restricted(self._basis).real
        self._energy = float(self._amplitudes @ (matrix @ self._amplitudes))
        self._unit = max(highest - self._energy, 1e-12)

        nested = nested_subspaces(self._basis, self._amplitudes, self._scaled(matrix))
        tried = list(takewhile(lambda s: len(s.directions) <= MAX_CORE_QUBITS, nested))
        self.subspaces = [subspace for subspace in tried if subspace.energy <= SHARES[1]]
        self.coarse = [subspace for subspace in tried[1:3] if subspace not in self.subspaces]
        self.evaluations = len(tried)
        self.neighbours = [0] * qubits
        for a, b in (problem.space.coupling or qb.Coupling.of("all", qubits)).pairs:
            self.neighbours[-1 - a] |= 1 << qubits - 1 - b
            self.neighbours[-1 - b] |= 1 << qubits - 1 - a

    def draw_encoding(self, rng: np.random.Generator) -> Encoding:
        """An encoding of one of the smallest subspaces."""
        share = rng.uniform(*SHARES)
        subspace = next((s for s in self.subspaces if s.energy <= share), self.subspaces[-1])
        while len(subspace.directions) < 2:  # A core has at least one pair of qubits.
            check = parity_checks(subspace.directions, len(self.neighbours))[0]
            subspace = subspace._replace(directions=(*subspace.directions, check & -check))
        return self.encoding(subspace, rng)

    def encoding(self, subspace: Subspace, rng: np.random.Generator) -> Encoding:
        """An encoding of `subspace` with few CX."""
        return encode(subspace, self._basis, self._amplitudes, self.neighbours, rng)

    def fitter(self, encoding: Encoding) -> CoreFitter:
        """The fitter of circuits on the core of `encoding`."""
        basis = encoding.basis()
        ranks = np.argsort(np.argsort(basis))
        matrix = self._scaled(self.hamiltonian.restricted(np.sort(basis)).real)[ranks][:, ranks]
        places = self._basis.searchsorted(basis).clip(max=len(self._basis) - 1)
        state = self._amplitudes[places] * (self._basis[places] == basis)
        return CoreFitter(matrix, state / np.linalg.norm(state), STEERING)

    def proposal(self, encoding: Encoding, circuit: CoreCircuit) -> qb.Proposal:
        """The gates that take the Hartree-Fock state to the encoded state of `circuit`."""
        last = len(self.neighbours) - 1  # Qubit 0 is the highest bit.
        core = [last - bit for bit in encoding.core]
        flipped = [bit for bit in range(last + 1) if (self.start ^ encoding.start) >> bit & 1]
        genotype = [["x", last - bit] for bit in flipped if bit not in encoding.core]
        genotype += [["ry", qubit] for qubit in core]
        for a, b in circuit.pairs:
            genotype += [["cz", core[a], core[b]], ["ry", core[a]], ["ry", core[b]]]
        genotype += [["cx", last - control, last - target] for control, target in encoding.fan_out]
        angles = circuit.angles.copy()
        angles[: len(core)] -= [np.pi * (self.start >> bit & 1) for bit in encoding.core]
        return qb.Proposal(genotype, angles=(angles + np.pi) % (2 * np.pi) - np.pi, steps=0)

    def _scaled(self, matrix: sparse.csr_array) -> sparse.csr_array:
        return (matrix - self._energy * sparse.eye_array(matrix.shape[0])).tocsr() / self._unit


def _evolved(circuit: qb.Circuit, angles: qb.Array, basis: qb.Array, start: int) -> qb.Array:
    """The amplitudes on `basis` after excitations. Each is exp(θT) with T³ = -T."""
    state: qb.Array = (basis == start).astype(float)
    for gate in circuit.gates:
        assert isinstance(gate.name, qb.GateDefinition)
        for terms, angle in zip(gate.name.generators, gate.values(angles), strict=True):
            placed = {}
            for string, weight in terms.items():
                letters = dict(zip(gate.qubits, string, strict=True))
                placed["".join(letters.get(q, "I") for q in range(circuit.qubits))] = weight
            excitation = qb.PauliSum(placed).restricted(basis).imag
            once = excitation @ state
            state = state + np.sin(angle) * once + (1 - np.cos(angle)) * (excitation @ once)
    return state
