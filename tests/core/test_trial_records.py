"""What a trial records, in memory and in the journal."""

import pickle

import numpy as np
import pytest

import qas_bench as qb
from qas_bench.loop.setup import prepare
from running import TOY, journal, toy_search


def test_the_score_before_penalties_is_a_field_and_stays_among_the_metrics(tmp_path):
    result = toy_search(budget=2, penalty={"gates": 0.01}, out=tmp_path)
    assert qb.load(tmp_path).trials == result.trials
    for trial, line in zip(result.trials, journal(tmp_path), strict=True):
        assert trial.task_fitness == trial.task_score == pytest.approx(trial.score + 0.04)
        assert trial.metrics["task_score"] == line["metrics"]["task_score"] == trial.task_score
        assert "task_score" not in line
    plain = toy_search(budget=1).best
    assert (plain.task_score, plain.task_fitness) == (None, plain.score)
    assert "task_score" not in plain.metrics


def test_a_run_whose_metric_is_a_bool_opens_again(tmp_path):
    class Entangles(qb.Metric):
        def measure(self, subject):
            return subject.circuit.cx_count > 0

    toy_search(budget=2, plugins=[TOY["plugins"], Entangles], metrics=["entangles"], out=tmp_path)
    for trial in qb.load(tmp_path).trials:
        assert trial.metrics["entangles"] == min(1, trial.metrics["cx_count"])


def test_the_counters_of_a_problem_are_those_of_its_bill():
    names = {kind: {"name": TOY[kind]} for kind in ("strategy", "space", "task")}
    problem = prepare(TOY | names).problem
    circuit = problem.build([["ry", 0], ["cx", 0]])
    problem.gradient(circuit, np.array([0.3]))
    # On each of 60 rows: three passes by the adjoint method, or the circuit and two shifts.
    assert problem.bill == qb.Bill(evaluations=180, gates_applied=360, device_runs=180)
    problem.evaluations += 5
    assert (problem.bill.evaluations, problem.gates_applied) == (185, 360)


def test_a_trial_that_was_pickled_as_a_list_keeps_each_value_in_its_field():
    state = [4, 1, [], "h", "ok", 0.5, None, "", 0.25, [[1.0]], {"gates": 2}, [], "", None, []]
    trial = qb.Trial.__new__(qb.Trial)
    trial.__setstate__([*state, 3, 10, 0, 0, 1.5, 0.0])
    assert (trial.loss, trial.steps, trial.gates_applied, trial.seconds) == (0.25, 3, 20, 1.5)
    assert pickle.loads(pickle.dumps(trial)) == trial
