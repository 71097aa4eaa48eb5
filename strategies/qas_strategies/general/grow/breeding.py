"""Making one child of a parent. This is grow's costly part, which workers can do side by side."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

import qas_bench as qb
from qas_strategies.general.grow.assembler import Assembler
from qas_strategies.general.grow.gate_moves import GateMoves
from qas_strategies.general.grow.genotype_moves import Child, GenotypeMoves
from qas_strategies.shared.offspring import pending_circuits

GENOTYPE_MOVES = {
    "extend": GenotypeMoves.extend,
    "mutate": GenotypeMoves.mutate,
    "trim": GenotypeMoves.trim,
    "kick": GenotypeMoves.kick,
}
GATE_MOVES = {
    "insert": GateMoves.insert,
    "rewire": GateMoves.rewire,
    "cut": GateMoves.cut,
    "dress": GateMoves.add_rotations,
    "thin": GateMoves.thin,
}
"""The moves, by the names that they have in the memos of trials."""
FRESH = "fresh"
"""The move that makes a random circuit in place of a child."""
MAX_STRIDE = 3
"""The most extensions in one child, where size does not count."""


class KnownCircuits:
    """The circuits that are tried or pending: all that a worker needs of the history."""

    def __init__(self, problem: qb.Problem) -> None:
        self._problem = problem
        self._trials = 0
        self._tried: set[str] = set()
        self._pending: set[str] = set()

    def catch_up(self, history: qb.History) -> None:
        """Take in what has been added to `history`."""
        for trial in history[self._trials :]:
            self._tried.add(trial.circuit_hash)
            if trial.pruned:
                self._tried.add(self._problem.identity(trial.genotype))
        self._trials = len(history)
        self._pending = pending_circuits(self._problem, history)

    def is_pending(self, genotype: qb.Json) -> bool:
        """Whether the circuit of `genotype` has been proposed, and its trial has not ended."""
        return bool(self._pending) and self._problem.identity(genotype) in self._pending

    def is_new(self, genotype: qb.Json) -> bool:
        """Whether the circuit of `genotype` is untried, not pending and within the limits."""
        known = self._problem.identity(genotype) in self._tried or self.is_pending(genotype)
        return not known and self._problem.admits(genotype)


@dataclass(frozen=True)
class MoveResult:
    """A move, its child, and the cost of choosing it. The move `FRESH` has no child."""

    move: str
    child: Child | None
    bill: qb.Bill


@dataclass(frozen=True)
class Breeder:
    """Tries moves on a parent, in a random order by their weights, until one gives a child.

    Attributes:
        problem: The search's problem.
        assembler: None unless the space is built gate by gate.
        known: The circuits that a child should not repeat.
        weights: How often each move comes first, relative to the others.
        tries: How many changes a move compares.
        size_counts: Whether a child is to gain only one extension at a time.
    """

    problem: qb.Problem
    assembler: Assembler | None
    known: KnownCircuits
    weights: Mapping[str, float]
    tries: int
    size_counts: bool

    def __call__(self, seeded_parent: tuple[qb.Trial, np.random.Generator]) -> MoveResult:
        """Make a child. Its cost is returned and not charged, as a worker's problem is a copy."""
        before = self.problem.bill
        move, child = self._child(*seeded_parent)
        spent = self.problem.bill - before
        self.problem.bill = before
        return MoveResult(move, child, spent)

    def _child(self, parent: qb.Trial, rng: np.random.Generator) -> tuple[str, Child | None]:
        stride = 1 if self.size_counts else int(rng.integers(MAX_STRIDE)) + 1
        moves = GenotypeMoves(self.problem, self.known.is_new, parent, self.tries, stride, rng)
        for move in sorted(self.weights, key=lambda move: rng.exponential() / self.weights[move]):
            if move == FRESH:
                break
            if self.assembler and move in GATE_MOVES:
                gate_moves = GateMoves(self.assembler, moves.parent, moves.rows, self.tries, rng)
                child = GATE_MOVES[move](gate_moves)
            else:
                child = GENOTYPE_MOVES[move](moves)
            if child and not self.known.is_pending(child.genotype):
                return move, child
        return FRESH, None
