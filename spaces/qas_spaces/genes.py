"""The quantum genes of Zhang and Zhao, "Evolutionary-based quantum architecture search"."""

from collections.abc import Collection, Mapping
from functools import lru_cache
from typing import Literal

import numpy as np
from pydantic import Field, PositiveInt

import qas_bench as qb

TYPES = ("rx", "ry", "rz", "h", "cx", "crx", "cry", "crz")
"""The gate of each value of TYPE. The first bit tells one-qubit gates from two-qubit gates."""

TYPE_BITS = {name: f"{number:03b}" for number, name in enumerate(TYPES)}


class Genes(qb.Space):
    """EQAS bit strings: blocks of a one-qubit layer and a ring of two-qubit gates.

    A genotype is a list of genes. The gene "110011" reads TYPE 110 (`cry`), PLACE 01 (control 1,
    target 2) and INCLUDED 1. Mutation can turn a gene of either layer into any gate.
    """

    class Options(qb.Space.Options):
        blocks: PositiveInt = 3
        """How many blocks there are. Each has two genes for every qubit."""
        dominant: bool = False
        """Whether a drawn genotype has every gene included, as in the paper's experiments."""
        mutation: Literal["individual", "gene", "bit"] = "individual"
        """`individual` flips one bit of the genotype. At `mutation_rate`, `gene` flips one bit of
        each gene, and `bit` flips each bit."""
        mutation_rate: float = Field(0.4, gt=0, le=1)
        """The probability of a flip, for `mutation=gene` and `mutation=bit`."""
        keep_layers: bool = False
        """Whether a gene stays a one-qubit or a two-qubit gate. Mutation then reaches only the
        circuits that can be drawn, as a table of the space needs."""

    options: Options

    def setup(self) -> None:
        layers = (TYPES[:4], TYPES[4:]) if self.qubits > 1 else (TYPES[:4],)
        digits = max(1, (self.qubits - 1).bit_length())
        places = [(types, f"{q:0{digits}b}") for types in layers for q in range(self.qubits)]
        self._loci = [
            (f"{i}.type", types, place, f"{i}.included")
            for i, (types, place) in enumerate(places * self.options.blocks)
        ]
        self._changes_layer = self.qubits > 1 and not self.options.keep_layers
        self._mutable = [0, 1, 2, 3 + digits] if self._changes_layer else [1, 2, 3 + digits]

    def sample(self, choose: qb.Choose) -> qb.Json:
        states = ("1",) if self.options.dominant else ("1", "0")
        return [
            TYPE_BITS[choose(kind, types)] + place + choose(included, states)
            for kind, types, place, included in self._loci
        ]

    def choices(self, genotype: qb.Json) -> Mapping[str, qb.Json]:
        made = {}
        for gene, (kind, _, _, included) in zip(genotype, self._loci, strict=True):
            made[kind], made[included] = TYPES[int(gene[:3], 2)], gene[-1]
        return made

    def build(self, genotype: qb.Json) -> qb.Circuit:
        gates, slot = [], 0
        for gene in genotype:
            if gene[-1] == "1":
                gates.append(_gate(gene, self.qubits, slot))
                slot += len(gates[-1].angles)
        return qb.Circuit(self.qubits, tuple(gates), tuple(range(self.reads)))

    def describe(self, genotype: qb.Json) -> str:
        return str(self.build(genotype))

    def mutate(self, genotype: qb.Json, rng: np.random.Generator) -> qb.Json:
        """Flip bits of TYPE and INCLUDED. PLACE never changes."""
        count, width, rate = len(genotype), len(self._mutable), self.options.mutation_rate
        if self.options.mutation == "bit":
            flips = np.flatnonzero(rng.random(count * width) < rate).tolist()
        elif self.options.mutation == "gene":
            hit = np.flatnonzero(rng.random(count) < rate)
            flips = (hit * width + rng.integers(width, size=len(hit))).tolist()
        else:
            flips = [int(rng.integers(count * width))]
        child = list(genotype)
        for flip in flips:
            at, bit = flip // width, self._mutable[flip % width]
            gene = child[at]
            flipped = "0" if gene[bit] == "1" else "1"
            child[at] = gene[:bit] + flipped + gene[bit + 1 :]
        return child

    def crossover(self, first: qb.Json, second: qb.Json, rng: np.random.Generator) -> qb.Json:
        """Each gene from either parent, so that a child is on average as large as they are."""
        return [pair[rng.integers(2)] for pair in zip(first, second, strict=True)]

    def intersection(self, first: qb.Json, second: qb.Json) -> qb.Json:
        """The paper's crossover: the genes of `first`, included only where both parents' are."""
        pairs = zip(first, second, strict=True)
        return [mine[:-1] + min(mine[-1], theirs[-1]) for mine, theirs in pairs]

    def extend(self, genotype: qb.Json, rng: np.random.Generator) -> qb.Json:
        """Include one more gene, as a rotation."""
        recessive = [i for i, gene in enumerate(genotype) if gene[-1] == "0"]
        if not recessive:
            return self.mutate(genotype, rng)
        at = recessive[rng.integers(len(recessive))]
        types = TYPES if self._changes_layer else self._loci[at][1]
        rotations = [name for name in types if qb.gate_shape(name).angles]
        name = rotations[rng.integers(len(rotations))]
        return [*genotype[:at], TYPE_BITS[name] + genotype[at][3:-1] + "1", *genotype[at + 1 :]]

    def remove(self, genotype: qb.Json, positions: Collection[int]) -> qb.Json | None:
        included = [i for i, gene in enumerate(genotype) if gene[-1] == "1"]
        gone = {included[position] for position in positions}
        return [gene[:-1] + "0" if i in gone else gene for i, gene in enumerate(genotype)]


@lru_cache(maxsize=1 << 14)
def _gate(gene: str, qubits: int, slot: int) -> qb.Gate:
    name, place = TYPES[int(gene[:3], 2)], int(gene[3:-1], 2)
    shape = qb.gate_shape(name)
    wires = (place, (place + 1) % qubits)[: shape.qubits]
    return qb.Gate(name, wires, (qb.Slot(slot),) * shape.angles)
