"""Answering a search's training jobs from a table, and declining what a table cannot answer."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from functools import cached_property
from typing import Any, NoReturn

import numpy as np

from qas_bench.circuits.circuit import Circuit
from qas_bench.circuits.commutation import commutation_key
from qas_bench.engines.auto import AutoEngine
from qas_bench.errors import Unsuitable
from qas_bench.learning.inputs import Inputs
from qas_bench.learning.loss import LossFunction
from qas_bench.learning.measurements import Measurement
from qas_bench.learning.objectives import Objective
from qas_bench.loop.evaluator import Job, Outcome, failure
from qas_bench.plugins.scorer import sizes
from qas_bench.tables.format import ScoreTable
from qas_bench.types import Array


class Queries:
    """Answers training jobs from a table's arrays, in place of the trainer.

    Attributes:
        circuits: A cache that its searches share, since building circuits is most of their time.
    """

    def __init__(self, table: ScoreTable) -> None:
        self.value = table.value
        self.optimum = table.optimum
        self.recipe = table.recipe
        self.circuits: dict[str, Circuit] = {}
        names = ("key", "score", "loss", "cost", "scoring_cost", "test_score")
        self._arrays = {name: table.arrays[name] for name in names if name in table.arrays}
        self._row_of_hash: dict[str, int] = {}

    def row(self, circuit: Circuit) -> int:
        """The row of `circuit`, or `Unsuitable` if it has none."""
        if (row := self._row_of_hash.get(circuit.hash)) is None:
            if (row := self._row_of_key.get(commutation_key(circuit))) is None:
                raise Unsuitable(
                    "the strategy leaves the space: it proposes circuits that the table lacks"
                )
            self._row_of_hash[circuit.hash] = row
        return row

    def draw_starts(self, seed: int) -> Array:
        """Draw which stored training of each row is used at `seed`. All strategies get the same."""
        rng = np.random.default_rng([seed, *b"starts"])
        return rng.integers(self.recipe.starts, size=len(self.value), dtype=np.uint8)

    def outcome(self, job: Job, starts: Array) -> Outcome:
        """The stored outcome of `job`, with its cost. Step counts are rounded up to stored ones."""
        if job.angles is not None:
            raise Unsuitable("the strategy chooses starting angles, and a table's are random")
        row, steps = self.row(job.circuit), self.recipe.steps
        start = starts[row]
        scores = self._arrays["score"][row, start].tolist()
        last = len(steps) - 1 if job.steps is None else bisect_left(steps, job.steps)
        rungs, passed = [], 0
        for position, threshold in job.rungs:
            checkpoint = bisect_left(steps, position)
            rungs.append(scores[checkpoint])
            if scores[checkpoint] < threshold:
                last = checkpoint
                break
            passed += 1
        cost = self._arrays["cost"][row, start, last] + passed * self._arrays["scoring_cost"][row]
        spent = {"metrics": sizes(job.circuit), "steps": steps[last], "evaluations": int(cost)}
        if math.isnan(self.value[row] + sum(scores)):
            return failure("its training gave no finite score") | spent
        return spent | {
            "status": "ok",
            "score": scores[last],
            "loss": float(self._arrays["loss"][row, start, last]),
            "angles": _NoAngles(),
            "rungs": rungs,
        }

    def test_figures(self, row: int) -> dict[str, float]:
        """The figure on the test rows, averaged over the starts, if the task has one."""
        name = self.recipe.test_metric
        return {name: float(self._arrays["test_score"][row].mean(dtype=float))} if name else {}

    @cached_property
    def _row_of_key(self) -> dict[int, int]:
        return {key: row for row, key in enumerate(self._arrays["key"].tolist())}


class _NoAngles(Sequence[Any]):
    """Stands for a trial's trained angles, and declines the strategy that reads them."""

    def _decline(self, *args: Any, **options: Any) -> NoReturn:
        raise Unsuitable("the strategy reads trained angles, which a table does not keep")

    __getitem__ = __len__ = __array__ = _decline


class TableEngine(AutoEngine):
    """The engine of a search on a table. It declines a strategy that runs the task's circuits."""

    name = "table"

    def measure(
        self, circuit: Circuit, angles: Array, inputs: Inputs, measurement: Measurement
    ) -> Array:
        if circuit.gates:
            raise Unsuitable("the strategy scores circuits at its own angles, which a table cannot")
        return super().measure(circuit, angles, inputs, measurement)

    def loss_function(self, circuit: Circuit, objective: Objective) -> LossFunction:
        raise Unsuitable(
            "the strategy needs the training loss or its gradient, which a table lacks"
        )
