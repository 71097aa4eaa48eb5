"""Runners decide where work is done, and never what its results are."""

import sys
from contextlib import closing

from threadpoolctl import threadpool_limits

from qas_bench.config.run import Placement
from qas_bench.runners.base import Usage, WorkQueue
from qas_bench.runners.cluster import ray_session, usable_cpus
from qas_bench.runners.dispatch import Dispatcher
from qas_bench.runners.pool import Pool
from qas_bench.runners.processes import Processes


def drive(queue: WorkQueue, placement: Placement, wants_gpu: bool = False) -> Usage:
    """Do all the work of `queue` where `placement` says. Returns where it ran."""
    if queue.done:
        return Usage()
    # One thread here as on a worker: more would round sums differently.
    with threadpool_limits(1):
        if placement.runner == "local":
            queue.run_here(queue.worker)
            return Usage()
        if placement.runner == "ray" or _needs_ray(placement, wants_gpu):
            return _on_ray(queue, placement, wants_gpu)
        # Only a worker can be ended if it hangs, so a time limit needs them from the start.
        at_once = bool(placement.workers or queue.timeout)
        with closing(Pool(Processes(), queue)) as pool:
            return Dispatcher(queue, pool, placement.workers or usable_cpus(), at_once).run()


def _needs_ray(placement: Placement, wants_gpu: bool) -> bool:
    """Whether there is a cluster to use, or GPUs to share out."""
    if placement.address or placement.gpus or wants_gpu:
        return True
    return "ray" in sys.modules and bool(sys.modules["ray"].is_initialized())


def _on_ray(queue: WorkQueue, placement: Placement, wants_gpu: bool) -> Usage:
    with ray_session(placement.address, placement.workers) as proxies:
        from qas_bench.runners.tune import tune_workers

        with (
            tune_workers(placement, wants_gpu, proxies) as workers,
            closing(Pool(workers, queue)) as pool,
        ):
            return Dispatcher(queue, pool, workers.count, at_once=True).run()
