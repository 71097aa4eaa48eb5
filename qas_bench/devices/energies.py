"""Measuring Pauli sums with `shots=auto`.

All sums that a task measures on one state share their shots. The state's core is placed on the
device once, and read in each basis at two levels of noise, with shots by that basis's variance.

The state's exact simulation steers where shots go, and tells whether it keeps a symmetry. None of
its values enters a result.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from qas_bench.circuits.circuit import Circuit
from qas_bench.circuits.gates import FIXED
from qas_bench.circuits.operations import Gate
from qas_bench.config.device import HardwareOptions
from qas_bench.devices import mitigation
from qas_bench.devices.device import Device, Work
from qas_bench.devices.experiment import DeviceExperiment
from qas_bench.devices.folding import PlacedState, best_layout
from qas_bench.devices.job_log import StatePlacement
from qas_bench.devices.outcomes import MAX_MITIGATED_QUBITS, Histogram, apply_per_qubit, walsh
from qas_bench.engines.auto import AutoEngine
from qas_bench.errors import SearchError
from qas_bench.learning.cliffords import Core, core_of, whole
from qas_bench.learning.inputs import Inputs
from qas_bench.learning.measurements import Measurement, PauliSum, letter_mask
from qas_bench.learning.preparation import as_gates
from qas_bench.learning.readings import TO_Z_BASIS, Reading, shared_bases
from qas_bench.types import Array

_ROWS_PER_CIRCUIT = 8
"""Shots are handed out in equal rows. With this many for the mean circuit, little is rounded."""
_CALIBRATION_SHARE = 1 / 7
"""The readout's calibration gets this much of the shots: about its part in a molecule's error."""
_MAX_AMPLIFIED_ERROR = 0.3
"""Noise is amplified 5 times, which costs fewer shots than 3, if gate errors then sum to less."""
_BEFORE_READOUT = {**TO_Z_BASIS, "0": (), "1": ("x",)}
"""The gates of each letter of a `_Setting`."""

Terms = Mapping[str, float]

MAX_LEAK = 1e-3
"""A state keeps a symmetry if, without noise, at most this share of any basis's shots breaks it."""
_MAIN_SHARE = 0.9
"""The first Pauli sum decides about this much of the shots, and the others about the rest."""
_FLIP_PROBABILITY = 0.01
"""Noise adds variance, as if each bit flipped with this probability for each unit of its scale."""
_TO_Z_MATRICES = {"X": FIXED["h"], "Y": FIXED["h"] @ FIXED["sdg"], "Z": np.eye(2)}


@dataclass(eq=False)
class EnergyRequest:
    """A state, and the Pauli sums that a task measures on it, the main one first."""

    circuit: Circuit
    angles: Array
    inputs: Inputs
    operators: list[PauliSum] = field(default_factory=list)


def energy_requests(work: Work[object]) -> list[EnergyRequest] | None:
    """The energies that `work` measures; None if it measures anything else, or has branches."""
    recorder = _RecordingExecutor()
    work(recorder)
    return list(recorder.requests.values()) if recorder.only_energies else None


class _Setting(NamedTuple):
    """One circuit that is sent: a basis or a calibration's bits, at a scale of noise."""

    letters: str
    scale: int
    rows: int


