"""A device's calibration as plain data, and the errors that it stands for.

The errors are those that Qiskit Aer builds from the same numbers. Each gate is followed by a
depolarising channel and then by thermal relaxation for its duration, and the depolarising part is
as strong as is needed to give the calibrated error. Qubits that wait have no errors.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from qas_bench.circuits.coupling import Pair
from qas_bench.circuits.fake_backends import fake_backend
from qas_bench.errors import InputError
from qas_bench.types import Array, Json

ENTANGLERS = ("cx", "cz", "ecr")
_ONE_QUBIT_GATES = ("sx", "x", "u2", "u3")
_MIN_SURVIVAL = 1e-6
"""A gate keeps at least this much of a state, since gradients need the inverse of its error."""

Pulses: TypeAlias = Literal["none", "sx", "x", "two sx"]
"""The pulses of a one-qubit unitary. Its RZ gates take no time and have no errors."""


class QubitCalibration(NamedTuple):
    """A qubit's relaxation times in seconds, and the probabilities of misreading 0 and 1."""

    t1: float | None
    t2: float | None
    misread_0: float
    misread_1: float


class GateCalibration(NamedTuple):
    """A gate's average infidelity, and its duration in seconds."""

    error: float
    duration: float


class Damping(NamedTuple):
    """A one-qubit error. It shrinks the Bloch vector by `xy` and `z`, and adds `shift` to z."""

    xy: float = 1.0
    z: float = 1.0
    shift: float = 0.0

    def matrix(self) -> Array:
        """The channel on the coefficients of I, X, Y and Z."""
        matrix = np.diag([1.0, self.xy, self.xy, self.z])
        matrix[3, 0] = self.shift
        return matrix


