"""The four primitives: Qfree, Qconv, Qdense and Qpool."""

import re
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, fields
from functools import lru_cache
from itertools import combinations, islice
from typing import get_args

import qas_bench as qb
from qas_spaces.motifs import edges
from qas_spaces.motifs.assembly import MAX_GATES, Assembly
from qas_spaces.motifs.composition import MAX_QUBITS, Motif, require_whole
from qas_spaces.motifs.unitaries import named_unitary


@dataclass(frozen=True, repr=False)
class Qfree(Motif):
    """Makes qubits live, pooled or not: the first `qubits`, the listed ones in order, or all."""

    qubits: int | Sequence[int] | None = None

    def __post_init__(self) -> None:
        if isinstance(self.qubits, list | tuple | range) and self.qubits:
            object.__setattr__(self, "qubits", _distinct("Qfree", self.qubits, MAX_QUBITS))
        elif self.qubits is not None:
            require_whole("the size of Qfree", self.qubits, 1, MAX_QUBITS)

    def __repr__(self) -> str:
        return f"Qfree({'' if self.qubits is None else _shown(self.qubits)})"

    def _apply(self, assembly: Assembly) -> None:
        qubits = self.qubits or assembly.qubits
        assembly.keep(range(qubits) if isinstance(qubits, int) else qubits)

    def _width(self) -> int:
        return max(self.qubits) + 1 if isinstance(self.qubits, Sequence) else self.qubits or 0


@dataclass(frozen=True, repr=False, kw_only=True)
class _Layer(Motif):
    """A primitive that places a unitary on edges.

    Attributes:
        mapping: The unitary: an ansatz, a gate, a list of gates such as `"h 0; crz(pi/2) 0 1"`,
            or a motif that begins with `Qfree(n)`.
        edge_order: `forward`, `backward`, `alternate` (every second edge, then the others), or
            the numbers, from 0, of the edges that go first.
        share: Whether all edges have the same weights.
    """

    mapping: str | Motif | None = "a"
    edge_order: edges.Order | Sequence[int] = "forward"
    share: bool = True

    def __post_init__(self) -> None:
        if isinstance(self.edge_order, list | tuple | range):
            order = _distinct("edge_order", self.edge_order, MAX_GATES)
            object.__setattr__(self, "edge_order", order)
        else:
            _require_among("edge_order", self.edge_order, get_args(edges.Order))
        if not isinstance(self.share, bool):
            raise qb.InputError(f"share must be True or False, not {self.share!r:.40}")
        if not isinstance(self.mapping, str | Motif | None):
            raise qb.InputError(f"a mapping is a name or a motif, not {self.mapping!r:.40}")
        unitary_of(self.mapping)

    def __repr__(self) -> str:
        """Stride, filter and mapping always; the rest where it is not the default."""
        shown = (
            f"{field.name}={_shown(value)}"
            for field in sorted(fields(self), key=lambda field: field.kw_only is True)
            if (value := getattr(self, field.name)) != field.default
            or field.name in ("stride", "filter", "mapping")
        )
        return f"{type(self).__name__}({', '.join(shown)})"

    def _place(self, assembly: Assembly, found: list[edges.Edge]) -> None:
        ordered = edges.ordered(found, self.edge_order)
        assembly.place(self, unitary_of(self.mapping), ordered, self.share)

    @property
    def _arity(self) -> int:
        return unitary_of(self.mapping).qubits


@dataclass(frozen=True, repr=False)
class Qconv(_Layer):
    """A convolution: the mapping on evenly spaced live qubits, moved along them.

    Attributes:
        stride: The distance between the qubits of one edge.
        step: The distance between the starts of successive edges.
        offset: Where the first edge starts.
        boundary: Whether edges wrap around (`periodic`) or stop at the last qubit (`open`).
    """

    stride: int = 1
    step: int = 1
    offset: int = 0
    _: KW_ONLY
    boundary: edges.Boundary = "periodic"

    def __post_init__(self) -> None:
        super().__post_init__()
        require_whole("stride", self.stride, 1, MAX_QUBITS)
        require_whole("step", self.step, 1, MAX_QUBITS)
        _require_ends(self.offset, self.boundary)

    def _apply(self, assembly: Assembly) -> None:
        spacing = self.stride, self.step, self.offset, self.boundary
        self._place(assembly, edges.convolution_edges(len(assembly.live), self._arity, *spacing))


