"""A stepwise space's actions as ADAPT's pool: circuits made of them, and their gradients."""

from collections import defaultdict
from collections.abc import Sequence
from functools import reduce
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

import qas_bench as qb
from qas_strategies.field.adapt.bfgs import minimise

MIN_GRADIENT = 1e-8
"""A gradient below this counts as none."""


class OperatorSequence(NamedTuple):
    """A sequence of the pool's operators, with trained angles.

    Attributes:
        operators: Their numbers in the pool.
        angles: A row for each of the task's objectives.
        loss: The loss there, if the strategy has fitted the angles itself.
        inverse_hessian: BFGS's estimate of the loss's inverse Hessian there.
    """

    operators: Sequence[int]
    angles: qb.Array
    loss: float
    inverse_hessian: qb.Array


class OperatorPool:
    """Builds, screens and fits sequences of a space's actions.

    Args:
        problem: The search, whose space must be built step by step.
        heeds_limits: Whether `allows` checks the search's limits.

    Attributes:
        costs: The CX count of each operator.
        sizes: Its number of angles.
        supports: The qubits that it acts on.
        screened: The operators that do nothing at angle zero, so that they have a gradient.
    """

    def __init__(self, problem: qb.Problem, heeds_limits: bool) -> None:
        space = problem.space
        if not isinstance(space, qb.StepwiseSpace) or space.build(space.empty()).parameters:
            raise qb.Unsuitable(
                "adapt needs a space that is built gate by gate, such as excitations or gates"
            )
        self._problem, self._space = problem, space
        self._empty = space.build(space.empty())
        self._actions = list(space.actions(space.empty()))
        circuits = [space.build(space.apply(space.empty(), action)) for action in self._actions]
        self._gates = [circuit.gates[len(self._empty.gates) :] for circuit in circuits]
        self.costs = np.array([c.cx_count - self._empty.cx_count for c in circuits])
        self.sizes = np.array([circuit.parameters for circuit in circuits])
        self.supports = [frozenset().union(*map(_support, gates)) for gates in self._gates]
        self.screened = [n for n, gates in enumerate(self._gates) if all(map(_is_trainable, gates))]
        self._checks_limits = heeds_limits and bool(problem.limits)
        self._screen = self._placed(self.screened, 0)
        self._multi_angle = defaultdict(list)
        for number in self.screened:
            if self.sizes[number] > 1:
                self._multi_angle[self.supports[number]].append(number)

    def empty(self) -> OperatorSequence:
        """The ansatz without operators."""
        return OperatorSequence([], np.empty((self._problem.parts, 0)), np.inf, np.empty((0, 0)))

    def genotype(self, operators: Sequence[int]) -> qb.Json:
        """The space's genotype for these operators."""
        return reduce(self._space.apply, (self._actions[n] for n in operators), self._space.empty())

    def allows(self, operators: Sequence[int], new: int) -> bool:
        """Whether the space and the search's limits let the operator `new` follow `operators`."""
        genotype, action = self.genotype(operators), self._actions[new]
        offered = self._space.actions(genotype)
        if len(offered) < len(self._actions) and action not in offered:
            return False
        return not self._checks_limits or self._problem.admits(self._space.apply(genotype, action))

    def single_excitations(self) -> list[int]:
        """The operators that flip two qubits, whatever Jordan-Wigner string they also have."""

        def flipped(gate: qb.Gate) -> int:
            return max((s.count("X") + s.count("Y") for s in _pauli_strings(gate)), default=0)

        return [n for n in self.screened if sum(map(flipped, self._gates[n])) == 2]

    def cost(self, ansatz: OperatorSequence) -> int:
        """The CX count of `ansatz`."""
        return int(self.costs[list(ansatz.operators)].sum())

    def gradients(self, ansatz: OperatorSequence, position: int) -> list[qb.Array]:
        """For each operator, the gradient's size for each of its angles if it came at `position`.

        One pass back through a circuit that holds the whole pool at angle zero gives them all.
        """
        counts = np.zeros_like(self.sizes)
        counts[self.screened] = self.sizes[self.screened]
        total = int(counts.sum())  # The pool takes the first slots, and the ansatz the rest.
        before = self._placed(ansatz.operators[:position], total)
        after = self._placed(ansatz.operators[position:], total + self._slot(ansatz, position))
        circuit = self._circuit([*before, *self._screen, *after])
        by_objective = []
        for part, angles in enumerate(ansatz.angles):
            _, gradient = self._problem.gradient(circuit, np.r_[np.zeros(total), angles], part=part)
            by_objective.append(gradient[:total])
        norms = np.linalg.norm(by_objective, axis=0)
        return [norms[start:end] for start, end in pairwise([0, *counts.cumsum().tolist()])]

    def widest(self, number: int, gradients: Sequence[qb.Array]) -> int:
        """The operator on the same qubits with the most angles that all have a gradient.

        This is how CEO-ADAPT-VQE chooses between one parameter and several.
        """
        same_qubits = self._multi_angle[self.supports[number]]
        larger = [n for n in same_qubits if gradients[n].min() > MIN_GRADIENT]
        return max([number, *larger], key=lambda n: self.sizes[n])

    def inserted(
        self, ansatz: OperatorSequence, position: int, operators: Sequence[int]
    ) -> OperatorSequence:
        """`ansatz` with more operators at angle zero, and an identity block in its Hessian."""
        places = [self._slot(ansatz, position)] * int(self.sizes[list(operators)].sum())
        inverse = np.insert(np.insert(ansatz.inverse_hessian, places, 0, 0), places, 0, 1)
        new = np.arange(len(places)) + self._slot(ansatz, position)
        inverse[new, new] = 1
        return OperatorSequence(
            [*ansatz.operators[:position], *operators, *ansatz.operators[position:]],
            np.insert(ansatz.angles, places, 0, 1),
            ansatz.loss,
            inverse,
        )

    def removed(self, ansatz: OperatorSequence, position: int) -> OperatorSequence:
        """`ansatz` without an operator, with the angles and the loss that its Hessian predicts.

        This is the optimal brain surgeon of Hassibi and Stork.
        """
        gone = np.arange(self._slot(ansatz, position), self._slot(ansatz, position + 1))
        kept = np.delete(np.arange(ansatz.angles.shape[1]), gone)
        inverse = ansatz.inverse_hessian
        block = np.linalg.pinv(inverse[np.ix_(gone, gone)])
        cross = inverse[np.ix_(kept, gone)]
        angles = ansatz.angles[0, gone]
        return OperatorSequence(
            [*ansatz.operators[:position], *ansatz.operators[position + 1 :]],
            ansatz.angles[:, kept] - cross @ block @ angles,
            ansatz.loss + float(angles @ block @ angles) / 2,
            inverse[np.ix_(kept, kept)] - cross @ block @ cross.T,
        )

    def fitted(self, ansatz: OperatorSequence, steps: int, gtol: float = 1e-6) -> OperatorSequence:
        """`ansatz` after up to `steps` of BFGS, or once its gradient is below `gtol`."""
        loss = self._problem.loss_function(self.circuit(ansatz)).value_and_gradient
        found = minimise(loss, ansatz.angles[0], ansatz.inverse_hessian, steps, gtol)
        return OperatorSequence(ansatz.operators, found.angles[np.newaxis], *found[1:])

    def circuit(self, ansatz: OperatorSequence) -> qb.Circuit:
        """The circuit of `ansatz`."""
        return self._circuit(self._placed(ansatz.operators, 0))

    def _circuit(self, gates: Sequence[qb.Gate]) -> qb.Circuit:
        empty = self._empty
        return qb.Circuit(empty.qubits, (*empty.gates, *gates), empty.readout, empty.ancillas)

    def _slot(self, ansatz: OperatorSequence, position: int) -> int:
        """The first slot of the operator at `position`."""
        return int(self.sizes[list(ansatz.operators[:position])].sum())

    def _placed(self, operators: Sequence[int], slot: int) -> list[qb.Gate]:
        """The gates of `operators`, with their slots numbered from `slot` on."""
        gates = []
        for number in operators:
            for gate in self._gates[number]:
                gates.append(gate._replace(angles=tuple(_shifted(a, slot) for a in gate.angles)))
            slot += int(self.sizes[number])
        return gates


def _is_trainable(gate: qb.Gate) -> bool:
    """Whether `gate` has angles, and all of them are parameters."""
    return bool(gate.angles) and all(isinstance(angle, qb.Slot) for angle in gate.angles)


def _pauli_strings(gate: qb.Gate) -> list[str]:
    """The Pauli strings of a defined gate's generators; none for a built-in gate."""
    generators = gate.name.generators if isinstance(gate.name, qb.GateDefinition) else ()
    return [string for terms in generators for string in terms]


def _support(gate: qb.Gate) -> set[int]:
    """The qubits of a gate, without those that it only routes through."""
    strings = _pauli_strings(gate)
    return {q for i, q in enumerate(gate.qubits) if {string[i] for string in strings} != {"I"}}


def _shifted(angle: Any, slots: int) -> Any:
    """`angle` with its slot numbers raised by `slots`."""
    if isinstance(angle, qb.FeatureAngle):
        weights = tuple(_shifted(weight, slots) for weight in angle.weights)
        return qb.FeatureAngle(angle.features, weights, _shifted(angle.bias, slots))
    return qb.Slot(angle.number + slots, angle.scale) if isinstance(angle, qb.Slot) else angle
