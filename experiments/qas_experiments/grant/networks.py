"""Training one of the paper's networks, and watching its test accuracy on the way."""

from collections.abc import Mapping, Sequence
from typing import Any

import qas_bench as qb
from qas_experiments.experiment import Experiment


def train(experiment: Experiment, name: str, task: qb.Task, seed: int) -> qb.Result:
    """Train the network whose `name` is as in "ttn simple real", from the angles of `seed`."""
    network, block, rotations = name.split()
    return experiment.search(
        space={
            "name": "tensor_network",
            "network": network,
            "block": block,
            "rotations": rotations,
        },
        task=task,
        train=experiment.settings["train"],
        strategy="random",
        budget=1,
        seed=seed,
        runner="local",  # A single trial, which `MonitoredTask` must see.
    )


class MonitoredTask(qb.Task):
    """Wraps a task, and records its test accuracy at every check of the training.

    The records steer nothing. They are for the paper's learning curve, and for its Table 4, which
    gives the best test accuracy seen.

    Attributes:
        checks: The score and the test accuracy at each check.
    """

    def __init__(self, task: qb.Task) -> None:
        super().__init__(task.seed)
        self._task = task
        self.qubits = task.qubits
        self.checks: list[tuple[float, float]] = []

    def objectives(self) -> Sequence[qb.Objective]:
        return self._task.objectives()

    def training(self) -> Mapping[str, Any]:
        return self._task.training()

    def score(self, model: qb.Model) -> float:
        score = self._task.score(model)
        self.checks.append((score, self.report(model)["test_accuracy"]))
        return score

    def report(self, model: qb.Model) -> Mapping[str, float]:
        return self._task.report(model)