@dataclass(frozen=True, repr=False)
class Qdense(_Layer):
    """The mapping on every combination of live qubits."""

    def _apply(self, assembly: Assembly) -> None:
        if unitary_of(self.mapping).gates:
            every = combinations(range(len(assembly.live)), self._arity)
            self._place(assembly, list(islice(every, MAX_GATES + 1)))


@dataclass(frozen=True, repr=False)
class Qpool(_Layer):
    """Pooling: the mapping from each filtered qubit to a kept one, after which only those are live.

    A mapping on k qubits takes k - 1 pooled qubits at a time, and the kept one last. One on a
    single qubit acts on each pooled qubit. With `mapping=None` qubits are dropped without a gate.

    Attributes:
        stride: Moves every target this many kept qubits on.
        filter: Which qubits are pooled: a name, or a repeating pattern with a 1 for each.
        step: How far `cycle` moves from one edge's target to the next; with 0 all have the same.
        offset: How many live qubits are kept before the filter begins.
        boundary: Whether targets wrap around (`periodic`) or such edges are left out (`open`).
        pairing: Whether edges take the kept qubits in turn (`cycle`) or each the `nearest`.
    """

    stride: int = 0
    filter: str = "right"
    _: KW_ONLY
    mapping: str | Motif | None = "cx"
    step: int = 1
    offset: int = 0
    boundary: edges.Boundary = "periodic"
    pairing: edges.Pairing = "cycle"

    def __post_init__(self) -> None:
        super().__post_init__()
        require_whole("stride", self.stride, 0, MAX_QUBITS)
        require_whole("step", self.step, 0, MAX_QUBITS)
        _require_ends(self.offset, self.boundary)
        _require_among("pairing", self.pairing, get_args(edges.Pairing))
        if self.filter not in edges.FILTERS and not (
            isinstance(self.filter, str) and re.fullmatch("(0+1|1+0)[01]*", self.filter)
        ):
            raise qb.InputError(
                f"filter must be one of {', '.join(edges.FILTERS)} or a string of both 0 and 1 "
                f"such as '101', not {self.filter!r:.40}"
            )

    def _apply(self, assembly: Assembly) -> None:
        live = assembly.live
        pooled = edges.pooled_positions(self.filter, len(live), self.offset)
        kept = [position for position in range(len(live)) if position not in pooled]
        spacing = self.stride, self.step, self.boundary, self.pairing
        self._place(assembly, edges.pooling_edges(pooled, kept, self._arity, *spacing))
        assembly.keep([live[position] for position in kept])


@lru_cache(maxsize=256)
def unitary_of(mapping: str | Motif | None) -> qb.Circuit:
    """What a mapping does to the qubits of one edge."""
    if mapping is None:
        return qb.Circuit(2)
    return named_unitary(mapping) if isinstance(mapping, str) else mapping.circuit()


def _require_ends(offset: int, boundary: str) -> None:
    require_whole("offset", offset, 0, MAX_QUBITS)
    _require_among("boundary", boundary, get_args(edges.Boundary))


def _require_among(name: str, value: object, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise qb.InputError(f"{name} must be one of {', '.join(choices)}, not {value!r:.40}")


def _distinct(name: str, numbers: Sequence[int], limit: int) -> tuple[int, ...]:
    for number in numbers:
        require_whole(f"each number of {name}", number, 0, limit - 1)
    if len(set(numbers)) < len(numbers):
        raise qb.InputError(f"{name} lists a number twice: {numbers!r:.80}")
    return tuple(numbers)


def _shown(value: object) -> str:
    return repr(list(value) if isinstance(value, tuple) else value)
