"""The conformance kit: checks that a plugin keeps the promises of its interface.

    from qas_bench.testing import check_space

    def test_my_space():
        check_space(MySpace, {"layers": 2}, qubits=4)

Each check takes a class or the name of an installed plugin, and raises `Nonconforming` with what
to fix. `python -m qas_bench.testing FILE.py` checks every plugin in a file.
"""

from qas_bench.testing.basics import Nonconforming
from qas_bench.testing.engines import check_engine
from qas_bench.testing.metrics import check_metric
from qas_bench.testing.spaces import check_space
from qas_bench.testing.strategies import check_strategy
from qas_bench.testing.tasks import check_task

__all__ = [
    "Nonconforming",
    "check_engine",
    "check_metric",
    "check_space",
    "check_strategy",
    "check_task",
]
