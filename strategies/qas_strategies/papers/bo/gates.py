"""The distance between two gates, or two runs of gates: the mean of a core and a shape distance.

The core distance compares their Hamiltonians. The shape distance measures how different two
rotations remain under the best change of basis.
"""

from collections.abc import Sequence
from functools import cache, cached_property, lru_cache

import numpy as np
from scipy.linalg import schur
from scipy.linalg.lapack import zheevd

from qas_bench import Array, FeatureAngle, Gate, GateDefinition, Slot

JOINT_QUBITS = 5
"""Gates that together span more qubits are compared as if they had none in common."""
SHAPE_ANGLES = np.linspace(0, 2 * np.pi, 12, endpoint=False)
"""The angles at which the shape distance compares two rotations."""
SHAPE_SWEEPS = 8
IRREDUCIBLE = {1: 0b11, 2: 0b111, 3: 0b1011, 4: 0b10011}
"""For each register size n, a polynomial that defines the field of 2^n elements."""


class Operation:
    """A gate or a run of gates on qubits numbered from 0, without its place in a circuit.

    Attributes:
        qubits: How many qubits it acts on.
        label: A string that identifies the operation, and orders operations.
        trainable: Whether it has a trainable angle.
        controlled: The share of its trainable angles that are in controlled gates.
    """

    def __init__(self, gates: tuple[Gate, ...]) -> None:
        self._gates = gates
        self.qubits = 1 + max(q for gate in gates for q in gate.qubits)
        self.label = repr([(getattr(g.name, "key", g.name), g.qubits, g.angles) for g in gates])
        angles = sum(len(gate.slots) for gate in gates)
        self.trainable = angles > 0
        built_in = [gate for gate in gates if not isinstance(gate.name, GateDefinition)]
        self.controlled = sum(len(g.slots) for g in built_in if g.name[0] == "c") / max(angles, 1)

    @cached_property
    def hamiltonian(self) -> Array:
        """The H of nuclear norm 1 in U = exp(iHt), with every parameter at 1; 0 if U is 1."""
        unitary = np.eye(2**self.qubits, dtype=complex)
        for gate in self._gates:
            unitary = embedded(gate.matrix(np.ones(1)), gate.qubits, self.qubits) @ unitary
        triangle, vectors = schur(unitary, output="complex")
        phases = np.angle(np.diag(triangle))
        phases[phases < 1e-9 - np.pi] = np.pi  # Rounding must not pick the logarithm's branch.
        norm = np.abs(phases).sum()
        if norm <= 1e-9:
            return np.zeros_like(unitary)
        return np.asarray(vectors * (phases / norm) @ vectors.conj().T)

    @cached_property
    def spectrum(self) -> Array:
        """The eigenvalues of `hamiltonian`."""
        return np.linalg.eigvalsh(self.hamiltonian)


Placed = tuple[Operation, tuple[int, ...]]
"""An operation and the qubits that it acts on."""


def placed(gates: Sequence[Gate]) -> Placed:
    """A run of gates as one operation. Slot numbers, features and conditions play no part."""
    qubits = tuple(dict.fromkeys(q for gate in gates for q in gate.qubits))
    local = tuple(
        (
            gate.name,
            tuple(map(qubits.index, gate.qubits)),
            tuple(map(_without_slot_number, gate.angles)),
        )
        for gate in gates
    )
    return _operation(local), qubits


def embedded(matrix: Array, qubits: tuple[int, ...], width: int) -> Array:
    """`matrix` on `qubits` of a register of `width`."""
    rows, columns, idle_alike = _embedding(qubits, width)
    return np.asarray(matrix[rows, columns] * idle_alike)


def core_distance(first: Placed, second: Placed) -> float:
    """Half the nuclear norm between the two Hamiltonians, each of norm 1 on the joint register.

    Idle qubits do not change it, so only those that the two act on are taken.
    """
    (a, on_a), (b, on_b) = first, second
    joint = list(dict.fromkeys(on_a + on_b))
    apart = a.qubits + b.qubits
    width = len(joint) if len(joint) <= JOINT_QUBITS else apart
    if width == apart:
        scale_a, scale_b = 2.0 ** (a.qubits - width), 2.0 ** (b.qubits - width)
        values = np.subtract.outer(scale_a * a.spectrum, scale_b * b.spectrum)
    else:
        h_a = _on_register(a, tuple(map(joint.index, on_a)), width)
        h_b = _on_register(b, tuple(map(joint.index, on_b)), width)
        values = zheevd(h_a - h_b, compute_v=False)[0]  # NumPy's checks take longer than this.
    return float(np.abs(values).sum() / 2)


@cache
def unbiased_states(qubits: int) -> Array:
    """The d(d+1) states, as rows, of a complete set of mutually unbiased bases."""
    size = 2**qubits
    bits = np.arange(size)[:, np.newaxis] >> np.arange(qubits) & 1
    hadamard = (-1.0) ** (bits @ bits.T) / np.sqrt(size)
    bases = [np.eye(size, dtype=complex)]
    for element in range(size):
        # Each field element gives a binary quadratic form, and any two differ by a regular one.
        powers = [element]
        for _ in range(2 * qubits - 2):
            doubled = 2 * powers[-1]
            powers.append(doubled ^ IRREDUCIBLE[qubits] if doubled & size else doubled)
        form = np.array([powers[i : i + qubits] for i in range(qubits)]) & 1
        bases.append(hadamard * 1j ** ((bits @ form * bits).sum(axis=1) % 4))
    return np.concatenate(bases)


