"""Ray's own test cluster: a head without CPUs, whose one other node is replaced at each line read.

`ray start --address` does not serve here, since it declines when Ray is held to loopback.
"""

import sys

from qas_bench.runners.cluster import LOOPBACK_ONLY
from qas_bench.runners.environment import set_environment

if __name__ == "__main__":
    set_environment(LOOPBACK_ONLY)
    from ray.cluster_utils import Cluster

    cluster = Cluster()
    quick = {"health_check_period_ms": 1000, "health_check_initial_delay_ms": 0}
    cluster.add_node(num_cpus=0, include_dashboard=False, _system_config=quick)
    node = cluster.add_node()
    print(cluster.address, flush=True)
    for _ in sys.stdin:
        cluster.remove_node(node, allow_graceful=False)
        node = cluster.add_node()
    cluster.shutdown()
