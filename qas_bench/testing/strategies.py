"""The conformance check of a strategy."""

from collections.abc import Iterable, Mapping, Sequence
from copy import deepcopy
from dataclasses import replace
from typing import Any

import numpy as np

from qas_bench.config.overrides import gathered
from qas_bench.devices.calibrated import Calibrated
from qas_bench.errors import StopSearch
from qas_bench.loop.run import RunHooks, start
from qas_bench.loop.search import Checkpoints, Search
from qas_bench.loop.setup import Setup, prepare
from qas_bench.plugins.history import History
from qas_bench.plugins.strategy import LearningStrategy, Proposal, Strategy
from qas_bench.plugins.trial import Trial
from qas_bench.storage.state import unpack_state
from qas_bench.templates.space import TemplateSpace
from qas_bench.templates.task import TemplateTask
from qas_bench.testing.basics import calling, checked_class, require, require_json
from qas_bench.types import Json

SMALL_SEARCH = {
    "space": TemplateSpace,
    "task": TemplateTask,
    "train.steps": 4,
    "budget": 28,
    "runner": "local",
}


def check_strategy(
    plugin: type[Strategy] | str, options: Mapping[str, Any] | None = None, **settings: Any
) -> None:
    """Check that a strategy completes a small search, and that it could be resumed at any round.

    It must also cope with no trials, and with failed or tied ones. `settings` are those of
    `search`, for example another `space`. A strategy that declines them raises `Unsuitable`.
    """
    options = options or {}
    section = {"name": checked_class(plugin, "strategy", options), **options}
    settings = gathered({**SMALL_SEARCH, **settings, "strategy": section})
    with calling("setup"):
        setup = _prepared(settings)
    if isinstance(setup.strategy, LearningStrategy):
        _check_learning(settings)
        return
    _proposed(setup, [], "an empty history")
    with calling("a small search"):
        trials = start(_prepared(settings), False, RunHooks()).trials
    if not setup.strategy.adaptive:
        require(
            _proposed(setup, [], "a second round") == _proposed(_prepared(settings), [], "a round"),
            "propose gives other genotypes for the same `rng`: draw from it alone, keep no state",
        )
        return
    _check_resumable(settings, trials)
    opening = [trial for trial in trials if trial.round == 0]
    failed = [replace(t, status="failed", score=None, loss=None, angles=[]) for t in opening]
    tied = [replace(t, score=-1.0) if t.status == "ok" else t for t in opening]
    _proposed(_prepared(settings), failed, "a history in which every trial failed")
    _proposed(_prepared(settings), opening[:1] + failed[1:], "a history with one successful trial")
    _proposed(_prepared(settings), tied, "a history of equal, negative scores")


def _prepared(settings: Mapping[str, Any]) -> Setup:
    return prepare(settings, Calibrated)


def _check_learning(settings: Mapping[str, Any]) -> None:
    """Check that a resumed search has the same trials, with a saved state and without one."""

    def trials(past: Sequence[Trial], checkpoints: Checkpoints | None) -> list[Trial]:
        search = Search(_prepared(settings), past, checkpoints=checkpoints)
        search.run_here(search.worker)
        return [replace(trial, seconds=0, strategy_seconds=0) for trial in search.history]

    saved: list[bytes] = []
    with calling("a small search"):
        whole = trials([], Checkpoints(saved.append, work_per_save=0))
    with calling("a second search"):
        require(trials(whole[:1], None) == whole, "two searches differ: draw from `rng` alone")
    for content in saved[len(saved) // 3 :: max(1, len(saved) // 3)]:
        stored = unpack_state(content)
        with calling(f"resuming from the state of round {stored['round']}"):
            resumed = trials(whole[: stored["trials"] + 1], Checkpoints(lambda _: None, stored))
        require(
            resumed == whole,
            f"resumed from round {stored['round']}, the search takes another path: `state` must "
            "hold all that `observe` and `propose` change, and `restore` must put it back",
        )


def _check_resumable(settings: Mapping[str, Any], trials: Sequence[Trial]) -> None:
    """Check that in every round a new instance proposes the same as one that has been in use."""
    warm = _prepared(settings)
    history = History(warm.problem)
    for number in sorted({trial.round for trial in trials})[1:]:
        past = [trial for trial in trials if trial.round < number]
        situation = f"round {number}"
        fresh = _proposed(_prepared(settings), past, situation)
        require(
            _proposed(_prepared(settings), past, situation) == fresh,
            "two new instances propose differently from one history and `rng`: draw from `rng` "
            "alone, and seed any library from it",
        )
        for _ in range(2):
            require(
                _proposed(warm, past, situation, history) == fresh,
                f"in {situation}, an instance that has proposed before differs from a new one, so "
                "a resumed search would too. Attributes may only cache what the history says; "
                "put anything else into `Proposal.memo`",
            )


def _proposed(
    setup: Setup, past: Sequence[Trial], situation: str, history: History | None = None
) -> list[Json]:
    """Check the proposals after `past`, and return them and their cost as plain values."""
    history = History(setup.problem) if history is None else history
    for trial in past[len(history) :]:
        history.append(deepcopy(trial))
    n, charged = setup.strategy.options.batch, setup.problem.evaluations
    with calling(f"propose, given {situation},"):
        try:
            given = setup.strategy.propose(history, n, np.random.default_rng(len(past)))
        except StopSearch:
            given = []
        require(
            isinstance(given, Iterable) and not isinstance(given, dict | str),
            f"propose gave {given!r:.80}, not a list of genotypes",
        )
        proposals = [each if isinstance(each, Proposal) else Proposal(each) for each in given]
    require(len(proposals) <= n, f"propose gave {len(proposals)} genotypes when asked for {n}")
    require(
        list(history) == list(past) and history.ok == [t for t in past if t.status == "ok"],
        "propose changes the history or a genotype in it; sort and change copies",
    )
    for proposal in proposals:
        require_json([proposal.genotype, proposal.memo], "propose")
        with calling(f"building the proposed {proposal.genotype!r:.200}"):
            setup.problem.build(proposal.genotype)
    fields = [
        [p.genotype, list(p.pruned), np.asarray(p.angles).tolist(), p.steps, p.memo]
        for p in proposals
    ]
    return [deepcopy(fields), setup.problem.evaluations - charged]
