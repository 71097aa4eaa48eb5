"""Writing a trained circuit as OpenQASM 3 or 2."""

import math
import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import groupby

from qas_bench.circuits.circuit import Circuit
from qas_bench.circuits.gates import GENERAL
from qas_bench.circuits.operations import (
    Angle,
    Condition,
    FeatureAngle,
    Gate,
    angle_value,
    mapped,
    scaled,
)
from qas_bench.errors import InputError, Unsuitable
from qas_bench.types import Array

_ZZ = "cx a, b; rz(theta) b; cx a, b;"
_BODIES = {
    "u3": "(alpha, beta, gamma) a { U(alpha, beta, gamma) a; }",
    "h": " a { U(pi/2, 0, pi) a; }",
    "x": " a { U(pi, 0, pi) a; }",
    "y": " a { U(pi, pi/2, pi/2) a; }",
    "z": " a { U(0, 0, pi) a; }",
    "s": " a { U(0, 0, pi/2) a; }",
    "sdg": " a { U(0, 0, -pi/2) a; }",
    "t": " a { U(0, 0, pi/4) a; }",
    "tdg": " a { U(0, 0, -pi/4) a; }",
    "sx": " a { U(pi/2, -pi/2, pi/2) a; gphase(pi/4); }",
    "rx": "(theta) a { U(theta, -pi/2, pi/2) a; }",
    "ry": "(theta) a { U(theta, 0, 0) a; }",
    "rz": "(theta) a { U(0, 0, theta) a; gphase(-theta/2); }",
    "cz": " a, b { ctrl @ U(0, 0, pi) a, b; }",
    "cx": " a, b { h b; cz a, b; h b; }",
    "cy": " a, b { sdg b; cx a, b; s b; }",
    "swap": " a, b { cx a, b; cx b, a; cx a, b; }",
    "crz": "(theta) a, b { rz(theta/2) b; cx a, b; rz(-theta/2) b; cx a, b; }",
    "cry": "(theta) a, b { ry(theta/2) b; cx a, b; ry(-theta/2) b; cx a, b; }",
    "crx": "(theta) a, b { h b; crz(theta) a, b; h b; }",
    "ecr": " a, b { s a; sx b; cx a, b; x a; }",
    "rxx": f"(theta) a, b {{ h a; h b; {_ZZ} h a; h b; }}",
    "ryy": f"(theta) a, b {{ rx(pi/2) a; rx(pi/2) b; {_ZZ} rx(-pi/2) a; rx(-pi/2) b; }}",
    "rzz": f"(theta) a, b {{ {_ZZ} }}",
}
"""The definition of each gate, in terms of `U` and the gates above it."""

_ECR_PHASE = -math.pi / 4
"""The global phase that the definition of `ecr` lacks. The others are exact."""

_NOT_IN_STDGATES = ("ecr", "rxx", "ryy", "rzz")
# Some copies of qelib1.inc have these and others lack them, so they are neither called nor defined.
_NOT_IN_QELIB = (*_NOT_IN_STDGATES, "sx", "swap", "crx", "cry")


