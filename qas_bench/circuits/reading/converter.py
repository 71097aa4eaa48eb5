"""Converting a Qiskit circuit. Gates that we lack are expanded by their definitions."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import (
    AnnotatedOperation,
    ClassicalRegister,
    ControlledGate,
    PowerModifier,
    library,
)
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.quantum_info import Clifford, Operator
from qiskit.synthesis import ProductFormula

from qas_bench.circuits.gates import FIXED, ROTATIONS
from qas_bench.circuits.operations import Condition, FeatureAngle, Gate, Slot
from qas_bench.circuits.reading.limits import MAX_MATRIX_QUBITS, require_gates
from qas_bench.errors import InputError

_IGNORED = {"barrier", "delay", "id", "global_phase"}
_BUILT_IN = {*FIXED, *ROTATIONS, "p", "u1", "u", "u3"}
_MAX_CONDITION_QUBITS = 16

_MAX_DEGREE = 6

Monomial = tuple[str, ...]
"""The sorted names of the parameters in a product. That of the constant term is empty."""


class Converter:
    """Converts the gates of one Qiskit circuit, and collects its parameters and measurements.

    Attributes:
        slots: The slot of each trained parameter by name, numbered in the order of first use.
        columns: The feature column of each data input, and of each product of them.
        measured: The qubit whose outcome each classical bit holds.
        used: The qubits that a gate or a measurement acts on.
        was_reset: Whether a qubit was reset before its first gate.
        phase: The global phase that the gates lack, if all their angles are numbers.
    """

    def __init__(self, features: Sequence[str]) -> None:
        self.slots: dict[str, int] = {}
        self.columns: dict[Monomial, int] = {(name,): i for i, name in enumerate(features)}
        self.measured: dict[Any, int] = {}
        self.used: set[int] = set()
        self.was_reset = False
        self.phase = 0.0
        self._features = set(features)
        self._collapsed: set[int] = set()
        self._steps = 0

    def gates(
        self, source: Any, wires: Sequence[int], bits: Sequence[Any], when: Condition | None = None
    ) -> Iterator[Gate]:
        """The gates of `source`, whose qubits and bits are `wires` and `bits`."""
        self.phase += _number(source.global_phase)
        for step in source.data:
            self._count(1)
            name, operation = step.name, step.operation
            qubits = tuple(wires[source.find_bit(qubit).index] for qubit in step.qubits)
            clbits = [bits[source.find_bit(bit).index] for bit in step.clbits]
            if name == "global_phase":
                self.phase += _number(step.params[0])
            if name in _IGNORED:
                continue
            if name == "measure" and not when:
                self.measured[clbits[0]] = qubits[0]
                self.used.add(qubits[0])
                self._collapsed.add(qubits[0])
            elif name == "reset":
                if qubits[0] in self.used:
                    raise InputError(f"`reset` is supported only before qubit {qubits[0]} is used")
                self.was_reset = True
            elif name == "if_else":
                yield from self._branches(operation, qubits, clbits, when)
            elif name in _BUILT_IN and (phase := _phase_if_standard(step)) is not None:
                if not self._collapsed.isdisjoint(qubits):
                    raise InputError(f"{name} acts on a qubit that has been measured")
                self.used.update(qubits)
                self.phase += phase
                yield from self._built_in(name, qubits, step.params, when)
            else:
                for body in self._bodies(operation):
                    yield from self.gates(body, qubits, clbits, when)

    def _count(self, steps: int) -> None:
        self._steps += steps
        require_gates(self._steps)

    def _bodies(self, operation: Any) -> Iterator[Any]:
        """The circuits that an operation stands for, one after the other."""
        name = operation.name
        require_gates(self._steps + _min_gates(operation))
        if name == "for_loop":
            values, variable, body = operation.params
            self._count(len(values))
            bound = variable in body.parameters
            yield from (body.assign_parameters({variable: v}) if bound else body for v in values)
        elif name == "box":
            yield operation.body
        elif name == "unitary" and operation.num_qubits > MAX_MATRIX_QUBITS:
            raise InputError(f"a gate's matrix is beyond the limit of {MAX_MATRIX_QUBITS} qubits")
        elif getattr(operation, "definition", None) is not None:
            yield operation.definition
        elif isinstance(operation, AnnotatedOperation | Clifford) or name == "permutation":
            whole, basis = _as_circuit(operation), ["cx", "u"]
            yield transpile(whole, None, basis, optimization_level=0, qubits_initially_zero=False)
        else:
            raise InputError(f"`{name}` is not supported")

    def _built_in(
        self, name: str, qubits: tuple[int, ...], angles: Sequence[Any], when: Condition | None
    ) -> Iterator[Gate]:
        if name in FIXED:
            yield Gate(name, qubits, (), when)
            return
        if name in ("u", "u3"):
            rotations = [("rz", angles[2]), ("ry", angles[0]), ("rz", angles[1])]
        else:
            rotations = [(name if name in ROTATIONS else "rz", angles[0])]
        if name not in ROTATIONS:  # A phase gate is an RZ and a global phase.
            self.phase += sum(_number(angle) for axis, angle in rotations if axis == "rz") / 2
        for axis, angle in rotations:
            yield from (Gate(axis, qubits, (term,), when) for term in self._terms(angle))

    def _terms(self, angle: Any) -> list[Slot | float | FeatureAngle]:
        """Angles that add up to `angle`. Rotations about one axis add up, so each gets a gate."""
        plain: list[Slot | float] = []
        weighted: list[tuple[int, Slot | float]] = []
        for names, value in sorted(_expand(angle).items(), key=lambda term: not term[0]):
            data = tuple(name for name in names if name in self._features)
            trained = [name for name in names if name not in self._features]
            if len(trained) > 1:
                raise InputError(
                    f"the angle {angle!s:.100} is not linear in its trained inputs; "
                    "if some of them are data, name those with features="
                )
            term: Slot | float = value
            if trained:
                term = Slot(self.slots.setdefault(trained[0], len(self.slots)), value)
            if data:
                weighted.append((self.columns.setdefault(data, len(self.columns)), term))
            else:
                plain.append(term)
        if not weighted:
            return list(plain) or [0.0]
        columns, weights = zip(*sorted(weighted, key=lambda term: term[0]), strict=True)
        return [FeatureAngle(columns, weights, *plain[:1]), *plain[1:]]

    def _branches(
        self, operation: Any, qubits: Sequence[int], clbits: Sequence[Any], outer: Condition | None
    ) -> Iterator[Gate]:
        """Convert an `if_else` that lies within the condition `outer`."""
        if not isinstance(operation.condition, tuple):
            raise InputError("only `if (bit)` and `if (register == number)` are supported")
        target, value = operation.condition
        bits = list(target) if isinstance(target, ClassicalRegister) else [target]
        if not any(bit in self.measured for bit in bits):
            raise InputError("an `if` asks about a bit that has not been measured")
        # A bit that holds no outcome yet is 0.
        wanted = [(self.measured.get(bit), (value >> i) & 1) for i, bit in enumerate(bits)][::-1]
        possible = value >> len(bits) == 0 and (None, 1) not in wanted
        known = [(qubit, bit) for qubit, bit in wanted if qubit is not None]
        before = outer or Condition((), (0,))
        asked = tuple(dict.fromkeys((*before.qubits, *(qubit for qubit, _ in known))))
        if len(asked) > _MAX_CONDITION_QUBITS:
            raise InputError(f"an `if` asks about more than {_MAX_CONDITION_QUBITS} qubits")
        added = len(asked) - len(before.qubits)
        reached = [(o << added) | rest for o in before.outcomes for rest in range(1 << added)]
        shifts = {qubit: shift for shift, qubit in enumerate(reversed(asked))}

        def holds(outcome: int) -> bool:
            return possible and all((outcome >> shifts[qubit]) & 1 == bit for qubit, bit in known)

        for block, side in zip(operation.blocks, (True, False), strict=False):
            if outcomes := tuple(outcome for outcome in reached if holds(outcome) == side):
                yield from self.gates(block, qubits, clbits, Condition(asked, outcomes))


def _min_gates(operation: Any) -> float:
    """A low estimate of an operation's gates, for those that Qiskit builds from a few numbers."""
    qubits = operation.num_qubits
    if isinstance(operation, library.PauliEvolutionGate):
        return _evolution_gates(operation)
    if isinstance(operation, AnnotatedOperation):
        base = operation.base_op
        powers = [m.power for m in operation.modifiers if isinstance(m, PowerModifier)]
        if base.num_qubits > MAX_MATRIX_QUBITS and any(power % 1 for power in powers):
            raise InputError(f"a gate's matrix is beyond the limit of {MAX_MATRIX_QUBITS} qubits")
        gates = sum(1 for _ in Converter(()).gates(_as_circuit(base), range(base.num_qubits), ()))
        controls = qubits - base.num_qubits
        return float(max(1, gates) * math.prod(map(abs, powers)) * (1 + controls**2))
    if isinstance(operation, library.QFTGate | ControlledGate):
        return float(qubits**2 / 2)
    if isinstance(operation, library.StatePreparation | library.Initialize | library.DiagonalGate):
        return 2 * len(operation.params)
    return 0


