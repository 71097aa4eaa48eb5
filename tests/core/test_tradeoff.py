"""The trade-off of score against size, the smallest good circuit, and the pictures."""

import numpy as np
import pytest
from qiskit import qasm3

import qas_bench as qb
from qas_bench.circuits.drawing import MAX_WIRES, draw_circuit
from qas_bench.cli.main import main
from qas_bench.cli.summary import show_result
from qas_tasks.synthesis.state import State

SEARCH = {"strategy": "random", "runner": "local", "train": {"steps": 40}}


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tradeoff") / "run"
    qb.search(**SEARCH, space="genes", task="iris", budget=30, out=folder)
    return qb.load(folder)


def test_no_trial_beats_the_front_at_its_size(result):
    front = result.summary["tradeoff"]
    assert front[-1]["score"] == result.best.score
    for trial in result.trials:
        smaller = [row for row in front if row["cx_count"] <= trial.metrics["cx_count"]]
        assert max(row["score"] for row in smaller) >= trial.score


def test_the_smallest_circuit_is_within_a_standard_error_and_is_saved(result):
    smallest, best = result.summary["smallest"], result.best.score
    rows = len(result.task.folds[0].validation.rows)
    assert smallest["least_score"] == pytest.approx(best - (best * (1 - best) / rows) ** 0.5)
    good = [t.metrics["cx_count"] for t in result.trials if t.score >= smallest["least_score"]]
    assert smallest["score"] >= smallest["least_score"]
    assert smallest["metrics"]["cx_count"] == result.smallest.circuit.cx_count <= min(good)
    tested = result.task.report(result.smallest)["test_accuracy"]
    assert smallest["metrics"]["test_accuracy"] == tested
    assert qasm3.load(result.folder / "smallest.qasm").size() == smallest["metrics"]["gates"]
    assert (result.folder / "tradeoff.png").stat().st_size


def test_under_a_penalty_the_smallest_circuit_is_no_larger_than_the_winner():
    settings = {"space": "gates", "task": "hamiltonian", "penalty": {"cx_count": 10}}
    result = qb.search(**SEARCH, **settings, budget=20, out=False)
    most_accurate = max(result.trials, key=lambda trial: trial.task_score)
    assert result.smallest.circuit.cx_count <= result.circuit.cx_count
    assert result.circuit.cx_count < most_accurate.metrics["cx_count"]


def test_the_summary_shows_the_tradeoff_and_both_baselines(result, capsys):
    show_result(result, as_json=False)
    text = capsys.readouterr().out
    assert all(words in text for words in ("Trade-off", "best.qasm", "logistic", "RBF SVM"))


def test_gates_that_cannot_reach_the_readout_are_left_out():
    builder = qb.CircuitBuilder(4)
    builder.add("cry", 0, 1), builder.add("cry", 3, 2), builder.add("ry", 2)
    builder.add("cry", 3, 1)
    result = qb.evaluate(builder.build(readout=[2]), task="iris", out=False)
    assert str(result.smallest.circuit) == "cry(θ0) 3,2; ry(θ1) 2"
    assert result.smallest.angles.tolist() == [result.best.angles[0][1:3]]
    assert result.task.report(result.smallest) == pytest.approx(result.task.report(result.model))


def test_a_task_with_an_error_shows_that(tmp_path, capsys):
    class Infidelity(State):
        def score_error(self, score, best):
            return 1 - score

    result = qb.search(**SEARCH, space="gates", task=Infidelity, budget=8, out=tmp_path / "run")
    assert [row["error"] for row in result.summary["tradeoff"]] == [
        1 - row["score"] for row in result.summary["tradeoff"]
    ]
    show_result(result, as_json=False)
    assert " error " in capsys.readouterr().out


def labels(figure):
    return [(text.get_text(), text.get_position()) for text in figure.axes[0].texts]


def test_a_picture_has_the_encoding_and_marks_only_the_wires_that_a_block_touches():
    encoding = qb.CircuitBuilder(3)
    for qubit in range(3):
        encoding.add("rx", qubit)
    circuit = qb.CircuitBuilder(3)
    circuit.add("su", 0, 2)
    drawn = labels(draw_circuit(circuit.build(), np.zeros(15), (2,), encoding.build()))
    assert [place for text, place in drawn if text == "SU"] == [(1, 0), (1, 2)]
    assert ("RX\nx1", (0, 1)) in drawn


def test_a_long_picture_wraps_evenly_and_a_wide_one_is_cut():
    long = qb.Circuit(1, (qb.Gate("h", (0,)),) * 32)
    rows = [y for text, (_, y) in labels(draw_circuit(long, np.empty(0), (0,))) if text == "H"]
    assert np.unique(rows, return_counts=True)[1].tolist() == [17, 15]
    wide = qb.Circuit(100, tuple(qb.Gate("cz", (q, q + 1)) for q in range(99)))
    assert f"first {MAX_WIRES} of 100" in draw_circuit(wide, np.empty(0)).axes[0].get_title()


def test_a_leaderboard_shows_the_svm_too(result, capsys):
    main(["leaderboard", str(result.folder)])
    row = next(line for line in capsys.readouterr().out.splitlines() if "SVM" in line)
    assert f"{result.baseline.others[0].metrics['test_accuracy']:.1%}" in row
