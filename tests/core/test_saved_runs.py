"""A run folder after its plugin files or its data have changed."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import qas_bench as qb
from qas_bench.cli.main import main
from qas_bench.storage.result import Summary

FIXTURES = Path(__file__).parents[1] / "fixtures"
SMALL = {"space": "genes", "task": "iris", "runner": "local", "plots": False, "train.steps": 1}
PLUGIN = """
import qas_bench as qb

class Mine(qb.Strategy):
    def propose(self, history, n, rng):
        return [self.space.draw(rng)]
"""
TASK = """
from pathlib import Path
import numpy as np
import qas_bench as qb

class Shifted(qb.Task):
    class Options(qb.Task.Options):
        path: Path
        saves: bool = True

    qubits = 1

    def setup(self):
        if not self.options.path.exists():
            raise qb.InputError("the file is gone")
        self.data_hash = self.options.path.read_text()
        self.rows = np.loadtxt(self.options.path)
        self.mean = self.rows.mean(keepdims=True)

    def objectives(self):
        return [qb.Energy(qb.PauliSum({"Z": self.rows[0]}))]

    def score(self, model):
        return float(self.rows[0])

    def saved_state(self):
        return {"mean": self.mean} if self.options.saves else None

    def load_saved_state(self, state):
        self.mean = state["mean"]
"""


@pytest.fixture
def mine(tmp_path):
    (file := tmp_path / "mine.py").write_text(PLUGIN)
    return file


def test_resume_names_a_changed_file_and_the_versions_are_ranked_apart(mine, tmp_path, caplog):
    for seed in (0, 1):
        qb.search(
            strategy="mine",
            plugins=mine,
            budget=10 - seed,
            seed=seed,
            out=tmp_path / "runs" / str(seed),
            **SMALL,
        )
    shutil.copytree(tmp_path / "runs", tmp_path / "unchanged")
    qb.resume(tmp_path / "unchanged" / "1", budget=10)
    assert not caplog.text
    assert [row["seeds"] for row in qb.leaderboard(tmp_path / "unchanged").rows] == [2]

    mine.write_text(PLUGIN.replace("rng)]", "rng), self.space.draw(rng)]"))
    qb.resume(tmp_path / "runs" / "1", budget=10)
    assert f"{mine} has changed" in caplog.text
    board = qb.leaderboard(tmp_path / "runs")
    assert [row["seeds"] for row in board.rows] == [1, 1]
    assert f"{mine} has changed" in board.kept_apart[0]


def test_compare_refuses_to_go_on_with_a_changed_file(mine, tmp_path, capsys):
    qb.compare(strategy="mine", plugins=mine, budget=2, seeds=1, out=tmp_path / "c", **SMALL)
    mine.write_text(PLUGIN + "# edited\n")
    assert main(["compare", f"out={tmp_path / 'c'}", "seeds=2"]) == 2
    assert f"{mine} has changed" in capsys.readouterr().err


@pytest.mark.parametrize("saves", [True, False])
@pytest.mark.parametrize("fate", ["changed", "gone"])
def test_a_task_comes_back_as_it_was_or_says_why_not(fate, saves, tmp_path):
    (plugin := tmp_path / "shifted.py").write_text(TASK)
    (data := tmp_path / "data.txt").write_text("1 2 6")
    task = {"name": "shifted", "path": data, "saves": saves}
    qb.search(
        **SMALL | {"task": task}, strategy="random", plugins=plugin, budget=1, out=tmp_path / "run"
    )
    data.write_text("0 0 0") if fate == "changed" else data.unlink()
    result = qb.load(tmp_path / "run")
    if saves:
        np.testing.assert_equal(result.task.mean, [3.0])
        assert result.space.build(result.best.genotype) == result.circuit
    with pytest.raises(qb.InputError, match=fate):
        result.task.score(result.model)


@pytest.mark.parametrize("path", sorted(FIXTURES.rglob("result.json")), ids=lambda p: p.parent.name)
def test_the_type_of_a_result_keeps_every_field_of_a_released_one(path):
    stored = json.loads(path.read_bytes())
    written = Summary.from_json(stored).to_json()
    assert json.dumps({key: written[key] for key in written if key in stored}) == json.dumps(stored)


def test_a_field_of_the_wrong_type_is_named(tmp_path):
    shutil.copytree(FIXTURES / "format2" / "learner", tmp_path / "run")
    path = tmp_path / "run" / "result.json"
    stored = json.loads(path.read_bytes())
    stored["best"]["metrics"] = None
    path.write_text(json.dumps(stored))
    with pytest.raises(qb.InputError, match=r"result.json is damaged: best.metrics"):
        qb.load(path.parent)
