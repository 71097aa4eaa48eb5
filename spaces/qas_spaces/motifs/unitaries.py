"""The unitaries that a primitive can place by name: ansatzes, gates and lists of gates."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from itertools import permutations
from typing import Literal

import qas_bench as qb

Ansatz = Literal["a", "b", "c", "d", "e", "f", "g", "h"]

ANSATZES = {
    "a": "ry 0; ry 1; cx 0 1",
    "b": "h 0; h 1; cz 0 1; rx 0; rx 1",
    "c": "ry 0; ry 1; cx 1 0; ry 0; ry 1; cx 0 1",
    "d": "ry 0; ry 1; cx 0 1; ry 0; ry 1; cx 0 1; ry 0; ry 1",
    "e": "ry 0; ry 1; crz 1 0; ry 0; ry 1; crz 0 1",
    "f": "ry 0; ry 1; crx 1 0; ry 0; ry 1; crx 0 1",
    "g": "rx 0; rx 1; rz 0; rz 1; crz 0 1; crz 1 0; rx 0; rx 1; rz 0; rz 1",
    "h": "rx 0; rx 1; rz 0; rz 1; crx 0 1; crx 1 0; rx 0; rx 1; rz 0; rz 1",
    "crz_crx": "crz 0 1; x 0; crx 0 1",
}
"""The convolutions of the paper's Fig. A.1 and the pooling of its Fig. 11."""

HADAMARD = "hadamard"
"""The gate `h`, whose own name is that of an ansatz."""

_SIZED = re.compile(r"(su|so|csu)([0-9])")
_GATE = re.compile(r"\s*(\w+)(?:\(([^()]*)\))?((?:\s+[0-9]{1,2})*)\s*")
_MULTIPLE_OF_PI = re.compile(r"(-?)(?:([0-9]{1,9})\*)?pi(?:/([1-9][0-9]{0,8}))?")


def _pauli_rotation(axes: str) -> qb.GateDefinition:
    """exp(-iθ PQ/2) for two different `axes`. With a Y among them, all its gates are real."""
    # A controlled Q turns the X or the Y of its control into that times the target's Q.
    control = axes.index("y" if "y" in axes else "x")
    around = qb.Gate("c" + axes[1 - control], (control, 1 - control))
    gates = [around, qb.Gate("r" + axes[control], (control,), (qb.Slot(0),)), around]
    return qb.GateDefinition(f"r{axes}", 2, gates, [{axes.upper(): 0.5}])


def _controlled_phase(name: str, axis: str) -> qb.GateDefinition:
    """The phase θ where the control is 1 and the target's `axis` is -1. At π it is CX, CY or CZ."""
    gates = [qb.Gate("rz", (0,), (qb.Slot(0, 0.5),)), qb.Gate("cr" + axis, (0, 1), (qb.Slot(0),))]
    pauli = axis.upper()
    return qb.GateDefinition(name, 2, gates, [{"ZI": 0.25, "I" + pauli: 0.25, "Z" + pauli: -0.25}])


_DEFINED = {
    **{f"r{p}{q}": _pauli_rotation(p + q) for p, q in permutations("xyz", 2)},
    "cp": _controlled_phase("cp", "z"),
    "cpx": _controlled_phase("cpx", "x"),
    "cpy": _controlled_phase("cpy", "y"),
}
"""The gates that motifs have beyond the built-in ones."""


@cache
def named_unitary(name: str) -> qb.Circuit:
    """An ansatz, a gate or a list of gates as a circuit of its own.

    `su3` is the gate `su` on three qubits, and `ry(pi/2)` a rotation by a fixed angle.

    Examples:
        >>> print(named_unitary("h 0; ry(-pi/2) 1; crz 0 1"))
        h 0; ry(-1.571) 1; crz(θ0) 0,1
    """
    try:
        gates = [_gate(text) for text in ANSATZES.get(name, name).split(";")]
        builder = qb.CircuitBuilder(1 + max(max(qubits) for _, qubits, _ in gates))
        for gate, qubits, angles in gates:
            builder.add(gate, *qubits, angles=angles)
        return builder.build()
    except qb.InputError as error:
        message = f"mapping {name!r:.40}: {error}"
        if name.isalpha():
            message += f"; or {HADAMARD}, su1 to su5, {', '.join([*_DEFINED, *ANSATZES])}"
        raise qb.InputError(message) from None


def _gate(text: str) -> tuple[str, Sequence[int], list[float] | None]:
    """The name, the qubits and any fixed angles of a gate such as `crx(pi/4) 1 0`."""
    if not (parts := _GATE.fullmatch(text)):
        raise qb.InputError(f"expected a gate such as 'crx(pi/4) 1 0', not {text.strip()!r:.40}")
    written, angles, wires = parts.groups()
    sized = _SIZED.fullmatch(written)
    if sized:
        name, size = sized[1], int(sized[2])
    else:
        name, size = "h" if written == HADAMARD else _DEFINED.get(written, written), None
    shape = qb.gate_shape(name, size)
    qubits = [int(wire) for wire in wires.split()] or range(shape.qubits)
    if len(qubits) != shape.qubits:
        raise qb.InputError(f"{written} takes {shape.qubits} qubits, not {len(qubits)}")
    return name, qubits, None if angles is None else [_angle(each) for each in angles.split(",")]


def _angle(text: str) -> float:
    if multiple := _MULTIPLE_OF_PI.fullmatch(text.replace(" ", "")):
        sign, times, over = multiple.groups()
        return int(sign + (times or "1")) * math.pi / int(over or 1)
    with suppress(ValueError):
        if math.isfinite(angle := float(text)):
            return angle
    raise qb.InputError(f"an angle is a number or such as -3*pi/4, not {text.strip()!r:.40}")
