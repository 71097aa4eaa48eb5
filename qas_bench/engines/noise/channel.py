"""A lowered circuit with its errors, as one differentiable channel on density matrices."""

import math
from collections.abc import Iterator, Sequence
from functools import cache, cached_property, lru_cache, reduce
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from qas_bench.circuits.gates import FIXED, pauli_matrices, transfer_matrix
from qas_bench.circuits.operations import Angle, FeatureAngle, Gate, Slot
from qas_bench.engines.native.packs import empty_packs
from qas_bench.engines.noise import pauli_kernels as kernels
from qas_bench.engines.noise.calibration import Calibration
from qas_bench.engines.noise.lowering import Entangler, GateRun, Step
from qas_bench.types import Array

_ROWS_AT_ONCE = 256
_ROUNDING = 1e-14
_MAX_MAGNIFICATION = 1e8
"""How much the backward pass may magnify a state's rounding errors before it is recomputed."""


class Channel:
    """The noisy `steps` as a map from angles and features to expectations of Pauli strings.

    Args:
        wires: The device's qubits that are simulated. The first has the highest bits of an index.
        gathered: The indices of the Pauli strings whose expectations are wanted at the end.
        start: The expectations of all Pauli strings at the start; by default those of |0...0>.
        double: Whether to compute in double precision. Single is twice as fast.
    """

    def __init__(
        self,
        calibration: Calibration,
        steps: Sequence[Step],
        wires: Sequence[int],
        gathered: Array,
        start: Array | None = None,
        double: bool = True,
    ) -> None:
        shifts = {wire: 2 * position for position, wire in enumerate(reversed(wires))}
        rotations: list[tuple[str, Angle]] = []
        matrices = [_Entries(np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0))]
        self._trained: list[tuple[Gate, int]] = []
        rows: list[tuple[int, ...]] = []
        dampings, filled = np.ones((len(steps), 3)), 0
        for number, step in enumerate(steps):
            if isinstance(step, GateRun):
                first, last = len(rotations), len(rotations) + len(step.rotations)
                rows.append((kernels.RUN, 3 << shifts[step.qubit], first, last, 0, 0))
                dampings[number] = calibration.pulse_damping(step.qubit, step.pulses)
                rotations += step.rotations
                continue
            own_shifts = tuple(shifts[qubit] for qubit in step.qubits)
            if isinstance(step, Entangler):
                kind = kernels.FIXED_MATRIX
                with_inverses = _entangler_entries(calibration, step, own_shifts)
            else:
                kind = kernels.TRAINED_MATRIX
                # Room for a dense matrix, its inverse and its transpose, which `_batches` fills.
                size = 4 ** len(own_shifts)
                with_inverses = (_entries(np.ones((size, size)), own_shifts),) * 3
                self._trained.append((step, filled))
            bounds = list(accumulate((len(each.values) for each in with_inverses), initial=filled))
            rows.append((kind, sum(3 << shift for shift in own_shifts), *bounds))
            matrices += with_inverses
            filled = bounds[-1]
        targets, sources, values = map(np.concatenate, zip(*matrices, strict=True))
        self._tables = kernels.StepTables(
            steps=np.array(rows, dtype=np.int64).reshape(-1, 6),
            dampings=dampings,
            axes=np.array(["xyz".index(name[1]) for name, _ in rotations], dtype=np.int64),
            targets=targets,
            sources=sources,
            values=values,
            start=_ground_state(len(wires)) if start is None else start,
            gathered=np.ascontiguousarray(gathered, dtype=np.int64),
        )
        self._angles = _AngleTable([angle for _, angle in rotations])
        size = max(16, 4 ** len(wires))
        self._work = empty_packs(4 * size, double, real=True).reshape(4, size, -1)

    def expectations(self, angles: Array, features: Array) -> Array:
        """The gathered expectations for each row of `features`."""
        parts = []
        for _, cosines, sines in self._batches(angles, features):
            shape = len(cosines), len(self._tables.gathered), cosines.shape[-1]
            outputs = np.empty(shape, cosines.dtype)
            kernels.evolve(self._tables, cosines, sines, self._work, outputs)
            parts.append(_as_rows(outputs))
        return np.concatenate(parts)[: len(features)]

    def gradient(self, angles: Array, features: Array, by_expectation: Array) -> Array:
        """A loss's derivatives by `angles`, given those by what `expectations` returns."""
        gradient, by_entry = np.zeros(len(angles)), np.zeros(len(self._tables.values))
        for rows, cosines, sines in self._batches(angles, features):
            by_output = _as_packs(by_expectation[rows], cosines)
            by_rotation = np.empty_like(cosines)
            derivatives = by_output, by_rotation, by_entry
            kernels.differentiate(
                self._tables, self._recompute, cosines, sines, self._work, *derivatives
            )
            batch = features[rows]
            by_row = _as_rows(by_rotation)[: len(batch)]
            gradient += self._angles.gradient(by_row, batch, len(angles))
        for gate, first in self._trained:
            entries = by_entry[first : first + 16 ** len(gate.qubits)]
            by_angle = _general_gradient(gate, angles, entries)
            for angle, derivative in zip(gate.angles, by_angle, strict=True):
                if isinstance(angle, Slot):
                    gradient[angle.number] += angle.scale * derivative
        return gradient

    @cached_property
    def _recompute(self) -> Array:
        """For each step, whether the backward pass recomputes the state after it."""
        tables = self._tables
        recompute = np.zeros(len(tables.steps), dtype=bool)
        total = 1.0
        for number in reversed(range(len(tables.steps))):
            kind, _, _, last, inverse_end, _ = tables.steps[number]
            if kind == kernels.RUN:
                magnification = 1 / np.abs(tables.dampings[number, :2]).min()
            else:
                magnification = np.abs(tables.values[last:inverse_end]).max(initial=1.0)
            total *= magnification
            if total > _MAX_MAGNIFICATION:
                recompute[number] = True
                total = magnification
        return recompute

    def _batches(self, angles: Array, features: Array) -> Iterator[tuple[slice, Array, Array]]:
        """Set the trained matrices, then yield each batch's rows with their cosines and sines."""
        for gate, first in self._trained:
            matrix = transfer_matrix(gate.matrix(angles))
            with_inverses = np.ravel([matrix, matrix.T, matrix.T])  # It is orthogonal.
            self._tables.values[first : first + len(with_inverses)] = with_inverses
        for first in range(0, len(features), _ROWS_AT_ONCE):
            rows = slice(first, first + _ROWS_AT_ONCE)
            yield rows, *self._angles.cosines_and_sines(angles, features[rows], self._work)


