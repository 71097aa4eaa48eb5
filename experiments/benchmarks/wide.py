"""Time wide circuits on the tensor engine: as they grow, and beside quimb.

    python experiments/benchmarks/wide.py [scaling] [tree] [bricks] [stairs]

All but `scaling` need the `peers` extra. Times are CPU times on one thread. Ours is that of a whole
Adam step; a peer's is that of the loss and gradient alone. A new candidate costs its preparation
and 100 steps. A peer whose numbers differ from ours ends the run.
"""

import os
import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from multiprocessing import get_context
from typing import Any

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
os.environ["XLA_FLAGS"] = "--xla_cpu_multi_thread_eigen=false"

import numpy as np
from clock import run_parts
from wide_workloads import WORKLOADS, WideWorkload

import qas_bench as qb
from qas_bench.engines.tensor.engine import TensorEngine
from qas_bench.engines.tensor.planning import plan_contraction

QUBITS, STEPS = 64, 100


def cpu_time(function: Callable[[], Any], repeats: int = 1) -> tuple[float, Any]:
    """The shortest CPU time of `repeats` calls, and the last result."""
    times = []
    for _ in range(repeats):
        started = time.process_time()
        result = function()
        times.append(time.process_time() - started)
    return min(times), result


def some_angles(work: WideWorkload) -> qb.Array:
    # Small angles keep the gradient of a deep tree large enough to compare.
    return np.random.default_rng(0).normal(0, 0.5, work.circuit.parameters)


def load(work: WideWorkload, objective: qb.Objective) -> qb.LossFunction:
    plan_contraction.cache_clear()
    return TensorEngine().loss_function(work.circuit, objective)


def ours(work: WideWorkload) -> tuple[float, float]:
    """The seconds of the preparation, and of a step."""
    objective, angles = work.objective(), some_angles(work)
    preparation, loss = cpu_time(partial(load, work, objective), 3)
    batches, moments = np.tile(objective.probe, (20, 1)), np.zeros((3, len(angles)))
    steps, _ = cpu_time(lambda: loss.adam(angles, moments, 0, batches, 0.01, False), 10)
    return preparation, steps / len(batches)


def scaling() -> None:
    for name, make in WORKLOADS.items():
        for qubits in 16, 64, 160:
            work = make(qubits)
            preparation, step = ours(work)
            tracemalloc.start()
            load(work, work.objective()).value_and_gradient(some_angles(work))
            peak = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
            print(
                f"{name:<7}{qubits:4} qubits: {step * 1e3:6.3f} ms a step, "
                f"{preparation * 1e3:5.1f} ms to prepare, {peak / 2**20:4.1f} MiB at most"
            )


def theirs(name: str, label: str) -> tuple[float, float, qb.Array]:
    """A peer's seconds for a step and for a new candidate, and its loss and gradient."""
    from wide_peers import PEERS

    peer, tiny, work = PEERS[label], WORKLOADS[name](2), WORKLOADS[name](QUBITS)
    peer(tiny)(some_angles(tiny))  # Imports and first calls are no part of a candidate.
    planning, function = cpu_time(partial(peer, work))
    first, found = cpu_time(partial(function, some_angles(work)))
    step, _ = cpu_time(partial(function, some_angles(work)), 20)
    return step, planning + first + (STEPS - 1) * step, np.append(*found)


def compare(name: str) -> None:
    work = WORKLOADS[name](QUBITS)
    angles, (our_preparation, our_step) = some_angles(work), ours(work)
    expected = np.append(*load(work, work.objective()).value_and_gradient(angles))
    our_candidate = our_preparation + STEPS * our_step
    print(f"\n{name}: {len(work.circuit.gates)} gates on {QUBITS} qubits")
    print(f"  {'qas_bench':<16}{our_step * 1e3:9.3f} ms a step, {our_candidate:7.3f} s a candidate")
    for label in "quimb, JAX", "quimb, PyTorch":
        # A process each, because quimb keeps to the array library that it has met first.
        with get_context("spawn").Pool(1) as pool:
            step, candidate, found = pool.apply(theirs, (name, label))
        np.testing.assert_allclose(found, expected, atol=1e-5, err_msg=label)
        print(
            f"  {label:<16}{step * 1e3:9.3f} ms a step, {candidate:7.3f} s a candidate: "
            f"{step / our_step:.1f} and {candidate / our_candidate:.0f} times ours",
            flush=True,
        )


if __name__ == "__main__":
    run_parts(__doc__, {"scaling": scaling} | {name: partial(compare, name) for name in WORKLOADS})
