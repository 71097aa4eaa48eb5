"""An EQAS search, read as the paper does: by generation, and by its size-aware fitness."""

from collections.abc import Mapping
from itertools import groupby
from typing import Any

import numpy as np

import qas_bench as qb
from qas_experiments.catalogue import merged
from qas_experiments.experiment import Experiment

POPULATION = 30
PAPER = {
    "strategy": {
        "name": "eqas",
        "population": POPULATION,
        "batch": POPULATION,
        "survivors": 0,
        "rescale": False,
        "crossover": 1,
        "mutation": 0.4,
    },
    "starts": POPULATION,
    "space": {"name": "genes", "dominant": True},
}


def evolve(experiment: Experiment, changes: Mapping[str, Any], seed: int) -> qb.Result:
    """The paper's search, with the experiment's shared `search` settings and then `changes`."""
    settings = merged(merged(PAPER, experiment.settings["search"]), changes)
    return experiment.search(**settings, seed=seed)


def generations(result: qb.Result) -> list[list[qb.Trial]]:
    """The trials of each round."""
    return [list(trials) for _, trials in groupby(result.trials, lambda trial: trial.round)]


def best_so_far(result: qb.Result) -> list[qb.Trial]:
    """After each generation, the trial so far that is fittest by the paper's equation 1."""
    alpha = result.config["strategy"]["alpha"]

    def fitness(trial: qb.Trial) -> float:
        return float((1 - alpha) * trial.fitness + alpha / max(1, trial.metrics["gates"]))

    best: list[qb.Trial] = []
    for trials in generations(result):
        best.append(max(best[-1:] + trials, key=fitness))
    return best


def model(result: qb.Result, trial: qb.Trial) -> qb.Model:
    """The circuit that `trial` trained, with its angles."""
    circuit = result.space.build(trial.genotype).without(trial.pruned)
    return qb.exact_model(circuit, np.array(trial.angles))


def record_winner(experiment: Experiment, label: str, result: qb.Result) -> None:
    """Record the test accuracy and the size of the fittest circuit."""
    winner = best_so_far(result)[-1]
    report = result.task.report(model(result, winner))
    experiment.record(f"{label}: accuracy", 100 * report["test_accuracy"])
    experiment.record(f"{label}: gates", winner.metrics["gates"])
    experiment.record(f"{label}: parametrised gates", winner.metrics["parameters"])
