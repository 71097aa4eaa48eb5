"""Moves that use the space's own operators, and choose among their results by the loss."""

from collections.abc import Callable, Collection, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

import qas_bench as qb
from qas_strategies.shared.bound_gates import MIN_MAGNITUDE
from qas_strategies.shared.losses import all_angles

MAX_ROWS = 32
"""The most training rows on which children are compared."""
CLIFFORD_ANGLES = (np.pi, -np.pi, np.pi / 2, -np.pi / 2)
CLIFFORD_SHARE = 0.5
"""How often a mutant's new rotations start at such angles, where they act as fixed gates do."""
MAX_KICK = 0.5
"""The largest share of the angles that a kick draws anew, on average."""
LOSS_TOLERANCE = 1e-7
"""A gate is idle if the loss rises by no more than this without it."""
CURVATURE_STEP = 0.2


class Child(NamedTuple):
    """A candidate with its starting angles, a row for each objective, and a mask of new slots."""

    genotype: qb.Json
    circuit: qb.Circuit
    angles: qb.Array
    new: qb.Array


class GenotypeMoves:
    """Makes children of one parent, in any space. A move returns None if it finds none.

    Args:
        problem: The search's problem.
        is_new: Whether a genotype's circuit has yet to be tried.
        parent: The trial to change.
        tries: How many changes a move compares, all on one batch of rows.
        stride: How many extensions are made at once.
        rng: The source of all random choices.

    Attributes:
        parent: The parent's circuit and angles.
        rows: The training rows on which children are compared.
    """

    def __init__(
        self,
        problem: qb.Problem,
        is_new: Callable[[qb.Json], bool],
        parent: qb.Trial,
        tries: int,
        stride: int,
        rng: np.random.Generator,
    ) -> None:
        self._problem = problem
        self._is_new = is_new
        self._tries = tries
        self._stride = stride
        self._rng = rng
        circuit = problem.build(parent.genotype)
        none_new = np.zeros(circuit.parameters, bool)
        self.parent = Child(parent.genotype, circuit, all_angles(parent), none_new)
        self._part = int(rng.integers(problem.parts))
        self.rows = rng.permutation(problem.rows)[: min(problem.train.batch_size, MAX_ROWS)]

    def extend(self) -> Child | None:
        """Add the gates, at angle zero, from which the gradient promises most."""
        return self._most_promising(self._neighbours(self._problem.space.extend, self._stride))

    def mutate(self) -> Child | None:
        """Make the mutation from which the loss and its gradient promise most."""
        children = self._neighbours(self._problem.space.mutate, 1)
        for child in children:
            if self._rng.random() < CLIFFORD_SHARE:
                child.angles[:, child.new] = self._rng.choice(CLIFFORD_ANGLES, child.new.sum())
        return self._most_promising(children)

    def kick(self) -> Child | None:
        """Draw some angles anew, to leave a local minimum."""
        angles = self.parent.angles
        kicked = self._rng.random(angles.shape[1]) < self._rng.uniform(0, MAX_KICK)
        shifts = np.where(kicked, self._rng.uniform(-np.pi, np.pi, angles.shape), 0)
        return self.parent._replace(angles=angles + shifts) if np.any(kicked) else None

    def trim(self) -> Child | None:
        """Remove the gates that the loss does not need, or else the one that it needs least."""
        removed = set[int]()
        trimmed: Child | None = None
        harmful: list[tuple[float, Child]] = []
        for group in self._removable_groups()[: self._tries]:
            if removed.isdisjoint(group) and (child := self._without(removed | group)):
                loss = self._loss(child)
                if loss <= self._parent_loss + LOSS_TOLERANCE:
                    removed |= group
                    trimmed = child
                else:
                    harmful.append((loss, child))
        harmful.sort(key=lambda pair: pair[0])
        return trimmed or self._first_new([child for _, child in harmful])

    def _removable_groups(self) -> list[set[int]]:
        """Positions of gates that may be idle, in groups.

        All rotations of negligible angle come first. Single gates and pairs of equal gates follow,
        in a random order.
        """
        circuit = self.parent.circuit
        groups, last = [], dict[qb.Gate, int]()
        for position, gate in enumerate(circuit.gates):
            groups.append({position})
            if gate in last:
                groups.append({last[gate], position})
            last[gate] = position
        groups = [groups[i] for i in self._rng.permutation(len(groups))]
        small = np.abs(np.sin(self.parent.angles / 2)) < MIN_MAGNITUDE
        negligible = {
            position
            for position, gate in enumerate(circuit.gates)
            if gate.slots and small[:, list(gate.slots)].all()
        }
        if negligible:
            groups.insert(0, negligible)
        return groups

    def _neighbours(
        self, operator: Callable[[qb.Json, np.random.Generator], qb.Json], times: int
    ) -> list[Child]:
        """The distinct children within the limits that `times` uses of `operator` lead to."""
        parent = self.parent
        drawn = [parent.genotype] * self._tries
        for _ in range(times):
            drawn = [operator(genotype, self._rng) for genotype in drawn]
        distinct = {repr(genotype): genotype for genotype in drawn}.values()
        children = (self._child(genotype, parent.circuit.gates) for genotype in distinct)
        return [child for child in children if child and child.circuit != parent.circuit]

    def _without(self, positions: Collection[int]) -> Child | None:
        genotype = self._problem.space.remove(self.parent.genotype, positions)
        if genotype is None:
            return None
        kept = [gate for i, gate in enumerate(self.parent.circuit.gates) if i not in positions]
        return self._child(genotype, kept)

    def _child(self, genotype: qb.Json, gates: Sequence[qb.Gate]) -> Child | None:
        """`genotype` with the angles that the parent has on `gates`, unless it is over a limit."""
        if not self._problem.admits(genotype):
            return None
        circuit = self._problem.build(genotype)
        sources = qb.matching_slots(gates, circuit)
        new = sources < 0
        angles = np.zeros((self._problem.parts, circuit.parameters))
        angles[:, ~new] = self.parent.angles[:, sources[~new]]
        return Child(genotype, circuit, angles, new)

    def _most_promising(self, children: list[Child]) -> Child | None:
        if len(children) > 1:
            children = sorted(children, key=self._forecast)
        return self._first_new(children)

    def _first_new(self, children: Sequence[Child]) -> Child | None:
        """The first of `children` that is untried, or else the first of all."""
        new = (child for child in children if self._is_new(child.genotype))
        return next(new, children[0] if children else None)

    def _forecast(self, child: Child) -> float:
        """The loss after a Newton step, were every angle to have the parent's curvature."""
        if not child.circuit.parameters:
            return self._loss(child)
        angles = child.angles[self._part]
        loss, gradient = self._problem.gradient(child.circuit, angles, self.rows, self._part)
        return loss - float(gradient @ gradient) / (2 * self._curvature)

    @cached_property
    def _curvature(self) -> float:
        """The second derivative of the parent's loss along a random direction."""
        parent = self.parent
        if not parent.circuit.parameters:
            return 1.0
        step = self._rng.choice([-CURVATURE_STEP, CURVATURE_STEP], parent.circuit.parameters)
        around = sum(self._loss(parent._replace(angles=parent.angles + s)) for s in (step, -step))
        return abs(around - 2 * self._parent_loss) / float(step @ step) or 1.0

    @cached_property
    def _parent_loss(self) -> float:
        return self._loss(self.parent)

    def _loss(self, child: Child) -> float:
        return self._problem.loss(child.circuit, child.angles[self._part], self.rows, self._part)
