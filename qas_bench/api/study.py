"""A search whose circuits are trained by the caller: ask for candidates, and tell their scores."""

import math
from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from qas_bench.circuits.circuit import Circuit
from qas_bench.config.overrides import gathered
from qas_bench.devices.calibrated import Calibrated
from qas_bench.errors import InputError, SearchError
from qas_bench.loop.evaluator import Outcome, failure
from qas_bench.loop.proposer import Candidate, Proposer
from qas_bench.loop.setup import prepare
from qas_bench.plugins.scorer import sizes
from qas_bench.plugins.strategy import LearningStrategy
from qas_bench.plugins.trial import Trial
from qas_bench.types import Array, Json


def without_run_settings(settings: Mapping[str, Any], where: str) -> dict[str, Any]:
    """Nested `settings`, or an `InputError` if they have one that only a whole run can apply."""
    given = gathered(settings)
    for key in ("out", "backend", "halving"):
        if given.pop(key, None):
            raise InputError(f"{key}= has no meaning in {where}")
    return given


@dataclass(frozen=True, eq=False)
class Suggestion:
    """A candidate that a `Study` wants trained.

    Attributes:
        index: Its place in the study, which its trial will have too.
        genotype: What the space built it from.
        circuit: What to train.
        angles: Where the strategy would have training start, a row for each objective, or None.
        steps: The strategy's limit on the training steps, or None.
        pruned: The slots of the genotype's circuit that `circuit` lacks.
    """

    index: int
    genotype: Json
    circuit: Circuit = field(repr=False)
    angles: Array | None = field(repr=False)
    steps: int | None
    pruned: list[int]