def write_qasm(
    circuit: Circuit,
    angles: Array,
    version: int = 3,
    include: bool = True,
    factors: Sequence[Sequence[int]] = (),
) -> str:
    """Write `circuit` at `angles` as OpenQASM, with qubit i as `q[i]`.

    General gates are written in CX and U. Each set of measured qubits gets a bit register, whose
    value is the outcome that the circuit's conditions speak of. Feature i is the input `x<i>`,
    or the product of its `factors`.
    The program has the circuit's `global_phase` exactly, unless that is None.
    Without `include`, the program defines its own gates and is in the form that PennyLane reads.
    """
    if (version, include) not in ((3, True), (3, False), (2, True)):
        raise InputError("OpenQASM is written as version 3, as 3 with include=False, or as 2")
    if version == 2 and circuit.features:
        raise Unsuitable(
            "OpenQASM 2 has no inputs, so it cannot hold a circuit that reads features"
        )
    avoided: Collection[str] = ()
    if version == 2:
        avoided = _NOT_IN_QELIB
    elif not include:
        avoided = _NOT_IN_STDGATES
    gates, lost_phase = _all_basic(circuit.decomposed().gates, angles, avoided)
    phase = _missing_phase(circuit, gates, lost_phase)
    if phase and (version == 2 or not include):
        # OpenQASM 2 has no `gphase`, and PennyLane gives it the opposite sign.
        gates[:0] = [Gate("u3", (0,), (math.pi, phase, phase + math.pi)), Gate("x", (0,))]
        phase = 0.0
    products = {
        f"x{feature}": " * ".join(f"x{factor}" for factor in own_factors)
        for feature, own_factors in enumerate(factors)
        if len(own_factors) > 1
    }
    inputs = len(factors) - len(products) if factors else circuit.features
    lines = list(_header(circuit, version, include, inputs))
    lines += _definitions({gate.name for gate in gates}, _NOT_IN_STDGATES if include else _BODIES)
    if circuit.measured and not include:
        lines += _with_single_bits(gates, angles, circuit.width)
    else:
        lines += _with_registers(gates, angles, circuit.width, version)
    if phase:
        lines.append(f"gphase({_expression(phase, angles)});")
    return re.sub(r"\bx\d+", lambda name: products.get(name[0], name[0]), "\n".join(lines) + "\n")


def _missing_phase(circuit: Circuit, gates: Iterable[Gate], lost_phase: float) -> float:
    """The global phase that a program must add to `gates` to equal `circuit`."""
    if circuit.global_phase is None or circuit.features:
        return 0.0
    phase = lost_phase + sum(_ECR_PHASE for gate in gates if gate.name == "ecr")
    phase = math.remainder(phase + circuit.global_phase, math.tau)
    return phase if abs(phase) > 1e-14 else 0.0


def _header(circuit: Circuit, version: int, include: bool, inputs: int) -> Iterator[str]:
    """The first lines of a program. `read_circuit` reads their comments back."""
    yield f"OPENQASM {version}.0;"
    if include:
        yield 'include "qelib1.inc";' if version == 2 else 'include "stdgates.inc";'
    yield f"// readout: {', '.join(map(str, circuit.readout))}"
    if circuit.ancillas:
        yield f"// ancillas: {circuit.ancillas}"
    if inputs:
        names = [f"x{number}" for number in range(inputs)]
        yield f"// features: {', '.join(names)}"
        yield from (f"input float[64] {name};" for name in names)


def _definitions(called: set[str], undefined: Collection[str]) -> list[str]:
    """Define the `called` gates that are `undefined`, and those that their bodies call."""
    lines = []
    for name, body in reversed(_BODIES.items()):
        if name in called and name in undefined:
            lines.append(f"gate {name}{body}")
            called = called | set(re.findall(r"[{;] (\w+)", body))
    return lines[::-1]


def _with_registers(gates: list[Gate], angles: Array, width: int, version: int) -> Iterator[str]:
    """The declarations and statements, with a bit register for each set of measured qubits."""
    unmeasured = dict.fromkeys(gate.when.qubits for gate in gates if gate.when)
    registers = {qubits: f"m{number}" for number, qubits in enumerate(unmeasured)}
    wires = [f"q[{qubit}]" for qubit in range(width)]
    yield f"qreg q[{width}];" if version == 2 else f"qubit[{width}] q;"
    for qubits, name in registers.items():
        yield f"creg {name}[{len(qubits)}];" if version == 2 else f"bit[{len(qubits)}] {name};"
    for when, body in _blocks(gates, angles, wires):
        if when is None:
            yield from body
            continue
        register = registers[when.qubits]
        if when.qubits in unmeasured:
            del unmeasured[when.qubits]
            for bit, qubit in enumerate(when.qubits[::-1]):
                target, measure = f"{register}[{bit}]", f"measure {wires[qubit]}"
                yield f"{measure} -> {target};" if version == 2 else f"{target} = {measure};"
        for outcome in when.outcomes:
            test = f"if ({register} == {outcome})"
            if version == 2:
                yield from (f"{test} {line}" for line in body)
            else:
                yield from (f"{test} {{", *(f"  {line}" for line in body), "}")


