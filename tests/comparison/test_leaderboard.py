import json
import os
import shutil
import subprocess
import sys

import numpy as np
import pytest
from scipy import stats

import qas_bench as qb
from qas_bench.storage.hardware import store_hardware
from running import journal, toy_search

CELL = "blobs/rotations/climb/seed-1"


class Scripted(qb.Task):
    """Scores a circuit by its gates alone, so that longer spaces are truly better."""

    def setup(self):
        self.qubits = 2

    def objectives(self):
        return [qb.Classification(qb.Inputs.zero(2), np.array([0]))]

    def training(self):
        return {"steps": 0}

    def score(self, model):
        return len(model.circuit.gates) + int(model.circuit.hash, 16) % 1000 / 1000


def row_of(board, strategy):
    return next(row for row in board.rows if row["strategy"] == strategy)


def test_the_figures_of_a_row_follow_from_its_journals(finished):
    row = row_of(qb.leaderboard(finished), "climb")
    climb, random = (
        [journal(finished / f"blobs/rotations/{name}/seed-{seed}") for seed in range(3)]
        for name in ("climb", "random")
    )
    curves, bars = (
        np.maximum.accumulate([[t["score"] for t in trials] for trials in runs], axis=1)
        for runs in (climb, random)
    )
    assert row["score_iqm"] == pytest.approx(stats.trim_mean(curves[:, -1], 0.25))
    assert row["score_ci"][0] < row["score_iqm"] < row["score_ci"][1]
    floor = min(curves[:, 0].min(), bars[:, 0].min())
    assert row["auc"] == pytest.approx((floor + curves[:, :-1].sum(axis=1)).mean() / 14)
    hit = curves >= bars[:, -1:]
    costs = np.where(hit.any(axis=1), hit.argmax(axis=1) + 1, np.inf)
    assert (row["cost_to_target"] or np.inf, row["reached"]) == (np.median(costs), hit[:, -1].sum())
    seconds = [sum(t["strategy_seconds"] for t in trials) for trials in climb]
    assert row["strategy_seconds"] == pytest.approx(np.mean(seconds), abs=1e-5)
    accuracies = [qb.load(f).metrics["test_accuracy"] for f in finished.glob("*/*/climb/seed-*")]
    assert row["metrics"]["test_accuracy"] == pytest.approx(np.mean(accuracies))
    assert (row["vs_random"], row["rank_range"]) == ("too few seeds", [1, 2])


def test_a_target_of_ones_own(finished):
    easy, hopeless = (qb.leaderboard(finished, target=target).rows[0] for target in (0, 2))
    assert (easy["cost_to_target"], easy["reached"]) == (1, 3)
    assert (hopeless["cost_to_target"], hopeless["reached"]) == (None, 0)


def test_a_real_difference_is_ranked_and_twins_tie(compare):
    spaces = [
        {"name": "rotations", "label": label, "length": length}
        for label, length in [("a", 3), ("b", 3), ("short", 2)]
    ]
    board = compare(strategy="blind", space=spaces, task=Scripted, seeds=7, budget=2)
    ranks = {row["space"]: row["rank_range"] for row in board.rows}
    assert ranks == {"a": [1, 2], "b": [1, 2], "short": [3, 3]}
    assert [paired_test["verdict"] for paired_test in board.rows[0]["versus"]] == ["tie", "better"]
    assert "Tied with blind on a: blind on b." in repr(board)


def test_a_budget_within_the_starting_candidates_is_pointed_out(compare):
    assert "No strategy had a say" in repr(compare(budget=8))
    assert "No strategy had a say" not in repr(compare(budget=9))


