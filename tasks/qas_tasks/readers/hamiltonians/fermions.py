"""Fermionic Hamiltonians, mapped to qubits by the Jordan-Wigner transformation.

Mode p is qubit p, and an occupied mode is |1>. Orbital p has the modes 2p (up) and 2p + 1 (down).
"""

import re
from collections.abc import Iterable, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

import qas_bench as qb
from qas_tasks.readers.hamiltonians.terms import PauliTerm, TermList, mask_terms

MAX_MODES = 64
MAX_PRODUCTS = 20_000_000
"""The limit on Pauli products before equal ones are added up. Each ladder operator doubles them."""
NEGLIGIBLE = 1e-12
"""A term below this is dropped; such terms are what rounding leaves of those that cancel."""
_TERM = re.compile(r"\s*([^\s\[\]]*)\s*\[((?:\s*\d{1,9}+\^?)*+)\s*\]\s*\+?\s*")


class Ladders(NamedTuple):
    """Products of ladder operators that share a pattern, such as a†a†aa.

    Attributes:
        creates: For each factor, whether it is a creation operator.
        modes: The mode of each factor, with a row for each product.
        values: The coefficient of each product.
    """

    creates: tuple[bool, ...]
    modes: qb.Array
    values: qb.Array


def molecular_hamiltonian(core: float, one_body: qb.Array, two_body: qb.Array) -> qb.PauliSum:
    """The qubit Hamiltonian of integrals over spatial orbitals, (pq|rs) in chemists' order."""
    pairs = [(up, down) for up in (0, 1) for down in (0, 1)]
    terms = integral_terms(core, [one_body] * 2, dict.fromkeys(pairs, two_body))
    return terms.to_pauli_sum("the integrals")[0]


def integral_terms(
    core: float, one_body: Sequence[qb.Array], two_body: dict[tuple[int, int], qb.Array]
) -> TermList:
    """The terms of a molecule, given h for each spin and (pq|rs) for each pair of spins."""
    parts = [Ladders((), np.zeros((1, 0), dtype=int), np.array([core]))]
    for spin, integrals in enumerate(one_body):
        modes = 2 * np.argwhere(integrals) + spin
        parts.append(Ladders((True, False), modes, integrals[integrals != 0]))
    for (first, second), integrals in two_body.items():
        spins = np.array([first, second, second, first])
        modes = 2 * np.argwhere(integrals)[:, [0, 2, 3, 1]] + spins
        parts.append(Ladders((True, True, False, False), modes, integrals[integrals != 0] / 2))
    return jordan_wigner(parts, 2 * len(one_body[0]))


def ladder_terms(terms: Iterable[tuple[Sequence[tuple[int, int]], complex]]) -> TermList:
    """The terms of OpenFermion's products of (mode, 1 to create or 0), each with a coefficient."""
    groups: dict[tuple[bool, ...], list[tuple[list[int], complex]]] = {}
    for factors, value in terms:
        creates = tuple(bool(action) for _, action in factors)
        groups.setdefault(creates, []).append(([mode for mode, _ in factors], complex(value)))
    parts = [
        Ladders(creates, np.array([m for m, _ in rows], dtype=int), np.array([v for _, v in rows]))
        for creates, rows in groups.items()
    ]
    highest = max((int(part.modes.max(initial=0)) for part in parts), default=0)
    found = jordan_wigner(parts, highest + 1)
    found.terms = [_with_numbered_factors(term) for term in found.terms]
    found.qubits = highest + 1
    found.notes.append("fermionic modes were mapped to qubits by Jordan-Wigner")
    return found


def parse_fermions(text: str) -> TermList:
    """The terms of a printed `FermionOperator`, which has lines such as `0.5 [1^ 0] +`."""
    terms = []
    for number, written in enumerate(text.split("\n"), 1):
        line = written.partition("#")[0].strip()
        if line in ("", "FermionOperator:"):
            continue
        try:
            if not (match := _TERM.fullmatch(line)):
                raise ValueError
            value, ladders = match.groups()
            factors = [(int(mode), len(up)) for mode, up in re.findall(r"(\d+)(\^?)", ladders)]
            terms.append((factors, complex(value or 1)))
        except ValueError:
            raise qb.InputError(f"line {number} is not like `0.5 [1^ 0]`: {line[:60]!r}") from None
    return ladder_terms(terms)


def jordan_wigner(parts: Sequence[Ladders], qubits: int) -> TermList:
    """The Pauli terms of a sum of products of ladder operators."""
    if qubits > MAX_MODES:
        raise qb.InputError(f"{qubits} fermionic modes are more than the limit of {MAX_MODES}")
    if sum(len(part.values) << len(part.creates) for part in parts) > MAX_PRODUCTS:
        raise qb.InputError(f"it expands to more than the limit of {MAX_PRODUCTS:,} products")
    if not parts or not all(np.isfinite(part.values).all() for part in parts):
        raise qb.InputError("it has no terms, or a coefficient that is not finite")
    flips, signs, values = _add_equal_terms(
        [_add_equal_terms(_products(part, qubits)) for part in parts]
    )
    kept = np.abs(values) > NEGLIGIBLE
    return TermList(mask_terms(flips[kept], signs[kept], values[kept], qubits), order="big")


_Masks = tuple[qb.Array, qb.Array, qb.Array]
"""Terms `value * X^flip Z^sign`, as the arrays of flips, signs and values."""


def _products(part: Ladders, qubits: int) -> list[_Masks]:
    """Multiplies out a = (X - XZ)/2 and a† = (X + XZ)/2, each with Z on all earlier modes."""
    bits = np.uint64(1) << (qubits - 1 - part.modes).astype(np.uint64)
    earlier = ~(bits | (bits - np.uint64(1))) & np.uint64((1 << qubits) - 1)
    products = []
    for choice in product((False, True), repeat=len(part.creates)):
        flips, signs = np.zeros((2, len(bits)), dtype=np.uint64)
        values = part.values / 2 ** len(choice)
        for factor, (with_z, creates) in enumerate(zip(choice, part.creates, strict=True)):
            bit = bits[:, factor]
            values = np.where(signs & bit, -values, values)  # This X passes an earlier Z.
            if with_z and not creates:
                values = -values
            flips ^= bit
            signs ^= earlier[:, factor]
            if with_z:
                signs ^= bit
        products.append((flips, signs, values))
    return products


def _add_equal_terms(products: Sequence[_Masks]) -> _Masks:
    flips, signs, values = (np.concatenate(column) for column in zip(*products, strict=True))
    if not len(values):
        return flips, signs, values
    order = np.lexsort((signs, flips))
    flips, signs = flips[order], signs[order]
    starts = np.flatnonzero(np.r_[True, (flips[1:] != flips[:-1]) | (signs[1:] != signs[:-1])])
    return flips[starts], signs[starts], np.add.reduceat(values[order], starts)


def _with_numbered_factors(term: PauliTerm) -> PauliTerm:
    """A full string as numbered factors, so that `task.qubits` can add unused modes."""
    return term._replace(paulis=tuple((q, str(p)) for q, p in enumerate(term.paulis) if p != "I"))
