"""The state that ADAPT-VQE has found, from which encodings and losses on a core are derived."""

from itertools import takewhile

import numpy as np
from scipy import sparse

import qas_bench as qb
from qas_strategies.specialists.tapered.core import CoreCircuit, CoreFitter
from qas_strategies.specialists.tapered.encoding import (
    Encoding,
    Subspace,
    encode,
    nested_subspaces,
    parity_checks,
)

MAX_CORE_QUBITS = 12
INFIDELITY_WEIGHT = 20.0
"""The weight in the loss of the infidelity with ADAPT-VQE's state. A loss of 1 then means a
fidelity of about 95% or more, which keeps a circuit off other spin states of nearly that energy."""
MIN_TRUNCATION, MAX_TRUNCATION = 0.4, 0.95
"""The range of the share of the tolerance that may be spent on leaving out basis states."""


class AdaptState:
    """The state of a trained circuit of excitations.

    Energies are scaled so that this state has 0, and `max_energy` is 1.

    Args:
        problem: The search, whose objective is an energy.
        circuit: The excitations.
        angles: Their trained angles.
        max_energy: The highest energy that is within the tolerance.

    Attributes:
        subspaces: Those that are small enough to search and lose little energy, smallest first.
        tiny_subspaces: Those of one and two qubits, unless they are among `subspaces`.
        neighbours: For each bit of a basis state, the mask of those that a CX may join it to.
        evaluations: How many energies were computed to find the subspaces.
    """

    def __init__(
        self, problem: qb.Problem, circuit: qb.Circuit, angles: qb.Array, max_energy: float
    ) -> None:
        objective, qubits = problem.objectives[0], circuit.qubits
        assert isinstance(objective, qb.Energy)
        self.hamiltonian = objective.measurement
        masks = [1 << (qubits - 1 - qubit) for qubit in range(qubits)]
        self._hartree_fock = sum(masks[qubit] for qubit in objective.inputs.occupied or ())
        sector = objective.inputs.sector()
        state = _evolved(circuit, angles, sector, self._hartree_fock)
        self._basis, self._amplitudes = sector[state != 0], state[state != 0]
        matrix = self.hamiltonian.restricted(self._basis).real
        self._energy = float(self._amplitudes @ (matrix @ self._amplitudes))
        self._unit = max(max_energy - self._energy, 1e-12)

        nested = nested_subspaces(self._basis, self._amplitudes, self._scaled(matrix))
        tried = list(takewhile(lambda s: len(s.directions) <= MAX_CORE_QUBITS, nested))
        self.subspaces = [subspace for subspace in tried if subspace.energy <= MAX_TRUNCATION]
        self.tiny_subspaces = [each for each in tried[1:3] if each not in self.subspaces]
        self.evaluations = len(tried)
        self.neighbours = [0] * qubits
        for a, b in (problem.space.coupling or qb.Coupling.of("all", qubits)).pairs:
            self.neighbours[-1 - a] |= masks[b]
            self.neighbours[-1 - b] |= masks[a]

    def draw_encoding(self, rng: np.random.Generator) -> Encoding:
        """An encoding of one of the smallest subspaces."""
        share = rng.uniform(MIN_TRUNCATION, MAX_TRUNCATION)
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
        return CoreFitter(matrix, state / np.linalg.norm(state), INFIDELITY_WEIGHT)

    def proposal(self, encoding: Encoding, circuit: CoreCircuit) -> qb.Proposal:
        """The gates that take the Hartree-Fock state to the encoded state of `circuit`."""
        last = len(self.neighbours) - 1  # Qubit 0 is the highest bit.
        core = [last - bit for bit in encoding.core]
        difference = self._hartree_fock ^ encoding.start
        flipped = [bit for bit in range(last + 1) if difference >> bit & 1]
        genotype = [["x", last - bit] for bit in flipped if bit not in encoding.core]
        genotype += [["ry", qubit] for qubit in core]
        for a, b in circuit.pairs:
            genotype += [["cz", core[a], core[b]], ["ry", core[a]], ["ry", core[b]]]
        genotype += [["cx", last - control, last - target] for control, target in encoding.fan_out]
        angles = circuit.angles.copy()
        # The core circuit starts from zeros, so its first RY also empties an occupied qubit.
        angles[: len(core)] -= [np.pi * (self._hartree_fock >> bit & 1) for bit in encoding.core]
        return qb.Proposal(genotype, angles=(angles + np.pi) % (2 * np.pi) - np.pi, steps=0)

    def _scaled(self, matrix: sparse.csr_array) -> sparse.csr_array:
        return (matrix - self._energy * sparse.eye_array(matrix.shape[0])).tocsr() / self._unit


def _evolved(circuit: qb.Circuit, angles: qb.Array, basis: qb.Array, start: int) -> qb.Array:
    """The amplitudes on `basis` after excitations. Each is exp(θT) with T³ = -T.

    `qb.simulate` would hold all 2^n amplitudes. Here those that no excitation reaches also stay
    exactly zero, and the subspaces are read from which those are.
    """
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
