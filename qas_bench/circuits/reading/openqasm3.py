"""Parsing OpenQASM 3 with Qiskit, after adapting the program's syntax tree to Qiskit's importer."""

import io
import re
from collections.abc import Iterator, Sequence
from contextlib import redirect_stderr
from copy import deepcopy
from typing import Any

import openqasm3
from openqasm3 import ast
from openqasm3.visitor import QASMTransformer
from qiskit import QuantumCircuit, qasm3
from qiskit.circuit import Parameter
from qiskit_qasm3_import import convert

from qas_bench.circuits.reading.dialects import missing_definitions
from qas_bench.circuits.reading.limits import WIDEST_MATRIX, require_bits, require_gates
from qas_bench.errors import InputError

_RENAMED = "_variable"
"""The ending that a variable gets if a gate has its name."""
_STANDARD = {gate.name for gate in qasm3.STDGATES_INC_GATES}
_LONGEST_CONSTANT = 200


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
    renamed = [p for p in circuit.parameters if p.name.endswith(_RENAMED)]
    circuit.assign_parameters({p: Parameter(p.name.removesuffix(_RENAMED)) for p in renamed}, True)
    return circuit, [name.removesuffix(_RENAMED) for name in inputs]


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


def _nodes(node: Any) -> Iterator[Any]:
    """Every node of a syntax tree, or of a list of them."""
    if isinstance(node, ast.QASMNode):
        yield node
    children = vars(node).values() if isinstance(node, ast.QASMNode) else node
    for child in children:
        if isinstance(child, ast.QASMNode | list):
            yield from _nodes(child)


def _adapted(statements: list[Any]) -> list[Any]:
    """The program with the library and the definitions that it lacks, and in simpler terms."""
    nodes = list(_nodes(statements))
    called = {node.name.name for node in nodes if isinstance(node, ast.QuantumGate)}
    defined = {node.name.name for node in nodes if isinstance(node, ast.QuantumGateDefinition)}
    prelude = {} if defined & _STANDARD else {"": 'include "stdgates.inc";'}
    libraries = ("stdgates.inc", "qelib1.inc")
    if any(isinstance(node, ast.Include) and node.filename in libraries for node in nodes):
        prelude = {"": 'include "stdgates.inc";'}
    gates = _STANDARD if prelude else set()
    prelude |= missing_definitions(called, defined)
    added = openqasm3.parse(" ".join(prelude.values())).statements if prelude else []
    own = _Simplifier(gates | prelude.keys(), libraries).visit(ast.Program(statements))
    return [*_Simplifier(set(), ()).visit(ast.Program(added)).statements, *own.statements]


class _Simplifier(QASMTransformer):  # type: ignore[misc]
    """Rewrites what Qiskit's importer lacks: constants, boxes, pragmas and bare measurements."""

    def __init__(self, gates: set[str], libraries: Sequence[str]) -> None:
        self._gates, self._libraries = gates, libraries
        self._constants: dict[str, Any] = {}
        self._sizes: dict[str, Any] = {}
        self._results = 0

    def visit(self, node: Any, context: None = None) -> Any:
        match node:
            case ast.Pragma() | ast.DelayInstruction():
                return None
            case ast.Include(filename=name) if name in self._libraries:
                return None
            case ast.Identifier(name=name) if name in self._constants:
                return deepcopy(self._constants[name])
            case ast.Identifier(name=name) if name in self._gates:
                node.name += _RENAMED
                return node
            case ast.QuantumGate(name=name) | ast.QuantumGateDefinition(name=name):
                node.name = None  # A gate's own name is no variable.
                node = self._with_own_arguments(node)
                node.name = name
                return node
            case ast.ConstantDeclaration() | ast.ClassicalDeclaration(type=ast.FloatType()):
                return self._remember(node)
        node = self.generic_visit(node)
        match node:
            case ast.Box(body=body):
                return body
            case ast.QubitDeclaration(qubit=name, size=size):
                self._sizes[name.name] = size
            case ast.IODeclaration(io_identifier=ast.IOKeyword.output):
                return ast.ClassicalDeclaration(node.type, node.identifier, None)
            case ast.QuantumMeasurementStatement(target=None, measure=measure):
                self._results += 1
                bits = ast.BitType(self._sizes.get(str(measure.qubit.name)))
                return ast.ClassicalDeclaration(bits, ast.Identifier(f"_{self._results}"), measure)
        return node

    def _with_own_arguments(self, node: Any) -> Any:
        """Visits a gate. In a definition, its arguments hide constants of the same names.

        They are also numbered, because the importer binds them in alphabetical order.
        """
        outer = self._constants
        if isinstance(node, ast.QuantumGateDefinition):
            hidden = {qubit.name for qubit in node.qubits}
            self._constants = {name: outer[name] for name in outer.keys() - hidden}
            for position, argument in enumerate(node.arguments):
                self._constants[argument.name] = ast.Identifier(f"_argument_{position:06}")
        node = self.generic_visit(node)
        self._constants = outer
        return node

    def _remember(self, node: Any) -> None:
        name, line = node.identifier.name, node.span.start_line
        if node.init_expression is None:
            raise InputError(f"line {line}: {name} has no value; to train it, declare it `input`")
        self._constants[name] = self.visit(node.init_expression)
        if len(list(_nodes(self._constants[name]))) > _LONGEST_CONSTANT:
            raise InputError(f"line {line}: the value of {name} is too long an expression")


def _require_size(statements: Sequence[Any]) -> None:
    """Counts bits and gates before the importer builds them, and copies every definition."""
    sizes: dict[str, int] = {}
    bodies: dict[str, int] = {}

    def count(body: Sequence[Any]) -> int:
        total = 0
        for node in _nodes(list(body)):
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
    for node in _nodes(list(statements)):
        if isinstance(node, ast.Identifier) and node.name.startswith("$"):
            require_bits(int(node.name[1:]))


def _whole(expression: Any) -> int:
    """An upper bound on a size, which is a whole number or a sum or product of them."""
    match expression:
        case ast.IntegerLiteral(value=value):
            return int(value)
        case ast.BinaryExpression(op=op, lhs=left, rhs=right):
            first, second = _whole(left), _whole(right)
            return first * second if op.name == "*" else first + second * (op.name in "+-")
        case ast.UnaryExpression(expression=inner):
            return _whole(inner)
    return 1
