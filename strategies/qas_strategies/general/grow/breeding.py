"""Making one child of a parent. This is grow's costly part, which workers can do side by side."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

import qas_bench as qb
from qas_strategies.general.grow.moves import Breeder, Child
from qas_strategies.general.grow.rewiring import Rewirer
from qas_strategies.general.grow.wiring import Wiring
from qas_strategies.shared.offspring import pending_circuits

WIRING_MOVES = {"insert": 6, "rewire": 3, "cut": 0.6, "dress": 0.3, "thin": 0.15, "fresh": 0.75}
"""How often each move is made in a space that is built gate by gate, relative to the others."""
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
        """As `History.is_new`."""
        known = self._problem.identity(genotype) in self._tried or self.is_pending(genotype)
        return not known and self._problem.admits(genotype)


@dataclass(frozen=True)
class Birth:
    """The child that a move made, or None for a fresh circuit, and what the screening ran."""

    move: str
    child: Child | None
    bill: qb.Bill


@dataclass(frozen=True)
class Breeding:
    """Tries the `moves` on a parent, in a random order by their weights, until one has a child.

    Attributes:
        tries: How many changes a move compares.
        frugal: Whether size counts, so that a child gains one extension at a time.
    """

    problem: qb.Problem
    wiring: Wiring | None
    known: KnownCircuits
    moves: Mapping[str, float]
    tries: int
    frugal: bool

    def __call__(self, seeded_parent: tuple[qb.Trial, np.random.Generator]) -> Birth:
        """The cost is returned and not left on the problem, which on a worker is a copy."""
        before = self.problem.bill
        move, child = self._child(*seeded_parent)
        spent = self.problem.bill - before
        self.problem.bill = before
        return Birth(move, child, spent)

    def _child(self, parent: qb.Trial, rng: np.random.Generator) -> tuple[str, Child | None]:
        stride = 1 if self.frugal else int(rng.integers(MAX_STRIDE)) + 1
        breeder = Breeder(self.problem, self.known.is_new, parent, self.tries, stride, rng)
        for move in sorted(self.moves, key=lambda move: rng.exponential() / self.moves[move]):
            if move == "fresh":
                break
            maker: Breeder | Rewirer = breeder
            if self.wiring and move in WIRING_MOVES:
                maker = Rewirer(self.wiring, breeder.parent, breeder.rows, self.tries, rng)
            child = getattr(maker, move)()
            if child and not self.known.is_pending(child.genotype):
                return move, child
        return "fresh", None
