"""Ostaszewski, Grant and Benedetti, "Structure optimization for parameterized quantum circuits"."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from pydantic import NonNegativeFloat, PositiveInt

import qas_bench as qb
from qas_strategies.shared.actions import AXES, ActionTable, Placement
from qas_strategies.shared.losses import all_angles

MAX_REPEATS = 20
"""Sweeps in a row that end at a known result, after which the search ends."""


class Sweep:
    """Evaluates one circuit while the axes and angles of its rotations change.

    Each rotation is held as exp(-i (x X + y Y + z Z) / 2), so that the circuit is loaded only once.
    """

    def __init__(self, problem: qb.Problem, circuit: qb.Circuit, angles: qb.Array) -> None:
        self._angles = np.zeros((problem.parts, circuit.parameters, 3))
        gates = list(circuit.gates)
        for at, gate in enumerate(gates):
            for slot in gate.slots:
                self.set(slot, gate.name, angles[:, slot])
                slots = tuple(qb.Slot(3 * slot + i, 0.5) for i in range(3))
                gates[at] = qb.Gate("su", gate.qubits, slots)
        general = replace(circuit, gates=tuple(gates))
        self._functions = [problem.loss_function(general, part) for part in range(problem.parts)]

    def set(self, slot: int, axis: str, angle: float | qb.Array) -> None:
        """Give a rotation an axis, and an angle or one for each objective."""
        self._angles[:, slot] = 0
        self._angles[:, slot, AXES.index(axis)] = angle

    def losses(self, slot: int, axis: str, angle: float) -> qb.Array:
        """Set a rotation as `set` does, and return the loss of each objective."""
        self.set(slot, axis, angle)
        parts = zip(self._functions, self._angles, strict=True)
        return np.array([function.value(row.ravel()) for function, row in parts])


class Rotoselect(qb.LearningStrategy):
    """Gives one rotation after another its best axis and angle, both in closed form.

    Circuits are layers of a rotation on each qubit and a ladder of fixed entanglers. A round is one
    sweep, whose outcome is scored without further training. The paper's circuits are those of
    `space=layers`. With only one of RX, RY and RZ there is no axis to select, and it is Rotosolve.
    """

    class Options(qb.Strategy.Options):
        batch: PositiveInt = 1
        """A round has one candidate, whatever this is."""
        layers: PositiveInt | None = None
        """How many layers. By default as many as fit, and then a random number at each start."""
        tolerance: NonNegativeFloat = 3e-3
        """A new start follows a sweep that gains at most this share of all gains before it."""

    options: Options

    def setup(self) -> None:
        if not all(objective.is_expectation for objective in self.problem.objectives):
            raise qb.Unsuitable(
                "rotoselect needs a loss that is an expectation value, such as an energy, an "
                "infidelity or a classifier's task.loss=absolute"
            )
        self._table = table = ActionTable(self.problem, self.name)
        self._axes = table.axes(self.name)
        self._ladder = _ladder(table.entanglers(["cz", "cx", "cy"]))
        if self.space.qubits > 1 and not self._ladder:
            raise qb.Unsuitable("rotoselect needs cz, cx or cy among the gates of the space")
        self._numbers: list[int] = []
        self._angles = np.empty((self.problem.parts, 0))
        self._gained, self._starts = 0.0, 0

    def propose(self, history: qb.History, n: int, rng: np.random.Generator) -> list[qb.Proposal]:
        for _ in range(MAX_REPEATS):
            genotype = self._sweep(rng)
            if not self._is_known(genotype, history):
                return [qb.Proposal(genotype, angles=self._angles.copy(), steps=0)]
        raise qb.StopSearch

    def state(self) -> Mapping[str, Any]:
        return {"progress": [self._numbers, self._gained, self._starts], "angles": self._angles}

    def restore(self, state: Mapping[str, Any]) -> None:
        self._numbers, self._gained, self._starts = state["progress"]
        self._angles = np.array(state["angles"])

    def _sweep(self, rng: np.random.Generator) -> qb.Json:
        """Optimise each rotation once, and return the genotype that results."""
        if not self._numbers:
            self._start(rng)
        table = self._table
        rotations = [at for at, number in enumerate(self._numbers) if table.parameters[number]]
        circuit = self.problem.build(table.assemble(self._numbers)[0])
        sweep = Sweep(self.problem, circuit, self._angles)
        gain = sum(self._select(sweep, position, slot) for slot, position in enumerate(rotations))
        genotype, _ = table.assemble(self._numbers)
        if gain <= self.options.tolerance * self._gained:
            self._numbers = []
        self._gained += gain
        return genotype

    def _is_known(self, genotype: qb.Json, history: qb.History) -> bool:
        """Whether a trial has scored `genotype` at the present angles."""
        if history.is_new(genotype):
            return False
        return any(
            trial.genotype == genotype and np.abs(all_angles(trial) - self._angles).sum() < 1e-9
            for trial in history.ok
        )

    def _start(self, rng: np.random.Generator) -> None:
        """Begin with random axes and angles."""
        table, qubits = self._table, self.space.qubits
        max_layers = math.ceil(table.max_length / (qubits + len(self._ladder)))
        layers = self.options.layers or max_layers
        if self._starts and not self.options.layers:
            layers = int(rng.integers(max_layers)) + 1
        gates: list[Placement] = []
        for _ in range(layers):
            gates += [(self._axes[rng.integers(len(self._axes))], (q,)) for q in range(qubits)]
            gates += self._ladder
        if self.problem.limits.get("parameters", math.inf) < qubits:
            gates = _with_fewer_rotations(gates, int(self.problem.limits["parameters"]), rng)
        numbers = [table.numbers[gate] for gate in gates]
        genotype, kept = table.assemble(numbers)
        self._numbers = [numbers[position] for position in kept]
        shape = self.problem.parts, self.problem.build(genotype).parameters
        self._angles = rng.uniform(-np.pi, np.pi, shape)
        self._gained = 0.0
        self._starts += 1

    def _select(self, sweep: Sweep, position: int, slot: int) -> float:
        """Choose the axis and the angle of one rotation, and return by how much the loss falls.

        The loss is m + a cos θ + b sin θ. Its value at 0 is the same for every axis.
        """
        (present,) = self._table.gates[self._numbers[position]]
        old = self._angles[:, slot]
        at_zero = sweep.losses(slot, present.name, 0)
        outcomes, before = [], 0.0
        for axis in self._axes:
            ahead, behind = (sweep.losses(slot, axis, sign * np.pi / 2) for sign in (1, -1))
            m, b = (ahead + behind) / 2, (ahead - behind) / 2
            a = at_zero - m
            outcomes.append((np.mean(m - np.hypot(a, b)), axis, np.arctan2(-b, -a)))
            if axis == present.name:
                before = np.mean(m + a * np.cos(old) + b * np.sin(old))
        after, axis, angles = min(outcomes, key=lambda each: each[0])
        self._numbers[position] = self._table.numbers[axis, present.qubits]
        self._angles[:, slot] = angles
        sweep.set(slot, axis, angles)
        return float(before - after)


def _with_fewer_rotations(
    gates: list[Placement], count: int, rng: np.random.Generator
) -> list[Placement]:
    """`gates` with only `count` of their rotations, chosen at random."""
    rotations = [at for at, (name, _) in enumerate(gates) if name in AXES]
    dropped = set(rng.permutation(rotations)[count:].tolist())
    return [gate for at, gate in enumerate(gates) if at not in dropped]


def _ladder(entanglers: list[Placement]) -> list[Placement]:
    """A spanning tree of the qubits from the shortest `entanglers`: a line, where there is one."""
    import networkx

    shortest_first = sorted(entanglers, key=lambda gate: (abs(gate[1][0] - gate[1][1]), gate[1]))
    graph = networkx.MultiGraph()
    for rank, (_, qubits) in enumerate(shortest_first):
        graph.add_edge(*qubits, key=rank, weight=rank)
    tree = networkx.minimum_spanning_edges(graph, data=False)
    return [shortest_first[rank] for rank in sorted(rank for _, _, rank in tree)]
