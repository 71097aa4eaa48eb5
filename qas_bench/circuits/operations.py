"""Gates, their angles and their conditions, with the functions that work on lists of gates."""

import math
import operator
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from qas_bench.circuits.gates import ROTATIONS, gate_matrix, gate_shape, generators
from qas_bench.errors import InputError
from qas_bench.types import Array


class Slot(NamedTuple):
    """A trainable angle: `scale` times parameter `number`. Gates share weights by sharing it."""

    number: int
    scale: float = 1.0


class FeatureAngle(NamedTuple):
    """An angle that depends on the input row: Σ weight · feature, plus a bias.

    Any rotation (`rx`, `cry`, `rzz`, ...) can take one. The features are those of
    `Inputs.from_features`.

    Attributes:
        features: The columns of the row that enter the angle.
        weights: A `Slot` or a fixed number for each of them.
        bias: A `Slot` or a fixed number.

    Examples:
        >>> print(qb.Gate("ry", (0,), (qb.FeatureAngle((3,), (qb.Slot(0),), qb.Slot(1)),)))
        ry(θ0·x3+θ1) 0
    """

    features: tuple[int, ...]
    weights: tuple[Slot | float, ...]
    bias: Slot | float = 0.0


Angle: TypeAlias = Slot | float | FeatureAngle


class Condition(NamedTuple):
    """Holds when measuring `qubits` gives one of `outcomes` (first qubit = highest bit)."""

    qubits: tuple[int, ...]
    outcomes: tuple[int, ...]


class Gate(NamedTuple):
    """A named gate on `qubits`. Each angle is a `Slot`, a fixed number or a `FeatureAngle`.

    `name` is that of a built-in gate, or a `GateDefinition`.

    With `when`, the gate is part of a branch: the condition's qubits are measured before the
    first gate that depends on them, and no later gate may act on them.

    Examples:
        >>> print(qb.Gate("crx", (0, 1), (qb.Slot(0),)))
        crx(θ0) 0,1
    """

    name: str
    qubits: tuple[int, ...]
    angles: tuple[Angle, ...] = ()
    when: Condition | None = None

    @property
    def slots(self) -> tuple[int, ...]:
        """The numbers of the parameters that this gate uses."""
        return slot_numbers(self.angles)

    @property
    def wires(self) -> tuple[int, ...]:
        """The qubits that this gate acts on or is conditioned on."""
        return self.qubits + self.when.qubits if self.when else self.qubits

    def values(self, parameters: Array, features: Array | None = None) -> Array:
        """This gate's angles, given the circuit's parameters along the last axis.

        A `FeatureAngle` needs `features` too: a row, or several for a leading axis in the result.
        """
        rows = parameters.shape[:-1]
        if features is not None and any(isinstance(a, FeatureAngle) for a in self.angles):
            rows = np.broadcast_shapes(rows, features.shape[:-1])
        by_slot = parameters if parameters.ndim == 1 else np.moveaxis(parameters, -1, 0)
        by_feature = None if features is None else np.moveaxis(features, -1, 0)
        values = np.empty((*rows, len(self.angles)))
        for i, angle in enumerate(self.angles):
            values[..., i] = angle_value(angle, by_slot, by_feature)
        return values

    def matrix(self, parameters: Array, features: Array | None = None) -> Array:
        """This gate's unitary, given the circuit's parameters and the row's features."""
        return gate_matrix(self.name, len(self.qubits), self.values(parameters, features))

    def generators(self) -> Array:
        """The G_j in exp(-i Σ θ_j G_j), one per angle; none for a fixed gate."""
        size = 2 ** len(self.qubits)
        return generators(self.name, len(self.qubits)) if self.angles else np.empty((0, size, size))

    def __str__(self) -> str:
        angles = list(map(_angle_text, self.angles))
        shown = angles if len(angles) <= 3 else [angles[0], "…", angles[-1]]
        call = f"{self.name}({','.join(shown)})" if shown else self.name
        branch = f" if {list(self.when.qubits)} in {list(self.when.outcomes)}" if self.when else ""
        return f"{call} {','.join(map(str, self.qubits))}{branch}"


def angle_value(angle: Angle, parameters: Any, features: Any = None) -> Any:
    """The value of `angle`. `parameters[i]` and `features[i]` may be numbers, arrays or symbols."""
    if isinstance(angle, Slot):
        return angle.scale * parameters[angle.number]
    if not isinstance(angle, FeatureAngle):
        return angle
    if features is None:
        raise InputError("the circuit has angles that depend on features, and was given none")
    terms = zip(angle.features, angle.weights, strict=True)
    products = (features[column] * angle_value(weight, parameters) for column, weight in terms)
    return sum(products, angle_value(angle.bias, parameters))


def slot_numbers(angles: Iterable[Angle]) -> tuple[int, ...]:
    """The numbers of the slots in `angles`, those among weights and biases included."""
    numbers: list[int] = []
    for angle in angles:
        if isinstance(angle, Slot):
            numbers.append(angle.number)
        elif isinstance(angle, FeatureAngle):
            numbers += slot_numbers((*angle.weights, angle.bias))
    return tuple(numbers)


