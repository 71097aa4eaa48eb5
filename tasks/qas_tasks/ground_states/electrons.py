"""Electrons on qubits under the Jordan-Wigner mapping: a qubit is 1 if its spin orbital is full."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from itertools import product
from math import comb

import psutil

import qas_bench as qb
from qas_tasks.readers.hamiltonians.fermions import ladder_terms

MOST_QUBITS = 62
BYTES_PER_ENTRY = 24
"""The memory that building a sector's Hamiltonian takes at its peak, for each matrix entry."""

Product = tuple[list[tuple[int, int]], complex]
"""Ladder operators, each as its qubit and 1 to create or 0 to annihilate, with a coefficient."""


@dataclass(frozen=True)
class Electrons:
    """Which spin orbitals there are, and how many of each spin are occupied.

    Attributes:
        orbitals: The qubits of spin up and those of spin down, lowest orbital first. If spin is
            not conserved, all qubits form one group.
        counts: The electrons in each group.
    """

    orbitals: tuple[tuple[int, ...], ...]
    counts: tuple[int, ...]

    @property
    def qubits(self) -> int:
        """How many spin orbitals there are."""
        return sum(map(len, self.orbitals))

    @property
    def spin(self) -> int | None:
        """The electrons with spin up less those with spin down, if they have a spin."""
        return self.counts[0] - self.counts[1] if len(self.counts) == 2 else None

    @property
    def occupied(self) -> list[int]:
        """The qubits that are 1 in the Hartree-Fock state."""
        groups = zip(self.orbitals, self.counts, strict=True)
        return sorted(qubit for group, count in groups for qubit in group[: max(count, 0)])

    @cached_property
    def inputs(self) -> qb.Inputs:
        """The Hartree-Fock state."""
        circuit = qb.Circuit(self.qubits, tuple(qb.Gate("x", (q,)) for q in self.occupied))
        spin_up = () if self.spin is None else sorted(self.orbitals[0])
        return qb.Inputs.prepared(circuit, sum(self.counts), spin_up)

    def number(self) -> qb.PauliSum:
        """The operator N."""
        return self._operator(([(q, 1), (q, 0)], 1) for q in range(self.qubits))

    def spin_squared(self) -> qb.PauliSum:
        """The operator S² = S₋S₊ + Sz + Sz²."""
        pairs = list(zip(*self.orbitals, strict=True))
        halves = [(q, half) for pair in pairs for q, half in zip(pair, (0.5, -0.5), strict=True)]
        products: list[Product] = [([(q, 1), (q, 0)], half) for q, half in halves]
        for (p, first), (q, second) in product(halves, halves):
            products.append(([(p, 1), (p, 0), (q, 1), (q, 0)], first * second))
        for (up, down), (other_up, other_down) in product(pairs, pairs):
            products.append(([(down, 1), (up, 0), (other_up, 1), (other_down, 0)], 1))
        return self._operator(products)

    def penalised(self, hamiltonian: qb.PauliSum) -> qb.PauliSum:
        """`hamiltonian` plus a multiple of Σ (N - count)² over the groups.

        That changes nothing within the sector, and keeps other circuits from gaining by leaving
        it. The multiple covers what a Hartree-Fock state would gain by an electron more or fewer,
        and has a margin on the scale of the interactions.
        """
        own, gain = basis_energy(hamiltonian, self.occupied), 0.0
        for shifts in product(range(-2, 3), repeat=len(self.counts)):
            counts = tuple(count + shift for count, shift in zip(self.counts, shifts, strict=True))
            other = basis_energy(hamiltonian, Electrons(self.orbitals, counts).occupied)
            gain = max(gain, (own - other) / (sum(shift**2 for shift in shifts) or 1))
        margin = max(
            abs(weight) * (8 if string.strip("IZ") else string.count("Z") == 2)
            for string, weight in hamiltonian.terms.items()
        )
        weight, products = 1.5 * gain + margin, list[Product]()
        for group, count in zip(self.orbitals, self.counts, strict=True):
            products.append(([], weight * count**2))
            products += [([(q, 1), (q, 0)], -2 * weight * count) for q in group]
            products += [([(p, 1), (p, 0), (q, 1), (q, 0)], weight) for p in group for q in group]
        penalty = self._operator(products).terms if weight else {}
        return qb.PauliSum([*hamiltonian.terms.items(), *penalty.items()])

    def require_memory(self, flips: int | None = None) -> None:
        """Raise an `InputError` if the sector's Hamiltonian would not fit in memory.

        Args:
            flips: How many patterns of X and Y the Hamiltonian has, if that is known.
        """
        states, singles, doubles = 1, 0, 0
        for group, count in zip(self.orbitals, self.counts, strict=True):
            empty = len(group) - count
            states *= comb(len(group), count)
            doubles += singles * count * empty + comb(count, 2) * comb(empty, 2)
            singles += count * empty
        per_state = min(1 + singles + doubles, flips or 1 + singles + doubles)
        need, have = BYTES_PER_ENTRY * states * per_state, psutil.virtual_memory().total
        what = f"{sum(self.counts)} electrons on {self.qubits} qubits"
        if need > have:
            raise qb.InputError(
                f"{what} have {Decimal(states):.3g} basis states, whose Hamiltonian needs "
                f"{Decimal(need) / 2**30:.3g} GiB of memory; this machine has "
                f"{have / 2**30:.3g} GiB. Choose a smaller active space"
            )
        if self.qubits > MOST_QUBITS:
            raise qb.InputError(
                f"{what}: the limit is {MOST_QUBITS} qubits. Choose a smaller active space"
            )

    def _operator(self, products: Iterable[Product]) -> qb.PauliSum:
        return ladder_terms(products).total("an operator", self.qubits)[0]


