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
"""How the work is divided in the long term. Until there is a circuit to shrink, `regrow` has that
share too."""
TEAMS = (("grow",), ("shrink", "phases", "blocks", "regrow"))
FIRST_SHARE = 0.5
"""A chain's first run gets at least this share, its second half of it, and so on."""
TEMPERATURE = 0.15
"""A move that raises the log odds of the infidelity by this much is taken with probability 1/e."""
CLOSE = 0.003
"""Below this infidelity sweeps can be slow, so a circuit is polished before it is compared."""

_PATIENCE = 3
_POLISHING_SHARE = 0.3
_NO_RECORD = 1e9


@dataclass
class AnnealingRun:
    """One run of annealing.

    Attributes:
        patience: Scales how many moves it makes without progress before it stalls.
        fit: Where it is.
        solved: Its latest circuit within the tolerance, if any.
        record: The lowest energy that it has had with this many gates.
        stale: The moves since then.
    """

    patience: float
    fit: qb.Fit
    solved: qb.Fit | None = None
    record: float = _NO_RECORD
    stale: int = 0


@dataclass
class FitterWork:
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
    """All that an `Annealer` changes."""

    front: dict[int, qb.Fit]
    best: qb.Fit | None
    chains: dict[str, AnnealingRun]
    spending: FitterWork


