"""What every motif can do, and the motifs that `+` and `*` make."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import lru_cache

import qas_bench as qb
from qas_spaces.motifs.assembly import Assembly

MAX_QUBITS = 256
MAX_PRIMITIVES = 1000


class Motif(ABC):
    """A primitive, or motifs joined by `+` and repeated by `*`. It prints as its own source."""

    def circuit(self, qubits: int | None = None, reads: int = 1) -> qb.Circuit:
        """The circuit on `qubits` qubits, by default as many as the motif's `Qfree`s name.

        It reads the first `reads` live qubits and, if too few are left, those pooled last.
        """
        needed = self._width()
        if qubits is None and not needed:
            raise qb.InputError(f"{self!s:.80} has no size: begin it with Qfree(n)")
        if qubits is not None:
            require_whole("qubits", qubits, 1, MAX_QUBITS)
            if qubits < needed:
                raise qb.InputError(f"the motif frees {needed} qubits, but there are {qubits}")
        return assembled(self, qubits).circuit(reads)

    def __add__(self, other: Motif) -> Motif:
        if not isinstance(other, Motif):
            return NotImplemented
        return Chain((*self._parts(), *other._parts()))

    def __mul__(self, times: int) -> Motif:
        require_whole("the number of repetitions", times, 1, MAX_PRIMITIVES)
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
    """Motifs, one after the other."""

    parts: tuple[Motif, ...]

    def __post_init__(self) -> None:
        _require_short(self)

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
    """A motif several times over, each time with new weights."""

    motif: Motif
    times: int

    def __post_init__(self) -> None:
        _require_short(self)

    def __repr__(self) -> str:
        text = f"({self.motif})" if isinstance(self.motif, Chain) else repr(self.motif)
        return f"{text} * {self.times}"

    def _apply(self, assembly: Assembly) -> None:
        for _ in range(self.times):
            self.motif._apply(assembly)

    def _width(self) -> int:
        return self.motif._width()

    def _length(self) -> int:
        return self.times * self.motif._length()


def assembled(motif: Motif, qubits: int | None = None) -> Assembly:
    """`motif` applied to `qubits` qubits, by default as many as its `Qfree`s name."""
    assembly = Assembly(qubits or motif._width())
    motif._apply(assembly)
    return assembly


@lru_cache(maxsize=1 << 14)
def footprint(motif: Motif, live: int, qubits: int) -> tuple[int, int]:
    """How many unitaries `motif` places on `live` of `qubits` qubits, and how many stay live."""
    assembly = Assembly(qubits)
    assembly.keep(range(live))
    motif._apply(assembly)
    return assembly.unitaries, len(assembly.live)


def require_whole(name: str, value: object, low: int, high: int) -> None:
    """Raise an `InputError` unless `value` is an integer from `low` to `high`."""
    if type(value) is not int or not low <= value <= high:
        raise qb.InputError(f"{name} must be an int from {low} to {high}, not {value!r:.40}")


def _require_short(motif: Motif) -> None:
    if motif._length() > MAX_PRIMITIVES:
        raise qb.InputError(f"a motif may have {MAX_PRIMITIVES:,} primitives when written out")
