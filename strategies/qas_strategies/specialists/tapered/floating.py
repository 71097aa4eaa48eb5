"""A floating search: grow a circuit until it is good enough, then add and delete gates in turn."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from qas_strategies.specialists.tapered.core_circuit import CoreCircuit
from qas_strategies.specialists.tapered.fitting import CoreFitter
from qas_strategies.specialists.tapered.moves import deletions, insertions

WINDOW = 3
"""Parents have up to this many CZ more or fewer than the smallest circuit that is good enough."""
TEMPERATURE = 0.03
"""A circuit replaces the one of its size if its loss is higher by about this share."""
TRIES = 2
"""How many edits of each kind are fitted in one step."""


@dataclass
class FloatingSearch:
    """Looks for the fewest CZ with a loss of at most 1.

    Attributes:
        circuits: The current circuit of each size.
        lowest: The lowest loss that each size has had.
        tip: While no circuit is good enough, the size of the one that is being grown.
        stale: The steps since any size had a clearly lower loss.
    """

    circuits: dict[int, CoreCircuit] = field(default_factory=dict)
    lowest: dict[int, float] = field(default_factory=dict)
    tip: int = 0
    stale: int = 0

    @property
    def best(self) -> CoreCircuit:
        """The smallest circuit that is good enough, or else the one that is being grown."""
        good = [size for size, circuit in self.circuits.items() if circuit.loss <= 1]
        return self.circuits[min(good, default=self.tip)]

    def finished(self, record: int) -> bool:
        """Whether it has stalled, or grown to twice the angles that any state needs.

        It has less patience when it is well above the `record` size.
        """
        size = len(self.best.pairs)
        if self.best.loss > 1:
            return size > 1 << self.best.qubits
        return size == 0 or self.stale > 20 + (10 if size <= record + 2 else 2) * size

    def step(
        self, fitter: CoreFitter, edges: Sequence[Sequence[int]], rng: np.random.Generator
    ) -> list[CoreCircuit]:
        """Fit a few edits of one circuit, with new gates on `edges`, and return them."""
        best = self.best
        if best.loss > 1:
            return self._grow(best, fitter, edges, rng)
        self.stale += 1
        nearby = [size for size in sorted(self.circuits) if abs(size - len(best.pairs)) <= WINDOW]
        parent = self.circuits[nearby[rng.integers(len(nearby))]]
        if len(parent.pairs) and rng.random() < (0.7 if parent.loss <= 1 else 0.4):
            children = deletions(fitter, parent, 2 * TRIES, rng)
        else:
            children = insertions(fitter, parent, edges, TRIES, rng)
        fitted = []
        for child in children:
            fitted.append(fitter.fit(child, self.circuits.get(len(child.pairs), child).loss))
            self.offer(fitted[-1], rng)
        return fitted

    def offer(self, circuit: CoreCircuit, rng: np.random.Generator) -> None:
        """Keep a fitted circuit if it is about as good as the current one of its size."""
        size = len(circuit.pairs)
        held = self.circuits[size].loss if size in self.circuits else np.inf
        bar = held * np.exp(TEMPERATURE * rng.exponential())
        if circuit.loss < (min(bar, 1) if held <= 1 else bar):
            self.circuits[size] = circuit
        if circuit.loss + 0.02 * abs(circuit.loss) + 1e-3 < self.lowest.get(size, np.inf):
            self.lowest[size], self.stale = circuit.loss, 0

    def _grow(
        self,
        parent: CoreCircuit,
        fitter: CoreFitter,
        edges: Sequence[Sequence[int]],
        rng: np.random.Generator,
    ) -> list[CoreCircuit]:
        def gain_per_gate(child: CoreCircuit) -> float:
            added = len(child.pairs) - len(parent.pairs)
            return float(np.log(parent.loss / max(child.loss, 0.1))) / added

        children = [fitter.fit(child) for child in insertions(fitter, parent, edges, TRIES, rng)]
        for child in children:
            self.offer(child, rng)
        self.tip = len(max(children, key=gain_per_gate).pairs)
        return children
