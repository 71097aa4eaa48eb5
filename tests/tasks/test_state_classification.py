from itertools import combinations

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import SparsePauliOp, Statevector

import qas_bench as qb
from qas_tasks.papers.circuit_depth import CircuitDepth, block_states
from qas_tasks.papers.inverse_branching import InverseBranching
from qas_tasks.papers.spt_branching import SptBranching


def trained(task, branches):
    space = {"name": "branching", "depth": 2, "pooling": "odd", "branches": branches}
    settings = {"strategy": "random", "budget": 1, "runner": "local", "out": False}
    return qb.search(task=task, space=space, train={"restarts": 6, "steps": 400}, **settings)


def test_spt_states_have_the_string_order_known_in_closed_form():
    task = SptBranching()
    (objective,) = task.objectives()
    h, g = np.arange(50) * np.pi / 100, np.arange(50) * np.pi / 50
    operator = SparsePauliOp("ZYYZ")
    order = [Statevector(s).expectation_value(operator).real for s in objective.inputs.states()]
    assert order == pytest.approx([*1 / (1 + 4 * h**2), *1 / (1 + g**2)])
    assert objective.targets[:, 1].tolist() == [*(h > 0.5), *(g > 1)]
    assert task.baseline().score == pytest.approx(0.68)


def test_spt_correctness_is_one_minus_the_loss_and_beats_the_majority():
    result = trained("spt_branching", "all")
    assert result.metrics["correctness"] == pytest.approx(1 - result.best.loss, abs=1e-5)
    assert result.metrics["test_correctness"] > result.baseline.metrics["test_correctness"] + 0.05


def test_inverse_branching_is_an_orthonormal_basis_drawn_by_the_seed():
    first, again, other = (InverseBranching(s).objectives()[0].inputs.states() for s in (0, 0, 1))
    assert first @ first.conj().T == pytest.approx(np.eye(16))
    assert np.array_equal(first, again)
    assert not np.allclose(first, other)


def test_inverse_branching_is_solved_with_branches_and_not_without():
    assert trained("inverse_branching", "all").metrics["correctness"] > 0.999
    assert trained("inverse_branching", "one").metrics["correctness"] < 0.97


def test_building_blocks_agree_with_qiskit():
    angles = np.random.default_rng(0).uniform(0, 2 * np.pi, (2, 3, 4, 3))
    for blocks, state in zip(angles, block_states(angles), strict=True):
        circuit = QuantumCircuit(4)
        for block in blocks:
            for qubit, (first, tilt, last) in enumerate(block):
                circuit.rz(first, qubit)
                circuit.ry(tilt, qubit)
                circuit.rz(last, qubit)
            for control, target in combinations(range(4), 2):
                circuit.cx(control, target)
        assert state == pytest.approx(Statevector(circuit).reverse_qargs().data)


@pytest.mark.parametrize(("rotations", "mean_square"), [("euler", 1 / 2), ("haar", 1 / 3)])
def test_rotations_have_their_distribution(rotations, mean_square):
    (objective,) = CircuitDepth(qubits=2, classes=[1, 2], rotations=rotations).objectives()
    shallow = objective.inputs.states()[objective.targets[:, 0] == 1]
    z = np.abs(shallow) ** 2 @ [1, 1, -1, -1]
    assert np.mean(z**2) == pytest.approx(mean_square, abs=0.02)


def test_circuit_depth_has_balanced_parts_that_share_no_state():
    task = CircuitDepth(3, qubits=3, states=50)
    parts = [task._train, task._validation, task._test]
    assert [np.bincount(part.labels).tolist() for part in parts] == [[30, 30], [10, 10], [10, 10]]
    assert len(np.unique(np.concatenate([part.inputs.states() for part in parts]), axis=0)) == 100


def test_circuit_depth_test_labels_steer_no_trial():
    def search(flip):
        task = CircuitDepth(qubits=3, states=52)
        task._test.labels[0] ^= flip
        settings = {"strategy": "ga", "budget": 10, "runner": "local", "out": False}
        return qb.search(task=task, space="gates", train={"steps": 10}, **settings)

    usual, changed = search(0), search(1)
    assert [t.score for t in usual.trials] == [t.score for t in changed.trials]
    assert usual.metrics["test_accuracy"] != changed.metrics["test_accuracy"]
    assert usual.baseline.name == "logistic regression"


def test_equal_depths_are_refused():
    with pytest.raises(qb.InputError, match="two different depths"):
        CircuitDepth(classes=[2, 2])