class EnergyExperiments:
    """The experiments for one `request`, and the expectations that their shots give.

    An earlier `placement` is kept, so that all shots are of the same qubits whenever they are sent.
    """

    def __init__(
        self,
        request: EnergyRequest,
        device: Device,
        options: HardwareOptions,
        placement: StatePlacement | None = None,
    ) -> None:
        self.request = request
        split = core_of if options.absorb_cliffords else whole
        self.core = split(request.circuit, as_gates(request.inputs))
        self._qubits = self.core.qubits or (0,)
        self._state = _bound(self.core, request.angles, self._qubits)
        given = device.options.layout or device.searched_layout
        device.check(self.core.circuit if given else self._state)
        self._main = self.terms(request.operators[0])
        self.bases = Bases(self._state, [self.terms(each) for each in request.operators])

        def on(layout: Sequence[int] | None) -> Any:
            return device.options.model_copy(update={"layout": layout})

        if placement:
            layout = placement.layout
        elif len(given) >= self.core.circuit.width:
            layout = tuple(given[q] for q in self._qubits)
        else:
            layout = best_layout(self._state, device.target, on(None))
        self.placed = PlacedState(self._state, device.target, on(layout))
        self.placement = placement or StatePlacement(layout, self._scales(options))
        conserved = list(self._conserved()) if options.postselection else []
        self._allowed = self.bases.allowed(conserved) if conserved else None
        self.calibrates = options.corrects_readout
        self._settings = list(self._allocate_shots()) if self.bases.letters else []

    def terms(self, operator: PauliSum) -> Terms:
        """The terms of `operator` on the core's qubits alone."""
        terms = self.core.observable(operator).terms
        return {"".join(string[q] for q in self._qubits): c for string, c in terms.items()}

    def experiments(self, context: str) -> list[DeviceExperiment]:
        """The experiments to send. The rows of an experiment are repetitions."""
        width, experiments = self._state.qubits, []
        for letters, scale, rows in self._settings:
            basis_change = tuple(
                Gate(name, (qubit,))
                for qubit, letter in enumerate(letters)
                for name in _BEFORE_READOUT[letter]
            )
            experiment = DeviceExperiment(
                Inputs.from_features(width, np.empty((rows, 0))),
                self._state,
                np.empty(0),
                Reading(tuple(range(width)), basis_change),
                f"{context} on {self.placement.layout} at noise scale {scale}",
                partial(self.placed.lowered, scale=scale),
            )
            experiments.append(experiment)
        return experiments

    def expectations(self, seen: Sequence[Histogram], mitigated: bool = True) -> dict[str, float]:
        """The mean of every Pauli string, from the pooled shots of each of the experiments."""
        width, count = self._state.qubits, len(self.bases.letters)
        if not count:
            return {"I" * width: 1.0}
        scales = self.placement.scales if mitigated else (1,)
        inverses = np.tile(np.eye(2), (width, 1, 1))
        if mitigated and self.calibrates:
            inverses = mitigation.readout_inverses(*seen[-2:])
        allowed = self._allowed if mitigated and self._allowed is not None else [None] * count

        def at_scale(number: int) -> Array:
            bases = zip(seen[number * count :], self.bases.masks, allowed, strict=False)
            return np.concatenate([mitigation.parities(h, m, inverses, a) for h, m, a in bases])

        strings = [string for group in self.bases.strings for string in group]
        means = np.array([at_scale(number) for number in range(len(scales))])
        coefficients = np.array([self._main.get(string, 0.0) for string in strings])
        best = mitigation.extrapolated(means, scales, coefficients) if len(scales) > 1 else means[0]
        return {"I" * width: 1.0, **dict(zip(strings, best.tolist(), strict=True))}

    def discarded(self, seen: Sequence[Histogram]) -> float | None:
        """The share of the unamplified shots that break the symmetry, if that is checked."""
        if self._allowed is None:
            return None
        bases = list(zip(seen, self._allowed, strict=False))
        broken = sum(each.counts.sum() * (each.distribution @ ~kept).item() for each, kept in bases)
        return float(broken / sum(each.counts.sum() for each, _ in bases))

    def _scales(self, options: HardwareOptions) -> tuple[int, ...]:
        if not options.extrapolation:
            return (1,)
        return (1, 5) if 5 * self.placed.compiled.gate_error <= _MAX_AMPLIFIED_ERROR else (1, 3)

    def _conserved(self) -> Iterator[tuple[Terms, float]]:
        """For the electrons of each spin, the sum of Z on their qubits and its value."""
        inputs = self.request.inputs
        if inputs.particles is None or inputs.occupied is None:
            return
        up = set(inputs.spin_up)
        for group in filter(None, (up, set(range(inputs.qubits)) - up)):
            total = PauliSum({("I" * q + "Z").ljust(inputs.qubits, "I"): 1 for q in group})
            yield self.terms(total), len(group) - 2 * len(group & inputs.occupied)

    def _allocate_shots(self) -> Iterator[_Setting]:
        """The rows of every basis at each scale, and then of the two readout calibrations."""
        scales = self.placement.scales
        shares = self.bases.shares(scales, mitigation.linear_weights(scales))
        total = _ROWS_PER_CIRCUIT * shares.size
        rows = np.maximum(1, np.rint(shares * total)).astype(int)
        for scale, of_bases in zip(scales, rows.tolist(), strict=True):
            for letters, count in zip(self.bases.letters, of_bases, strict=True):
                yield _Setting(letters, scale, count)
        if self.calibrates:
            each = max(1, round(total * _CALIBRATION_SHARE / (1 - _CALIBRATION_SHARE) / 2))
            yield from (_Setting(bit * self._state.qubits, 0, each) for bit in "01")


