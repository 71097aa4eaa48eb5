"""One published method on its paper's problem, beside random search at the same cost."""

import os
from pathlib import Path
from typing import Any

import qas_bench as qb
from qas_experiments.catalogue import merged
from qas_experiments.experiment import Experiment
from qas_experiments.methods.problems import ChainLayers, TwoSpins


def run(experiment: Experiment) -> None:
    """Record the metrics under `record`, and success if the first is within `goal`.

    `final` labels the score of the first trial that the method calls final. With `longer_budget`,
    the method is also run for that long. Random search gets `random_factor` times the evaluations
    that the method has spent.
    """
    settings = experiment.settings
    search = _with_data(settings["search"]) | {"starts": 0, "plugins": [ChainLayers, TwoSpins]}
    (label, metric), *_ = settings["record"].items()
    for seed in range(settings["seeds"]):
        result = experiment.search(**search, seed=seed)
        for each, name in settings["record"].items():
            experiment.record(each, result.metrics[name])
        if final := settings.get("final"):
            experiment.record(final, next(t.fitness for t in result.trials if t.memo == "final"))
        if (goal := settings.get("goal")) is not None:
            experiment.record("success", result.metrics[metric] <= goal)
        experiment.record("evaluations", spent := result.summary["evaluations"])
        if budget := settings.get("longer_budget"):
            result = experiment.search(**search | {"budget": budget}, seed=seed)
            experiment.record(f"{label}, longer search", result.metrics[metric])
        if factor := settings.get("random_factor"):
            control = {"strategy": "random", "budget": factor * spent, "budget_unit": "evaluations"}
            result = experiment.search(**search | control, seed=seed)
            experiment.record(f"{label}, random search", result.metrics[metric])


def _with_data(search: dict[str, Any]) -> dict[str, Any]:
    if not (name := search["task"].get("path")):
        return search
    if not (folder := os.environ.get("QAS_BENCH_DATA")):
        raise qb.InputError(f"set QAS_BENCH_DATA to a folder that holds {name}")
    return merged(search, {"task": {"path": str(Path(folder, name))}})
