"""Rewriting an OpenQASM 3 syntax tree in the terms that Qiskit's importer has."""

import math
import operator
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from copy import deepcopy
from typing import Any

from openqasm3 import ast
from openqasm3.visitor import QASMTransformer

from qas_bench.errors import InputError

LIBRARIES = ("stdgates.inc", "qelib1.inc")
RENAMED = "_variable"
"""The ending that a variable gets if a gate has its name."""
MOST_COPIES = 200_000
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


def nodes(tree: Any) -> Iterator[Any]:
    """Every node of a syntax tree, or of a list of them."""
    if isinstance(tree, ast.QASMNode):
        yield tree
    for child in vars(tree).values() if isinstance(tree, ast.QASMNode) else tree:
        if isinstance(child, ast.QASMNode | list):
            yield from nodes(child)


def value_of(expression: Any) -> float | None:
    """The value of an expression of numbers; None if it has a variable."""
    match expression:
        case ast.IntegerLiteral(value=value) | ast.FloatLiteral(value=value):
            return float(value)
        case ast.Identifier(name=name):
            return _CONSTANTS.get(name)
        case ast.UnaryExpression(op=op, expression=inner):
            name, operands = op.name, [0.0, value_of(inner)]
        case ast.BinaryExpression(op=op, lhs=left, rhs=right):
            name, operands = op.name, [value_of(left), value_of(right)]
        case ast.FunctionCall(name=function, arguments=arguments):
            name, operands = function.name, list(map(value_of, arguments))
        case _:
            return None
    return _FUNCTIONS[name](*operands) if name in _FUNCTIONS and None not in operands else None


class Simplifier(QASMTransformer):  # type: ignore[misc]
    """Replaces constants, functions, loops, boxes, pragmas and measurements without a bit."""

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
            case ast.Include(filename=name) if name in LIBRARIES:
                return None
            case ast.Identifier(name=name) if name in self._values:
                return self._copy(self._values[name])
            case ast.Identifier(name=name) if name in self._gates:
                node.name += RENAMED
                return node
            case ast.ConstantDeclaration() | ast.ClassicalDeclaration(type=ast.FloatType()):
                return self._remember(node)
            case ast.IndexedIdentifier(indices=[list() as index]):
                node.indices = [list(map(self.visit, index))]  # The visitor skips nested lists.
            case ast.ForInLoop():
                return self._unrolled(node)
            case ast.QuantumGateDefinition():
                return self._definition(node)
            case ast.QuantumGate():
                return self._call(node)
        return self._replaced(self.generic_visit(node))

    def _replaced(self, node: Any) -> Any:
        """What stands for a node whose children have been visited."""
        match node:
            case ast.Box(body=body):
                return body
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
                if (value := value_of(node)) is not None:
                    is_whole = isinstance(node, ast.BinaryExpression) and node.op.name == "%"
                    return ast.IntegerLiteral(int(value)) if is_whole else ast.FloatLiteral(value)
        return node

    def _is_one_bit(self, node: Any) -> bool:
        if isinstance(node, ast.IndexExpression):
            return isinstance(node.index, list) and value_of(node.index[0]) is not None
        return self._sizes.get(getattr(node, "name", ""), 0) is None

    def _spend(self, copies: int) -> None:
        self._copies += copies
        if self._copies > MOST_COPIES:
            raise InputError(f"its loops and constants expand beyond the limit of {MOST_COPIES:,}")

    def _copy(self, tree: Any) -> Any:
        self._spend(sum(1 for _ in nodes(tree)))
        return deepcopy(tree)

    def _block(self, statements: Sequence[Any], values: Mapping[str, Any]) -> list[Any]:
        """`statements` simplified, with `values` in place of the variables that they name."""
        outer, self._values = self._values, {**self._values, **values}
        block: list[Any] = self.generic_visit(ast.Program(list(statements))).statements
        self._values = outer
        return block

    def _remember(self, node: Any) -> None:
        name = node.identifier.name
        if node.init_expression is None:
            line = node.span.start_line
            raise InputError(f"line {line}: {name} has no value; to train it, declare it `input`")
        self._values[name] = self.visit(node.init_expression)

    def _unrolled(self, loop: Any) -> list[Any]:
        given = self.visit(loop.set_declaration)
        if isinstance(given, ast.DiscreteSet):
            values = given.values
        else:
            bounds = [value_of(getattr(given, part, None)) for part in ("start", "end", "step")]
            if bounds[0] is None or bounds[1] is None:
                raise InputError(f"line {loop.span.start_line}: a loop needs a constant range")
            start, end, step = int(bounds[0]), int(bounds[1]), int(bounds[2] or 1)
            numbers = range(start, end + (1 if step > 0 else -1), step)
            self._spend(len(numbers))
            values = list(map(ast.IntegerLiteral, numbers))
        name = loop.identifier.name
        return [s for value in values for s in self._block(self._copy(loop.block), {name: value})]

    def _definition(self, gate: Any) -> Any:
        """Numbers a gate's arguments, because the importer binds them in alphabetical order."""
        before = [name.name for name in (*gate.arguments, *gate.qubits)]
        after = [ast.Identifier(f"_argument_{position:06}") for position in range(len(before))]
        gate.body = self._block(gate.body, dict(zip(before, after, strict=True)))
        gate.arguments, gate.qubits = after[: len(gate.arguments)], after[len(gate.arguments) :]
        if not any(map(_is_beyond_importer, nodes(gate.body))) and not _multiplies(gate.body):
            return gate
        self._macros[gate.name.name] = gate
        return None

    def _call(self, call: Any) -> Any:
        """A gate's call, or its body if the importer could not have taken its definition."""
        name, call.name = call.name, None  # A gate's name is no variable.
        self.generic_visit(call).name = name
        if not (macro := self._macros.get(name.name)):
            return call
        shapes = [(len(gate.arguments), len(gate.qubits)) for gate in (call, macro)]
        if call.modifiers or shapes[0] != shapes[1]:
            raise InputError(
                f"line {call.span.start_line}: {name.name} takes {shapes[1][0]} angles, "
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
    products = (n for n in nodes(body) if isinstance(n, ast.BinaryExpression) and n.op.name == "*")
    return any(value_of(n.lhs) is None and value_of(n.rhs) is None for n in products)
