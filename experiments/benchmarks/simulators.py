"""Time one loss and gradient on the native engine and on its peers, on one thread.

    QAS_BENCH_DATA=... python experiments/benchmarks/simulators.py [WORKLOAD ...]

Needs the `peers` extra. Our time is that of a whole Adam step, gate matrices included; a peer's is
that of the loss and gradient alone. A peer whose numbers differ from ours ends the run.
"""

import os
from functools import partial

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", QULACS_NUM_THREADS="1")

import numpy as np
from clock import best_time, run_parts
from peers import PEERS
from workloads import WORKLOADS

from qas_bench.engines.native.engine import NativeEngine


def gemm_gflops(dtype: type) -> float:
    matrix = np.ones((1024, 1024), dtype)
    return 2 * 1024**3 / best_time(lambda: matrix @ matrix) / 1e9


def flops(loss_function: object, rows: int) -> int:
    """Real operations: a block is applied, undone twice, and correlated if it is trained."""
    program = vars(loss_function)["program"]
    blocks = program.plan.blocks
    lanes = program.work.kets.shape[-1] if program.alone else rows
    multiplies = blocks["groups"] * blocks["size"] ** 2 * (3 + blocks["trained"])
    return int(multiplies.sum()) * lanes * (2 if program.real else 8)


def compare(workload: str) -> None:
    work = WORKLOADS[workload]()
    loss_function = NativeEngine().loss_function(work.circuit, work.objective())
    rows = np.arange(len(work.labels))
    loss, gradient = loss_function.value_and_gradient(work.angles, rows)
    alone = best_time(lambda: loss_function.value_and_gradient(work.angles, rows))
    batches = np.tile(rows, (1 if alone > 0.01 else 100, 1))
    moments = np.zeros((3, len(work.angles)))
    ours = best_time(
        lambda: loss_function.adam(work.angles.copy(), moments, 0, batches, 0.1, False)
    )
    ours /= len(batches)
    precision, dtype = ("double", np.float64) if work.hamiltonian else ("single", np.float32)
    print(f"\n{work.name}: {len(work.circuit.gates)} gates, batch {len(rows)}")
    print(
        f"  {'qas_bench':<18}{ours * 1e3:12.4f} ms  {precision}; {alone * 1e3:.4f} ms as one call "
        f"from Python; {flops(loss_function, len(rows)) / ours / 1e9:.0f} GFLOP/s, "
        f"GEMM {gemm_gflops(dtype):.0f}"
    )
    for name, peer in PEERS.items():
        step = peer(work)
        their_loss, their_gradient = step()
        np.testing.assert_allclose(their_loss, loss, rtol=1e-4, err_msg=name)
        np.testing.assert_allclose(their_gradient, gradient, atol=1e-4, err_msg=name)
        theirs = best_time(step)
        precision = "single" if name == "TorchQuantum" else "double"
        print(f"  {name:<18}{theirs * 1e3:12.4f} ms  {precision}; {theirs / ours:.0f} times ours")


if __name__ == "__main__":
    run_parts(__doc__, {name: partial(compare, name) for name in WORKLOADS})
