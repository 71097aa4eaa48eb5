"""Random entries for the cells of the `motif` space, and mutations of a cell."""

from bisect import bisect
from collections.abc import Callable, Iterator, Mapping, Sequence
from copy import deepcopy
from functools import cache
from itertools import accumulate
from typing import Any, TypeVar

import numpy as np

import qas_bench as qb
from qas_spaces.any_width.entries import (
    FILTERS,
    LAYERS,
    MAPPING_KEYS,
    Cell,
    Entry,
    arguments,
    arity,
)
from qas_spaces.motifs.primitives import unitary_of

T = TypeVar("T")

KINDS = {"Qconv": 7, "Qpivot": 5, "Qdense": 4, "Qpool": 1, "Qrecurse": 1}
"""How often each kind of entry is drawn, relative to the others."""
MOVES = {
    "insert": 6,
    "adjust": 5,
    "replace_gate": 4,
    "replace_edges": 2,
    "delete": 2,
    "recurse": 3,
    "nest": 1,
    "exchange": 1,
    "unmask": 0.5,
}
"""How often each mutation is made, relative to the others."""
WEIGHTS: Mapping[str, Mapping[Any, float]] = {
    "kind": KINDS,
    "move": MOVES,
    "stride": {1: 8},
    "step": {1: 5},
    "offset": {0: 3},
    "edge_order": {"forward": 6, "backward": 4},
    "filter": {"1*": 8, "*1": 8},
    "decay": {None: 4},
    "angle": {None: 100, "pi": 2},
}
"""How much likelier the plain values of each choice are than the others, which have weight 1."""


def sample_entry(choose: qb.Choose, place: str, gates: Sequence[str], top: bool = True) -> Entry:
    """An entry whose choices are named after `place`. Only those at the `top` may pool."""
    kind = choose(f"{place}.kind", tuple(KINDS) if top else LAYERS)
    entry: Entry = {"kind": kind}
    if kind == "Qrecurse":
        length = choose(f"{place}.length", (1, 2))
        places = [f"{place}.cell.{i}" for i in range(length)]
        entry["cell"] = [sample_entry(choose, inner, gates, top=False) for inner in places]
    else:
        entry["gate"] = choose(f"{place}.gate", gates)
    return entry | {
        key: choose(f"{place}.{key}", values) for key, values in arguments(entry).items()
    }


def walk(cell: Cell) -> Iterator[tuple[Cell, int]]:
    """Yield each entry's cell and its position there, nested entries included."""
    for position, entry in enumerate(cell):
        yield cell, position
        yield from walk(entry.get("cell", []))


class Prior:
    """A `Choose` that favours plain primitives, since each unusual argument rarely helps."""

    def __init__(self, rng: np.random.Generator) -> None:
        self._rng = rng

    def __call__(self, name: str, options: Sequence[T]) -> T:
        bounds = _cumulative_weights(name.rpartition(".")[2], tuple(options))
        return options[bisect(bounds, self._rng.random() * bounds[-1])]


@cache
def _cumulative_weights(name: str, options: tuple[Any, ...]) -> list[float]:
    if name == "gate":  # One qubit is as likely as two, and the few fixed gates count double.
        unitaries = [unitary_of(gate) for gate in options]
        sizes = [unitary.qubits for unitary in unitaries]
        weights = [(1 if u.parameters else 2) / sizes.count(u.qubits) for u in unitaries]
    else:
        weights = [WEIGHTS.get(name, {}).get(option, 1) for option in options]
    return list(accumulate(weights))


