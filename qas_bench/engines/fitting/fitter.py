"""Fitting the one-qubit gates around given CZ gates, thousands of times a second."""

from collections import Counter
from collections.abc import Collection, Iterable, Sequence

import numpy as np

from qas_bench.circuits.circuit import Circuit
from qas_bench.engines.fitting.decompose import Step, from_relaxed, from_steps
from qas_bench.engines.fitting.fit import Fit, Pair
from qas_bench.engines.fitting.polish import from_rotations, to_rotations
from qas_bench.engines.fitting.rotations import Rotations
from qas_bench.engines.fitting.sweeps import LANES, SweepBatch
from qas_bench.engines.fitting.tidy import as_rotations, tidied
from qas_bench.errors import Unsuitable
from qas_bench.learning.objectives import Infidelity
from qas_bench.types import Array

MAX_STATE_QUBITS = 12
"""A unitary counts twice, since it is fitted as a state of twice its qubits."""

_PASSES_IN_A_ROUND = 5  # Three carry a state through the circuit, and two contract environments.
_EXACT = 1e-15


class Fitter:
    """Fits circuits of CZ and free one-qubit gates to the target of an `Infidelity` objective.

    It is for strategies that try far more circuits than they could train as trials. `fit` sweeps
    eight starts at once in single precision, and `polish` finishes the few that come close.

    Args:
        objective: A target state or unitary, with one input.
        qubits: The qubits that circuits act on.

    Attributes:
        size: How many amplitudes the target has.
        evaluations: The circuit evaluations so far.
        evaluations_by_size: The same, by the circuit's number of two-qubit gates. A strategy
            passes them on to the budget.
        work: An estimate of the microseconds spent so far that is the same on every machine.

    Raises:
        Unsuitable: If the target is too large or has several inputs.

    Examples:
        >>> fitter = Fitter(Infidelity(np.array([1, 0, 0, 1]) / 2**0.5), qubits=2)
        >>> rng = np.random.default_rng(0)
        >>> [round(fitter.fit(pairs, rng).infidelity, 3) for pairs in ([], [(0, 1)])]
        [0.5, 0.0]
    """

    def __init__(self, objective: Infidelity, qubits: int) -> None:
        if len(objective.inputs) != 1:
            raise Unsuitable("synthesis needs one target, a state or a unitary")
        if objective.inputs.qubits > MAX_STATE_QUBITS:
            kind = "state" if objective.inputs.qubits == qubits else "unitary"
            raise Unsuitable(
                f"a {kind} on {qubits} qubits is too large for synthesis, which takes unitaries on "
                f"up to {MAX_STATE_QUBITS // 2} qubits and states on up to {MAX_STATE_QUBITS}"
            )
        self.evaluations = 0
        self.evaluations_by_size: Counter[int] = Counter()
        self.work = 0.0
        self._qubits = qubits
        self._start = objective.inputs.states()[0]
        self.size = len(self._start)
        self._target = np.asarray(objective.measurement.target, dtype=complex)
        self._bits = self.size >> np.arange(1, qubits + 1)
        self._batch = SweepBatch(qubits, self._start, self._target)

    def fit(
        self,
        layout: Sequence[int | Pair],
        rng: np.random.Generator,
        parent: Fit | None = None,
        *,
        omit: Sequence[Collection[int]] = (),
        relaxed: bool = False,
        bar: float = 1.0,
    ) -> Fit | None:
        """Fit the one-qubit gates around `layout` from eight starts, and return the best.

        Args:
            layout: The two-qubit gates in time order. A pair of qubits is a new gate with random
                axes, and a number is that gate of `parent`.
            rng: The source of the random starts.
            parent: A circuit to start from.
            omit: For the starts in turn, the places in `layout` that each leaves out.
            relaxed: Whether the gates are controlled phases of any strength, and not CZ.
            bar: The infidelity to get below. The fit is given up once that looks out of reach.

        Returns:
            The fitted circuit, or None if it has not got below `bar`.

        Raises:
            InputError: If a new gate is not a tuple of two different qubits of the target.
        """
        self._batch.load(layout, parent, omit, relaxed, rng)
        loss, rounds = self._batch.sweep(bar)
        self._count(len(layout), LANES * _PASSES_IN_A_ROUND * rounds)
        self.work += 100 + rounds * (len(layout) + 2) * (0.7 + self.size / 60)
        return self._batch.best() if loss <= bar or bar >= 1 else None

    def polish(self, fit: Fit, bar: float = 1.0) -> Fit:
        """`fit` after Levenberg-Marquardt steps in double precision.

        They go on while they make progress, and while an infidelity below `bar` looks in reach.
        """
        paulis, angles, free = to_rotations(fit, self._bits)
        rotations = Rotations(paulis, self._start, self._target)
        angles, loss = rotations.fitted(angles, free, _EXACT, bar)
        self._count(len(fit.pairs), rotations.passes)
        self.work += 400 + rotations.work
        return from_rotations(fit, angles, loss)

    def adopt(self, gates: Iterable[Step] | Fit) -> Fit:
        """Rewrite a given circuit with CZ gates, and polish it.

        Gates that follow each other on one pair of qubits are merged into at most three CZ.

        Args:
            gates: A relaxed fit, or for each gate in time order its one or two qubits and its
                matrix.
        """
        fit = from_relaxed(gates) if isinstance(gates, Fit) else from_steps(gates, self._qubits)
        return self.polish(fit)

    def tidy(self, circuit: Circuit, angles: Array, tolerance: float) -> Array:
        """Round as many `angles` as possible to 0, or else to multiples of π/8.

        Args:
            circuit: A circuit of `rx`, `ry` and `rz` with an angle each, `cx`, `cz` and `ecr`.
            angles: Its fitted angles.
            tolerance: The highest infidelity allowed. Even below it, only 1% more is accepted.
        """
        paulis, values, slots = as_rotations(circuit, angles, self._bits)
        rotations = Rotations(paulis, self._start, self._target)
        result = tidied(rotations, values, np.sort(slots), tolerance)[slots]
        self._count(sum(len(gate.qubits) == 2 for gate in circuit.gates), rotations.passes)
        self.work += 400 + rotations.work
        return result

    def _count(self, two_qubit_gates: int, evaluations: int) -> None:
        self.evaluations += evaluations
        self.evaluations_by_size[two_qubit_gates] += evaluations
