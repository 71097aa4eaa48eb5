"""Summarising a finished search: its winner, its totals, and its trade-off of score against size.

This is the first place where test data is used.
"""

import math
import platform
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from importlib.metadata import version
from statistics import median

import numpy as np
from threadpoolctl import threadpool_limits

import qas_bench
from qas_bench.circuits.circuit import Circuit
from qas_bench.circuits.operations import light_cone
from qas_bench.config.formats import FORMAT
from qas_bench.config.overrides import PLUGIN_SECTIONS
from qas_bench.engines.simulation import with_target_phase
from qas_bench.learning.measurements import Probabilities
from qas_bench.learning.model import Executor, Model
from qas_bench.learning.objectives import Objective
from qas_bench.learning.training import Training
from qas_bench.loop.proposer import ProposalCost
from qas_bench.loop.search import Search
from qas_bench.loop.setup import Setup
from qas_bench.loop.warm_start import split_of
from qas_bench.plugins.base import former_defaults_of
from qas_bench.plugins.pareto import pareto_front
from qas_bench.plugins.scorer import sizes
from qas_bench.plugins.space import notes_of
from qas_bench.plugins.task import Baseline
from qas_bench.plugins.trial import Trial
from qas_bench.storage.result import (
    BaselineRecord,
    CircuitRecord,
    ParetoPoint,
    SizeRecord,
    SmallestRecord,
    Summary,
    Tolerance,
    TradeoffPoint,
    WithinBudget,
)

MAX_REBUILT = 100
"""How many of the near-best circuits are built again, to count the gates in their light cone."""
TIE_SHARE = 1e-3
"""Without a standard error, this share of the best score's lead over the median is a tie."""


def summarise(
    search: Search, executor: Executor | None = None, baseline: Baseline | None = None
) -> Summary:
    """Test the winner of a finished search, and gather the content of `result.json`.

    Args:
        search: A search that has ended.
        executor: What the winner is tested on; by default as it was scored.
        baseline: The task's baseline, if it has been computed before.

    Raises:
        SearchError: If no trial has succeeded.
    """
    # As in a search, the last bits must not depend on how many threads the machine has.
    with threadpool_limits(1):
        return _summarise(search, executor, baseline)


def summarise_within_budget(setup: Setup, counted: Sequence[Trial]) -> WithinBudget:
    """The winner and the trade-off of a search, had it ended after the trials `counted`."""
    trials = [trial for trial in counted if trial.status == "ok"]
    with threadpool_limits(1):
        winner, tolerance = choose_winner(setup, trials)
        model, _ = _finally_trained(setup, winner)
        front = _size_front(setup, trials, winner, _good_score(setup, trials, tolerance))
        best = _winner_record(setup, winner, model)
    return WithinBudget(best=best, tolerance=tolerance, tradeoff=_tradeoff(setup, front))


def choose_winner(setup: Setup, trials: Sequence[Trial]) -> tuple[Trial, Tolerance | None]:
    """The winner among the successful `trials`, and the task's tolerance if it has one.

    The winner has the fewest CX of the trials within the tolerance, or else the highest score.
    """
    best = max(trials, key=lambda trial: trial.fitness)
    threshold = setup.task.acceptable_score(max(trial.task_fitness for trial in trials))
    if threshold is None:
        return best, None
    within = [trial for trial in trials if trial.task_fitness >= threshold]
    smallest = min(
        within, key=lambda t: (t.metrics["cx_count"], t.metrics["gates"], -t.fitness), default=best
    )
    return smallest, Tolerance(score=float(threshold), met=bool(within))


def finite_numbers(metrics: Mapping[str, float]) -> dict[str, float]:
    """`metrics` as plain Python numbers, without those that JSON cannot hold."""
    return {
        name: int(value) if isinstance(value, int | np.integer) else float(value)
        for name, value in metrics.items()
        if math.isfinite(value)
    }


