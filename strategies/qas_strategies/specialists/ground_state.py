"""The strategy of `preset=ground_state`, which delegates to the method that suits the task."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from pydantic import PositiveInt

import qas_bench as qb


class GroundState(qb.LearningStrategy):
    """Looks for a ground state's circuit with the fewest CX. Use it with `space=ground_state`.

    With electrons, it runs ADAPT-VQE and then searches gate by gate for a cheaper circuit, on the
    qubits that the state's symmetries leave free. Without, it is `layerwise`.
    """

    class Options(qb.Strategy.Options):
        batch: PositiveInt = 2
        """The most candidates that are proposed in one round."""

    options: Options

    def setup(self) -> None:
        self._method: qb.Strategy
        self._learner: qb.LearningStrategy | None = None  # The method, if it has a state.
        if self.space.particles is None:
            from qas_strategies.specialists.layerwise import Layerwise

            self._method = Layerwise(self.problem, batch=self.options.batch)
        else:
            from qas_strategies.specialists.tapered import Tapered

            self._method = self._learner = Tapered(self.problem, threshold=1e-5)

    def propose(self, history: qb.History, n: int, rng: np.random.Generator) -> Sequence[qb.Json]:
        return self._method.propose(history, n, rng)

    def observe(self, trials: Sequence[qb.Trial], rng: np.random.Generator) -> None:
        if self._learner:
            self._learner.observe(trials, rng)

    def state(self) -> Mapping[str, Any]:
        return self._learner.state() if self._learner else {}

    def restore(self, state: Mapping[str, Any]) -> None:
        if self._learner:
            self._learner.restore(state)
