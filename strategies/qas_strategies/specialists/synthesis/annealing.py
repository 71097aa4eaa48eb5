"""The search for the fewest two-qubit gates: annealing chains that take turns and restart.

`grow` starts with few CZ gates and adds one whenever it stalls. `phases` does the same with
controlled phases and `blocks` with general two-qubit gates, which find weak interactions, as in a
Trotter step, far more easily. `shrink` starts from the best circuit. Whenever a chain is within
the tolerance, it removes a gate and anneals on, until that fails.

The chains form two teams of equal work, which can run in two processes. They share what they have
found after each round. `regrow` is a second chain like `grow`, which evens the teams out.
"""

import copy
import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

import qas_bench as qb
from qas_strategies.specialists.synthesis.moves import Moves, Pair

SHARES = {"grow": 0.5, "shrink": 0.32, "regrow": 0.06, "phases": 0.06, "blocks": 0.06}
"""Each chain's share of the work in the long term. Until there is a circuit to shrink,
`regrow` has that share too."""
TEAMS = (("grow",), ("shrink", "phases", "blocks", "regrow"))
FIRST_SHARE = 0.5
"""A chain's first run gets at least this share, its second half of it, and so on."""
TEMPERATURE = 0.15
"""A move that raises the log odds of the infidelity by this much is taken with probability 1/e."""
CLOSE = 0.003
"""Below this infidelity sweeps can be slow, so a circuit is polished before it is compared."""

_PATIENCE = 3
_POLISHING_SHARE = 0.3
_NO_ENERGY = 1e9


@dataclass
class Chain:
    """The current run of one annealing chain.

    Attributes:
        patience: Scales how many moves it makes without progress before it stalls.
        fit: Its current circuit.
        solved: Its latest circuit within the tolerance, if any.
        lowest_energy: The lowest energy that it has had with this many gates.
        stalled_moves: The moves since then.
    """

    patience: float
    fit: qb.Fit
    solved: qb.Fit | None = None
    lowest_energy: float = _NO_ENERGY
    stalled_moves: int = 0


@dataclass
class Spending:
    """The fitter's work so far, in its estimated microseconds.

    Attributes:
        work: That of each kind of chain.
        runs: How many runs each has finished.
        polishing: The part that went on polishing.
        improved: The total when the best circuit last got smaller.
    """

    work: dict[str, float] = field(default_factory=lambda: dict.fromkeys(SHARES, 0.0))
    runs: dict[str, int] = field(default_factory=lambda: dict.fromkeys(SHARES, 0))
    polishing: float = 0.0
    improved: float = 0.0

    @property
    def total(self) -> float:
        return sum(self.work.values())

    def used(self, kind: str, solved: bool) -> float:
        """The work of a kind of chain, relative to its share."""
        if kind == "regrow":
            return self.work[kind] / (SHARES[kind] if solved else SHARES[kind] + SHARES["shrink"])
        return self.work[kind] / max(SHARES[kind], FIRST_SHARE / (1 + self.runs[kind]))


class AnnealerState(NamedTuple):
    """The mutable state of an `Annealer`, which is sent to workers and back."""

    front: dict[int, qb.Fit]
    best: qb.Fit | None
    chains: dict[str, Chain]
    spending: Spending


