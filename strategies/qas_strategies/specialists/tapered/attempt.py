"""An attempt at a cheap circuit, which is an encoding and a search on its core.

Attempts advance in jobs. A job depends on no other, so it can run on any worker.
"""

from collections.abc import Iterator, Mapping
from itertools import combinations
from typing import Any, NamedTuple, Self

import numpy as np

import qas_bench as qb
from qas_strategies.specialists.tapered.adapt_state import AdaptState
from qas_strategies.specialists.tapered.core import CoreCircuit
from qas_strategies.specialists.tapered.encoding import Encoding
from qas_strategies.specialists.tapered.search import CoreSearch

JITTER = 0.05
"""The standard deviation of the noise that takes the first angles off their saddle point."""
CLEARLY_OUTSIDE = 1.03
"""A scaled energy above this is outside the task's tolerance, even with the search's margin."""
ENCODING_WORK = 5e7
"""The work of choosing the encoding of a new attempt."""


class Candidate(NamedTuple):
    """A circuit on the core of `encoding`, with the CX count and the scaled energy of the whole."""

    cx: int
    energy: float
    encoding: Encoding
    circuit: CoreCircuit


class Attempt:
    """A search on the core of one encoding."""

    def __init__(self, state: AdaptState, encoding: Encoding, search: CoreSearch) -> None:
        self._state = state
        self._encoding = encoding
        self._search = search
        self._fitter = state.fitter(encoding)
        self._edges = [
            (i, j)
            for (i, a), (j, b) in combinations(enumerate(encoding.core), 2)
            if state.neighbours[a] >> b & 1
        ]
        self._last_fitted: list[CoreCircuit] = []

    @classmethod
    def begin(cls, state: AdaptState, encoding: Encoding, rng: np.random.Generator) -> Self:
        """A new attempt, whose first circuit is fitted from near the dominant basis state."""
        attempt = cls(state, encoding, CoreSearch(growing_size=len(encoding.initial_cx)))
        exact = CoreCircuit.classical(
            [encoding.start >> bit & 1 for bit in encoding.core],
            [[encoding.core.index(bit) for bit in pair] for pair in encoding.initial_cx],
        )
        first = CoreCircuit(exact.pairs, rng.normal(exact.angles, JITTER))
        attempt._search.offer(attempt._fitter.fit(first), rng)
        return attempt

    @classmethod
    def from_checkpoint(cls, state: AdaptState, saved: Mapping[str, Any]) -> Self:
        """The inverse of `checkpoint`."""
        circuits = {len(fields[0]): CoreCircuit(*fields) for fields in saved["circuits"]}
        search = CoreSearch(circuits, dict(saved["lowest"]), saved["tip"], saved["stale"])
        return cls(state, Encoding(*saved["encoding"]), search)

    def checkpoint(self) -> Mapping[str, Any]:
        """All that the attempt needs to go on, as JSON and arrays. Run folders store these keys."""
        search = self._search
        return {
            "encoding": self._encoding,
            "circuits": list(search.circuits.values()),
            "lowest": list(search.lowest.items()),
            "tip": search.growing_size,
            "stale": search.stalled_steps,
        }

    def finished(self, best_cx: int) -> bool:
        """Whether to give the attempt up, given the lowest CX count that any has reached."""
        return self._search.finished(best_cx - len(self._encoding.fan_out))

    def advance(self, work: float, best_cx: int, rng: np.random.Generator) -> float:
        """Search until about `work` has been done or the attempt has finished; return the work."""
        self._fitter.work = 0.0
        self._last_fitted = [self._search.best]
        while self._fitter.work < work and not self.finished(best_cx):
            self._last_fitted = self._search.step(self._fitter, self._edges, rng)
        return self._fitter.work

    def bill(self) -> tuple[qb.Json, int]:
        """What to charge: the genotype of a circuit of typical size, and the evaluations."""
        typical = self._state.proposal(self._encoding, self._search.best)
        return typical.genotype, self._fitter.evaluations

    def candidates(self) -> Iterator[Candidate]:
        """The best circuit and the smaller ones."""
        largest, encoding = len(self._search.best.pairs), self._encoding
        for size, circuit in sorted(self._search.circuits.items(), reverse=True):
            if size <= largest and _may_be_proposed(circuit):
                yield Candidate(size + len(encoding.fan_out), circuit.energy, encoding, circuit)

    def fallback(self) -> qb.Proposal | None:
        """One of the circuits that were fitted last, for a round that has found nothing better."""
        for circuit in self._last_fitted:
            if _may_be_proposed(circuit):
                return self._state.proposal(self._encoding, circuit)
        return None


def _may_be_proposed(circuit: CoreCircuit) -> bool:
    """False for a circuit that could win by its energy although its state is the wrong one."""
    return circuit.loss <= 1 or circuit.energy > CLEARLY_OUTSIDE


class Job(NamedTuple):
    """One worker's share of a round.

    Attributes:
        checkpoint: That of the attempt to go on with; None to begin a new one.
        work: How much to do, in the units of `CoreFitter.work`.
        best_cx: The CX count of the winner so far.
        seed: The seed of the job's random choices.
    """

    checkpoint: Mapping[str, Any] | None
    work: float
    best_cx: int
    seed: int


class JobResult(NamedTuple):
    """What a job has done.

    Attributes:
        checkpoint: That of its last attempt, unless that has finished.
        finished: How many attempts it has finished.
        candidates: The circuits that it offers as trials.
        fallback: One more, for a round in which no candidate is worth a trial.
        bills: Each attempt's `bill`.
    """

    checkpoint: Mapping[str, Any] | None
    finished: int
    candidates: list[Candidate]
    fallback: qb.Proposal | None
    bills: list[tuple[qb.Json, int]]


def run_job(state: AdaptState, job: Job) -> JobResult:
    """Go on with the job's attempt, and with new ones after it, until the work is done."""
    checkpoint, work, best_cx, seed = job
    rng = np.random.default_rng(seed)
    finished = 0
    candidates: list[Candidate] = []
    bills = []
    while True:
        if checkpoint:
            attempt = Attempt.from_checkpoint(state, checkpoint)
        else:
            attempt = Attempt.begin(state, state.draw_encoding(rng), rng)
            work -= ENCODING_WORK
        work -= attempt.advance(work, best_cx, rng)
        candidates += attempt.candidates()
        bills.append(attempt.bill())
        best_cx = min([best_cx, *(found.cx for found in candidates if found.energy <= 1)])
        if attempt.finished(best_cx):
            checkpoint = None
            finished += 1
        else:
            checkpoint = attempt.checkpoint()
        if work <= 0:
            return JobResult(checkpoint, finished, candidates, attempt.fallback(), bills)
