"""One published method on its paper's problem, beside random search at the same cost."""

from tempfile import TemporaryDirectory
from typing import Any

import qas_bench as qb
from qas_experiments.catalogue import merged
from qas_experiments.experiment import Experiment, data_file
from qas_experiments.methods.problems import HalfLayers, TwoSpins


def run(experiment: Experiment) -> None:
    """Record the metrics under `record`, and success if the first is within `goal`.

    `final` labels the score of the first trial that the method calls final. With `longer_budget`,
    the method is also run for that long. With `most_budget`, the budget is doubled up to that until
    the goal is met. Random search gets `random_factor` times the evaluations that the method spent.
    """
    settings = experiment.settings
    plugins = [HalfLayers, TwoSpins]
    search = _with_data(settings["search"]) | {"starts": 0, "plugins": plugins}
    (label, metric), *_ = settings["record"].items()
    for seed in range(settings["seeds"]):
        if "most_budget" in settings:
            result = _until_goal(experiment, search | {"seed": seed}, metric)
            experiment.record("trials", len(result.trials))
        else:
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


def _until_goal(experiment: Experiment, search: dict[str, Any], metric: str) -> qb.Result:
    settings, budget = experiment.settings, search["budget"]
    with TemporaryDirectory() as folder:
        result = experiment.search(**search, out=folder, plots=False)
        while result.metrics[metric] > settings["goal"] and 2 * budget <= settings["most_budget"]:
            result = qb.resume(folder, budget=(budget := 2 * budget))
    return result


def _with_data(search: dict[str, Any]) -> dict[str, Any]:
    if not (name := search["task"].get("path")):
        return search
    return merged(search, {"task": {"path": data_file(name)}})