def test_mean_ranks_cover_the_strategies_that_ran_everywhere(compare):
    pairs = [{"label": "a"}, {"label": "b", "budget": 30, "strategy": "blind,climb,random"}]
    board = compare(pairs=pairs)
    scores = [
        [
            -r["score_iqm"]
            for s in ("blind", "climb")
            for r in board.rows
            if r["task"] == task and r["strategy"] == s
        ]
        for task in "ab"
    ]
    blind, climb = stats.rankdata(scores, axis=1).mean(axis=0)
    assert board.mean_ranks == {"blind": blind, "climb": climb}
    assert "only some of the pairs: random (1)" in repr(board)
    board = compare(pairs=[{"label": "c", "budget": 5, "strategy": "blind,random"}])
    assert not board.mean_ranks
    assert "no two strategies ran on all" in board.kept_apart[-1]


def test_runs_of_other_people_join_the_rows_that_they_match(finished, tmp_path):
    toy_search(seed=7, budget=14, out=tmp_path / "theirs/1")
    toy_search(seed=7, budget=14, out=tmp_path / "theirs/2", **{"strategy.batch": 2})
    board = qb.leaderboard(finished, tmp_path / "theirs", finished / "blobs")
    seeds = {row["strategy"]: row["seeds"] for row in board.rows}
    assert seeds == {"random": 3, "climb (batch=5)": 4, "climb (batch=2)": 1}
    assert not board.left_out
    assert not board.kept_apart


@pytest.mark.parametrize(
    "change",
    [
        {"budget": 15},
        {"train.steps": 5},
        {"starts": 2},
        {"penalty.depth": 0.01},
        {"noise.shots": 100},
    ],
)
def test_other_conditions_are_kept_apart_and_named(finished, change):
    toy_search(**{"budget": 14, "seed": 7, "out": finished / "other"} | change)
    board = qb.leaderboard(finished)
    assert sorted(row["seeds"] for row in board.rows) == [1, 3, 3]
    assert len({row["board"] for row in board.rows}) == 2
    assert next(iter(change)) in board.kept_apart[0]


def test_data_counts_by_its_content_and_not_by_its_place(tmp_path):
    for seed, text in enumerate(["1.0 ZZ", "1.0 ZZ", "2.0 ZZ"]):
        (tmp_path / f"{seed}.txt").write_text(text)
        task = {"name": "hamiltonian", "path": tmp_path / f"{seed}.txt"}
        toy_search(task=task, seed=seed, budget=2, out=tmp_path / f"run{seed}")
    board = qb.leaderboard(tmp_path)
    assert sorted(row["seeds"] for row in board.rows) == [1, 2]
    assert board.kept_apart[0].endswith("differ in data")


def test_hardware_results_have_boards_of_their_own(finished):
    simulated = qb.leaderboard(finished).rows
    for shots, score in [(401, 0.25), (50, 0.125)]:
        entry = {"backend": "fake:manila", "shots": shots, "score": score}
        entry |= {"trial": qb.load(finished / CELL).best.index, "metrics": {"test_accuracy": 0.5}}
        store_hardware(finished / CELL, entry)
    rows = qb.leaderboard(finished).rows
    assert rows[:2] == simulated
    assert [(r["scored_on"], r["score_iqm"], r["auc"], r["seeds"]) for r in rows[2:]] == [
        ("fake:manila", 0.25, None, 1),
        ("fake:manila", 0.125, None, 1),
    ]
    assert rows[2]["metrics"]["test_accuracy"] == 0.5


def test_searches_and_measurements_on_a_fake_device_reach_the_leaderboard(tmp_path):
    pytest.importorskip("qiskit_ibm_runtime")
    toy_search(budget=1, out=tmp_path / "simulated")
    measured = qb.hardware(tmp_path / "simulated", backend="fake:manila", shots=20)
    toy_search(budget=1, out=tmp_path / "device", backend="fake:manila", device={"shots": 20})
    rows = qb.leaderboard(tmp_path).rows
    assert [row["scored_on"] for row in rows] == ["simulator", "fake:manila", "fake:manila"]
    assert rows[2]["metrics"]["test_accuracy"] == measured["metrics"]["test_accuracy"]


