"""The same allowance of tuning for every published method, on tasks outside the suite."""

import json
from typing import Any

import numpy as np
from scipy.stats import rankdata

import qas_bench as qb
from qas_experiments.experiment import Experiment


def run(experiment: Experiment) -> None:
    """Rank each method's configurations at every task and seed, and record their mean ranks."""
    settings, rows = experiment.settings, []
    seeds = range(settings["first_seed"], settings["first_seed"] + settings["seeds"])
    for name in settings["strategies"]:
        tried = settings["configurations"][name][: settings["allowance"]]
        strategies = [{"name": name, **settings["untuned"][name], **each} for each in tried]
        scores = {}
        for label in settings["tasks"]:
            search = settings["search"] | settings["pairs"][label]
            try:
                scores[label] = [_scores(experiment, search, each, seeds) for each in strategies]
            except qb.Unsuitable:
                continue
        ranks = rankdata(-np.hstack(list(scores.values())).round(6), axis=0)
        for i, changes in enumerate(tried):
            experiment.record(f"{name} {json.dumps(changes)}, rank", *ranks[i])
            means = {label: float(np.mean(each[i])) for label, each in scores.items()}
            rank = float(ranks[i].mean())
            rows.append({"strategy": name, "changes": json.dumps(changes), "rank": rank, **means})
        experiment.table("tuning", rows)


def _scores(
    experiment: Experiment, search: dict[str, Any], strategy: dict[str, Any], seeds: range
) -> list[float]:
    return [experiment.search(**search, strategy=strategy, seed=s).best.fitness for s in seeds]
