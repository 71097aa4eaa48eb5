"""Lowering a circuit: rewriting it in a device's own gates, and routing it on its qubits.

The simulator runs these steps and `hardware` sends them, so the two see the same errors. The steps
depend on the circuit's structure and not on its trained angles, which keeps the noisy loss smooth.
General gates are the exception: only at known angles can they be written in CX gates.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from math import pi
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from qas_bench.circuits.circuit import Circuit
from qas_bench.circuits.coupling import Pair, qubit_graph, shortest_paths
from qas_bench.circuits.gates import GENERAL, gate_matrix
from qas_bench.circuits.operations import Angle, Gate, light_cone, mapped, scaled, slots_as_features
from qas_bench.circuits.size import cx_cost
from qas_bench.engines.noise.calibration import Calibration, Pulses
from qas_bench.errors import Unsuitable
from qas_bench.learning.inputs import Inputs
from qas_bench.learning.readings import Reading
from qas_bench.types import Array

_LOOKAHEAD, _DISCOUNT = 8, 0.7
"""How many later CX gates decide where two distant qubits meet, and how their weights fall."""
_CX_ERROR = "errors"
"""The name of a placeholder for the error of a CX, without the gate itself."""

Rotation: TypeAlias = tuple[str, Angle]
"""`rx`, `ry` or `rz`, with its angle."""

_AS_ROTATIONS: dict[str, tuple[Rotation, ...]] = {
    "x": (("rx", pi),),
    "y": (("ry", pi),),
    "z": (("rz", pi),),
    "h": (("rz", pi), ("ry", pi / 2)),
    "s": (("rz", pi / 2),),
    "sdg": (("rz", -pi / 2),),
    "t": (("rz", pi / 4),),
    "tdg": (("rz", -pi / 4),),
    "sx": (("rx", pi / 2),),
}
_H = _AS_ROTATIONS["h"]


class GateRun(NamedTuple):
    """All rotations of a qubit between two of its entanglers. A device makes them one unitary."""

    qubit: int
    rotations: tuple[Rotation, ...]
    pulses: Pulses


class Entangler(NamedTuple):
    """One of the device's two-qubit gates. Without `applied`, only its errors happen."""

    name: str
    qubits: Pair
    applied: bool = True


Step: TypeAlias = GateRun | Entangler | Gate
"""A `Gate` is a general one whose angles are being trained. It has no errors of its own: those of
the entanglers that it will need follow it."""


@dataclass(frozen=True)
class Lowered:
    """A circuit as steps on a device's qubits.

    Attributes:
        steps: What the device does, in order.
        places: The device's qubit for each of the circuit's, at the end.
        swaps: How many SWAP gates routing has added.
    """

    steps: tuple[Step, ...]
    places: tuple[int, ...]
    swaps: int


def gates_to_run(circuit: Circuit, inputs: Inputs, reading: Reading) -> list[Gate]:
    """The gates that make `inputs`, then those of `circuit`, up to the basis change of `reading`.

    A distribution needs only its light cone. The readings of a Pauli sum all get the same gates.
    """

    gates = []
    for gate in inputs.encoding.gates:
        if gate.slots and gate.name in GENERAL:
            raise Unsuitable(f"a device cannot take features as angles of {', '.join(GENERAL)}")
        gates.append(slots_as_features(gate))
    gates += circuit.decomposed().gates
    is_distribution = reading.values is None and reading.parities is None
    return light_cone(gates, reading.qubits) if is_distribution else gates


def lowered(
    gates: Iterable[Gate],
    calibration: Calibration,
    layout: Sequence[int],
    angles: Array | None = None,
) -> Lowered:
    """Lower `gates`, starting with qubit i at `layout[i]` and routing within `layout`.

    Args:
        angles: The circuit's angles, unless they are being trained.

    Raises:
        Unsuitable: If a gate joins two qubits that no couplings within `layout` connect.
    """
    basic = _cancel_cx_pairs(part for gate in gates for part in _basic(gate, angles))
    pairs = [gate.qubits for gate in basic if gate.name in ("cx", _CX_ERROR)]
    router = _Router(calibration, tuple(layout))
    done = 0
    for gate in basic:
        if gate.name in ("cx", _CX_ERROR):
            done += 1
            router.bring_together(gate.qubits, pairs[done : done + _LOOKAHEAD])
        router.add(gate)
    return router.finish()


