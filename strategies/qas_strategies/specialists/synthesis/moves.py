"""Changes to the placement of a circuit's two-qubit gates, each followed by a fit."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

import qas_bench as qb

Pair = tuple[int, int]
Layout = list[int | Pair]

_STARTS = 8


@dataclass(frozen=True)
class Moves:
    """Makes neighbours of a fitted circuit.

    A method that takes a `bar` returns None if the neighbour's infidelity is not below it.

    Attributes:
        fitter: What fits them.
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
        return _sure(self._fit(None, [], 1.0))

    def add(self, fit: qb.Fit, choices: int = _STARTS) -> qb.Fit:
        """One gate more: the best of a few, placed at random."""
        return _sure(self._insert(fit, self._kept(fit), choices, 1.0))

    def remove(self, fit: qb.Fit) -> qb.Fit:
        """One gate less: the best of a few, chosen at random."""
        return _sure(self._remove(fit, 1.0))

    def change(self, fit: qb.Fit, bar: float) -> qb.Fit | None:
        """As many gates, after a random one of the moves below."""
        if len(fit.pairs) == self.group:
            return self._replace(fit, bar)
        moves = self._replace, self._trade, self._shift, self._shuffle, self._redraw, self._restart
        return moves[self._below(len(moves))](fit, bar)

    def _replace(self, fit: qb.Fit, bar: float) -> qb.Fit | None:
        """Take out a gate, and put in the best of a few."""
        layout = self._kept(fit)
        layout.pop(self._below(len(layout)))
        return self._insert(fit, layout, _STARTS, bar)

    def _trade(self, fit: qb.Fit, bar: float) -> qb.Fit | None:
        """Put in a gate, and take out the best of a few."""
        return self._remove(self.add(fit, choices=1), bar)

    def _shift(self, fit: qb.Fit, bar: float) -> qb.Fit | None:
        """Move a gate up to three places."""
        layout = self._kept(fit)
        layout.pop(place := self._below(len(layout)))
        distance = (-3, -2, -1, 1, 2, 3)[self._below(6)]
        layout.insert(max(0, place + distance), self._placed(fit)[place])
        return self._fit(fit, layout, bar)

    def _shuffle(self, fit: qb.Fit, bar: float) -> qb.Fit | None:
        """Put two to four gates in a row into a random order."""
        layout = self._kept(fit)
        window = self._window(layout, 2 + self._below(3))
        pairs = self._placed(fit)[window]
        layout[window] = [pairs[i] for i in self.rng.permutation(len(pairs))]
        return self._fit(fit, layout, bar)

    def _redraw(self, fit: qb.Fit, bar: float) -> qb.Fit | None:
        """Put one to three gates in a row on random pairs."""
        layout = self._kept(fit)
        window = self._window(layout, 1 + self._below(3))
        layout[window] = [self._pair() for _ in layout[window]]
        return self._fit(fit, layout, bar)

    def _restart(self, fit: qb.Fit, bar: float) -> qb.Fit | None:
        """Fit from random angles, after two qubits trade roles for a while or else a gate moves."""
        pairs = self._placed(fit)
        place, other = self._below(len(pairs)), self._below(len(pairs) + 1)
        first, second = pairs[place]
        traded = {first: second, second: first}
        for j in range(min(place, other), max(place, other)):
            a, b = sorted(traded.get(qubit, qubit) for qubit in pairs[j])
            pairs[j] = a, b
        if self._below(2) or not set(pairs).issubset(self.pairs):
            pairs = self._placed(fit)
            pairs.pop(place)
            pairs.insert(other, self._pair())
        return self._fit(None, pairs, bar)

    def _insert(self, fit: qb.Fit, layout: Layout, choices: int, bar: float) -> qb.Fit | None:
        for _ in range(choices):
            layout.insert(self._below(len(layout) + 1), self._pair())
        new = [place for place, gate in enumerate(layout) if not isinstance(gate, int)]
        omit = [new[:kept] + new[kept + 1 :] for kept in range(choices)] if choices > 1 else []
        return self._fit(fit, layout, bar, omit)

    def _remove(self, fit: qb.Fit, bar: float) -> qb.Fit | None:
        layout = self._kept(fit)
        omit = self.rng.permutation(len(layout))[:_STARTS, np.newaxis].tolist()
        return self._fit(fit, layout, bar, omit)

    def _fit(
        self,
        parent: qb.Fit | None,
        layout: Sequence[int | Pair],
        bar: float,
        omit: Sequence[list[int]] = (),
    ) -> qb.Fit | None:
        if (size := self.group) > 1:
            parts = range(size)
            layout = [size * g + i if isinstance(g, int) else g for g in layout for i in parts]
            omit = [[size * place + i for place in places for i in parts] for places in omit]
        return self.fitter.fit(layout, self.rng, parent, omit=omit, relaxed=self.relaxed, bar=bar)

    def _kept(self, fit: qb.Fit) -> Layout:
        """The layout that keeps every gate of `fit`."""
        return list(range(len(fit.pairs) // self.group))

    def _placed(self, fit: qb.Fit) -> list[Pair]:
        return list(fit.pairs[:: self.group])

    def _window(self, layout: Layout, length: int) -> slice:
        start = self._below(max(len(layout) - length, 0) + 1)
        return slice(start, start + length)

    def _pair(self) -> Pair:
        return self.pairs[self._below(len(self.pairs))]

    def _below(self, count: int) -> int:
        return int(self.rng.random() * count)  # Several times faster than `integers`.


def _sure(fit: qb.Fit | None) -> qb.Fit:
    assert fit is not None
    return fit
