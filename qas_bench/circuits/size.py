"""The CX cost of gates, and the depth of circuits with branches."""

from collections import defaultdict
from collections.abc import Iterable
from functools import lru_cache

from qas_bench.circuits.gates import DefinedGate
from qas_bench.circuits.operations import Condition, Gate

_NAMED_CX = {"cx": 1, "cy": 1, "cz": 1, "ecr": 1, "swap": 3, "so": 2, "csu": 2, "su": 3}
_ROTATION_CX = 2
# What Qiskit's Shannon decomposition spends on a generic gate of 3, 4 and 5 qubits.
_GENERAL_CX = {"su": (19, 95, 423), "so": (19, 95, 423), "csu": (10, 52, 236)}


def cx_cost(name: str, qubits: int) -> int:
    """The number of CX gates that a gate needs at generic angles."""
    if isinstance(name, DefinedGate):
        return name.cx_count
    if qubits == 1:
        return 0
    if qubits == 2:
        return _NAMED_CX.get(name, _ROTATION_CX)
    return _GENERAL_CX[name][qubits - 3]


def branching_depth(gates: Iterable[Gate]) -> int:
    """The longest chain of gates, where branches that exclude each other do not add up."""
    # For each qubit and each condition, the depth of the last such gate on the qubit.
    depths: defaultdict[int, dict[Condition | None, int]] = defaultdict(dict)
    deepest = 0
    for gate in gates:
        before = [
            depth
            for qubit in gate.wires
            for when, depth in depths[qubit].items()
            if when is None or gate.when is None or _compatible(when, gate.when)
        ]
        own = 1 + max(before, default=0)
        for qubit in gate.qubits:
            depths[qubit][gate.when] = own
        deepest = max(deepest, own)
    return deepest


@lru_cache(maxsize=1 << 16)
def _compatible(first: Condition, second: Condition) -> bool:
    """Whether one shot can meet both conditions."""
    shared = [qubit for qubit in first.qubits if qubit in second.qubits]

    def on_shared(condition: Condition) -> set[tuple[int, ...]]:
        shifts = [condition.qubits[::-1].index(qubit) for qubit in shared]
        return {tuple(outcome >> shift & 1 for shift in shifts) for outcome in condition.outcomes}

    return not on_shared(first).isdisjoint(on_shared(second))
