"""What is said about a search once it has ended. Test data is first touched here."""

import math
import platform
from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from importlib.metadata import version
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

import qas_bench
from qas_bench.config.formats import FORMAT
from qas_bench.config.overrides import PLUGIN_SECTIONS
from qas_bench.engines.simulation import with_target_phase
from qas_bench.learning.model import Executor, Model
from qas_bench.learning.training import Training
from qas_bench.loop import tradeoff
from qas_bench.loop.proposer import ProposalCost
from qas_bench.loop.search import Search
from qas_bench.loop.setup import Setup
from qas_bench.loop.sizes import SizedEvaluator
from qas_bench.plugins import fixed
from qas_bench.plugins.scorer import sizes
from qas_bench.plugins.task import Baseline
from qas_bench.plugins.trial import Trial


def winner(search: Search) -> tuple[Trial, dict[str, Any] | None]:
    """The winning trial and, if the task has a tolerance, its `score` and whether it was `met`."""
    best, trials = search.best(), search.history.ok
    least = search.setup.task.acceptable_score(max(trial.task_fitness for trial in trials))
    if least is None:
        return best, None
    within = [trial for trial in trials if trial.task_fitness >= least]
    smallest = min(
        within, key=lambda t: (t.metrics["cx_count"], t.metrics["gates"], -t.fitness), default=best
    )
    return smallest, {"score": float(least), "met": bool(within)}


def summarise(
    search: Search, executor: Executor | None = None, baseline: Baseline | None = None
) -> dict[str, Any]:
    """The content of `result.json`.

    Args:
        search: A search that has ended.
        executor: What the winner is tested on; by default as it was scored.
        baseline: The task's baseline, if it has been computed before.
    """
    # As in a search, the last bits must not depend on how many threads the machine has.
    with threadpool_limits(1):
        return _summary(search, executor, baseline)


def _summary(
    search: Search, executor: Executor | None, baseline: Baseline | None
) -> dict[str, Any]:
    setup, history = search.setup, search.history
    # Rounds beyond the budget are proposed only as workers happen to be free, and do not count.
    unrecorded = ProposalCost() if search.stopped == "budget" else search.proposer.unbilled
    best, tolerance = winner(search)
    config, task, scorer = setup.config, setup.task, setup.evaluator.scorer
    model, final_evaluations = _finally_trained(setup, best)
    tested = replace(model, executor=executor or model.executor)
    described = _described(setup, best, tested)
    described["metrics"] |= {"train_steps": best.steps, "train_seconds": best.seconds}
    sized = setup.evaluator if isinstance(setup.evaluator, SizedEvaluator) else None
    baseline = sized.baseline() if sized else baseline or task.baseline()
    summary: dict[str, Any] = {
        "format": FORMAT,
        **{kind: getattr(config, kind)["name"] for kind in ("strategy", "space", "task")},
        "options_set": _options_set(setup),
        "seed": config.seed,
        "backend": config.backend,
        "noisy": config.noise.active,
        "budget": config.budget,
        "budget_unit": config.budget_unit,
        "stopped": search.stopped,
        "trials": len(history),
        "failed": len(history) - len(history.ok),
        "filled": sum(trial.filled for trial in history),
        "evaluations": sum(trial.evaluations for trial in history) + unrecorded.bill.evaluations,
        "gates_applied": sum(trial.gates_applied for trial in history)
        + unrecorded.bill.gates_applied,
        "train_seconds": round(sum(trial.seconds for trial in history), 6),
        "strategy_seconds": round(
            sum(trial.strategy_seconds for trial in history) + unrecorded.seconds,
            6,
        ),
        "data_hash": task.data_hash,
        "data": task.facts,
        "notes": [*task.notes, *fixed.notes_of(setup.space), *_fill_notes(search)],
        "versions": _versions(),
        "smallest_difference": float(task.smallest_difference),
        "test_metric": task.test_metric,
        "baseline": baseline and _baseline_json(baseline),
        "best": described,
    }
    if calibration := setup.evaluator.noise.calibration:
        summary["calibration"] = calibration.name
    if task.test_split is not None:
        summary["test_split"] = task.test_split
    if devices := sorted({trial.device for trial in history if trial.device}):
        summary["devices"] = devices
    if sized:
        reports = sized.reports(tested).items()
        summary["by_size"] = [{"qubits": n, "metrics": finite_numbers(each)} for n, each in reports]
    if final_evaluations:
        summary["final_evaluations"] = final_evaluations
    met = bool(tolerance and tolerance["met"])
    least = (
        tolerance["score"] if tolerance and met else tradeoff.least_good_score(setup, history.ok)
    )
    front = tradeoff.size_front(setup, history.ok, least, best)
    summary["tradeoff"] = tradeoff.front_json(front, (sized or task).score_error)
    smallest = best if met else next(point.trial for point in front if point.score >= least)
    whole = model if smallest is best else _finally_trained(setup, smallest)[0]
    small = tradeoff.without_unread_gates(setup, whole)
    same = small is model and not executor
    summary["smallest"] = {
        **(described if same else _described(setup, smallest, small)),
        "final_angles": small.angles.tolist(),
        "least_score": least,
    }
    if tolerance:
        summary["tolerance"] = tolerance
    if (initial := setup.problem.objectives[0].inputs.initial_state) and initial.gates:
        summary["initial_state"] = initial.to_json()
    if isinstance(setup.space, fixed.FixedCircuit):
        summary["best"]["angles"] = setup.space.named_angles(model.angles.tolist())
    if scorer.objective:
        summary["pareto"] = [
            {
                "index": trial.index,
                "score": trial.score,
                scorer.objective: trial.metrics[scorer.objective],
            }
            for trial in scorer.pareto_front(history.ok)
        ]
    return summary


