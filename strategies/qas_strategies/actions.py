"""The actions of a stepwise space, for strategies that put circuits together themselves."""

import json
from collections.abc import Callable, Sequence
from operator import sub

import numpy as np

import qas_bench as qb

MOST_STEPS = 1000
"""Where a space that is never complete is cut off."""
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
        longest: How many actions complete a genotype.
        numbers: The number of each action that adds a single gate.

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
        self.longest, genotype = 0, space.empty()
        while self.longest < MOST_STEPS and (offered := space.actions(genotype)):
            self.longest, genotype = self.longest + 1, space.apply(genotype, offered[0])
        self._by_text = {json.dumps(action): number for number, action in enumerate(self.actions)}
        sizes = {name: size for name, size in ADDITIVE.items() if name in problem.limits}
        self._room = [problem.limits[name] - size(bare) for name, size in sizes.items()]
        self._sizes = [[size(each) - size(bare) for size in sizes.values()] for each in circuits]
        self._other_limits = len(sizes) < len(problem.limits)
        self._problem = problem

    def allowed(self, genotype: qb.Json, taken: Sequence[int]) -> qb.Array:
        """Which actions may follow `taken`, which made `genotype`, within the limits on counts."""
        offered = self.space.actions(genotype)
        allowed = np.full(len(self.actions), len(offered) == len(self.actions))
        if len(offered) < len(self.actions):
            allowed[[self._by_text[json.dumps(action)] for action in offered]] = True
        if self._room:
            sizes = np.array(self._sizes)
            allowed &= (sizes + sizes[list(taken)].sum(axis=0) <= self._room).all(axis=1)
        return allowed

    def assemble(self, numbers: Sequence[int]) -> tuple[qb.Json, list[int]]:
        """The genotype of those `numbers` that fit within the limits, and their positions."""
        genotypes, room, kept = [self.space.empty()], self._room, []
        for position, number in enumerate(numbers):
            offered, action = self.space.actions(genotypes[-1]), self.actions[number]
            left = list(map(sub, room, self._sizes[number]))
            if min([0, *left]) == 0 and (len(offered) == len(self.actions) or action in offered):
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
