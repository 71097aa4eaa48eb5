"""The input states that a task feeds to a circuit."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from qas_bench.circuits import statevector
from qas_bench.circuits.circuit import Circuit
from qas_bench.circuits.gates import REAL
from qas_bench.errors import InputError
from qas_bench.types import Array

TABLE_BYTES = 128 << 20
"""States are kept ready up to this size. Beyond it they are prepared as they are needed."""
CHUNK_BYTES = 16 << 20
"""How many bytes of states are worked on at a time."""


@dataclass(frozen=True, eq=False)
class Inputs:
    """Rows of input states. Make them with one of the class methods.

    Row i starts as `vectors[i]`, or as |0...0> without vectors, and passes through `encoding`
    with `features[i]` as its parameters. A device needs these gates, not only the amplitudes.

    Inputs may have more qubits than the circuit, which then leaves the last ones alone.

    Attributes:
        initial_state: The gates that make the only input, for `zero` and `prepared`; else None.
        particles: The number of ones in that input, if the task conserves it; else None.
        spin_up: The qubits that hold spin-up electrons, if their ones are conserved too.

    Examples:
        >>> qb.Inputs.amplitudes([[0.6, 0.8]]).states().real
        array([[0.6, 0.8]])
    """

    encoding: Circuit
    features: Array
    vectors: Array | None = None
    initial_state: Circuit | None = None
    particles: int | None = None
    spin_up: tuple[int, ...] = ()
    _tables: dict[str, Array] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def zero(cls, qubits: int) -> Inputs:
        """The single state |0...0>."""
        return cls.prepared(Circuit(qubits))

    @classmethod
    def prepared(
        cls, circuit: Circuit, particles: int | None = None, spin_up: Iterable[int] = ()
    ) -> Inputs:
        """The single state that fixed gates make of |0...0>, such as a Hartree-Fock state.

        Exports put these gates in front of the trained circuit. Give `particles` if the state has
        that many ones and the task's Hamiltonian conserves their number, and `spin_up` if it also
        conserves the number on those qubits.
        """
        if circuit.parameters or circuit.features or circuit.ancillas or circuit.measured:
            raise InputError("an initial state is made by fixed gates alone, without ancillas")
        return cls(circuit.decomposed(), np.empty((1, 0)), None, circuit, particles, tuple(spin_up))

    @classmethod
    def from_features(cls, qubits: int, features: ArrayLike) -> Inputs:
        """|0...0> for each row of `features`, which only a circuit's `FeatureAngle`s read."""
        return cls(Circuit(qubits), np.atleast_2d(np.asarray(features, dtype=float)))

    @classmethod
    def amplitudes(cls, vectors: ArrayLike, then: Circuit | None = None) -> Inputs:
        """One normalised state per row of `vectors`, optionally followed by fixed gates."""
        rows = np.atleast_2d(np.asarray(vectors))
        qubits = rows.shape[1].bit_length() - 1
        if rows.ndim != 2 or qubits < 1 or rows.shape[1] != 2**qubits:
            raise InputError(f"states need 2, 4, 8, ... amplitudes each, not shape {rows.shape}")
        if not np.allclose(np.linalg.norm(rows, axis=1), 1, atol=1e-4):
            raise InputError("every input state must have norm 1")
        if then and (then.width != qubits or then.parameters):
            raise InputError(f"`then` must be a circuit of fixed gates on {qubits} qubits")
        return cls(then or Circuit(qubits), np.empty((len(rows), 0)), rows)

    @classmethod
    def encoded(cls, encoding: Circuit, features: ArrayLike) -> Inputs:
        """`encoding` applied to |0...0>, with each row of `features` as its parameters."""
        rows = np.atleast_2d(np.asarray(features, dtype=float))
        if rows.shape[1:] != (encoding.parameters,):
            raise InputError(f"the encoding takes {encoding.parameters} features, not {rows.shape}")
        if encoding.ancillas or encoding.measured or encoding.features:
            raise InputError("an encoding can have no ancillas, measurements or feature angles")
        return cls(encoding.decomposed(), rows)

    def __len__(self) -> int:
        return len(self.features)

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_tables": {}}

    @property
    def qubits(self) -> int:
        """The qubits of each state."""
        return self.encoding.qubits

    @cached_property
    def real(self) -> bool:
        """Whether all amplitudes are known to be real."""
        starts_real = self.vectors is None or not np.iscomplexobj(self.vectors)
        return starts_real and all(gate.name in REAL for gate in self.encoding.gates)

    @cached_property
    def occupied(self) -> frozenset[int] | None:
        """The qubits that are 1 in the only input, if X gates alone prepare it; else None."""
        if self.initial_state is None or any(g.name != "x" for g in self.encoding.gates):
            return None
        flipped = [gate.qubits[0] for gate in self.encoding.gates]
        return frozenset(qubit for qubit in flipped if flipped.count(qubit) % 2)

    def sector(self) -> Array:
        """The basis states with as many ones as `occupied` has in `spin_up`, and in the rest.

        Returns:
            Their numbers, in rising order.

        Raises:
            InputError: If the input is not one basis state, or has more than 62 qubits.
        """
        if self.occupied is None or self.qubits > 62:
            raise InputError("a sector needs one basis state of at most 62 qubits as the input")
        states = np.zeros(1, dtype=np.int64)
        for group in (set(self.spin_up), set(range(self.qubits)) - set(self.spin_up)):
            bits = [1 << (self.qubits - 1 - qubit) for qubit in group]
            choices = combinations(bits, len(group & self.occupied))
            states = np.add.outer(states, np.fromiter(map(sum, choices), np.int64)).ravel()
        return np.sort(states)

    def take(self, rows: ArrayLike) -> Inputs:
        """The chosen rows, as inputs of their own."""
        chosen = np.asarray(rows)
        vectors = None if self.vectors is None else self.vectors[chosen]
        return replace(self, features=self.features[chosen], vectors=vectors)

    def states(self, rows: ArrayLike | None = None, dtype: DTypeLike = complex) -> Array:
        """The amplitudes of the chosen rows, or of all."""
        chosen = np.arange(len(self)) if rows is None else np.asarray(rows)
        states = np.empty((len(chosen), 2**self.qubits), dtype=dtype)
        step = rows_per_chunk(self.qubits)
        for start in range(0, len(chosen), step):
            part = self._prepare(chosen[start : start + step])
            states[start : start + step] = part if np.iscomplexobj(states) else part.real
        return states

    def table(self, dtype: DTypeLike) -> Array | None:
        """All amplitudes, cached; None if they would take too much memory."""
        kind = np.dtype(dtype)
        if len(self) > 1 and len(self) * kind.itemsize * 2**self.qubits > TABLE_BYTES:
            return None
        if kind.char not in self._tables:
            self._tables[kind.char] = self.states(dtype=kind)
        return self._tables[kind.char]

    def _prepare(self, rows: Array) -> Array:
        features, gates = self.features[rows], list(self.encoding.gates)
        if self.vectors is not None:
            return statevector.evolve(self.encoding, features, self.vectors[rows])
        # Until the first two-qubit gate the state is a product, and far cheaper kept as one.
        factors = np.zeros((self.qubits, len(rows), 2, 1), dtype=complex)
        factors[:, :, 0] = 1
        while gates and len(gates[0].qubits) == 1:
            gate = gates.pop(0)
            factors[gate.qubits[0]] = gate.matrix(features) @ factors[gate.qubits[0]]
        states: Array = np.ones((len(rows), 1))
        for factor in factors[::-1]:
            states = (factor * states[:, np.newaxis, :]).reshape(len(rows), -1)
        for gate in gates:
            states = statevector.apply_matrix(gate.matrix(features), gate.qubits, states)
        return states


def rows_per_chunk(qubits: int) -> int:
    """How many states of `qubits` qubits to hold at once."""
    return max(1, (CHUNK_BYTES // 16) >> qubits)