def replace_in(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


DAMAGE = {
    "unfinished": lambda f: (f / "result.json").unlink(),
    "has no config.yaml": lambda f: (f / "config.yaml").unlink(),
    "result.json is damaged": lambda f: (f / "result.json").write_text("[1"),
    "the journal 0": lambda f: (f / "trials.jsonl").unlink(),
    "damaged at line 4": lambda f: replace_in(f / "trials.jsonl", '"index":3,', "\0"),
    "has format 3": lambda f: replace_in(f / "run.json", '"format": 2', '"format": 3'),
    "disagree about train.steps": lambda f: replace_in(f / "config.yaml", "steps: 18", "steps: 9"),
    "disagree about budget": lambda f: replace_in(f / "result.json", '"budget": 14', '"budget": 9'),
    "labels.strategy": lambda f: replace_in(f / "labels.json", '"climb"', "[]"),
    "cx_count": lambda f: replace_in(f / "result.json", '"cx_count"', '"cx"'),
    "not a regular file": lambda f: os.mkfifo(f / "hardware.json"),
    "tags are not allowed": lambda f: replace_in(f / "config.yaml", "seed: 1", "seed: !!set {}"),
}


@pytest.mark.parametrize("reason", DAMAGE)
def test_a_damaged_or_unfinished_run_is_named_and_left_out(finished, command, reason):
    DAMAGE[reason](finished / CELL)
    code, stdout, stderr = command("leaderboard", finished, "--json")
    assert code == 0
    assert {r["strategy"]: r["seeds"] for r in json.loads(stdout)} == {"climb": 2, "random": 3}
    assert str(finished / CELL) in stderr
    assert reason in stderr


def test_no_value_in_a_result_brings_the_leaderboard_down(finished):
    folder = finished / CELL
    whole = json.loads((folder / "result.json").read_text())
    paths = [[key] for key in whole] + [["best", key] for key in whole["best"]]
    for *parents, key in paths:
        for junk in (None, "x", [], float("nan")):
            broken = json.loads(json.dumps(whole))
            (broken["best"] if parents else broken)[key] = junk
            (folder / "result.json").write_text(json.dumps(broken))
            board = qb.leaderboard(folder, folder.with_name("seed-0"))
            assert board.rows[0]["seeds"] + len(board.left_out) == 2
            json.dumps(board.rows, allow_nan=False)
            assert "climb" in board.to_markdown()


def test_a_copy_of_a_run_counts_once(finished):
    shutil.copytree(finished / CELL, finished / "copy")
    board = qb.leaderboard(finished)
    assert row_of(board, "climb")["seeds"] == 3
    assert "repeats seed 1" in board.left_out[str(finished / "copy")]


def test_a_strangers_folder_runs_none_of_their_code(settings, tmp_path):
    theirs, trace = tmp_path / "theirs", tmp_path / "trace"
    theirs.mkdir()
    plugin = theirs / "mine.py"
    plugin.write_text(
        f"from toys import Blind\nclass Mine(Blind): pass\nopen({str(trace)!r}, 'w').close()"
    )
    plugins = [settings["plugins"], plugin]
    qb.compare(**settings | {"strategy": "mine", "plugins": plugins, "out": theirs / "out"})
    trace.unlink()
    script = (
        "import sys, qas_bench as qb; print(qb.leaderboard('out').rows[0]['strategy']);"
        "print([m for m in sys.modules if m.startswith('qas_') and not m.startswith('qas_bench')])"
    )
    ran = subprocess.run([sys.executable, "-c", script], cwd=theirs, capture_output=True, text=True)
    assert ran.stdout.split() == ["mine", "[]"]
    assert not trace.exists()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["nowhere"], "nowhere is not there"),
        (["."], "no finished run is in ."),
        (["alpha=0.1"], "name one folder"),
        ([".", "alpha=2"], "alpha=2"),
        ([".", "taget=2"], "Did you mean 'target'"),
    ],
)
def test_bad_input_ends_with_code_2(command, tmp_path, monkeypatch, words, message):
    monkeypatch.chdir(tmp_path)
    code, stdout, stderr = command("leaderboard", *words)
    assert (code, stdout) == (2, "")
    assert message in stderr
