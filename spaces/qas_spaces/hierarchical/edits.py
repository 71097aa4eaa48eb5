"""Random entries for the cells of the `hierarchical` space, and local mutations of a cell."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

import qas_bench as qb
from qas_spaces.hierarchical.cells import arity, depth, entries, is_nested, unitary
from qas_spaces.hierarchical.options import Menu

Cell = list[qb.Json]

NESTED = "nested"
"""The choice of mapping that stands for a cell of its own."""
NESTED_QUBITS = (2, 3)
NESTED_KINDS = ("Qupload", "Qconv", "Qpivot")
NESTED_ARGUMENTS = ("upload", "mapping", "filter", "share")
"""On so few qubits the other arguments make little difference, and stay at their defaults."""
MAX_DEPTH = 3
MAX_NESTED_LAYERS = 4


@dataclass(frozen=True)
class Grammar:
    """Draws the entries that a `menu` allows.

    Attributes:
        widths: The qubits that a nested cell may have; none if cells do not nest.
    """

    menu: Menu
    widths: Sequence[int]

    @cached_property
    def inner(self) -> "Grammar":
        """The grammar of the entries that are drawn within a nested cell."""
        menu = {
            kind: {
                key: values for key, values in self.menu[kind].items() if key in NESTED_ARGUMENTS
            }
            for kind in NESTED_KINDS
            if kind in self.menu
        }
        return Grammar(menu, widths=())

    def entry(
        self, choose: qb.Choose, place: str = "", kinds: Sequence[str] = (), nests: bool = True
    ) -> dict[str, qb.Json]:
        """Draw an entry of one of `kinds`, or of any. Its choices are named after `place`."""
        kind = kinds[0] if len(kinds) == 1 else choose(f"{place}.kind", kinds or list(self.menu))
        entry: dict[str, qb.Json] = {"kind": kind}
        for key, values in self.menu[kind].items():
            if key == "mapping" and nests and self.widths:
                values = [*values, NESTED]
            entry[key] = choose(f"{place}.{key}", values)
        if entry.get("mapping") == NESTED:
            qubits = choose(f"{place}.mapping.qubits", self.widths)
            cell = [self.inner.entry(choose, f"{place}.mapping.cell.{i}") for i in range(2)]
            entry["mapping"] = {"qubits": qubits, "cell": cell}
        return entry


class CellEditor:
    """Makes one random edit to a cell. An edit that does not apply returns the cell unchanged."""

    def __init__(self, grammar: Grammar, rng: np.random.Generator) -> None:
        self._grammar = grammar
        self._rng = rng
        self._choose = uniform_chooser(rng)

    def edited(self, cell: Cell, max_layers: int, level: int = 0) -> Cell:
        """`cell` after an edit to one of its entries, or to a cell nested in that entry."""
        at = self._choose("place", range(len(cell)))
        if is_nested(cell[at]) and self._rng.random() < 0.5:
            mapping = cell[at]["mapping"]
            inner = self.edited(mapping["cell"], MAX_NESTED_LAYERS, level + 1)
            return spliced(cell, at, at + 1, cell[at] | {"mapping": mapping | {"cell": inner}})
        edits: dict[Callable[[Cell, int, int], Cell], float] = {
            self._change: 0.28,
            self._simplify: 0.18,
            self._insert: 0.07,
            self._copy: 0.05,
            self._deepen: 0.07,
            self._delete: 0.16,
            self._swap: 0.03,
            self._nest: 0.06,
            self._enrich: 0.05,
            self._unnest: 0.05,
        }
        edit = list(edits)[self._rng.choice(len(edits), p=list(edits.values()))]
        child = edit(cell, at, level)
        fits = 0 < len(child) <= max(max_layers, len(cell)) and level + depth(child) <= MAX_DEPTH
        return child if fits else cell

    def wrapped(self, cell: Cell) -> qb.Json | None:
        """A convolution that has `cell` as its mapping, if the grammar has one.

        Where the menu allows, its edges lie side by side, each with weights of its own, so that
        it does within each group of qubits what `cell` did on all.
        """
        grammar = self._grammar
        if not grammar.widths or "Qconv" not in grammar.menu:
            return None
        qubits = self._choose("qubits", grammar.widths)
        entry = self._convolution(
            stride=1, step=qubits, offset=0, edge_order="forward", share=False
        )
        inner = [
            {key: value for key, value in each.items() if key in ("kind", *NESTED_ARGUMENTS)}
            for each in cell[:MAX_NESTED_LAYERS]
        ]
        return entry | {"mapping": {"qubits": qubits, "cell": inner}}

    def _change(self, cell: Cell, at: int, level: int) -> Cell:
        """Give one argument another value. A mapping stays on as many qubits."""
        entry, options = cell[at], {}
        for key, values in self._grammar_at(level).menu.get(entry["kind"], {}).items():
            others = [value for value in values if value != entry.get(key)]
            if key == "mapping" and is_nested(entry):
                continue
            if key == "mapping" and key in entry:
                others = [value for value in others if arity(value) == arity(entry[key])]
            if others:
                options[key] = others
        if not options:
            return cell
        key = self._choose("argument", list(options))
        return spliced(cell, at, at + 1, entry | {key: self._choose(key, options[key])})

    def _simplify(self, cell: Cell, at: int, level: int) -> Cell:
        """Replace the mapping by one of fewer CX. A pooling's must still join two qubits."""
        entry = cell[at]
        if "mapping" not in entry or is_nested(entry):
            return cell
        cheaper = [
            mapping
            for mapping in self._grammar.menu.get(entry["kind"], {}).get("mapping", ())
            if unitary(mapping).cx_count < unitary(entry["mapping"]).cx_count
            and (arity(mapping) > 1 or entry["kind"] != "Qpool")
        ]
        if not cheaper:
            return cell
        return spliced(cell, at, at + 1, entry | {"mapping": self._choose("mapping", cheaper)})

    def _insert(self, cell: Cell, at: int, level: int) -> Cell:
        return spliced(
            cell, at + 1, at + 1, self._grammar_at(level).entry(self._choose, nests=False)
        )

    def _copy(self, cell: Cell, at: int, level: int) -> Cell:
        """Copy one entry, or two in a row, to a random place."""
        place = self._choose("place", range(len(cell) + 1))
        length = self._choose("length", (1, 2))
        return spliced(cell, place, place, *cell[at : at + length])

    def _deepen(self, cell: Cell, at: int, level: int) -> Cell:
        """Follow an upload by a new layer and the upload again. Either alone would add little."""
        grammar = self._grammar_at(level)
        uploads = [place for place, entry in enumerate(cell) if entry["kind"] == "Qupload"]
        kinds = [kind for kind in ("Qconv", "Qpivot") if kind in grammar.menu]
        if not uploads or not kinds:
            return cell
        at = self._choose("place", uploads)
        layer = grammar.entry(self._choose, kinds=kinds, nests=False)
        return spliced(cell, at + 1, at + 1, layer, cell[at])

    def _delete(self, cell: Cell, at: int, level: int) -> Cell:
        return spliced(cell, at, at + 1)

    def _swap(self, cell: Cell, at: int, level: int) -> Cell:
        return spliced(cell, at, at + 2, *reversed(cell[at : at + 2]))

    def _nest(self, cell: Cell, at: int, level: int) -> Cell:
        """Make a run of primitives the mapping of a new convolution."""
        stop = at + self._choose("length", (2, 3))
        run = cell[at:stop]
        if len(run) < 2 or any(entry["kind"] not in NESTED_KINDS for entry in run):
            return cell
        entry = self.wrapped(run)
        return spliced(cell, at, stop, entry) if entry else cell

    def _enrich(self, cell: Cell, at: int, level: int) -> Cell:
        """Turn a mapping into a cell that holds it and one more primitive."""
        entry, grammar = cell[at], self._grammar
        qubits = arity(entry["mapping"]) if "mapping" in entry else 0
        if qubits not in grammar.widths or "Qconv" not in grammar.menu:
            return cell
        # Without further arguments, it has one edge, on all the qubits in their order.
        old = {"kind": "Qconv", "mapping": entry["mapping"]}
        new = grammar.inner.entry(self._choose)
        inner = self._choose("order", ([new, old], [old, new]))
        return spliced(cell, at, at + 1, entry | {"mapping": {"qubits": qubits, "cell": inner}})

    def _unnest(self, cell: Cell, at: int, level: int) -> Cell:
        """Replace a nested layer by its entries. A nested pooling gets a plain mapping instead."""
        known = self._grammar.menu.keys() >= {entry["kind"] for entry in entries([cell[at]])}
        if not is_nested(cell[at]) or not known:  # A warm start may bring kinds of its own.
            return cell
        if cell[at]["kind"] == "Qpool":
            mapping = self._choose("mapping", self._grammar.menu["Qpool"]["mapping"])
            return spliced(cell, at, at + 1, cell[at] | {"mapping": mapping})
        draw_entry = self._grammar_at(level).entry
        inner = cell[at]["mapping"]["cell"]
        complete = [draw_entry(self._choose, kinds=[e["kind"]], nests=False) | e for e in inner]
        return spliced(cell, at, at + 1, *complete)

    def _grammar_at(self, level: int) -> Grammar:
        return self._grammar.inner if level else self._grammar

    def _convolution(self, **preferred: qb.Json) -> dict[str, qb.Json]:
        """A random convolution, with those of the `preferred` arguments that the menu has."""
        allowed = self._grammar.menu["Qconv"]
        entry = self._grammar.entry(self._choose, kinds=["Qconv"], nests=False)
        return entry | {key: value for key, value in preferred.items() if value in allowed[key]}


def spliced(cell: Cell, start: int, stop: int, *new: qb.Json) -> Cell:
    """`cell` with the `new` entries in place of those from `start` up to `stop`."""
    return [*cell[:start], *new, *cell[stop:]]


def uniform_chooser(rng: np.random.Generator) -> qb.Choose:
    """A `Choose` that makes every choice uniformly at random."""
    return lambda name, options: options[int(rng.integers(len(options)))]
