"""Finding the few core qubits that carry a molecule's state, and the CX gates that spread it.

Spin and point-group symmetries, and orbitals that stay full or empty, each fix the parity of some
qubits. The basis states that obey all of these form an affine subspace over GF(2). It is read
from a state, not from the Hamiltonian, so parities that hold only nearly are found too.

The encoding circuit is found backwards. CX gates fold one parity check after another onto a single
qubit, which then holds a constant and drops out. The qubits that remain are the core. Here a qubit
is named by its bit in a basis state's number, and a set of qubits is a mask.
"""

from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

import qas_bench as qb

DRAWS = 16
"""How many random encodings are drawn, of which the cheapest is kept."""
SHORTLIST = 12
"""How many of the checks of lowest weight are costed on the coupling map."""
MIN_SPREAD_GAIN = 0.1
"""A CX within the core must lower its target's standard deviation of Z by this much."""

Pair = tuple[int, int]


class Subspace(NamedTuple):
    """The basis states `origin` XOR any of `directions`, and a state's `energy` within them."""

    origin: int
    directions: tuple[int, ...]
    energy: float


def nested_subspaces(basis: qb.Array, amplitudes: qb.Array, matrix: Any) -> Iterator[Subspace]:
    """Ever larger subspaces, each twice the last, up to one that holds the whole state.

    Each step adds the basis states that contribute most to the correlation energy.

    Args:
        basis: The basis states, as integers.
        amplitudes: The state's amplitude on each.
        matrix: The Hamiltonian between them.
    """
    origin = int(basis[np.argmax(np.abs(amplitudes))])
    gaps = np.abs(matrix.diagonal() - amplitudes @ (matrix @ amplitudes))
    contributions = amplitudes**2 * (gaps + gaps.mean() / 100)
    cosets = basis ^ origin
    directions: tuple[int, ...] = ()
    while True:
        kept = amplitudes * (cosets == 0)
        yield Subspace(origin, directions, float(kept @ (matrix @ kept) / (kept @ kept)))
        outside = cosets != 0
        if not outside.any():
            return
        labels, members = np.unique(cosets[outside], return_inverse=True)
        direction = int(labels[np.argmax(np.bincount(members, contributions[outside]))])
        directions += (direction,)
        lowest_bit = direction & -direction
        cosets = np.where(cosets & lowest_bit, cosets ^ direction, cosets)


def parity_checks(directions: Iterable[int], qubits: int) -> list[int]:
    """A basis of the sets of bits whose parity no direction changes, each as a mask."""
    checks = [1 << bit for bit in range(qubits)]
    for direction in directions:
        broken = [check for check in checks if (check & direction).bit_count() % 2]
        pivot = broken[0]
        checks = [c ^ pivot if c in broken else c for c in checks if c != pivot]
    return checks


def _row_reduced(masks: Iterable[int], bits: Iterable[int]) -> list[int]:
    """The same span in reduced echelon form, with pivots taken in the order of `bits`."""
    waiting, done = list(masks), list[int]()
    for bit in bits:
        if pivot := next((mask for mask in waiting if mask >> bit & 1), 0):
            waiting = [mask ^ pivot if mask >> bit & 1 else mask for mask in waiting]
            done = [*(mask ^ pivot if mask >> bit & 1 else mask for mask in done), pivot]
    return done


class Encoding(NamedTuple):
    """How a state of the `core` qubits becomes a state of all qubits.

    Attributes:
        core: The core qubits, which are connected in the coupling map.
        fan_out: The control and target of each CX that follows the core's circuit.
        initial_cx: CX gates within the core, from which its circuit is grown.
        start: The basis state that `initial_cx` and `fan_out` turn into the subspace's origin.
    """

    core: Sequence[int]
    fan_out: Sequence[Pair]
    initial_cx: Sequence[Pair]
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
    foldings = [_Folding(subspace, states, weights, neighbours, rng) for _ in range(DRAWS)]
    _, encoding = min((folding.run() for folding in foldings), key=lambda result: result[0])
    return encoding


