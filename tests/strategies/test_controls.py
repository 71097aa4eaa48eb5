"""The controls of a fair comparison, and the budget that counts gates."""

import numpy as np
import pytest

import qas_bench as qb

QUIET = {"runner": "local", "out": False, "plots": False}
CHAIN = {"name": "hamiltonian", "model": "heisenberg", "qubits": 3}


class Probing(qb.Strategy):
    """Takes one gradient of a circuit of five gates in each round."""

    def propose(self, history, n, rng):
        self.problem.gradient(self.problem.build([["ry", 0]] * 5), np.zeros(5))
        return [self.space.draw(rng)]


def test_a_budget_in_gates_counts_training_and_proposing():
    train = {"optimizer": "adam", "steps": 4, "restarts": 1}
    space = {"name": "gates", "pool": ["ry", "rz"]}
    budget = {"budget": 2000, "budget_unit": "gates", "starts": 1}
    result = qb.search(strategy=Probing, space=space, task=CHAIN, train=train, **budget, **QUIET)
    # Three passes for each gradient, one for the score and one for the final loss.
    expected = [(4 * 3 + 2) * t.metrics["gates"] + 3 * 5 * bool(t.index) for t in result.trials]
    assert [trial.gates_applied for trial in result.trials] == expected
    assert sum(expected[:-1]) < 2000 <= sum(expected) == result.summary["gates_applied"]


@pytest.mark.parametrize(("space", "size"), [("gates", 16), ("genes", 14), ("genes", 4)])
def test_sized_random_draws_circuits_of_the_size_it_is_given(space, size):
    strategy = {"name": "sized_random", "size": size, "batch": 12}
    settings = {"budget": 12, "starts": 0, "train": {"steps": 0}}
    result = qb.search(strategy=strategy, space=space, task=CHAIN, **settings, **QUIET)
    sizes = [trial.metrics["gates"] for trial in result.trials]
    assert np.median(sizes) == pytest.approx(size, rel=0.1)
    assert len({trial.circuit_hash for trial in result.trials}) == 12


def test_ansatz_trains_every_depth_within_the_limit():
    space = {"name": "gates", "pool": ["ry", "cx"]}
    settings = {"budget": 12, "starts": 0, "limit": {"cx_count": 5}}
    result = qb.search(strategy="ansatz", space=space, task=CHAIN, **settings, **QUIET)
    rotations, ladder = [["ry", 0], ["ry", 1], ["ry", 2]], [["cx", 0, 1], ["cx", 1, 2]]
    layered = [rotations + (ladder + rotations) * depth for depth in (1, 2)]
    assert {str(trial.genotype) for trial in result.trials} == set(map(str, layered))
    assert result.best.score == pytest.approx(-result.metrics["ground_energy"], abs=1e-5)


def test_every_qubit_reaches_the_readout_of_one_layer_of_the_ansatz():
    space = {"name": "gates", "pool": ["ry", "cx"], "length": [0, 11]}
    task = {"name": "digits", "qubits": 4}
    result = qb.search(strategy="ansatz", space=space, task=task, starts=0, budget=1, **QUIET)
    links = [gate.qubits for gate in result.circuit.gates if gate.name == "cx"]
    assert links == [(3, 2), (2, 1), (1, 0)]


def test_ansatz_takes_a_given_genotype_on_any_space_but_not_beyond_a_limit():
    genotype = ["001001", "001011", "100001"]
    settings = {"space": "genes", "task": CHAIN, "budget": 3, "starts": 0, **QUIET}
    strategy = {"name": "ansatz", "genotype": genotype}
    assert [t.genotype for t in qb.search(strategy=strategy, **settings).trials] == [genotype] * 3
    with pytest.raises(qb.InputError, match="breaks a limit"):
        qb.search(strategy=strategy, limit={"cx_count": 0}, **settings)


def test_no_plane_separates_the_two_curves_but_a_kernel_does():
    task = {"name": "two_curves", "qubits": 4}
    linear = qb.search(strategy="random", space="gates", task=task, budget=1, **QUIET).baseline
    assert linear.metrics["test_accuracy"] < 0.85 < linear.others[0].metrics["test_accuracy"]
