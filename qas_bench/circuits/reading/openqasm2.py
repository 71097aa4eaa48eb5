"""Parsing OpenQASM 2 with Qiskit."""

import re

from qiskit import QuantumCircuit, qasm2

from qas_bench.circuits.reading.dialects import missing_definitions
from qas_bench.circuits.reading.limits import require_bits, require_gates
from qas_bench.errors import InputError

_INCLUDE = 'include "qelib1.inc";'
_START = re.compile(r'\s*(?:OPENQASM\s[^;]*;)?\s*(include\s*"(?:qelib1|stdgates)\.inc"\s*;)?')
_STATEMENT = re.compile(r"(?:^|[;{}]|\bif\s*\([^();]*+\))\s*+(?!(?:if|include|OPENQASM)\b)(\w+)")
_DEFINITION = re.compile(r"\bgate\s+(\w+)[^{};]{0,9999}+\{([^{}]*+)\}")


def parse_openqasm2(code: str) -> QuantumCircuit:
    """Parse a program whose comments have been removed. No file that it includes is opened."""
    sizes = [int(size[:12]) for size in re.findall(r"\b[qc]reg\s+\w+\s*\[\s*([0-9]+)", code)]
    require_bits(max([sum(sizes) // 2, *sizes]))
    _require_size(code, max(sizes, default=1))
    # PennyLane writes a global phase, which OpenQASM 2 does not have.
    code = re.sub(r"(?<=[;\n])[ \t]*gphase\b[^;\n]*;", "", code)

    defined = set(re.findall(r"\b(?:gate|opaque|[qc]reg)\s+(\w+)", code))
    start = _START.match(code)
    assert start  # Every part of the pattern is optional.
    # Given its own `delay`, Qiskit mixes up the gates that follow a file's `opaque delay`.
    known = {gate.name: gate for gate in qasm2.LEGACY_CUSTOM_INSTRUCTIONS if gate.name != "delay"}
    library = {name for name, gate in known.items() if not gate.builtin}
    prelude = []
    if start[1] or not defined & library:
        prelude.append(_INCLUDE)
        code = code[: start.end()] + code[start.end() :].replace(_INCLUDE, "")
    called = set(_STATEMENT.findall(code))
    if "delay" in called - defined:
        prelude.append("opaque delay(t) a;")
    prelude += missing_definitions(called, defined | known.keys()).values()
    # The file's own definition of a gate counts, even if Qiskit has another by that name.
    extras = [g for name, g in known.items() if name not in defined]
    try:
        program = " ".join(prelude) + "\n" * start[0].count("\n") + code[start.end() :]
        return qasm2.loads(program, include_path=(), custom_instructions=extras)
    except (qasm2.QASM2Error, RecursionError, OverflowError) as error:
        cause = re.sub(r"<input>:(\d+),\d+", r"line \1", getattr(error, "message", str(error)))
        raise InputError(f"it is not valid OpenQASM 2: {cause:.300}") from None


def _require_size(code: str, register: int) -> None:
    """Check the gate count. A gate on a whole register counts as on the largest `register`."""
    bodies: dict[str, int] = {}
    for name, body in _DEFINITION.findall(code):
        bodies[name] = max(1, sum(bodies.get(called, 1) for called in _STATEMENT.findall(body)))
        require_gates(bodies[name])
    total = 0
    for statement in _DEFINITION.sub("", code).split(";"):
        calls = sum(bodies.get(called, 1) for called in _STATEMENT.findall(statement))
        whole = not statement.rstrip().endswith("]") and not statement.strip().startswith("barrier")
        total += calls * (register if whole else 1)
    require_gates(total)