class MeasuredEnergies:
    """An executor that computes Pauli sums from the measured `expectations` of their strings."""

    def __init__(
        self, measured: Sequence[EnergyExperiments], expectations: Sequence[dict[str, float]]
    ) -> None:
        self._known: dict[Hashable, tuple[EnergyExperiments, dict[str, float]]] = {}
        for each, means in zip(measured, expectations, strict=True):
            key = _state_key(each.request.circuit, each.request.angles, each.request.inputs)
            self._known[key] = each, means

    def measure(
        self, circuit: Circuit, angles: Array, inputs: Inputs, measurement: Measurement
    ) -> Array:
        """The one output of the Pauli sum `measurement`."""
        known = self._known.get(_state_key(circuit, angles, inputs))
        if known and isinstance(measurement, PauliSum):
            experiments, means = known
            terms = experiments.terms(measurement)
            if terms.keys() <= means.keys():
                return np.array([[sum(c * means[string] for string, c in terms.items())]])
        raise SearchError(
            "the task asks other things of the device than of the simulator, so shots=auto "
            "cannot plan for it. Give a number of shots"
        )


class _RecordingExecutor:
    """An executor that records the Pauli sums that it measures, and simulates them exactly."""

    def __init__(self) -> None:
        self.requests: dict[Hashable, EnergyRequest] = {}
        self.only_energies = True

    def measure(
        self, circuit: Circuit, angles: Array, inputs: Inputs, measurement: Measurement
    ) -> Array:
        if isinstance(measurement, PauliSum) and len(inputs) == 1 and not circuit.measured:
            key = _state_key(circuit, angles, inputs)
            if key not in self.requests:
                self.requests[key] = EnergyRequest(circuit, np.array(angles), inputs)
            self.requests[key].operators.append(measurement)
        else:
            self.only_energies = False
        return AutoEngine().measure(circuit, angles, inputs, measurement)


def _state_key(circuit: Circuit, angles: Array, inputs: Inputs) -> Hashable:
    """A key that is equal for equal states."""
    arrays = angles, inputs.features, () if inputs.vectors is None else inputs.vectors
    return circuit, inputs.encoding, *(np.asarray(array).tobytes() for array in arrays)


def _bound(core: Core, angles: Array, qubits: tuple[int, ...]) -> Circuit:
    """The core from |0...0> as fixed gates, with `qubits` numbered from 0."""
    (features,) = core.inputs.features
    gates = []
    for circuit, parameters in (core.inputs.encoding, features), (core.circuit, angles):
        for gate in circuit.decomposed().gates:
            values = tuple(gate.values(parameters, features).tolist())
            gates.append(Gate(gate.name, tuple(map(qubits.index, gate.qubits)), values))
    return Circuit(len(qubits), tuple(gates))


