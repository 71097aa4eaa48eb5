"""Making a round of candidates: asking the strategy, pruning, and skipping known circuits."""

import json
import logging
import math
from bisect import insort
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from itertools import islice

import numpy as np

from qas_bench.circuits.circuit import Circuit
from qas_bench.engines import clock
from qas_bench.engines.fisher import prunable_slots
from qas_bench.errors import InputError, SearchError, StopSearch, located, trace
from qas_bench.loop.evaluator import Job, Outcome, failure
from qas_bench.loop.inheritance import Inheritance
from qas_bench.loop.setup import Setup
from qas_bench.loop.time_limit import time_limit
from qas_bench.loop.warm_start import load_warm_start
from qas_bench.plugins.bill import Bill
from qas_bench.plugins.history import History
from qas_bench.plugins.problem import genotype_hash
from qas_bench.plugins.strategy import LearningStrategy, Proposal
from qas_bench.plugins.trial import Trial
from qas_bench.types import Array, Json

logger = logging.getLogger(__name__)

MAX_ATTEMPTS = 5
"""How often a strategy is asked for a round before the round is filled at random."""
MAX_FRUITLESS_DRAWS = 1000
"""Random draws in a row without a new circuit, after which drawing is given up."""


@dataclass(frozen=True)
class ProposalCost:
    """What proposing has cost: the circuits that the strategy ran, and its time."""

    bill: Bill = field(default_factory=Bill)
    seconds: float = 0.0


@dataclass(kw_only=True)
class Candidate:
    """A trial before its training. The attributes that are not listed are those of `Trial`.

    Attributes:
        job: The training to be done; None if the genotype builds no circuit.
        failure: The outcome, if there is no job.
        keys: The keys under which it counts as seen, its trial's key first.
        plain: Whether the strategy has set neither its angles nor its steps.
        cost: On a round's first candidate, what proposing the round has cost.
    """

    genotype: Json
    memo: Json
    circuit_hash: str
    keys: list[str]
    job: Job | None = None
    failure: Outcome = field(default_factory=dict)
    pruned: list[int] = field(default_factory=list)
    plain: bool = False
    round: int = 0
    overlap: int = 0
    filled: bool = False
    cost: ProposalCost = ProposalCost()

    def trial(self, index: int, outcome: Outcome) -> Trial:
        """The trial that this candidate becomes with `outcome`."""
        bill = self.cost.bill
        evaluations = bill.evaluations + outcome.get("evaluations", 0)
        return Trial(
            index=index,
            round=self.round,
            genotype=self.genotype,
            circuit_hash=self.circuit_hash,
            pruned=self.pruned,
            variant=self.job.variant if self.job else "",
            memo=self.memo,
            filled=self.filled,
            overlap=self.overlap,
            strategy_evaluations=bill.evaluations,
            strategy_gates=bill.gates_applied,
            strategy_device_runs=bill.device_runs,
            strategy_seconds=self.cost.seconds,
            **(outcome | {"evaluations": evaluations}),
        )


