"""The same tuning for every strategy of the standard suite, on problems outside it."""

import json
from typing import Any

import numpy as np

import qas_bench as qb
from qas_experiments.experiment import Experiment

DECIMALS = 6
"""Scores that agree to this many decimals tie."""


def run(experiment: Experiment) -> None:
    """Count the searches in which each change to a strategy's options beats leaving them alone."""
    settings, rows = experiment.settings, []
    for name in settings["strategies"]:
        strategy = {"name": name, **settings["fixed"].get(name, {})}
        unchanged = _scores(experiment, strategy)
        for change in settings["changes"][name]:
            gains = np.round(_scores(experiment, strategy | change) - unchanged, DECIMALS)
            wins, losses = int(np.sum(gains > 0)), int(np.sum(gains < 0))
            experiment.record(f"{name} {json.dumps(change)}, wins less losses", wins - losses)
            rows.append(
                {
                    "strategy": name,
                    "change": json.dumps(change),
                    "wins": wins,
                    "losses": losses,
                    "searches": len(gains),
                    "mean_gain": float(gains.mean()),
                }
            )
        experiment.table("tuning", rows)


def _scores(experiment: Experiment, strategy: dict[str, Any]) -> qb.Array:
    """The best score at each problem and seed."""
    settings = experiment.settings
    seeds = range(settings["first_seed"], settings["first_seed"] + settings["seeds"])
    searches = [
        settings["search"] | settings["pairs"][label] | {"strategy": strategy, "seed": seed}
        for label in settings["tasks"]
        for seed in seeds
    ]
    return np.array([experiment.search(**search).best.fitness for search in searches])
