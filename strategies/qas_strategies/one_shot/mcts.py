"""Wang, Usman, Parampalli, Hollenberg and Myers, "Automated quantum circuit design with nested
Monte Carlo tree search"."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from pydantic import NonNegativeFloat, PositiveFloat, PositiveInt

import qas_bench as qb
from qas_strategies.losses import RANKING_BATCHES, draw_rows, mean_loss, require_fixed_loss
from qas_strategies.one_shot.sharing import Decisions, SharedAngles, Subcircuit, untried

WARM_UP_EPOCHS = 5
"""At first the angles are trained on random circuits."""
EXPLORATION_DECAY = 0.99
PRUNING_VISITS, PRUNING_SHARE = 10, 0.8
"""A child visited this often is given up if its reward is below this share of its parent's."""


class Mcts(qb.LearningStrategy):
    """Nested Monte Carlo tree search, whose leaves are circuits scored with shared angles.

    A round is an epoch. It grows a new tree, takes one gradient step on circuits sampled from it,
    fixes the decisions level by level, and fine-tunes the outcome.
    """

    class Options(qb.Strategy.Options):
        batch: PositiveInt = 4
        """How many circuits are fine-tuned in one round: the outcome, then the best leaves."""
        samples: PositiveInt = 8
        """Circuits in a gradient step. The authors take 100."""
        simulations: PositiveInt | None = None
        """Simulations for each sample, and half of those for each level. The authors take 10. By
        default 1, and one more whenever the search has doubled in length."""
        exploration: NonNegativeFloat = 0.5
        """The first weight of the upper confidence bound, on rewards scaled to [0, 1]."""
        learning_rate: PositiveFloat = 0.1
        """Adam's step size for the shared angles. The authors take 1."""

    options: Options

    def setup(self) -> None:
        require_fixed_loss(self.problem, self.name)
        self._decisions = Decisions(self.problem, self.name)
        self._angles = SharedAngles(self.problem, self.problem.train.init)
        self._epoch = 0

    def propose(self, history: qb.History, n: int, rng: np.random.Generator) -> list[qb.Proposal]:
        problem, options, angles = self.problem, self.options, self._angles
        rows = draw_rows(problem, rng, RANKING_BATCHES)
        simulations = options.simulations or (1 + self._epoch // 8).bit_length()
        exploration = options.exploration * EXPLORATION_DECAY**self._epoch

        def loss(leaf: Subcircuit) -> float:
            return mean_loss(problem, leaf.circuit, angles.of(leaf, rng), rows)

        tree = SearchTree(self._decisions, loss, exploration, rng)
        if self._epoch < WARM_UP_EPOCHS:
            batch = [
                self._decisions.make(lambda _, count: int(rng.integers(count)))
                for _ in range(options.samples)
            ]
        else:
            batch = [tree.sample(simulations) for _ in range(options.samples)]
        angles.train([*filter(None, batch)], draw_rows(problem, rng), options.learning_rate, rng)
        self._epoch += 1
        ranked = [*filter(None, [tree.exploit(2 * simulations)]), *tree.best_leaves()]
        chosen = untried(ranked, history, n) or ranked[:1]
        return [qb.Proposal(each.genotype, angles=angles.of(each, rng)) for each in chosen]

    def state(self) -> Mapping[str, Any]:
        return {"epoch": self._epoch, "angles": self._angles.state()}

    def restore(self, state: Mapping[str, Any]) -> None:
        self._epoch = state["epoch"]
        self._angles.restore(state["angles"])


@dataclass(slots=True)
class TreeNode:
    """The decisions so far. Of its `visits`, `scored` ended in a circuit within the limits."""

    children: dict[int, "TreeNode"] = field(default_factory=dict)
    visits: int = 0
    scored: int = 0
    total_loss: float = 0.0
    leaf: Subcircuit | None = None


class SearchTree:
    """A tree with a level for each decision, searched by upper confidence bounds."""

    def __init__(
        self,
        decisions: Decisions,
        loss: Callable[[Subcircuit], float],
        exploration: float,
        rng: np.random.Generator,
    ) -> None:
        self._decisions = decisions
        self._loss = loss
        self._exploration = exploration
        self._rng = rng
        self._root = TreeNode()
        self._losses: dict[Subcircuit, float] = {}
        self._best, self._worst = math.inf, -math.inf

    def sample(self, simulations: int) -> Subcircuit | None:
        """After `simulations` more, the circuit that the confidence bounds lead to."""
        for _ in range(simulations):
            self._simulate([])
        node = self._root
        while node.children:
            node = node.children[self._select(node, self._exploration)]
        return node.leaf

    def exploit(self, simulations: int) -> Subcircuit | None:
        """Fix one decision after another by mean reward, each after `simulations` more."""
        node, fixed = self._root, list[int]()
        while node.children or not node.visits:
            for _ in range(simulations):
                self._simulate(fixed)
            if node.children:
                fixed.append(self._select(node, 0))
                node = node.children[fixed[-1]]
        return node.leaf

    def best_leaves(self) -> list[Subcircuit]:
        """All circuits that have been scored, best first."""
        return sorted(self._losses, key=self._losses.__getitem__)

    def _simulate(self, fixed: Sequence[int]) -> None:
        """Follow `fixed`, go on to a leaf, and count its loss in every node on the way."""
        path = [self._root]

        def pick(name: str, count: int) -> int:
            node = path[-1]
            if len(path) <= len(fixed):
                option = fixed[len(path) - 1]
            elif len(node.children) == count:
                option = self._select(node, self._exploration)
            else:
                while (option := int(self._rng.random() * count)) in node.children:
                    pass
                node.children[option] = TreeNode()
            path.append(node.children[option])
            return option

        made, end = self._decisions.make(pick), path[-1]
        if made and not end.leaf:
            end.leaf, self._losses[made] = made, (loss := self._loss(made))
            self._best, self._worst = min(self._best, loss), max(self._worst, loss)
        for node in path:
            node.visits += 1
            if end.leaf:
                node.scored += 1
                node.total_loss += self._losses[end.leaf]

    def _select(self, node: TreeNode, exploration: float) -> int:
        least, doubt = PRUNING_SHARE * self._reward(node), 2 * math.log(node.visits)

        def bound(option: int) -> tuple[bool, float]:
            child = node.children[option]
            reward = self._reward(child)
            kept = child.visits < PRUNING_VISITS or reward >= least
            return kept, reward + exploration * math.sqrt(doubt / child.visits)

        return max(node.children, key=bound)

    def _reward(self, node: TreeNode) -> float:
        """The mean reward: 1 for the best loss so far, 0 for the worst or beyond the limits."""
        if self._worst <= self._best:
            return node.scored / node.visits
        gain = node.scored * self._worst - node.total_loss
        return gain / (self._worst - self._best) / node.visits
