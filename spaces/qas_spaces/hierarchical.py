"""The search space of Lourens et al., "Hierarchical quantum circuit representations for neural
architecture search"."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import chain, compress, groupby, zip_longest
from typing import Self

import numpy as np

import qas_bench as qb
from qas_spaces.hierarchical_options import HierarchicalOptions, menu, primitive, unitary
from qas_spaces.motifs import Motif, Qfree, parse
from qas_spaces.motifs.assembly import Assembly
from qas_spaces.motifs.composition import MAX_PRIMITIVES, assembled, footprint
from qas_spaces.motifs.transfer import carried_angles

_ATTEMPTS = 20


class Hierarchical(qb.Space):
    """Lourens's motifs: convolutions, poolings and dense layers of small unitaries.

    A genotype is a cell of primitives and how often the cell is repeated. It fits any number of
    qubits, so what is found on a small task can be tried on a large one.
    """

    class Options(HierarchicalOptions):
        pass

    options: Options

    def setup(self) -> None:
        options = self.options
        self._start: Motif = Qfree(self.qubits)
        if options.stem:
            stem = parse(options.stem)
            stem.circuit(self.qubits)
            self._start = stem if str(stem).startswith(str(self._start)) else self._start + stem
        if options.layers * max(options.repeat) >= MAX_PRIMITIVES:
            raise qb.InputError(
                f"space.layers times space.repeat must stay below {MAX_PRIMITIVES:,} primitives"
            )
        self._menu = menu(options, self.qubits, self.reads)
        if options.layers and not any(self._menu.values()):
            raise qb.Unsuitable(
                f"no primitive of this space has a mapping that suits {self.qubits} qubits "
                f"of which {self.reads} are read"
            )

    def sample(self, choose: qb.Choose) -> qb.Json:
        most = min(self.options.layers, self.options.drawn_layers or self.options.layers)
        length = choose("length", range(min(1, most), most + 1))
        return {
            "cell": [self._entry(choose, f"cell.{i}") for i in range(length)],
            "repeat": choose("repeat", self.options.repeat) if length else 1,
        }

    def choices(self, genotype: qb.Json) -> Mapping[str, qb.Json]:
        return {"length": len(genotype["cell"]), **super().choices(genotype)}

    def build(self, genotype: qb.Json) -> qb.Circuit:
        return self._motif(genotype).circuit(self.qubits, self.reads)

    def describe(self, genotype: qb.Json) -> str:
        return str(self._motif(genotype))

    def mutate(self, genotype: qb.Json, rng: np.random.Generator) -> qb.Json:
        """Replace one primitive by a random one, or adjust one thing."""
        cell, choose = genotype["cell"], _at_random(rng)
        if not cell:
            return genotype
        at = choose("place", range(len(cell)))
        if choose("mutation", self.options.mutation) == "replace":
            return _spliced(genotype, at, at + 1, self._entry(choose))
        changes = list(filter(None, self._adjustments(genotype, at, self._entry(choose))))
        return choose("child", choose("change", changes)) if changes else genotype

    def crossover(self, first: qb.Json, second: qb.Json, rng: np.random.Generator) -> qb.Json:
        """The two cells end to end or, if that is too long, interleaved as far as they fit."""
        cell = first["cell"] + second["cell"]
        if self._fitting(cell) != cell:
            woven = filter(None, chain(*zip_longest(first["cell"], second["cell"])))
            cell = self._fitting(list(woven)) or first["cell"]
        return {**first, "cell": cell}

    def extend(self, genotype: qb.Json, rng: np.random.Generator) -> qb.Json:
        """Insert a convolution or a dense layer whose mapping has no fixed gate."""
        cell, choose = genotype["cell"], _at_random(rng)
        neutral = [
            (kind, mapping)
            for kind in ("Qconv", "Qdense")
            for mapping in self._menu.get(kind, {}).get("mapping", ())
            if all(gate.slots for gate in unitary(mapping).gates)
        ]
        before = list(self._placed(genotype))
        for _ in range(_ATTEMPTS if neutral and len(cell) < self.options.layers else 0):
            (kind, mapping), at = choose("unitary", neutral), choose("place", range(len(cell) + 1))
            child = _spliced(
                genotype, at, at, self._entry(choose, kind=kind) | {"mapping": mapping}
            )
            after = list(self._placed(child))
            added = [placed.pop(at) for placed in after]
            if any(added) and after == before:
                return child
        return self.mutate(genotype, rng)

    def transfer(
        self, source: Self, genotype: qb.Json, angles: qb.Array
    ) -> tuple[qb.Json, qb.Array]:
        """The same primitives. If they pool, the first repetition is made again and again until
        as few qubits are left as before. The genotype names its own `density` if it needs more."""
        cell, motif = genotype["cell"], source._motif(genotype)
        levels = [list(compress(cell, parts)) for parts in source._placed(genotype) if any(parts)]

        def written(levels: list[list[qb.Json]]) -> qb.Json:
            if levels and all(level == levels[0] for level in levels):
                return {"cell": levels[0], "repeat": len(levels)}
            return {"cell": list(chain(*levels)), "repeat": 1}

        def built(levels: list[list[qb.Json]]) -> Assembly:
            return assembled(self._motif(written(levels) | {"density": math.inf}))

        goal = len(assembled(motif).live)
        while len(built(levels).live) > max(goal, len(built(levels[:1] + levels).live)):
            levels = levels[:1] + levels
        rebuilt, density = written(levels), math.ceil(built(levels).unitaries / self.qubits)
        if density > self.options.density:
            rebuilt["density"] = density
        return rebuilt, carried_angles(angles, motif, self._motif(rebuilt))

    def _entry(self, choose: qb.Choose, place: str = "", kind: str = "") -> dict[str, qb.Json]:
        kind = kind or choose(f"{place}.kind", list(self._menu))
        arguments = self._menu[kind].items()
        return {"kind": kind} | {key: choose(f"{place}.{key}", among) for key, among in arguments}

    def _adjustments(self, genotype: qb.Json, at: int, new: qb.Json) -> list[list[qb.Json]]:
        """The children of each small change: to an argument, the length or the repetitions."""
        length, old = len(genotype["cell"]), genotype["cell"][at]
        changes = [
            [_spliced(genotype, at, at + 1, old | {name: value}) for value in values]
            for name, values in self._menu[old["kind"]].items()
        ]
        if length > 1:
            changes.append([_spliced(genotype, at, at + 1)])
        if length < self.options.layers:
            changes.append([_spliced(genotype, i, i, new) for i in range(length + 1)])
        changes.append([genotype | {"repeat": times} for times in self.options.repeat])
        return [[child for child in children if child != genotype] for children in changes]

    def _motif(self, genotype: qb.Json) -> Motif:
        """The motif, without the primitives that do nothing or have no room."""
        motif = self._start
        for cell, copies in groupby(self._placed(genotype)):
            if parts := list(filter(None, cell)):
                motif += sum(parts[1:], parts[0]) * len(list(copies))
        return motif

    def _placed(self, genotype: qb.Json) -> Iterator[list[Motif | None]]:
        """For each repetition, the primitives of the cell, with None for those left out."""
        parts = [primitive(**entry) for entry in genotype["cell"]]
        _, live = footprint(self._start, self.qubits, self.qubits)
        room = genotype.get("density", self.options.density) * self.qubits
        for _ in range(genotype["repeat"]):
            placed: list[Motif | None] = []
            for part in parts:
                unitaries, left = footprint(part, live, self.qubits)
                fits = unitaries <= room and (unitaries, left) != (0, live)
                placed.append(part if fits else None)
                if fits:
                    room, live = room - unitaries, left
            yield placed

    def _fitting(self, cell: Sequence[qb.Json]) -> list[qb.Json]:
        """`cell` up to the first primitive that is left out, or one too many."""
        placed = next(self._placed({"cell": cell[: self.options.layers], "repeat": 1}))
        return list(cell[: [*placed, None].index(None)])


def _spliced(genotype: qb.Json, start: int, stop: int, *entries: qb.Json) -> qb.Json:
    cell = genotype["cell"]
    return genotype | {"cell": [*cell[:start], *entries, *cell[stop:]]}


def _at_random(rng: np.random.Generator) -> qb.Choose:
    return lambda name, options: options[int(rng.integers(len(options)))]