class Annealer:
    """Runs the search, on the allowed `pairs` and growing to no more than `max_gates` gates.

    Attributes:
        front: For each number of CZ gates, the most accurate circuit so far.
        best: The latest circuit of the fewest gates within the tolerance, once there is one.
        spending: The work so far.
    """

    def __init__(
        self,
        fitter: qb.Fitter,
        qubits: int,
        pairs: Sequence[Pair],
        tolerance: float,
        max_gates: float,
    ) -> None:
        self.front: dict[int, qb.Fit] = {}
        self.best: qb.Fit | None = None
        self.spending = Spending()
        self._chains: dict[str, Chain] = {}
        self._fitter = fitter
        self._qubits = qubits
        self._pairs = pairs
        self._tolerance = tolerance
        self._max_gates = max_gates if pairs else 0

    def offer(self, fit: qb.Fit) -> None:
        """Keep a circuit of CZ gates if it is the best of its size, or the best of all."""
        self._update_front(fit)
        count = len(fit.pairs)
        if fit.infidelity <= self._tolerance and count <= self._best_size:
            if count < self._best_size:
                self.spending.improved = self.spending.total
            self.best = fit

    def run(self, team: Sequence[str], work: float, rng: np.random.Generator) -> None:
        """Make moves with the chains of `team` for so much `work`."""
        until = self.spending.total + work
        plain = Moves(self._fitter, self._pairs, rng)
        relaxed = {
            "phases": replace(plain, relaxed=True),
            "blocks": replace(plain, relaxed=True, group=3),
        }
        while self.spending.total < until and self._best_size:
            kinds = [kind for kind in team if self.best or kind != "shrink"]
            kind = min(kinds, key=partial(self.spending.used, solved=bool(self.best)))
            started = self._fitter.work
            if not (chain := self._chains.get(kind)):
                self._chains[kind] = self._new_chain(kind, relaxed.get(kind, plain))
            elif not self._step(chain, relaxed[kind] if chain.fit.relaxed else plain):
                del self._chains[kind]
                self.spending.runs[kind] += 1
            self.spending.work[kind] += self._fitter.work - started

    def merge(self, states: Sequence[AnnealerState]) -> None:
        """Combine the states that each of `TEAMS` has reached from this annealer's."""
        before, best_size = copy.deepcopy(self.spending), self._best_size
        for team, state in zip(TEAMS, states, strict=True):
            for kind in team:
                self._chains.pop(kind, None)
                if kind in state.chains:
                    self._chains[kind] = state.chains[kind]
                self.spending.work[kind] = state.spending.work[kind]
                self.spending.runs[kind] = state.spending.runs[kind]
            self.spending.polishing += state.spending.polishing - before.polishing
            for fit in state.front.values():
                self._update_front(fit)
        # A team that still has the old best circuit must not hide another's newer one.
        found = [state for state in states if state.best and not _same_fit(state.best, self.best)]
        if found:
            leader = min(found, key=lambda state: len(state.best.pairs) if state.best else 0)
            self.best = leader.best
            if self._best_size < best_size:  # Meanwhile the other team has worked as much.
                elapsed = leader.spending.improved - before.total
                self.spending.improved = before.total + len(TEAMS) * elapsed

    def work_left(self, effort: float) -> float:
        """How much more work without an improvement ends the search.

        The wait grows with the number of ways to place one gate less than the best circuit has,
        up to a bound for the size of the target, and with the work that found that circuit.
        """
        if not self.best:
            return math.inf
        if not self.best.pairs:
            return 0.0
        count, spent = len(self.best.pairs), self.spending
        placements = len(self._pairs) ** min(count - 1, 100)
        bound = min(max(self._fitter.size / 12, 2 * self._qubits), 60)
        seconds = min(0.02 + placements**0.45 / 100, bound)
        wait = max(1e6 * seconds, min(2 * spent.improved, 6e7))
        return max(0.0, spent.improved + effort * wait - spent.total)

    @property
    def state(self) -> AnnealerState:
        """The search's state. Setting it makes a copy, so that several can go on from one."""
        return AnnealerState(self.front, self.best, self._chains, self.spending)

    @state.setter
    def state(self, state: AnnealerState) -> None:
        self.front, self.best = dict(state.front), state.best
        self._chains = {kind: replace(chain) for kind, chain in state.chains.items()}
        self.spending = copy.deepcopy(state.spending)

    def to_json(self) -> qb.Json:
        """All that `restore` needs."""

        def stored(value: Any) -> qb.Json:
            return value.to_json() if isinstance(value, qb.Fit) else value

        return {
            "front": [stored(self.front[count]) for count in sorted(self.front)],
            "best": stored(self.best),
            "chains": {k: list(map(stored, vars(c).values())) for k, c in self._chains.items()},
            "spending": asdict(self.spending),
        }

    def restore(self, state: qb.Json) -> None:
        """Go on from where `to_json` was called."""

        def read(value: qb.Json) -> Any:
            return qb.Fit.from_json(value) if isinstance(value, list) else value

        self.front = {len(fit.pairs): fit for fit in map(read, state["front"])}
        self.best = read(state["best"])
        self._chains = {kind: Chain(*map(read, values)) for kind, values in state["chains"].items()}
        self.spending = Spending(**copy.deepcopy(state["spending"]))
        for kind in SHARES:  # A stored run may be older than a kind of chain.
            self.spending.work.setdefault(kind, 0.0)
            self.spending.runs.setdefault(kind, 0)

    @property
    def _best_size(self) -> float:
        return len(self.best.pairs) if self.best else math.inf

    def _update_front(self, fit: qb.Fit) -> None:
        count = len(fit.pairs)
        if count not in self.front or fit.infidelity < self.front[count].infidelity:
            self.front[count] = fit

    def _new_chain(self, kind: str, moves: Moves) -> Chain:
        patience = _PATIENCE * _luby(self.spending.runs[kind] + 1)
        if self.best and kind == "shrink":
            return Chain(patience, self.best)
        sizes = sorted(count for count in self.front if 0 < count < self._best_size)
        if kind in ("grow", "regrow") and sizes and moves.rng.random() < 0.5:
            start = moves.remove(self.front[sizes[moves.rng.integers(len(sizes))]])
        else:
            start = moves.empty()
        chain = Chain(patience, start)
        self._resize(chain, start)
        return chain

    def _step(self, chain: Chain, moves: Moves) -> bool:
        """Make one move, and return whether the chain goes on."""
        fit = chain.fit
        if fit.infidelity <= self._tolerance and fit.pairs:
            chain.solved = fit
            self._resize(chain, moves.remove(fit))
        elif fit.pairs and chain.stalled_moves < self._max_stalled_moves(chain):
            self._anneal(chain, moves)
        elif chain.solved and chain.solved.relaxed:
            chain.solved = self._fitter.adopt(chain.solved)
            self._resize(chain, chain.solved)
            return len(chain.fit.pairs) <= 1.5 * self._best_size
        elif chain.solved or len(fit.pairs) >= min(self._best_size - 1, self._max_gates):
            return False
        else:
            self._resize(chain, moves.add(fit))
        return True

    def _max_stalled_moves(self, chain: Chain) -> float:
        """The moves without progress after which a chain stalls.

        A growing chain gets the most at three gates for each qubit.
        """
        ratio = len(chain.fit.pairs) / (3 * self._qubits)
        factor = 1.0 if chain.solved else min(ratio, ratio**-2)
        return chain.patience * len(self._pairs) * factor

    def _anneal(self, chain: Chain, moves: Moves) -> None:
        """Try one move, and accept it by the Metropolis rule."""
        chain.stalled_moves += 1
        energy = _energy(chain.fit.infidelity) + TEMPERATURE * moves.rng.exponential()
        threshold = 1 / (1 + math.exp(-energy))
        # While there is work to spare, a polish may bring a close circuit below the threshold.
        spare = self.spending.polishing < _POLISHING_SHARE * self.spending.total
        fit = moves.change(chain.fit, max(threshold, CLOSE) if spare else threshold)
        if fit is None:
            return
        fit = self._polished(fit, threshold)
        if fit.infidelity <= threshold:
            self._accept(chain, fit)

    def _polished(self, fit: qb.Fit, threshold: float) -> qb.Fit:
        if fit.infidelity > max(CLOSE, self._tolerance):
            return fit
        started = self._fitter.work
        fit = self._fitter.polish(fit, max(threshold, self._tolerance))
        self.spending.polishing += self._fitter.work - started
        return fit

    def _resize(self, chain: Chain, fit: qb.Fit) -> None:
        """Go on from `fit`, which has another number of gates."""
        chain.lowest_energy = _NO_ENERGY
        self._accept(chain, self._polished(fit, fit.infidelity / 10))

    def _accept(self, chain: Chain, fit: qb.Fit) -> None:
        chain.fit = fit
        # Close to the target, small gains come easily and say little.
        progress = 0.04 if fit.infidelity > CLOSE else 0.3
        energy = _energy(fit.infidelity)
        if energy < chain.lowest_energy - progress:
            chain.lowest_energy = energy
            chain.stalled_moves = 0
        if not fit.relaxed:
            self.offer(fit)


def _same_fit(fit: qb.Fit, other: qb.Fit | None) -> bool:
    """Whether two fits are copies of one. Identity does not survive the trip to a worker."""
    return other is not None and (fit.pairs, fit.infidelity) == (other.pairs, other.infidelity)


def _energy(infidelity: float) -> float:
    """The annealing energy: the log odds, which resolve fidelities both near 0 and near 1."""
    return math.log(max(infidelity, 1e-20) / max(1 - infidelity, 1e-9))


def _luby(number: int) -> int:
    """A term of Luby's sequence of restart lengths: 1, 1, 2, 1, 1, 2, 4, ..."""
    while (number + 1) & number:
        number -= (1 << (number.bit_length() - 1)) - 1
    return (number + 1) // 2
