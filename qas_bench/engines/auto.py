"""`engine=auto`, which chooses the cheapest engine for each circuit."""

import logging
import math
from collections.abc import Iterable, Sequence
from functools import cache

from qas_bench.circuits.circuit import Circuit
from qas_bench.config.plugin import installed
from qas_bench.config.training import Precision
from qas_bench.engines.base import Engine
from qas_bench.errors import InputError, Unsuitable, describe
from qas_bench.learning.inputs import Inputs
from qas_bench.learning.loss import LossFunction
from qas_bench.learning.measurements import Measurement
from qas_bench.learning.memory import fits_in_memory
from qas_bench.learning.objectives import Objective
from qas_bench.types import Array

logger = logging.getLogger(__name__)

MAX_SEARCH_COST = 1.5e8
"""The cost of a batch, or of a single input, at which a gradient takes 25 to 75 ms."""
_BATCH = 32


class AutoEngine(Engine):
    """Runs each circuit on the engine that expects the least work.

    Args:
        extra: Engines to consider besides the installed ones.
        limited: Whether to decline a circuit that is too wide for a state vector and would take
            more than `MAX_SEARCH_COST`. A search then goes on to cheaper candidates.
    """

    name = "auto"

    def __init__(
        self,
        precision: Precision = "auto",
        extra: Iterable[type[Engine]] = (),
        limited: bool = False,
    ) -> None:
        super().__init__(precision)
        self._limited = limited
        self._engines = [kind(precision) for kind in (*_installed_engines(), *extra)]

    def choose(self, circuit: Circuit, inputs: Inputs, measurement: Measurement) -> Engine:
        """Return the cheapest engine. Raises `Unsuitable`, with their reasons, if all decline."""
        best, lowest, reasons = None, math.inf, []
        for engine in self._engines:
            try:
                if (cost := engine.cost(circuit, inputs, measurement)) < lowest:
                    best, lowest = engine, cost
            except InputError as error:
                reasons.append(f"{engine.name}: {error}")
        if best is None:
            raise Unsuitable(f"no engine can simulate this. {'; '.join(reasons)}")
        excess = lowest * min(len(inputs), _BATCH) / MAX_SEARCH_COST
        if self._limited and excess > 1 and not fits_in_memory(inputs.qubits + circuit.ancillas):
            raise Unsuitable(
                f"the circuit is too entangling: it takes {excess:.3g} times the work that a "
                f"search allows a wide candidate. engine={best.name} lifts this limit"
            )
        return best

    def cost(self, circuit: Circuit, inputs: Inputs, measurement: Measurement) -> float:
        return self.choose(circuit, inputs, measurement).cost(circuit, inputs, measurement)

    def measure(
        self, circuit: Circuit, angles: Array, inputs: Inputs, measurement: Measurement
    ) -> Array:
        engine = self.choose(circuit, inputs, measurement)
        return engine.measure(circuit, angles, inputs, measurement)

    def loss_function(self, circuit: Circuit, objective: Objective) -> LossFunction:
        engine = self.choose(circuit, objective.inputs, objective.measurement)
        return engine.loss_function(circuit, objective)


@cache
def _installed_engines() -> Sequence[type[Engine]]:
    engines = []
    for point in sorted(installed().select(group="qas_bench.engines"), key=lambda p: p.name):
        try:
            if (engine := point.load()) is not AutoEngine:
                engines.append(engine)
        except Exception as error:
            logger.warning("the engine %r failed to import: %s", point.name, describe(error))
    return engines
