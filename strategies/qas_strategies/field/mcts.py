"""Wang, Usman, Parampalli, Hollenberg and Myers, "Automated quantum circuit design with nested
Monte Carlo tree search"."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from pydantic import NonNegativeFloat, PositiveFloat, PositiveInt

import qas_bench as qb
from qas_strategies.shared.action_prior import draw_option
from qas_strategies.shared.losses import (
    RANKING_BATCHES,
    draw_rows,
    ranking_loss,
    require_fixed_loss,
)
from qas_strategies.shared.weight_sharing import Decisions, SharedAngles, Subcircuit, untried

SIMULATIONS = 3
EXPLORATION_DECAY = 0.99
PRUNING_VISITS, PRUNING_SHARE = 10, 0.8
"""A child visited this often is given up if its reward is below this share of its parent's."""


class Mcts(qb.LearningStrategy):
    """Nested Monte Carlo tree search, whose leaves are circuits scored with shared angles.

    A round searches below the decisions that are fixed, takes one gradient step on circuits that
    it met, fine-tunes the best, and fixes one more decision. When all are fixed, a new tree starts
    with the angles that the last one left.
    """

    class Options(qb.Strategy.Options):
        batch: PositiveInt = 6
        """How many of a round's best leaves are fine-tuned."""
        samples: PositiveInt = 6
        """Circuits in a gradient step. The authors take 100."""
        simulations: PositiveInt | None = None
        """Simulations for each sample; by default 3. The authors take 10."""
        exploration: NonNegativeFloat = 0.5
        """The first weight of the upper confidence bound, on rewards scaled to [0, 1]."""
        learning_rate: PositiveFloat = 0.1
        """Adam's step size for the shared angles. The authors take 1."""

    options: Options

    def setup(self) -> None:
        require_fixed_loss(self.problem, self.name)
        self._decisions = Decisions(self.problem, self.name)
        self._angles = SharedAngles(self.problem, self.problem.train.init)
        self._tree = SearchTree(self._decisions)
        self._epoch = 0

    def propose(self, history: qb.History, n: int, rng: np.random.Generator) -> list[qb.Proposal]:
        problem, options, angles = self.problem, self.options, self._angles
        rows = draw_rows(problem, rng, RANKING_BATCHES)
        simulations = options.simulations or SIMULATIONS
        exploration = options.exploration * EXPLORATION_DECAY**self._epoch
        losses: dict[qb.Circuit, float] = {}

        def loss(leaf: Subcircuit) -> float:
            if leaf.circuit not in losses:
                losses[leaf.circuit] = ranking_loss(
                    problem, leaf.circuit, angles.of(leaf, rng), rows
                )
            return losses[leaf.circuit]

        count = options.samples * simulations
        reached = (self._tree.simulate(loss, exploration, rng) for _ in range(count))
        leaves = [leaf for leaf in reached if leaf]
        batch = leaves[::-simulations]
        angles.train(batch, draw_rows(problem, rng), options.learning_rate, rng)
        self._epoch += 1
        if not self._tree.fix_decision():
            self._tree = SearchTree(self._decisions)
        leaves.sort(key=loss)
        chosen = untried(leaves, history, n) or leaves[:1]
        return [qb.Proposal(each.genotype, angles=angles.of(each, rng)) for each in chosen]

    def state(self) -> Mapping[str, Any]:
        return {"epoch": self._epoch, "angles": self._angles.state(), "tree": self._tree.state()}

    def restore(self, state: Mapping[str, Any]) -> None:
        self._epoch = state["epoch"]
        self._angles.restore(state["angles"])
        if "tree" in state:
            self._tree.restore(state["tree"])


@dataclass(slots=True)
class TreeNode:
    """A node of the search tree. Of its `visits`, `scored` ended in a circuit within the limits."""

    visits: int = 0
    scored: int = 0
    total_loss: float = 0.0
    children: dict[int, "TreeNode"] = field(default_factory=dict)

    def to_json(self) -> qb.Json:
        """The subtree as nested lists."""
        children = [[option, child.to_json()] for option, child in self.children.items()]
        return [self.visits, self.scored, self.total_loss, children]

    @classmethod
    def from_json(cls, value: qb.Json) -> "TreeNode":
        """The inverse of `to_json`."""
        visits, scored, total_loss, children = value
        return cls(visits, scored, total_loss, {k: cls.from_json(child) for k, child in children})


class SearchTree:
    """A tree with a level for each decision that is not fixed, searched by confidence bounds.

    A decision can have more options than a round has simulations. So a node visited N times has
    about √N children, drawn from the space's prior: the progressive widening of Lipardi et al.
    """

    def __init__(self, decisions: Decisions) -> None:
        self._decisions = decisions
        self._fixed: list[int] = []
        self._root = TreeNode()
        self._best = self._worst = 0.0

    def simulate(
        self, loss: Callable[[Subcircuit], float], exploration: float, rng: np.random.Generator
    ) -> Subcircuit | None:
        """Descend to a new node, finish the circuit from the prior, and back its loss up."""
        path = [self._root]
        fixed = iter(self._fixed)

        def pick(name: str, prior: qb.Array) -> int:
            if (option := next(fixed, None)) is not None:
                return option
            node = path[-1]
            if not node.visits and node is not self._root:
                return draw_option(prior, rng)
            untaken = prior.copy()
            untaken[list(node.children)] = 0
            if len(node.children) ** 2 <= node.visits and untaken.any():
                option = draw_option(untaken, rng)
                node.children[option] = TreeNode()
            else:
                option = self._select(node, exploration)
            path.append(node.children[option])
            return option

        leaf = self._decisions.make(pick)
        for node in path:
            node.visits += 1
        if leaf:
            self._back_up(loss(leaf), path)
        return leaf

    def fix_decision(self) -> bool:
        """Keep only the root's most visited child. False if every decision was fixed already."""
        children = self._root.children
        if not children:
            return False
        option = max(children, key=lambda k: (children[k].visits, self._reward(children[k])))
        self._fixed.append(option)
        self._root = children[option]
        return True

    def state(self) -> qb.Json:
        """The tree, as `restore` takes it."""
        return [self._fixed, self._root.to_json(), self._best, self._worst]

    def restore(self, state: qb.Json) -> None:
        """Take back what `state` gave."""
        self._fixed, root, self._best, self._worst = state
        self._root = TreeNode.from_json(root)

    def _back_up(self, loss: float, path: list[TreeNode]) -> None:
        if not self._root.scored:
            self._best = self._worst = loss
        self._best, self._worst = min(self._best, loss), max(self._worst, loss)
        for node in path:
            node.scored += 1
            node.total_loss += loss

    def _select(self, node: TreeNode, exploration: float) -> int:
        """The child with the highest upper confidence bound, of those that are not pruned."""
        min_reward = PRUNING_SHARE * self._reward(node)
        log_visits = math.log(node.visits)

        def bound(option: int) -> tuple[bool, float]:
            child = node.children[option]
            reward = self._reward(child)
            kept = child.visits < PRUNING_VISITS or reward >= min_reward
            return kept, reward + exploration * math.sqrt(2 * log_visits / child.visits)

        return max(node.children, key=bound)

    def _reward(self, node: TreeNode) -> float:
        """The mean reward: 1 for the best loss so far, 0 for the worst or beyond the limits."""
        if self._worst <= self._best:
            return node.scored / node.visits
        gain = node.scored * self._worst - node.total_loss
        return gain / (self._worst - self._best) / node.visits
