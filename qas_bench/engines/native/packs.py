"""SIMD arithmetic for kernels. A pack is one 256-bit SIMD vector, or two for complex numbers.

The word is "pack" because a vector, everywhere else, is a state vector.

An array of packs has the shape (n, lanes) if it is real, and (n, 2, lanes) if it is complex, with
real and imaginary parts apart. There are 8 lanes in single precision and 4 in double. Kernels are
written once over packs, and numba specialises them for each of the four kinds of array.

The operations are LLVM's generic vector instructions, which it maps to whatever the CPU has. Its
auto-vectoriser does not find them in plain loops over strided amplitudes. Indices are not checked.

Each operation is a numba intrinsic: it is called at compile time with the types of its arguments,
and returns its signature and a function that writes its LLVM instructions.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

from qas_bench.engines.jit import inlined
from qas_bench.types import Array

PACK_BYTES = 32
_ALLOW_FMA = ("contract",)
_INT, _LONG = ir.IntType(32), ir.IntType(64)

Pack = Any
"""In annotations of kernels: a value of numba type `PackType`."""


def empty_packs(count: int, double: bool, real: bool) -> Array:
    """An uninitialised array of `count` packs, aligned to cache lines."""
    dtype = np.dtype(np.float64 if double else np.float32)
    shape = (count, *(() if real else (2,)), PACK_BYTES // dtype.itemsize)
    size = count * PACK_BYTES * (1 if real else 2)
    raw = np.empty(size + 64, np.uint8)
    return np.ndarray(shape, dtype, raw, -raw.__array_interface__["data"][0] % 64)


@inlined
def next_index(index: int, mask: int) -> int:
    """The next index that has no bit of `mask` set."""
    return ((index | mask) + 1) & ~mask


class PackType(types.Type):  # type: ignore[misc]
    """The numba type of one element of an array of packs."""

    def __init__(self, array: Any) -> None:
        self.part = array.dtype
        self.parts = array.ndim - 1
        self.lanes = 8 * PACK_BYTES // self.part.bitwidth
        self.scalar = types.complex128 if self.parts == 2 else types.float64
        self.lane_bits = (4, 2, 1) if self.lanes == 8 else (2, 1)
        self.vector = ir.VectorType(
            ir.FloatType() if self.lanes == 8 else ir.DoubleType(), self.lanes
        )
        super().__init__(f"Pack({self.part}, {self.parts})")


@register_model(PackType)
class _PackModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, pack: PackType) -> None:
        super().__init__(manager, pack, ir.ArrayType(pack.vector, pack.parts))


class _Emitter:
    """Writes the LLVM instructions of one operation. A pack is a list of its one or two vectors."""

    def __init__(self, context: Any, builder: Any, pack: PackType) -> None:
        self.context, self.builder, self.pack = context, builder, pack

    def join(self, parts: list[Any]) -> Any:
        return cgutils.pack_array(self.builder, parts)

    def split(self, value: Any) -> list[Any]:
        return list(cgutils.unpack_tuple(self.builder, value))

    def addresses(self, kind: Any, array: Any, index: Any, lane: Any = None) -> list[Any]:
        """Pointers to the real and imaginary parts of pack `index`, or of one of its lanes."""
        data = self.context.make_array(kind)(self.context, self.builder, array).data
        builder, pack = self.builder, self.pack
        start = builder.gep(data, [builder.mul(index, index.type(pack.parts * pack.lanes))])
        parts = [builder.gep(start, [_INT(part * pack.lanes)]) for part in range(pack.parts)]
        if lane is None:
            return [builder.bitcast(part, pack.vector.as_pointer()) for part in parts]
        return [builder.gep(part, [lane]) for part in parts]

    def splat(self, number: Any) -> Any:
        vector = self.pack.vector
        first = self.builder.insert_element(vector(ir.Undefined), number, _INT(0))
        return self.builder.shuffle_vector(first, first, ir.VectorType(_INT, vector.count)(None))

    def shuffle(self, first: Any, second: Any, lanes: list[int]) -> Any:
        """A vector of the given `lanes`, where those of `second` follow those of `first`."""
        return self.builder.shuffle_vector(first, second, ir.VectorType(_INT, len(lanes))(lanes))

    def has(self, number: Any, bit: int) -> Any:
        return self.builder.icmp_signed("!=", self.builder.and_(number, number.type(bit)), _LONG(0))

    def scalar(self, parts: list[Any]) -> Any:
        wide = [self.context.cast(self.builder, p, self.pack.part, types.float64) for p in parts]
        return cgutils.pack_struct(self.builder, wide) if len(wide) == 2 else wide[0]

    def unscalar(self, value: Any) -> list[Any]:
        parts = cgutils.unpack_tuple(self.builder, value, 2)[: self.pack.parts]
        return [self.context.cast(self.builder, p, types.float64, self.pack.part) for p in parts]

    def madd(self, total: Any, a: Any, b: Any, conjugate: bool) -> Any:
        builder, sums = self.builder, self.split(total)
        for i, left in enumerate(self.split(a)):
            for j, right in enumerate(self.split(b)):
                part = i ^ j  # 0 is the real part, and 1 the imaginary one.
                if part >= len(sums):
                    continue
                # Im(a) Im(b) is subtracted. With a conjugated, Im(a) Re(b) is instead.
                negative = i == 1 and j == (0 if conjugate else 1)
                product = builder.fmul(left, right, flags=_ALLOW_FMA)
                add = builder.fsub if negative else builder.fadd
                sums[part] = add(sums[part], product, flags=_ALLOW_FMA)
        return self.join(sums)


def _operation(pack: PackType, signature: Any, write: Callable[..., Any]) -> Any:
    def codegen(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        result = write(_Emitter(context, builder, pack), *arguments)
        return context.get_dummy_value() if result is None else result

    return signature, codegen


def _intrinsic(typer: Callable[..., Any]) -> Callable[..., Any]:
    return intrinsic(typer)  # type: ignore[no-any-return]


@_intrinsic
def zero(_: Any, packs: Any) -> Any:
    """A zero of the kind that `packs` holds."""
    pack = PackType(packs)
    # Adding to minus zero changes no number, so LLVM drops the addition.
    nothing = pack.vector([-0.0] * pack.lanes)
    return _operation(pack, pack(packs), lambda code, _: code.join([nothing] * pack.parts))


@_intrinsic
def load(_: Any, packs: Any, index: Any) -> Any:
    """packs[index]."""

    def write(code: _Emitter, array: Any, at: Any) -> Any:
        return code.join([code.builder.load(a, align=4) for a in code.addresses(packs, array, at)])

    return _operation(PackType(packs), PackType(packs)(packs, types.intp), write)


@_intrinsic
def store(_: Any, packs: Any, index: Any, value: Any) -> Any:
    """packs[index] = value."""

    def write(code: _Emitter, array: Any, at: Any, pack: Any) -> None:
        for part, address in zip(code.split(pack), code.addresses(packs, array, at), strict=True):
            code.builder.store(part, address, align=4)

    return _operation(PackType(packs), types.none(packs, types.intp, PackType(packs)), write)


@_intrinsic
def get(_: Any, packs: Any, index: Any, lane: Any) -> Any:
    """The number in one lane of packs[index]."""

    def write(code: _Emitter, array: Any, at: Any, inside: Any) -> Any:
        return code.scalar([code.builder.load(a) for a in code.addresses(packs, array, at, inside)])

    pack = PackType(packs)
    return _operation(pack, pack.scalar(packs, types.intp, types.intp), write)


@_intrinsic
def put(_: Any, packs: Any, index: Any, lane: Any, number: Any) -> Any:
    """Set one lane of packs[index]. Real packs take the number's real part."""

    def write(code: _Emitter, array: Any, at: Any, inside: Any, value: Any) -> None:
        addresses = code.addresses(packs, array, at, inside)
        for part, address in zip(code.unscalar(value), addresses, strict=True):
            code.builder.store(part, address)

    signature = types.none(packs, types.intp, types.intp, types.complex128)
    return _operation(PackType(packs), signature, write)


