"""The operators of ADAPT-VQE's pools as gates, each with its decomposition and its generators."""

from collections.abc import Sequence
from functools import cache, lru_cache

import qas_bench as qb
from qas_spaces.excitations import decompositions
from qas_spaces.excitations.routing import routed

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
"""Before an excitation's name: with the signs of the Jordan-Wigner transformation."""
PAULI = "pauli_"
"""Before a string of x and y: the rotation that this Pauli string generates."""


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
def _definition(name: str, string: int) -> qb.GateDefinition:
    """The gate of an operator, with a Jordan-Wigner string on `string` further qubits."""
    if name.startswith(PAULI):
        letters = name.removeprefix(PAULI).upper()
        gates = decompositions.pauli_rotation(letters)
        return qb.GateDefinition(name, len(letters), gates, [{letters: 1.0}])
    angles = TRANSITIONS[name.removeprefix(FERMIONIC)]
    width = len(angles[0][0][0])
    gates = decompositions.single() if width == 2 else decompositions.double(angles)
    signs = [qb.Gate("cz", (0, width + extra)) for extra in range(string)]
    generators = [
        {letters + "Z" * string: weight for letters, weight in terms.items()}
        for terms in map(decompositions.generator, angles)
    ]
    return qb.GateDefinition(name, width + string, [*signs, *gates, *signs], generators)
