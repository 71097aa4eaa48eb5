"""Runners decide where work is done, and never what its results are."""

from threadpoolctl import threadpool_limits

from qas_bench.config.run import Placement
from qas_bench.runners.base import WorkQueue
from qas_bench.runners.cluster import ray_session


def drive(queue: WorkQueue, placement: Placement, wants_gpu: bool = False) -> None:
    """Work through `queue` until it is done."""
    if queue.done:
        return
    # One thread here as on a worker: more would round sums differently.
    with threadpool_limits(1):
        if placement.runner == "ray":
            with ray_session(placement.address, placement.workers) as proxies:
                from qas_bench.runners.tune import run_experiment

                run_experiment(queue, placement, wants_gpu, proxies)
            return
        queue.run_here(queue.worker)