def qubits_read(circuit: Circuit, objectives: Sequence[Objective]) -> tuple[int, ...]:
    """The qubits whose outcomes the `objectives` take; none if one measures anything else."""
    read: list[int] = []
    for objective in objectives:
        if not isinstance(objective.measurement, Probabilities):
            return ()
        read += objective.measurement.qubits(circuit.padded(objective.inputs.qubits))
    return tuple(dict.fromkeys(read)) if max(read) < circuit.qubits + circuit.ancillas else ()


def _summarise(search: Search, executor: Executor | None, baseline: Baseline | None) -> Summary:
    search.require_success()
    assert search.stopped
    setup, history = search.setup, search.history
    config, task, evaluator = setup.config, setup.task, setup.evaluator

    winner, tolerance = choose_winner(setup, history.ok)
    model, final_evaluations = _finally_trained(setup, winner)
    tested = replace(model, executor=executor or model.executor)
    best = _winner_record(setup, winner, tested)
    baseline = baseline or evaluator.baseline()
    # A task may add notes in `report`. Only those about the winner are wanted.
    notes = [*task.notes, *notes_of(setup.space), *_notes_on_filling(search, winner)]
    by_size = [
        SizeRecord(qubits=qubits, metrics=finite_numbers(report))
        for qubits, report in evaluator.reports_by_size(tested).items()
    ]

    # A penalty can choose a winner below the good score, and `smallest` must not be larger than it.
    good_score = min(_good_score(setup, history.ok, tolerance), winner.task_fitness)
    front = _size_front(setup, history.ok, winner, good_score)
    if tolerance and tolerance.met:
        small_trial = winner
    else:
        small_trial = next(point.trial for point in front if point.score >= good_score)
    untrimmed = model if small_trial is winner else _finally_trained(setup, small_trial)[0]
    small_model = _without_unread_gates(setup, untrimmed)
    if small_model is model and not executor:
        small = best
    else:
        small = _circuit_record(setup, small_trial, small_model)
    smallest = dict(small) | {"final_angles": small_model.angles.tolist()}
    if setup.space.single_circuit:
        best.angles = setup.space.named_angles(model.angles)

    # Rounds beyond the budget are proposed only as workers happen to be free, and do not count.
    unbilled = ProposalCost() if search.stopped == "budget" else search.proposer.unbilled
    strategy_seconds = sum(trial.strategy_seconds for trial in history) + unbilled.seconds
    calibration = evaluator.noise.calibration
    initial_state = setup.problem.objectives[0].inputs.initial_state
    return Summary(
        format=FORMAT,
        strategy=config.strategy["name"],
        space=config.space["name"],
        task=config.task["name"],
        options_set=_options_set(setup),
        seed=config.seed,
        backend=config.backend,
        noisy=config.noise.active,
        budget=config.budget,
        budget_unit=config.budget_unit,
        stopped=search.stopped,
        trials=len(history),
        failed=len(history) - len(history.ok),
        filled=sum(trial.filled for trial in history),
        evaluations=sum(trial.evaluations for trial in history) + unbilled.bill.evaluations,
        gates_applied=sum(trial.gates_applied for trial in history) + unbilled.bill.gates_applied,
        train_seconds=round(sum(trial.seconds for trial in history), 6),
        strategy_seconds=round(strategy_seconds, 6),
        data_hash=task.data_hash,
        data=task.facts,
        notes=notes,
        versions=_versions(),
        smallest_difference=float(task.smallest_difference),
        test_metric=task.test_metric,
        baseline=_baseline_record(baseline) if baseline else None,
        best=best,
        calibration=calibration.name if calibration else None,
        test_split=split_of(task),
        devices=sorted({trial.device for trial in history if trial.device}) or None,
        by_size=by_size or None,
        final_evaluations=final_evaluations or None,
        tradeoff=_tradeoff(setup, front),
        smallest=SmallestRecord(**smallest, least_score=good_score),
        tolerance=tolerance,
        initial_state=initial_state.to_json() if initial_state and initial_state.gates else None,
        pareto=_pareto_points(setup, history.ok),
    )


