"""The trainings and short searches behind `diagnose`. They see validation scores alone."""

import math
from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import dataclass, replace
from statistics import fmean

import numpy as np

from qas_bench.comparison.ceiling import train_ceiling
from qas_bench.config.controls import HAND_BUILT_ANSATZ, HILL_CLIMBING, RANDOM_SEARCH
from qas_bench.engines import clock
from qas_bench.errors import InputError
from qas_bench.loop.evaluator import Evaluator, Job
from qas_bench.loop.inheritance import Inheritance
from qas_bench.loop.search import Search
from qas_bench.loop.setup import Setup
from qas_bench.plugins.bill import Bill
from qas_bench.plugins.history import History
from qas_bench.plugins.trial import Trial, cost

MAX_CIRCUITS = 150
SEARCHES = (RANDOM_SEARCH, HILL_CLIMBING) * 5
MIN_SEARCHES = 4
"""Searches are cut short so that there is time for this many."""
ANSATZ_TRAININGS = 20
MAX_MUTATIONS = 20
"""Tries at a mutant that is another circuit and keeps to the limits."""
_SEARCH_SHARE, _ANSATZ_SHARE, _CEILING_SHARE = 0.35, 0.05, 0.2
"""Shares of the time. Retraining and mutants get the rest."""


@dataclass(frozen=True)
class Probe:
    """The scores that were measured.

    Attributes:
        retrained: For each of some random circuits, the scores of two trainings.
        mutated: The scores of such a circuit and of a mutant of it.
        random: The scores of all random circuits.
        candidates: How many random circuits the budget pays for, up to as many as were trained.
        ends: The final scores of the searches, by strategy.
        cut_short: How many of the searches were stopped before the end of the budget.
        ansatz: The best score of the hardware-efficient ansatz, if space and time allow one.
        ceiling: That of a very large circuit, if one could be trained.
    """

    retrained: list[tuple[float, float]]
    mutated: list[tuple[float, float]]
    random: list[float]
    candidates: int
    ends: dict[str, list[float]]
    cut_short: int
    ansatz: float | None
    ceiling: float | None


def probe(setup: Setup, seconds: float, advance: Callable[[], None]) -> Probe:
    """Measure the space and task of `setup` in about `seconds`, calling `advance` on the way."""
    deadline = clock.now() + seconds
    searches = _searches(setup, _SEARCH_SHARE * seconds, advance)
    randoms = searches[RANDOM_SEARCH]
    best = randoms[0].best()  # It says why, if no circuit could be trained.
    ansatz = None
    if best.seconds < _ANSATZ_SHARE * seconds:
        ansatz = _ansatz_score(setup, clock.now() + _ANSATZ_SHARE * seconds)
    ceiling = train_ceiling(setup, clock.now() + _CEILING_SHARE * seconds)
    advance()

    drawn = [trial for search in randoms for trial in search.history]
    scores = [trial.fitness for trial in drawn if trial.status == "ok"]
    retrained, mutated = [], []
    evaluator, rng = _reseeded(setup.evaluator, 0), np.random.default_rng(setup.config.seed)
    for trial in _sample(setup, randoms, deadline):
        if clock.now() + 2 * trial.seconds > deadline:
            break
        if (again := evaluator(Job(setup.problem.circuit(trial))).get("score")) is not None:
            retrained.append((trial.fitness, again))
        job = _mutant(setup, trial, rng)
        if job and (score := evaluator(job).get("score")) is not None:
            mutated.append((trial.fitness, score))
        advance()

    each_cost = fmean(cost(trial, setup.config.budget_unit) for trial in drawn)
    return Probe(
        retrained=retrained,
        mutated=mutated,
        random=scores,
        candidates=min(len(scores), math.ceil(setup.config.budget / each_cost)),
        ends={
            name: [search.history.best.fitness for search in group if search.history.best]
            for name, group in searches.items()
        },
        cut_short=sum(not search.done for group in searches.values() for search in group),
        ansatz=ansatz,
        ceiling=None if ceiling is None else ceiling[1],
    )


