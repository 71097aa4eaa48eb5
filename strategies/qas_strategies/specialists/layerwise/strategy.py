"""The strategy: it chooses a parent from the front, and a move that grows or shrinks it."""

import math
from collections.abc import Sequence
from typing import NamedTuple, Protocol, runtime_checkable

import numpy as np
from pydantic import PositiveInt

import qas_bench as qb
from qas_strategies.specialists.layerwise.editing import BlochCircuit, Editor
from qas_strategies.specialists.layerwise.front import Front, size
from qas_strategies.specialists.layerwise.interactions import SWEEPS, Interactions, staircase

GROWING = {"continue": 4.0, "append": 3.0, "prepend": 1.0, "shift": 0.5}
"""How often each move is made, relative to the others, to lower the energy."""
SHRINKING = GROWING | {"continue": 1, "append": 1, "insert": 1, "cut": 3, "shift": 3, "shake": 0.5}
"""The same for the moves that save CZ gates, once the energy is low enough."""
ORDERS = ("up", "up", "down", "bricks")
"""How a layer runs through its pairs. A staircase entangles far more for its CZ than bricks do."""
JITTER = 0.03
"""The standard deviation of the noise that takes a changed circuit's angles off saddle points."""
NOISE = {"continue": 0.0, "shake": 1.0}
"""The same for the moves that keep the gates as they are."""
TRIAL_WORK, MIN_STEPS = 3e9, 10
"""A costly circuit is trained in parts of a second or two, so that a budget is overrun little."""
MAX_INSERTED = 12
"""More CZ gates than this at random places would leave little of what the parent had learnt."""
MAX_DRAWS = 8
"""How many children are drawn for one within the limits, before a product state is taken."""
FIRST_LAYER_TRIALS = 8
"""In so many first trials, a round's first child adds a whole layer to a product state."""


@runtime_checkable
class CzSpace(Protocol):
    """A space whose genotypes and angles are laid out as those of `cz_layers`."""

    @property
    def rotation_kinds(self) -> Sequence[str]: ...


