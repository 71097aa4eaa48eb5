"""The space of `preset=ground_state`, which delegates to the space that suits the task."""

from typing import Any

import qas_bench as qb
from qas_spaces.cz_layers import CzLayers
from qas_spaces.excitations import Excitations


class GroundStateSpace(CzLayers):
    """`excitations` for a task with electrons, and otherwise `cz_layers` with these options."""

    name = "ground_state"

    @classmethod
    def for_task(cls, task: qb.Task, coupling: qb.Coupling | None = None, /, **options: Any) -> Any:
        layers = CzLayers.for_task(task, coupling, **options)
        return layers if layers.particles is None else Excitations.for_task(task, coupling)
