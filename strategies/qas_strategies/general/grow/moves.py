"""The ways in which a trained circuit becomes a child, each guided by a few cheap evaluations."""

from collections.abc import Callable, Collection, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

import qas_bench as qb
from qas_strategies.general.grow.pieces import VANISHING

ROWS = 32
"""The most training rows on which children are compared."""
TURNS = (np.pi, -np.pi, np.pi / 2, -np.pi / 2)
TURN_CHANCE = 0.5
"""How often a mutant's new angles are such turns, with which a rotation is like a fixed gate."""
KICK = 0.5
"""The largest share of the angles that a kick draws anew, on average."""
NO_HARM = 1e-7


class Child(NamedTuple):
    """A candidate: a row of starting angles for each objective, and which slots are new."""

    genotype: qb.Json
    circuit: qb.Circuit
    angles: qb.Array
    new: qb.Array


class Breeder:
    """Makes children of one parent. A move gives None where it has nothing to offer.

    Args:
        is_new: Whether a genotype's circuit has yet to be tried.
        tries: How many changes a move compares, all on one batch of rows.
        stride: How many extensions are made at once.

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
        self._problem, self._is_new, self._tries, self._rng = problem, is_new, tries, rng
        circuit = problem.build(parent.genotype)
        angles = np.zeros((problem.parts, circuit.parameters))
        angles[:, np.delete(np.arange(circuit.parameters), parent.pruned)] = parent.angles
        self.parent = Child(parent.genotype, circuit, angles, np.zeros(circuit.parameters, bool))
        self._stride = stride
        self._part = int(rng.integers(problem.parts))
        self.rows = rng.permutation(problem.rows)[: min(problem.train.batch_size, ROWS)]

    def extend(self) -> Child | None:
        """The parent with the new gates, at angle zero, from which the gradient promises most."""
        return self._most_promising(self._neighbours(self._problem.space.extend, self._stride))

    def mutate(self) -> Child | None:
        """The mutant from which the loss and its gradient promise most."""
        children = self._neighbours(self._problem.space.mutate, 1)
        for child in children:
            if self._rng.random() < TURN_CHANCE:
                child.angles[:, child.new] = self._rng.choice(TURNS, child.new.sum())
        return self._most_promising(children)

    def kick(self) -> Child | None:
        """The parent with some angles drawn anew, to leave a local minimum."""
        angles = self.parent.angles
        kicked = self._rng.random(angles.shape[1]) < self._rng.uniform(0, KICK)
        angles = angles + kicked * self._rng.uniform(-np.pi, np.pi, angles.shape)
        return self.parent._replace(angles=angles) if np.any(kicked) else None

    def trim(self) -> Child | None:
        """The parent less the gates that the loss does not miss, or the one it misses least."""
        parent, gone, best, harmful = self.parent, set[int](), None, []
        for suspect in self._suspects()[: self._tries]:
            if gone.isdisjoint(suspect) and (child := self._without(parent, gone | suspect)):
                if (loss := self._loss(child)) <= self._parent_loss + NO_HARM:
                    gone, best = gone | suspect, child
                else:
                    harmful.append((loss, child))
        harmful.sort(key=lambda pair: pair[0])
        return best or self._first_new([child for _, child in harmful])

    def _suspects(self) -> list[set[int]]:
        """Gates that may be idle: all of vanishing angle, then at random one gate or two alike."""
        circuit = self.parent.circuit
        small = (np.abs(np.sin(self.parent.angles / 2)) < VANISHING).all(axis=0)
        vanished = set(_made_of(circuit, set(np.flatnonzero(small).tolist())))
        groups, last = [], dict[qb.Gate, int]()
        for position, gate in enumerate(circuit.gates):
            groups.append({position})
            if gate in last:
                groups.append({last[gate], position})
            last[gate] = position
        return [vanished] * bool(vanished) + [groups[i] for i in self._rng.permutation(len(groups))]

    def _neighbours(
        self, operator: Callable[[qb.Json, np.random.Generator], qb.Json], times: int
    ) -> list[Child]:
        parent = self.parent
        drawn = [parent.genotype] * self._tries
        for _ in range(times):
            drawn = [operator(genotype, self._rng) for genotype in drawn]
        distinct = {repr(genotype): genotype for genotype in drawn}.values()
        children = (self._child(genotype, parent, parent.circuit.gates) for genotype in distinct)
        return [child for child in children if child and child.circuit != parent.circuit]

    def _without(self, parent: Child, positions: Collection[int]) -> Child | None:
        genotype = self._problem.space.remove(parent.genotype, positions)
        if genotype is None:
            return None
        kept = [gate for i, gate in enumerate(parent.circuit.gates) if i not in positions]
        return self._child(genotype, parent, kept)

    def _child(self, genotype: qb.Json, parent: Child, gates: Sequence[qb.Gate]) -> Child | None:
        """`genotype` with the angles that `parent` has on `gates`, unless it is over a limit."""
        if not self._problem.admits(genotype):
            return None
        circuit = self._problem.build(genotype)
        sources = qb.matching_slots(gates, circuit)
        new = sources < 0
        angles = np.zeros((len(parent.angles), circuit.parameters))
        angles[:, ~new] = parent.angles[:, sources[~new]]
        return Child(genotype, circuit, angles, new)

    def _most_promising(self, children: list[Child]) -> Child | None:
        return self._first_new(sorted(children, key=self._forecast) if children[1:] else children)

    def _first_new(self, children: Sequence[Child]) -> Child | None:
        new = (child for child in children if self._is_new(child.genotype))
        return next(new, children[0] if children else None)

    def _forecast(self, child: Child) -> float:
        """The loss after a Newton step, were every angle to have the parent's curvature."""
        if not child.circuit.parameters:
            return self._loss(child)
        angles = child.angles[self._part]
        loss, slopes = self._problem.gradient(child.circuit, angles, self.rows, self._part)
        return loss - float(slopes @ slopes) / (2 * self._curvature)

    @cached_property
    def _curvature(self) -> float:
        """The second derivative of the parent's loss along a random direction."""
        parent = self.parent
        if not parent.circuit.parameters:
            return 1.0
        step = self._rng.choice([-0.2, 0.2], parent.circuit.parameters)
        around = sum(self._loss(parent._replace(angles=parent.angles + s)) for s in (step, -step))
        return abs(around - 2 * self._parent_loss) / float(step @ step) or 1.0

    @cached_property
    def _parent_loss(self) -> float:
        return self._loss(self.parent)

    def _loss(self, child: Child) -> float:
        return self._problem.loss(child.circuit, child.angles[self._part], self.rows, self._part)


def _made_of(circuit: qb.Circuit, slots: set[int]) -> list[int]:
    """The positions of the gates whose angles are all among `slots`."""
    return [i for i, gate in enumerate(circuit.gates) if gate.slots and slots >= set(gate.slots)]
