"""The parts of a circuit: a gate on its qubits, its angles, and the branch it belongs to."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from qas_bench.circuits.gates import gate_matrix, generators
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
    first gate that asks about them, and no later gate may act on them.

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
        """The qubits that this gate acts on or asks about."""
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
        angles = list(map(_shown, self.angles))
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
    """`angle` with `change` applied to it, or to each of its weights and its bias."""
    if isinstance(angle, FeatureAngle):
        return FeatureAngle(angle.features, tuple(map(change, angle.weights)), change(angle.bias))
    return change(angle)


def scaled(term: Slot | float, factor: float) -> Slot | float:
    """`factor` times a slot or a number."""
    return Slot(term.number, term.scale * factor) if isinstance(term, Slot) else term * factor


def _shown(angle: Angle) -> str:
    if not isinstance(angle, FeatureAngle):
        return f"θ{angle.number}" if isinstance(angle, Slot) else f"{angle:.4g}"
    terms = [f"{_shown(w)}·x{i}" for i, w in zip(angle.features, angle.weights, strict=True)]
    terms = terms if len(terms) <= 2 else [terms[0], "…", terms[-1]]
    return "+".join(terms + [_shown(angle.bias)] * (angle.bias != 0.0))
