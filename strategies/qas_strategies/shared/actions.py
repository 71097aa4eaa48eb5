"""The actions of a stepwise space, for strategies that put circuits together themselves."""

import json
from collections.abc import Callable, Sequence
from operator import sub

import numpy as np

import qas_bench as qb

MAX_STEPS = 1000
"""The most actions in a genotype, for spaces whose genotypes are never complete."""
AXES = ("rx", "ry", "rz")
ADDITIVE: dict[str, Callable[[qb.Circuit], int]] = {
    "gates": lambda circuit: len(circuit.gates),
    "parameters": lambda circuit: circuit.parameters,
    "cx_count": lambda circuit: circuit.cx_count,
}
"""The metrics that add up over a circuit's parts, so that their limits need no circuit built."""

Placement = tuple[str, tuple[int, ...]]
"""A gate's name and its qubits."""


class ActionTable:
    """The actions of the problem's space by number, and what each adds to a circuit.

    Attributes:
        space: The problem's space.
        actions: All of its actions.
        gates: The gates that each action adds.
        parameters: How many angles each action adds.
        max_length: How many actions complete a genotype.
        numbers: The number of each action that adds a single gate.
        any_order: Whether every action is open until the genotype is complete.
        from_zero: Whether the input is |0...0>.
        wires: The qubits that each action touches.
        sizes: What each action adds to each count that is limited.

    Raises:
        Unsuitable: If the space is not stepwise. The message names `strategy`.
    """

    def __init__(self, problem: qb.Problem, strategy: str) -> None:
        space = problem.space
        if not isinstance(space, qb.StepwiseSpace):
            raise qb.Unsuitable(
                f"{strategy} builds circuits gate by gate, which the space {space.name!r} does not "
                "allow. Try space=gates"
            )
        self.space = space
        self.actions = list(space.actions(space.empty()))
        bare = space.build(space.empty())
        circuits = [space.build(space.apply(space.empty(), action)) for action in self.actions]
        self.gates = [circuit.gates[len(bare.gates) :] for circuit in circuits]
        self.parameters = [circuit.parameters - bare.parameters for circuit in circuits]
        self.numbers: dict[Placement, int] = {
            (gates[0].name, gates[0].qubits): number
            for number, gates in enumerate(self.gates)
            if len(gates) == 1
        }
        self.wires = [sorted({q for gate in gates for q in gate.wires}) for gates in self.gates]
        self.max_length, self.any_order = self._walk_to_the_end()
        self.from_zero = space.initial_state is not None and not space.initial_state.gates
        self._by_text = {json.dumps(action): number for number, action in enumerate(self.actions)}
        sizes = {name: size for name, size in ADDITIVE.items() if name in problem.limits}
        self._room = [problem.limits[name] - size(bare) for name, size in sizes.items()]
        self.sizes = [[size(each) - size(bare) for size in sizes.values()] for each in circuits]
        self._other_limits = len(sizes) < len(problem.limits)
        self._largest = [max(column) for column in zip(*self.sizes, strict=True)]
        self._fitting: dict[tuple[float, ...], qb.Array] = {}
        self._bare = bare
        self._problem = problem

    def _walk_to_the_end(self) -> tuple[int, bool]:
        """How many actions complete a genotype, and whether all are offered at every step."""
        genotype = self.space.empty()
        steps, all_offered = 0, True
        while steps < MAX_STEPS and (offered := self.space.actions(genotype)):
            genotype = self.space.apply(genotype, offered[0])
            steps += 1
            all_offered &= len(offered) == len(self.actions)
        return steps, all_offered

    def offered(self, genotype: qb.Json) -> qb.Array:
        """Which actions the space allows after `genotype`."""
        offered = self.space.actions(genotype)
        mask = np.full(len(self.actions), len(offered) == len(self.actions))
        if len(offered) < len(self.actions):
            mask[[self._by_text[json.dumps(action)] for action in offered]] = True
        return mask

    def room(self, taken: Sequence[int] = ()) -> "Room":
        """What the limits leave after the actions `taken`."""
        room = Room(self, self._room, self._problem.limits.get("depth"))
        for number in taken:
            room.take(number)
        return room

    def fitting(self, left: Sequence[float]) -> qb.Array:
        """Which actions fit in what is `left` of each limit on a count. Do not change the array."""
        key = tuple(map(min, left, self._largest))
        if key not in self._fitting:
            self._fitting[key] = np.asarray((np.array(self.sizes) <= key).all(axis=1))
        return self._fitting[key]

    def numbers_of(self, genotype: qb.Json) -> list[int] | None:
        """The actions that make the circuit of `genotype`, or None if that is not known."""
        if len(self.numbers) == len(self.actions):
            gates = self._problem.build(genotype).gates[len(self._bare.gates) :]
            found = [self.numbers.get((gate.name, gate.qubits)) for gate in gates]
        elif isinstance(genotype, list):
            found = [self._by_text.get(json.dumps(entry)) for entry in genotype]
        else:
            return None
        return None if None in found else [number for number in found if number is not None]

    def assemble(self, numbers: Sequence[int]) -> tuple[qb.Json, list[int]]:
        """The genotype of those `numbers` that fit within the limits, and their positions."""
        genotypes, room, kept = [self.space.empty()], self._room, []
        for position, number in enumerate(numbers):
            action = self.actions[number]
            offered = self.space.actions(genotypes[-1])
            left = list(map(sub, room, self.sizes[number]))
            is_offered = len(offered) == len(self.actions) or action in offered
            if is_offered and min(left, default=0) >= 0:
                genotypes.append(self.space.apply(genotypes[-1], action))
                kept.append(position)
                room = left
        while kept and self._other_limits and not self._problem.admits(genotypes[-1]):
            del genotypes[-1], kept[-1]
        return genotypes[-1], kept

    def axes(self, strategy: str) -> list[str]:
        """Those of RX, RY and RZ that every qubit can take, or `Unsuitable` if there is none."""
        qubits = range(self.space.qubits)
        if axes := [axis for axis in AXES if all((axis, (q,)) in self.numbers for q in qubits)]:
            return axes
        raise qb.Unsuitable(
            f"{strategy} needs rx, ry or rz among the gates of the space {self.space.name!r}"
        )

    def entanglers(self, names: Sequence[str]) -> list[Placement]:
        """All places of the first of the gates `names` that the space has."""
        placed = ([gate for gate in self.numbers if gate[0] == name] for name in names)
        return next(filter(None, placed), [])


class Room:
    """What the limits on counts and on depth leave to a circuit that is built step by step."""

    def __init__(self, table: ActionTable, left: Sequence[float], max_depth: float | None) -> None:
        self._table = table
        self._left = left
        self._max_depth = max_depth
        self._depths: dict[int, int] = {}
        self._too_deep: set[int] = set()

    def allowed(self) -> qb.Array:
        """Which actions can still be taken. Do not change the array."""
        fitting = self._table.fitting(self._left)
        if not self._too_deep:
            return fitting
        return np.asarray(fitting & list(map(self._too_deep.isdisjoint, self._table.wires)))

    def take(self, number: int) -> None:
        """Use up the room of an action."""
        self._left = list(map(sub, self._left, self._table.sizes[number]))
        if self._max_depth is None:
            return
        for gate in self._table.gates[number]:
            depth = 1 + max(self._depths.get(qubit, 0) for qubit in gate.wires)
            self._depths |= dict.fromkeys(gate.wires, depth)
            if depth + 1 > self._max_depth:
                self._too_deep.update(gate.wires)
