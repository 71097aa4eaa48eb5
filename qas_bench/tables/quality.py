"""Figures that say whether a table can tell search strategies apart."""

from dataclasses import dataclass

import numpy as np

from qas_bench.tables.format import STANDARD_QUERIES, ScoreTable
from qas_bench.types import Array

MAX_TIED_SHARE = 0.005
MIN_REGRET_OVER_NOISE = 3
_RESOLUTION = 1e-6
"""Scores are stored in single precision, so smaller gaps are ties in any table."""


@dataclass(frozen=True)
class TableQuality:
    """The quality checks of a table. A circuit's value is its mean final score over the starts.

    Attributes:
        circuits: How many have a value.
        best: The highest value.
        median: The median value.
        noise: The standard deviation between a circuit's starts, averaged over the circuits.
        tied: The share of circuits whose value is within the noise of the best.
        random_regret: The expected gap to the best after the standard number of uniform draws.
        spread: The standard deviation of the values.
        spread_at_equal_size: That which remains among circuits with equal numbers of gates, CX
            and parameters.
    """

    circuits: int
    best: float
    median: float
    noise: float
    tied: float
    random_regret: float
    spread: float
    spread_at_equal_size: float

    def doubts(self) -> list[str]:
        """The reasons, if any, why the table may not tell strategies apart."""
        doubts = []
        if self.tied >= MAX_TIED_SHARE:
            doubts.append(f"{self.tied:.1%} of the circuits tie with the best")
        if self.random_regret <= MIN_REGRET_OVER_NOISE * max(self.noise, _RESOLUTION):
            doubts.append("random search comes about as close to the best as two starts do")
        if self.spread_at_equal_size <= max(self.noise, _RESOLUTION):
            doubts.append("circuits of equal size differ no more than two starts do")
        return doubts


def measure_quality(table: ScoreTable) -> TableQuality:
    """Measure the quality of `table`. With one start, its noise counts as 0."""
    scored = ~np.isnan(table.value)
    values, finals = table.value[scored], table.arrays["score"][scored, :, -1].astype(float)
    noise = float(finals.std(axis=1, ddof=1).mean()) if table.recipe.starts > 1 else 0.0
    sizes = [table.arrays[name][scored] for name in ("gates", "cx_count", "parameters")]
    _, group = np.unique(np.column_stack(sizes), axis=0, return_inverse=True)
    group_means = np.bincount(group, values) / np.bincount(group)
    return TableQuality(
        circuits=len(values),
        best=table.optimum,
        median=float(np.median(values)),
        noise=noise,
        tied=float(np.mean(values >= table.optimum - max(noise, _RESOLUTION))),
        random_regret=random_regret(values, STANDARD_QUERIES),
        spread=float(values.std()),
        spread_at_equal_size=float(np.std(values - group_means[group])),
    )


def random_regret(values: Array, draws: int) -> float:
    """The expected gap between the best of `values` and the best of `draws` different ones."""
    descending, count = np.sort(values)[::-1], len(values)
    # The probability that the draws miss the best value, the best two, and so on.
    left = count - np.arange(count - 1)
    all_missed = np.cumprod(np.maximum(0, left - draws) / left)
    return float(all_missed @ -np.diff(descending))
