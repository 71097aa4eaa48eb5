"""Which circuit to change next, and how."""

import math

import numpy as np
from pydantic import PositiveInt

import qas_bench as qb
from qas_strategies.specialists.layerwise.draft import Draft
from qas_strategies.specialists.layerwise.front import Front, size
from qas_strategies.specialists.layerwise.interactions import SWEEPS, Interactions, staircase
from qas_strategies.specialists.layerwise.moves import Editor

SPACE = "cz_layers"
GROWING = {"continue": 4.0, "append": 3.0, "prepend": 1.0, "shift": 0.5}
"""How often each move is made, relative to the others, to lower the energy."""
SHRINKING = GROWING | {"continue": 1, "append": 1, "insert": 1, "cut": 3, "shift": 3, "shake": 0.5}
"""And to save CZ gates, once the energy is low enough."""
ORDERS = ("up", "up", "down", "bricks")
"""How a layer runs through its pairs. A staircase entangles far more for its CZ than bricks do."""
JITTER = 0.03
"""The spread of the noise on a changed circuit's angles, which takes them off saddle points."""
NOISE = {"continue": 0.0, "shake": 1.0}
"""The same for the moves that keep the gates as they are."""
TRIAL_WORK, FEWEST_STEPS = 3e9, 10
"""A costly circuit is trained in parts of a second or two, so that a budget is overrun little."""
MOST_INSERTED = 12
"""More CZ gates than this at random places would leave little of what the parent had learnt."""
DRAWS = 8


