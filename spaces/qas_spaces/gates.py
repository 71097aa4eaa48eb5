"""Free sequences of gates, as in Duong et al., "Quantum neural architecture search with quantum
circuits metric and Bayesian optimization"."""

import math
from collections.abc import Collection, Mapping, Sequence
from functools import cached_property, lru_cache
from typing import Literal

import numpy as np
from pydantic import NonNegativeInt, PositiveInt

import qas_bench as qb
from qas_spaces.alternatives import Alternatives
from qas_spaces.layered_prior import LayeredPrior

DUONG_POOL = (
    *("h", "x", "y", "z", "cx", "cy", "cz"),
    *("rx", "ry", "rz", "crx", "cry", "crz", "rxx", "ryy", "rzz"),
)
SYMMETRIC = frozenset({"cz", "swap", "rxx", "ryy", "rzz"})
SELF_INVERSE = frozenset({"cx", "cy", "cz"})
MAX_NESTING = 3
"""Three pairs of CX turn a rotation into one of four qubits, as a double excitation needs."""
PLACE_PROBABILITIES = (0.35, 0.15, 0.5)
"""The probabilities that `extend` inserts at the start, at the end and anywhere."""
LAYERED_SHARE = 0.9
"""The share of layered circuits under `prior=layered`. The uniform rest covers the whole space."""
DUONG_ANGLE_SHARE = 0.9
"""The share of gates with an angle in the sampler of Duong et al.'s code."""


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
        prior: Literal["uniform", "layered", "duong"] = "uniform"
        """How random circuits are drawn. `uniform`: independent gates. `layered`: entanglers with
        rotations between them, within the run's limits. `duong`: 90% of the gates have an angle."""

    options: Options

    def setup(self) -> None:
        length = self.options.length or (self.qubits, 6 * self.qubits)
        low, high = (length, length) if isinstance(length, int) else length
        if low > high:
            raise qb.InputError(f"space.length=[{low},{high}]: the least exceeds the most")
        self._lengths = range(low, high + 1)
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
        self._axes = [axis for axis in ("ry", "rz", "rx") if axis in self._places]
        if self.options.prior == "layered" and not self._axes:
            raise qb.InputError("space.prior=layered needs rx, ry or rz in space.pool")
        self.prepare_draws([], {})

    def prepare_draws(
        self, objectives: Sequence[qb.Objective], limits: Mapping[str, float]
    ) -> None:
        self._limits = limits
        self._layered = LayeredPrior(
            self.qubits,
            self._axes,
            entanglers=[gate for gate in self._actions if len(gate) == 3],
            max_gates=self._lengths[-1],
            from_zero=self.initial_state is not None and not self.initial_state.gates,
            read=self._read_qubits(objectives),
            within_limits=self._within_limits,
        )

    def draw(self, rng: np.random.Generator) -> qb.Json:
        if self.options.prior == "duong":
            length = self._lengths[rng.integers(len(self._lengths))]
            return [self._random_gate(rng) for _ in range(length)]
        if self.options.prior == "layered" and rng.random() < LAYERED_SHARE:
            genotype = self.draw_layered(rng)
            # The padding is always the same, so that a circuit drawn twice is trained once.
            missing = self._lengths[0] - len(genotype)
            return [[self._axes[0], i % self.qubits] for i in range(missing)] + genotype
        return super().draw(rng)

    def draw_layered(self, rng: np.random.Generator) -> list[qb.Json]:
        """A layered circuit, whatever the prior. It may be shorter than `length` allows."""
        return self._layered.draw(rng)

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
        if size + 1 in self._lengths:
            moves.append("insert")
        if size - 1 in self._lengths:
            moves.append("delete")
        move = moves[rng.integers(len(moves))]
        at = rng.integers(size + 1 if move == "insert" else size)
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

    def join(self, first: qb.Json, second: qb.Json, rng: np.random.Generator) -> qb.Json:
        """The start of `first` and the end of `second`, up to both in full if there is room."""
        max_length: int = min(len(first) + len(second), self._lengths[-1])
        length = int(rng.integers(min(len(first), len(second), max_length), max_length + 1))
        head = rng.integers(max(0, length - len(second)), min(len(first), length) + 1)
        return first[:head] + second[len(second) - (length - head) :]

    def extend(self, genotype: qb.Json, rng: np.random.Generator) -> qb.Json:
        """Insert a rotation, bare or between nested pairs of gates that cancel at angle zero.

        At the very start of a circuit whose input is |0...0>, the first gate of each pair would do
        nothing, and is left out.
        """
        room = self._lengths[-1] - len(genotype)
        if not room or not self._rotations:
            return self.mutate(genotype, rng)
        anywhere = int(rng.integers(len(genotype) + 1))
        at = rng.choice([0, len(genotype), anywhere], p=PLACE_PROBABILITIES)
        rotation = self._random_gate(rng, self._rotations[rng.integers(len(self._rotations))])
        paired = at or self.initial_state is None or self.initial_state.gates
        max_nesting = min(MAX_NESTING, (room - 1) // (2 if paired else 1))
        spread = self._spread(rotation[1:], int(rng.integers(max_nesting + 1)), rng)
        block = [rotation, *spread]
        if paired:
            block = spread[::-1] + block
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
        name = name or self._random_name(rng)
        return [name, *self._places[name][rng.integers(len(self._places[name]))]]

    def _random_name(self, rng: np.random.Generator) -> str:
        names = self._names
        if self.options.prior == "duong":
            fixed = [name for name in names if name not in self._rotations]
            names = (self._rotations if rng.random() < DUONG_ANGLE_SHARE else fixed) or names
        return names[rng.integers(len(names))]

    def _read_qubits(self, objectives: Sequence[qb.Objective]) -> set[int] | None:
        """The qubits whose outcomes are all that the task sees, or None if it sees more."""
        read = set[int]()
        for objective in objectives:
            if not isinstance(objective.measurement, qb.Probabilities):
                return None
            read.update(objective.measurement.qubits(self.build([])))
        return read or None

    @cached_property
    def _sizes(self) -> dict[str, tuple[int, int]]:
        """The parameters and the CX count of each gate."""
        circuits = {name: self.build([[name, *on[0]]]) for name, on in self._places.items()}
        return {name: (each.parameters, each.cx_count) for name, each in circuits.items()}

    def _within_limits(self, gates: list[qb.Json]) -> list[qb.Json]:
        """`gates` without those that would break a limit on a count, cut off at that on depth."""
        max_gates = min(self._lengths[-1], self._limits.get("gates", math.inf))
        parameters_left = self._limits.get("parameters", math.inf)
        cx_left = self._limits.get("cx_count", math.inf)
        kept: list[qb.Json] = []
        for gate in gates:
            parameters, cx = self._sizes[gate[0]]
            if len(kept) + 1 <= max_gates and parameters <= parameters_left and cx <= cx_left:
                kept.append(gate)
                parameters_left -= parameters
                cx_left -= cx
        return _within_depth(kept, self._limits["depth"]) if "depth" in self._limits else kept

    def _pairs(self) -> list[list[int]]:
        try:
            pairs = set(qb.Coupling.of(self.options.coupling, self.qubits).pairs)
        except qb.InputError as error:
            raise qb.InputError(f"space.{error}") from None
        pairs &= set(self.coupling.pairs) if self.coupling else pairs
        return [list(pair) for pair in sorted({*pairs, *((b, a) for a, b in pairs)})]


def _within_depth(gates: list[qb.Json], max_depth: float) -> list[qb.Json]:
    """The longest start of `gates` that is at most `max_depth` deep."""
    depths: dict[int, int] = {}
    for at, (_, *qubits) in enumerate(gates):
        depth = 1 + max(depths.get(qubit, 0) for qubit in qubits)
        if depth > max_depth:
            return gates[:at]
        depths |= dict.fromkeys(qubits, depth)
    return gates


def _place_choice(position: int, name: str) -> str:
    """The name of the choice of a gate's qubits.

    Gates with the same possible places share it, so that a change of gate keeps the place.
    """
    if qb.gate_shape(name).qubits == 1:
        return f"{position}.qubit"
    return f"{position}.pair" if name in SYMMETRIC else f"{position}.ordered_pair"


@lru_cache(maxsize=1 << 15)
def _gate(slot: int, name: str, *qubits: int) -> qb.Gate:
    count = qb.gate_shape(name, len(qubits)).angles
    return qb.Gate(name, qubits, tuple(map(qb.Slot, range(slot, slot + count))))
