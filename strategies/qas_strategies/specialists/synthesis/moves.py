"""Changes to the placement of a circuit's two-qubit gates, each followed by a fit."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

import qas_bench as qb

Pair = tuple[int, int]
Layout = list[int | Pair]
"""Gates in time order, as `qb.Fitter.fit` takes them: a parent's by index, a new one by pair."""

_STARTS = 8
"""How many variants of a layout the fitter tries at once."""


@dataclass(frozen=True)
class Moves:
    """Makes neighbours of a fitted circuit.

    A method that takes a `threshold` returns None if the neighbour's infidelity is not below it.

    Attributes:
        fitter: Fits their one-qubit gates.
        pairs: The pairs that a gate may join.
        rng: The source of all choices.
        relaxed: Whether the fitter's gates are controlled phases, and not CZ.
        group: How many of those in a row count as one gate. Three phases make any two-qubit gate.
    """

    fitter: qb.Fitter
    pairs: Sequence[Pair]
    rng: np.random.Generator
    relaxed: bool = False
    group: int = 1

    def empty(self) -> qb.Fit:
        """The best circuit of one-qubit gates."""
        return _not_none(self._fit(None, [], 1.0))

    def add(self, fit: qb.Fit, choices: int = _STARTS) -> qb.Fit:
        """Add a gate: the best of a few, placed at random."""
        return _not_none(self._insert(fit, self._whole_layout(fit), choices, 1.0))

    def remove(self, fit: qb.Fit) -> qb.Fit:
        """Remove a gate: the best of a few, chosen at random."""
        return _not_none(self._remove(fit, 1.0))

    def change(self, fit: qb.Fit, threshold: float) -> qb.Fit | None:
        """Make a random move that keeps the number of gates."""
        if len(fit.pairs) == self.group:
            return self._replace(fit, threshold)
        moves = (
            self._replace,
            self._add_then_remove,
            self._shift,
            self._shuffle,
            self._redraw,
            self._restart,
        )
        return moves[self._random_index(len(moves))](fit, threshold)

    def _replace(self, fit: qb.Fit, threshold: float) -> qb.Fit | None:
        """Take out a gate, and put in the best of a few."""
        layout = self._whole_layout(fit)
        layout.pop(self._random_index(len(layout)))
        return self._insert(fit, layout, _STARTS, threshold)

    def _add_then_remove(self, fit: qb.Fit, threshold: float) -> qb.Fit | None:
        """Put in a gate, and take out the best of a few."""
        return self._remove(self.add(fit, choices=1), threshold)

    def _shift(self, fit: qb.Fit, threshold: float) -> qb.Fit | None:
        """Move a gate up to three places."""
        layout = self._whole_layout(fit)
        place = self._random_index(len(layout))
        layout.pop(place)
        distance = (-3, -2, -1, 1, 2, 3)[self._random_index(6)]
        layout.insert(max(0, place + distance), self._pairs_of(fit)[place])
        return self._fit(fit, layout, threshold)

    def _shuffle(self, fit: qb.Fit, threshold: float) -> qb.Fit | None:
        """Put two to four gates in a row into a random order."""
        layout = self._whole_layout(fit)
        window = self._window(layout, 2 + self._random_index(3))
        pairs = self._pairs_of(fit)[window]
        layout[window] = [pairs[i] for i in self.rng.permutation(len(pairs))]
        return self._fit(fit, layout, threshold)

    def _redraw(self, fit: qb.Fit, threshold: float) -> qb.Fit | None:
        """Put one to three gates in a row on random pairs."""
        layout = self._whole_layout(fit)
        window = self._window(layout, 1 + self._random_index(3))
        layout[window] = [self._pair() for _ in layout[window]]
        return self._fit(fit, layout, threshold)

    def _restart(self, fit: qb.Fit, threshold: float) -> qb.Fit | None:
        """Fit from random angles, after swapping two qubits over a stretch, or moving a gate."""
        pairs = self._pairs_of(fit)
        place, other = self._random_index(len(pairs)), self._random_index(len(pairs) + 1)
        first, second = pairs[place]
        swapped = {first: second, second: first}
        for j in range(min(place, other), max(place, other)):
            a, b = sorted(swapped.get(qubit, qubit) for qubit in pairs[j])
            pairs[j] = a, b
        if self._random_index(2) or not set(pairs).issubset(self.pairs):
            pairs = self._pairs_of(fit)
            pairs.pop(place)
            pairs.insert(other, self._pair())
        return self._fit(None, pairs, threshold)

    def _insert(self, fit: qb.Fit, layout: Layout, choices: int, threshold: float) -> qb.Fit | None:
        """Put `choices` random gates into `layout`, of which each start of the fit keeps one."""
        for _ in range(choices):
            layout.insert(self._random_index(len(layout) + 1), self._pair())
        new = [place for place, gate in enumerate(layout) if not isinstance(gate, int)]
        omit = [new[:kept] + new[kept + 1 :] for kept in range(choices)] if choices > 1 else []
        return self._fit(fit, layout, threshold, omit)

    def _remove(self, fit: qb.Fit, threshold: float) -> qb.Fit | None:
        layout = self._whole_layout(fit)
        omit = self.rng.permutation(len(layout))[:_STARTS, np.newaxis].tolist()
        return self._fit(fit, layout, threshold, omit)

    def _fit(
        self,
        parent: qb.Fit | None,
        layout: Sequence[int | Pair],
        threshold: float,
        omit: Sequence[list[int]] = (),
    ) -> qb.Fit | None:
        if (size := self.group) > 1:
            parts = range(size)
            layout = [size * g + i if isinstance(g, int) else g for g in layout for i in parts]
            omit = [[size * place + i for place in places for i in parts] for places in omit]
        return self.fitter.fit(
            layout, self.rng, parent, omit=omit, relaxed=self.relaxed, bar=threshold
        )

    def _whole_layout(self, fit: qb.Fit) -> Layout:
        """The layout that keeps every gate of `fit`."""
        return list(range(len(fit.pairs) // self.group))

    def _pairs_of(self, fit: qb.Fit) -> list[Pair]:
        return list(fit.pairs[:: self.group])

    def _window(self, layout: Layout, length: int) -> slice:
        start = self._random_index(max(len(layout) - length, 0) + 1)
        return slice(start, start + length)

    def _pair(self) -> Pair:
        return self.pairs[self._random_index(len(self.pairs))]

    def _random_index(self, count: int) -> int:
        return int(self.rng.random() * count)  # Several times faster than `integers`.


def _not_none(fit: qb.Fit | None) -> qb.Fit:
    assert fit is not None
    return fit
