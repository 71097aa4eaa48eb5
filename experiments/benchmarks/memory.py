"""Peak memory of a process that trains a 20-qubit circuit, beside the two leanest peers'.

python experiments/benchmarks/memory.py
"""

import multiprocessing
import resource
from collections.abc import Callable
from typing import Any

import numpy as np
from peers import PEERS
from workloads import Workload

import qas_bench as qb
from qas_bench.engines.native.engine import NativeEngine

QUBITS = 20


def workload(layers: int, rows: int) -> Workload:
    builder, rng = qb.CircuitBuilder(QUBITS), np.random.default_rng(0)
    for _ in range(layers):
        for qubit in reversed(range(1, QUBITS)):
            builder.add("rx", qubit)
            builder.add("cx", qubit, qubit - 1)
    circuit = builder.build()
    features = rng.uniform(0, np.pi, (rows, QUBITS))
    return Workload("chain", circuit, rng.random(circuit.parameters), features, np.arange(rows) % 2)


def ours(layers: int, rows: int) -> None:
    """Two Adam steps on batches of 8."""
    work = workload(layers, rows)
    objective = qb.Classification(work.inputs, work.labels)
    batches = objective.batches(np.random.default_rng(0), 2, 8)
    loss_function = NativeEngine().loss_function(work.circuit, objective)
    loss_function.adam(work.angles, np.zeros((3, len(work.angles))), 0, batches, 0.1, False)


def peer(name: str) -> None:
    """One loss and gradient on a batch of 8."""
    PEERS[name](workload(1, 8))()


def _peak(function: Callable[..., None], *arguments: Any) -> float:
    function(*arguments)
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9


def main() -> None:
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        for layers, rows in [(1, 8), (10, 8), (1, 1000), (1, 100_000)]:
            peak = pool.apply(_peak, (ours, layers, rows))
            print(f"qas_bench, {38 * layers} gates, {rows} rows: {peak:.2f} GB")
        for name in ("Qulacs", "Lightning adjoint"):
            print(f"{name}, 38 gates, 8 rows: {pool.apply(_peak, (peer, name)):.2f} GB")


if __name__ == "__main__":
    main()
