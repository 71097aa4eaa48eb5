"""The published methods: what they find, what they are charged, and what they decline."""

from itertools import pairwise

import numpy as np
import pytest
from qiskit.quantum_info import Operator

import qas_bench as qb
from qas_bench.learning.loss import LossFunction
from qas_bench.loop.setup import prepare
from qas_bench.testing import check_strategy
from qas_strategies.field.dqn.agent import Curriculum, DoubleDqn, EpisodeStep, packed
from qas_strategies.field.mcts import SearchTree
from qas_strategies.field.supernet import Supernet
from qas_strategies.field.vans.rules import simplified
from qas_strategies.shared.action_prior import draw_option
from qas_strategies.shared.bound_gates import BoundGate
from qas_strategies.shared.network import Perceptron
from qas_strategies.shared.weight_sharing import Decisions

SMALL = {
    "dqn": {"batch": 2, "period": 2},
    "dqas": {"samples": 32, "epochs": 3},
    "mcts": {"samples": 2},
    "supernet": {"tables": 2, "warm_up": 4, "steps": 3, "population": 4},
    "training_free": {"batch": 1, "draws": 12, "pairs": 12},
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
        ("vans", {"space": "layers"}, "no place for one"),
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

    tree, rng = SearchTree(Decisions(problem, "mcts")), np.random.default_rng(0)
    for _ in range(5):
        for _ in range(60):
            tree.simulate(mistakes, 0.3, rng)
        assert tree.fix_decision()
    assert tree.simulate(mistakes, 0.3, rng).genotype == planted
    assert not tree.fix_decision()


@pytest.mark.parametrize("prior", ["uniform", "layered"])
def test_decisions_follow_the_spaces_prior_and_never_break_a_limit(prior):
    space = {"name": "gates", "pool": ["ry", "cx"], "length": [4, 24], "prior": prior}
    task = {"name": "unitary", "target": "qft", "qubits": 4}
    problem = problem_of(space=space, task=task, limit={"cx_count": 9, "depth": 14})
    decisions, rng = Decisions(problem, "dqas"), np.random.default_rng(1)
    made = [decisions.make(lambda _, weights: draw_option(weights, rng)) for _ in range(150)]
    assert None not in made
    drawn = [g for g in (problem.space.draw(rng) for _ in range(300)) if problem.admits(g)]

    def shares(genotypes):
        """Of CX among all gates, and of those that follow a rotation of their target."""
        pairs = [pair for genotype in genotypes for pair in pairwise(genotype)]
        links = [(before, gate) for before, gate in pairs if gate[0] == "cx"]
        return len(links) / len(pairs), np.mean([b == ["ry", g[2]] for b, g in links])

    assert shares([each.genotype for each in made]) == pytest.approx(shares(drawn), abs=0.1)


@pytest.mark.parametrize("name", ["dqas", "mcts"])
def test_under_noise_circuits_are_chosen_by_their_noisy_score(name, monkeypatch):
    def rx_share(circuit):
        return np.mean([gate.name == "rx" for gate in circuit.gates])

    monkeypatch.setattr(qb.Problem, "score", lambda _, circuit, angles: rx_share(circuit))
    space = {"name": "gates", "pool": ["rx", "ry", "rz"], "length": 8}
    settings = {"task": TwoSpins, "noise": {"one_qubit": 0.01}, "train": {"steps": 1}, **LOCAL}
    result = qb.search(strategy={"name": name, "batch": 1}, space=space, budget=8, **settings)
    assert np.mean([rx_share(result.space.build(t.genotype)) for t in result.trials[-3:]]) > 0.55


def test_under_noise_vans_sheds_gates():
    def gates(**noise):
        space = {"name": "gates", "pool": ["ry", "cx"], "length": [0, 12]}
        task = {"name": "state", "target": "ghz", "qubits": 3}
        result = qb.search(strategy="vans", space=space, task=task, noise=noise, budget=36, **LOCAL)
        return np.mean([trial.metrics["gates"] for trial in result.trials[-18:]])

    assert gates(one_qubit=0.3, two_qubit=0.9) < gates() - 1


@pytest.mark.parametrize("name", [*SMALL, "grow", "ga", "local", "roulette"])
def test_with_trials_unfinished_it_proposes_on_and_resumes(name):
    settings = CUTS | {"starts": 2, "budget": 16, "parallel": 5}
    trials = qb.search(**settings | LOCAL, strategy={"name": name, **SMALL.get(name, {})}).trials
    assert not any(trial.filled for trial in trials)
    assert np.mean([trial.overlap for trial in trials[8:]]) >= 2.5
    if name in ("dqn", "vans"):
        check_strategy(name, SMALL[name], **settings)


def test_rotoselect_tries_each_place_for_its_few_angles_and_then_stops():
    space = {"name": "gates", "pool": ["ry", "cx"], "length": [1, 5]}
    settings = {"task": {"name": "hamiltonian", "qubits": 3}, "limit": {"parameters": 1}, **LOCAL}
    trials = qb.search(strategy="rotoselect", space=space, budget=30, **settings).trials[1:]
    assert {trial.genotype[0][1] for trial in trials} == {0, 1, 2}
    assert len(trials) < 10
    assert not any(trial.filled for trial in trials)


def test_expressibility_starts_from_the_electrons_of_the_task():
    task = {"name": "hamiltonian", "model": "h4", "electrons": 4}
    problem = problem_of(space={"name": "excitations"}, task=task)
    rate = problem.proxy("expressibility", pairs=20)
    moves, idles = (problem.build([["single", 0, target]]) for target in (4, 2))
    assert rate(moves) > rate(idles)


def test_a_converged_evolution_gives_way_to_a_new_one():
    problem = problem_of(space={"name": "layers", "depth": 1})
    supernet, rng = Supernet(problem, warm_up=0, steps=0), np.random.default_rng(0)
    generations = []
    for _ in range(12):
        supernet.propose(qb.History(problem), 1, rng)
        generations.append(supernet.state()["evolution"][1])
    assert 0 in generations
    assert max(generations) > 1


def test_the_network_learns_exclusive_or():
    network = Perceptron.random([2, 16, 16, 1], np.random.default_rng(0))
    inputs, targets = [[], [0], [1], [0, 1]], np.array([0, 1, 1, 0])
    for _ in range(300):
        network.update(inputs, np.zeros(4, int), targets, 0.01)
    np.testing.assert_allclose(network(inputs)[:, 0], targets, atol=0.05)


def test_the_agent_learns_a_reward_that_lies_beyond_its_six_steps():
    rng = np.random.default_rng(0)
    agent, both = DoubleDqn([17, 16, 2], 40, rng), np.array([True, True])
    for first in (0, 1):
        actions = enumerate([first, *[0] * 7])
        steps = [EpisodeStep(16, packed(both), action, 2 * at + action) for at, action in actions]
        agent.remember(steps, [0] * 7 + [5 if first else -5])
    for _ in range(400):
        agent.learn(16, 0.01, rng)
    assert agent.act([16], both) == 1
    assert agent.act([16], np.array([True, False])) == 0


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
        fixed = (qb.Gate(name, on, tuple(angles[0].tolist())) for name, on, angles, _ in gates)
        circuit = qb.Circuit(3, tuple(fixed))
        matrix = Operator(qb.exact_model(circuit).to_qiskit()).data
        return matrix[:, 0] if from_zero else matrix / np.sqrt(8)

    rng = np.random.default_rng(0)
    for _ in range(5):
        gates = [
            BoundGate(name, tuple(rng.permutation(3)[:2].tolist()), np.empty((1, 0)))
            if name.startswith("c")
            else BoundGate(name, (int(rng.integers(3)),), rng.normal(size=(1, 1)))
            for name in rng.choice(["rx", "rz"] * 4 + ["cx", "cz"], 60).tolist()
        ]
        shorter = simplified(gates, ["rz", "rx", "rz"], from_zero)
        assert len(shorter) < 48
        assert abs(np.vdot(unitary(gates), unitary(shorter))) == pytest.approx(1)