def _finally_trained(setup: Setup, trial: Trial) -> tuple[Model, int]:
    """The model of `trial` after the task's final training, and the evaluations that took."""
    evaluator, circuit = setup.evaluator, setup.problem.circuit(trial)
    angles, layout, evaluations = np.array(trial.angles), tuple(trial.layout), 0
    # A device's score belongs to the angles that it ran, so those are kept.
    if not setup.config.backend and (final := setup.task.final_training()):
        (objective, steps), rng = final, evaluator.rng(circuit, "final training")
        options, start = evaluator.train.model_copy(update={"steps": steps}), angles.copy()
        if setup.config.noise.train:
            training = evaluator.noise.training(circuit, [objective], start, layout, options, rng)
        else:
            load = evaluator.engine.loss_function
            training = Training(load, circuit, [objective], options, rng, start)
        training.advance(steps)
        angles[0], evaluations = training.angles()[0], training.evaluations
    # With shots of its own: those that made the winner were the lucky ones.
    return Model(circuit, angles, evaluator.executor(circuit, "test noise", layout)), evaluations


def _described(setup: Setup, trial: Trial, model: Model) -> dict[str, Any]:
    """The architecture of `trial`, with the circuit and the test figures of its `model`."""
    report = finite_numbers(setup.task.report(model))
    angles = model.angles.tolist()
    exported = with_target_phase(model, setup.problem.objectives[0]).circuit
    return {
        "index": trial.index,
        "score": trial.score,
        "description": setup.space.describe(trial.genotype),
        "genotype": trial.genotype,
        "circuit_hash": model.circuit.hash,
        "metrics": report | trial.metrics | sizes(model.circuit),
        "reported": list(report),
        "circuit": exported.to_json(),
        **({"layout": trial.layout} if trial.layout else {}),
        **({} if angles == trial.angles else {"final_angles": angles}),
    }


def _baseline_json(baseline: Baseline) -> dict[str, Any]:
    metrics = finite_numbers(baseline.metrics)
    stored = {"name": baseline.name, "score": float(baseline.score), "metrics": metrics}
    others = list(map(_baseline_json, baseline.others))
    return stored | {"others": others} if others else stored


def finite_numbers(metrics: Mapping[str, float]) -> dict[str, float]:
    """`metrics` as JSON can hold them: plain numbers, and none that is not finite."""
    return {
        name: int(value) if isinstance(value, int | np.integer) else float(value)
        for name, value in metrics.items()
        if math.isfinite(value)
    }


def _fill_notes(search: Search) -> list[str]:
    """A note on the trials that are not the strategy's own, if there are any."""
    filled = [trial.index for trial in search.history if trial.filled]
    if not filled:
        return []
    note = (
        f"{len(filled)} of {len(search.history)} trials were drawn at random, since "
        f"{search.setup.strategy.name} offered no new circuit in their rounds"
    )
    return [f"{note}; the winner is one of them" if winner(search)[0].index in filled else note]


def _options_set(setup: Setup) -> list[str]:
    """The plugins' options whose values differ from those that a run without them stands for."""
    names = []
    for kind in PLUGIN_SECTIONS:
        plugin = getattr(setup, kind)
        former, changed = plugin.former_defaults, plugin.options.model_dump(exclude_defaults=True)
        for key, value in getattr(setup.config, kind).items():
            if value != former[key] if key in former else key in changed:
                names.append(f"{kind}.{key}")
    return names


@cache
def _versions() -> dict[str, str]:
    own = {"qas_bench": qas_bench.__version__, "python": platform.python_version()}
    return own | {name: version(name) for name in ("numpy", "numba", "scipy", "scikit-learn")}