@_intrinsic
def splat(_: Any, packs: Any, number: Any) -> Any:
    """`number` in every lane of a pack of the kind that `packs` holds."""

    def write(code: _Emitter, _: Any, value: Any) -> Any:
        return code.join([code.splat(part) for part in code.unscalar(value)])

    return _operation(PackType(packs), PackType(packs)(packs, types.complex128), write)


@_intrinsic
def entry(_: Any, packs: Any, numbers: Any, index: Any) -> Any:
    """splat(packs, numbers[index]), for complex `numbers` of the precision of `packs`."""

    def write(code: _Emitter, _: Any, array: Any, at: Any) -> Any:
        builder = code.builder
        data = code.context.make_array(numbers)(code.context, builder, array).data
        addresses = [builder.gep(data, [at, _INT(part)]) for part in range(code.pack.parts)]
        return code.join([code.splat(builder.load(address)) for address in addresses])

    return _operation(PackType(packs), PackType(packs)(packs, numbers, types.intp), write)


@_intrinsic
def madd(_: Any, total: Any, a: Any, b: Any) -> Any:
    """total + a * b. Real and complex packs mix, and a real total takes the real part."""
    return _operation(total, total(total, a, b), lambda code, *packs: code.madd(*packs, False))


@_intrinsic
def madd_conjugate(_: Any, total: Any, a: Any, b: Any) -> Any:
    """total + conj(a) * b."""
    return _operation(total, total(total, a, b), lambda code, *packs: code.madd(*packs, True))