class _Folding:
    """One randomised, greedy construction of an encoding.

    Attributes:
        columns: For each qubit, its value in each of the weighted basis states.
        checks: The parity checks that are still to be folded.
        live: The qubits that have not dropped out.
        gates: The CX gates so far, from the end of the circuit backwards.
    """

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
        self.spread_cost = 1 + 2 ** len(subspace.directions) / 64
        self.live = (1 << qubits) - 1
        self.gates: list[Pair] = []

    def run(self) -> tuple[float, Encoding]:
        """An estimate of the CX gates that a whole circuit needs, and the encoding."""
        while self.checks:
            self._fold_a_check()
        folds, core = len(self.gates), _bits(self.live)
        pairs = [(c, t) for c in core for t in _bits(self.neighbours[c] & self.live)]
        while pairs:
            changes = [self._spread_change(*pair) for pair in pairs]
            if min(changes) >= -MIN_SPREAD_GAIN:
                break
            self._apply(*pairs[np.argmin(changes)])
        fan_out, initial_cx = self.gates[:folds][::-1], self.gates[folds:][::-1]
        spread = sum(self._spread(self.columns[bit]) for bit in core)
        cost = len(fan_out) + len(initial_cx) / 2 + self.spread_cost * spread
        return cost, Encoding(core, fan_out, initial_cx, self.origin)

    def _fold_a_check(self) -> None:
        """Fold a cheap check onto one qubit, which drops out."""
        rows = _row_reduced(self.checks, self.rng.permutation(_bits(self.live)).tolist())
        light = sorted([*rows, *(a ^ b for a, b in combinations(rows, 2))], key=int.bit_count)
        # The qubits that can drop out without disconnecting the others.
        exits = sum(1 << b for b in _bits(self.live) if self._connected(self.live ^ (1 << b)))

        def cost(check: int, region: int) -> float:
            gates = 2 * region.bit_count() - check.bit_count() - 1
            return gates + 1.5 * self.rng.random() if gates else 0

        regions = [(check, self._region(check, exits)) for check in light[:SHORTLIST]]
        check, region = min(regions, key=lambda pair: cost(*pair))
        others = np.array(light)
        while region.bit_count() > 1:
            leaves = [bit for bit in _bits(region) if self._can_leave(bit, region, exits)]
            if idle := [bit for bit in leaves if not check >> bit & 1]:
                region ^= 1 << idle[0]
                continue
            steps = [(c, t) for c in leaves for t in _bits(self.neighbours[c] & region)]
            costs = [self._step_cost(*step, check, others) for step in steps]
            leaf, onto = steps[np.argmin(costs)]
            gates = [(leaf, onto)]
            if not check >> onto & 1:  # The check must first be extended to that qubit.
                gates.insert(0, (onto, leaf))
            for control, target in gates:
                self._apply(control, target)
                check ^= (check >> target & 1) << control
                others ^= (others >> target & 1) << control
            region ^= 1 << leaf
        self.live ^= region
        self.checks = _row_reduced([mask & self.live for mask in self.checks], _bits(self.live))

    def _step_cost(self, control: int, target: int, check: int, others: qb.Array) -> float:
        """The cost of a CX: low if it also shortens the `others` checks and lowers the spread."""
        weights = np.bitwise_count(others ^ (others >> target & 1) << control)
        lightness = 4 * float(np.log((0.5**weights).sum()))
        spread = self.spread_cost / 2 * self._spread_change(control, target)
        return float(spread - lightness - (check >> target & 1) + 0.3 * self.rng.random())

    def _region(self, check: int, exits: int) -> int:
        """A small connected set of qubits with all of `check` and one of `exits`."""
        region = self.live
        spare = self.rng.permutation(_bits(self.live & ~check)).tolist()
        while True:
            bit = next((b for b in spare if self._can_leave(b, region, exits)), None)
            if bit is None:
                return region
            region ^= 1 << bit
            spare.remove(bit)

    def _can_leave(self, bit: int, region: int, exits: int) -> bool:
        """Whether `region` without `bit` is still connected, and has one of `exits`."""
        rest = region ^ (1 << bit)
        return bool(rest & exits) and self._connected(rest)

    def _connected(self, region: int) -> bool:
        # This is the innermost loop, so it floods masks and does not build a graph.
        reached = frontier = region & -region
        while frontier and reached != region:
            bit = frontier.bit_length() - 1
            found = self.neighbours[bit] & region & ~reached
            reached |= found
            frontier = (frontier ^ (1 << bit)) | found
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