class Mutator:
    """Mutates a copy of a cell. A move that finds nothing to work on changes nothing.

    Attributes:
        cell: The copy.
    """

    def __init__(self, cell: Cell, gates: Sequence[str], rng: np.random.Generator) -> None:
        self.cell = deepcopy(cell)
        self._gates = gates
        self._choose = Prior(rng)

    def mutate(self) -> None:
        """Make one of the `MOVES`."""
        getattr(self, self._choose("move", tuple(MOVES)))()

    def insert(self) -> None:
        """Add a new entry, at the top or within another."""
        inner = [cell[i]["cell"] for cell, i in walk(self.cell) if "cell" in cell[i]]
        cell = self._pick([self.cell, *inner])
        entry = sample_entry(self._choose, "", self._gates, top=cell is self.cell)
        cell.insert(self._pick(range(len(cell) + 1)), entry)

    def insert_rotation(self) -> None:
        """Add a layer that does nothing while its angle is zero."""
        if rotations := [gate for gate in self._gates if unitary_of(gate).parameters]:
            layer = sample_entry(self._choose, "", rotations, top=False) | {"angle": None}
            self.cell.insert(self._pick(range(len(self.cell) + 1)), layer)

    def adjust(self) -> None:
        """Give one argument of one entry another value."""
        if place := self._random_place(lambda entry: bool(arguments(entry))):
            cell, i = place
            name, values = self._pick(list(arguments(cell[i]).items()))
            cell[i][name] = self._choose(name, [v for v in values if v != cell[i].get(name)])

    def replace_gate(self) -> None:
        """Put another gate of the same size on the edges of a layer."""
        if place := self._random_place(lambda entry: "gate" in entry):
            cell, i = place
            same_size = [gate for gate in self._gates if unitary_of(gate).qubits == arity(cell[i])]
            cell[i] = self._completed(cell[i] | {"gate": self._pick(same_size or self._gates)})

    def replace_edges(self) -> None:
        """Put the mapping of a layer on other edges."""
        if place := self._random_place(_has_mapping):
            cell, i = place
            cell[i] = self._completed({"kind": self._choose("kind", LAYERS)} | _mapping(cell[i]))

    def delete(self) -> None:
        """Remove an entry."""
        if place := self._random_place():
            cell, i = place
            del cell[i]

    def exchange(self) -> None:
        """Swap an entry with the one before it."""
        if place := self._random_place():
            cell, i = place
            cell[i - 1], cell[i] = cell[i], cell[i - 1]

    def unmask(self) -> None:
        """Undo a pooling, at once or some entries later."""
        if place := self._random_place(lambda entry: entry["kind"] == "Qpool"):
            cell, i = place
            cell.insert(self._pick(range(i + 1, len(cell) + 1)), {"kind": "Qunmask"})

    def nest(self) -> None:
        """Make one or two layers the mapping of a new one, so that they alternate edge by edge."""
        if run := self._two_layers():
            layers, span = run
            nested = {"kind": self._choose("kind", LAYERS), "qubits": self._pick((2, 2, 3))}
            self.cell[span] = [self._completed(nested | {"cell": layers})]

    def recurse(self) -> None:
        """Interleave two layers: both act on the filtered qubits, which then drop out, and so on.

        Alone, a layer on all qubits or on all pairs stays the same if qubits drop out singly.
        """
        if run := self._two_layers():
            layers, span = run
            filtered = {"filter": self._choose("filter", FILTERS)}
            level = [self._completed(layer | {"kind": "Qpivot"} | filtered) for layer in layers]
            self.cell[span] = [{"kind": "Qrecurse", "cell": level} | filtered]

    def _two_layers(self) -> tuple[Cell, slice] | None:
        """Choose a top-level layer and the next or a new one, with the slice that they replace."""
        plain = [i for i, e in enumerate(self.cell) if e["kind"] in LAYERS and "gate" in e]
        if not plain:
            return None
        first = self._pick(plain)
        if first + 1 in plain and self._pick((True, False)):
            return self.cell[first : first + 2], slice(first, first + 2)
        layers = [self.cell[first]]
        gates = self._gates
        if arity(layers[0]) == 1:  # Layers of one-qubit gates gain nothing by being interleaved.
            gates = [gate for gate in gates if unitary_of(gate).qubits > 1] or gates
        layers.insert(self._pick((0, 1)), sample_entry(self._choose, "", gates, top=False))
        return layers, slice(first, first + 1)

    def _completed(self, entry: Entry) -> Entry:
        """`entry` with the arguments that it should have. Those that it lacks are drawn."""
        complete: Entry = {
            key: entry[key] for key in ("kind", "gate", "qubits", "cell") if key in entry
        }
        for name, values in arguments(entry).items():
            kept = name in entry and entry[name] in values
            complete[name] = entry[name] if kept else self._choose(name, values)
        return complete

    def _random_place(
        self, wanted: Callable[[Entry], bool] = lambda entry: True
    ) -> tuple[Cell, int] | None:
        """The cell and the position of a random entry that is `wanted`, if there is any."""
        places = [(cell, i) for cell, i in walk(self.cell) if wanted(cell[i])]
        return self._pick(places) if places else None

    def _pick(self, options: Sequence[T]) -> T:
        return options[self._choose("any", range(len(options)))]


def _has_mapping(entry: Entry) -> bool:
    return entry["kind"] not in ("Qrecurse", "Qunmask")


def _mapping(layer: Entry) -> Entry:
    return {key: value for key, value in layer.items() if key in MAPPING_KEYS}