class Move(NamedTuple):
    """A change to make to `parent`, on about `gates` CZ gates."""

    name: str
    parent: qb.Trial
    gates: int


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
        if not isinstance(space, CzSpace):
            raise qb.Unsuitable("layerwise edits the circuits of space=cz_layers")
        from_zero = objective.inputs.vectors is None and not objective.inputs.encoding.gates
        if self.problem.parts > 1 or not isinstance(objective, qb.Energy) or not from_zero:
            raise qb.Unsuitable("layerwise needs a task that lowers one energy from |0...0>")
        self._rotation_kinds = space.rotation_kinds
        self._interactions = Interactions(objective.measurement)
        self._allowed_pairs = (space.coupling or qb.Coupling.of("all", space.qubits)).pairs
        covered = self._allowed_pairs if space.coupling else self._interactions.pairs
        self._layer_pairs = staircase(covered, space.qubits)
        self._front = Front(self.problem)

    def propose(self, history: qb.History, n: int, rng: np.random.Generator) -> list[qb.Proposal]:
        self._front.update(history)
        if self._front.finished:
            raise qb.StopSearch
        if not any(trial.memo for trial in history.ok):  # None of its own has been trained yet.
            return [self._product_state(rng) for _ in range(n)]
        if not (self._layer_pairs and self._interactions.pairs):  # Entangling cannot help.
            raise qb.StopSearch
        return [self._child(len(history), position == 0, rng) for position in range(n)]

    def _product_state(self, rng: np.random.Generator) -> qb.Proposal:
        """A circuit without CZ gates that prepares a mean-field state."""
        interactions = self._interactions
        # The ground state of a real Hamiltonian is real, but its best product state need not be.
        real = interactions.real and (interactions.has_no_y or bool(rng.random() < 0.5))
        if "real" not in self._rotation_kinds:
            real = False
        elif "complex" not in self._rotation_kinds:
            real = True
        circuit = BlochCircuit.product(interactions.mean_field(real, rng), real)
        self.problem.charge(self.problem.build(circuit.genotype), SWEEPS)
        return qb.Proposal(circuit.genotype, angles=circuit.angles(), memo={"move": "product"})

    def _child(self, trials: int, first_in_round: bool, rng: np.random.Generator) -> qb.Proposal:
        """A changed circuit that is within the limits, and that an engine can run."""
        front, winner = self._front, self._front.winner
        first_layer = first_in_round and trials < FIRST_LAYER_TRIALS and size(front.best) == 0
        for draw in range(MAX_DRAWS):
            if first_layer and draw == 0:
                move = Move("append", front.best, 2 * len(self._layer_pairs))
            elif winner and size(winner) and rng.random() > front.growth_probability(trials):
                move = self._shrinking_move(winner, rng)
            else:
                move = self._growing_move(rng)
            circuit = self._apply(move, rng)
            if steps := self._steps(circuit.genotype):
                angles = circuit.angles()
                angles += rng.normal(0, NOISE.get(move.name, JITTER), angles.shape)
                memo = {"move": move.name, "parent": move.parent.index, "steps": steps}
                return qb.Proposal(circuit.genotype, angles=angles, steps=steps, memo=memo)
        return self._product_state(rng)

    def _steps(self, genotype: qb.Json) -> int:
        """How long to train a circuit; 0 if it breaks a limit or the engine declines it."""
        if not self.problem.admits(genotype):
            return 0
        try:
            cost = self.problem.cost(self.problem.build(genotype))
        except qb.Unsuitable:
            return 0
        max_steps = max(1, self.problem.train.steps)
        if math.isinf(cost):
            return max_steps
        return min(max_steps, max(MIN_STEPS, int(TRIAL_WORK / cost)))

    def _growing_move(self, rng: np.random.Generator) -> Move:
        """A move toward a lower energy."""
        trials = self._front.trials
        parent = trials[-1] if rng.random() < 0.7 else trials[rng.integers(len(trials))]
        name = _draw_move(GROWING, parent, rng)
        room = self.problem.limits.get("cx_count", math.inf) - size(parent)
        if name == "shift" or (room < 1 and name != "continue"):
            return Move("shift", parent, _log_uniform(max(2, size(parent) // 16), rng))
        pairs = len(self._layer_pairs)
        if rng.random() >= 0.5:
            pairs = _log_uniform(pairs, rng)
        gates = 2 * pairs if name == "append" else pairs
        return Move(name, parent, int(min(room, gates)))

    def _shrinking_move(self, winner: qb.Trial, rng: np.random.Generator) -> Move:
        """A move toward a circuit that is smaller than `winner` and still good enough."""
        smaller = [trial for trial in self._front.trials if size(trial) < size(winner)] or [winner]
        name = _draw_move(SHRINKING, smaller[-1], rng)
        if name == "cut":
            return Move(name, winner, _log_uniform(max(2, size(winner) // 4), rng))
        if name in ("append", "prepend", "insert"):
            parent = smaller[-_log_uniform(len(smaller), rng)]
            saved = _log_uniform(size(winner) // 8, rng)
            return Move(name, parent, size(winner) - saved - size(parent))
        parent = winner if name == "shift" and rng.random() < 0.3 else smaller[-1]
        return Move(name, parent, _log_uniform(max(2, size(parent) // 16), rng))

    def _apply(self, move: Move, rng: np.random.Generator) -> BlochCircuit:
        """The parent's circuit after `move`. A `shift` adds as many gates as it removes."""
        name, parent, gates = move
        editor = Editor(self.problem, parent, self._layer_pairs, rng)
        order = ORDERS[rng.integers(len(ORDERS))]
        if name in ("cut", "shift"):
            editor.remove(gates)
            gates = size(parent) - len(editor.circuit.gates) if name == "shift" else 0
            name = ("insert", "insert", "prepend", "append")[rng.integers(4)]
        if name == "append" and gates > 1:
            editor.append_layer(gates // 2, order)
        elif name == "prepend" and gates > 0:
            editor.prepend_layer(gates, order)
        elif name not in NOISE:
            pairs = self._allowed_pairs if rng.random() < 0.3 else self._layer_pairs
            editor.insert(min(max(0, gates), MAX_INSERTED), pairs)
        return editor.circuit


def _draw_move(weights: dict[str, float], parent: qb.Trial, rng: np.random.Generator) -> str:
    """A move's name, drawn by weight. Only a training that used up its steps is continued."""
    unfinished = parent.memo and parent.steps >= parent.memo.get("steps", math.inf)
    names = [name for name in weights if name != "continue" or unfinished]
    return min(names, key=lambda name: rng.exponential() / weights[name])


def _log_uniform(high: int, rng: np.random.Generator) -> int:
    """A number from 1 to `high`, with every order of magnitude equally likely."""
    return int((max(1, high) + 1) ** rng.random())
