"""Parsing OpenQASM 3 with Qiskit, after adapting the program's syntax tree to Qiskit's importer."""

import io
import math
import operator
import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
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
from qas_bench.circuits.reading.limits import MAX_MATRIX_QUBITS, require_bits, require_gates
from qas_bench.errors import InputError

_STANDARD = {gate.name for gate in qasm3.STDGATES_INC_GATES}

_LIBRARIES = ("stdgates.inc", "qelib1.inc")
_RENAMED = "_variable"
"""The ending that a variable gets if a gate has its name."""
_MAX_COPIES = 200_000
"""The most nodes that constants, loops and inlined gates may add to the tree."""

_CONSTANTS = {"pi": math.pi, "π": math.pi, "tau": math.tau, "τ": math.tau, "euler": math.e}
_FUNCTIONS: dict[str, Callable[..., float]] = {
    **{name: getattr(math, name) for name in ("sin", "cos", "tan", "exp", "log", "sqrt")},
    **{f"arc{name}": getattr(math, f"a{name}") for name in ("sin", "cos", "tan")},
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "**": math.pow,
    "%": operator.mod,
}
_INTEGER_OPERATORS: dict[str, Callable[[int, int], int]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.floordiv,
}


def parse_openqasm3(code: str) -> tuple[QuantumCircuit, list[str]]:
    """Parse a program. Also returns the names of its inputs, in the order of their declaration."""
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
    """Turn Braket's `result` pragmas into measurements, and refuse those for gates or noise."""
    if gate := re.search(r"pragma braket (unitary|noise)", code):
        line = code.count("\n", 0, gate.start()) + 1
        raise InputError(f"line {line}: `{gate[0]}` is not supported")
    if "measure" in code:
        return code
    results = re.findall(r"pragma braket result (?:probability|\w+ z\().*", code)
    qubits = dict.fromkeys(re.findall(r"\w+\[\d+\]|\$\d+", " ".join(results)))
    return code + "".join(f"\nmeasure {qubit};" for qubit in qubits)


def _adapted(statements: list[Any]) -> list[Any]:
    """Simplify a program for Qiskit's importer, and add the library and definitions it lacks."""
    tree = list(_nodes(statements))
    called = {node.name.name for node in tree if isinstance(node, ast.QuantumGate)}
    defined = {node.name.name for node in tree if isinstance(node, ast.QuantumGateDefinition)}
    included = any(isinstance(node, ast.Include) and node.filename in _LIBRARIES for node in tree)
    library = _STANDARD if included or not defined & _STANDARD else set()
    missing = missing_definitions(called, defined)
    added = openqasm3.parse(" ".join(missing.values())) if missing else ast.Program([])
    adapted = [ast.Include("stdgates.inc")] if library else []
    adapted += _Simplifier().visit(added).statements
    adapted += _Simplifier(library | missing.keys()).visit(ast.Program(statements)).statements
    return adapted


def _require_size(statements: Sequence[Any]) -> None:
    """Check the counts of bits and gates before the importer builds them."""
    sizes: dict[str, int] = {}
    bodies: dict[str, int] = {}

    def count(body: Sequence[Any]) -> int:
        total = 0
        for node in _nodes(list(body)):
            if isinstance(node, ast.QuantumGate):
                powers = [m for m in node.modifiers if m.modifier is ast.GateModifierName.pow]
                if powers and len(node.qubits) > MAX_MATRIX_QUBITS:
                    raise InputError(f"`pow` is beyond the limit of {MAX_MATRIX_QUBITS} qubits")
                for modifier in node.modifiers:
                    if modifier not in powers:
                        require_bits(abs(_whole(modifier.argument)))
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
                gates += count([statement])
                require_gates(gates)
    for node in _nodes(list(statements)):
        if isinstance(node, ast.Identifier) and node.name.startswith("$"):
            require_bits(int(node.name[1:]))


def _whole(expression: Any) -> int:
    return int(_value_of(expression) or 1)


def _nodes(tree: Any) -> Iterator[Any]:
    """Every node of a syntax tree, or of a list of them."""
    if isinstance(tree, ast.QASMNode):
        yield tree
    for child in vars(tree).values() if isinstance(tree, ast.QASMNode) else tree:
        if isinstance(child, ast.QASMNode | list):
            yield from _nodes(child)


def _value_of(expression: Any) -> float | None:
    """The value of an expression of numbers; None if it has a variable."""
    match expression:
        case ast.IntegerLiteral(value=value) | ast.FloatLiteral(value=value):
            return float(value)
        case ast.Identifier(name=name):
            return _CONSTANTS.get(name)
        case ast.UnaryExpression(op=op, expression=inner):
            name, operands = op.name, [0.0, _value_of(inner)]
        case ast.BinaryExpression(op=op, lhs=left, rhs=right):
            name, operands = op.name, [_value_of(left), _value_of(right)]
        case ast.FunctionCall(name=function, arguments=arguments):
            name, operands = function.name, list(map(_value_of, arguments))
        case _:
            return None
    return _FUNCTIONS[name](*operands) if name in _FUNCTIONS and None not in operands else None


