"""Routing an operator on a coupling map, with swaps that are undone at its end."""

from functools import cache
from itertools import pairwise

import qas_bench as qb


def routed(
    definition: qb.GateDefinition, qubits: tuple[int, ...], coupling: qb.Coupling
) -> tuple[qb.GateDefinition, tuple[int, ...]]:
    """The same operator on `qubits` with only coupled pairs joined, and the qubits it touches."""
    places = list(qubits)  # Where each of the operator's qubits is now.
    steps, swaps = [], []
    for gate in definition.gates:
        if len(gate.qubits) == 2:
            fixed, moving = (places[qubit] for qubit in gate.qubits)
            for a, b in pairwise(_paths_to(fixed, coupling)[moving][:-1]):
                swaps.append(qb.Gate("swap", (a, b)))
                steps.append(swaps[-1])
                places = [{a: b, b: a}.get(place, place) for place in places]
        steps.append(gate._replace(qubits=tuple(places[qubit] for qubit in gate.qubits)))
    steps += _swaps_back(swaps)
    touched = tuple(dict.fromkeys([*qubits, *(qubit for step in steps for qubit in step.qubits)]))
    gates = [step._replace(qubits=tuple(map(touched.index, step.qubits))) for step in steps]
    generators = [
        {string.ljust(len(touched), "I"): weight for string, weight in terms.items()}
        for terms in definition.generators
    ]
    return qb.GateDefinition(str(definition), len(touched), gates, generators), touched


def _swaps_back(swaps: list[qb.Gate]) -> list[qb.Gate]:
    """The inverse of `swaps`, without those that cancel their neighbour."""
    kept: list[qb.Gate] = []
    for swap in swaps:
        if kept and set(kept[-1].qubits) == set(swap.qubits):
            kept.pop()
        else:
            kept.append(swap)
    return kept[::-1]


@cache
def _paths_to(goal: int, coupling: qb.Coupling) -> dict[int, list[int]]:
    """A shortest path from each qubit to `goal`.

    Stored circuits depend on which path it is: the first that a breadth-first search from `goal`
    finds, taking neighbours in rising order.
    """
    import networkx

    graph = networkx.empty_graph(coupling.qubits)
    graph.add_edges_from(coupling.pairs)
    paths = networkx.single_source_shortest_path(graph, goal)
    return {qubit: path[::-1] for qubit, path in paths.items()}
