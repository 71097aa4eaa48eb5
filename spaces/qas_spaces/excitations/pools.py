"""The operator pools. All are generalised: any orbital may give or take an electron."""

from collections.abc import Collection, Iterator
from itertools import combinations, product
from typing import Literal

import qas_bench as qb
from qas_spaces.excitations.operators import FERMIONIC, PAULI

Pool = Literal["coupled_exchange", "qubit_excitation", "fermionic", "qubit"]


def operators(pool: Pool, qubits: int, spin_up: Collection[int]) -> Iterator[qb.Json]:
    """Each operator of `pool` that joins states of one spin, as its name and its qubits."""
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
            doubles = [(a, b, c, d), (a, b, d, c), (a, c, b, d)][: 2 if ups == 2 else 3]
            yield from ([prefix + "double", *on] for on in doubles)


def _pauli_names(length: int) -> list[str]:
    strings = map("".join, product("xy", repeat=length))
    return [PAULI + string for string in strings if string.count("y") % 2]
