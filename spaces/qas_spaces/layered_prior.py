"""Random circuits that look like a hand-built ansatz: entanglers, with rotations between them."""

import math
from collections.abc import Callable, Collection, Sequence

import numpy as np

import qas_bench as qb

LADDER_SHARE = 0.6
"""The share of circuits whose entanglers join neighbours in turn. The others' are random."""
DRAWS_PER_ENTANGLER = 3
"""Tries for each entangler, since some cannot reach the readout."""
GATES_PER_ENTANGLER = (5, 3, 3, 3)
"""A circuit's number of entanglers is its room for gates, divided by one of these."""
GATES_PER_ENTANGLER_FROM_ZERO = (math.inf, 5, 5)
"""The same if the input is |0...0>, where it pays to start small."""


class LayeredPrior:
    """Draws lists of gates, each as in `["cx", 0, 1]`.

    Args:
        qubits: How many qubits there are.
        axes: The one-qubit rotations to use, among `ry`, `rz` and `rx`, in that order.
        entanglers: Every two-qubit gate in every place.
        max_gates: The most gates in a circuit.
        from_zero: Whether the input is |0...0>.
        read: The qubits whose outcomes are all that the task sees, or None if it sees more.
        within_limits: Gives those of a list of gates that there is room for.
    """

    def __init__(
        self,
        qubits: int,
        axes: Sequence[str],
        entanglers: list[qb.Json],
        max_gates: int,
        from_zero: bool,
        read: Collection[int] | None,
        within_limits: Callable[[list[qb.Json]], list[qb.Json]],
    ) -> None:
        self._entanglers = entanglers
        self._room = max(0, max_gates - qubits)
        self._sizes = GATES_PER_ENTANGLER_FROM_ZERO if from_zero else GATES_PER_ENTANGLER
        self._read = read
        self._within_limits = within_limits
        # Two rotations after an entangler are enough, since a third would pass through it.
        later = list(axes[:2])
        first = later if from_zero else later[1:] + later
        self._first = [[[axis, q] for axis in first] for q in range(qubits)]
        self._later = [[[axis, q] for axis in later] for q in range(qubits)]

    def draw(self, rng: np.random.Generator) -> list[qb.Json]:
        """Entanglers in layers or at random, with as many rotations between them as have room."""
        count = int(self._room / self._sizes[rng.integers(len(self._sizes))])
        gates = self._with_rotations(self._draw_entanglers(count, rng) if self._entanglers else [])
        excess = len(gates) - len(self._within_limits(gates))
        rotations = [at for at, gate in enumerate(gates) if len(gate) == 2]
        dropped = set(rng.permutation(rotations)[:excess].tolist())
        return self._within_limits([gate for at, gate in enumerate(gates) if at not in dropped])

    def _draw_entanglers(self, count: int, rng: np.random.Generator) -> list[qb.Json]:
        """Up to `count` entanglers, drawn last first so that each reaches the readout."""
        layer = self._layer(rng) if rng.random() < LADDER_SHARE else []
        drawn: list[qb.Json] = []
        for i in range(DRAWS_PER_ENTANGLER * count):
            entangler = layer[i % len(layer)] if layer else self._random_entangler(drawn, rng)
            longer = [entangler, *drawn]
            if self._read is not None:
                longer = [gate for gate in self._with_rotations(longer) if len(gate) == 3]
            if len(longer) > count or len(self._within_limits(longer)) < len(longer):
                break
            drawn = longer
        return drawn

    def _layer(self, rng: np.random.Generator) -> list[qb.Json]:
        """One kind of entangler between neighbouring qubits, as a ladder or as brickwork."""
        name, control, target = self._entanglers[rng.integers(len(self._entanglers))]
        step = 1 if control < target else -1
        layer = [gate for gate in self._entanglers if gate[0] == name and gate[2] - gate[1] == step]
        brickwork = rng.random() < 0.5
        return sorted(layer, key=lambda gate: (brickwork and min(gate[1:]) % 2, -step * gate[1]))

    def _random_entangler(self, following: list[qb.Json], rng: np.random.Generator) -> qb.Json:
        """An entangler that seldom joins the same two qubits as the next one."""
        first = self._entanglers[rng.integers(len(self._entanglers))]
        second = self._entanglers[rng.integers(len(self._entanglers))]
        return second if following and set(first[1:]) == set(following[0][1:]) else first

    def _with_rotations(self, entanglers: list[qb.Json]) -> list[qb.Json]:
        """`entanglers` with rotations on every stretch of wire, less what the task cannot see."""
        gates, waiting = [], list(self._first)
        for entangler in entanglers:
            for qubit in entangler[1:]:
                gates += waiting[qubit]
                waiting[qubit] = self._later[qubit]
            gates.append(entangler)
        for rotations in waiting:
            gates += rotations
        return gates if self._read is None else _observable(gates, self._read)


def _observable(gates: list[qb.Json], read: Collection[int]) -> list[qb.Json]:
    """Those of `gates` that can change the probabilities of the outcomes of the qubits `read`."""
    # `grow` applies the same rule to gates with angles. Spaces and strategies share no code.
    kept, live, rotated = [], set(read), set[int]()
    for gate in reversed(gates):
        name, *qubits = gate
        # Until a qubit is rotated only its value matters, which a control or a phase leaves alone.
        if rotated.isdisjoint(qubits):
            changed = qubits[1:] if name in ("cx", "cy") else qubits
            if name in ("rz", "cz") or live.isdisjoint(changed):
                continue
        kept.append(gate)
        live.update(qubits)
        if name != "cx" or not rotated.isdisjoint(qubits):
            rotated.update(qubits)
    return kept[::-1]