@_intrinsic
def negated(_: Any, pack: Any) -> Any:
    """-pack."""

    def write(code: _Emitter, value: Any) -> Any:
        return code.join([code.builder.fneg(part) for part in code.split(value)])

    return _operation(pack, pack(pack), write)


@_intrinsic
def times_i(_: Any, pack: Any) -> Any:
    """i * pack. It compiles for a real pack too, where its result has no meaning."""

    def write(code: _Emitter, value: Any) -> Any:
        parts = code.split(value)
        return code.join([code.builder.fneg(parts[-1]), *parts[:-1]])

    return _operation(pack, pack(pack), write)


@_intrinsic
def fraction(_: Any, pack: Any) -> Any:
    """A real pack minus the nearest whole numbers, so between -1/2 and 1/2."""

    def write(code: _Emitter, value: Any) -> Any:
        builder, (part,) = code.builder, code.split(value)
        name = f"llvm.rint.v{pack.lanes}f{pack.part.bitwidth}"
        kind = ir.FunctionType(pack.vector, [pack.vector])
        whole = builder.call(cgutils.get_or_insert_function(builder.module, kind, name), [part])
        return code.join([builder.fsub(part, whole)])

    return _operation(pack, pack(pack), write)


@_intrinsic
def flipped(_: Any, pack: Any, bits: Any) -> Any:
    """Permute the lanes of a pack: lane i gets lane i ^ `bits`."""

    def write(code: _Emitter, value: Any, asked: Any) -> Any:
        parts = code.split(value)
        for bit in pack.lane_bits:
            partners, wanted = [lane ^ bit for lane in range(pack.lanes)], code.has(asked, bit)
            parts = [code.builder.select(wanted, code.shuffle(p, p, partners), p) for p in parts]
        return code.join(parts)

    return _operation(pack, pack(pack, types.int64), write)


@_intrinsic
def merged(_: Any, clear: Any, set_: Any, bit: Any) -> Any:
    """Blend two packs: lanes whose number has `bit` come from `set_`, the others from `clear`."""

    def write(code: _Emitter, first: Any, second: Any, asked: Any) -> Any:
        parts, count = code.split(first), clear.lanes
        for candidate in clear.lane_bits:
            lanes = [lane + count if lane & candidate else lane for lane in range(count)]
            parts = [
                code.builder.select(code.has(asked, candidate), code.shuffle(a, b, lanes), a)
                for a, b in zip(parts, code.split(second), strict=True)
            ]
        return code.join(parts)

    return _operation(clear, clear(clear, set_, types.int64), write)


@_intrinsic
def parity(_: Any, number: Any) -> Any:
    """1 if an odd number of bits is set, else 0."""

    def codegen(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return builder.and_(builder.ctpop(arguments[0]), _LONG(1))

    return types.int64(types.int64), codegen


@_intrinsic
def lane_sum(_: Any, pack: Any) -> Any:
    """The sum over the lanes."""

    def write(code: _Emitter, value: Any) -> Any:
        builder, sums = code.builder, []
        for part in code.split(value):
            for bit in pack.lane_bits:
                partners = [lane ^ bit for lane in range(pack.lanes)]
                part = builder.fadd(part, code.shuffle(part, part, partners))
            sums.append(builder.extract_element(part, _INT(0)))
        return code.scalar(sums)

    return _operation(pack, pack.scalar(pack), write)
