"""What is said about a search once it has ended. Test data is first touched here."""

import math
import platform
from collections.abc import Mapping
from functools import cache
from importlib.metadata import version
from typing import Any

import numpy as np

import qas_bench
from qas_bench.config.formats import FORMAT
from qas_bench.config.overrides import PLUGIN_SECTIONS
from qas_bench.learning.model import Executor, Model
from qas_bench.loop.search import Search
from qas_bench.loop.setup import Setup
from qas_bench.plugins import fixed
from qas_bench.plugins.trial import Trial


def winner(search: Search) -> tuple[Trial, dict[str, Any] | None]:
    """The winning trial and, if the task has a tolerance, its `score` and whether it was `met`."""

    def task_score(trial: Trial) -> float:
        return trial.metrics.get("task_score", trial.fitness)

    best, trials = search.best(), search.history.ok
    least = search.setup.task.acceptable_score(max(map(task_score, trials)))
    if least is None:
        return best, None
    within = [trial for trial in trials if task_score(trial) >= least]
    smallest = min(
        within, key=lambda t: (t.metrics["cx_count"], t.metrics["gates"], -t.fitness), default=best
    )
    return smallest, {"score": float(least), "met": bool(within)}


def summarise(search: Search, executor: Executor | None = None) -> dict[str, Any]:
    """The content of `result.json`. The winner is tested on `executor`, or as it was scored."""
    setup, history, unrecorded = search.setup, search.history, search.proposer.last_costs
    best, tolerance = winner(search)
    config, task, scorer = setup.config, setup.task, setup.evaluator.scorer
    circuit = setup.problem.circuit(best)
    # With shots of its own: those that made the winner were the lucky ones.
    executor = executor or setup.evaluator.executor(circuit, "test noise")
    model = Model(circuit, np.array(best.angles), executor)
    report = finite_numbers(task.report(model))
    costs = {"train_steps": best.steps, "train_seconds": best.seconds}
    baseline = task.baseline()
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
        "evaluations": sum(trial.evaluations for trial in history)
        + unrecorded.get("strategy_evaluations", 0),
        "train_seconds": round(sum(trial.seconds for trial in history), 6),
        "strategy_seconds": round(
            sum(trial.strategy_seconds for trial in history)
            + unrecorded.get("strategy_seconds", 0),
            6,
        ),
        "data_hash": task.data_hash,
        "data": task.facts,
        "notes": [*task.notes, *fixed.notes_of(setup.space)],
        "versions": _versions(),
        "baseline": baseline
        and {
            "name": baseline.name,
            "score": float(baseline.score),
            "metrics": finite_numbers(baseline.metrics),
        },
        "best": {
            "index": best.index,
            "score": best.score,
            "description": setup.space.describe(best.genotype),
            "genotype": best.genotype,
            "circuit_hash": best.circuit_hash,
            "metrics": report | best.metrics | costs,
            "reported": list(report),
            "circuit": circuit.to_json(),
        },
    }
    if tolerance:
        summary["tolerance"] = tolerance
    if (initial := setup.problem.objectives[0].inputs.initial_state) and initial.gates:
        summary["initial_state"] = initial.to_json()
    if isinstance(setup.space, fixed.FixedCircuit):
        summary["best"]["angles"] = setup.space.named_angles(best.angles)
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


def finite_numbers(metrics: Mapping[str, float]) -> dict[str, float]:
    """`metrics` as JSON can hold them: plain numbers, and none that is not finite."""
    return {
        name: int(value) if isinstance(value, int | np.integer) else float(value)
        for name, value in metrics.items()
        if math.isfinite(value)
    }


def _options_set(setup: Setup) -> list[str]:
    """The options of the strategy, the space and the task that are not at their defaults."""
    return [
        f"{kind}.{key}"
        for kind in PLUGIN_SECTIONS
        for key in getattr(setup, kind).options.model_dump(exclude_defaults=True)
    ]


@cache
def _versions() -> dict[str, str]:
    own = {"qas_bench": qas_bench.__version__, "python": platform.python_version()}
    return own | {name: version(name) for name in ("numpy", "numba", "scipy", "scikit-learn")}