class Study:
    """An ask-and-tell interface to any strategy, for training circuits with your own code.

    Scores may be told in any order, and `ask` never waits for one: the strategy proposes from
    those that it has, and sees the rest as pending. Nothing is written to disk.

    Args:
        **settings: Those of `search`. The task gives the qubits and the inputs, and is simulated
            only for a strategy that asks for gradients. With `budget`, the study ends after that
            many candidates.

    Raises:
        InputError: If a setting is bad, or a plugin declines the pairing.

    Examples:
        >>> study = qb.Study(strategy="ga", space="genes", task="iris")
        >>> for candidate in study.ask(4):
        ...     _ = study.tell(candidate, score=-len(candidate.circuit.gates))
        >>> study.best.score == max(trial.score for trial in study.trials)
        True
    """

    def __init__(self, **settings: Any) -> None:
        given = without_run_settings(settings, "a Study, which trains nothing itself")
        self._setup = prepare(given, Calibrated)
        config = self._setup.config
        if "budget_unit" in settings and config.budget_unit != "trials":
            raise InputError("a Study knows no costs, so its budget can only count trials")
        self._budget = config.budget if "budget" in settings else math.inf
        self._proposer = Proposer(self._setup)
        self._rounds = 0
        self._candidates: list[Candidate] = []
        self._unasked: deque[int] = deque()
        self._asked: dict[int, Suggestion] = {}
        self._told: dict[int, Trial] = {}
        self._unlearnt: list[int] = []

    @property
    def trials(self) -> list[Trial]:
        """The trials that have been told, in the order in which they were asked for."""
        return [self._told[index] for index in sorted(self._told)]

    @property
    def best(self) -> Trial:
        """The first trial with the highest score."""
        scored = [trial for trial in self.trials if trial.status == "ok"]
        if not scored:
            raise SearchError("no score has been told yet")
        return max(scored, key=lambda trial: trial.fitness)

    def ask(self, n: int = 1) -> list[Suggestion]:
        """Get the next candidates.

        Args:
            n: How many.

        Returns:
            Candidates with a `genotype` and a `circuit`. They are fewer than `n` if the strategy
            must first be told the scores that are outstanding. If there are none of those either,
            the search is over.
        """
        if not isinstance(n, int | np.integer) or n < 0:
            raise InputError(f"ask takes a number of candidates, not {n!r:.80}")
        suggestions: list[Suggestion] = []
        while len(suggestions) < n and (self._unasked or self._propose()):
            index = self._unasked.popleft()
            candidate = self._candidates[index]
            if (job := candidate.job) is None:
                self._told[index] = candidate.trial(index, candidate.failure)
                continue
            genotype, pruned = candidate.genotype, candidate.pruned
            suggestion = Suggestion(index, genotype, job.circuit, job.angles, job.steps, pruned)
            self._asked[index] = suggestion
            suggestions.append(suggestion)
        return suggestions

    def tell(
        self,
        candidate: Suggestion,
        score: float | None,
        *,
        angles: Array | None = None,
        loss: float | None = None,
    ) -> Trial:
        """Give the score of a candidate.

        Args:
            candidate: One that `ask` returned.
            score: Higher is better. Any `penalty` is taken off it. None or NaN is a failed trial.
            angles: The trained angles, for strategies whose children inherit them. By default
                the candidate's starting angles, or zeros.
            loss: The training loss, by which some strategies break ties. By default `-score`.

        Returns:
            Its trial.

        Raises:
            InputError: If the candidate is not from this study, or has been told before.
        """
        asked = self._asked.get(candidate.index) if isinstance(candidate, Suggestion) else None
        if asked is None or asked is not candidate:
            raise InputError(
                f"unknown candidate: this study's `ask` did not give {candidate!r:.80}"
            )
        if candidate.index in self._told:
            raise InputError(f"the score of candidate {candidate.index} has already been told")
        outcome = self._outcome(candidate, score, angles, loss)
        trial = self._candidates[candidate.index].trial(candidate.index, outcome)
        self._told[candidate.index] = trial
        return trial

    def _outcome(
        self, candidate: Suggestion, score: Any, angles: Array | None, loss: float | None
    ) -> Outcome:
        circuit = candidate.circuit
        try:
            number = math.nan if score is None else float(score)
        except (TypeError, ValueError):
            raise InputError(f"a score is one number, not {score!r:.80}") from None
        if not math.isfinite(number):
            return failure(f"its score was told as {score}") | {"metrics": sizes(circuit)}
        shape = (self._setup.problem.parts, circuit.parameters)
        if angles is None:
            angles = np.zeros(shape) if candidate.angles is None else candidate.angles
        if np.shape(angles) not in (shape, shape[1:]):
            raise InputError(f"the angles have shape {np.shape(angles)}, not {shape[1:]}")
        rows = np.broadcast_to(np.asarray(angles, dtype=float), shape)
        loss = -number if loss is None else float(loss)
        if not (math.isfinite(loss) and np.isfinite(rows).all()):
            return failure("its loss or its angles are not finite") | {"metrics": sizes(circuit)}
        return self._setup.evaluator.outcome(circuit, rows, number, loss)

    def _propose(self) -> bool:
        """Add a round of candidates. Returns whether there were any."""
        room = self._budget - len(self._candidates)
        if room <= 0 or self._proposer.converged:
            return False
        self._learn()
        pending = [self._candidates[index].genotype for index in self._unlearnt]
        size = self._setup.strategy.options.batch
        with threadpool_limits(1):
            candidates = self._proposer.round(self._rounds, size, pending)
        candidates = candidates[: int(min(room, len(candidates)))]
        indices = range(len(self._candidates), len(self._candidates) + len(candidates))
        self._candidates += candidates
        self._unasked += indices
        if self._proposer.needs_history:
            self._unlearnt += indices
        if candidates:
            self._rounds += 1
        return bool(candidates)

    def _learn(self) -> None:
        """Pass the told trials to the proposer. A learning strategy only gets whole rounds."""
        rounds: dict[int, list[int]] = {}
        for index in self._unlearnt:
            rounds.setdefault(self._candidates[index].round, []).append(index)
        whole_only = isinstance(self._setup.strategy, LearningStrategy)
        self._unlearnt = []
        for indices in rounds.values():
            told = [index for index in indices if index in self._told]
            if whole_only and told != indices:
                told = []
            self._unlearnt += [index for index in indices if index not in told]
            # To a strategy, a trial's index is its place in the history.
            places = enumerate(told, start=len(self._proposer.history))
            if trials := [replace(self._told[index], index=place) for place, index in places]:
                self._proposer.learn(trials)