def _integer_of(expression: Any) -> int | None:
    """The value of arithmetic on integers alone, where `/` rounds down; None for any other."""
    first: int | None
    match expression:
        case ast.IntegerLiteral(value=value):
            return int(value)
        case ast.UnaryExpression(op=op, expression=inner):
            name, first, second = op.name, 0, _integer_of(inner)
        case ast.BinaryExpression(op=op, lhs=left, rhs=right):
            name, first, second = op.name, _integer_of(left), _integer_of(right)
        case _:
            return None
    if first is None or second is None or name not in _INTEGER_OPERATORS:
        return None
    result = _INTEGER_OPERATORS[name](first, second)
    return result if result.bit_length() <= 64 else None  # Constants could be squared without end.


def _as_integer(expression: Any) -> Any:
    """Replace arithmetic on integers alone by its value."""
    value = _integer_of(expression)
    return expression if value is None else ast.IntegerLiteral(value)


def _as_real(expression: Any, line: int) -> Any:
    """Make `expression` a real number, refusing a division of integers that leaves a remainder.

    The specification and Qiskit make 0 of `1/2`, where its author most likely means 0.5.
    """
    for node in _nodes(expression):
        if isinstance(node, ast.BinaryExpression) and node.op.name == "/":
            left, right = _integer_of(node.lhs), _integer_of(node.rhs)
            if left is not None and right and left % right:
                raise InputError(
                    f"line {line}: {left}/{right} divides integers, which gives {left // right} in "
                    f"OpenQASM 3; write {left}.0/{right} for the fraction"
                )
    value = _integer_of(expression)
    return expression if value is None else ast.FloatLiteral(float(value))


