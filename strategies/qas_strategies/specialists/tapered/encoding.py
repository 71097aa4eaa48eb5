"""Choosing the core qubits, and the CX gates that spread their state over a subspace.

The circuit is found backwards. CX gates fold one parity check after another onto a single qubit,
which then holds a constant and drops out. The qubits that remain are the core. Here a qubit is
named by its bit in a basis state's number, and a set of qubits is a mask.
"""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

import qas_bench as qb
from qas_strategies.specialists.tapered.subspace import Subspace, parity_checks, reduced

ATTEMPTS = 16
"""How many random encodings are drawn, of which the cheapest is kept."""
SHORTLIST = 12
"""How many of the lightest checks are priced on the coupling map."""
LEAST_GAIN = 0.1
"""The spread that a CX within the core must remove."""

Pair = tuple[int, int]


class Encoding(NamedTuple):
    """How a state of the `core` qubits becomes a state of all qubits.

    Attributes:
        core: The core qubits, which are connected in the coupling map.
        fan_out: The control and target of each CX that follows the core's circuit.
        opening: CX gates within the core, from which its circuit is grown.
        start: The basis state that `opening` and `fan_out` turn into the subspace's origin.
    """

    core: Sequence[int]
    fan_out: Sequence[Pair]
    opening: Sequence[Pair]
    start: int

    def basis(self) -> qb.Array:
        """The basis state that each basis state of the core turns into."""
        states = np.array([self.start & ~sum(1 << bit for bit in self.core)])
        for bit in self.core:
            states = np.concatenate([states, states | 1 << bit])
        for control, target in self.fan_out:
            states ^= (states >> control & 1) << target
        return states


def encode(
    subspace: Subspace,
    basis: qb.Array,
    amplitudes: qb.Array,
    neighbours: Sequence[int],
    rng: np.random.Generator,
) -> Encoding:
    """An encoding of `subspace` with few CX, under which the state is close to a basis state.

    Args:
        basis: The basis states of the state that is to be prepared.
        amplitudes: Its amplitudes.
        neighbours: For each qubit, those that a CX may join it to.
    """
    largest = np.argsort(-np.abs(amplitudes), kind="stable")[:512]
    states, weights = basis[largest], amplitudes[largest] ** 2
    foldings = [_Folding(subspace, states, weights, neighbours, rng) for _ in range(ATTEMPTS)]
    return min((folding.run() for folding in foldings), key=lambda priced: priced[0])[1]


class _Folding:
    """One randomised, greedy attempt at an encoding."""

    def __init__(
        self,
        subspace: Subspace,
        states: qb.Array,
        weights: qb.Array,
        neighbours: Sequence[int],
        rng: np.random.Generator,
    ) -> None:
        qubits = len(neighbours)
        self.neighbours, self.weights, self.rng = neighbours, weights, rng
        self.columns = states >> np.arange(qubits)[:, np.newaxis] & 1
        self.checks = parity_checks(subspace.directions, qubits)
        self.origin = subspace.origin
        # About the CX that the core needs for each qubit that is 0 and 1 equally often.
        self.spread_price = 1 + 2 ** len(subspace.directions) / 64
        self.live = (1 << qubits) - 1
        self.gates: list[Pair] = []

    def run(self) -> tuple[float, Encoding]:
        """The encoding, after an estimate of the CX gates that a circuit with it needs."""
        while self.checks:
            self._fold_a_check()
        folds, core = len(self.gates), _bits(self.live)
        pairs = [(c, t) for c in core for t in _bits(self.neighbours[c] & self.live)]
        while (
            pairs and min(changes := [self._spread_change(*pair) for pair in pairs]) < -LEAST_GAIN
        ):
            self._apply(*pairs[np.argmin(changes)])
        fan_out, opening = self.gates[:folds][::-1], self.gates[folds:][::-1]
        spread = sum(self._spread(self.columns[bit]) for bit in core)
        price = len(fan_out) + len(opening) / 2 + self.spread_price * spread
        return price, Encoding(core, fan_out, opening, self.origin)

    def _fold_a_check(self) -> None:
        rows = reduced(self.checks, self.rng.permutation(_bits(self.live)).tolist())
        light = sorted([*rows, *(a ^ b for a, b in combinations(rows, 2))], key=int.bit_count)
        exits = sum(1 << b for b in _bits(self.live) if self._connected(self.live ^ 1 << b))

        def price(check: int, region: int) -> float:
            gates = 2 * region.bit_count() - check.bit_count() - 1
            return gates and gates + 1.5 * self.rng.random()

        regions = [(check, self._region(check, exits)) for check in light[:SHORTLIST]]
        check, region = min(regions, key=lambda pair: price(*pair))
        others = np.array(light)
        while region.bit_count() > 1:
            leaves = [bit for bit in _bits(region) if self._can_leave(bit, region, exits)]
            if idle := [bit for bit in leaves if not check >> bit & 1]:
                region ^= 1 << idle[0]
                continue
            steps = [(c, t) for c in leaves for t in _bits(self.neighbours[c] & region)]
            prices = [self._step_price(*step, check, others) for step in steps]
            leaf, onto = steps[np.argmin(prices)]
            for control, target in [(onto, leaf), (leaf, onto)][check >> onto & 1 :]:
                self._apply(control, target)
                check ^= (check >> target & 1) << control
                others ^= (others >> target & 1) << control
            region ^= 1 << leaf
        self.live ^= region
        self.checks = reduced([mask & self.live for mask in self.checks], _bits(self.live))

    def _step_price(self, control: int, target: int, check: int, others: qb.Array) -> float:
        """Low for a CX that also lightens the `others` checks and makes its target more certain."""
        weights = np.bitwise_count(others ^ (others >> target & 1) << control)
        lightness = 4 * float(np.log((0.5**weights).sum()))
        spread = self.spread_price / 2 * self._spread_change(control, target)
        return float(spread - lightness - (check >> target & 1) + 0.3 * self.rng.random())

    def _region(self, check: int, exits: int) -> int:
        """A small connected set of qubits with all of `check` and one of `exits`."""
        region, spare = self.live, self.rng.permutation(_bits(self.live & ~check)).tolist()
        while (bit := next((b for b in spare if self._can_leave(b, region, exits)), -1)) >= 0:
            region ^= 1 << bit
            spare.remove(bit)
        return region

    def _can_leave(self, bit: int, region: int, exits: int) -> bool:
        rest = region ^ 1 << bit
        return bool(rest & exits) and self._connected(rest)

    def _connected(self, region: int) -> bool:
        reached = frontier = region & -region
        while frontier and reached != region:
            bit = frontier.bit_length() - 1
            found = self.neighbours[bit] & region & ~reached
            reached, frontier = reached | found, frontier ^ 1 << bit | found
        return reached == region

    def _apply(self, control: int, target: int) -> None:
        self.gates.append((control, target))
        self.columns[target] ^= self.columns[control]
        self.origin ^= (self.origin >> control & 1) << target
        self.checks = [mask ^ (mask >> target & 1) << control for mask in self.checks]

    def _spread(self, column: qb.Array) -> float:
        """The standard deviation of a qubit's Z."""
        ones = float(column @ self.weights)
        return float(2 * max(ones * (1 - ones), 0) ** 0.5)

    def _spread_change(self, control: int, target: int) -> float:
        before = self.columns[target]
        return self._spread(before ^ self.columns[control]) - self._spread(before)


def _bits(mask: int) -> list[int]:
    return [bit for bit in range(mask.bit_length()) if mask >> bit & 1]
