"""Writing a trained circuit as OpenQASM 3."""

from itertools import groupby

from qas_bench.circuits.circuit import Circuit
from qas_bench.circuits.gates import GENERAL
from qas_bench.circuits.operations import Angle, FeatureAngle, Gate, angle_value
from qas_bench.types import Array

# The two-qubit rotations are not in stdgates.inc.
_ZZ = "cx a, b; rz(t) b; cx a, b;"
_DEFINITIONS = {
    "rxx": f"h a; h b; {_ZZ} h a; h b;",
    "ryy": f"rx(pi/2) a; rx(pi/2) b; {_ZZ} rx(-pi/2) a; rx(-pi/2) b;",
    "rzz": _ZZ,
}


def write_qasm(circuit: Circuit, angles: Array) -> str:
    """The program of `circuit` at `angles`, with qubit i as `q[i]`.

    General gates are written in CX and U. Each set of measured qubits gets a bit register, whose
    value is the outcome that the circuit's conditions speak of. Feature i is the input `x<i>`.
    """
    circuit = circuit.decomposed()
    features = [f"x{column}" for column in range(circuit.features)]
    used = {gate.name for gate in circuit.gates}
    asked = dict.fromkeys(gate.when.qubits for gate in circuit.gates if gate.when)
    registers = {qubits: f"m{number}" for number, qubits in enumerate(asked)}
    lines = [
        "OPENQASM 3.0;",
        'include "stdgates.inc";',
        f"// readout: {', '.join(map(str, circuit.readout))}",
        *([f"// ancillas: {circuit.ancillas}"] if circuit.ancillas else []),
        *([f"// features: {', '.join(features)}"] if features else []),
        *(f"input float[64] {name};" for name in features),
        *(
            f"gate {name}(t) a, b {{ {body} }}"
            for name, body in _DEFINITIONS.items()
            if name in used
        ),
        f"qubit[{circuit.width}] q;",
        *(f"bit[{len(qubits)}] {name};" for qubits, name in registers.items()),
    ]
    for when, gates in groupby(circuit.gates, key=lambda gate: gate.when):
        body = [line for gate in gates for line in _statements(gate, angles)]
        if when is None:
            lines += body
            continue
        register = registers[when.qubits]
        if when.qubits in asked:
            del asked[when.qubits]
            lines += [f"{register}[{b}] = measure q[{q}];" for b, q in enumerate(when.qubits[::-1])]
        for outcome in when.outcomes:
            lines += [f"if ({register} == {outcome}) {{", *(f"  {line}" for line in body), "}"]
    return "\n".join(lines) + "\n"


def _statements(gate: Gate, angles: Array) -> list[str]:
    parts = [gate]
    if gate.name in GENERAL:
        from qas_bench.circuits.qiskit_bridge import synthesise

        parts = synthesise(gate, angles)
    statements = []
    for part in parts:
        values = ", ".join(_expression(angle, angles) for angle in part.angles)
        call = f"{part.name}({values})" if values else part.name
        statements.append(f"{call} {', '.join(f'q[{q}]' for q in part.qubits)};")
    return statements


def _expression(angle: Angle, angles: Array) -> str:
    if not isinstance(angle, FeatureAngle):
        return repr(float(angle_value(angle, angles)))
    terms = zip(angle.features, angle.weights, strict=True)
    products = [f"{_expression(weight, angles)} * x{column}" for column, weight in terms]
    return " + ".join([*products, _expression(angle.bias, angles)]).replace("+ -", "- ")
