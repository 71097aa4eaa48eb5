"""Helpers that the checks of all kinds of plugin share."""

import inspect
import json
import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from numbers import Real
from typing import Any, TypeVar, cast

import numpy as np

from qas_bench.circuits.builder import CircuitBuilder
from qas_bench.circuits.circuit import Circuit
from qas_bench.circuits.operations import Condition
from qas_bench.config.options import validated
from qas_bench.config.plugin import Named
from qas_bench.config.reference import describe_options
from qas_bench.errors import Unsuitable, located
from qas_bench.plugins.registry import Registry
from qas_bench.types import Array, Json

PluginT = TypeVar("PluginT", bound=Named)


class Nonconforming(AssertionError):
    """A plugin breaks a promise of its interface. The message says which, and what to do."""


def require(condition: object, message: str) -> None:
    """Raise `Nonconforming` unless `condition` holds."""
    if not condition:
        raise Nonconforming(message)


@contextmanager
def calling(what: str) -> Iterator[None]:
    """Report an exception as the failure of `what`. A plugin that declines is not at fault."""
    try:
        yield
    except (Nonconforming, Unsuitable):
        raise
    except Exception as error:
        raise Nonconforming(f"{what} raised {located(error)}") from error


def checked_class(
    plugin: type[PluginT] | str, kind: str, options: Mapping[str, Any]
) -> type[PluginT]:
    """The class of `plugin`, once its documentation and its options have been checked."""
    found: Any = Registry().get(kind, plugin) if isinstance(plugin, str) else plugin
    require(
        isinstance(found, type) and getattr(found, "kind", None) == kind,
        f"{found!r} is not a subclass of qas_bench.{kind.title()}",
    )
    require(
        not inspect.isabstract(found),
        f"{found.__name__} must define {', '.join(sorted(found.__abstractmethods__))}",
    )
    require(found.__doc__, f"give {found.__name__} a docstring: `list` shows its first line")
    if kind == "engine":
        return cast(type[PluginT], found)
    base = next(parent for parent in found.__mro__ if "kind" in vars(parent))
    require(
        issubclass(found.Options, base.Options),
        f"{found.__name__}.Options must subclass {base.__name__}.Options",
    )
    for option in describe_options(found.Options):
        require(option.meaning, f"put a docstring under the option {option.key}: it is its help")
    model = validated(found.Options, options, kind)
    with calling("storing the options as JSON and reading them back"):
        stored = found.Options.model_validate(model.model_dump(mode="json"))
    require(stored == model, "the options change when stored as JSON, so a run could not resume")
    return cast(type[PluginT], found)


def require_json(value: Json, source: str) -> None:
    """Require that `value`, which came from `source`, is the same after a trip through JSON."""
    try:
        survives = json.loads(json.dumps(value, allow_nan=False)) == value
    except (TypeError, ValueError):
        survives = False
    require(
        survives,
        f"{source} gave {value!r:.200}, which does not survive JSON. Use lists and not tuples, "
        "string keys, and Python's numbers and not NumPy's",
    )


def require_number(value: object, source: str) -> None:
    """Require that `value`, which came from `source`, is one finite number."""
    require(
        isinstance(value, Real) and math.isfinite(value),
        f"{source} gave {value!r:.80}, not one finite number",
    )


def pickled_copy(plugin: PluginT) -> PluginT:
    """A copy of `plugin` made by pickling, as a worker gets it."""
    import cloudpickle

    with calling(f"pickling the {plugin.kind}, which is how it reaches workers,"):
        copy: PluginT = cloudpickle.loads(cloudpickle.dumps(plugin))
    return copy


def edge_case_circuits(qubits: int, reads: int = 1) -> Iterator[tuple[str, Circuit]]:
    """Edge cases that some space will make, each with a description."""
    builder, readout = CircuitBuilder(qubits), range(reads)
    yield "no gates", builder.build(readout)
    builder.add("h", 0)
    yield "no parameters", builder.build(readout)
    shared = builder.slots(1)
    for qubit in range(qubits):
        builder.add("ry", qubit, angles=shared)
    for qubit in range(1, qubits):
        builder.add("crx", qubit, qubit - 1)
    yield "a shared parameter", builder.build(readout)
    builder.add("su", 0, builder.ancilla())
    yield "an ancilla and a general gate", builder.build(readout)
    measured = builder.ancilla()
    builder.add("cry", 0, measured)
    builder.add("ry", 0, when=Condition((measured,), (1,)))
    yield "a mid-circuit measurement", builder.build(readout)


def fixed_random_angles(circuit: Circuit, rows: int = 1) -> Array:
    """`rows` rows of angles for `circuit`, the same every time."""
    return np.random.default_rng(0).uniform(-np.pi, np.pi, (rows, circuit.parameters))
