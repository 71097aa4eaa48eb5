"""The base class of motifs, and their composition by `+`, `*` and `Qrecurse`."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Collection, Sequence
from dataclasses import dataclass, fields
from functools import lru_cache
from typing import Any

import qas_bench as qb
from qas_spaces.motifs.assembly import Assembly

MAX_QUBITS = 256
MAX_PRIMITIVES = 1000
MAX_FEATURES = 1 << 16


class Motif(ABC):
    """A primitive, or motifs joined by `+` and repeated by `*`. It prints as its own source."""

    def circuit(self, qubits: int | None = None, reads: int = 1, features: int = 0) -> qb.Circuit:
        """The circuit on `qubits` qubits, by default as many as the motif's `Qfree`s name.

        It reads the first `reads` live qubits and, if too few are left, those pooled last.
        A motif with a `Qupload` must be told how many `features` an input row has.
        """
        needed = self._width()
        if qubits is None and not needed:
            raise qb.InputError(f"{self!s:.80} has no size: begin it with Qfree(n)")
        if qubits is not None:
            require_integer("qubits", qubits, 1, MAX_QUBITS)
            if qubits < needed:
                raise qb.InputError(f"the motif frees {needed} qubits, but there are {qubits}")
        require_integer("features", features, 0, MAX_FEATURES)
        return assembled(self, qubits, features).circuit(reads)

    def __add__(self, other: Motif) -> Motif:
        if not isinstance(other, Motif):
            return NotImplemented
        return Chain((*self._parts(), *other._parts()))

    def __mul__(self, times: int) -> Motif:
        require_integer("the number of repetitions", times, 1, MAX_PRIMITIVES)
        return self if times == 1 else Repetition(self, times)

    __rmul__ = __mul__

    @abstractmethod
    def _apply(self, assembly: Assembly) -> None:
        """Add this motif's gates and pool its qubits."""

    def _parts(self) -> tuple[Motif, ...]:
        return (self,)

    def _width(self) -> int:
        """The qubits that its `Qfree`s ask for; 0 if it fits any number."""
        return 0

    def _length(self) -> int:
        """How many primitives it has when written out."""
        return 1


@dataclass(frozen=True, repr=False)
class Chain(Motif):
    """A sequence of motifs, as `+` makes it."""

    parts: tuple[Motif, ...]

    def __post_init__(self) -> None:
        _require_length(self)

    def __repr__(self) -> str:
        return " + ".join(map(repr, self.parts))

    def _apply(self, assembly: Assembly) -> None:
        for part in self.parts:
            part._apply(assembly)

    def _parts(self) -> tuple[Motif, ...]:
        return self.parts

    def _width(self) -> int:
        return max(part._width() for part in self.parts)

    def _length(self) -> int:
        return sum(part._length() for part in self.parts)


@dataclass(frozen=True, repr=False)
class Repetition(Motif):
    """A motif repeated, each time with new weights, as `*` makes it."""

    motif: Motif
    times: int

    def __post_init__(self) -> None:
        _require_length(self)

    def __repr__(self) -> str:
        text = f"({self.motif})" if isinstance(self.motif, Chain) else repr(self.motif)
        return f"{text} * {self.times}"

    def _apply(self, assembly: Assembly) -> None:
        for _ in range(self.times):
            self.motif._apply(assembly)
            assembly.level += 1

    def _width(self) -> int:
        return self.motif._width()

    def _length(self) -> int:
        return self.times * self.motif._length()


@dataclass(frozen=True, repr=False)
class Qrecurse(Motif):
    """Applies `motif` again and again, each time to the qubits that it has left live.

    It ends with the first level that pools none, so the depth follows the number of qubits. A
    primitive whose edges share their weights has the same weights in every level.
    """

    motif: Motif

    def __post_init__(self) -> None:
        if not isinstance(self.motif, Motif):
            raise qb.InputError(f"Qrecurse takes a motif, not {self.motif!r:.40}")

    def __repr__(self) -> str:
        return f"Qrecurse({self.motif})"

    def _apply(self, assembly: Assembly) -> None:
        assembly.recurse(self.motif._apply)

    def _width(self) -> int:
        return self.motif._width()

    def _length(self) -> int:
        return self.motif._length()


@lru_cache(maxsize=32)
def assembled(motif: Motif, qubits: int | None = None, features: int = 0) -> Assembly:
    """Apply `motif` to `qubits` qubits, by default as many as its `Qfree`s name.

    The result is cached, so callers must not change it.
    """
    assembly = Assembly(qubits or motif._width(), features)
    motif._apply(assembly)
    return assembly


@lru_cache(maxsize=1 << 14)
def footprint(motif: Motif, live: int, qubits: int, features: int = 0) -> tuple[int, int]:
    """How many unitaries `motif` places on `live` of `qubits` qubits, and how many stay live."""
    assembly = Assembly(qubits, features)
    assembly.keep(range(live))
    motif._apply(assembly)
    return assembly.unitaries, len(assembly.live)


def require_integer(name: str, value: object, low: int, high: int) -> None:
    """Raise an `InputError` unless `value` is an integer from `low` to `high`."""
    if type(value) is not int or not low <= value <= high:
        raise qb.InputError(f"{name} must be an int from {low} to {high}, not {value!r:.40}")


def require_distinct(name: str, numbers: Sequence[int], limit: int) -> tuple[int, ...]:
    """`numbers` as a tuple, if they are distinct integers from 0 and below `limit`."""
    for number in numbers:
        require_integer(f"each number of {name}", number, 0, limit - 1)
    if len(set(numbers)) < len(numbers):
        raise qb.InputError(f"{name} lists a number twice: {numbers!r:.80}")
    return tuple(numbers)


def call_text(primitive: Any, always: Collection[str]) -> str:
    """The call that makes a primitive, with its non-default arguments and those in `always`."""
    arguments = []
    for field in sorted(fields(primitive), key=lambda field: field.kw_only is True):
        value = getattr(primitive, field.name)
        if value != field.default or field.name in always:
            shown = list(value) if isinstance(value, tuple) else value
            arguments.append(f"{field.name}={shown!r}")
    return f"{type(primitive).__name__}({', '.join(arguments)})"


def _require_length(motif: Motif) -> None:
    if motif._length() > MAX_PRIMITIVES:
        raise qb.InputError(f"a motif may have {MAX_PRIMITIVES:,} primitives when written out")