@dataclass(frozen=True, eq=False)
class Calibration:
    """A device's relaxation times and readout errors by qubit, and its errors by gate."""

    name: str
    qubits: tuple[QubitCalibration, ...]
    gates: Mapping[tuple[str, tuple[int, ...]], GateCalibration]

    @classmethod
    def of(cls, name: str, target: Any) -> Calibration:
        """Read a Qiskit `Target`, leaving out the couplings that it marks as broken."""
        gates = {}
        for gate in (*_ONE_QUBIT_GATES, *ENTANGLERS):
            for qubits, known in target.get(gate, {}).items():
                error, duration = _number(known, "error"), _number(known, "duration")
                if len(qubits) == 1 or error < 1:
                    gates[gate, tuple(qubits)] = GateCalibration(error, duration)
        properties = target.qubit_properties or [None] * target.num_qubits
        measures = target["measure"]
        qubits = []
        for qubit, known in enumerate(properties):
            misread = _number(measures[qubit,], "error") if (qubit,) in measures else 0.5
            times = getattr(known, "t1", None), getattr(known, "t2", None)
            qubits.append(QubitCalibration(*times, misread, misread))
        return cls(name, tuple(qubits), gates)

    def to_json(self) -> Json:
        """The calibration as JSON, as `calibration.json` stores it."""
        return {
            "name": self.name,
            "qubits": [qubit._asdict() for qubit in self.qubits],
            "gates": [
                {"name": name, "qubits": list(qubits), **known._asdict()}
                for (name, qubits), known in self.gates.items()
            ],
        }

    @classmethod
    def from_json(cls, value: Json, source: object) -> Calibration:
        """The inverse of `to_json`, for a value that was read from `source`."""
        from pydantic import TypeAdapter

        try:
            qubits = TypeAdapter(tuple[QubitCalibration, ...]).validate_python(value["qubits"])
            gates = {
                (gate["name"], tuple(gate["qubits"])): GateCalibration(
                    float(gate["error"]), float(gate["duration"])
                )
                for gate in value["gates"]
            }
            _check_numbers(qubits, gates)
            return cls(str(value["name"]), qubits, gates)
        except (KeyError, TypeError, ValueError) as error:
            cause = f"{error} is missing" if isinstance(error, KeyError) else error
            raise InputError(f"{source} is not a stored calibration: {cause}") from None

    @cached_property
    def entanglers(self) -> dict[Pair, tuple[str, Pair]]:
        """For the control and target of a CX, the device's gate for it, and that gate's qubits."""
        pairs = [(name, (on[0], on[1])) for name, on in self.gates if len(on) == 2]
        reversed_ones = {(b, a): (name, (a, b)) for name, (a, b) in pairs}
        return reversed_ones | {pair: (name, pair) for name, pair in pairs}

    def pulse_damping(self, qubit: int, pulses: Pulses) -> Damping:
        """The error that follows a one-qubit unitary."""
        return self._pulse_dampings[qubit][pulses]

    def entangler_error(self, name: str, pair: Pair) -> Array:
        """The error that follows a two-qubit gate, on the coefficients of II, IX, ..., ZZ."""
        kept, (first, second) = self._errors(name, pair)
        depolarising = np.diag([1, *[kept] * 15])
        return np.asarray(np.kron(first.matrix(), second.matrix()) @ depolarising)

    def confusion(self, qubit: int) -> Array:
        """The probability of reading each bit (rows) from each state (columns)."""
        _, _, misread_0, misread_1 = self.qubits[qubit]
        return np.array([[1 - misread_0, misread_1], [misread_0, 1 - misread_1]])

    @cached_property
    def _pulse_dampings(self) -> list[dict[Pulses, Damping]]:
        dampings: list[dict[Pulses, Damping]] = []
        for qubit in range(len(self.qubits)):
            if ("u3", (qubit,)) in self.gates:
                half, whole = self._damping("u2", qubit), self._damping("u3", qubit)
                dampings.append({"none": Damping(), "sx": half, "x": whole, "two sx": whole})
                continue
            half, flip = self._damping("sx", qubit), self._damping("x", qubit)
            # The second SX rotates the axis of the first one's relaxation into the XY plane. Where
            # in the plane depends on the angles, so the error is averaged over its directions.
            both = Damping(half.xy * (half.xy + half.z) / 2, half.z * half.xy, half.shift)
            dampings.append({"none": Damping(), "sx": half, "x": flip, "two sx": both})
        return dampings

    def _damping(self, name: str, qubit: int) -> Damping:
        kept, (relaxation,) = self._errors(name, (qubit,))
        return Damping(kept * relaxation.xy, kept * relaxation.z, relaxation.shift)

    def _errors(self, name: str, qubits: tuple[int, ...]) -> tuple[float, list[Damping]]:
        """The factor by which a gate's depolarising error shrinks a state, and its relaxations."""
        error, duration = self.gates.get((name, qubits), (0.0, 0.0))
        relaxations = [self._relaxation(qubit, duration) for qubit in qubits]
        size = 2 ** len(qubits)
        process_fidelity = math.prod((1 + 2 * each.xy + each.z) / 4 for each in relaxations)
        fidelity = (size * process_fidelity + 1) / (size + 1)
        unexplained = max(0.0, min(error, size / (size + 1)) - (1 - fidelity))
        strength = min(size * unexplained / (size * fidelity - 1), size**2 / (size**2 - 1))
        kept = 1 - strength
        return (kept if abs(kept) >= _MIN_SURVIVAL else _MIN_SURVIVAL), relaxations

    def _relaxation(self, qubit: int, seconds: float) -> Damping:
        t1 = self.qubits[qubit].t1 or math.inf
        t2 = min(self.qubits[qubit].t2 or math.inf, 2 * t1)
        kept = math.exp(-seconds / t1)
        return Damping(math.exp(-seconds / t2), kept, 1 - kept)


@cache
def fake_calibration(name: str) -> Calibration:
    """The calibration of `fake:NAME`."""
    return Calibration.of(name, fake_backend(name.removeprefix("fake:")).target)


def _check_numbers(
    qubits: tuple[QubitCalibration, ...],
    gates: Mapping[tuple[str, tuple[int, ...]], GateCalibration],
) -> None:
    """Raise a `ValueError` that names the first number which no device can have."""
    for number, qubit in enumerate(qubits):
        for field, value in qubit._asdict().items():
            limit = math.inf if field in ("t1", "t2") else 1
            if value is not None and not 0 <= value <= limit:
                raise ValueError(f"{field} of qubit {number} is {value}, outside [0, {limit}]")
    for (name, on), (error, duration) in gates.items():
        gate = f"{name} on {list(on)}"
        if any(qubit not in range(len(qubits)) for qubit in on):
            raise ValueError(f"{gate} has a qubit that is not listed")
        if not 0 <= error <= 1:
            raise ValueError(f"the error of {gate} is {error}, outside [0, 1]")
        if not 0 <= duration < 1:
            raise ValueError(f"the duration of {gate} is {duration}; it must be in seconds")


def _number(properties: Any, name: str) -> float:
    return float(getattr(properties, name, None) or 0.0)
