"""Anytime performance: the best score so far against the cost so far."""

import math
from collections.abc import Sequence
from statistics import median_low

import numpy as np

from qas_bench.ranking.runs import Run
from qas_bench.ranking.statistics import RESOLUTION
from qas_bench.types import Array


def best_at(run: Run, costs: Array, floor: float) -> Array:
    """The best score of `run` at each of `costs`, and `floor` before it has any.

    The trial that passes the budget counts as ending on it.
    """
    reached, scores = np.array(run.curve).T
    position = np.searchsorted(np.minimum(reached, run.budget), costs, side="right")
    return np.array([floor, *scores])[position]


def area(run: Run, floor: float) -> float:
    """The area under `best_at` from 0 to the budget, divided by the budget."""
    edges = np.minimum([0, *(cost for cost, _ in run.curve), run.budget], run.budget)
    return float(np.diff(edges) @ [floor, *(score for _, score in run.curve)] / run.budget)


def cost_to_reach(runs: Sequence[Run], targets: Sequence[float]) -> tuple[float | None, int]:
    """The median cost at which `runs` reach their `targets`, and the number that reach them.

    The median is None if fewer than half do.
    """
    costs = [
        next((cost for cost, score in run.curve if round(score - goal, RESOLUTION) >= 0), math.inf)
        for run, goal in zip(runs, targets, strict=True)
    ]
    median = median_low(costs)
    return median if math.isfinite(median) else None, sum(map(math.isfinite, costs))
