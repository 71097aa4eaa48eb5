"""The operator pools of ADAPT-VQE, and each operator as a gate.

All pools are generalised: any orbital may give or take an electron.
"""

from collections.abc import Collection, Iterator, Sequence
from functools import cache, lru_cache
from itertools import combinations, product
from typing import Literal

import qas_bench as qb
from qas_spaces.excitations import decompositions
from qas_spaces.excitations.routing import routed

Pool = Literal["coupled_exchange", "qubit_excitation", "fermionic", "qubit"]

_DIRECT, _CROSSED, _PAIRED = ("1010", "0101"), ("1001", "0110"), ("1100", "0011")

TRANSITIONS: dict[str, Sequence[Sequence[decompositions.Transition]]] = {
    "single": [[("10", "01")]],
    "double": [[_DIRECT]],
    "exchange": [[_DIRECT, _CROSSED]],
    "two_doubles": [[_DIRECT], [_CROSSED]],
    "three_doubles": [[_DIRECT], [_CROSSED], [_PAIRED]],
}
"""For each excitation, the transitions that each of its angles drives.

On qubits a, b, c, d, `double` moves an electron from a to b and one from c to d. `exchange`, the
one-parameter coupled exchange operator, moves the second electron in either direction.
"""
FERMIONIC = "fermionic_"
"""The prefix of an excitation that has the signs of the Jordan-Wigner transformation."""
PAULI = "pauli_"
"""The prefix of a rotation about a Pauli string, which follows in the letters x and y."""


def pool_operators(pool: Pool, qubits: int, spin_up: Collection[int]) -> Iterator[qb.Json]:
    """Each operator of `pool` that conserves the spin along Z, as its name and its qubits."""
    prefix = FERMIONIC if pool == "fermionic" else ""
    for a, b in combinations(range(qubits), 2):
        if (a in spin_up) == (b in spin_up):
            names = _pauli_names(2) if pool == "qubit" else [prefix + "single"]
            yield from ([name, a, b] for name in names)
    for four in combinations(range(qubits), 4):
        a, b, c, d = sorted(four, key=lambda qubit: qubit not in spin_up)
        ups = sum(qubit in spin_up for qubit in four)
        if ups % 2:
            continue
        # The ways to split the four qubits into two pairs that each have one spin.
        splits = [(a, b, c, d)] if ups == 2 else [(a, b, c, d), (a, c, b, d), (a, d, b, c)]
        if pool == "qubit":
            yield from ([name, *four] for name in _pauli_names(4))
        elif pool == "coupled_exchange":
            for p, q, r, s in splits:
                yield from (["exchange", p, q, r, s], ["exchange", r, s, p, q])
                yield ["two_doubles", p, q, r, s]
            if ups != 2:
                yield ["three_doubles", a, b, c, d]
        else:
            doubles = [(a, b, c, d), (a, b, d, c)]
            if ups != 2:
                doubles.append((a, c, b, d))
            yield from ([prefix + "double", *on] for on in doubles)


def _pauli_names(length: int) -> list[str]:
    """The rotations about strings with an odd number of Y, which are real."""
    strings = map("".join, product("xy", repeat=length))
    return [PAULI + string for string in strings if string.count("y") % 2]


@lru_cache(maxsize=1 << 16)
def placed_operator(
    name: str, qubits: tuple[int, ...], coupling: qb.Coupling | None
) -> tuple[str, tuple[int, ...]]:
    """The gate for an operator, and all qubits that it touches. Other names are built-in gates."""
    between: tuple[int, ...] = ()
    if name.startswith(FERMIONIC):
        ends = sorted(qubits)
        gaps = zip(ends[::2], ends[1::2], strict=True)
        between = tuple(qubit for low, high in gaps for qubit in range(low + 1, high))
    elif name not in TRANSITIONS and not name.startswith(PAULI):
        return name, qubits
    definition = _definition(name, len(between))
    if coupling:
        return routed(definition, qubits + between, coupling)
    return definition, qubits + between


@cache
def _definition(name: str, z_qubits: int) -> qb.GateDefinition:
    """The gate of an operator, with a Jordan-Wigner string on `z_qubits` further qubits."""
    if name.startswith(PAULI):
        letters = name.removeprefix(PAULI).upper()
        gates = decompositions.pauli_rotation(letters)
        return qb.GateDefinition(name, len(letters), gates, [{letters: 1.0}])
    angles = TRANSITIONS[name.removeprefix(FERMIONIC)]
    width = len(angles[0][0][0])
    gates = decompositions.single() if width == 2 else decompositions.double(angles)
    signs = [qb.Gate("cz", (0, width + extra)) for extra in range(z_qubits)]
    generators = [
        {letters + "Z" * z_qubits: weight for letters, weight in terms.items()}
        for terms in map(decompositions.generator, angles)
    ]
    return qb.GateDefinition(name, width + z_qubits, [*signs, *gates, *signs], generators)
