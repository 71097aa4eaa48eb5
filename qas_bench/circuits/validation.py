"""What makes a sequence of gates a valid circuit."""

import math
import operator
from collections.abc import Iterable
from functools import lru_cache

from qas_bench.circuits.gates import ROTATIONS, gate_shape
from qas_bench.circuits.operations import Angle, Condition, FeatureAngle, Gate, Slot, mapped
from qas_bench.errors import InputError


def checked_gates(gates: Iterable[Gate], width: int) -> tuple[Gate, ...]:
    """`gates` in plain Python numbers and tuples, or an error that names the offending gate."""
    checked = []
    measured: set[int] = set()
    for position, gate in enumerate(gates):
        try:
            if not isinstance(gate, Gate):
                raise InputError("expected a Gate")
            name, qubits, angles, when = gate
            if when:
                when = Condition(tuple(when.qubits), tuple(when.outcomes))
                measured.update(when.qubits)
            plain = _checked(name, tuple(qubits), tuple(angles), when, width)
            if measured and not measured.isdisjoint(plain.qubits):
                raise InputError("it acts on a qubit that has been measured")
        except (TypeError, InputError) as error:
            raise InputError(f"gate {position}, {gate!r}: {error}") from None
        checked.append(plain)
    return tuple(checked)


def checked_qubits(qubits: Iterable[int], width: int, role: str) -> tuple[int, ...]:
    """`qubits` as plain integers, if they are distinct and inside the circuit."""
    plain = tuple(map(operator.index, qubits))
    if not plain or len(set(plain)) < len(plain) or min(plain) < 0 or max(plain) >= width:
        raise InputError(f"{role} must be distinct qubits from 0 to {width - 1}, not {plain}")
    return plain


# A search builds the same few gates again and again.
@lru_cache(maxsize=1 << 15, typed=True)
def _checked(
    name: str,
    qubits: tuple[int, ...],
    angles: tuple[Angle, ...],
    when: Condition | None,
    width: int,
) -> Gate:
    shape = gate_shape(name, len(qubits))
    if shape != (len(qubits), len(angles)):
        raise InputError(f"{name} takes {shape.qubits} qubits and {shape.angles} angles")
    if when:
        outcomes = tuple(sorted(set(map(operator.index, when.outcomes))))
        if not outcomes or outcomes[0] < 0 or outcomes[-1] >= 2 ** len(when.qubits):
            raise InputError(f"outcomes must be from 0 to {2 ** len(when.qubits) - 1}")
        when = Condition(checked_qubits(when.qubits, width, "the condition"), outcomes)
    plain = tuple(_angle(angle, name) for angle in angles)
    return Gate(name, checked_qubits(qubits, width, "its qubits"), plain, when)


def _angle(angle: Angle, name: str) -> Angle:
    if isinstance(angle, FeatureAngle):
        if name not in ROTATIONS:
            raise InputError(f"only {', '.join(ROTATIONS)} take an angle that depends on features")
        columns = tuple(map(operator.index, angle.features))
        if min(columns, default=-1) < 0 or len(columns) != len(angle.weights):
            raise InputError("a FeatureAngle needs features numbered from 0, and a weight for each")
        angle = angle._replace(features=columns)
    return mapped(angle, _term)


def _term(angle: Slot | float) -> Slot | float:
    if isinstance(angle, Slot):
        return Slot(operator.index(angle.number), _finite(angle.scale))
    return _finite(angle)


def _finite(value: float) -> float:
    if not math.isfinite(value):
        raise InputError(f"the angle {value} is not finite")
    return float(value) + 0.0  # Adding zero turns -0.0, which would hash apart, into 0.0.
