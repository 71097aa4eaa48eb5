"""Gates as JSON: `[name, qubits, angles, condition]`, with a slot as `[number, scale]`."""

from collections.abc import Iterable, Mapping

from qas_bench.circuits.definitions import GateDefinition
from qas_bench.circuits.operations import Angle, Condition, FeatureAngle, Gate, Slot
from qas_bench.types import Json


def gate_to_json(gate: Gate) -> Json:
    """`gate` as JSON. A defined gate is named by the key of its definition."""
    name, qubits, angles, when = gate
    return [
        name.key if isinstance(name, GateDefinition) else name,
        list(qubits),
        list(map(_angle_to_json, angles)),
        when and [list(when.qubits), list(when.outcomes)],
    ]


def definitions_to_json(gates: Iterable[Gate]) -> dict[str, Json]:
    """The definitions that `gates` use, by key."""
    used = {gate.name.key: gate.name for gate in gates if isinstance(gate.name, GateDefinition)}
    return {
        key: {
            "name": str(definition),
            "qubits": definition.shape.qubits,
            "gates": list(map(gate_to_json, definition.gates)),
            "generators": list(definition.generators),
        }
        for key, definition in used.items()
    }


def gates_from_json(gates: Json, definitions: Mapping[str, Json]) -> tuple[Gate, ...]:
    """The inverse of `gate_to_json` and `definitions_to_json`."""
    defined = {
        key: GateDefinition(
            d["name"], d["qubits"], gates_from_json(d["gates"], {}), d["generators"]
        )
        for key, d in definitions.items()
    }
    return tuple(
        Gate(defined.get(name, name), on, tuple(map(_angle, angles)), when and Condition(*when))
        for name, on, angles, when in gates
    )


def _angle_to_json(angle: Angle) -> Json:
    if isinstance(angle, FeatureAngle):
        weights, bias = list(map(_angle_to_json, angle.weights)), _angle_to_json(angle.bias)
        return {"features": list(angle.features), "weights": weights, "bias": bias}
    return list(angle) if isinstance(angle, Slot) else angle


def _angle(value: Json) -> Angle:
    if isinstance(value, dict):
        weights = tuple(map(_term, value["weights"]))
        return FeatureAngle(tuple(value["features"]), weights, _term(value["bias"]))
    return _term(value)


def _term(value: Json) -> Slot | float:
    return Slot(*value) if isinstance(value, list) else value