def _evolution_gates(gate: Any) -> float:
    """A low estimate of the gates in the product formula of a `PauliEvolutionGate`."""
    sums = gate.operator if isinstance(gate.operator, list) else [gate.operator]
    terms = [term for operator in sums for term in operator.to_sparse_list()]
    formula = gate.synthesis
    if not isinstance(formula, ProductFormula):
        return 4.0 ** min(gate.num_qubits, 20)  # The exponential of the whole matrix.
    # Each second order of Suzuki's recursion repeats the one below five times.
    repeats = 5.0 ** min(max(0, formula.order // 2 - 1), 20)
    return float(formula.reps * repeats * sum(max(1, len(qubits) - 1) for _, qubits, _ in terms))


def _as_circuit(operation: Any) -> QuantumCircuit:
    circuit = QuantumCircuit(operation.num_qubits)
    circuit.append(operation, circuit.qubits)
    return circuit


def _number(angle: Any) -> float:
    return 0.0 if getattr(angle, "parameters", None) else float(angle)


def _phase_if_standard(step: Any) -> float | None:
    """The global phase between a gate and the standard one of its name; None if they differ more.

    A file may define a gate of its own under a standard name.
    """
    if step.is_standard_gate():
        return 0.0
    operation = step.operation
    standard = get_standard_gate_name_mapping()[operation.name]
    body = getattr(operation, "definition", None)
    shapes = [(gate.num_qubits, len(gate.params)) for gate in (standard, operation)]
    if body is None or shapes[0] != shapes[1]:
        return None
    free = {p for angle in operation.params for p in getattr(angle, "parameters", ())}
    values = {p: 0.7 + i / 3 for i, p in enumerate(sorted({*free, *body.parameters}, key=str))}
    angles = [
        float(a.bind(values, allow_unknown_parameters=True) if hasattr(a, "bind") else a)
        for a in operation.params
    ]
    defined = Operator(body.assign_parameters(values, strict=False))
    named = Operator(standard.base_class(*angles))
    return float(np.angle(np.vdot(named.data, defined.data))) if defined.equiv(named) else None


def _expand(angle: Any) -> dict[Monomial, float]:
    """Expand a number or a polynomial into the coefficient of each product of parameters."""
    parameters = sorted(getattr(angle, "parameters", ()), key=lambda parameter: parameter.name)
    try:
        return {names: value for names, value in _series(angle, parameters, (), 1) if value}
    except (TypeError, RuntimeError, ArithmeticError, ValueError):
        raise InputError(f"the angle {angle!s:.100} is not linear in its inputs") from None


def _series(
    derivative: Any, parameters: list[Any], names: Monomial, divisor: int
) -> Iterator[tuple[Monomial, float]]:
    """The Taylor series at zero, which ends if the expression is a polynomial."""
    free = getattr(derivative, "parameters", ())
    try:
        yield names, float(derivative) / divisor
        return
    except (TypeError, RuntimeError):
        if not free or len(names) == _MAX_DEGREE:
            raise
    yield names, float(derivative.bind(dict.fromkeys(free, 0))) / divisor
    for position, parameter in enumerate(parameters):
        if parameter in free:
            longer = (*names, parameter.name)
            factor = divisor * longer.count(parameter.name)
            yield from _series(
                derivative.gradient(parameter), parameters[position:], longer, factor
            )
