"""Run folders as formats 1 and 2 wrote them. The fixtures are never written again."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import qas_bench as qb
from running import journal

STORED = Path(__file__).parents[1] / "fixtures" / "format1" / "run"


def test_it_opens_whole():
    result = qb.load(STORED)
    assert result.summary == json.loads((STORED / "result.json").read_text())
    for trial, line in zip(result.trials, journal(STORED), strict=True):
        assert {field: getattr(trial, field) for field in line} == line
    assert result.circuit.hash == result.best.circuit_hash
    assert result.task.score(result.model) == pytest.approx(result.best.score, abs=1e-5)
    np.testing.assert_allclose(
        qb.simulate(qb.read_qasm(STORED / "best.qasm")),
        qb.simulate(result.circuit, result.best.angles[0]),
        atol=1e-12,
    )
    assert qb.leaderboard(STORED).rows[0]["score_iqm"] == result.best.score


def test_it_resumes(tmp_path):
    folder = shutil.copytree(STORED, tmp_path / "run")
    trials = qb.resume(folder, budget=20).trials
    assert journal(folder)[:12] == journal(STORED)
    assert len({trial.circuit_hash for trial in trials if trial.status == "ok"}) == 20


def test_format_1_keeps_the_pruning_that_belongs_to_its_strategy(tmp_path):
    """Its `prune: none` left the pruning of `eqas` on. Today that is `prune: auto`."""
    stored = STORED.with_name("eqas")
    folder = shutil.copytree(stored, tmp_path / "run")
    resumed = qb.resume(folder, budget=24)
    assert journal(folder)[:12] == journal(stored)
    assert any(trial.pruned for trial in resumed.trials[12:])
    assert json.loads((folder / "run.json").read_text())["format"] == 2
    again = qb.search(config=stored / "config.yaml", budget=24, out=tmp_path / "again")
    assert [t.pruned for t in again.trials[:8]] == [t.pruned for t in resumed.trials[:8]]
    board = qb.leaderboard(folder, tmp_path / "again")
    assert (len(board.rows), len(board.left_out)) == (1, 1)  # The second repeats the first.


@pytest.mark.parametrize("name", ["learner", "molecule"])
def test_format_2_opens_whole_and_resumes(name, tmp_path):
    stored = STORED.parents[1] / "format2" / name
    result, lines = qb.load(stored), journal(stored)
    assert result.circuit.hash == result.best.circuit_hash
    assert result.task.score(result.model) == pytest.approx(result.best.score, abs=1e-5)
    folder = shutil.copytree(stored, tmp_path / "run")
    assert len(qb.resume(folder, budget=len(lines) + 1).trials) == len(lines) + 1
    assert journal(folder)[:-1] == lines