class Annealer:
    """Runs the search, on the allowed `pairs` and growing to no more than `most` gates.

    Attributes:
        front: For each number of CZ gates, the most accurate circuit so far.
        best: The latest circuit of the fewest gates within the tolerance, once there is one.
        spending: The work so far.
    """

    def __init__(
        self, fitter: qb.Fitter, qubits: int, pairs: Sequence[Pair], tolerance: float, most: float
    ) -> None:
        self.front: dict[int, qb.Fit] = {}
        self.best: qb.Fit | None = None
        self.spending = FitterWork()
        self._chains: dict[str, AnnealingRun] = {}
        self._fitter = fitter
        self._qubits = qubits
        self._pairs = pairs
        self._tolerance = tolerance
        self._most = most if pairs else 0

    def offer(self, fit: qb.Fit) -> None:
        """Keep a circuit of CZ gates if it is the best of its size, or the best of all."""
        self._keep_if_accurate(fit)
        count = len(fit.pairs)
        if fit.infidelity <= self._tolerance and count <= self._fewest:
            if count < self._fewest:
                self.spending.improved = self.spending.total
            self.best = fit

    def run(self, team: Sequence[str], work: float, rng: np.random.Generator) -> None:
        """Make moves with the chains of `team` for so much `work`."""
        plain, until = Moves(self._fitter, self._pairs, rng), self.spending.total + work
        relaxed = {"phases": replace(plain, relaxed=True)}
        relaxed["blocks"] = replace(plain, relaxed=True, group=3)
        while self.spending.total < until and self._fewest:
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
        """Take over what each of `TEAMS` has made of this annealer's state."""
        before, fewest = copy.deepcopy(self.spending), self._fewest
        for team, state in zip(TEAMS, states, strict=True):
            for kind in team:
                self._chains.pop(kind, None)
                if kind in state.chains:
                    self._chains[kind] = state.chains[kind]
                self.spending.work[kind] = state.spending.work[kind]
                self.spending.runs[kind] = state.spending.runs[kind]
            self.spending.polishing += state.spending.polishing - before.polishing
            for fit in state.front.values():
                self._keep_if_accurate(fit)
        # A team that still has the old best circuit must not hide another's newer one.
        found = [state for state in states if state.best and not _same(state.best, self.best)]
        if found:
            leader = min(found, key=lambda state: len(state.best.pairs) if state.best else 0)
            self.best = leader.best
            if self._fewest < fewest:  # Meanwhile the other team has worked as much.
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
        """Where the search is. Setting it makes a copy, so that several can go on from one."""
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
        self._chains = {
            kind: AnnealingRun(*map(read, values)) for kind, values in state["chains"].items()
        }
        self.spending = FitterWork(**copy.deepcopy(state["spending"]))
        for kind in SHARES:  # A stored run may be older than a kind of chain.
            self.spending.work.setdefault(kind, 0.0)
            self.spending.runs.setdefault(kind, 0)

    @property
    def _fewest(self) -> float:
        return len(self.best.pairs) if self.best else math.inf

    def _keep_if_accurate(self, fit: qb.Fit) -> None:
        count = len(fit.pairs)
        if count not in self.front or fit.infidelity < self.front[count].infidelity:
            self.front[count] = fit

    def _new_chain(self, kind: str, moves: Moves) -> AnnealingRun:
        patience = _PATIENCE * _luby(self.spending.runs[kind] + 1)
        if self.best and kind == "shrink":
            return AnnealingRun(patience, self.best)
        sizes = sorted(count for count in self.front if 0 < count < self._fewest)
        if kind in ("grow", "regrow") and sizes and moves.rng.random() < 0.5:
            start = moves.remove(self.front[sizes[moves.rng.integers(len(sizes))]])
        else:
            start = moves.empty()
        self._jump(chain := AnnealingRun(patience, start), start)
        return chain

    def _step(self, chain: AnnealingRun, moves: Moves) -> bool:
        """Make one move, and return whether the chain goes on."""
        fit = chain.fit
        if fit.infidelity <= self._tolerance and fit.pairs:
            chain.solved = fit
            self._jump(chain, moves.remove(fit))
        elif fit.pairs and chain.stale < self._allowance(chain):
            self._anneal(chain, moves)
        elif chain.solved and chain.solved.relaxed:
            chain.solved = self._fitter.adopt(chain.solved)
            self._jump(chain, chain.solved)
            return len(chain.fit.pairs) <= 1.5 * self._fewest
        elif chain.solved or len(fit.pairs) >= min(self._fewest - 1, self._most):
            return False
        else:
            self._jump(chain, moves.add(fit))
        return True

    def _allowance(self, chain: AnnealingRun) -> float:
        """The moves without progress after which a chain stalls. Growth hurries at either end."""
        ratio = len(chain.fit.pairs) / (3 * self._qubits)
        pace = 1.0 if chain.solved else min(ratio, ratio**-2)
        return chain.patience * len(self._pairs) * pace

    def _anneal(self, chain: AnnealingRun, moves: Moves) -> None:
        chain.stale += 1
        energy = _energy(chain.fit.infidelity) + TEMPERATURE * moves.rng.exponential()
        bar = 1 / (1 + math.exp(-energy))
        # While there is work to spare, a polish may still bring a close circuit below the bar.
        spare = self.spending.polishing < _POLISHING_SHARE * self.spending.total
        fit = moves.change(chain.fit, max(bar, CLOSE) if spare else bar)
        if fit and (fit := self._polished(fit, bar)).infidelity <= bar:
            self._move(chain, fit)

    def _polished(self, fit: qb.Fit, bar: float) -> qb.Fit:
        if fit.infidelity > max(CLOSE, self._tolerance):
            return fit
        started = self._fitter.work
        fit = self._fitter.polish(fit, max(bar, self._tolerance))
        self.spending.polishing += self._fitter.work - started
        return fit

    def _jump(self, chain: AnnealingRun, fit: qb.Fit) -> None:
        """Go on with another number of gates."""
        chain.record = _NO_RECORD
        self._move(chain, self._polished(fit, fit.infidelity / 10))

    def _move(self, chain: AnnealingRun, fit: qb.Fit) -> None:
        chain.fit = fit
        # Close to the target, small gains come easily and say little.
        progress = 0.04 if fit.infidelity > CLOSE else 0.3
        if (energy := _energy(fit.infidelity)) < chain.record - progress:
            chain.record, chain.stale = energy, 0
        if not fit.relaxed:
            self.offer(fit)


def _same(fit: qb.Fit, other: qb.Fit | None) -> bool:
    """Whether two fits are one, which may have been to another process and back."""
    return other is not None and (fit.pairs, fit.infidelity) == (other.pairs, other.infidelity)


def _energy(infidelity: float) -> float:
    """The log odds, which tell fidelities apart both near 0 and near 1."""
    return math.log(max(infidelity, 1e-20) / max(1 - infidelity, 1e-9))


def _luby(number: int) -> int:
    """1, 1, 2, 1, 1, 2, 4, ...: lengths of restarts that are nearly best for any problem."""
    while (number + 1) & number:
        number -= (1 << (number.bit_length() - 1)) - 1
    return (number + 1) // 2