def _with_single_bits(gates: list[Gate], angles: Array, width: int) -> Iterator[str]:
    """The declarations and statements, with a variable for each qubit and each bit.

    PennyLane measures no element of a register, and keeps one outcome in each variable.
    """
    wires = [f"q{qubit}" for qubit in range(width)]
    yield from (f"qubit {wire};" for wire in wires)
    measured: set[int] = set()
    for when, body in _blocks(gates, angles, wires):
        if when is None:
            yield from body
            continue
        for qubit in sorted(set(when.qubits) - measured):
            yield from (f"bit m{qubit};", f"m{qubit} = measure q{qubit};")
        measured.update(when.qubits)
        for outcome in when.outcomes:
            bits = zip(when.qubits, f"{outcome:0{len(when.qubits)}b}", strict=True)
            test = " & ".join(f"(m{qubit} == {bit})" for qubit, bit in bits)
            yield from (f"if ({test}) {{", *(f"  {line}" for line in body), "}")


def _blocks(
    gates: list[Gate], angles: Array, wires: Sequence[str]
) -> Iterator[tuple[Condition | None, list[str]]]:
    """The statements of each run of gates that have the same condition."""
    for when, group in groupby(gates, key=lambda gate: gate.when):
        statements = []
        for gate in group:
            values = ", ".join(_expression(angle, angles) for angle in gate.angles)
            call = f"{gate.name}({values})" if values else gate.name
            statements.append(f"{call} {', '.join(wires[qubit] for qubit in gate.qubits)};")
        yield when, statements


def _all_basic(
    gates: Iterable[Gate], angles: Array, avoided: Collection[str]
) -> tuple[list[Gate], float]:
    """Rewrite `gates` in those that the program may call. Also returns the global phase lost."""
    written = [_basic(gate, angles, avoided) for gate in gates]
    return [part for parts, _ in written for part in parts], sum(phase for _, phase in written)


def _basic(gate: Gate, angles: Array, avoided: Collection[str]) -> tuple[list[Gate], float]:
    if gate.name in GENERAL:
        from qas_bench.circuits.qiskit_bridge import synthesise

        parts, phase = synthesise(gate, angles)
    elif gate.name not in avoided:
        return [gate], 0.0
    elif gate.name == "sx":
        parts, phase = [Gate("rx", gate.qubits, (math.pi / 2,))], math.pi / 4
    else:
        statements = re.findall(r"[{;] (\w+)(?:\((.*?)\))? ([ab, ]+)", _BODIES[gate.name])
        steps = (_instance(gate, *statement) for statement in statements)
        parts, phase = _all_basic(steps, angles, avoided)
        if gate.name == "ecr":
            phase += _ECR_PHASE
    return [part._replace(when=gate.when) for part in parts], phase


def _instance(gate: Gate, name: str, argument: str, operands: str) -> Gate:
    """One statement of the definition of `gate`. Its argument is ±theta or ±pi, perhaps halved."""
    qubits = tuple(gate.qubits["ab".index(letter)] for letter in operands.split(", "))
    if not argument:
        return Gate(name, qubits)
    factor = (-1 if argument.startswith("-") else 1) / (2 if argument.endswith("/2") else 1)
    angle = gate.angles[0] if "theta" in argument else math.pi
    return Gate(name, qubits, (mapped(angle, lambda term: scaled(term, factor)),))


def _expression(angle: Angle, angles: Array) -> str:
    if not isinstance(angle, FeatureAngle):
        # A real number of OpenQASM 2 needs a point, even before an exponent.
        return re.sub(r"^(-?\d+)e", r"\1.0e", repr(float(angle_value(angle, angles))))
    terms = zip(angle.features, angle.weights, strict=True)
    products = [f"{_expression(weight, angles)} * x{column}" for column, weight in terms]
    return " + ".join([*products, _expression(angle.bias, angles)]).replace("+ -", "- ")
