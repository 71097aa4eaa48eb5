"""A comparison in format 1, which every later version must open and resume.

It was made by `compare strategy=random,ga space=genes task=iris seeds=2 budget=4 starts=2
runner=local plots=false`, and must not be made again to let a test pass.
"""

import json
import shutil
from pathlib import Path

import pytest

import qas_bench as qb
from running import journal

STORED = Path(__file__).parents[1] / "fixtures/format1/comparison"


def test_it_opens():
    board = qb.leaderboard(STORED)
    assert not board.left_out
    assert {row["strategy"]: row["seeds"] for row in board.rows} == {"random": 2, "ga": 2}
    for row in board.rows:
        folders = (STORED / "iris/genes" / row["strategy"]).glob("seed-*")
        best = [max(trial["score"] for trial in journal(folder)) for folder in folders]
        assert row["score_iqm"] == pytest.approx(sum(best) / 2)


def test_it_resumes_and_new_searches_join_the_old(command, tmp_path):
    out = shutil.copytree(STORED, tmp_path / "vieille étude")
    code, stdout, _ = command("resume", out, "budget=6", "seeds=3", "--json")
    assert code == 0
    assert [(row["seeds"], row["budget"]) for row in json.loads(stdout)] == [(3, 6), (3, 6)]
    before, after = (journal(top / "iris/genes/ga/seed-1") for top in (STORED, out))
    assert (after[:4], len(after)) == (before, 6)


def test_options_added_since_do_not_part_new_seeds_from_the_old(tmp_path):
    out = shutil.copytree(STORED, tmp_path / "study")
    for file in out.rglob("run.json"):
        identity = json.loads(file.read_text())
        del identity["settings"]["strategy"]["batch"], identity["settings"]["task"]["classes"]
        file.write_text(json.dumps(identity))
    assert [row["seeds"] for row in qb.compare(out=out, seeds=3).rows] == [3, 3]
    other = {"strategy": {"name": "ga", "batch": 3}, "seeds": [3], "out": out / "other"}
    qb.compare(config=out / "comparison.yaml", **other)
    assert sorted(row["seeds"] for row in qb.leaderboard(out).rows) == [1, 3, 3]


def test_a_strategy_that_one_command_left_out_goes_on_with_its_stored_defaults(tmp_path):
    out = shutil.copytree(STORED, tmp_path / "study")
    qb.compare(out=out, strategy="random")
    board = qb.compare(out=out, strategy=["random", "ga"], seeds=3)
    assert {row["strategy"]: row["seeds"] for row in board.rows} == {"random": 3, "ga": 3}
