"""The metrics of training-free search, against graph theory and closed forms."""

import networkx
import numpy as np
import pytest

import qas_bench as qb
from qas_metrics.capacity import RepresentationalCapacity
from qas_metrics.path_count import PathCount
from qas_spaces.gates import Gates


@pytest.mark.parametrize("seed", range(3))
def test_path_count_agrees_with_listing_the_paths(seed):
    space, rng = Gates(3, length=12), np.random.default_rng(seed)
    circuit, graph = space.build(space.draw(rng)), networkx.DiGraph()
    for qubit in range(3):
        on_wire = [at for at, gate in enumerate(circuit.gates) if qubit in gate.qubits]
        networkx.add_path(graph, ["start", f"in {qubit}", *on_wire, f"out {qubit}", "end"])
    paths = list(networkx.all_simple_paths(graph, "start", "end"))
    assert PathCount().measure(qb.Subject(circuit, None, None, rng)) == len(paths)


def test_capacity_is_whole_if_the_class_reaches_the_readout_and_chance_if_not():
    objective = qb.Classification(qb.Inputs.amplitudes(np.eye(4)), [0, 1, 0, 1])

    def capacity(*gates):
        subject = qb.Subject(qb.Circuit(2, gates), objective, None, np.random.default_rng(0))
        return RepresentationalCapacity().measure(subject)

    assert capacity(qb.Gate("swap", (0, 1))) == 1
    assert capacity() == 0.5


@pytest.mark.parametrize(("mixing", "expected"), [(0, 1), (0.1, 1 - 0.75 * (1 - 0.9**2))])
def test_resilience_under_depolarising_noise(mixing, expected):
    circuit = qb.Circuit(2, (qb.Gate("rz", (0,), (qb.Slot(0),)), qb.Gate("cx", (0, 1))))
    result = qb.evaluate(
        circuit,
        task={"name": "hamiltonian", "qubits": 2},
        noise={"depolarising": mixing},
        metrics=["clifford_noise_resilience"],
        out=False,
    )
    assert result.best.metrics["clifford_noise_resilience"] == pytest.approx(expected)
