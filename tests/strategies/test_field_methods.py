"""The published methods: what they find, what they are charged, and what they decline."""

import numpy as np
import pytest
from qiskit.quantum_info import Operator

import qas_bench as qb
from qas_bench.learning.loss import LossFunction
from qas_bench.loop.setup import prepare
from qas_bench.testing import check_strategy
from qas_strategies.dqn.agent import Curriculum, DoubleDqn
from qas_strategies.network import Perceptron
from qas_strategies.one_shot.mcts import SearchTree
from qas_strategies.one_shot.sharing import Decisions
from qas_strategies.vans.rules import BoundGate, simplified

SMALL = {
    "dqn": {"batch": 2, "period": 2},
    "dqas": {"samples": 32, "epochs": 3},
    "mcts": {"samples": 2},
    "supernet": {"tables": 2, "steps": 3, "population": 4},
    "training_free": {"draws": 12},
    "predictor": {"batch": 2, "warm_up": 2, "screened": 3},
    "vans": {"batch": 2, "patience": 3},
    "rotoselect": {},
}
LOCAL = {"runner": "local", "out": False, "plots": False, "starts": 1}
CUTS = {
    "task": {"name": "maxcut", "qubits": 3, "graphs": 2},
    "space": {"name": "gates", "pool": ["rx", "ry", "cx"], "length": [1, 8]},
    "coupling": "line",
    "limit": {"cx_count": 2, "depth": 5},
}


class TwoSpins(qb.Task):
    """0.8 Z - 0.2 X on one qubit and 0.5 Y on the other."""

    qubits = 2
    hamiltonian = qb.PauliSum({"ZI": 0.8, "XI": -0.2, "IY": 0.5})

    def objectives(self):
        return [qb.Energy(self.hamiltonian)]

    def score(self, model):
        return -model.measure(qb.Inputs.zero(2), self.hamiltonian)[0, 0]


@pytest.mark.parametrize("name", SMALL)
def test_resumes_with_several_objectives_limits_and_a_coupling(name):
    check_strategy(name, SMALL[name], **CUTS, starts=1, budget=8)


@pytest.mark.parametrize("name", SMALL)
def test_finds_a_ground_state_and_pays_for_every_circuit(name, monkeypatch):
    run, count = [], LossFunction.count
    monkeypatch.setattr(LossFunction, "count", lambda loss, n: run.append(n) or count(loss, n))
    result = qb.search(
        strategy={"name": name, "batch": 1},
        space={"name": "gates", "pool": ["rx", "ry", "cx"], "length": [1, 4]},
        task=TwoSpins,
        train={"optimizer": "lbfgs"},
        budget={"dqn": 25, "predictor": 50}.get(name, 6),
        **LOCAL,
    )
    assert max(trial.score for trial in result.trials[1:]) > 1.29
    assert result.best.score <= np.hypot(0.8, 0.2) + 0.5 + 1e-9
    scorings = len(result.trials)
    beyond_losses = sum(trial.evaluations for trial in result.trials) - sum(run) - scorings
    assert beyond_losses > 0 if name in ("supernet", "training_free") else beyond_losses == 0


@pytest.mark.parametrize(
    ("name", "settings", "reason"),
    [
        ("dqn", {"space": "genes"}, "gate by gate"),
        ("vans", {"space.pool": ["h", "cx"]}, "rx, ry or rz"),
        ("vans", {"space.pool": ["rx", "rzz"]}, "cx, cz or cy"),
        ("rotoselect", {"task": "iris"}, "expectation value"),
        ("dqas", {"task": "qgan", "task.loss": "adversarial"}, "changes as it trains"),
        ("training_free", {"strategy.rank": "representational_capacity"}, "classification"),
    ],
)
def test_declines_with_a_reason(name, settings, reason):
    with pytest.raises(qb.Unsuitable, match=reason):
        qb.search(**{"strategy": name, "space": "gates", "task": "hamiltonian", **LOCAL} | settings)