class _Simplifier(QASMTransformer):  # type: ignore[misc]
    """Rewrites the constructs that Qiskit's importer lacks: constants, loops, boxes and so on."""

    def __init__(self, gates: Collection[str] = ()) -> None:
        self._gates = gates
        self._values: dict[str, Any] = {}
        self._macros: dict[str, Any] = {}
        self._sizes: dict[str, Any] = {}
        self._copies = self._results = 0

    def visit(self, node: Any, context: None = None) -> Any:
        match node:
            case ast.Pragma() | ast.DelayInstruction():
                return None
            case ast.Include(filename=name) if name in _LIBRARIES:
                return None
            case ast.Identifier(name=name) if name in self._values:
                return self._copy(self._values[name])
            case ast.Identifier(name=name) if name in self._gates:
                node.name += _RENAMED
                return node
            case ast.ConstantDeclaration() | ast.ClassicalDeclaration(type=ast.FloatType()):
                return self._remember(node)
            case ast.IndexedIdentifier(indices=[list() as index]):
                node.indices = [list(map(self.visit, index))]  # The visitor skips nested lists.
            case ast.BranchingStatement(
                condition=ast.BinaryExpression() as both, else_block=[]
            ) if both.op.name in ("&", "&&"):
                # The importer takes one comparison in each `if`.
                inner = ast.BranchingStatement(both.rhs, node.if_block, [])
                inner.span = node.span
                node.condition, node.if_block = both.lhs, [inner]
                return self.visit(node)
            case ast.ForInLoop():
                return self._unrolled(node)
            case ast.QuantumGateDefinition():
                return self._definition(node)
            case ast.QuantumGate():
                return self._call(node)
        return self._replaced(self.generic_visit(node))

    def _replaced(self, node: Any) -> Any:
        """The replacement of a node whose children have been visited."""
        match node:
            case ast.Box(body=body):
                return body
            case ast.QuantumPhase():
                node.argument = _as_real(node.argument, node.span.start_line)
            case (
                ast.QubitDeclaration(qubit=name, size=size)
                | ast.ClassicalDeclaration(identifier=name, type=ast.BitType(size=size))
            ):
                self._sizes[name.name] = size
            case ast.IODeclaration(io_identifier=ast.IOKeyword.output):
                return ast.ClassicalDeclaration(node.type, node.identifier, None)
            case ast.IODeclaration(type=ast.AngleType()):
                node.type = ast.FloatType(None)  # The importer multiplies no two angles.
            case ast.QuantumMeasurementStatement(target=None, measure=measure):
                self._results += 1
                bits = ast.BitType(self._sizes.get(str(measure.qubit.name)))
                return ast.ClassicalDeclaration(bits, ast.Identifier(f"_{self._results}"), measure)
            case ast.BranchingStatement(
                condition=ast.BinaryExpression(lhs=bit, rhs=ast.IntegerLiteral(value=0 | 1))
            ) if self._is_one_bit(bit):
                node.condition.rhs = ast.BooleanLiteral(bool(node.condition.rhs.value))
            case ast.FunctionCall() | ast.BinaryExpression() if _is_beyond_importer(node):
                if (value := _value_of(node)) is not None:
                    is_remainder = isinstance(node, ast.BinaryExpression) and node.op.name == "%"
                    if is_remainder and value.is_integer():
                        return ast.IntegerLiteral(int(value))
                    return ast.FloatLiteral(value)
        return node

    def _is_one_bit(self, node: Any) -> bool:
        if isinstance(node, ast.IndexExpression):
            return isinstance(node.index, list) and _value_of(node.index[0]) is not None
        return self._sizes.get(getattr(node, "name", ""), 0) is None

    def _count_copies(self, copies: int) -> None:
        self._copies += copies
        if self._copies > _MAX_COPIES:
            raise InputError(f"its loops and constants expand beyond the limit of {_MAX_COPIES:,}")

    def _copy(self, tree: Any) -> Any:
        self._count_copies(sum(1 for _ in _nodes(tree)))
        return deepcopy(tree)

    def _block(self, statements: Sequence[Any], values: Mapping[str, Any]) -> list[Any]:
        """Simplify `statements`, with `values` in place of the variables that they name."""
        outer, self._values = self._values, {**self._values, **values}
        block: list[Any] = self.generic_visit(ast.Program(list(statements))).statements
        self._values = outer
        return block

    def _remember(self, node: Any) -> None:
        name, line = node.identifier.name, node.span.start_line
        if node.init_expression is None:
            raise InputError(f"line {line}: {name} has no value; to train it, declare it `input`")
        value = self.visit(node.init_expression)
        if isinstance(node.type, ast.FloatType | ast.AngleType):
            self._values[name] = _as_real(value, line)
        else:
            self._values[name] = _as_integer(value)

    def _unrolled(self, loop: Any) -> list[Any]:
        given = self.visit(loop.set_declaration)
        if isinstance(given, ast.DiscreteSet):
            values = list(map(_as_integer, given.values))
        else:
            parts = [getattr(given, part, None) for part in ("start", "end", "step")]
            bounds = [_value_of(_as_integer(part)) for part in parts]
            if bounds[0] is None or bounds[1] is None:
                raise InputError(f"line {loop.span.start_line}: a loop needs a constant range")
            start, end, step = int(bounds[0]), int(bounds[1]), int(bounds[2] or 1)
            numbers = range(start, end + (1 if step > 0 else -1), step)
            self._count_copies(len(numbers))
            values = list(map(ast.IntegerLiteral, numbers))
        name = loop.identifier.name
        return [s for value in values for s in self._block(self._copy(loop.block), {name: value})]

    def _definition(self, gate: Any) -> Any:
        """Number a gate's arguments, because the importer binds them in alphabetical order."""
        before = [name.name for name in (*gate.arguments, *gate.qubits)]
        after = [ast.Identifier(f"_argument_{position:06}") for position in range(len(before))]
        gate.body = self._block(gate.body, dict(zip(before, after, strict=True)))
        gate.arguments, gate.qubits = after[: len(gate.arguments)], after[len(gate.arguments) :]
        if not any(map(_is_beyond_importer, _nodes(gate.body))) and not _multiplies(gate.body):
            return gate
        self._macros[gate.name.name] = gate
        return None

    def _call(self, call: Any) -> Any:
        """Simplify a gate's call. Its body is inlined if the importer cannot take it."""
        name, call.name = call.name, None  # A gate's name is no variable.
        self.generic_visit(call).name = name
        line = call.span.start_line
        call.arguments = [_as_real(argument, line) for argument in call.arguments]
        for modifier in call.modifiers:
            if modifier.modifier is ast.GateModifierName.pow:
                _as_real(modifier.argument, line)  # A whole power stays an integer.
        if not (macro := self._macros.get(name.name)):
            return call
        shapes = [(len(gate.arguments), len(gate.qubits)) for gate in (call, macro)]
        if call.modifiers or shapes[0] != shapes[1]:
            raise InputError(
                f"line {line}: {name.name} takes {shapes[1][0]} angles, "
                f"{shapes[1][1]} qubits and no modifier"
            )
        formal = (argument.name for argument in (*macro.arguments, *macro.qubits))
        values = dict(zip(formal, (*call.arguments, *call.qubits), strict=True))
        return self._block(self._copy(macro.body), values)


def _is_beyond_importer(node: Any) -> bool:
    is_operation = isinstance(node, ast.BinaryExpression) and node.op.name in ("**", "%")
    return is_operation or isinstance(node, ast.FunctionCall)


def _multiplies(body: list[Any]) -> bool:
    """Whether two variables are multiplied, as in a ZZ feature map."""
    products = (n for n in _nodes(body) if isinstance(n, ast.BinaryExpression) and n.op.name == "*")
    return any(_value_of(n.lhs) is None and _value_of(n.rhs) is None for n in products)