def pauli_expectations(state: Array) -> Array:
    """The expectation of every Pauli string in a pure `state`, with an axis for each qubit."""
    qubits = len(state).bit_length() - 1
    density = np.outer(state, state.conj()).reshape([2] * 2 * qubits)
    for remaining in range(qubits, 0, -1):
        density = np.tensordot(density, pauli_matrices(1), axes=([0, remaining], [2, 1]))
    return np.ascontiguousarray(density.real)


class _Entries(NamedTuple):
    """A sparse matrix, with its rows and columns given as offsets in a density matrix."""

    targets: Array
    sources: Array
    values: Array


def _entries(matrix: Array, shifts: tuple[int, ...]) -> _Entries:
    """The nonzero entries of `matrix`, for qubits whose index bits start at `shifts`."""
    offsets = reduce(np.add.outer, [np.arange(4) << shift for shift in shifts]).ravel()
    rows, columns = np.nonzero(np.abs(matrix) > _ROUNDING)
    return _Entries(offsets[rows], offsets[columns], matrix[rows, columns])


@lru_cache(maxsize=1 << 12)
def _entangler_entries(
    calibration: Calibration, step: Entangler, shifts: tuple[int, ...]
) -> tuple[_Entries, ...]:
    """The matrix of an entangler with its error, its inverse and its transpose."""
    matrix = calibration.entangler_error(step.name, step.qubits)
    if step.applied:
        matrix = matrix @ transfer_matrix(FIXED[step.name])
    return tuple(_entries(each, shifts) for each in (matrix, np.linalg.inv(matrix), matrix.T))