class Bases:
    """Product bases that cover every term of `operators`, the main one first, after `state`.

    Terms are placed from the largest down, each in the first basis that can take it (sorted
    insertion). Qubits that stay free are read in Z, where they can show a broken symmetry.

    Attributes:
        letters: Each basis, as X, Y or Z for each qubit.
        strings: For each basis, the Pauli strings that are taken from it.
        masks: For each basis, a row for each of its strings, true where that is not I.
    """

    def __init__(self, state: Circuit, operators: Sequence[Terms]) -> None:
        self._state, self._operators = state, operators
        by_size = [string for terms in operators for string in _largest_first(terms)]
        strings = dict.fromkeys(string for string in by_size if set(string) != {"I"})
        groups = _grouped(list(strings))
        self.letters, self.strings = list(groups), list(groups.values())
        self.masks = [np.array([list(s) for s in group]) != "I" for group in self.strings]

    def shares(self, scales: Sequence[int], weights: Sequence[float]) -> Array:
        """The share of the shots for each noise scale (rows) and basis, given the scales' weights.

        A sum of independent means has the least variance if each gets shots in proportion to its
        standard deviation.
        """
        shares = []
        for terms in self._operators:
            spread = np.abs(weights)[:, np.newaxis] * [self._deviations(terms, s) for s in scales]
            if spread.any():
                shares.append(spread / spread.sum())
        main, *others = shares
        if not others:
            return np.asarray(main)
        return np.asarray(_MAIN_SHARE * main + (1 - _MAIN_SHARE) * np.mean(others, axis=0))

    def allowed(self, conserved: Sequence[tuple[Terms, float]]) -> Array | None:
        """For each basis, which outcomes are possible if these operators have these values.

        Only the qubits that a basis reads in Z can rule an outcome out. None if that is no help:
        if no outcome is ruled out, or if the state itself does not keep the values.
        """
        width = self._state.qubits
        diagonal = all(set(string) <= set("IZ") for terms, _ in conserved for string in terms)
        if self._probabilities is None or not diagonal:
            return None
        valid = np.ones(2**width, dtype=bool)
        for terms, value in conserved:
            valid &= np.isclose(_values(terms, [list(terms)], width)[0], value)
        allowed: Array = np.empty(self._probabilities.shape, dtype=bool)
        for row, letters in zip(allowed, self.letters, strict=True):
            unread = tuple(q for q, letter in enumerate(letters) if letter != "Z")
            row.reshape([2] * width)[:] = valid.reshape([2] * width).any(unread, keepdims=True)
        if allowed.all() or (self._probabilities * ~allowed).sum(axis=1).max() > MAX_LEAK:
            return None
        return allowed

    @cached_property
    def _probabilities(self) -> Array | None:
        """Each basis's exact distribution; None if the state is too wide for tables."""
        if self._state.qubits > MAX_MITIGATED_QUBITS:
            return None
        amplitudes = Inputs.prepared(self._state).states()
        rotated = [
            apply_per_qubit(amplitudes, [_TO_Z_MATRICES[x] for x in each]) for each in self.letters
        ]
        return np.asarray(np.abs(np.reshape(rotated, (len(rotated), amplitudes.size))) ** 2)

    def _deviations(self, terms: Terms, scale: int) -> Array:
        """For each basis, the standard deviation of what one shot adds to `terms`."""
        if self._probabilities is None:
            return np.array([np.linalg.norm([terms.get(s, 0) for s in g]) for g in self.strings])
        width, flip = self._state.qubits, _FLIP_PROBABILITY * scale
        flips = np.array([[1 - flip, flip], [flip, 1 - flip]])
        probabilities = apply_per_qubit(self._probabilities, [flips] * width)
        values = _values(terms, self.strings, width)
        values -= (probabilities * values).sum(axis=1, keepdims=True)
        return np.asarray(np.sqrt((probabilities * values**2).sum(axis=1)))


def _largest_first(terms: Terms) -> list[str]:
    """The strings by falling coefficient, rounded so that its last bits do not decide a tie."""
    return sorted(terms, key=lambda string: (-round(abs(terms[string]), 12), string))


def _grouped(strings: list[str]) -> dict[str, list[str]]:
    """Group `strings` by basis, with Z on the qubits that a group leaves free."""
    # Any two groups disagree on some qubit, so they stay distinct when they are filled up.
    return {
        "".join(basis.get(q, "Z") for q in range(len(members[0]))): members
        for basis, members in shared_bases(strings)
    }


def _values(terms: Terms, groups: Sequence[Sequence[str]], width: int) -> Array:
    """For each group, the value of `terms` at each outcome of its basis."""
    coefficients = np.zeros((len(groups), 2**width))
    for row, strings in zip(coefficients, groups, strict=True):
        for string in strings:
            row[letter_mask(string, "XYZ")] = terms.get(string, 0)
    return walsh(coefficients)