def _finally_trained(setup: Setup, trial: Trial) -> tuple[Model, int]:
    """The model of `trial` after the task's final training, and the evaluations that took."""
    evaluator, circuit = setup.evaluator, setup.problem.circuit(trial)
    angles, layout, evaluations = np.array(trial.angles), tuple(trial.layout), 0
    # A device's score belongs to the angles that it ran, so those are kept.
    if not setup.config.backend and (final := setup.task.final_training()):
        objective, steps = final
        rng = evaluator.rng(circuit, "final training")
        options, start = evaluator.train.model_copy(update={"steps": steps}), angles.copy()
        if setup.config.noise.train:
            training = evaluator.noise.training(circuit, [objective], start, layout, options, rng)
        else:
            load = evaluator.engine.loss_function
            training = Training(load, circuit, [objective], options, rng, start)
        training.advance(steps)
        angles[0], evaluations = training.angles()[0], training.evaluations
    # The test draws new shots, since those that chose the winner are biased in its favour.
    return Model(circuit, angles, evaluator.executor(circuit, "test noise", layout)), evaluations


def _winner_record(setup: Setup, winner: Trial, model: Model) -> CircuitRecord:
    record = _circuit_record(setup, winner, model)
    record.metrics |= {"train_steps": winner.steps, "train_seconds": winner.seconds}
    return record


def _circuit_record(setup: Setup, trial: Trial, model: Model) -> CircuitRecord:
    """The architecture of `trial`, with the circuit and the test metrics of its `model`."""
    report = finite_numbers(setup.task.report(model))
    angles = model.angles.tolist()
    exported = with_target_phase(model, setup.problem.objectives[0]).circuit
    return CircuitRecord(
        index=trial.index,
        score=trial.fitness,
        description=setup.space.describe(trial.genotype),
        genotype=trial.genotype,
        circuit_hash=model.circuit.hash,
        metrics=report | trial.metrics | sizes(model.circuit),
        reported=list(report),
        circuit=exported.to_json(),
        layout=trial.layout or None,
        final_angles=None if angles == trial.angles else angles,
    )


def _baseline_record(baseline: Baseline) -> BaselineRecord:
    return BaselineRecord(
        name=baseline.name,
        score=float(baseline.score),
        metrics=finite_numbers(baseline.metrics),
        others=[_baseline_record(other) for other in baseline.others] or None,
    )


def _pareto_points(setup: Setup, trials: Sequence[Trial]) -> list[ParetoPoint] | None:
    scorer = setup.evaluator.scorer
    if not (name := scorer.objective):
        return None
    return [
        ParetoPoint.model_validate(
            {name: trial.metrics[name], "index": trial.index, "score": trial.fitness}
        )
        for trial in scorer.pareto_front(trials)
    ]


def _notes_on_filling(search: Search, winner: Trial) -> list[str]:
    """A note on the trials that were drawn at random in the strategy's place, if there are any."""
    filled = sum(trial.filled for trial in search.history)
    if not filled:
        return []
    note = (
        f"{filled} of {len(search.history)} trials were drawn at random, since "
        f"{search.setup.strategy.name} offered no new circuit in their rounds"
    )
    return [f"{note}; the winner is one of them" if winner.filled else note]


def _options_set(setup: Setup) -> list[str]:
    """The plugins' options that differ from their defaults, or from their former ones if any."""
    names = []
    for kind in PLUGIN_SECTIONS:
        plugin = getattr(setup, kind)
        former = former_defaults_of(plugin)
        changed = plugin.options.model_dump(exclude_defaults=True)
        for key, value in getattr(setup.config, kind).items():
            is_set = value != former[key] if key in former else key in changed
            if is_set:
                names.append(f"{kind}.{key}")
    return names


@cache
def _versions() -> dict[str, str]:
    own = {"qas_bench": qas_bench.__version__, "python": platform.python_version()}
    return own | {name: version(name) for name in ("numpy", "numba", "scipy", "scikit-learn")}


