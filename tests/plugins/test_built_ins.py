"""Every built-in plugin passes the conformance kit."""

import pytest

from built_in import built_in
from qas_bench.testing import check_metric, check_space, check_strategy, check_task

ON_REAL_DATA = ("mnist", "fashion_mnist", "gtzan")
SMALLER = {"cluster_ising": {"qubits": 5}, "maxcut": {"qubits": 4, "graphs": 2}}
NEEDS = {
    "adapt": {"space": "gates"},
    "ansatz": {"space": "gates"},
    "dqas": {"budget": 16},
    "dqn": {"space": "gates"},
    "ground_state": {"space": "ground_state", "task": "hamiltonian", "starts": 0, "budget": 3},
    "layerwise": {"space": "cz_layers", "task": "hamiltonian", "starts": 0, "budget": 3},
    "mcts": {"budget": 20},
    "rotoselect": {"space": "gates", "task": "hamiltonian", "budget": 12},
    "supernet": {"budget": 14},
    "synthesis": {"space": "placements", "task": "state", "starts": 0, "budget": 3},
    "training_free": {"budget": 12},
    "vans": {"space": "gates"},
}
"""The settings of strategies that decline the kit's small search, or do much in each round."""


@pytest.mark.parametrize("name", built_in("strategies"))
def test_strategy(name):
    check_strategy(name, **NEEDS.get(name, {}))


@pytest.mark.parametrize(("qubits", "reads"), [(2, 1), (4, 1), (8, 2)])
@pytest.mark.parametrize("name", built_in("spaces"))
def test_space(name, qubits, reads):
    check_space(name, qubits=qubits, reads=reads, samples=6)


@pytest.mark.parametrize("name", built_in("tasks"))
def test_task(name, request, tmp_path):
    options = SMALLER.get(name)
    if name in ON_REAL_DATA:
        request.getfixturevalue("data_dir")
    if name == "table":
        options = {"path": tmp_path / "table.csv", "label": "y"}
        rows = "".join(f"{i % 7},{i % 5},{i % 3 == 0}\n" for i in range(35))
        options["path"].write_text(f"a,b,y\n{rows}")
    check_task(name, options)


@pytest.mark.parametrize("name", built_in("metrics"))
def test_metric(name):
    check_metric(name)
