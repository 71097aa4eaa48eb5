"""Free sequences of gates, as in Duong et al., "Quantum neural architecture search with quantum
circuits metric and Bayesian optimization"."""

from collections.abc import Collection, Mapping, Sequence
from functools import lru_cache
from typing import Literal

import numpy as np
from pydantic import NonNegativeInt, PositiveInt

import qas_bench as qb
from qas_spaces.alternatives import Alternatives

DUONG_POOL = (
    *("h", "x", "y", "z", "cx", "cy", "cz"),
    *("rx", "ry", "rz", "crx", "cry", "crz", "rxx", "ryy", "rzz"),
)
SYMMETRIC = frozenset({"cz", "swap", "rxx", "ryy", "rzz"})
SELF_INVERSE = frozenset({"cx", "cy", "cz"})
MAX_NESTING = 3
"""Three pairs of CX turn a rotation into one of four qubits, as a double excitation needs."""
START_END_ANYWHERE = (0.35, 0.15, 0.5)
"""The chances of the places at which `extend` inserts."""


class Gates(qb.StepwiseSpace):
    """Any sequence of gates from a pool, optionally held to a coupling map.

    A genotype lists each gate's name and qubits, as in `[["h", 0], ["cx", 0, 1]]`.
    """

    class Options(qb.Space.Options):
        pool: Alternatives[str] = DUONG_POOL
        """The gates to choose from. `su`, `so` and `csu` act on two qubits."""
        length: PositiveInt | tuple[NonNegativeInt, PositiveInt] | None = None
        """How many gates: a number, or `[least, most]`. By default 1 to 6 for each qubit."""
        coupling: Literal["all", "line", "ring"] | list[tuple[int, int]] = "all"
        """The pairs that a two-qubit gate may join, within those of the run's `coupling=`."""

    options: Options

    def setup(self) -> None:
        length = self.options.length or (self.qubits, 6 * self.qubits)
        least, most = (length, length) if isinstance(length, int) else length
        if least > most:
            raise qb.InputError(f"space.length=[{least},{most}]: the least exceeds the most")
        self._lengths = range(least, most + 1)
        singles, pairs = [[q] for q in range(self.qubits)], self._pairs()
        self._places: dict[str, list[list[int]]] = {}
        for name in self.options.pool:
            places = singles if qb.gate_shape(name).qubits == 1 else pairs
            if places:
                self._places[name] = [p for p in places if name not in SYMMETRIC or p[0] < p[1]]
        self._names = list(self._places)
        if not self._names:
            raise qb.InputError("space.pool has only two-qubit gates, and no qubits are coupled")
        self._rotations = [name for name in self._names if qb.gate_shape(name).angles]
        self._actions = [[name, *on] for name in self._names for on in self._places[name]]
        links = [name for name in self._names if name in SELF_INVERSE]
        self._links: list[qb.Json] = [[name, *on] for name in links for on in self._places[name]]

    def sample(self, choose: qb.Choose) -> qb.Json:
        genotype = []
        for i in range(choose("length", self._lengths)):
            name = choose(f"{i}.gate", self._names)
            genotype.append([name, *choose(_place_choice(i, name), self._places[name])])
        return genotype

    def choices(self, genotype: qb.Json) -> Mapping[str, qb.Json]:
        made: dict[str, qb.Json] = {"length": len(genotype)}
        for i, (name, *qubits) in enumerate(genotype):
            made[f"{i}.gate"], made[_place_choice(i, name)] = name, qubits
        return made

    def build(self, genotype: qb.Json) -> qb.Circuit:
        gates, slot = [], 0
        for entry in genotype:
            gates.append(_gate(slot, *entry))
            slot += len(gates[-1].angles)
        return qb.Circuit(self.qubits, tuple(gates), tuple(range(self.reads)))

    def empty(self) -> qb.Json:
        return []

    def actions(self, genotype: qb.Json) -> Sequence[qb.Json]:
        """Every gate of the pool in every place, as `["cx", 0, 1]`, until the circuit is full."""
        return self._actions if len(genotype) < self._lengths[-1] else []

    def apply(self, genotype: qb.Json, action: qb.Json) -> qb.Json:
        return [*genotype, action]

    def describe(self, genotype: qb.Json) -> str:
        return str(self.build(genotype))

    def mutate(self, genotype: qb.Json, rng: np.random.Generator) -> qb.Json:
        """Replace a gate, move it to other qubits or to another time, insert one or delete one."""
        child, size = list(genotype), len(genotype)
        moves = ["replace", "rewire", "shift"] if size else []
        moves += ["insert"] * (size + 1 in self._lengths) + ["delete"] * (size - 1 in self._lengths)
        move = moves[rng.integers(len(moves))]
        at = rng.integers(size + (move == "insert"))
        if move == "insert":
            child.insert(at, self._random_gate(rng))
        elif move == "delete":
            del child[at]
        elif move == "shift":
            child.insert(rng.integers(size), child.pop(at))
        else:
            child[at] = self._random_gate(rng, child[at][0] if move == "rewire" else None)
        return child

    def crossover(self, first: qb.Json, second: qb.Json, rng: np.random.Generator) -> qb.Json:
        """The start of `first` and the end of `second`, cut at the same share of their lengths."""
        share = rng.random()
        return first[: round(share * len(first))] + second[round(share * len(second)) :]

    def extend(self, genotype: qb.Json, rng: np.random.Generator) -> qb.Json:
        """Insert a rotation, bare or between nested pairs of gates that cancel at angle zero.

        At the very start of a circuit whose input is |0...0>, the first gate of each pair would do
        nothing, and is left out.
        """
        room = self._lengths[-1] - len(genotype)
        if not room or not self._rotations:
            return self.mutate(genotype, rng)
        anywhere = int(rng.integers(len(genotype) + 1))
        at = rng.choice([0, len(genotype), anywhere], p=START_END_ANYWHERE)
        rotation = self._random_gate(rng, self._rotations[rng.integers(len(self._rotations))])
        paired = at or self.initial_state is None or self.initial_state.gates
        most = min(MAX_NESTING, (room - 1) // (2 if paired else 1))
        spread = self._spread(rotation[1:], int(rng.integers(most + 1)), rng)
        block = [*(spread[::-1] if paired else []), rotation, *spread]
        return genotype[:at] + block + genotype[at:]

    def remove(self, genotype: qb.Json, positions: Collection[int]) -> qb.Json | None:
        kept = [gate for position, gate in enumerate(genotype) if position not in positions]
        return kept if len(kept) in self._lengths else None

    def _spread(self, qubits: list[int], count: int, rng: np.random.Generator) -> list[qb.Json]:
        """Up to `count` self-inverse gates, each from the qubits reached so far to one more."""
        gates, reached = [], set(qubits)
        for _ in range(count):
            if outward := [g for g in self._links if g[1] in reached and g[2] not in reached]:
                gates.append(outward[rng.integers(len(outward))])
                reached.add(gates[-1][2])
        return gates

    def _random_gate(self, rng: np.random.Generator, name: str | None = None) -> list[qb.Json]:
        name = name or self._names[rng.integers(len(self._names))]
        return [name, *self._places[name][rng.integers(len(self._places[name]))]]

    def _pairs(self) -> list[list[int]]:
        try:
            pairs = set(qb.Coupling.of(self.options.coupling, self.qubits).pairs)
        except qb.InputError as error:
            raise qb.InputError(f"space.{error}") from None
        pairs &= set(self.coupling.pairs) if self.coupling else pairs
        return [list(pair) for pair in sorted({*pairs, *((b, a) for a, b in pairs)})]


def _place_choice(position: int, name: str) -> str:
    """Gates with the same possible places share a choice, so a change of gate keeps the place."""
    if qb.gate_shape(name).qubits == 1:
        return f"{position}.qubit"
    return f"{position}.pair" if name in SYMMETRIC else f"{position}.ordered_pair"


@lru_cache(maxsize=1 << 15)
def _gate(slot: int, name: str, *qubits: int) -> qb.Gate:
    count = qb.gate_shape(name, len(qubits)).angles
    return qb.Gate(name, qubits, tuple(map(qb.Slot, range(slot, slot + count))))
