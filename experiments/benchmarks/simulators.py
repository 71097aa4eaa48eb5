"""Time a loss and gradient, and a new candidate's training, on `engine=auto` and on its peers.

    QAS_BENCH_DATA=... python experiments/benchmarks/simulators.py [WORKLOAD ...]

Needs the `peers` extra. Times are CPU seconds on one core. Our step is a whole Adam step, gate
matrices included; a peer's is the loss and gradient alone. A candidate is loading a circuit that
has not been seen, with any compiling, and 100 steps. A peer whose numbers differ ends the run.
"""

import os
import resource
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from dataclasses import replace
from functools import partial
from multiprocessing import get_context
from typing import NamedTuple

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", QULACS_NUM_THREADS="1")

import numpy as np
from clock import best_time, run_parts
from compiled_peers import COMPILED_PEERS
from peers import PEERS, Step
from workloads import WORKLOADS, Workload

import qas_bench as qb
from qas_bench.engines.auto import AutoEngine

STEPS = 100
MAX_SECONDS = 240
"""The CPU time after which a peer that compiles is stopped."""


class Timing(NamedTuple):
    """The seconds to load a circuit and those of a step, and what the step computes."""

    loading: float
    step: float
    loss: float
    gradient: qb.Array

    @property
    def candidate(self) -> float:
        return self.loading + STEPS * self.step


def time_ours(work: Workload) -> Timing:
    engine, objective, rows = AutoEngine(), work.objective(), np.arange(len(work.labels))
    chosen = engine.choose(work.circuit, objective.inputs, objective.measurement)
    chosen.loss_function(work.circuit, objective).value_and_gradient(work.angles, rows)
    # With its first gate twice, it is a circuit for which no plan has been kept.
    unseen = replace(work.circuit, gates=work.circuit.gates[:1] + work.circuit.gates)
    started = time.process_time()
    engine.loss_function(unseen, objective)
    loading = time.process_time() - started

    loss_function = engine.loss_function(work.circuit, objective)
    batches = np.tile(rows, (STEPS if work.circuit.qubits < 12 else 10, 1))
    moments = np.zeros((3, len(work.angles)))
    run = best_time(lambda: loss_function.adam(work.angles.copy(), moments, 0, batches, 0.1, False))
    print(f"\n{work.name}: {len(work.circuit.gates)} gates, batch {len(rows)}, on {chosen.name}")
    return Timing(loading, run / len(batches), *loss_function.value_and_gradient(work.angles, rows))


def time_peer(peer: Callable[[Workload], Step], work: Workload) -> Timing:
    # A circuit of one gate takes the imports and all else that happens only once.
    first = next(gate for gate in work.circuit.gates if gate.slots)
    peer(replace(work, circuit=replace(work.circuit, gates=(first,)), angles=work.angles[:1]))()
    started = time.process_time()
    step = peer(work)
    result = step()
    first_call, later = time.process_time() - started, best_time(step)
    return Timing(max(0, first_call - later), later, *result)


def time_compiled_peer(peer: Callable[[Workload], Step], work: Workload) -> Timing | None:
    """As `time_peer`, in a process of its own; None if that takes over `MAX_SECONDS`."""
    with ProcessPoolExecutor(1, get_context("spawn"), initializer=_restrict) as pool:
        try:
            return pool.submit(time_peer, peer, work).result()
        except BrokenProcessPool:
            return None


def _restrict() -> None:
    resource.setrlimit(resource.RLIMIT_CPU, (MAX_SECONDS, MAX_SECONDS))
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})


def show(name: str, timing: Timing, ours: Timing) -> None:
    np.testing.assert_allclose(timing.loss, ours.loss, rtol=1e-4, err_msg=name)
    np.testing.assert_allclose(timing.gradient, ours.gradient, atol=1e-4, err_msg=name)
    print(
        f"  {name:<18} step {timing.step * 1e3:10.4f} ms ({timing.step / ours.step:7.1f} x)   "
        f"loading {timing.loading:8.4f} s   "
        f"candidate {timing.candidate:9.4f} s ({timing.candidate / ours.candidate:7.0f} x)",
        flush=True,
    )


def compare(workload: str) -> None:
    work = WORKLOADS[workload]()
    ours = time_ours(work)
    show("qas_bench", ours, ours)
    for name, peer in COMPILED_PEERS.items():
        if timing := time_compiled_peer(peer, work):
            show(name, timing, ours)
        else:
            print(f"  {name:<18} had not finished when it was stopped, at {MAX_SECONDS} s at most")
    for name, peer in PEERS.items():
        show(name, time_peer(peer, work), ours)


if __name__ == "__main__":
    run_parts(__doc__, {name: partial(compare, name) for name in WORKLOADS})
