"""The genotypes of the space `motif`, their circuits, and their operators."""

from collections.abc import Mapping, Sequence
from typing import Self

import numpy as np
from pydantic import Field

import qas_bench as qb
from qas_spaces.alternatives import Alternatives
from qas_spaces.any_width.edits import Mutator, Prior, sample_entry, walk
from qas_spaces.any_width.entries import GATES, Cell, motif_of, primitive_of, require_gates
from qas_spaces.motifs import Motif
from qas_spaces.motifs.composition import MAX_QUBITS, assembled
from qas_spaces.motifs.sections import sections_of
from qas_spaces.motifs.transfer import transferred_angles

MAX_DRAWN_ENTRIES = 3
"""The most entries at the top of a random genotype."""
MAX_ATTEMPTS = 20


class AnyWidth(qb.Space):
    """Motifs of single gates that hold at any width, with one angle to a primitive.

    After the ansatz search in Lourens's hierarqcal, and Rouillard et al., "Automated quantum
    algorithm design using a domain-specific language". Motifs nest and recurse, and no primitive
    names a qubit or a number of qubits.
    """

    name = "motif"

    class Options(qb.Space.Options):
        gates: Alternatives[str] = GATES
        """The gates that primitives place, each on one or two qubits with at most one angle."""
        primitives: int = Field(8, ge=3, le=100)
        """The most primitives in a motif, nested ones included."""

    options: Options

    def setup(self) -> None:
        require_gates(self.options.gates)
        if self.qubits > MAX_QUBITS:
            raise qb.Unsuitable(f"a motif may have {MAX_QUBITS} qubits, not {self.qubits}")

    def sample(self, choose: qb.Choose) -> qb.Json:
        # An entry that is drawn has at most three primitives.
        length = choose(
            "length", range(1, min(MAX_DRAWN_ENTRIES, self.options.primitives // 3) + 1)
        )
        gates = self.options.gates
        return {"cell": [sample_entry(choose, f"cell.{i}", gates) for i in range(length)]}

    def draw(self, rng: np.random.Generator) -> qb.Json:
        return self.sample(Prior(rng))

    def choices(self, genotype: qb.Json) -> Mapping[str, qb.Json]:
        cell = genotype["cell"]
        inner = {f"cell.{i}.length": len(e["cell"]) for i, e in enumerate(cell) if "cell" in e}
        return {"length": len(cell), **inner, **super().choices(genotype)}

    def build(self, genotype: qb.Json) -> qb.Circuit:
        return self._motif(genotype).circuit(reads=self.reads)

    def describe(self, genotype: qb.Json) -> str:
        return str(self._motif({"cell": self._active(genotype["cell"])}))

    def sections(self, genotype: qb.Json) -> Sequence[qb.Section]:
        return sections_of(self._motif(genotype))

    def mutate(self, genotype: qb.Json, rng: np.random.Generator) -> qb.Json:
        """Insert, change, delete, nest or interleave primitives."""
        for _ in range(MAX_ATTEMPTS):
            mutator = Mutator(genotype["cell"], self.options.gates, rng)
            mutator.mutate()
            if (child := self._child(mutator.cell, genotype)) != genotype:
                return child
        return genotype

    def crossover(self, first: qb.Json, second: qb.Json, rng: np.random.Generator) -> qb.Json:
        """Join the start of one motif to the end of the other."""
        head = first["cell"][: 1 + int(rng.integers(len(first["cell"])))]
        tail = second["cell"][int(rng.integers(len(second["cell"]))) :]
        return self._child(head + tail, first)

    def extend(self, genotype: qb.Json, rng: np.random.Generator) -> qb.Json:
        """Insert a layer of rotations."""
        mutator = Mutator(genotype["cell"], self.options.gates, rng)
        mutator.insert_rotation()
        child = self._child(mutator.cell, genotype)
        return self.mutate(genotype, rng) if child == genotype else child

    def transfer(
        self, source: Self, genotype: qb.Json, angles: qb.Array
    ) -> tuple[qb.Json, qb.Array]:
        """Keep the motif and its angles, less any primitive that had no qubits to act on."""
        active = {"cell": source._active(genotype["cell"])}
        return active, transferred_angles(angles, source._motif(active), self._motif(active))

    def _motif(self, genotype: qb.Json) -> Motif:
        return motif_of(genotype["cell"], self.qubits)

    def _child(self, cell: Cell, parent: qb.Json) -> qb.Json:
        """The genotype of `cell`, or `parent` if that would be empty or too large."""
        cell = _without_empty(cell)
        fits = 0 < len(list(walk(cell))) <= self.options.primitives
        return {"cell": cell} if fits else parent

    def _active(self, cell: Cell) -> Cell:
        """`cell` without the layers that have no edge at this width."""
        placed = {p.primitive for p in assembled(motif_of(cell, self.qubits), None, 0).placements}
        structural = ("Qpool", "Qrecurse", "Qunmask")
        return [e for e in cell if e["kind"] in structural or primitive_of(e) in placed]


def _without_empty(cell: Cell) -> Cell:
    """`cell` without entries whose own cell is empty, and unmaskings with nothing to undo."""
    kept, poolings = [], 0
    for entry in cell:
        if "cell" in entry:
            entry = entry | {"cell": _without_empty(entry["cell"])}
        if entry.get("cell") == [] or (entry["kind"] == "Qunmask" and not poolings):
            continue
        if entry["kind"] == "Qpool":
            poolings += 1
        elif entry["kind"] == "Qunmask":
            poolings -= 1
        elif entry["kind"] == "Qrecurse":  # All qubits are freed after it.
            poolings = 0
        kept.append(entry)
    return kept