def mapped(angle: Angle, change: Callable[[Slot | float], Slot | float]) -> Angle:
    """Apply `change` to an angle, or to each weight and the bias of a `FeatureAngle`."""
    if isinstance(angle, FeatureAngle):
        return FeatureAngle(angle.features, tuple(map(change, angle.weights)), change(angle.bias))
    return change(angle)


def scaled(term: Slot | float, factor: float) -> Slot | float:
    """Multiply a slot or a fixed angle by `factor`."""
    return Slot(term.number, term.scale * factor) if isinstance(term, Slot) else term * factor


def renumber_slots(gate: Gate, new: Mapping[int, int]) -> Gate:
    """Return `gate` with slot `new[n]` in place of each slot n."""

    def renumber(term: Slot | float) -> Slot | float:
        return Slot(new[term.number], term.scale) if isinstance(term, Slot) else term

    return gate._replace(angles=tuple(mapped(angle, renumber) for angle in gate.angles))


def renumber_qubits(gate: Gate, new: Mapping[int, int]) -> Gate:
    """Return `gate` with qubit `new[q]` in place of each qubit q, in its condition too."""
    name, qubits, angles, when = gate
    if when:
        when = Condition(tuple(new[qubit] for qubit in when.qubits), when.outcomes)
    return Gate(name, tuple(new[qubit] for qubit in qubits), angles, when)


def slots_as_features(gate: Gate) -> Gate:
    """Return a gate of an encoding with feature n of the input row in place of each slot n."""
    angles = tuple(
        FeatureAngle((angle.number,), (angle.scale,)) if isinstance(angle, Slot) else angle
        for angle in gate.angles
    )
    return gate._replace(angles=angles)


def _angle_text(angle: Angle) -> str:
    if isinstance(angle, Slot):
        return f"θ{angle.number}"
    if not isinstance(angle, FeatureAngle):
        return f"{angle:.4g}"
    products = zip(angle.weights, angle.features, strict=True)
    terms = [f"{_angle_text(weight)}·x{feature}" for weight, feature in products]
    if len(terms) > 2:
        terms = [terms[0], "…", terms[-1]]
    if angle.bias != 0.0:
        terms.append(_angle_text(angle.bias))
    return "+".join(terms)


def checked_gates(gates: Iterable[Gate], width: int) -> tuple[Gate, ...]:
    """Validate `gates` and return them in plain Python numbers and tuples."""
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
            plain = _checked_gate(name, tuple(qubits), tuple(angles), when, width)
            if measured and not measured.isdisjoint(plain.qubits):
                raise InputError("it acts on a qubit that has been measured")
        except (TypeError, InputError) as error:
            raise InputError(f"gate {position}, {gate!r}: {error}") from None
        checked.append(plain)
    return tuple(checked)


def checked_qubits(qubits: Iterable[int], width: int, role: str) -> tuple[int, ...]:
    """Check that `qubits` are distinct and inside the circuit, and return them as plain ints."""
    plain = tuple(map(operator.index, qubits))
    if not plain or len(set(plain)) < len(plain) or min(plain) < 0 or max(plain) >= width:
        raise InputError(f"{role} must be distinct qubits from 0 to {width - 1}, not {plain}")
    return plain


# A search builds the same few gates again and again.
@lru_cache(maxsize=1 << 15, typed=True)
def _checked_gate(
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
    plain = tuple(_checked_angle(angle, name) for angle in angles)
    return Gate(name, checked_qubits(qubits, width, "its qubits"), plain, when)


def _checked_angle(angle: Angle, name: str) -> Angle:
    if isinstance(angle, FeatureAngle):
        if name not in ROTATIONS:
            raise InputError(f"only {', '.join(ROTATIONS)} take an angle that depends on features")
        columns = tuple(map(operator.index, angle.features))
        if min(columns, default=-1) < 0 or len(columns) != len(angle.weights):
            raise InputError("a FeatureAngle needs features numbered from 0, and a weight for each")
        angle = angle._replace(features=columns)
    return mapped(angle, _checked_term)


def _checked_term(angle: Slot | float) -> Slot | float:
    if isinstance(angle, Slot):
        return Slot(operator.index(angle.number), _finite(angle.scale))
    return _finite(angle)


def _finite(value: float) -> float:
    if not math.isfinite(value):
        raise InputError(f"the angle {value} is not finite")
    return float(value) + 0.0  # Adding zero turns -0.0, which would hash apart, into 0.0.


def light_cone(gates: Sequence[Gate], read: Iterable[int]) -> list[Gate]:
    """The gates that can influence what is measured on the qubits `read`, in their order."""
    reached, kept = set(read), []
    for gate in reversed(gates):
        if not reached.isdisjoint(gate.qubits):
            reached.update(gate.wires)
            kept.append(gate)
    return kept[::-1]
