"""The strategy `vans`, which grows and shrinks one circuit."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Literal

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt

import qas_bench as qb
from qas_strategies.field.vans.rules import BASES, simplified
from qas_strategies.shared.actions import ActionTable, Placement
from qas_strategies.shared.bound_gates import BoundGate, angles_of, bind
from qas_strategies.shared.losses import (
    RANKING_BATCHES,
    all_angles,
    draw_rows,
    require_fixed_loss,
)
from qas_strategies.shared.offspring import admitted_draws

TWO_QUBIT_SHARE = 0.8
NEAR_IDENTITY = 0.1
"""New angles are drawn from within this distance of zero."""
CROWDING = 5.0
"""How strongly an insertion avoids the qubits that have most entanglers."""


class Vans(qb.LearningStrategy):
    """Inserts blocks that are close to the identity, retrains, and drops what barely matters.

    Changes of the loss are relative to the best loss, or to the gain over the first circuit if
    that is smaller, so that a constant in an energy does not matter. Under noise, minus the
    score takes the place of the loss.
    """

    former_defaults: ClassVar = {"start": "product", "shake": 0.0}

    class Options(qb.Strategy.Options):
        batch: PositiveInt = 1
        """How many insertions into one circuit are tried in a round."""
        blocks: NonNegativeFloat = 1.5
        """An insertion has one block, plus the whole part of an exponential with this mean."""
        accept: NonNegativeFloat = 0.01
        """A trained circuit is built on if its loss is within this share of the best."""
        wall: PositiveFloat = 50.0
        """A rotation is dropped with probability exp(-wall × the relative rise of the loss).
        The authors take 200."""
        patience: PositiveInt = 30
        """Trials without a gain before a new start."""
        start: Literal["layer", "product", "draw"] = "layer"
        """The first circuit: a hardware-efficient layer as the authors', one rotation on each
        qubit, or a random circuit of the space."""
        shake: float = Field(0.1, ge=0, le=1)
        """The share of trainings before which all angles are perturbed."""

    options: Options

    def setup(self) -> None:
        require_fixed_loss(self.problem, self.name)
        self._table = ActionTable(self.problem, self.name)
        axes = sorted(self._table.axes(self.name), key=["rz", "rx", "ry"].index)
        self._euler = [*axes[:2], axes[0]] if len(axes) > 1 else axes
        self._entanglers = self._table.entanglers(["cx", "cz", "cy"])
        if self.space.qubits > 1 and not self._entanglers:
            raise qb.Unsuitable("vans needs cx, cz or cy among the gates of the space")
        if not self._table.any_order and not self._holds_a_block():
            raise qb.Unsuitable(
                "vans inserts blocks of gates anywhere in a circuit, and the space "
                f"{self.space.name!r} has no place for one. Try space=gates"
            )
        self._gates: list[BoundGate] | None = None
        self._first = self._best = 0.0
        self._since_gain = 0

    def observe(self, trials: Sequence[qb.Trial], rng: np.random.Generator) -> None:
        self._since_gain += len(trials)
        own = [trial for trial in trials if trial.memo and trial.status == "ok"]
        starting = self._gates is None
        if starting:
            # Insertions that finish late belong to the circuit that has been given up.
            own = [trial for trial in own if trial.memo == "start"]
        if own:
            trial = min(own, key=self._loss_of)
            loss = self._loss_of(trial)
            if starting:
                self._first = self._best = loss
                self._since_gain = 0
            if loss < self._best - self._scale() / self.options.wall:
                self._since_gain = 0
            self._best = min(self._best, loss)
            if loss <= self._best + self.options.accept * self._scale():
                self._gates = self._reduced(self._gates_of(trial), rng)
        if self._since_gain > self.options.patience:
            self._gates = None

    def propose(self, history: qb.History, n: int, rng: np.random.Generator) -> list[qb.Proposal]:
        if self._gates is None:
            return [self._proposal(self._first_circuit(rng), "start")]
        grown = [self._grown(self._gates, rng) for _ in range(n)]
        return [self._proposal(self._shaken(gates, rng), "insert") for gates in grown]

    def state(self) -> Mapping[str, Any]:
        gates = None
        if self._gates is not None:
            gates = [[gate.name, gate.qubits, gate.angles.ravel().tolist()] for gate in self._gates]
        return {"gates": gates, "progress": [self._first, self._best, self._since_gain]}

    def restore(self, state: Mapping[str, Any]) -> None:
        self._first, self._best, self._since_gain = state["progress"]
        if state["gates"] is not None:
            self._gates = [self._gate((name, tuple(on)), each) for name, on, each in state["gates"]]

    def _gate(self, placement: Placement, angles: ArrayLike = ()) -> BoundGate:
        """A rotation with one of `angles` for each objective, or an entangler with none."""
        return BoundGate(*placement, np.reshape(angles, (self.problem.parts, -1)))

    def _holds_a_block(self) -> bool:
        """Whether the empty circuit can take a whole two-qubit block."""
        if not self._entanglers:
            return True
        entangler = self._entanglers[0]
        rotations = [(name, (qubit,)) for qubit in entangler[1] for name in self._euler]
        return self._fits([self._gate(each) for each in (entangler, *rotations, entangler)])

    def _scale(self) -> float:
        """The unit in which changes of the loss are measured."""
        return max(1e-9, min(abs(self._best), self._first - self._best))

    def _loss_of(self, trial: qb.Trial) -> float:
        return -trial.fitness if self.problem.noisy else trial.loss or 0.0

    def _first_circuit(self, rng: np.random.Generator) -> list[BoundGate]:
        """The circuit of `start`, at random angles."""
        qubits = range(self.space.qubits)
        gates: list[Placement]
        if self.options.start == "product":
            gates = [(self._euler[len(self._euler) // 2], (q,)) for q in qubits]
        elif self.options.start == "layer":
            gates = [(name, (q,)) for name in self._euler[-2:] for q in qubits]
            chain = [(name, on) for name, on in self._entanglers if on[1] == on[0] + 1]
            gates += sorted(chain, key=lambda gate: gate[1][0] % 2)
        else:
            (drawn,) = admitted_draws(self.problem, 1, rng) or [self._table.space.empty()]
            gates = [(g.name, g.qubits) for g in self.problem.build(drawn).gates if g.name in BASES]
        angles = rng.uniform(*self.problem.train.init, (len(gates), self.problem.parts))
        return [
            self._gate((name, on), each if len(on) == 1 else ())
            for (name, on), each in zip(gates, angles, strict=True)
        ]

    def _shaken(self, gates: list[BoundGate], rng: np.random.Generator) -> list[BoundGate]:
        """`gates`, now and then with noise of a random strength on every angle."""
        if not self.options.shake or rng.random() >= self.options.shake:
            return gates
        strength = abs(rng.normal())
        return [gate._replace(angles=rng.normal(gate.angles, strength)) for gate in gates]

    def _grown(self, gates: list[BoundGate], rng: np.random.Generator) -> list[BoundGate]:
        """`gates` with new blocks. What does not fit in the space or the limits is thinned out."""
        for inserted in range(1 + int(rng.exponential(self.options.blocks))):
            block = self._block(gates, rng)
            at = rng.integers(len(gates) + 1)
            while not self._fits(grown := self._simplified([*gates[:at], *block, *gates[at:]])):
                rotations = [i for i, gate in enumerate(block) if gate.parameters]
                if len(rotations) > 1:
                    del block[rng.choice(rotations)]
                elif inserted or not gates:
                    return gates
                else:
                    # Not even the smallest block fits, so an old gate makes room.
                    dropped = rng.integers(len(gates))
                    gates = gates[:dropped] + gates[dropped + 1 :]
            gates = grown
        return gates

    def _block(self, gates: list[BoundGate], rng: np.random.Generator) -> list[BoundGate]:
        """A random block: rotations on one qubit, or on two between a pair of equal entanglers."""

        def rotations(names: Sequence[str], qubit: int) -> list[BoundGate]:
            angles = rng.uniform(-NEAR_IDENTITY, NEAR_IDENTITY, (len(names), self.problem.parts))
            return [self._gate((name, (qubit,)), angles[i]) for i, name in enumerate(names)]

        if not self._entanglers or rng.random() > TWO_QUBIT_SHARE:
            return rotations(self._euler, int(rng.integers(self.space.qubits)))
        used = [qubit for gate in gates if not gate.parameters for qubit in gate.qubits]
        load = np.bincount(used, minlength=self.space.qubits) / max(1, len(used))
        weights = np.exp(-CROWDING * load[[on for _, on in self._entanglers]].sum(axis=1))
        chosen = rng.choice(len(weights), p=weights / weights.sum())
        entangler = self._gate(self._entanglers[chosen])
        control, target = entangler.qubits
        target_axes = [*self._euler[1:], *self._euler[1:2]] or self._euler
        between = rotations(self._euler, control) + rotations(target_axes, target)
        return [entangler, *between, entangler]

    def _reduced(self, gates: list[BoundGate], rng: np.random.Generator) -> list[BoundGate]:
        """`gates` without the rotations whose removal barely raises the loss."""
        problem, rows = self.problem, draw_rows(self.problem, rng, RANKING_BATCHES)
        genotype, angles = self._assembled(gates)
        circuit = problem.build(genotype)
        functions = [problem.loss_function(circuit, part) for part in range(problem.parts)]

        def loss_without(slots: list[int]) -> float:
            if problem.noisy:
                return -problem.score(circuit.without(slots), np.delete(angles, slots, axis=1))
            zeroed = angles.copy()
            zeroed[:, slots] = 0
            parts = zip(functions, zeroed, rows, strict=True)
            return float(np.mean([function.value(row, batch) for function, row, batch in parts]))

        loss, dropped = loss_without([]), list[int]()
        positions = [at for at, gate in enumerate(gates) if gate.parameters]
        for slot in range(len(positions)):
            rise = max(0.0, loss_without([*dropped, slot]) - loss) / self._scale()
            if rng.random() < math.exp(-self.options.wall * rise):
                dropped.append(slot)
        removed = {positions[slot] for slot in dropped}
        return self._simplified([gate for at, gate in enumerate(gates) if at not in removed])

    def _simplified(self, gates: list[BoundGate]) -> list[BoundGate]:
        return simplified(gates, self._euler, self._table.from_zero)

    def _fits(self, gates: list[BoundGate]) -> bool:
        _, kept = self._table.assemble([self._table.numbers[gate.placement] for gate in gates])
        return len(kept) == len(gates)

    def _assembled(self, gates: list[BoundGate]) -> tuple[qb.Json, qb.Array]:
        """The genotype of the gates that fit, and its angles."""
        numbers = [self._table.numbers[gate.placement] for gate in gates]
        genotype, kept = self._table.assemble(numbers)
        return genotype, angles_of([gates[at] for at in kept], self.problem.parts)

    def _proposal(self, gates: list[BoundGate], memo: str) -> qb.Proposal:
        genotype, angles = self._assembled(gates)
        return qb.Proposal(genotype, angles=angles, memo=memo)

    def _gates_of(self, trial: qb.Trial) -> list[BoundGate]:
        gates = bind(self.problem.build(trial.genotype), all_angles(trial))
        return [gate for gate in gates if gate.name in BASES]
