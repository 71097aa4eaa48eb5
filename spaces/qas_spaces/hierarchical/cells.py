"""Translating the cells of the `hierarchical` space into motifs.

A cell is a list of entries. An entry has the `kind` of a primitive and its arguments. Its
`mapping` is a name, the text of a motif, or a nested cell: `{"qubits": 2, "cell": [...]}`.
"""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import Any, Literal, NamedTuple

import qas_bench as qb
from qas_spaces.motifs import Motif, Qfree, Qupload, parse
from qas_spaces.motifs.composition import footprint
from qas_spaces.motifs.primitives import unitary_of
from qas_spaces.motifs.text import PRIMITIVES

Upload = Literal["mix", "deal", "one"]

SPREAD = 0.5
"""The standard deviation of an uploaded angle over the rows, if all its parameters are 1."""


class CountedMotif(NamedTuple):
    """A primitive, and how many unitaries it places on each of its edges."""

    motif: Motif
    unitaries: int = 1


def primitive(entry: qb.Json, features: int = 0) -> CountedMotif:
    """The primitive that `entry` stands for, on rows of that many `features`."""
    if entry["kind"] == "Qupload":
        return CountedMotif(_upload(entry["upload"], features))
    if not is_nested(entry):
        return CountedMotif(_primitive(**entry))
    qubits, cell = entry["mapping"]["qubits"], entry["mapping"]["cell"]
    placer = CellPlacer(qubits, qubits, features)
    mapping = sum(filter(None, placer.place(cell)), Qfree(qubits))
    return CountedMotif(_primitive(**entry | {"mapping": mapping}), placer.unitaries)


class CellPlacer:
    """Places cells one after another, and leaves out entries that do nothing or have no room.

    Attributes:
        unitaries: How many have been placed, those within nested cells counted singly.
    """

    def __init__(
        self, live: int, qubits: int, features: int, max_unitaries: float = float("inf")
    ) -> None:
        self.unitaries = 0
        self._live = live
        self._qubits = qubits
        self._features = features
        self._max_unitaries = max_unitaries
        self._before_pooling: list[int] = []

    def place(self, cell: Sequence[qb.Json]) -> list[Motif | None]:
        """The primitives of `cell`, with None for those left out."""
        return [self._place_entry(entry) for entry in cell]

    def _place_entry(self, entry: qb.Json) -> Motif | None:
        motif, per_edge = primitive(entry, self._features)
        if entry["kind"] == "Qunmask":
            if not self._before_pooling:
                return None
            self._live = self._before_pooling.pop()
            return motif
        edges, live_after = footprint(motif, self._live, self._qubits, self._features)
        unitaries = edges * per_edge
        does_nothing = unitaries == 0 and live_after == self._live
        if does_nothing or self.unitaries + unitaries > self._max_unitaries:
            return None
        if entry["kind"] == "Qfree":
            self._before_pooling.clear()
        elif live_after < self._live:
            self._before_pooling.append(self._live)
        self.unitaries += unitaries
        self._live = live_after
        return motif


def is_nested(entry: qb.Json) -> bool:
    """Whether the mapping of `entry` is a cell of its own."""
    return isinstance(entry.get("mapping"), dict)


def entries(cell: Sequence[qb.Json]) -> Iterator[qb.Json]:
    """The entries of `cell` and of all the cells nested in it."""
    for entry in cell:
        yield entry
        if is_nested(entry):
            yield from entries(entry["mapping"]["cell"])


def depth(cell: Sequence[qb.Json]) -> int:
    """How deeply cells are nested in `cell`: 0 if it has none."""
    inner = [entry["mapping"]["cell"] for entry in cell if is_nested(entry)]
    return 1 + max(map(depth, inner)) if inner else 0


def unitary(mapping: str) -> qb.Circuit:
    """The circuit of a mapping that is given by its name or as the text of a motif."""
    return unitary_of(_mapping(mapping), 1)


def arity(mapping: qb.Json) -> int:
    """How many qubits a mapping acts on."""
    return int(mapping["qubits"]) if isinstance(mapping, dict) else unitary(mapping).qubits


@lru_cache(maxsize=1 << 12)
def _primitive(kind: str, **arguments: Any) -> Motif:
    if isinstance(arguments.get("mapping"), str):
        arguments["mapping"] = _mapping(arguments["mapping"])
    return PRIMITIVES[kind](**arguments)


@lru_cache(maxsize=64)
def _upload(upload: Upload, features: int) -> Motif:
    if upload == "mix":
        spread = round(SPREAD / max(1, features) ** 0.5, 3)
        return Qupload("y", 0, spread=spread, mix=True, bias=True)
    taken: Literal["each"] | None = "each" if upload == "one" else None
    return Qupload("y", SPREAD / 2, features=taken, spread=SPREAD / 2, bias=True)


@lru_cache(maxsize=256)
def _mapping(text: str) -> str | Motif:
    return parse(text) if any(name in text for name in PRIMITIVES) else text
