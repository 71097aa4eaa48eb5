"""First circuits that are constructed, for targets whose structure fitting is slow to find.

A many-controlled gate is close to the identity until its circuit is nearly complete, and a GHZ
state has fidelity 1/2 with every circuit that is a gate short. The search improves on these.
"""

from collections.abc import Sequence
from functools import reduce
from itertools import pairwise

import numpy as np

import qas_bench as qb
from qas_strategies.specialists.synthesis.moves import Pair

Step = tuple[tuple[int, ...], qb.Array]
"""A gate's qubits and its matrix, as `qb.Fitter.adopt` takes them."""

_PAULIS = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
_CX = np.eye(4)[[0, 1, 3, 2]]
_SWAP = np.eye(4)[[0, 2, 1, 3]]
_ZERO = 1e-7
_BEAM_ENTRIES = 200_000  # States times pairs times parities, at an effort of 1.
_WEIGHTS = ((0.1, 0.2), (0.3, 0.3))
"""For each beam search, its `parity_weight` and its `wire_weight`."""


def routed_circuit(circuit: qb.Circuit, pairs: Sequence[Pair]) -> list[Step]:
    """The gates of `circuit`, with swaps along a shortest path around any on uncoupled qubits."""
    import networkx

    graph = networkx.from_edgelist(pairs)
    steps: list[Step] = []
    for gate in circuit.decomposed().gates:
        paths = networkx.single_source_shortest_path(graph, gate.qubits[0])
        path = tuple(paths[gate.qubits[-1]])
        swaps = [(pair, _SWAP) for pair in pairwise(path[:-1])]
        steps += [*swaps, (path[-2:], gate.matrix(np.empty(0))), *reversed(swaps)]
    return steps


def disentangled_circuit(state: qb.Array, pairs: Sequence[Pair]) -> list[Step] | None:
    """A circuit for a state whose qubits can be disentangled one by one, as in GHZ or W; or None.

    If two qubits share only one qubit's worth of entanglement with the rest, a gate on the two
    turns one of them into |0>. The circuit is made of the inverses of such gates on `pairs`.
    """
    left = list(range(len(state).bit_length() - 1))
    tensor, steps = state.reshape([2] * len(left)), []
    while len(left) > 1:
        for freed, partner in _removable_pairs(left, pairs):
            axes = left.index(freed), left.index(partner)
            matrix = np.moveaxis(tensor, axes, (0, 1)).reshape(4, -1)
            weights, vectors = np.linalg.eigh(matrix @ matrix.conj().T)
            if weights[1] < 1e-14:
                break
        else:
            return None
        gate = vectors[:, ::-1]
        steps.append(((freed, partner), gate))
        left.remove(freed)
        rest = (gate[:, :2].conj().T @ matrix).reshape([2] * len(left))
        tensor = np.moveaxis(rest, 0, left.index(partner))
    up, down = tensor
    return [((left[0],), np.array([[up, -down.conj()], [down, up.conj()]])), *reversed(steps)]


def _removable_pairs(left: Sequence[int], pairs: Sequence[Pair]) -> list[Pair]:
    """The coupled pairs of `left` whose first qubit can go without disconnecting the others."""
    inside = [pair for pair in pairs if set(pair).issubset(left)]

    def dispensable(qubit: int) -> bool:
        others = [other for other in left if other != qubit]
        links = [(others.index(a), others.index(b)) for a, b in inside if qubit not in (a, b)]
        return qb.Coupling(len(others), tuple(links)).connected

    free = set(filter(dispensable, left))
    return [way for pair in inside for way in (pair, pair[::-1]) if way[0] in free]


def parity_circuit(matrix: qb.Array, pairs: Sequence[Pair], effort: float) -> list[Step] | None:
    """A circuit for a unitary that is diagonal between one-qubit gates, as a Toffoli is; or None.

    A diagonal unitary is a product of phases on parities of the qubits. CX gates on `pairs` bring
    each parity onto some wire, where an RZ applies its phase, and then restore the wires. More
    `effort` widens the beam search for those CX.
    """
    qubits = len(matrix).bit_length() - 1
    inputs, outputs = zip(*(_bases(matrix, qubit, qubits) for qubit in range(qubits)), strict=True)
    diagonal = (reduce(np.kron, outputs).conj().T @ matrix @ reduce(np.kron, inputs)).diagonal()
    if np.abs(diagonal).min() < 1 - 1e-12:
        return None
    # Parities are bit masks, with qubit q as bit q.
    phases = _parity_phases(np.angle(diagonal).reshape([2] * qubits).T.ravel())
    needed = [parity for parity in phases if parity.bit_count() > 1]
    width = int(_BEAM_ENTRIES * np.clip(effort, 1, 25) / len(pairs) / (qubits + len(needed)))
    networks = [_parity_network(needed, qubits, pairs, width, *weights) for weights in _WEIGHTS]
    if not (found := [network for network in networks if network is not None]):
        return None

    wires = [1 << qubit for qubit in range(qubits)]

    def phase_on(qubit: int) -> Step:
        return (qubit,), np.diag([1, np.exp(1j * phases.pop(wires[qubit], 0.0))])

    steps: list[Step] = [((qubit,), gate.conj().T) for qubit, gate in enumerate(inputs)]
    steps += map(phase_on, range(qubits))
    for control, target in min(found, key=len):
        wires[target] ^= wires[control]
        steps += [((control, target), _CX), phase_on(target)]
    return steps + [((qubit,), gate) for qubit, gate in enumerate(outputs)]