def alternating(qubits: int, electrons: int, spin: int | None) -> Electrons:
    """Electrons in orbitals whose two spins are the qubits 2p and 2p + 1."""
    return _with_spin((range(0, qubits, 2), range(1, qubits, 2)), electrons, spin)


def electrons_of(
    hamiltonian: qb.PauliSum, electrons: int, spin: int | None
) -> tuple[Electrons, list[str]]:
    """The electrons in the order of spin orbitals that `hamiltonian` shows, and notes on that."""
    qubits, half = hamiltonian.qubits, hamiltonian.qubits // 2
    if electrons > qubits:
        raise qb.InputError(f"task.electrons={electrons} do not fit in {qubits} spin orbitals")
    if not _conserves(hamiltonian, range(qubits)):
        raise qb.InputError(
            "task.electrons= needs a Jordan-Wigner Hamiltonian, and this one does not conserve the "
            "number of ones; drop it for a parity, Bravyi-Kitaev or tapered one"
        )
    if qubits % 2 == 0 and _conserves(hamiltonian, range(0, qubits, 2)):
        found, notes = alternating(qubits, electrons, spin), []
    elif qubits % 2 == 0 and _conserves(hamiltonian, range(half)):
        found = _with_spin((range(half), range(half, qubits)), electrons, spin)
        notes = [f"qubits 0 to {half - 1} have one spin and the others the other, as in Qiskit"]
    elif spin is None:
        found = Electrons((tuple(range(qubits)),), (electrons,))
        notes = ["the Hamiltonian conserves no spin, so only the number of electrons is fixed"]
    else:
        raise qb.InputError(f"task.spin={spin}, but the Hamiltonian conserves no spin")
    found.require_memory(len(hamiltonian.flips()))
    mirrored = Electrons(tuple(group[::-1] for group in found.orbitals), found.counts)
    lower = basis_energy(hamiltonian, found.occupied) - 1e-6
    if basis_energy(hamiltonian, mirrored.occupied) < lower:
        return mirrored, [*notes, "the lowest orbitals come last, so electrons start in those"]
    return found, notes


def basis_energy(hamiltonian: qb.PauliSum, occupied: Collection[int]) -> float:
    """The energy of the basis state with ones on `occupied`."""
    state = sum(1 << hamiltonian.qubits - 1 - qubit for qubit in occupied)
    diagonal = hamiltonian.flips().get(0, [])
    return sum((weight.real * (-1) ** (state & z).bit_count() for z, weight in diagonal), 0.0)


def require_possible_spin(electrons: int, spin: int, most: int) -> None:
    """Raise an `InputError` unless `spin` of the electrons can be unpaired, where `most` can."""
    if abs(spin) > most or (electrons - spin) % 2:
        raise qb.InputError(
            f"{electrons} electrons cannot have task.spin={spin}: it counts the unpaired ones, "
            f"so here it is {'odd' if most % 2 else 'even'} and at most {most}"
        )


def _with_spin(orbitals: tuple[range, range], electrons: int, spin: int | None) -> Electrons:
    spin = electrons % 2 if spin is None else spin
    most = min(electrons, 2 * len(orbitals[0]) - electrons)
    if most < 0:
        raise qb.InputError(f"{electrons} electrons do not fit in {len(orbitals[0])} orbitals")
    require_possible_spin(electrons, spin, most)
    counts = (electrons + spin) // 2, (electrons - spin) // 2
    return Electrons(tuple(map(tuple, orbitals)), counts)


def _conserves(hamiltonian: qb.PauliSum, qubits: Iterable[int]) -> bool:
    """Whether it commutes with the number of ones on `qubits`, up to a file's rounding."""
    bits = [1 << hamiltonian.qubits - 1 - qubit for qubit in qubits]
    commutator: defaultdict[tuple[int, int], complex] = defaultdict(complex)
    largest = 0.0
    for flip, terms in hamiltonian.flips().items():
        for bit, (signs, weight) in product([bit for bit in bits if bit & flip], terms):
            commutator[flip, signs ^ bit] += weight
            largest = max(largest, abs(weight))
    return all(abs(value) <= 1e-4 * largest + 1e-9 for value in commutator.values())
