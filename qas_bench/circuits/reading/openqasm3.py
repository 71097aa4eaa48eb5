"""Parsing OpenQASM 3 with Qiskit, after adapting the program's syntax tree to Qiskit's importer."""

import io
import re
from collections.abc import Sequence
from contextlib import redirect_stderr
from typing import Any

import openqasm3
from openqasm3 import ast
from qiskit import QuantumCircuit, qasm3
from qiskit.circuit import Parameter
from qiskit_qasm3_import import convert

from qas_bench.circuits.reading.dialects import missing_definitions
from qas_bench.circuits.reading.limits import WIDEST_MATRIX, require_bits, require_gates
from qas_bench.circuits.reading.simplifier import LIBRARIES, RENAMED, Simplifier, nodes, value_of
from qas_bench.errors import InputError

_STANDARD = {gate.name for gate in qasm3.STDGATES_INC_GATES}


def parse_openqasm3(code: str) -> tuple[QuantumCircuit, list[str]]:
    """The circuit of a program, and the names of its inputs in the order of their declaration."""
    require_gates(code.count(";"))
    complaints = io.StringIO()
    try:
        with redirect_stderr(complaints):
            program = openqasm3.parse(_with_results_measured(code))
            program.statements = _adapted(program.statements)
            _require_size(program.statements)
            circuit = convert(program)
    except InputError:
        raise
    except Exception as error:  # The parser and the importer raise errors of many kinds.
        cause = complaints.getvalue().strip() or str(error) or _syntax_error(error)
        cause = re.sub(r"^['\"]?L?(\d+)[,:]C?\d+", r"line \1", cause)
        raise InputError(f"it is not valid OpenQASM 3: {cause:.300}") from None
    inputs = [s.identifier.name for s in program.statements if isinstance(s, ast.IODeclaration)]
    renamed = [p for p in circuit.parameters if p.name.endswith(RENAMED)]
    circuit.assign_parameters({p: Parameter(p.name.removesuffix(RENAMED)) for p in renamed}, True)
    return circuit, [name.removesuffix(RENAMED) for name in inputs]


def _syntax_error(error: BaseException) -> str:
    causes = getattr(error.__cause__, "args", ())
    token = getattr(causes[0], "offendingToken", None) if causes else None
    return f"line {token.line}: unexpected {token.text!r}" if token else "it cannot be parsed"


def _with_results_measured(code: str) -> str:
    """Braket may name the qubits to read in a pragma. Other pragmas of its are gates or noise."""
    if gate := re.search(r"pragma braket (unitary|noise)", code):
        line = code.count("\n", 0, gate.start()) + 1
        raise InputError(f"line {line}: `{gate[0]}` is not supported")
    results = re.findall(r"pragma braket result (?:probability|\w+ z\().*", code)
    qubits = dict.fromkeys(re.findall(r"\w+\[\d+\]|\$\d+", " ".join(results)))
    return code + "".join(f"\nmeasure {qubit};" for qubit in qubits if "measure" not in code)


def _adapted(statements: list[Any]) -> list[Any]:
    """The program with the library and the definitions that it lacks, and in simpler terms."""
    tree = list(nodes(statements))
    called = {node.name.name for node in tree if isinstance(node, ast.QuantumGate)}
    defined = {node.name.name for node in tree if isinstance(node, ast.QuantumGateDefinition)}
    included = any(isinstance(node, ast.Include) and node.filename in LIBRARIES for node in tree)
    library = _STANDARD if included or not defined & _STANDARD else set()
    missing = missing_definitions(called, defined)
    added = openqasm3.parse(" ".join(missing.values())) if missing else ast.Program([])
    return [
        *[ast.Include("stdgates.inc")] * bool(library),
        *Simplifier().visit(added).statements,
        *Simplifier(library | missing.keys()).visit(ast.Program(statements)).statements,
    ]


def _require_size(statements: Sequence[Any]) -> None:
    """Counts bits and gates before the importer builds them, and copies every definition."""
    sizes: dict[str, int] = {}
    bodies: dict[str, int] = {}

    def count(body: Sequence[Any]) -> int:
        total = 0
        for node in nodes(list(body)):
            if isinstance(node, ast.QuantumGate):
                powers = [m for m in node.modifiers if m.modifier is ast.GateModifierName.pow]
                if powers and len(node.qubits) > WIDEST_MATRIX:
                    raise InputError(f"`pow` is beyond the limit of {WIDEST_MATRIX} qubits")
                for modifier in node.modifiers:
                    require_bits(abs(_whole(modifier.argument)) * (modifier not in powers))
                copies = max((sizes.get(str(qubit.name), 1) for qubit in node.qubits), default=1)
                total += copies * bodies.get(node.name.name, 1)
        return total

    gates = 0
    for statement in statements:
        match statement:
            case (
                ast.QubitDeclaration(qubit=name, size=size)
                | ast.ClassicalDeclaration(identifier=name, type=ast.BitType(size=size))
            ):
                sizes[name.name] = _whole(size)
                require_bits(max(sum(sizes.values()) // 2, sizes[name.name]))
            case ast.QuantumGateDefinition(name=name, body=body):
                bodies[name.name] = max(count(body), 1)
                require_gates(sum(bodies.values()))
            case _:
                require_gates(gates := gates + count([statement]))
    for node in nodes(list(statements)):
        if isinstance(node, ast.Identifier) and node.name.startswith("$"):
            require_bits(int(node.name[1:]))


def _whole(expression: Any) -> int:
    return int(value_of(expression) or 1)
