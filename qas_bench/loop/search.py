"""The search loop, as a queue of training jobs.

The same settings give the same trials under any runner, because a round is proposed from whole
earlier rounds, and outcomes enter the history in the order in which they were proposed.
"""

import logging
from bisect import bisect_left
from collections import Counter, deque
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Literal

from qas_bench.errors import SearchError
from qas_bench.loop.checkpoints import Checkpoints
from qas_bench.loop.evaluator import Job, Outcome, failure
from qas_bench.loop.halving import Halving
from qas_bench.loop.proposer import Candidate, Proposer
from qas_bench.loop.setup import Setup
from qas_bench.plugins.history import History
from qas_bench.plugins.strategy import LearningStrategy
from qas_bench.plugins.trial import Trial, cost
from qas_bench.runners.base import WorkQueue

logger = logging.getLogger(__name__)

HOPELESS_AFTER = 16
"""A search whose first trials all fail is stopped after this many."""


class Search(WorkQueue):
    """Proposes rounds and records their trials until the budget or the space runs out.

    Args:
        past: The trials that a resumed search already has.
        record: Gets each new trial, in order, and returns it as it is to be remembered.
        checkpoints: Where a learning strategy's state is kept. Without them, a resumed search
            has the strategy observe and propose every past round again.
        rescore: Gets the trained trials of a whole round, and gives those to be recorded.
    """

    def __init__(
        self,
        setup: Setup,
        past: Sequence[Trial] = (),
        record: Callable[[Trial], Trial] = lambda trial: trial,
        checkpoints: Checkpoints | None = None,
        rescore: Callable[[Sequence[Trial]], Iterable[Trial]] | None = None,
    ) -> None:
        self.setup = setup
        self.worker = setup.evaluator
        self.modules = frozenset(setup.registry.modules)
        self.timeout = setup.config.timeout
        self.history = History(setup.problem)
        self.spent: float = 0
        config = setup.config
        self._learner = setup.strategy if isinstance(setup.strategy, LearningStrategy) else None
        self._record = record
        self._rescore = rescore
        self._checkpoints = checkpoints
        self.proposer = Proposer(setup)
        self._halving = Halving(config.halving, config.train.steps) if config.halving else None
        self._adaptive = setup.strategy.adaptive or bool(self._halving or self._learner)
        self._pending: dict[int, Candidate] = {}
        self._outcomes: dict[int, Outcome] = {}
        self._exhausted = False

        # The last round may have been cut short, so it is proposed again from what preceded it.
        self._round = past[-1].round if past else 0
        over = sum(cost(trial, config.budget_unit) for trial in past) >= config.budget
        if self._learner and not over:
            restored = checkpoints.restore(self._learner, past) if checkpoints else 0
            self._round = self._round if self._learner.caches_only else restored
        self._replayed = deque([] if over else [t for t in past if t.round >= self._round])
        for trial in past[: len(past) - len(self._replayed)]:
            self.proposer.remember(trial)
            self._remember(trial)

    @property
    def stopped(self) -> Literal["budget", "converged", "exhausted"] | None:
        """Why the search has ended, if it has."""
        if self.spent >= self.setup.config.budget:
            return "budget"
        if not self._exhausted or self._pending:
            return None
        return "converged" if self.proposer.converged else "exhausted"

    @property
    def done(self) -> bool:
        return self.stopped is not None

    def take(self, wanted: int) -> list[tuple[int, Job]]:
        jobs: list[tuple[int, Job]] = []
        while len(jobs) < wanted and self._may_propose():
            for candidate in self._next_round():
                index = len(self.history) + len(self._pending)
                self._pending[index] = candidate
                if candidate.job is None:
                    self.give(index, candidate.failure)
                else:
                    jobs.append((index, candidate.job))
        return jobs

    def give(self, number: int, result: Outcome) -> None:
        self._outcomes[number] = result
        while trials := self._trained():
            for trial in self._rescore(trials) if self._rescore else trials:
                self._add(trial)

    def lose(self, number: int, reason: str) -> None:
        self.give(number, failure(reason))

    def best(self) -> Trial:
        """The best trial so far, or a `SearchError` with the reason why there is none."""
        if self.history.best:
            return self.history.best
        if not self.history and self.proposer.converged:
            raise SearchError(f"{self.setup.strategy.name} stopped before it proposed a circuit")
        if not self.history:
            limits = ", ".join(f"limit.{k}={v:g}" for k, v in self.setup.config.limit.items())
            raise SearchError(f"no circuit of the space was found within {limits}")
        cause, count = Counter(trial.error for trial in self.history).most_common(1)[0]
        raise SearchError(f"all {len(self.history)} trials failed, {count} of them with: {cause}")

    def _trained(self) -> list[Trial]:
        """The next trials to record: one, or the rest of the round if they are to be rescored."""
        trials: list[Trial] = []
        config, spent, index = self.setup.config, self.spent, len(self.history)
        while spent < config.budget and index in self._pending:
            fields = self._pending[index].fields
            if trials and (not self._rescore or fields["round"] != trials[0].round):
                break
            if (outcome := self._outcomes.get(index)) is None:
                return []
            evaluations = fields.get("strategy_evaluations", 0) + outcome.get("evaluations", 0)
            trials.append(Trial(index=index, **(fields | outcome | {"evaluations": evaluations})))
            spent, index = spent + cost(trials[-1], config.budget_unit), index + 1
        return trials

    def _add(self, trial: Trial) -> None:
        del self._pending[trial.index], self._outcomes[trial.index]
        self._remember(trial := self._record(trial))
        if trial.status == "failed":
            logger.info("trial %d failed: %s\n%s", trial.index, trial.error, trial.traceback)
        else:
            logger.debug("trial %d scored %.6g", trial.index, trial.fitness)
        if len(self.history) >= HOPELESS_AFTER:
            self.best()

    def _room(self) -> int | None:
        """How many more candidates the budget has room for, if that can be known."""
        config = self.setup.config
        if config.budget_unit != "trials":
            return None
        return int(config.budget) - len(self.history) - len(self._pending)

    def _may_propose(self) -> bool:
        waiting = self._adaptive and self._pending
        return not (self.done or self._exhausted or waiting or self._room() == 0)

    def _next_round(self) -> list[Candidate]:
        number, history = self._round, self.history
        if self._learner and self._checkpoints and number:
            self._checkpoints.save(self._learner, number, len(history))
        last_round = history[bisect_left(history, number - 1, key=lambda trial: trial.round) :]
        shown = history if self.setup.strategy.adaptive else History(self.setup.problem)
        candidates = self.proposer.round(number, shown, last_round)
        self._round += 1
        if self._halving:
            rungs = self._halving.rungs()
            for candidate in candidates:
                if candidate.job and not candidate.job.variant:
                    candidate.job = replace(candidate.job, rungs=rungs)
        proposed, known = len(candidates), set()
        while self._replayed and self._replayed[0].round == number:
            known.add((trial := self._replayed.popleft()).key)
            self.proposer.remember(trial)
            self._remember(trial)
        self._exhausted = not proposed and not self._replayed
        if known:
            room = 0 if self._replayed else max(0, proposed - len(known))
            candidates = [c for c in candidates if c.keys[0] not in known][:room]
        return candidates[: self._room()]

    def _remember(self, trial: Trial) -> None:
        self.history.append(trial)
        self.spent += cost(trial, self.setup.config.budget_unit)
        if self._halving:
            self._halving.observe(trial)
