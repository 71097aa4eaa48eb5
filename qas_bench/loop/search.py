"""The search loop, as a queue of training jobs.

The same settings give the same trials under any runner. What a round knows is decided by counting
trials, never by which have finished, and outcomes enter the history in the order of proposal.
"""

import logging
import math
import time
from bisect import bisect_left
from collections import Counter, deque
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path
from typing import Any

from qas_bench.errors import InputError, SearchError
from qas_bench.loop.evaluator import Job, Outcome, failure
from qas_bench.loop.proposer import Candidate, Proposer
from qas_bench.loop.setup import Setup
from qas_bench.plugins.history import History
from qas_bench.plugins.problem import Mapper
from qas_bench.plugins.strategy import LearningStrategy, Proposal
from qas_bench.plugins.trial import Trial, cost
from qas_bench.runners.base import WorkQueue
from qas_bench.storage.files import write_atomically
from qas_bench.storage.result import StopReason
from qas_bench.storage.state import pack_state, read_state

logger = logging.getLogger(__name__)

MAX_INITIAL_FAILURES = 16
"""A search whose first trials all fail is stopped after this many."""
MIN_ROUNDS_IN_FLIGHT = 3
"""Under `parallel=`, rounds are so small that this many overlap. With fewer, workers would wait
for the slowest trial of the oldest."""


@dataclass
class Checkpoints:
    """Saves a learning strategy's state between rounds, so that a resume need not replay them.

    Attributes:
        write: Stores a checkpoint in place of the one before.
        stored: The last checkpoint of the search that is being resumed.
        work_per_save: A save waits until the search has worked this many times as long as the
            last one took.
        due: The `time.monotonic` before which no state is saved.
    """

    write: Callable[[bytes], None]
    stored: Mapping[str, Any] | None = None
    work_per_save: float = 10
    due: float = 0.0
    _packed: tuple[int, bytes] | None = None
    _packing_seconds: float = 0.0

    @classmethod
    def in_file(cls, path: Path) -> "Checkpoints":
        """Checkpoints in `path`. A damaged one is ignored, as the journal can replace it."""
        try:
            stored = read_state(path)
        except InputError as error:
            logger.warning("%s. The strategy learns from the journal again", error)
            stored = None
        return cls(lambda content: write_atomically(path, content), stored)

    def pack_if_due(self, strategy: LearningStrategy, round_: int, trials: int) -> None:
        """If a save is due, pack the state at the start of `round_`, after `trials` proposals."""
        if self._packed is None and (started := time.monotonic()) >= self.due:
            state = {"round": round_, "trials": trials, "state": strategy.state()}
            self._packed = trials, pack_state(state)
            self._packing_seconds = time.monotonic() - started

    def write_if_journalled(self, recorded: int) -> None:
        """Store the packed state once the journal has all trials that were proposed before it."""
        if self._packed and self._packed[0] <= recorded:
            started = time.monotonic()
            self.write(self._packed[1])
            self._packed, ended = None, time.monotonic()
            self.due = ended + self.work_per_save * (self._packing_seconds + ended - started)

    def restore(self, strategy: LearningStrategy, past: Sequence[Trial]) -> int:
        """Give `strategy` the stored state if it fits the trials `past`, and return its round."""
        number = int(self.stored["round"]) if self.stored else 0
        if not self.stored or sum(t.round < number for t in past) != self.stored["trials"]:
            return 0
        strategy.restore(self.stored["state"])
        return number


