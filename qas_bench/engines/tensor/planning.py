"""Choosing how to contract a circuit with its measurement, and estimating the cost."""

from collections.abc import Sequence
from functools import cached_property, lru_cache

import numpy as np

from qas_bench.circuits.circuit import Circuit
from qas_bench.circuits.operations import Gate
from qas_bench.engines.base import require_measurable
from qas_bench.engines.native.fusion import fuse
from qas_bench.engines.tensor.compiler import CompiledNetworks
from qas_bench.engines.tensor.network import BlockGraph, Network
from qas_bench.engines.tensor.observables import Observable, local_terms, projectors
from qas_bench.engines.tensor.order import CHEAP_PER_TENSOR, MAX_MULTIPLICATIONS, Order, find_order
from qas_bench.engines.tensor.paulis import MAX_QUBITS, Wires
from qas_bench.errors import Unsuitable
from qas_bench.learning.measurements import Measurement, PauliSum, Probabilities

_SAMPLED = 6
"""The work of many light cones is estimated from this many."""


class NetworkSum:
    """A sum of networks, one for each observable. A sample is planned now, the rest on demand.

    Sampling stops once the work exceeds `max_cost`.

    Attributes:
        multiplications: The estimated work for one input.
        tensors: The estimated number of tensors.
        entries: The estimated size of all their products.
    """

    def __init__(
        self,
        graph: BlockGraph,
        observables: Sequence[Observable],
        places: Sequence[int],
        max_cost: float,
    ) -> None:
        self._graph, self._observables, self._places = graph, observables, places
        self._planned: dict[int, tuple[Network, Order] | None] = {}
        self.multiplications = self.tensors = self.entries = 0.0
        count = min(_SAMPLED, len(observables))
        share = len(observables) / count
        evenly_spread = ((np.arange(count) + 0.5) * share).astype(int)
        for index in np.roll(evenly_spread, count // 2).tolist():  # From the middle on.
            if self.multiplications > min(max_cost, MAX_MULTIPLICATIONS):
                break
            if planned := self._plan(index):
                network, order = planned
                self.multiplications += share * order.multiplications
                self.tensors += share * len(network.tensors)
                self.entries += share * order.entries

    @cached_property
    def networks(self) -> list[tuple[Network, Order]]:
        """Every network that is not always zero, with its order."""
        return list(filter(None, map(self._plan, range(len(self._observables)))))

    @cached_property
    def compiled(self) -> CompiledNetworks:
        """The tables for the kernels, for a single input."""
        return CompiledNetworks(self._graph, self.networks, batched=False)

    @cached_property
    def compiled_for_rows(self) -> CompiledNetworks:
        """The tables for the kernels, for many input rows."""
        return CompiledNetworks(self._graph, self.networks, batched=True)

    def _plan(self, index: int) -> tuple[Network, Order] | None:
        if index not in self._planned:
            network = self._graph.network(self._observables[index])
            self._planned[index] = network and (network, find_order(network, self._places))
        return self._planned[index]


@lru_cache(maxsize=8)
def plan_contraction(
    circuit: Circuit, tail: tuple[Gate, ...], letters: Wires, measurement: Measurement
) -> NetworkSum:
    """The cheapest networks whose sum is `measurement` after `circuit`.

    Args:
        circuit: The circuit, as wide as its inputs.
        tail: Fixed gates that come before it.
        letters: For each qubit, the Paulis whose expectations can be nonzero before those gates.
        measurement: What is read.

    Raises:
        Unsuitable: If the circuit or the measurement is of a kind that cannot be contracted.
    """
    choices, places = _choices(circuit, measurement)
    if circuit.measured or circuit.features:
        raise Unsuitable("it takes no mid-circuit measurements, and no features inside the circuit")
    gates = tail + circuit.decomposed().gates
    if any(len(gate.qubits) > MAX_QUBITS for gate in gates):
        raise Unsuitable(f"it takes gates on up to {MAX_QUBITS} qubits")
    graph = BlockGraph(fuse(gates), letters, circuit.ancillas)
    best = NetworkSum(graph, choices[0], places, np.inf)
    if len(choices) > 1 and best.multiplications > CHEAP_PER_TENSOR * best.tensors:
        other = NetworkSum(graph, choices[1], places, best.multiplications)
        return other if other.multiplications < best.multiplications else best
    return best


def _choices(
    circuit: Circuit, measurement: Measurement
) -> tuple[list[list[Observable]], list[int]]:
    """The ways to write `measurement` as a sum of observables, and each qubit's place in a sweep.

    A Pauli sum is one operator along all qubits, or its terms one by one, each in its light cone.
    """
    places = list(range(circuit.width))
    if not isinstance(measurement, Probabilities | PauliSum):
        raise Unsuitable("it measures probabilities and Pauli sums only")
    require_measurable(circuit, measurement)
    if isinstance(measurement, Probabilities):
        return [[projectors(measurement.qubits(circuit))]], places
    terms = local_terms(measurement)
    places[: circuit.qubits] = np.argsort(terms.order).tolist()
    choices = []
    if terms.whole:
        choices.append([terms.whole])
    if terms.parts:
        choices.append(terms.parts)
    if not choices:
        raise Unsuitable("it needs a Hamiltonian whose terms each act on a few qubits")
    return choices, places
