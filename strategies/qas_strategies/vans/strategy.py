"""Growing and shrinking one circuit."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from pydantic import NonNegativeFloat, PositiveFloat, PositiveInt

import qas_bench as qb
from qas_strategies.actions import ActionTable
from qas_strategies.losses import (
    RANKING_BATCHES,
    all_angles,
    draw_rows,
    mean_loss,
    require_fixed_loss,
)
from qas_strategies.vans.rules import BASES, BoundGate, simplified

TWO_QUBIT_SHARE = 0.8
NEAR_IDENTITY = 0.1
"""New angles are drawn from within this distance of zero."""
CROWDING = 5.0
"""How strongly an insertion avoids the qubits that have most entanglers."""


class Vans(qb.LearningStrategy):
    """Inserts blocks that are close to the identity, retrains, and drops what barely matters.

    Changes of the loss are relative to the best loss, or to the gain over the first circuit if
    that is smaller, so that a constant in an energy does not matter.
    """

    class Options(qb.Strategy.Options):
        batch: PositiveInt = 1
        """How many insertions into one circuit are tried in a round."""
        blocks: NonNegativeFloat = 1.5
        """An insertion has one block, plus the whole part of an exponential with this mean."""
        accept: NonNegativeFloat = 0.01
        """A trained circuit is built on if its loss is within this share of the best."""
        wall: PositiveFloat = 50.0
        """A rotation is dropped with chance exp(-wall × the relative rise of the loss). The
        authors take 200."""
        patience: PositiveInt = 30
        """Trials without a gain before a new start."""

    options: Options

    def setup(self) -> None:
        require_fixed_loss(self.problem, self.name)
        self._table = ActionTable(self.problem, self.name)
        axes = sorted(self._table.axes(self.name), key=["rz", "rx", "ry"].index)
        self._euler = [*axes[:2], axes[0]] if len(axes) > 1 else axes
        self._entanglers = self._table.entanglers(["cx", "cz", "cy"])
        if self.space.qubits > 1 and not self._entanglers:
            raise qb.Unsuitable("vans needs cx, cz or cy among the gates of the space")
        start = self.space.initial_state
        self._from_zero = start is not None and not start.gates
        self._gates: list[BoundGate] | None = None
        self._first = self._best = 0.0
        self._stale = 0

    def observe(self, trials: Sequence[qb.Trial], rng: np.random.Generator) -> None:
        self._stale += len(trials)
        own = [(t.loss, t) for t in trials if t.memo and t.loss is not None]
        if own:
            loss, trial = min(own, key=lambda each: each[0])
            if trial.memo == "start":
                self._first, self._best, self._stale = loss, loss, 0
            if loss < self._best - self._scale() / self.options.wall:
                self._stale = 0
            self._best = min(self._best, loss)
            if loss <= self._best + self.options.accept * self._scale():
                self._gates = self._reduced(self._gates_of(trial), rng)
        if self._stale > self.options.patience:
            self._gates = None

    def propose(self, history: qb.History, n: int, rng: np.random.Generator) -> list[qb.Proposal]:
        if self._gates is None:
            name, parts = self._euler[len(self._euler) // 2], self.problem.parts
            angles = rng.uniform(*self.problem.train.init, (self.space.qubits, parts)).tolist()
            product = [BoundGate(name, (q,), each) for q, each in enumerate(angles)]
            return [self._proposal(product, "start")]
        return [self._proposal(self._grown(self._gates, rng), "insert") for _ in range(n)]

    def state(self) -> Mapping[str, Any]:
        return {"gates": self._gates, "progress": [self._first, self._best, self._stale]}

    def restore(self, state: Mapping[str, Any]) -> None:
        self._first, self._best, self._stale = state["progress"]
        if state["gates"] is not None:
            self._gates = [BoundGate(name, tuple(on), each) for name, on, each in state["gates"]]

    def _scale(self) -> float:
        return max(1e-9, min(abs(self._best), self._first - self._best))

    def _grown(self, gates: list[BoundGate], rng: np.random.Generator) -> list[BoundGate]:
        """`gates` with new blocks. What does not fit in the space or the limits is thinned out."""
        for i in range(1 + int(rng.exponential(self.options.blocks))):
            block, at = self._block(gates, rng), rng.integers(len(gates) + 1)
            while not self._fits(grown := self._simplified([*gates[:at], *block, *gates[at:]])):
                rotations = [k for k, gate in enumerate(block) if gate.angles]
                if len(rotations) > 1:
                    del block[rng.choice(rotations)]
                elif i or not gates:
                    return gates
                else:
                    gone = rng.integers(len(gates))
                    gates = gates[:gone] + gates[gone + 1 :]
            gates = grown
        return gates

    def _block(self, gates: list[BoundGate], rng: np.random.Generator) -> list[BoundGate]:
        """Rotations on one qubit, or on two between a pair of equal entanglers."""

        def rotations(names: Sequence[str], qubit: int) -> list[BoundGate]:
            angles = rng.uniform(-NEAR_IDENTITY, NEAR_IDENTITY, (len(names), self.problem.parts))
            return [BoundGate(n, (qubit,), a) for n, a in zip(names, angles.tolist(), strict=True)]

        if not self._entanglers or rng.random() > TWO_QUBIT_SHARE:
            return rotations(self._euler, int(rng.integers(self.space.qubits)))
        used = [qubit for gate in gates if not gate.angles for qubit in gate.qubits]
        load = np.bincount(used, minlength=self.space.qubits) / max(1, len(used))
        weights = np.exp(-CROWDING * load[[on for _, on in self._entanglers]].sum(axis=1))
        link = BoundGate(*self._entanglers[rng.choice(len(weights), p=weights / weights.sum())])
        on_target = [*self._euler[1:], *self._euler[1:2]] or self._euler
        control, target = link.qubits
        return [link, *rotations(self._euler, control), *rotations(on_target, target), link]

    def _reduced(self, gates: list[BoundGate], rng: np.random.Generator) -> list[BoundGate]:
        """`gates` without the rotations that the loss barely misses."""
        problem, rows = self.problem, draw_rows(self.problem, rng, RANKING_BATCHES)
        genotype, angles = self._assembled(gates)
        circuit = problem.build(genotype)
        loss, dropped = mean_loss(problem, circuit, angles, rows), set[int]()
        functions = [problem.loss_function(circuit, part) for part in range(problem.parts)]
        for slot, at in enumerate(at for at, gate in enumerate(gates) if gate.angles):
            angles[:, slot] = 0
            values = [f.value(a, r) for f, a, r in zip(functions, angles, rows, strict=True)]
            rise = max(0.0, float(np.mean(values)) - loss) / self._scale()
            if rng.random() < math.exp(-self.options.wall * rise):
                dropped.add(at)
            else:
                angles[:, slot] = gates[at].angles
        return self._simplified([gate for at, gate in enumerate(gates) if at not in dropped])

    def _simplified(self, gates: list[BoundGate]) -> list[BoundGate]:
        return simplified(gates, self._euler, self._from_zero)

    def _fits(self, gates: list[BoundGate]) -> bool:
        _, kept = self._table.assemble([self._table.numbers[gate[:2]] for gate in gates])
        return len(kept) == len(gates)

    def _assembled(self, gates: list[BoundGate]) -> tuple[qb.Json, qb.Array]:
        """The genotype of the gates that fit, and its angles."""
        genotype, kept = self._table.assemble([self._table.numbers[gate[:2]] for gate in gates])
        angles = [gates[at].angles for at in kept if gates[at].angles]
        return genotype, np.reshape(angles, (-1, self.problem.parts)).T

    def _proposal(self, gates: list[BoundGate], memo: str) -> qb.Proposal:
        genotype, angles = self._assembled(gates)
        return qb.Proposal(genotype, angles=angles, memo=memo)

    def _gates_of(self, trial: qb.Trial) -> list[BoundGate]:
        angles = all_angles(trial)
        return [
            BoundGate(gate.name, gate.qubits, angles[:, list(gate.slots)].ravel().tolist())
            for gate in self.problem.build(trial.genotype).gates
            if gate.name in BASES
        ]