class Search(WorkQueue):
    """Proposes rounds and records their trials until the budget or the space runs out.

    Args:
        past: The trials that a resumed search already has.
        record: Gets each new trial, in order.
        checkpoints: Where a learning strategy's state is kept. Without them, a resumed search
            has the strategy observe and propose every past round again.
        rescore: Gets the trained trials of a whole round, and gives those to be recorded.
        warm_start: The proposal that `warm_start=` stands for, if the caller has loaded it.
    """

    def __init__(
        self,
        setup: Setup,
        past: Sequence[Trial] = (),
        record: Callable[[Trial], None] = lambda trial: None,
        checkpoints: Checkpoints | None = None,
        rescore: Callable[[Sequence[Trial]], Iterable[Trial]] | None = None,
        warm_start: Proposal | None = None,
    ) -> None:
        self.setup = setup
        self.worker = setup.evaluator
        self.modules = frozenset(setup.registry.modules)
        self.timeout = setup.config.timeout
        self.history = History(setup.problem)
        self.proposer = Proposer(setup, warm_start)
        self.spent: float = 0
        self._config = setup.config
        self._learner = setup.strategy if isinstance(setup.strategy, LearningStrategy) else None
        self._record = record
        self._rescore = rescore
        self._checkpoints = checkpoints
        self._round_size = setup.strategy.options.batch
        if parallel := setup.config.parallel:
            self._round_size = min(self._round_size, math.ceil(parallel / MIN_ROUNDS_IN_FLIGHT))
        self._round_starts = [0]  # The first trial of each round so far, and of the next.
        self._pending: dict[int, Candidate] = {}
        self._finished: dict[int, Trial] = {}  # Pending trials that wait for an earlier one.
        self._finished_cost: float = 0
        self._must_wait = False  # The strategy offers nothing until it knows every trial.
        self._exhausted = False
        self._replayed = self._resume(past)
        self._spent_before = self.spent

    @property
    def stopped(self) -> StopReason | None:
        """Why the search has ended, if it has."""
        if self.spent >= self._config.budget:
            return "budget"
        if not self._exhausted or self._pending:
            return None
        return "converged" if self.proposer.converged else "exhausted"

    @property
    def done(self) -> bool:
        return self.stopped is not None

    @property
    def share_done(self) -> float:
        left = self._config.budget - self._spent_before
        return (self.spent + self._finished_cost - self._spent_before) / left

    def take(self, wanted: int) -> list[tuple[int, Job]]:
        jobs: list[tuple[int, Job]] = []
        while len(jobs) < wanted and self._may_propose():
            for candidate in self._next_round():
                index = self._proposed
                self._pending[index] = candidate
                if candidate.job is None:
                    self.give(index, candidate.failure)
                else:
                    jobs.append((index, candidate.job))
        return jobs

    def give(self, number: int, result: Outcome) -> None:
        self._finished[number] = trial = self._pending[number].trial(number, result)
        self._finished_cost += self._cost(trial)
        while trials := self._next_to_record():
            for trial in self._rescore(trials) if self._rescore else trials:
                self._add(trial)

    def lose(self, number: int, reason: str) -> None:
        self.give(number, failure(reason))

    def effort(self, item: Job) -> float:
        return len(item.circuit.gates) * (item.steps or self._config.train.steps)

    def advice(self, workers: int) -> str | None:
        parallel = self._config.parallel
        at_once = parallel + 1 if parallel else self._round_size
        if not self.proposer.needs_history or workers <= at_once:
            return None
        return (
            f"this search can keep only {at_once} of {workers} workers busy; "
            f"parallel={2 * workers} would use them all"
        )

    def use_mapper(self, mapper: Mapper) -> None:
        self.setup.problem.mapper = mapper

    def best(self) -> Trial:
        """The best trial so far, or a `SearchError` with the reason why there is none."""
        self.require_success()
        assert self.history.best
        return self.history.best

    def require_success(self) -> None:
        """Raise a `SearchError` with the cause, unless a trial has succeeded."""
        if self.history.ok:
            return
        if not self.history and self.proposer.converged:
            raise SearchError(f"{self.setup.strategy.name} stopped before it proposed a circuit")
        if not self.history:
            limits = ", ".join(f"limit.{k}={v:g}" for k, v in self._config.limit.items())
            raise SearchError(f"no circuit of the space was found within {limits}")
        cause, count = Counter(trial.error for trial in self.history).most_common(1)[0]
        raise SearchError(f"all {len(self.history)} trials failed, {count} of them with: {cause}")

    @property
    def _proposed(self) -> int:
        """How many trials have been proposed, which is the index of the next."""
        return len(self.history) + len(self._pending)

    def _cost(self, trial: Trial) -> float:
        return cost(trial, self._config.budget_unit)

    def _resume(self, past: Sequence[Trial]) -> deque[Trial]:
        """Take in `past` up to the round from which the search goes on, and return the rest.

        The last round may have been cut short, so it is proposed again from what preceded it. A
        learning strategy goes back further, to the round at which its state was saved.
        """
        first = past[-1].round if past else 0
        if sum(map(self._cost, past)) >= self._config.budget:
            first += 1
        elif self._learner:
            saved = self._checkpoints.restore(self._learner, past) if self._checkpoints else 0
            first = first if self._learner.caches_only else saved
        kept = [trial for trial in past if trial.round < first]
        for _, trials in groupby(kept, lambda trial: trial.round):
            self._remember_round(trials)
            self._round_starts.append(len(self.history))
        if kept and self.proposer.needs_history:
            known_to_last_round = self._round_starts[-2] - kept[-1].overlap
            self.proposer.learn(kept[:known_to_last_round], observe=False)
        return deque(past[len(kept) :])

    def _trials_needed(self) -> int:
        """How many trials the next round is proposed from. They are always whole rounds."""
        if not self.proposer.needs_history:
            return 0
        if not self._config.parallel or self._must_wait:
            return self._proposed
        last = self._proposed + self._round_size - 1
        needed = max(last - self._config.parallel, len(self.proposer.history))
        return self._round_starts[bisect_left(self._round_starts, needed)]

    def _trials_left(self) -> int | None:
        """How many more candidates the budget has room for, if that can be known."""
        if self._config.budget_unit != "trials":
            return None
        return int(self._config.budget) - self._proposed

    def _may_propose(self) -> bool:
        if self.done or self._exhausted or self._trials_left() == 0:
            return False
        if self._finished and self.spent + self._finished_cost >= self._config.budget:
            return False
        return len(self.history) >= self._trials_needed()

    def _next_round(self) -> list[Candidate]:
        """Show the proposer the trials that the round may know, and get its candidates."""
        number, known = len(self._round_starts) - 1, self._trials_needed()
        if self._learner and self._checkpoints and number and not self._must_wait:
            self._checkpoints.pack_if_due(self._learner, number, self._proposed)
            self._checkpoints.write_if_journalled(len(self.history))
        unseen = self.history[len(self.proposer.history) : known]
        for _, trials in groupby(unseen, lambda trial: trial.round):
            self.proposer.learn(list(trials))
        pending = []
        if self.proposer.needs_history:
            pending += [trial.genotype for trial in self.history[known:]]
            pending += [candidate.genotype for candidate in self._pending.values()]
        candidates = self.proposer.round(number, self._round_size, pending)
        self._must_wait = bool(pending) and not candidates
        if self._must_wait:
            return []
        self._exhausted = not candidates
        if self._replayed:
            candidates = self._replay_round(number, candidates)
        candidates = candidates[: self._trials_left()]
        self._round_starts.append(self._proposed + len(candidates))
        return candidates

    def _replay_round(self, number: int, candidates: list[Candidate]) -> list[Candidate]:
        """Take round `number` from the journal, and return the `candidates` that it lacks."""
        journalled = []
        while self._replayed and self._replayed[0].round == number:
            journalled.append(self._replayed.popleft())
        self._remember_round(journalled)
        if self._replayed:
            self._exhausted = False
            return []
        keys = {trial.key for trial in journalled}
        missing = [candidate for candidate in candidates if candidate.keys[0] not in keys]
        return missing[: max(0, len(candidates) - len(journalled))]

    def _next_to_record(self) -> list[Trial]:
        """The next trial if it has finished, or the rest of its round if they are rescored."""
        trials: list[Trial] = []
        spent, index = self.spent, len(self.history)
        while spent < self._config.budget and index in self._pending:
            in_round = not trials or self._pending[index].round == trials[0].round
            if trials and not (self._rescore and in_round):
                break
            if index not in self._finished:
                return []
            trials.append(self._finished[index])
            spent += self._cost(trials[-1])
            index += 1
        return trials

    def _add(self, trial: Trial) -> None:
        """Record the next trial."""
        del self._pending[trial.index]
        self._finished_cost -= self._cost(self._finished.pop(trial.index))
        self._record(trial)
        self._append(trial)
        if self._checkpoints:
            self._checkpoints.write_if_journalled(len(self.history))
        if trial.status == "failed":
            logger.info("trial %d failed: %s\n%s", trial.index, trial.error, trial.traceback)
        else:
            logger.debug("trial %d scored %.6g", trial.index, trial.fitness)
        if len(self.history) >= MAX_INITIAL_FAILURES:
            self.require_success()

    def _remember_round(self, trials: Iterable[Trial]) -> None:
        for trial in trials:
            self.proposer.remember(trial)
            self._append(trial)

    def _append(self, trial: Trial) -> None:
        self.history.append(trial)
        self.spent += self._cost(trial)
