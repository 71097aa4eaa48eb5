"""Parsing the text that a motif prints. It is read as Python's syntax, but never run."""

import ast
import inspect
import warnings
from collections.abc import Callable
from functools import reduce
from operator import add

import qas_bench as qb
from qas_spaces.motifs.composition import Motif, Qrecurse
from qas_spaces.motifs.primitives import Qconv, Qdense, Qfree, Qpivot, Qpool, Qunmask
from qas_spaces.motifs.uploads import Qupload

MAX_CHARACTERS = 20_000
MAX_NESTING = 32
_MAX_NUMBER = 2**31

PRIMITIVES: dict[str, Callable[..., Motif]] = {
    kind.__name__: kind
    for kind in (Qfree, Qconv, Qpool, Qdense, Qpivot, Qunmask, Qupload, Qrecurse)
}


def parse(text: str) -> Motif:
    """Parse the text of a motif: primitives with literal arguments, `+`, `*` and brackets."""
    if len(text) > MAX_CHARACTERS:
        raise qb.InputError(f"a motif's text may have {MAX_CHARACTERS:,} characters")
    source = f"(\n{text}\n)"  # Brackets allow line breaks and indentation.
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(source, mode="eval")
    except (SyntaxError, ValueError, RecursionError, MemoryError) as error:
        reason = error.msg if isinstance(error, SyntaxError) else "it cannot be read"
        raise qb.InputError(f"{text!r:.80} is not a motif: {reason}") from None
    return _MotifParser(source).motif(tree.body, 0)


class _MotifParser:
    def __init__(self, source: str) -> None:
        self._source = source

    def motif(self, node: ast.expr, depth: int) -> Motif:
        if depth > MAX_NESTING:
            raise qb.InputError(f"a motif's text may nest {MAX_NESTING} deep")
        match node:
            case ast.BinOp(op=ast.Add()):
                return reduce(add, (self.motif(term, depth + 1) for term in _terms(node)))
            case ast.BinOp(part, ast.Mult(), ast.Constant(int(times))) | ast.BinOp(
                ast.Constant(int(times)), ast.Mult(), part
            ) if times < _MAX_NUMBER:
                return self.motif(part, depth + 1) * times
            case ast.Call(ast.Name(name)) if name in PRIMITIVES:
                return self._primitive(name, node, depth + 1)
        raise self._unexpected(node, f"{', '.join(PRIMITIVES)}, a sum of them or a multiple")

    def _primitive(self, name: str, call: ast.Call, depth: int) -> Motif:
        signature = inspect.signature(PRIMITIVES[name])
        values = [self._argument(node, depth) for node in call.args]
        named = {
            keyword.arg or "**": self._argument(keyword.value, depth) for keyword in call.keywords
        }
        if len(named) < len(call.keywords):
            raise qb.InputError(f"{name} is given an argument twice")
        try:
            signature.bind(*values, **named)
        except TypeError as error:
            takes = ", ".join(signature.parameters)
            raise qb.InputError(f"{name}: {error}. It takes {takes}") from None
        return PRIMITIVES[name](*values, **named)

    def _argument(self, node: ast.expr, depth: int) -> object:
        if isinstance(node, ast.Call | ast.BinOp):
            return self.motif(node, depth)
        if isinstance(node, ast.List | ast.Tuple):
            return [self._constant(item) for item in node.elts]
        return self._constant(node)

    def _constant(self, node: ast.expr) -> object:
        match node:
            case ast.Constant(str() | None as value):
                return value
            case ast.Constant(int(value) | float(value)) if value < _MAX_NUMBER:
                return value
        raise self._unexpected(node, "a small number from 0, a quoted name or a list")

    def _unexpected(self, node: ast.expr, expected: str) -> qb.InputError:
        found = ast.get_source_segment(self._source, node) or ""
        return qb.InputError(f"expected {expected}, not {found.strip()!r:.60}")


def _terms(node: ast.expr) -> list[ast.expr]:
    """The terms of a sum, without the recursion that a long one would exhaust."""
    terms = []
    while isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add):
        terms.append(node.right)
        node = node.left
    return [node, *reversed(terms)]