def _general_gradient(gate: Gate, angles: Array, by_entry: Array) -> Array:
    """A loss's derivatives by a general gate's angles, given those by its transfer matrix."""
    generators, paulis = gate.generators(), pauli_matrices(len(gate.qubits))
    energies, vectors = np.linalg.eigh(np.tensordot(gate.values(angles), generators, axes=1))
    unitary = vectors * np.exp(-1j * energies) @ vectors.conj().T
    # The loss changes by Re Tr(dU @ by_unitary).
    weighted = np.tensordot(by_entry.reshape(len(paulis), -1).T, paulis, axes=1)
    by_unitary = 2 * (paulis @ unitary.conj().T @ weighted).sum(axis=0) / len(unitary)
    # The derivative of a matrix exponential, in the exponent's eigenbasis (Daleckii and Krein).
    means, gaps = np.add.outer(energies, energies) / 2, np.subtract.outer(energies, energies)
    quotients = -1j * np.exp(-1j * means) * np.sinc(gaps / (2 * np.pi))
    by_exponent = vectors @ (vectors.conj().T @ by_unitary @ vectors * quotients) @ vectors.conj().T
    return np.asarray(np.einsum("gij,ji->g", generators, by_exponent).real)


class _AngleTable:
    """Rotation angles as sums of terms, each a number times a parameter times a feature.

    Parameter -1 and feature -1 are the constant 1.
    """

    def __init__(self, angles: Sequence[Angle]) -> None:
        terms = []
        for rotation, angle in enumerate(angles):
            if isinstance(angle, FeatureAngle):
                parts = [*zip(angle.features, angle.weights, strict=True), (-1, angle.bias)]
            else:
                parts = [(-1, angle)]
            for feature, weight in parts:
                slot, scale = weight if isinstance(weight, Slot) else (-1, weight)
                terms.append((rotation, feature, slot, scale))
        table = np.array(terms).reshape(-1, 4)
        self._rotations, self._features, self._slots = table[:, :3].T.astype(int)
        self._scales = table[:, 3]
        self._count = len(angles)
        self._data_dependent = np.unique(self._rotations[self._features >= 0])

    def cosines_and_sines(
        self, parameters: Array, features: Array, like: Array
    ) -> tuple[Array, Array]:
        """The cosine and sine of every angle for each row of `features`, in packs as `like` has."""
        weights = np.zeros((features.shape[1] + 1, self._count))
        terms = self._scales * np.append(parameters, 1)[self._slots]
        np.add.at(weights, (self._features, self._rotations), terms)
        by_row = _as_packs(
            features @ weights[:-1, self._data_dependent] + weights[-1, self._data_dependent], like
        )
        cosines, sines = np.empty((2, len(by_row), self._count, like.shape[-1]), like.dtype)
        for function, values in ((np.cos, cosines), (np.sin, sines)):
            values[:] = function(weights[-1])[:, np.newaxis]
            values[:, self._data_dependent] = function(by_row)
        return cosines, sines

    def gradient(self, by_angle: Array, features: Array, parameters: int) -> Array:
        """A loss's derivatives by the parameters, given those by each row's angles."""
        by_weight = np.vstack([features.T @ by_angle, by_angle.sum(axis=0)])
        by_term = self._scales * by_weight[self._features, self._rotations]
        return np.bincount(self._slots + 1, by_term, minlength=parameters + 1)[1:]


def _as_packs(rows: Array, like: Array) -> Array:
    """Transpose `rows` into packs as `like` has, a row to a lane. Spare lanes hold zeros."""
    lanes = like.shape[-1]
    packs = math.ceil(len(rows) / lanes)
    padded = np.zeros((packs * lanes, rows.shape[1]), like.dtype)
    padded[: len(rows)] = rows
    return np.ascontiguousarray(padded.reshape(packs, lanes, rows.shape[1]).transpose(0, 2, 1))


def _as_rows(packs: Array) -> Array:
    return packs.transpose(0, 2, 1).reshape(len(packs) * packs.shape[2], packs.shape[1])


@cache
def _ground_state(qubits: int) -> Array:
    return reduce(np.kron, [np.array([1.0, 0.0, 0.0, 1.0])] * qubits, np.ones(1))