def shape_distance(first: Array, second: Array) -> float:
    """The shape distance between the rotations about two generators on one register."""
    return min(_directed_shape_distance(first, second), _directed_shape_distance(second, first))


@cache
def controlled_to_plain(qubits: int) -> float:
    """The shape distance between a controlled and a plain rotation that span `qubits` qubits.

    A change of basis turns any Pauli into any other, so these are the only two shapes. The
    distance levels off with the register's size, and is taken to stay as it is at four qubits.
    """
    if qubits > max(IRREDUCIBLE):
        return controlled_to_plain(max(IRREDUCIBLE))
    half_x, idle = np.array([[0, 0.5], [0.5, 0]]), np.eye(2 ** (qubits - 2))
    controlled, plain = np.kron(np.diag([0, 1]), half_x), np.kron(half_x, np.eye(2))
    return shape_distance(np.kron(controlled, idle), np.kron(plain, idle))


def _directed_shape_distance(first: Array, second: Array) -> float:
    """The least mean of 1 - |<φ_k| U2(θ)† V U1(θ) |ψ_k>| over V and the partners φ_k.

    Works in the generators' eigenbases. V starts by pairing their eigenvectors in order; then the
    overlaps' phases, the partners and V (a Procrustes problem) are each made optimal in turn.
    """
    size = len(first)
    rates, basis = np.linalg.eigh(first)
    angles = SHAPE_ANGLES[:, np.newaxis, np.newaxis]
    partners = unbiased_states(size.bit_length() - 1) @ basis.conj()
    rotated = np.exp(-1j * angles * rates) * partners
    undo = np.exp(1j * angles * np.linalg.eigvalsh(second))
    returned = rotated * undo
    for _ in range(SHAPE_SWEEPS):
        phases = np.exp(-1j * np.angle((returned * partners.conj()).sum(axis=-1, keepdims=True)))
        partners = (returned * phases).sum(axis=0)
        partners /= np.linalg.norm(partners, axis=-1, keepdims=True)
        wanted = partners * (undo * phases).conj()
        left, _, right = np.linalg.svd(
            wanted.reshape(-1, size).T @ rotated.reshape(-1, size).conj()
        )
        returned = rotated @ (left @ right).T * undo
    return float(1 - np.abs((returned * partners.conj()).sum(axis=-1)).mean())


def gate_distance(first: Placed, second: Placed) -> float:
    """The mean of core and shape distance: infinite between a fixed and a trainable gate.

    An operation with several angles counts as a mixture of the two shapes that a rotation has.
    """
    if first[0].trainable != second[0].trainable:
        return np.inf
    # One order for both ways round, so that the result is symmetric to the last bit.
    if first[0].label > second[0].label:
        first, second = second, first
    overlap = _overlap(first, second)
    if first[0].label == second[0].label:
        overlap = min(overlap, _overlap(second, first))
    return _distance(first[0], second[0], overlap)


@lru_cache(maxsize=2**12)
def _on_register(operation: Operation, qubits: tuple[int, ...], width: int) -> Array:
    """The operation's Hamiltonian on `qubits` of a register, on which its nuclear norm is 1."""
    return embedded(2.0 ** (operation.qubits - width) * operation.hamiltonian, qubits, width)


def _overlap(first: Placed, second: Placed) -> tuple[int, ...]:
    """The second's qubits, when the first's are numbered from 0 and new ones follow."""
    joint = list(dict.fromkeys(first[1] + second[1]))
    return tuple(map(joint.index, second[1]))


@lru_cache(maxsize=2**16)
def _distance(a: Operation, b: Operation, on_b: tuple[int, ...]) -> float:
    on_a = tuple(range(a.qubits))
    shape = 0.0
    if a.controlled != b.controlled:
        shape = abs(a.controlled - b.controlled) * controlled_to_plain(len({*on_a, *on_b}))
    return (core_distance((a, on_a), (b, on_b)) + shape) / 2


def is_trained(angle: Slot | float | FeatureAngle) -> bool:
    """Whether `angle` has a parameter."""
    if isinstance(angle, FeatureAngle):
        return any(isinstance(term, Slot) for term in (angle.bias, *angle.weights))
    return isinstance(angle, Slot)


Angle = tuple[int, float] | float


def _without_slot_number(angle: Slot | float | FeatureAngle) -> Angle:
    """A slot as (0, scale). An angle that depends on features counts as a slot, or as 1."""
    if isinstance(angle, FeatureAngle):
        return (0, 1.0) if is_trained(angle) else 1.0
    # Adding 0.0 turns -0.0, which is equal to 0.0 but has another label, into 0.0.
    return (0, angle.scale + 0.0) if isinstance(angle, Slot) else angle + 0.0


@lru_cache(maxsize=2**12)
def _operation(gates: tuple[tuple[str, tuple[int, ...], tuple[Angle, ...]], ...]) -> Operation:
    return Operation(
        tuple(
            Gate(name, on, tuple(Slot(*a) if isinstance(a, tuple) else a for a in angles))
            for name, on, angles in gates
        )
    )


@lru_cache(maxsize=2**10)
def _embedding(qubits: tuple[int, ...], width: int) -> tuple[Array, Array, Array]:
    """Row and column indices into a gate's matrix, and a mask of where the idle qubits agree."""
    basis, shifts = np.arange(2**width), width - 1 - np.array(qubits)
    inner = (basis[:, np.newaxis] >> shifts & 1) @ (1 << np.arange(len(qubits))[::-1])
    idle = basis & ~(1 << shifts).sum()
    return inner[:, np.newaxis], inner, idle[:, np.newaxis] == idle