def _bases(matrix: qb.Array, qubit: int, qubits: int) -> qb.Array:
    """The basis of `qubit` that `matrix` comes closest to preserving, and its image."""
    paulis = np.kron(np.kron(np.eye(2**qubit), _PAULIS), np.eye(2 ** (qubits - qubit - 1)))
    moved = matrix @ paulis @ matrix.conj().T
    after, _, before = np.linalg.svd(np.einsum("aij,bji->ab", paulis, moved).real)
    return np.linalg.eigh(np.tensordot([before[0], after[:, 0]], _PAULIS, axes=1))[1]


def _parity_phases(phases: qb.Array) -> dict[int, float]:
    """Few parities, with a phase each, that add up to the `phases` of the basis states."""
    subsets = np.arange(len(phases))
    sizes = np.bitwise_count(subsets).astype(int)
    inside = subsets[:, np.newaxis] & subsets == subsets
    # The phases as a polynomial in the bits, from which parities are taken, the largest first.
    polynomial = (inside * (-1.0) ** (sizes[:, np.newaxis] - sizes)) @ phases
    result = {}
    for parity in np.argsort(-sizes, kind="stable")[:-1].tolist():
        if abs(np.sin(polynomial[parity] / 2)) > _ZERO:
            terms = inside[parity] * (-2.0) ** (sizes - 1)
            shifts = 2 * np.pi * np.arange(abs(terms[parity]))
            choices = (polynomial[parity] + shifts) / terms[parity]
            rests = polynomial - np.outer(choices, terms)
            best = (np.abs(np.sin(rests[:, 1:] / 2)) > _ZERO).sum(axis=1).argmin()
            result[parity], polynomial = float(choices[best]), rests[best]
    return result


def _parity_network(
    parities: Sequence[int],
    qubits: int,
    pairs: Sequence[Pair],
    width: int,
    parity_weight: float,
    wire_weight: float,
) -> list[Pair] | None:
    """CX gates after which each parity has been on a wire and all wires are restored.

    It is a beam search. A state holds, for each qubit and then each parity, the wires whose sum
    it now is. A parity that has been on a wire becomes 0. States are ranked by the parities that
    are left, by how many CX each is from a wire, and by how many each wire is from being restored.
    """
    gates = np.array([way for pair in pairs for way in (pair, pair[::-1])], dtype=np.uint8)
    masks = np.arange(2**qubits, dtype=np.uint8)
    moved = masks ^ (masks >> gates[:, 1:] & 1) << gates[:, :1]
    distances = np.where(masks == 1 << np.arange(qubits)[:, np.newaxis], 0.0, np.inf)
    for _ in range(2 * qubits):
        distances = np.minimum(distances, 1 + distances[:, moved].min(axis=1))
    parity_costs = np.where(masks, 1 + parity_weight * distances.min(axis=0), 0)
    reached = np.where(np.bitwise_count(moved) == 1, 0, moved)

    beam = np.array([[*(1 << np.arange(qubits)), *parities]], dtype=np.uint8)
    hash_weights = np.random.default_rng(0).random(beam.size)
    steps: list[tuple[qb.Array, qb.Array]] = []
    goal = np.where(np.arange(beam.size) < qubits, beam[0], 0)
    while (beam[0] != goal).any():
        if len(steps) > 4 * qubits * (len(parities) + 1):
            return None
        wires, left = moved[:, beam[:, :qubits]], reached[:, beam[:, qubits:]]
        costs = parity_costs[left].sum(axis=2)
        costs += wire_weight * distances[np.arange(qubits), wires].sum(axis=2)
        children = np.concatenate([wires, left], axis=2).reshape(-1, beam.shape[1])
        _, distinct = np.unique(children @ hash_weights, return_index=True)
        kept = distinct[np.argsort(costs.ravel()[distinct], kind="stable")[:width]]
        steps.append(np.divmod(kept, len(beam)))
        beam = children[kept]
    network, state = [], 0
    for gate, parent in reversed(steps):
        network.append(tuple(gates[gate[state]].tolist()))
        state = parent[state]
    return network[::-1]
