"""Sampling a circuit's angles, states and inputs, for the metrics that average over them."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

import qas_bench as qb

CHUNK_AMPLITUDES = 1 << 19


def random_angles(circuit: qb.Circuit, rng: np.random.Generator, count: int) -> qb.Array:
    """`count` rows of angles, uniform in [0, 2π)."""
    return rng.uniform(0, 2 * np.pi, (count, circuit.parameters))


def with_initial_state(subject: qb.Subject) -> qb.Circuit:
    """The subject's circuit, after the gates that prepare the task's input if it has only one."""
    circuit, start = subject.circuit, subject.objective.inputs.initial_state
    if start is None or not start.gates:
        return circuit
    return replace(circuit, gates=start.gates + circuit.gates)


def random_states(circuit: qb.Circuit, rng: np.random.Generator, count: int) -> Iterator[qb.Array]:
    """The states that `circuit` makes from |0...0> at `count` rows of random angles.

    They come in chunks of an even number of rows, so that wide circuits fit in memory.
    """
    step = max(2, CHUNK_AMPLITUDES >> circuit.width)
    for start in range(0, count, step):
        yield qb.simulate(circuit, random_angles(circuit, rng, min(step, count - start)))[:, 0]


def evenly_spaced_rows(total: int, count: int) -> qb.Array:
    """Up to `count` of `total` rows, evenly spread."""
    return np.linspace(0, total - 1, min(total, count)).round().astype(np.int64)
