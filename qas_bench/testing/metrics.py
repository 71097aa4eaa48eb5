"""The conformance check of a metric."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from qas_bench.plugins.metric import Metric, Subject
from qas_bench.templates.task import TemplateTask
from qas_bench.testing.basics import (
    calling,
    checked_class,
    edge_case_circuits,
    fixed_random_angles,
    pickled_copy,
    require,
    require_number,
)


def check_metric(plugin: type[Metric] | str, options: Mapping[str, Any] | None = None) -> None:
    """Check that a metric gives one finite, repeatable number for any circuit.

    A structural metric must give the same without angles.
    """
    options = options or {}
    kind = checked_class(plugin, "metric", options)
    with calling("setup"):
        metric = kind(**options)
    task = TemplateTask()
    (objective,) = task.objectives()
    for description, circuit in edge_case_circuits(task.qubits):
        (angles,) = fixed_random_angles(circuit)
        source = f"measure, on a circuit with {description},"
        with calling(source):
            value, again = (
                each.measure(Subject(circuit, objective, angles, np.random.default_rng(0)))
                for each in (metric, pickled_copy(kind(**options)))
            )
        require_number(value, source)
        require(
            again == value,
            f"{source} gave {value} and then {again}: draw from `subject.rng` alone, keep no state",
        )
        if metric.structural:
            with calling("measure, which gets no angles if the metric is `structural`,"):
                bare = metric.measure(Subject(circuit, objective, None, np.random.default_rng(0)))
            require(bare == value, "the value depends on the angles, so it is not `structural`")