def run_unitary(rotations: Iterable[tuple[str, Any]]) -> Array:
    """The unitary of rotations by numbers. Arrays of numbers give a stack of unitaries."""
    unitary: Array = np.eye(2, dtype=complex)
    for name, value in rotations:
        unitary = gate_matrix(name, 1, np.asarray(value)[..., np.newaxis]) @ unitary
    return unitary


def _basic(gate: Gate, angles: Array | None) -> Iterator[Gate]:
    """Decompose `gate` into one-qubit gates and CX.

    A general gate in training stays whole, and is followed by the error of each CX that it needs.
    """
    if gate.name not in GENERAL:
        yield from _in_cx_gates(gate) if len(gate.qubits) == 2 else (gate,)
    elif angles is not None or not gate.slots:
        yield from _synthesised(gate, np.empty(0) if angles is None else angles)
    else:
        yield gate
        pairs = list(pairwise(gate.qubits))
        for count in range(cx_cost(gate.name, len(gate.qubits))):
            yield Gate(_CX_ERROR, pairs[count % len(pairs)])


@lru_cache(maxsize=1 << 12)
def _in_cx_gates(gate: Gate) -> tuple[Gate, ...]:
    (a, b), name = gate.qubits, gate.name
    cx = Gate("cx", (a, b))

    def rotation(axis: str, qubit: int, factor: float) -> Gate:
        return Gate(axis, (qubit,), (mapped(gate.angles[0], lambda term: scaled(term, factor)),))

    def fixed(axis: str, qubit: int, angle: float) -> Gate:
        return Gate(axis, (qubit,), (angle,))

    hadamard = Gate("h", (b,))
    match name:
        case "cx":
            return (cx,)
        case "cy":
            return Gate("sdg", (b,)), cx, Gate("s", (b,))
        case "cz":
            return hadamard, cx, hadamard
        case "swap":
            return cx, Gate("cx", (b, a)), cx
        case "ecr":
            return fixed("ry", a, -pi), fixed("rz", a, pi / 2), fixed("rx", b, -pi / 2), cx
        case "cry" | "crz":
            return rotation(name[1:], b, 0.5), cx, rotation(name[1:], b, -0.5), cx
        case "crx":
            return hadamard, *_in_cx_gates(gate._replace(name="crz")), hadamard
        case "rzz":
            return cx, rotation("rz", b, 1), cx
        case "rxx":
            return cx, rotation("rx", a, 1), cx
        case "ryy":
            return Gate("sdg", (b,)), cx, rotation("ry", a, 1), cx, Gate("s", (b,))
    raise AssertionError(f"{name} has no decomposition")


def _synthesised(gate: Gate, angles: Array) -> Iterator[Gate]:
    from qas_bench.circuits.qiskit_bridge import synthesise

    parts, _ = synthesise(gate, angles)
    for part in parts:
        if part.name == "cx":
            yield part
        else:
            theta, phi, lam = part.angles
            for name, angle in (("rz", lam), ("ry", theta), ("rz", phi)):
                yield Gate(name, part.qubits, (angle,))


def _cancel_cx_pairs(gates: Iterable[Gate]) -> list[Gate]:
    """Remove each pair of equal CX gates with nothing between them."""
    kept: dict[int, Gate] = {}
    on_qubit: dict[int, list[int]] = defaultdict(lambda: [-1])
    for position, gate in enumerate(gates):
        if gate.name == "cx":
            first, second = (on_qubit[qubit] for qubit in gate.qubits)
            if first[-1] == second[-1] and kept.get(first[-1]) == gate:
                del kept[first.pop()]
                second.pop()
                continue
        kept[position] = gate
        for qubit in gate.qubits:
            on_qubit[qubit].append(position)
    return list(kept.values())


