"""Inferring from a qubit Hamiltonian each qubit's spin, and the Hartree-Fock occupation."""

from collections import defaultdict
from collections.abc import Iterable
from itertools import combinations, product
from math import comb

import numpy as np

import qas_bench as qb
from qas_tasks.ground_states.electrons import Electrons, alternating, basis_energy, with_spin

MIN_GAIN = 1e-6
"""The orbitals keep their order unless another lowers the Hartree-Fock energy by this much."""
MAX_DETERMINANTS = 1 << 20
"""With more to choose from, which only a lattice model has, the orbitals keep their order too."""


def electrons_of(
    hamiltonian: qb.PauliSum, electrons: int, spin: int | None, legacy: bool = False
) -> tuple[Electrons, list[str]]:
    """Place the electrons in the spin orbitals of `hamiltonian`. Also returns notes on that.

    With `legacy`, any Hamiltonian that conserves the number of ones passes for Jordan-Wigner,
    and the occupied orbitals are the first or the last.
    """
    qubits, half = hamiltonian.qubits, hamiltonian.qubits // 2
    if electrons > qubits:
        raise qb.InputError(
            f"task.electrons={electrons} do not fit in {qubits} spin orbitals; drop it for a "
            "tapered Hamiltonian"
        )
    if not _conserves(hamiltonian, range(qubits)):
        raise _other_mapping("does not conserve the number of ones")
    if qubits % 2 == 0 and _conserves(hamiltonian, range(0, qubits, 2)):
        found, notes = alternating(qubits, electrons, spin), []
    elif qubits % 2 == 0 and _conserves(hamiltonian, range(half)):
        found = with_spin((range(half), range(half, qubits)), electrons, spin)
        notes = [f"qubits 0 to {half - 1} have one spin and the others the other, as in Qiskit"]
    elif spin is None:
        found = Electrons((tuple(range(qubits)),), (electrons,))
        notes = [
            "the Hamiltonian conserves no spin, so only the number of ones is fixed; if it is a "
            "molecule's, it is tapered or not Jordan-Wigner, and task.electrons= must be dropped"
        ]
    else:
        raise qb.InputError(f"task.spin={spin}, but the Hamiltonian conserves no spin")
    if not legacy:
        notes += _check_mapping(hamiltonian, found)
    found.require_memory(len(hamiltonian.flips()))

    def energy(order: Electrons) -> float:
        return basis_energy(hamiltonian, order.occupied)

    mirrored = Electrons(tuple(group[::-1] for group in found.orbitals), found.counts)
    order_notes = []
    if energy(mirrored) < energy(found) - MIN_GAIN:
        found = mirrored
        order_notes = ["the lowest orbitals come last, so electrons start in those"]
    lowest = found if legacy else _lowest_determinant(hamiltonian, found)
    if energy(lowest) < energy(found) - MIN_GAIN:
        found = lowest
        order_notes = [
            "the orbitals are not in the order of their energies, so electrons start in the "
            f"lowest determinant, on the qubits {', '.join(map(str, found.occupied))}"
        ]
    return found, notes + order_notes


def require_total_spin(hamiltonian: qb.PauliSum, electrons: Electrons) -> None:
    """Raise an `InputError` unless `hamiltonian` commutes with S², up to a file's rounding."""
    sector = electrons.inputs.sector()
    matrix, spin = hamiltonian.restricted(sector), electrons.excess_spin().restricted(sector)
    state = np.random.default_rng(0).normal(size=len(sector))
    commutator = matrix @ (spin @ state) - spin @ (matrix @ state)
    largest = max(
        (abs(c) for string, c in hamiltonian.terms.items() if string.strip("I")), default=0
    )
    if np.linalg.norm(commutator) > 1e-3 * largest * np.linalg.norm(state):
        raise qb.InputError(
            "task.multiplicity= needs a Hamiltonian that conserves the total spin, and this one "
            "does not, as with unrestricted orbitals; task.spin= fixes the projection alone"
        )


def _other_mapping(evidence: str) -> qb.InputError:
    return qb.InputError(
        f"task.electrons= needs a Jordan-Wigner Hamiltonian, and this one {evidence}; drop it for "
        "a parity, Bravyi-Kitaev or tapered one"
    )


