"""Weight sharing, for the one-shot strategies `supernet`, `dqas` and `mcts`.

All circuits of a space take their angles from one table, so they can be ranked without a training
of their own. Only the chosen ones are fine-tuned.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol, TypeVar, runtime_checkable

import numpy as np

import qas_bench as qb
from qas_strategies.shared.action_prior import ActionPrior
from qas_strategies.shared.actions import ActionTable
from qas_strategies.shared.network import with_moments

T = TypeVar("T")

Pick = Callable[[str, qb.Array], int]
"""Makes a decision: takes its name and its options' prior weights, and returns an option's number.

An option of weight zero would break a limit, and must not be picked.
"""


@runtime_checkable
class SharingSpace(Protocol):
    """A space that says which of its circuits' angles are the same one, as a layered one can."""

    def angle_keys(self, genotype: qb.Json) -> list[str]: ...


@dataclass(frozen=True, eq=False)
class Subcircuit:
    """A genotype, its circuit, and for each slot the key of the shared angle that it takes."""

    genotype: qb.Json
    circuit: qb.Circuit
    keys: Sequence[str]

    @classmethod
    def of(cls, problem: qb.Problem, genotype: qb.Json) -> "Subcircuit | None":
        """The subcircuit of `genotype`, or None if it is beyond the limits.

        Unless the space has keys of its own, the k-th gate of a kind on given qubits is shared.
        """
        if not problem.admits(genotype):
            return None
        circuit = problem.build(genotype)
        if isinstance(problem.space, SharingSpace):
            return cls(genotype, circuit, problem.space.angle_keys(genotype))
        seen = Counter[object]()
        keys: dict[int, str] = {}
        for gate in circuit.gates:
            if gate.angles:
                kind = gate.name, gate.qubits, gate.when
                seen[kind] += 1
                label = f"{gate.name}{gate.qubits}{gate.when or ''} {seen[kind]}"
                for i, slot in enumerate(gate.slots):
                    keys.setdefault(slot, f"{label} {i}")
        return cls(genotype, circuit, [keys[slot] for slot in range(len(keys))])


class Decisions:
    """Makes circuits of any space from a sequence of decisions.

    In a space that takes actions in any order, the first decision is the length and each other an
    action, which has angles of its own at every step. Their prior is that of the space's draws,
    without the actions that would break a limit. In other spaces, the decisions are the space's
    named choices.
    """

    def __init__(self, problem: qb.Problem, strategy: str) -> None:
        self._problem = problem
        self._steps: tuple[ActionTable, ActionPrior] | None = None
        if isinstance(problem.space, qb.StepwiseSpace):
            table = ActionTable(problem, strategy)
            if table.any_order:
                self._steps = table, ActionPrior(problem, table)
                self._initial_slots = problem.space.build(problem.space.empty()).parameters

    def make(self, pick: Pick) -> Subcircuit | None:
        """The circuit that `pick` decides on, or None if the search would refuse it."""
        if self._steps:
            return self._make_by_steps(pick, *self._steps)

        def choose(name: str, options: Sequence[T]) -> T:
            return options[pick(f"{name} of {len(options)}", np.ones(len(options)))]

        return Subcircuit.of(self._problem, self._problem.space.sample(choose))

    def _make_by_steps(
        self, pick: Pick, table: ActionTable, prior: ActionPrior
    ) -> Subcircuit | None:
        genotype = table.space.empty()
        room = table.room()
        taken: list[int] = []
        keys = [str(slot) for slot in range(self._initial_slots)]
        length = pick("length", prior.lengths)
        for step in range(length):
            weights = np.where(room.allowed(), prior.following(taken, length - step), 0)
            if not weights.any():
                break
            number = pick(f"step {step}", weights)
            genotype = table.space.apply(genotype, table.actions[number])
            room.take(number)
            taken.append(number)
            keys += [f"{step} {number} {i}" for i in range(table.parameters[number])]
        if not self._problem.admits(genotype):
            return None
        return Subcircuit(genotype, self._problem.build(genotype), keys)


class SharedAngles:
    """A table of angles by key, with a row for each objective. It grows as new keys turn up."""

    def __init__(self, problem: qb.Problem, init: tuple[float, float]) -> None:
        self._problem = problem
        self._init = init
        self._columns: dict[str, int] = {}
        self._stack = np.empty((3, problem.parts, 0))
        self._steps = np.empty(0, dtype=int)

    def of(self, subcircuit: Subcircuit, rng: np.random.Generator) -> qb.Array:
        """The angles that `subcircuit` inherits."""
        columns = [self._columns.setdefault(key, len(self._columns)) for key in subcircuit.keys]
        if len(self._columns) > len(self._steps):
            more = rng.uniform(*self._init, (self._problem.parts, len(self._columns)))
            self._stack = np.concatenate([self._stack, with_moments(more)], axis=2)
            self._steps = np.pad(self._steps, (0, len(self._columns)))
        return np.asarray(self._stack[0][:, columns])

    def train(
        self,
        batch: Sequence[Subcircuit],
        rows: Sequence[qb.Array],
        rate: float,
        rng: np.random.Generator,
    ) -> qb.Array:
        """Take one Adam step on the mean gradient of `batch`, and return each circuit's loss."""
        inherited = [self.of(subcircuit, rng) for subcircuit in batch]
        losses = np.zeros(len(batch))
        total = np.zeros(self._stack.shape[1:])
        used = np.zeros(len(self._steps), dtype=bool)
        for i, (subcircuit, angles) in enumerate(zip(batch, inherited, strict=True)):
            columns = [self._columns[key] for key in subcircuit.keys]
            used[columns] = True
            for part, row in enumerate(angles):
                loss, gradient = self._problem.gradient(subcircuit.circuit, row, rows[part], part)
                losses[i] += loss / len(angles)
                total[part, columns] += gradient / len(batch)
        self._steps[used] += 1
        stack = self._stack[..., used]
        qb.adam_step(stack[0], stack[1:], total[:, used], self._steps[used], rate)
        self._stack[..., used] = stack
        return losses

    def state(self) -> Mapping[str, Any]:
        """The table, as `restore` takes it."""
        return {"keys": list(self._columns), "stack": self._stack, "steps": self._steps}

    def restore(self, state: Mapping[str, Any]) -> None:
        """Take back what `state` gave."""
        self._columns = {key: column for column, key in enumerate(state["keys"])}
        self._stack, self._steps = np.array(state["stack"]), np.array(state["steps"])


def untried(ranked: Iterable[Subcircuit], history: qb.History, count: int) -> list[Subcircuit]:
    """The first `count` different circuits of `ranked` that have not been trained."""
    found: dict[str, Subcircuit] = {}
    for subcircuit in ranked:
        if len(found) == count:
            break
        if history.is_new(subcircuit.genotype):
            found.setdefault(subcircuit.circuit.hash, subcircuit)
    return list(found.values())