@dataclass(frozen=True)
class _SizedTrial:
    """A trial with the sizes of its circuit."""

    trial: Trial
    cx_count: int
    parameters: int

    @property
    def score(self) -> float:
        return self.trial.task_fitness

    @property
    def order(self) -> tuple[float, ...]:
        """A sort key: smaller circuits first, and of equally small ones the better."""
        return self.cx_count, self.parameters, -self.score, self.trial.index


def _good_score(setup: Setup, trials: Sequence[Trial], tolerance: Tolerance | None) -> float:
    """The lowest score that is within the tolerance, or else about as good as the best."""
    if tolerance and tolerance.met:
        return tolerance.score
    scores = [trial.task_fitness for trial in trials]
    best = max(scores)
    return best - (setup.task.standard_error(best) or TIE_SHARE * (best - median(scores)))


def _size_front(
    setup: Setup, trials: Sequence[Trial], winner: Trial, good_score: float
) -> list[_SizedTrial]:
    """The Pareto front of size and score, and the `winner`, smallest first.

    Only the gates in the readout's light cone count. Finding those means building the circuit, so
    it is done only for the front of the untrimmed circuits and for those that reach `good_score`.
    """

    def as_built(trial: Trial) -> _SizedTrial:
        return _SizedTrial(trial, int(trial.metrics["cx_count"]), int(trial.metrics["parameters"]))

    def in_light_cone(trial: Trial) -> _SizedTrial:
        circuit, _ = _light_cone_of(setup, setup.problem.circuit(trial))
        return _SizedTrial(trial, circuit.cx_count, circuit.parameters)

    def front_of(points: Sequence[_SizedTrial]) -> list[_SizedTrial]:
        front = pareto_front(points, lambda point: point.order, lambda point: point.score)
        if not any(point.trial is winner for point in front):
            front += [point for point in points if point.trial is winner]
        return sorted(front, key=lambda point: point.order)

    points = sorted(map(as_built, trials), key=lambda point: point.order)
    front = front_of(points)
    if not isinstance(setup.problem.objectives[0].measurement, Probabilities):
        return front
    good = [point for point in points if point.score >= good_score][:MAX_REBUILT]
    rebuilt = {point.trial.index: point.trial for point in front + good}
    return front_of([in_light_cone(trial) for trial in rebuilt.values()])


def _tradeoff(setup: Setup, front: Sequence[_SizedTrial]) -> list[TradeoffPoint]:
    best = max(point.score for point in front)
    return [
        TradeoffPoint(
            index=point.trial.index,
            score=point.score,
            cx_count=point.cx_count,
            parameters=point.parameters,
            error=setup.evaluator.score_error(point.score, best),
        )
        for point in front
    ]


def _without_unread_gates(setup: Setup, model: Model) -> Model:
    """`model` without the gates outside the readout's light cone, unless its score needs them."""
    circuit, slots = _light_cone_of(setup, model.circuit)
    if len(circuit.gates) == len(model.circuit.gates):
        return model
    # A task's score may measure more than its objectives do.
    engine = setup.evaluator.engine
    whole = Model(model.circuit, model.angles, engine)
    trimmed = Model(circuit, model.angles[:, slots], engine)
    if not np.isclose(setup.task.score(whole), setup.task.score(trimmed), rtol=0, atol=1e-4):
        return model
    return Model(circuit, trimmed.angles, model.executor)


def _light_cone_of(setup: Setup, circuit: Circuit) -> tuple[Circuit, list[int]]:
    """The part of `circuit` in the readout's light cone, and which of its slots are left."""
    read = qubits_read(circuit, setup.problem.objectives) or range(circuit.width)
    gates = light_cone(circuit.gates, read)
    slots = sorted({slot for gate in gates for slot in gate.slots})
    if len(gates) == len(circuit.gates):
        return circuit, slots
    return circuit._renumbered(gates, slots), slots