class Layerwise(qb.Strategy):
    """Adds layers to a product state until its energy is low, then takes out what it can spare.

    It keeps the best trained circuit of each size, and starts every candidate from the angles of
    one of them.
    """

    class Options(qb.Strategy.Options):
        batch: PositiveInt = 2
        """How many candidates are proposed in one round. More keep more workers busy."""

    options: Options

    def setup(self) -> None:
        objective, space = self.problem.objectives[0], self.space
        if space.name != SPACE:
            raise qb.Unsuitable(f"layerwise edits the circuits of space={SPACE}")
        inputs = objective.inputs
        plain = inputs.vectors is None and not inputs.encoding.gates
        if self.problem.parts > 1 or not isinstance(objective, qb.Energy) or not plain:
            raise qb.Unsuitable("layerwise needs a task that lowers one energy from |0...0>")
        self._interactions = Interactions(objective.measurement)
        self._allowed = (space.coupling or qb.Coupling.of("all", space.qubits)).pairs
        covered = self._allowed if space.coupling else self._interactions.pairs
        self._pairs = staircase(covered, space.qubits)
        self._front = Front(self.problem)

    def propose(self, history: qb.History, n: int, rng: np.random.Generator) -> list[qb.Proposal]:
        self._front.catch_up(history)
        started = any(trial.memo for trial in history.ok)
        if self._front.finished or (started and not (self._pairs and self._interactions.pairs)):
            raise qb.StopSearch
        if not started:
            return [self._product_state(rng) for _ in range(n)]
        return [self._child(len(history), not position, rng) for position in range(n)]

    def _product_state(self, rng: np.random.Generator) -> qb.Proposal:
        interactions, kinds = self._interactions, dict(self.space.options)["rotations"]
        # The ground state of a real Hamiltonian is real, but its best product state need not be.
        real = interactions.real and (interactions.flat or bool(rng.random() < 0.5))
        real = "real" in kinds and (real or "complex" not in kinds)
        draft = Draft.product(interactions.mean_field(real, rng), real)
        self.problem.charge(self.problem.build(draft.genotype), SWEEPS)
        return qb.Proposal(draft.genotype, angles=draft.angles(), memo={"move": "product"})

    def _child(self, trials: int, first: bool, rng: np.random.Generator) -> qb.Proposal:
        """A changed circuit that is within the limits, and that an engine can run."""
        front = self._front
        for attempt in range(DRAWS):
            if first and not attempt and not size(front.best) and trials < DRAWS:
                move, parent, count = "append", front.best, 2 * len(self._pairs)
            elif front.winner and size(front.winner) and rng.random() > front.hope(trials):
                move, parent, count = self._shrinking(front.winner, rng)
            else:
                move, parent, count = self._growing(rng)
            draft = self._changed(move, parent, count, rng)
            if steps := self._steps(draft.genotype):
                angles = draft.angles()
                angles += rng.normal(0, NOISE.get(move, JITTER), angles.shape)
                memo = {"move": move, "parent": parent.index, "steps": steps}
                return qb.Proposal(draft.genotype, angles=angles, steps=steps, memo=memo)
        return self._product_state(rng)

    def _steps(self, genotype: qb.Json) -> int:
        """How long to train a circuit; 0 if it breaks a limit or the engine declines it."""
        if not self.problem.admits(genotype):
            return 0
        try:
            cost = self.problem.cost(self.problem.build(genotype))
        except qb.Unsuitable:
            return 0
        most = max(1, self.problem.train.steps)
        return most if math.isinf(cost) else min(most, max(FEWEST_STEPS, int(TRIAL_WORK / cost)))

    def _growing(self, rng: np.random.Generator) -> tuple[str, qb.Trial, int]:
        """A move toward a lower energy: its name, its parent, and the CZ gates that it changes."""
        trials = self._front.trials
        parent = trials[-1 if rng.random() < 0.7 else int(rng.integers(len(trials)))]
        move = _drawn(GROWING, parent, rng)
        room = self.problem.limits.get("cx_count", math.inf) - size(parent)
        if move == "shift" or (room < 1 and move != "continue"):
            return "shift", parent, _some(max(2, size(parent) // 16), rng)
        pairs = len(self._pairs) if rng.random() < 0.5 else _some(len(self._pairs), rng)
        return move, parent, int(min(room, pairs * (1 + (move == "append"))))

    def _shrinking(self, winner: qb.Trial, rng: np.random.Generator) -> tuple[str, qb.Trial, int]:
        """As `_growing`, toward a circuit that is smaller than `winner` and still good enough."""
        smaller = [trial for trial in self._front.trials if size(trial) < size(winner)] or [winner]
        move = _drawn(SHRINKING, smaller[-1], rng)
        if move == "cut":
            return move, winner, _some(max(2, size(winner) // 4), rng)
        if move in ("append", "prepend", "insert"):
            parent = smaller[-_some(len(smaller), rng)]
            return move, parent, size(winner) - size(parent) - _some(size(winner) // 8, rng)
        parent = winner if move == "shift" and rng.random() < 0.3 else smaller[-1]
        return move, parent, _some(max(2, size(parent) // 16), rng)

    def _changed(self, move: str, parent: qb.Trial, count: int, rng: np.random.Generator) -> Draft:
        editor = Editor(self.problem, parent, self._pairs, rng)
        order = ORDERS[rng.integers(len(ORDERS))]
        if move in ("cut", "shift"):
            editor.cut(count)
            count = (size(parent) - len(editor.draft.gates)) * (move == "shift")
            move = ("insert", "insert", "prepend", "append")[rng.integers(4)]
        if move == "append" and count > 1:
            editor.append_layer(count // 2, order)
        elif move == "prepend" and count > 0:
            editor.prepend_layer(count, order)
        elif move not in NOISE:
            pairs = self._allowed if rng.random() < 0.3 else self._pairs
            editor.insert(min(max(0, count), MOST_INSERTED), pairs)
        return editor.draft


def _drawn(weights: dict[str, float], parent: qb.Trial, rng: np.random.Generator) -> str:
    """A move. Only a training that used up its steps is continued."""
    unfinished = parent.memo and parent.steps >= parent.memo.get("steps", math.inf)
    moves = [move for move in weights if move != "continue" or unfinished]
    return min(moves, key=lambda move: rng.exponential() / weights[move])


def _some(most: int, rng: np.random.Generator) -> int:
    """A number from 1 to `most`, with every order of magnitude equally likely."""
    return int((max(1, most) + 1) ** rng.random())
