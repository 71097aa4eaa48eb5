"""The genotypes of the space `hierarchical`, their circuits, and their operators."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import chain, compress, groupby, zip_longest
from typing import Any, ClassVar, Self

import numpy as np

import qas_bench as qb
from qas_spaces.hierarchical.cells import CellPlacer, depth, entries, unitary
from qas_spaces.hierarchical.defaults import classifier_settings
from qas_spaces.hierarchical.edits import (
    MAX_DEPTH,
    NESTED,
    NESTED_KINDS,
    NESTED_QUBITS,
    Cell,
    CellEditor,
    Grammar,
    spliced,
    uniform_chooser,
)
from qas_spaces.hierarchical.options import HierarchicalOptions, menu
from qas_spaces.motifs import Motif, Qfree, parse
from qas_spaces.motifs.composition import MAX_PRIMITIVES, assembled, footprint
from qas_spaces.motifs.sections import sections_of
from qas_spaces.motifs.transfer import transferred_angles

MAX_ATTEMPTS = 20
MIN_UPLOADING_CELL = 4
"""The fewest primitives in a random cell that uploads data: enough to do so twice."""
REPEAT_SHARE = 0.08
"""The share of local mutations that repeat the cell once more or once less."""
GRAFT_SHARE = 0.25
"""The share of crossovers in which a part of one parent becomes a mapping in the other."""


class Hierarchical(qb.Space):
    """Lourens's motifs: convolutions, poolings and uploads of data, which nest within each other.

    A genotype is a cell of primitives and how often the cell is repeated. It fits any number of
    qubits, so what is found on a small task can be tried on a large one.
    """

    class Options(HierarchicalOptions):
        pass

    options: Options
    former_defaults: ClassVar[Mapping[str, qb.Json]] = {"grammar": "flat"}

    @classmethod
    def suggested_settings(cls, settings: Mapping[str, Any]) -> Mapping[str, Any]:
        return classifier_settings(settings)

    def setup(self) -> None:
        options = self.options
        self._start: Motif = Qfree(self.qubits)
        if options.stem:
            stem = parse(options.stem)
            stem.circuit(self.qubits, features=self.features)  # Raises if it does not fit.
            self._start = stem if str(stem).startswith(str(self._start)) else self._start + stem
        if options.layers * max(options.repeat) >= MAX_PRIMITIVES:
            raise qb.InputError(
                f"space.layers times space.repeat must stay below {MAX_PRIMITIVES:,} primitives"
            )
        uploads = self.features > 0 and not self.encoded
        self._menu = menu(options, self.qubits, self.reads, uploads)
        if options.layers and not any(self._menu.values()):
            raise qb.Unsuitable(
                f"no primitive of this space has a mapping that suits {self.qubits} qubits "
                f"of which {self.reads} are read"
            )
        nests = options.grammar == "nested" and not self._menu.keys().isdisjoint(NESTED_KINDS)
        widths = [width for width in NESTED_QUBITS if nests and width < self.qubits]
        self._grammar = Grammar(self._menu, widths)

    def sample(self, choose: qb.Choose) -> qb.Json:
        options = self.options
        max_length = min(options.layers, options.drawn_layers or options.layers)
        uploads = "Qupload" in self._menu
        min_length = min(MIN_UPLOADING_CELL if uploads else 1, max_length)
        length = choose("length", range(min_length, max_length + 1))
        kinds = self._level_kinds(length) if uploads else [()] * length
        return {
            "cell": [self._grammar.entry(choose, f"cell.{i}", kinds[i]) for i in range(length)],
            "repeat": choose("repeat", options.repeat) if length else 1,
        }

    def choices(self, genotype: qb.Json) -> Mapping[str, qb.Json]:
        places = super().choices(genotype)
        nested = {name: NESTED for name in places if f"{name}.qubits" in places}
        return {"length": len(genotype["cell"]), **places, **nested}

    def build(self, genotype: qb.Json) -> qb.Circuit:
        return self._motif(genotype).circuit(self.qubits, self.reads, features=self.features)

    def describe(self, genotype: qb.Json) -> str:
        return str(self._motif(genotype))

    def sections(self, genotype: qb.Json) -> Sequence[qb.Section]:
        return sections_of(self._motif(genotype), self.qubits, self.features)

    def mutate(self, genotype: qb.Json, rng: np.random.Generator) -> qb.Json:
        """Make a small edit, replace one primitive by a random one, or adjust one thing."""
        cell, choose = genotype["cell"], uniform_chooser(rng)
        if not cell:
            return genotype
        at = choose("place", range(len(cell)))
        mutation = choose("mutation", self.options.mutation)
        if mutation == "local":
            return self._neighbour(genotype, rng)
        new = self._grammar.entry(choose)
        if mutation == "replace":
            return genotype | {"cell": spliced(cell, at, at + 1, new)}
        changes = list(filter(None, self._adjustments(genotype, at, new)))
        return choose("child", choose("change", changes)) if changes else genotype

    def crossover(self, first: qb.Json, second: qb.Json, rng: np.random.Generator) -> qb.Json:
        """Concatenate the two cells or, if that is too long, interleave as much of them as fits.

        Where motifs nest, a part of the second cell may instead become a mapping in the first.
        """
        grafts = self._grammar.widths and rng.random() < GRAFT_SHARE
        if grafts and (grafted := self._grafted(first["cell"], second["cell"], rng)):
            return first | {"cell": grafted}
        cell = first["cell"] + second["cell"]
        if self._fitting_prefix(cell) != cell:
            interleaved = filter(None, chain(*zip_longest(first["cell"], second["cell"])))
            cell = self._fitting_prefix(list(interleaved)) or first["cell"]
        return {**first, "cell": cell}

    def extend(self, genotype: qb.Json, rng: np.random.Generator) -> qb.Json:
        """Insert a convolution, a dense layer or an upload that does nothing at angle zero."""
        cell, choose = genotype["cell"], uniform_chooser(rng)
        neutral = [
            {"kind": kind, "mapping": mapping}
            for kind in ("Qconv", "Qdense")
            for mapping in self._menu.get(kind, {}).get("mapping", ())
            if all(gate.slots for gate in unitary(mapping).gates)
        ]
        if "mix" in self._menu.get("Qupload", {}).get("upload", ()):
            neutral.append({"kind": "Qupload", "upload": "mix"})
        before = list(self._placed(genotype))
        if not neutral or len(cell) >= self.options.layers:
            return self.mutate(genotype, rng)
        for _ in range(MAX_ATTEMPTS):
            fixed = choose("unitary", neutral)
            at = choose("place", range(len(cell) + 1))
            entry = self._grammar.entry(choose, kinds=[fixed["kind"]], nests=False) | fixed
            child = genotype | {"cell": spliced(cell, at, at, entry)}
            after = list(self._placed(child))
            added = [placed.pop(at) for placed in after]
            if any(added) and after == before:  # It is placed, and crowds nothing out.
                return child
        return self.mutate(genotype, rng)

    def transfer(
        self, source: Self, genotype: qb.Json, angles: qb.Array
    ) -> tuple[qb.Json, qb.Array]:
        """Carry the same primitives over to this number of qubits.

        If they pool, the first repetition is repeated until as few qubits stay live as in `source`.
        The genotype gets a `density` of its own if it needs more than the space allows.
        """
        cell, motif = genotype["cell"], source._motif(genotype)
        if _has_upload(cell) and "Qupload" not in self._menu:
            raise qb.Unsuitable(
                "the earlier winner uploads its data, so this search needs task.encoding=circuit "
                "and Qupload among space.primitive"
            )
        # For each repetition, the entries that the source has placed.
        levels = [list(compress(cell, parts)) for parts in source._placed(genotype) if any(parts)]

        def as_genotype(levels: list[Cell]) -> qb.Json:
            if levels and all(level == levels[0] for level in levels):
                return {"cell": levels[0], "repeat": len(levels)}
            return {"cell": list(chain(*levels)), "repeat": 1}

        def live_after(levels: list[Cell]) -> int:
            unbounded = self._motif(as_genotype(levels) | {"density": math.inf})
            return len(assembled(unbounded, features=self.features).live)

        live_before = len(assembled(motif, features=source.features).live)
        while live_after(levels) > live_before:
            deeper = levels[:1] + levels
            if live_after(deeper) >= live_after(levels):
                break
            levels = deeper
        placer = self._placer(math.inf)
        placer.place(list(chain(*levels)))
        rebuilt, density = as_genotype(levels), math.ceil(placer.unitaries / self.qubits)
        if density > self.options.density:
            rebuilt["density"] = density
        features = source.features, self.features
        return rebuilt, transferred_angles(angles, motif, self._motif(rebuilt), features)

    def _level_kinds(self, length: int) -> Sequence[Sequence[str]]:
        """The kinds allowed at each place of a random cell that uploads data.

        Uploads and layers alternate, since two uploads in a row add up to one. A pooling comes
        last.
        """
        layers = [kind for kind in ("Qconv", "Qdense", "Qpivot") if kind in self._menu]
        kinds = [layers if place % 2 else ["Qupload"] for place in range(length)]
        if length > 1 and "Qpool" in self._menu:
            kinds[-1] = ["Qpool"]
        return kinds

    def _neighbour(self, genotype: qb.Json, rng: np.random.Generator) -> qb.Json:
        """A local mutation that changes the motif. An opening upload stays first."""
        cell, repeat = genotype["cell"], genotype["repeat"]
        editor, before = CellEditor(self._grammar, rng), self._primitives(genotype)
        repeats = [times for times in self.options.repeat if times != repeat]
        for _ in range(MAX_ATTEMPTS):
            if repeats and rng.random() < REPEAT_SHARE:
                nearest = min(rng.permutation(repeats), key=lambda times: abs(times - repeat))
                child = genotype | {"repeat": int(nearest)}
            else:
                child = genotype | {"cell": editor.edited(cell, self.options.layers)}
            keeps_opening_upload = _has_upload(child["cell"][:1]) or not _has_upload(cell[:1])
            if child != genotype and keeps_opening_upload and self._primitives(child) != before:
                return child
        return genotype

    def _grafted(self, host: Cell, donor: Cell, rng: np.random.Generator) -> Cell | None:
        """Insert in `host` a convolution whose mapping is the nestable entries of `donor`."""
        inner = [entry for entry in donor if entry["kind"] in NESTED_KINDS]
        if not inner or not 0 < len(host) < self.options.layers or depth(inner) == MAX_DEPTH:
            return None
        entry = CellEditor(self._grammar, rng).wrapped(inner)
        at = 1 + int(rng.integers(len(host)))
        return spliced(host, at, at, entry) if entry else None

    def _adjustments(self, genotype: qb.Json, at: int, new: qb.Json) -> list[list[qb.Json]]:
        """The possible children, grouped by what changes: an argument, the length or `repeat`."""
        cell, old = genotype["cell"], genotype["cell"][at]
        cells = [
            [spliced(cell, at, at + 1, old | {name: value}) for value in values]
            for name, values in self._menu.get(old["kind"], {}).items()
        ]
        if len(cell) > 1:
            cells.append([spliced(cell, at, at + 1)])
        if len(cell) < self.options.layers:
            cells.append([spliced(cell, i, i, new) for i in range(len(cell) + 1)])
        changes = [[genotype | {"cell": each} for each in alike] for alike in cells]
        changes.append([genotype | {"repeat": times} for times in self.options.repeat])
        return [[child for child in children if child != genotype] for children in changes]

    def _motif(self, genotype: qb.Json) -> Motif:
        """The motif, without the primitives that do nothing or have no room."""
        motif = self._start
        for cell, copies in groupby(self._placed(genotype)):
            if parts := list(filter(None, cell)):
                motif += sum(parts[1:], parts[0]) * len(list(copies))
        return motif

    def _primitives(self, genotype: qb.Json) -> list[Motif]:
        """The motif's primitives, with the repetitions written out."""
        return list(filter(None, chain(*self._placed(genotype))))

    def _placed(self, genotype: qb.Json) -> Iterator[list[Motif | None]]:
        """For each repetition, the primitives of the cell, with None for those left out."""
        placer = self._placer(genotype.get("density", self.options.density))
        for _ in range(genotype["repeat"]):
            yield placer.place(genotype["cell"])

    def _placer(self, density: float) -> CellPlacer:
        _, live = footprint(self._start, self.qubits, self.qubits, self.features)
        return CellPlacer(live, self.qubits, self.features, density * self.qubits)

    def _fitting_prefix(self, cell: Sequence[qb.Json]) -> Cell:
        """The longest start of `cell` that is within `layers` and has nothing left out."""
        placed = next(self._placed({"cell": cell[: self.options.layers], "repeat": 1}))
        length = placed.index(None) if None in placed else len(placed)
        return list(cell[:length])


def _has_upload(cell: Cell) -> bool:
    return any(entry["kind"] == "Qupload" for entry in entries(cell))