def _check_mapping(hamiltonian: qb.PauliSum, electrons: Electrons) -> list[str]:
    """Look for signs of another mapping than Jordan-Wigner: raise on clear ones, note others.

    Under Jordan-Wigner, a molecule treats the two spins of an orbital alike. Its electrons meet
    in pairs, so no term is a product of more than two Z.
    """
    strings = [string for string, c in hamiltonian.terms.items() if abs(c) > 1e-9]
    flipped = {q for string in strings for q, letter in enumerate(string) if letter in "XY"}
    has_spin = electrons.spin is not None
    if flipped and not has_spin and electrons.counts[0] == hamiltonian.qubits:
        raise _other_mapping("conserves no spin, and the electrons would fill all of its qubits")
    if all(string.count("Z") <= 2 for string in strings if not string.strip("IZ")):
        return _check_diagonal(hamiltonian, electrons) if has_spin and not flipped else []
    orbitals = zip(*electrons.orbitals, strict=True)
    if has_spin and all((up in flipped) == (down in flipped) for up, down in orbitals):
        return [
            "the Hamiltonian has products of three or more Z, which no molecule has under "
            "Jordan-Wigner; drop task.electrons= if it has another mapping"
        ]
    raise _other_mapping("has products of three or more Z, and its qubits are no pairs of spins")


def _check_diagonal(hamiltonian: qb.PauliSum, electrons: Electrons) -> list[str]:
    """Refuse, or note, a diagonal Hamiltonian that changes when the two spins are exchanged.

    A diagonal Hamiltonian conserves every count, so that test says nothing about its mapping.
    It may still be a cost function with a fixed number of ones, if there are states to choose from.
    """
    up, down = electrons.orbitals
    partner = dict(zip(up + down, down + up, strict=True))
    terms = {string: c for string, c in hamiltonian.terms.items() if string.strip("I")}
    tolerance = 1e-4 * max(map(abs, terms.values()), default=0)

    def exchanged(string: str) -> str:
        return "".join(string[partner[qubit]] for qubit in range(len(string)))

    if all(abs(c - terms.get(exchanged(string), 0)) <= tolerance for string, c in terms.items()):
        return []
    if all(count in (0, len(up)) for count in electrons.counts):
        raise _other_mapping("is diagonal, treats the two spins differently, and leaves one state")
    return [
        "the Hamiltonian is diagonal and treats the two spins differently, which no molecule does "
        "under Jordan-Wigner; drop task.electrons= if it is tapered or has another mapping"
    ]


def _lowest_determinant(hamiltonian: qb.PauliSum, electrons: Electrons) -> Electrons:
    """Reorder the orbitals so that the lowest restricted determinant is the occupied one."""
    size, counts = len(electrons.orbitals[0]), electrons.counts
    if comb(size, max(counts)) * comb(max(counts), min(counts)) > MAX_DETERMINANTS:
        return electrons
    fillings = [
        (more, fewer)
        for more in combinations(range(size), max(counts))
        for fewer in combinations(more, min(counts))
    ]
    states = np.zeros(len(fillings), dtype=np.int64)
    for group, count in zip(electrons.orbitals, counts, strict=True):
        bits = 1 << (hamiltonian.qubits - 1 - np.array(group))
        filled = [more if count == max(counts) else fewer for more, fewer in fillings]
        states += bits[np.array(filled, dtype=int)].sum(axis=1)
    energies = np.zeros(len(states))
    for signs, weight in hamiltonian.flips().get(0, []):
        energies += np.where(np.bitwise_count(states & signs) & 1, -weight.real, weight.real)
    more, fewer = fillings[np.argmax(energies < energies.min() + MIN_GAIN / 10)]
    order = sorted(range(size), key=lambda orbital: (orbital not in fewer, orbital not in more))
    return Electrons(tuple(tuple(group[p] for p in order) for group in electrons.orbitals), counts)


def _conserves(hamiltonian: qb.PauliSum, qubits: Iterable[int]) -> bool:
    """Whether it commutes with the number of ones on `qubits`, up to a file's rounding."""
    bits = [1 << (hamiltonian.qubits - 1 - qubit) for qubit in qubits]
    commutator: defaultdict[tuple[int, int], complex] = defaultdict(complex)
    largest = 0.0
    for flip, terms in hamiltonian.flips().items():
        for bit, (signs, weight) in product([bit for bit in bits if bit & flip], terms):
            commutator[flip, signs ^ bit] += weight
            largest = max(largest, abs(weight))
    return all(abs(value) <= 1e-4 * largest + 1e-9 for value in commutator.values())
