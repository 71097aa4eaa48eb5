"""Elementwise arithmetic on real packs (SIMD vectors): `+ - * /`, `larger`, `smaller`, `root`.

Either operand can be a plain number. A `Quaternion` is a tuple of four real packs.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, type_callable

from qas_bench.engines.jit import inlined
from qas_bench.engines.native.packs import Pack, PackType, load
from qas_bench.types import Array

Quaternion = tuple[Pack, Pack, Pack, Pack]


def _define(function: Any, write: Callable[..., Any], *signatures: tuple[Any, ...]) -> None:
    """Implement `function` for packs. `write` gets LLVM's builder and a vector per operand."""

    def result(a: Any, b: Any = None) -> PackType | None:
        return next((kind for kind in (a, b) if isinstance(kind, PackType)), None)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pack = signature.return_type

        def vector(kind: Any, value: Any) -> Any:
            if kind == pack:
                return builder.extract_value(value, 0)
            number, filled = context.cast(builder, value, kind, pack.part), pack.vector(None)
            for lane in range(pack.lanes):
                filled = builder.insert_element(filled, number, ir.IntType(32)(lane))
            return filled

        return cgutils.pack_array(builder, [write(builder, *map(vector, signature.args, values))])

    type_callable(function)(lambda _: result)
    for signature in signatures:
        lower_builtin(function, *signature)(generate)


def larger(a: Pack, b: Pack) -> Pack:
    """The maximum in each lane. It exists in kernels only."""


def smaller(a: Pack, b: Pack) -> Pack:
    """The minimum in each lane. It exists in kernels only."""


def root(a: Pack) -> Pack:
    """The square root in each lane. It exists in kernels only."""


def _square_root(builder: Any, x: Any) -> Any:
    name = f"llvm.sqrt.v{x.type.count}{x.type.element.intrinsic_name}"
    kind = ir.FunctionType(x.type, [x.type])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), [x])


_FUSE = ("contract",)
_BINARY = ((PackType, PackType), (PackType, types.Float), (types.Float, PackType))
_define(operator.add, lambda code, x, y: code.fadd(x, y, flags=_FUSE), *_BINARY)
_define(operator.sub, lambda code, x, y: code.fsub(x, y, flags=_FUSE), *_BINARY)
_define(operator.mul, lambda code, x, y: code.fmul(x, y, flags=_FUSE), *_BINARY)
_define(operator.truediv, lambda code, x, y: code.fdiv(x, y), *_BINARY)
_define(operator.neg, lambda code, x: code.fneg(x), (PackType,))
_define(larger, lambda code, x, y: code.select(code.fcmp_ordered(">", x, y), x, y), *_BINARY)
_define(smaller, lambda code, x, y: code.select(code.fcmp_ordered("<", x, y), x, y), *_BINARY)
_define(root, _square_root, (PackType,))


@inlined
def four(packs: Array, at: int, step: int) -> Quaternion:
    """Four packs, `step` apart."""
    return (
        load(packs, at),
        load(packs, at + step),
        load(packs, at + 2 * step),
        load(packs, at + 3 * step),
    )


@inlined
def dot(x: Quaternion, y: Quaternion) -> Pack:
    """The scalar product."""
    return x[0] * y[0] + x[1] * y[1] + x[2] * y[2] + x[3] * y[3]


@inlined
def mix(a: Pack, x: Quaternion, b: Pack, y: Quaternion) -> Quaternion:
    """a x + b y."""
    return a * x[0] + b * y[0], a * x[1] + b * y[1], a * x[2] + b * y[2], a * x[3] + b * y[3]


@inlined
def unit(x: Quaternion) -> Quaternion:
    """`x` scaled to length 1."""
    scale = 1.0 / root(dot(x, x) + 1e-30)
    return x[0] * scale, x[1] * scale, x[2] * scale, x[3] * scale
