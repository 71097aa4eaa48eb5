"""One attempt at a cheap circuit: an encoding, and the search on its core."""

from collections.abc import Iterator, Mapping
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

import qas_bench as qb
from qas_strategies.specialists.tapered.core_circuit import CoreCircuit
from qas_strategies.specialists.tapered.encoding import Encoding
from qas_strategies.specialists.tapered.floating import FloatingSearch
from qas_strategies.specialists.tapered.guide import Guide

JITTER = 0.05
"""The spread of the noise that takes the first angles off their saddle point."""
CLEARLY_OUTSIDE = 1.03
"""A scaled energy above this is outside the task's tolerance, even with the search's margin."""


class Finding(NamedTuple):
    """A circuit on the core of `encoding`, with the CX count and the scaled energy of the whole."""

    cx: int
    energy: float
    encoding: Encoding
    circuit: CoreCircuit


class Attempt:
    """Runs a floating search on the core of one encoding."""

    def __init__(self, guide: Guide, encoding: Encoding, search: FloatingSearch) -> None:
        self._guide, self._encoding, self._search = guide, encoding, search
        self._fitter = guide.fitter(encoding)
        self._edges = [
            (i, j)
            for (i, a), (j, b) in combinations(enumerate(encoding.core), 2)
            if guide.neighbours[a] >> b & 1
        ]
        self._last: list[CoreCircuit] = []

    @classmethod
    def begin(cls, guide: Guide, encoding: Encoding, rng: np.random.Generator) -> "Attempt":
        """An attempt whose first circuit prepares about one basis state."""
        attempt = cls(guide, encoding, FloatingSearch(tip=len(encoding.opening)))
        exact = CoreCircuit.classical(
            [encoding.start >> bit & 1 for bit in encoding.core],
            [[encoding.core.index(bit) for bit in pair] for pair in encoding.opening],
        )
        first = CoreCircuit(exact.pairs, rng.normal(exact.angles, JITTER))
        attempt._search.offer(attempt._fitter.fit(first), rng)
        return attempt

    @classmethod
    def restored(cls, guide: Guide, state: Mapping[str, Any]) -> "Attempt":
        """The inverse of `state`."""
        circuits = {len(fields[0]): CoreCircuit(*fields) for fields in state["circuits"]}
        search = FloatingSearch(circuits, dict(state["lowest"]), state["tip"], state["stale"])
        return cls(guide, Encoding(*state["encoding"]), search)

    def state(self) -> Mapping[str, Any]:
        """All that the attempt needs to go on, as JSON and arrays."""
        search = self._search
        return {
            "encoding": self._encoding,
            "circuits": list(search.circuits.values()),
            "lowest": list(search.lowest.items()),
            "tip": search.tip,
            "stale": search.stale,
        }

    def finished(self, fewest: int) -> bool:
        """Whether it has little hope left, given the `fewest` CX of any attempt."""
        return self._search.finished(fewest - len(self._encoding.fan_out))

    def advance(self, work: float, fewest: int, rng: np.random.Generator) -> float:
        """Search until about `work` has been done or the attempt has finished; return the work."""
        self._fitter.work, self._last = 0.0, [self._search.best]
        while self._fitter.work < work and not self.finished(fewest):
            self._last = self._search.step(self._fitter, self._edges, rng)
        return self._fitter.work

    def bill(self) -> tuple[qb.Json, int]:
        """A typical genotype, and the states that have gone through such circuits."""
        typical = self._guide.proposal(self._encoding, self._search.best)
        return typical.genotype, self._fitter.evaluations

    def findings(self) -> Iterator[Finding]:
        """The best circuit and the smaller ones."""
        largest, encoding = len(self._search.best.pairs), self._encoding
        for size, circuit in sorted(self._search.circuits.items(), reverse=True):
            if size <= largest and self._may_be_recorded(circuit):
                yield Finding(size + len(encoding.fan_out), circuit.energy, encoding, circuit)

    def last_proposal(self) -> list[qb.Proposal]:
        """One of the circuits that were fitted last, for a round that has found nothing better."""
        recordable = [circuit for circuit in self._last if self._may_be_recorded(circuit)]
        return [self._guide.proposal(self._encoding, circuit) for circuit in recordable[:1]]

    @staticmethod
    def _may_be_recorded(circuit: CoreCircuit) -> bool:
        """False for a circuit that could win by its energy although it is far from the guide."""
        return circuit.loss <= 1 or circuit.energy > CLEARLY_OUTSIDE
