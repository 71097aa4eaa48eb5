"""Excitations written in CX and one-qubit gates, at the lowest known counts.

An excitation is exp(θT) with T = |to><from| - |from><to|, for two patterns of its qubits.
The counts are those of Yordanov, Arvidsson-Shukur and Barnes for single and double excitations,
and of Ramôa et al. for coupled exchanges.
"""

from collections.abc import Iterator, Sequence
from itertools import product
from math import prod

import qas_bench as qb

Transition = tuple[str, str]
"""The bits of an excitation's qubits before and after it."""

_PAULI_FACTORS = {"01": {"X": 0.5, "Y": -0.5j}, "10": {"X": 0.5, "Y": 0.5j}}
"""|1><0| and |0><1| as sums of Pauli matrices."""


def generator(transitions: Sequence[Transition]) -> dict[str, float]:
    """The Pauli terms of G in exp(-iθG), if θ drives all of `transitions`."""
    terms: dict[str, float] = {}
    for before, after in transitions:
        factors = [_PAULI_FACTORS[old + new] for old, new in zip(before, after, strict=True)]
        for letters in product("XY", repeat=len(factors)):
            weight = prod(f[letter] for f, letter in zip(factors, letters, strict=True))
            terms["".join(letters)] = terms.get("".join(letters), 0) - 2 * weight.imag
    return {string: weight for string, weight in terms.items() if weight}


def single() -> list[qb.Gate]:
    """The single excitation from 10 to 01, in 2 CX."""
    h, cx, angle = qb.Gate("h", (0,)), qb.Gate("cx", (0, 1)), (qb.Slot(0),)
    return [h, cx, qb.Gate("ry", (0,), angle), qb.Gate("ry", (1,), angle), cx, h]


def double(angles: Sequence[Sequence[Transition]]) -> list[qb.Gate]:
    """Excitations that flip four qubits, with the transitions of each angle, in 9 or 13 CX.

    Three CX make the two patterns of a transition differ in qubit 0 alone. An RY there then takes
    an angle that depends on the other three qubits: on all of them in 8 CZ, or on two in 4.
    """
    ladder = [qb.Gate("cx", pair) for pair in [(2, 3), (0, 2), (0, 1)]]
    weights = [_walsh_weights(transitions) for transitions in angles]
    needs_all = any(2 in controls for terms in weights for controls in terms)
    gray_code = (3, 2, 3, 1, 3, 2, 3, 1) if needs_all else (3, 1, 3, 1)
    gates = list(ladder)
    controls = frozenset[int]()
    for control in gray_code:
        for number, terms in enumerate(weights):
            if controls in terms:
                gates.append(qb.Gate("ry", (0,), (qb.Slot(number, terms[controls]),)))
        gates.append(qb.Gate("cz", (0, control)))
        controls ^= {control}
    # The last CZ and the CX after it are one controlled gate.
    return [*gates[:-1], qb.Gate("sdg", (0,)), qb.Gate("cy", (0, 1)), *ladder[-2::-1]]


def pauli_rotation(string: str) -> list[qb.Gate]:
    """exp(-iθP) for a string P of X and Y, in two CX for each letter but the first."""
    first = string.index("Y")
    ladder = [qb.Gate("c" + p.lower(), (first, q)) for q, p in enumerate(string) if q != first]
    return [*ladder, qb.Gate("ry", (first,), (qb.Slot(0, 2.0),)), *ladder[::-1]]


def _walsh_weights(transitions: Sequence[Transition]) -> dict[frozenset[int], float]:
    """The RY angle of qubit 0 after the ladder, as a sum over products of Z on the others."""
    weights: dict[frozenset[int], float] = {}
    for before, _ in transitions:
        a, b, c, d = map(int, before)
        bits = {1: a ^ b, 2: a ^ c, 3: c ^ d}
        for controls in _subsets((1, 2, 3)):
            sign = (-1) ** (a + sum(bits[qubit] for qubit in controls))
            weights[controls] = weights.get(controls, 0) + sign / 4
    return {controls: weight for controls, weight in weights.items() if weight}


def _subsets(items: Sequence[int]) -> Iterator[frozenset[int]]:
    for chosen in product((False, True), repeat=len(items)):
        yield frozenset(item for item, keep in zip(items, chosen, strict=True) if keep)