class Halving:
    """Successive halving: at each checkpoint, only the best 1/`factor` of the candidates go on.

    The thresholds come from the trials before a round, so they do not depend on timing.
    """

    def __init__(self, factor: int, steps: int) -> None:
        self._factor = factor
        self._checkpoints = sorted({steps // factor**2, steps // factor} - {0})
        self._scores: list[list[float]] = [[] for _ in self._checkpoints]

    def observe(self, trial: Trial) -> None:
        """Record the scores that `trial` had at the checkpoints that it reached."""
        for scores, score in zip(self._scores, trial.rungs, strict=False):
            insort(scores, score)

    def rungs(self) -> tuple[tuple[int, float], ...]:
        """Each checkpoint, and the score that it now takes to pass it."""
        return tuple(zip(self._checkpoints, map(self._threshold, self._scores), strict=True))

    def _threshold(self, ascending: Sequence[float]) -> float:
        passing = len(ascending) // self._factor
        return ascending[-passing] if passing else -math.inf


class Proposer:
    """Makes each round's candidates, from the round's number and the trials that it has learnt.

    Args:
        warm_start: The proposal that `warm_start=` stands for, if the caller has loaded it.

    Attributes:
        history: The trials that it has learnt, which is what the strategy knows.
        needs_history: Whether the candidates depend on them at all.
        converged: Whether the strategy has ended the search.
        unbilled: What proposing has cost since the last round that had a candidate to carry it.
    """

    def __init__(self, setup: Setup, warm_start: Proposal | None = None) -> None:
        config, strategy = setup.config, setup.strategy
        self._setup = setup
        self._problem = setup.problem
        self._warm_start = warm_start
        self._prune = strategy.prune if config.prune == "auto" else config.prune
        self._halving = Halving(config.halving, config.train.steps) if config.halving else None
        self._learner = strategy if isinstance(strategy, LearningStrategy) else None
        inherits = config.inherit and strategy.adaptive
        self._inheritance = Inheritance(setup.problem) if inherits else None
        self._unobserved: list[Sequence[Trial]] = []
        self._seen: set[str] = set()
        self.history = History(setup.problem)
        self.needs_history = strategy.adaptive or bool(self._halving or self._learner)
        self.converged = False
        self.unbilled = ProposalCost()

    def remember(self, trial: Trial) -> None:
        """Mark a trial from before a resume as seen, so that it is not proposed again."""
        self._seen.add(trial.key)
        if self._inheritance:
            self._seen.add(trial.circuit_hash)
        if trial.pruned and self._prune != "none" and (self._inheritance or not trial.variant):
            self._seen.add(self._problem.identity(trial.genotype))

    def learn(self, trials: Sequence[Trial], observe: bool = True) -> None:
        """Add `trials` to the history. With `observe`, queue them for a learning strategy too."""
        for trial in trials:
            self.history.append(trial)
            if self._halving:
                self._halving.observe(trial)
        if observe and self._learner:
            self._unobserved.append(trials)

    def round(self, number: int, size: int, pending: Sequence[Json]) -> list[Candidate]:
        """The new candidates of a round; none if the space or the strategy has no more.

        While trials are pending, no candidates only means that the strategy waits for them.

        Args:
            number: The round, which seeds its random draws.
            size: How many candidates the strategy is asked for.
            pending: The genotypes of the earlier trials that have not been learnt.
        """
        self.history.pending = pending
        may_wait = bool(pending)
        rng = np.random.default_rng([self._setup.config.seed, number])
        with self._metered(with_setup=number == 0):
            try:
                candidates = self._candidates(number, size, rng, may_wait)
            except StopSearch:
                candidates, self.converged = [], not may_wait
        rungs = self._halving.rungs() if self._halving else ()
        for candidate in candidates:
            candidate.round = number
            candidate.overlap = len(pending)
            if rungs and candidate.job and candidate.plain:
                candidate.job = replace(candidate.job, rungs=rungs)
        if candidates:
            candidates[0].cost = self.unbilled
            self.unbilled = ProposalCost()
        return candidates

    @contextmanager
    def _metered(self, with_setup: bool) -> Iterator[None]:
        """Add the cost of a block to `unbilled`, and `with_setup` that of the strategy's setup."""
        started, before = clock.now(), self._problem.bill
        if with_setup:
            started -= self._setup.strategy_seconds
            before = Bill()
        yield
        bill = self.unbilled.bill + (self._problem.bill - before)
        seconds = self.unbilled.seconds + (clock.now() - started)
        self.unbilled = ProposalCost(bill, round(seconds, 6))

    def _candidates(
        self, number: int, size: int, rng: np.random.Generator, may_wait: bool
    ) -> list[Candidate]:
        starts = self._setup.config.starts
        if number == 0 and (folder := self._setup.config.warm_start):
            carried = self._new(self._warm_start or load_warm_start(self._setup))
            if carried is None:
                raise InputError(f"the winner of warm_start={folder} breaks a limit of this search")
            return [carried, *islice(self._random_candidates(rng), starts)]
        if number == 0 and starts:
            return list(islice(self._random_candidates(rng), starts))
        while self._learner and self._unobserved:
            with self._calling(f"{self._learner.name}.observe"):
                self._learner.observe(self._unobserved.pop(0), rng)
        for _ in range(MAX_ATTEMPTS):
            offered = [self._new(each, inherit=True) for each in self._proposals(size, rng)]
            if candidates := list(filter(None, offered)):
                return candidates
        if may_wait:
            return []
        candidates = list(islice(self._random_candidates(rng), size))
        for candidate in candidates:
            candidate.filled = True
        return candidates

    def _proposals(self, size: int, rng: np.random.Generator) -> list[Json]:
        strategy = self._setup.strategy
        shown = self.history if strategy.adaptive else History(self._problem)
        with self._calling(f"{strategy.name}.propose"):
            returned = strategy.propose(shown, size, rng)
            if isinstance(returned, dict | str) or not isinstance(returned, Iterable):
                raise SearchError(f"{strategy.name}.propose must return a list of genotypes")
            return list(islice(returned, size))

    @contextmanager
    def _calling(self, method: str) -> Iterator[None]:
        """Hold a plugin's `method` to the time limit, and name it if it raises."""
        try:
            with time_limit(self._setup.config.timeout, method):
                yield
        except (InputError, SearchError, StopSearch):
            raise
        except Exception as error:
            logger.info("%s failed", method, exc_info=True)
            raise SearchError(f"{method} failed: {located(error)}") from error

    def _random_candidates(self, rng: np.random.Generator) -> Iterator[Candidate]:
        """New candidates at random and, once those run out, whatever enumeration still finds."""
        space, tried, fruitless = self._setup.space, set(), 0
        while fruitless < MAX_FRUITLESS_DRAWS:
            with self._calling(f"{space.name}.sample"):
                genotype = space.draw(rng)
            fruitless += 1
            if (text := repr(genotype)) not in tried:
                tried.add(text)
                if candidate := self._new(genotype):
                    fruitless = 0
                    yield candidate
        if space.size() is not None:
            for genotype in space.enumerate():
                if repr(genotype) not in tried and (candidate := self._new(genotype)):
                    yield candidate

    def _new(self, given: Json, inherit: bool = False) -> Candidate | None:
        """The candidate for a genotype or proposal, unless it is known or over a limit.

        Only with `inherit` may it start from a parent's angles. Random draws never do.
        """
        proposal = given if isinstance(given, Proposal) else Proposal(given)
        try:
            genotype, memo = json.loads(
                json.dumps([proposal.genotype, proposal.memo], allow_nan=False)
            )
        except (TypeError, ValueError) as error:
            raise SearchError(f"a genotype and its memo must be JSON: {error}") from None
        proposal = replace(proposal, genotype=genotype, memo=memo)
        try:
            with time_limit(self._setup.config.timeout, f"{self._setup.space.name}.build"):
                candidate = self._built(proposal, inherit)
        except (InputError, SearchError) as error:
            identity = genotype_hash(genotype)
            failed = failure(str(error), trace(error))
            candidate = Candidate(
                genotype=genotype, memo=memo, circuit_hash=identity, keys=[identity], failure=failed
            )
        if candidate is None or candidate.keys[0] in self._seen:
            return None
        self._seen.update(candidate.keys)
        return candidate

    def _built(self, proposal: Proposal, inherit: bool) -> Candidate | None:
        """Build and prune the circuit of `proposal`. None if it is known or over a limit."""
        problem, scorer = self._problem, self._setup.evaluator.scorer
        whole = problem.build(proposal.genotype)
        pruned = sorted({int(slot) for slot in proposal.pruned})
        if pruned and not 0 <= pruned[0] <= pruned[-1] < whole.parameters:
            raise InputError(f"cannot prune slots {pruned} of {whole.parameters}")
        circuit = whole.without(pruned)
        angles = self._starting_angles(proposal, circuit)
        steps = None
        if proposal.steps is not None and proposal.steps < problem.train.steps:
            steps = max(0, int(proposal.steps))
        plain = angles is None and steps is None
        if self._prune != "none":
            if plain and whole.hash in self._seen:
                return None
            redundant = self._slots_to_prune(circuit)
            remaining = np.delete(np.arange(whole.parameters), pruned)
            pruned = sorted([*pruned, *remaining[redundant].tolist()])
            circuit = whole.without(pruned)
            angles = None if angles is None else np.delete(angles, redundant, axis=1)
        if not scorer.admits(circuit, problem.objectives[0], problem.seed):
            return None
        if plain and circuit.hash in self._seen:
            return None
        if self._inheritance and inherit and angles is None:
            angles = self._inheritance.angles(circuit, self.history)
        job = Job(circuit, angles, steps)
        keys = [circuit.hash + job.variant]
        # Under inheritance every start differs, so any training makes a circuit a known one.
        if self._inheritance:
            keys.append(circuit.hash)
        if self._prune != "none" and (plain or self._inheritance):
            keys.append(whole.hash)
        return Candidate(
            genotype=proposal.genotype,
            memo=proposal.memo,
            circuit_hash=circuit.hash,
            keys=keys,
            job=job,
            pruned=pruned,
            plain=plain,
        )

    def _starting_angles(self, proposal: Proposal, circuit: Circuit) -> Array | None:
        if proposal.angles is None:
            return None
        shape = (self._problem.parts, circuit.parameters)
        angles = np.asarray(proposal.angles, dtype=float)
        if angles.shape not in (shape, shape[1:]):
            raise InputError(f"the proposal's angles have shape {angles.shape}, not {shape}")
        return np.broadcast_to(angles, shape).copy()

    def _slots_to_prune(self, circuit: Circuit) -> list[int]:
        """The slots that the QFIM finds redundant at random angles, or as many random ones."""
        rng = self._setup.evaluator.rng(circuit, "prune")
        redundant = prunable_slots(
            circuit, lambda c: self._problem.fisher(c, rng.uniform(0, 2 * np.pi, c.parameters))
        )
        if self._prune == "random":
            return sorted(rng.permutation(circuit.parameters)[: len(redundant)].tolist())
        return redundant