class _Router:
    """Collects the steps of a circuit, and follows its qubits through the SWAP gates."""

    def __init__(self, calibration: Calibration, layout: tuple[int, ...]) -> None:
        self._calibration = calibration
        self._region = frozenset(layout)
        self._places = list(layout)
        self._steps: list[Step] = []
        self._open_runs: dict[int, list[Rotation]] = defaultdict(list)
        self._swaps = 0

    def add(self, gate: Gate) -> None:
        """Add a gate from `_basic`, whose qubits are coupled."""
        on = tuple(self._places[qubit] for qubit in gate.qubits)
        if gate.name == "cx":
            self._cx(*on)
        elif gate.name == _CX_ERROR:
            name, pair = self._calibration.entanglers[on[0], on[1]]
            self._steps.append(Entangler(name, pair, applied=False))
        elif gate.name in GENERAL:
            self._end_runs(on)
            self._steps.append(gate._replace(qubits=on))
        else:
            self._open_runs[on[0]] += _AS_ROTATIONS.get(gate.name) or [(gate.name, gate.angles[0])]

    def bring_together(self, pair: tuple[int, ...], later: Sequence[tuple[int, ...]]) -> None:
        """Swap a `pair` of qubits towards each other, to where that best suits `later` pairs."""
        ends = self._places[pair[0]], self._places[pair[1]]
        if ends in self._calibration.entanglers:
            return
        paths = _paths_within(self._calibration, self._region)
        if ends not in paths:
            raise Unsuitable(
                f"qubits {ends[0]} and {ends[1]} of {self._calibration.name} are not connected "
                f"within the layout {sorted(self._region)}"
            )
        path = paths[ends]

        def later_distance(swaps: list[Pair]) -> float:
            places = _swapped(self._places, swaps)
            lengths = (len(paths.get((places[c], places[d]), ())) for c, d in later)
            return float(sum(_DISCOUNT**wait * length for wait, length in enumerate(lengths)))

        meetings = [
            [*pairwise(path[:cut]), *pairwise(path[cut:][::-1])] for cut in range(1, len(path))
        ]
        swaps = min(meetings, key=later_distance)
        for first, second in swaps:
            self._cx(first, second)
            self._cx(second, first)
            self._cx(first, second)
        self._places = _swapped(self._places, swaps)
        self._swaps += len(swaps)

    def finish(self) -> Lowered:
        """End the open runs, and return the lowered circuit."""
        self._end_runs(sorted(self._open_runs))
        return Lowered(tuple(self._steps), tuple(self._places), self._swaps)

    def _cx(self, control: int, target: int) -> None:
        """Add a CX as the device's entangler, between the one-qubit gates that make it a CX."""
        name, (first, second) = self._calibration.entanglers[control, target]
        if name == "cz":
            conjugated: tuple[int, ...] = (target,)
        elif first == control:
            conjugated = ()
        else:  # The device has the gate in the other direction.
            conjugated = (control, target)
        for qubit in conjugated:
            self._open_runs[qubit] += _H
        if name == "ecr":
            self._open_runs[first] += [("rz", -pi / 2), ("ry", pi)]
            self._open_runs[second] += [("rx", pi / 2)]
        self._end_runs((first, second))
        self._steps.append(Entangler(name, (first, second)))
        for qubit in conjugated:
            self._open_runs[qubit] += _H

    def _end_runs(self, qubits: Iterable[int]) -> None:
        for qubit in qubits:
            if rotations := self._open_runs.pop(qubit, None):
                known = [(name, a if isinstance(a, float) else None) for name, a in rotations]
                self._steps.append(GateRun(qubit, tuple(rotations), _pulses(tuple(known))))


def _swapped(places: list[int], swaps: Iterable[Pair]) -> list[int]:
    for a, b in swaps:
        partner = {a: b, b: a}
        places = [partner.get(place, place) for place in places]
    return places


@lru_cache(maxsize=256)
def _paths_within(calibration: Calibration, region: frozenset[int]) -> dict[Pair, list[int]]:
    """For each two connected qubits of `region`, a shortest path within it, ends included."""
    graph = qubit_graph(region, filter(region.issuperset, calibration.entanglers))
    return {
        (start, end): path for start in region for end, path in shortest_paths(graph, start).items()
    }


@lru_cache(maxsize=1 << 12)
def _pulses(rotations: tuple[tuple[str, float | None], ...]) -> Pulses:
    """The pulses that rotations need, whatever values the unknown angles take."""
    # Unknown angles get generic values, at which nothing cancels by accident.
    values = [np.sqrt(2 + 0.37 * i) if a is None else a for i, (_, a) in enumerate(rotations)]
    unitary = run_unitary((name, value) for (name, _), value in zip(rotations, values, strict=True))
    polar_angle = 2 * np.arctan2(abs(unitary[1, 0]), abs(unitary[0, 0]))
    special: dict[Pulses, float] = {"none": 0.0, "sx": pi / 2, "x": pi}
    return next((key for key, at in special.items() if abs(polar_angle - at) < 1e-9), "two sx")
