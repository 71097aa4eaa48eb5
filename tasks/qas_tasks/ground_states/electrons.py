"""Electrons on qubits under the Jordan-Wigner mapping: a qubit is 1 if its spin orbital is full."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from itertools import product
from math import comb

import qas_bench as qb
from qas_tasks.readers.hamiltonians.fermions import ladder_terms

MAX_QUBITS = 62
BYTES_PER_ENTRY = 24
"""The memory that building a sector's Hamiltonian takes at its peak, for each matrix entry."""

Product = tuple[list[tuple[int, int]], complex]
"""Ladder operators, each as its qubit and 1 to create or 0 to annihilate, with a coefficient."""


@dataclass(frozen=True)
class Electrons:
    """A sector of fixed electron counts: the spin orbitals, and the electrons of each spin.

    Attributes:
        orbitals: The qubits of spin up and those of spin down, lowest orbital first. If spin is
            not conserved, all qubits form one group.
        counts: The electrons in each group.
        pure_spin: Whether the total spin must equal its projection. Otherwise it may be higher.
    """

    orbitals: tuple[tuple[int, ...], ...]
    counts: tuple[int, ...]
    pure_spin: bool = False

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

    def excess_spin(self) -> qb.PauliSum:
        """The operator S² - Sz(Sz + 1), with Sz counted along the spin of the most electrons.

        It is never negative, and zero on the states whose total spin equals that projection.
        """
        majority, minority = self.orbitals if (self.spin or 0) >= 0 else self.orbitals[::-1]
        pairs = list(zip(majority, minority, strict=True))
        return self._operator(
            ([(down, 1), (up, 0), (other_up, 1), (other_down, 0)], 1)
            for (up, down), (other_up, other_down) in product(pairs, pairs)
        )

    def penalised(self, hamiltonian: qb.PauliSum) -> qb.PauliSum:
        """`hamiltonian` plus a penalty on leaving the sector: a multiple of Σ (N - count)².

        That changes nothing within the sector. The multiple covers what a Hartree-Fock state would
        gain by an electron more or fewer, and has a margin on the scale of the interactions.

        With `pure_spin`, a multiple of `excess_spin` is added too. Only exchange can put a higher
        spin below a lower one, and the multiple is at least the largest exchange integral.
        """
        margin = _interaction_scale(hamiltonian)
        weight = 1.5 * self._gain_outside_sector(hamiltonian) + margin
        products: list[Product] = []
        for group, count in zip(self.orbitals, self.counts, strict=True):
            products.append(([], weight * count**2))
            products += [([(q, 1), (q, 0)], -2 * weight * count) for q in group]
            products += [([(p, 1), (p, 0), (q, 1), (q, 0)], weight) for p in group for q in group]
        terms = list(hamiltonian.terms.items())
        if weight:
            terms += self._operator(products).terms.items()
        if self.pure_spin:
            terms += [(string, margin / 2 * c) for string, c in self.excess_spin().terms.items()]
        return qb.PauliSum(terms)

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
        per_state = 1 + singles + doubles
        if flips:
            per_state = min(per_state, flips)
        need, have = BYTES_PER_ENTRY * states * per_state, qb.memory_limit()
        what = f"{sum(self.counts)} electrons on {self.qubits} qubits"
        if need > have:
            raise qb.InputError(
                f"{what} have {Decimal(states):.3g} basis states, whose Hamiltonian needs "
                f"{Decimal(need) / 2**30:.3g} GiB of memory; this process may use "
                f"{have / 2**30:.3g} GiB. Choose a smaller active space"
            )
        if self.qubits > MAX_QUBITS:
            raise qb.InputError(
                f"{what}: the limit is {MAX_QUBITS} qubits. Choose a smaller active space"
            )

    def _gain_outside_sector(self, hamiltonian: qb.PauliSum) -> float:
        """The most energy that a Hartree-Fock state of other counts gains, per squared change."""
        own, gain = basis_energy(hamiltonian, self.occupied), 0.0
        for shifts in product(range(-2, 3), repeat=len(self.counts)):
            counts = tuple(count + shift for count, shift in zip(self.counts, shifts, strict=True))
            other = basis_energy(hamiltonian, Electrons(self.orbitals, counts).occupied)
            gain = max(gain, (own - other) / (sum(shift**2 for shift in shifts) or 1))
        return gain

    def _operator(self, products: Iterable[Product]) -> qb.PauliSum:
        return ladder_terms(products).to_pauli_sum("an operator", self.qubits)[0]


def alternating(qubits: int, electrons: int, spin: int | None) -> Electrons:
    """Electrons in orbitals whose two spins are the qubits 2p and 2p + 1."""
    return with_spin((range(0, qubits, 2), range(1, qubits, 2)), electrons, spin)


def spin_of(multiplicity: int | None, spin: int | None, electrons: int) -> int | None:
    """The spin to search in: the highest projection of `multiplicity`, if that is given."""
    if multiplicity is None:
        return spin
    if multiplicity > electrons + 1 or (electrons + multiplicity) % 2 == 0:
        raise qb.InputError(
            f"{electrons} electrons cannot have task.multiplicity={multiplicity}: it is 2S + 1, "
            f"so here it is {'even' if electrons % 2 else 'odd'} and at most {electrons + 1}"
        )
    if spin is not None and abs(spin) != multiplicity - 1:
        raise qb.InputError(
            f"task.multiplicity={multiplicity} has {multiplicity - 1} unpaired electrons, and "
            f"task.spin={spin} says otherwise; give one of the two"
        )
    return multiplicity - 1 if spin is None else spin


def basis_energy(hamiltonian: qb.PauliSum, occupied: Collection[int]) -> float:
    """The energy of the basis state with ones on `occupied`."""
    state = sum(1 << (hamiltonian.qubits - 1 - qubit) for qubit in occupied)
    diagonal = hamiltonian.flips().get(0, [])
    return sum((weight.real * (-1) ** (state & z).bit_count() for z, weight in diagonal), 0.0)


def require_possible_spin(electrons: int, spin: int, max_unpaired: int) -> None:
    """Raise an `InputError` unless `spin` is a possible number of unpaired electrons."""
    if abs(spin) > max_unpaired or (electrons - spin) % 2:
        raise qb.InputError(
            f"{electrons} electrons cannot have task.spin={spin}: it counts the unpaired ones, "
            f"so here it is {'odd' if max_unpaired % 2 else 'even'} and at most {max_unpaired}"
        )


def with_spin(orbitals: tuple[range, range], electrons: int, spin: int | None) -> Electrons:
    """Electrons in these orbitals of spin up and down; without `spin`, as paired as can be."""
    spin = electrons % 2 if spin is None else spin
    max_unpaired = min(electrons, 2 * len(orbitals[0]) - electrons)
    if max_unpaired < 0:
        raise qb.InputError(f"{electrons} electrons do not fit in {len(orbitals[0])} orbitals")
    require_possible_spin(electrons, spin, max_unpaired)
    counts = (electrons + spin) // 2, (electrons - spin) // 2
    return Electrons(tuple(map(tuple, orbitals)), counts)


def _interaction_scale(hamiltonian: qb.PauliSum) -> float:
    """The largest ZZ coefficient, or eight times the largest off-diagonal one if that is more."""
    scale = 0.0
    for string, coefficient in hamiltonian.terms.items():
        if string.strip("IZ"):
            scale = max(scale, 8 * abs(coefficient))
        elif string.count("Z") == 2:
            scale = max(scale, abs(coefficient))
    return scale
