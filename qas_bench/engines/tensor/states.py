"""Input states as the Pauli expectations of each qubit."""

from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np

from qas_bench.circuits.gates import pauli_matrices
from qas_bench.circuits.operations import Gate
from qas_bench.engines.tensor.paulis import Wires
from qas_bench.errors import Unsuitable
from qas_bench.learning.inputs import Inputs
from qas_bench.types import Array


class ProductStates:
    """Inputs that are product states, apart from fixed gates that follow.

    Attributes:
        tail: Those fixed gates.
        letters: For each qubit, the Pauli matrices whose expectations are not always 0.

    Raises:
        Unsuitable: If the inputs are amplitudes, or their features enter after entangling gates.
    """

    def __init__(self, inputs: Inputs) -> None:
        if inputs.vectors is not None:
            raise Unsuitable("it needs inputs that are made by gates, not given as amplitudes")
        self._qubits, self._features = inputs.qubits, inputs.features
        self._head: list[Gate] = []
        tail, entangled = [], set[int]()
        for gate in inputs.encoding.gates:
            if len(gate.qubits) == 1 and entangled.isdisjoint(gate.qubits):
                self._head.append(gate)
            elif gate.slots:
                raise Unsuitable("it needs an encoding that puts each feature on a single qubit")
            else:
                tail.append(gate)
                entangled.update(gate.qubits)
        self.tail = tuple(tail)
        generic = np.random.default_rng(0).uniform(0.5, 1.2, (1, inputs.features.shape[1]))
        self.letters: Wires = tuple(
            tuple(np.flatnonzero(np.abs(qubit) > 1e-12).tolist())
            for qubit in self._expectations(generic).reshape(-1, 4)
        )

    @cached_property
    def table(self) -> Array:
        """A row for each input, with the four expectations of each qubit in turn."""
        return self._expectations(self._features)

    def _expectations(self, features: Array) -> Array:
        kets = np.zeros((self._qubits, len(features), 2, 1), dtype=complex)
        kets[:, :, 0] = 1
        for gate in self._head:
            kets[gate.qubits[0]] = gate.matrix(features) @ kets[gate.qubits[0]]
        densities = (kets.conj() * kets.swapaxes(2, 3)).reshape(self._qubits, -1, 4)
        expectations = (densities @ pauli_matrices(1).reshape(4, 4).T).real
        return np.ascontiguousarray(expectations.swapaxes(0, 1).reshape(len(features), -1))


_CACHE: WeakKeyDictionary[Inputs, ProductStates] = WeakKeyDictionary()


def product_states(inputs: Inputs) -> ProductStates:
    """The `ProductStates` of `inputs`, kept for as long as those are."""
    if inputs not in _CACHE:
        _CACHE[inputs] = ProductStates(inputs)
    return _CACHE[inputs]