def _searches(setup: Setup, seconds: float, advance: Callable[[], None]) -> dict[str, list[Search]]:
    """Random searches and hill climbs in turn, each at a seed of its own, on one task."""
    deadline, each = clock.now() + seconds, seconds / MIN_SEARCHES
    found: dict[str, list[Search]] = {name: [] for name in SEARCHES}
    for number, name in enumerate(SEARCHES, 1):
        started = clock.now()
        search = _run(_variant(setup, name, number), min(deadline, started + each))
        if search.done or number <= MIN_SEARCHES:
            found[name].append(search)
        advance()
        if clock.now() >= deadline or (number >= MIN_SEARCHES and not search.done):
            break
    return found


def _sample(setup: Setup, searches: Sequence[Search], deadline: float) -> list[Trial]:
    """Different random circuits: those of `searches` and, if they are too few, new ones."""
    trials = {trial.circuit_hash: trial for search in searches for trial in search.history.ok}
    if len(trials) < MAX_CIRCUITS:
        each = fmean(trial.seconds for trial in trials.values())
        # Every circuit is still to be trained again, and to have a mutant trained.
        spare = (deadline - clock.now() - 2 * each * len(trials)) / 3
        if spare > 0:
            more = _variant(setup, RANDOM_SEARCH, len(SEARCHES) + 1, MAX_CIRCUITS - len(trials))
            for trial in _run(more, clock.now() + spare).history.ok:
                trials.setdefault(trial.circuit_hash, trial)
    return list(trials.values())[:MAX_CIRCUITS]


def _ansatz_score(setup: Setup, deadline: float) -> float | None:
    try:
        variant = _variant(setup, HAND_BUILT_ANSATZ, 1, ANSATZ_TRAININGS)
    except InputError:
        return None
    best = _run(variant, deadline).history.best
    return None if best is None else best.fitness


def _mutant(setup: Setup, parent: Trial, rng: np.random.Generator) -> Job | None:
    """The training of a neighbour of `parent`, which inherits its angles if the run says so."""
    problem = setup.problem
    mutants = (setup.space.mutate(parent.genotype, rng) for _ in range(MAX_MUTATIONS))
    for genotype in filter(problem.admits, mutants):
        circuit = problem.build(genotype)
        if circuit.hash == problem.identity(parent.genotype):
            continue
        if not setup.config.inherit:
            return Job(circuit)
        history = History(problem)
        history.append(parent)
        return Job(circuit, Inheritance(problem).angles(circuit, history))
    return None


def _variant(setup: Setup, strategy: str, number: int, trials: int | None = None) -> Setup:
    """`setup` with another strategy and other random numbers, and perhaps a budget in trials."""
    evaluator, problem = _reseeded(setup.evaluator, number), copy(setup.problem)
    problem.bill = Bill()
    changes: dict[str, object] = {"seed": evaluator.seed}
    if trials:
        changes |= {"budget": trials, "budget_unit": "trials", "starts": 0}
    return replace(
        setup,
        config=setup.config.model_copy(update=changes),
        problem=problem,
        strategy=setup.registry.get("strategy", strategy)(problem),
        evaluator=evaluator,
    )


def _reseeded(evaluator: Evaluator, number: int) -> Evaluator:
    """An evaluator for the same task and split, whose trainings start from other angles."""
    other = copy(evaluator)
    other.seed = evaluator.seed + number
    return other


def _run(setup: Setup, deadline: float) -> Search:
    """Search until the budget is spent, or `deadline` has passed and a trial has been made."""
    search = Search(setup)
    while not search.done:
        for number, job in search.take(1):
            search.give(number, setup.evaluator(job))
            if search.done or clock.now() >= deadline:
                return search
    return search
