"""The primitives that choose the live qubits and place unitaries on them."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from functools import lru_cache
from itertools import combinations, islice
from typing import get_args

import qas_bench as qb
from qas_spaces.motifs import edges
from qas_spaces.motifs.assembly import MAX_GATES, Assembly
from qas_spaces.motifs.composition import (
    MAX_QUBITS,
    Motif,
    call_text,
    require_distinct,
    require_integer,
)
from qas_spaces.motifs.unitaries import named_unitary


@dataclass(frozen=True, repr=False)
class Qfree(Motif):
    """Makes qubits live, pooled or not: the first `qubits`, the listed ones in order, or all."""

    qubits: int | Sequence[int] | None = None

    def __post_init__(self) -> None:
        if isinstance(self.qubits, list | tuple | range) and self.qubits:
            object.__setattr__(self, "qubits", require_distinct("Qfree", self.qubits, MAX_QUBITS))
        elif self.qubits is not None:
            require_integer("the size of Qfree", self.qubits, 1, MAX_QUBITS)

    def __repr__(self) -> str:
        if isinstance(self.qubits, Sequence):
            return f"Qfree({list(self.qubits)})"
        return f"Qfree({self.qubits or ''})"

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
            order = require_distinct("edge_order", self.edge_order, MAX_GATES)
            object.__setattr__(self, "edge_order", order)
        else:
            _require_among("edge_order", self.edge_order, get_args(edges.Order))
        if not isinstance(self.share, bool):
            raise qb.InputError(f"share must be True or False, not {self.share!r:.40}")
        if not isinstance(self.mapping, str | Motif | None):
            raise qb.InputError(f"a mapping is a name or a motif, not {self.mapping!r:.40}")
        if not self._arity:
            raise qb.InputError(f"{self.mapping!s:.80} has no size: begin it with Qfree(n)")

    def __repr__(self) -> str:
        return call_text(self, always=("stride", "filter", "mapping"))

    def _place(self, assembly: Assembly, found: list[edges.Edge], decay: str | None = None) -> None:
        unitary = unitary_of(self.mapping, assembly.features)
        assembly.place(self, unitary, edges.ordered(found, self.edge_order), self.share, decay)

    @property
    def _arity(self) -> int:
        if isinstance(self.mapping, Motif):
            return self.mapping._width()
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
        require_integer("stride", self.stride, 1, MAX_QUBITS)
        require_integer("step", self.step, 1, MAX_QUBITS)
        _require_offset_and_boundary(self.offset, self.boundary)

    def _apply(self, assembly: Assembly) -> None:
        spacing = self.stride, self.step, self.offset, self.boundary
        self._place(assembly, edges.convolution_edges(len(assembly.live), self._arity, *spacing))


@dataclass(frozen=True, repr=False, kw_only=True)
class Qdense(_Layer):
    """The mapping on every combination of live qubits.

    Attributes:
        decay: Multiplies the angles on an edge by a function of its length d, counted in live
            qubits: `"1/d"`, a power such as `"1/d^2"`, or an exponential such as `"1/2^d"`.
    """

    decay: str | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        _require_decay(self.decay)

    def _apply(self, assembly: Assembly) -> None:
        if unitary_of(self.mapping, assembly.features).gates:
            every = combinations(range(len(assembly.live)), self._arity)
            self._place(assembly, list(islice(every, MAX_GATES + 1)), self.decay)


@dataclass(frozen=True, repr=False)
class _Filtered(_Layer):
    """A layer whose edges lead from one part of the live qubits to the other."""

    stride: int = 0
    filter: str = "right"
    _: KW_ONLY
    mapping: str | Motif | None = "cx"
    step: int = 1
    offset: int = 0
    boundary: edges.Boundary = "periodic"
    pairing: edges.Pairing = "cycle"
    decay: str | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        require_integer("stride", self.stride, 0, MAX_QUBITS)
        require_integer("step", self.step, 0, MAX_QUBITS)
        _require_offset_and_boundary(self.offset, self.boundary)
        _require_among("pairing", self.pairing, get_args(edges.Pairing))
        _require_decay(self.decay)
        is_pattern = isinstance(self.filter, str) and edges.PATTERN.fullmatch(self.filter)
        if self.filter not in edges.FILTERS and not is_pattern:
            raise qb.InputError(
                f"filter must be one of {', '.join(edges.FILTERS)}, a string of both 0 and 1 "
                f"such as '101', or one with wildcards such as '1*', not {self.filter!r:.40}"
            )

    def _connect(self, assembly: Assembly, sources: list[int], targets: list[int]) -> None:
        spacing = self.stride, self.step, self.boundary, self.pairing
        found = edges.pooling_edges(sources, targets, self._arity, *spacing)
        self._place(assembly, found, self.decay)


@dataclass(frozen=True, repr=False)
class Qpool(_Filtered):
    """Pooling: the mapping from each filtered qubit to a kept one, after which only those are live.

    A mapping on k qubits takes k - 1 pooled qubits at a time, and the kept one last. One on a
    single qubit acts on each pooled qubit. With `mapping=None` qubits are dropped without a gate.

    Attributes:
        stride: Moves every target this many kept qubits on.
        filter: Which qubits are pooled: a name, or a pattern with a 1 for each. A pattern repeats,
            unless it has wildcards: `*` is a run of 0s and `!` a run of 1s.
        step: How far `cycle` moves from one edge's target to the next; with 0 all have the same.
        offset: How many live qubits are kept before the filter begins.
        boundary: Whether targets wrap around (`periodic`) or such edges are left out (`open`).
        pairing: Whether edges take the kept qubits in turn (`cycle`) or each the `nearest`.
        decay: As for `Qdense`.
    """

    def _apply(self, assembly: Assembly) -> None:
        live = assembly.live
        pooled = edges.pooled_positions(self.filter, len(live), self.offset)
        kept = [position for position in range(len(live)) if position not in pooled]
        self._connect(assembly, pooled, kept)
        assembly.pool([live[position] for position in kept])


@dataclass(frozen=True, repr=False)
class Qpivot(_Filtered):
    """The mapping from each of the other live qubits to a pivot. All of them stay live.

    The pivots are where `filter` has a 1, by default the first live qubit alone. A mapping on one
    qubit acts on each pivot. The other arguments are those of `Qpool`.
    """

    filter: str = "1*"

    def _apply(self, assembly: Assembly) -> None:
        live = len(assembly.live)
        pivots = edges.marked_positions(self.filter, live, self.offset)
        if self._arity == 1:
            self._place(assembly, [(pivot,) for pivot in pivots])
        else:
            others = [position for position in range(live) if position not in pivots]
            self._connect(assembly, others if pivots else [], pivots)


@dataclass(frozen=True, repr=False)
class Qunmask(Motif):
    """Makes the qubits of the latest pooling live again. A second one undoes the one before."""

    def __repr__(self) -> str:
        return "Qunmask()"

    def _apply(self, assembly: Assembly) -> None:
        assembly.unpool()


@lru_cache(maxsize=1024)
def unitary_of(mapping: str | Motif | None, features: int = 0) -> qb.Circuit:
    """The circuit of a mapping on the qubits of one edge, for rows of this many `features`."""
    if mapping is None:
        return qb.Circuit(2)
    if isinstance(mapping, str):
        return named_unitary(mapping)
    return mapping.circuit(features=features)


def _require_decay(decay: object) -> None:
    if decay is not None and not (isinstance(decay, str) and edges.DECAY.fullmatch(decay)):
        raise qb.InputError(f"decay must be such as '1/d', '1/d^2' or '1/2^d', not {decay!r:.40}")


def _require_offset_and_boundary(offset: int, boundary: str) -> None:
    require_integer("offset", offset, 0, MAX_QUBITS)
    _require_among("boundary", boundary, get_args(edges.Boundary))


def _require_among(name: str, value: object, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise qb.InputError(f"{name} must be one of {', '.join(choices)}, not {value!r:.40}")