def problem_of(**settings):
    return prepare({"space": {"name": "gates"}, "task": {"name": TwoSpins}, **settings}).problem


def test_proxies_and_noisy_scores_are_charged():
    problem = problem_of(noise={"depolarising": 0.1})
    circuit = problem.build([["ry", 0]])
    assert problem.proxy("path_count")(circuit) == 2
    assert problem.proxy("gates")(circuit) == -1
    assert problem.evaluations == 0
    assert problem.proxy("expressibility", pairs=5)(circuit) < 0
    assert problem.evaluations == 10
    assert problem.score(circuit, np.array([np.pi])) == pytest.approx(0.9 * 0.8)
    assert problem.evaluations == 11


def test_a_metric_of_unknown_cost_is_no_proxy():
    class Opaque(qb.Metric):
        def measure(self, subject):
            return 0.0

    with pytest.raises(qb.Unsuitable, match="cannot be charged"):
        problem_of(plugins=[Opaque]).proxy("opaque")


def test_the_tree_search_finds_a_planted_circuit():
    problem = problem_of(space={"name": "gates", "pool": ["rx", "ry"], "length": 4})
    planted = [["rx", 0], ["ry", 1], ["ry", 0], ["rx", 1]]

    def mistakes(leaf):
        return 4 - sum(a == b for a, b in zip(leaf.genotype, planted, strict=False))

    tree = SearchTree(Decisions(problem, "mcts"), mistakes, 0.3, np.random.default_rng(0))
    assert tree.exploit(60).genotype == planted


def test_the_network_learns_exclusive_or():
    network = Perceptron.random([2, 16, 16, 1], np.random.default_rng(0))
    inputs, targets = [[], [0], [1], [0, 1]], np.array([0, 1, 1, 0])
    for _ in range(300):
        network.update(inputs, np.zeros(4, int), targets, 0.01)
    np.testing.assert_allclose(network(inputs)[:, 0], targets, atol=0.05)


def test_the_agent_learns_a_reward_that_lies_beyond_its_six_steps():
    rng = np.random.default_rng(0)
    agent = DoubleDqn([16, 16, 2], 40, rng)
    for first in (0, 1):
        actions = [first, *[0] * 7]
        inputs = [2 * step + action for step, action in enumerate(actions)]
        agent.remember(inputs, actions, [0] * 7 + [5 if first else -5])
    for _ in range(400):
        agent.learn(16, 0.01, rng)
    assert agent.act([], np.array([True, True])) == 1
    assert agent.act([], np.array([True, False])) == 0


def test_successes_use_up_the_slack_and_a_move_restores_it():
    curriculum = Curriculum(period=12, slack=0.1, anchor=1.0)
    assert curriculum.passed(0.91)
    for _ in range(11):
        curriculum.record(True, best=2.0)
    assert not curriculum.passed(1.0)
    curriculum.record(False, best=2.0)
    assert [curriculum.passed(score) for score in (1.89, 1.91)] == [False, True]


@pytest.mark.parametrize("from_zero", [False, True])
def test_the_rules_of_vans_shorten_a_circuit_and_keep_what_it_does(from_zero):
    def unitary(gates):
        circuit = qb.Circuit(3, tuple(qb.Gate(n, on, tuple(angles)) for n, on, angles in gates))
        matrix = Operator(qb.exact_model(circuit).to_qiskit()).data
        return matrix[:, 0] if from_zero else matrix / np.sqrt(8)

    rng = np.random.default_rng(0)
    for _ in range(5):
        gates = [
            BoundGate(name, tuple(rng.permutation(3)[:2].tolist()))
            if name.startswith("c")
            else BoundGate(name, (int(rng.integers(3)),), [rng.normal()])
            for name in rng.choice(["rx", "rz"] * 4 + ["cx", "cz"], 60).tolist()
        ]
        shorter = simplified(gates, ["rz", "rx", "rz"], from_zero)
        assert len(shorter) < 48
        assert abs(np.vdot(unitary(gates), unitary(shorter))) == pytest.approx(1)
