import numpy as np
import pytest

import qas_bench as qb
from qas_bench.config.overrides import gathered
from qas_bench.learning.loss import LossFunction
from qas_bench.loop.setup import prepare
from qas_spaces.branching import Branching
from qas_spaces.gates import Gates
from qas_strategies.general.grow.archive import Archive
from qas_strategies.general.grow.genotype_moves import GenotypeMoves
from running import timeless, toy_search

CHAIN = {
    "strategy": "grow",
    "space": {"name": "gates", "pool": ["ry", "cx"], "length": [0, 14]},
    "task": {"name": "hamiltonian", "model": "ising", "qubits": 3},
    "runner": "local",
    "plots": False,
}


def trial(index=0, score=0.0, cx=0, loss=0.0, gates=5, **fields):
    known = {"round": index, "genotype": None, "circuit_hash": str(index), "status": "ok"}
    metrics = {"cx_count": cx, "gates": gates}
    return qb.Trial(index=index, score=score, loss=loss, metrics=metrics, **known | fields)


def moves_of(genotype, angles, tries=30, **changes):
    problem = prepare(gathered(CHAIN | changes)).problem
    parent = trial(genotype=genotype, angles=[angles])
    rng = np.random.default_rng(0)
    return problem, GenotypeMoves(problem, qb.History(problem).is_new, parent, tries, 1, rng)


def test_a_gate_keeps_its_angle_when_others_come_and_go():
    space = Gates(2)
    parent = space.build([["ry", 0], ["rx", 1], ["crz", 0, 1], ["ry", 0]])
    child = space.build([["ry", 0], ["rz", 1], ["crz", 0, 1], ["h", 1], ["ry", 0]])
    assert qb.matching_slots(parent.gates, child).tolist() == [0, -1, 2, 3]


def test_a_branch_that_splits_starts_out_computing_the_same():
    parent, child = (
        Branching(4).build({"levels": [{"depth": 2, "pooling": "odd", "route": r}, {"depth": 1}]})
        for r in ([0, 0, 1, 1], [0, 1, 2, 2])
    )
    rng = np.random.default_rng(0)
    angles, inputs = rng.normal(size=parent.parameters), qb.Inputs.amplitudes(np.eye(16))
    before, after = (
        qb.exact_model(circuit, start).measure(inputs, qb.Probabilities())
        for circuit, start in [
            (parent, angles),
            (child, angles[qb.matching_slots(parent.gates, child)]),
        ]
    )
    assert child.parameters == parent.parameters + 15
    assert after == pytest.approx(before, abs=1e-5)


def test_extending_picks_the_one_rotation_that_has_a_gradient():
    space = {"name": "gates", "pool": ["rx", "ry", "rz"], "length": [0, 3]}
    _, moves = moves_of([["ry", 0], ["ry", 2]], [np.pi / 4, np.pi / 4], tries=100, space=space)
    child = moves.extend()
    assert sorted(child.genotype) == [["ry", 0], ["ry", 1], ["ry", 2]]
    assert child.angles[0, child.new].tolist() == [0]


def test_trimming_drops_vanishing_angles_and_gates_that_cancel():
    genotype = [["ry", 0], ["cx", 0, 1], ["cx", 0, 1], ["ry", 2], ["ry", 1]]
    child = moves_of(genotype, [0.7, 2 * np.pi, 0.4])[1].trim()
    assert child.genotype == [["ry", 0], ["ry", 1]]
    assert child.angles.tolist() == [[0.7, 0.4]]


def test_the_front_holds_what_beats_all_smaller_circuits_since_the_restart():
    scores_and_sizes = [(0.5, 2), (0.4, 3), (0.9, 5), (0.2, 0), (0.5, 2), (0.1, 9)]
    trials = [trial(i, score, cx, gates=9 - i) for i, (score, cx) in enumerate(scores_and_sizes)]
    archive = Archive("cx_count", -1)
    archive.catch_up(trials)
    assert ([each.index for each in archive.front], archive.since_progress) == ([3, 4, 2], 2)
    archive.catch_up([*trials, trial(6, -1.0, 4, memo={"move": "restart"})])
    assert [each.index for each in archive.front] == [6]


def test_every_evaluation_is_charged(monkeypatch):
    passes = []

    def count(name, price):
        method = getattr(LossFunction, name)

        def counted(self, angles, rows=None):
            passes.append(price * len(self.objective.probe if rows is None else rows))
            return method(self, angles, rows)

        monkeypatch.setattr(LossFunction, name, counted)

    count("value", 1)
    count("value_and_gradient", 3)
    trials = qb.search(**CHAIN, out=False, budget=40, **{"strategy.trim": False}).trials
    scoring = len(trials)
    assert sum(each.strategy_evaluations for each in trials) > 0
    assert sum(each.evaluations for each in trials) == sum(passes) + scoring


def test_only_some_children_are_trained_further():
    trials = toy_search(strategy="grow", budget=80, train={"steps": 20}).trials
    trained = [each for each in trials if each.memo and each.metrics["parameters"]]
    assert {(each.memo["rung"], each.steps) for each in trained} >= {(0, 4), (1, 8)}
    assert sum(each.memo["rung"] == 1 for each in trained) < len(trained) / 3


def test_a_resumed_search_has_the_same_trials_across_a_restart(tmp_path):
    settings = CHAIN | {"strategy": {"name": "grow", "patience": 1}, "limit": {"cx_count": 1}}
    whole = qb.search(**settings, out=False, budget=90).trials
    restart = next(each.index for each in whole if each.memo and each.memo["move"] == "restart")
    qb.search(**settings, out=tmp_path, budget=restart + 1)
    assert timeless(qb.resume(tmp_path, budget=90).trials) == timeless(whole)


def test_it_finds_the_ground_state_of_hydrogen_within_a_limit():
    task, limit = {"name": "hamiltonian", "model": "h2"}, {"cx_count": 4}
    result = qb.search(**CHAIN | {"task": task}, limit=limit, budget=400, out=False)
    assert result.metrics["energy_error"] < 1e-6
    assert max(each.metrics["cx_count"] for each in result.trials) <= 4


def test_fresh_circuits_are_the_spaces_own_draws(monkeypatch):
    drawn, draw = [], Gates.draw
    monkeypatch.setattr(Gates, "draw", lambda *args: drawn.append(draw(*args)) or drawn[-1])
    trials = qb.search(**CHAIN, starts=0, budget=40, out=False).trials
    fresh = [each.genotype for each in trials if "parent" not in each.memo]
    assert len(fresh) >= 6
    assert all(genotype in drawn for genotype in fresh)


def test_restarts_that_overlap_clear_the_archive_once():
    restart = {"move": "restart", "known": 1}
    trials = [trial(0, 9.0), trial(1, 2.0, memo=restart), trial(2, 1.0, memo=restart)]
    archive = Archive("cx_count", 0)
    archive.catch_up(trials)
    assert [each.index for each in archive.front] == [1]
    archive.catch_up([*trials, trial(3, 0.0, memo=restart | {"known": 2})])
    assert [each.index for each in archive.front] == [3]
