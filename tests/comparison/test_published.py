"""The published suites, and setting a new strategy against them."""

import json
import lzma
from pathlib import Path

import pytest

import qas_bench as qb
from qas_bench.config.yaml_text import read_yaml
from qas_bench.ranking.suites import FOLDER, read_suite, suite_names
from running import TOY

EXPERIMENTS = Path(__file__).parents[2] / "experiments"
FILES = {"quick": "suite.yaml", "long": "suite_long.yaml", "standard": "suite_standard.yaml"}
SMALL = {"against": "quick", "runner": "local", "plots": False, "seeds": 1}


@pytest.mark.parametrize("name", suite_names())
def test_a_suite_was_made_with_the_settings_of_its_file_and_holds_no_path(name):
    settings, suite = read_yaml(EXPERIMENTS / FILES[name]), read_suite(name)
    listed = set()
    for part in (settings, *settings["pairs"]):
        if isinstance(entrants := part.pop("strategy", None), list):
            listed |= {each if isinstance(each, str) else each["label"] for each in entrants}
    settings.pop("ceiling", None)
    assert suite.settings == settings
    assert {run.labels.strategy for run in suite.runs} == listed
    assert b'"/' not in lzma.decompress((FOLDER / f"{name}.json.xz").read_bytes())


def test_the_long_suite_has_pairs_of_the_quick_one_at_thirty_times_the_budget():
    quick, long = (
        read_yaml(EXPERIMENTS / file)["pairs"] for file in (FILES["quick"], FILES["long"])
    )
    for short, longer in zip(quick, long, strict=False):
        assert longer | {"strategy": 0} == short | {"strategy": 0, "budget": 30 * short["budget"]}


def test_a_plugin_joins_every_published_ranking_and_nothing_else_runs(tmp_path):
    board = qb.compare(strategy="blind", plugins=TOY["plugins"], out=tmp_path, **SMALL)
    pairs = read_suite("quick").settings["pairs"]
    assert {folder.parent.name for folder in tmp_path.glob("*/*/*/seed-*")} == {"blind"}
    assert len({row["board"] for row in board.rows}) == len(pairs)
    ours = [row for row in board.rows if row["strategy"] == "blind"]
    assert [row["vs_random"] for row in ours] == ["too few seeds"] * len(pairs)
    assert qb.leaderboard(tmp_path, against="quick", focus="blind").rows == board.rows
    assert qb.compare(out=tmp_path).rows == board.rows


def test_a_published_search_can_be_repeated(tmp_path, command):
    words = [f"{key}={value}" for key, value in SMALL.items()]
    code, stdout, _ = command(
        "compare", *words, "strategy=random", "pairs=lih", f"out={tmp_path}", "--json"
    )
    (row,) = [row for row in json.loads(stdout) if row["strategy"] == "random"]
    published = {
        (run.labels.strategy, run.labels.task, run.seed): run for run in read_suite("quick").runs
    }
    assert code == 0
    assert row["score_iqm"] == pytest.approx(published["random", "lih", 0].score, abs=1e-6)


def test_every_standard_ranking_has_its_controls_its_costs_and_all_seeds():
    suite, rows = read_suite("standard"), qb.leaderboard(against="standard").rows
    boards = {row["board"] for row in rows}
    assert len(boards) == len(suite.settings["pairs"])
    for control in ("random", "ansatz"):
        assert {row["board"] for row in rows if row["strategy"] == control} == boards
    for row in rows:
        assert row["seeds"] == suite.settings["seeds"]
        assert min(row["device_runs"], row["gates_applied"]) > 0
        assert row["ceiling"] is not None
        assert row["strategy"] == "random" or row["vs_random"] in ("better", "tie", "worse")


def test_a_newcomer_to_the_standard_suite_inherits_and_sees_the_ceiling(tmp_path):
    given = SMALL | {"against": "standard", "pairs": "layered-chain", "out": tmp_path}
    rows = qb.compare(strategy="climb", plugins=TOY["plugins"], **given).rows
    assert len({row["board"] for row in rows}) == 1
    assert {"climb", "random", "grow"} <= {row["strategy"] for row in rows}
    # The exact ground state of five Heisenberg spins.
    assert rows[0]["ceiling"] == pytest.approx(7.7115, abs=1e-3)
    assert qb.load(next(tmp_path.glob("*/*/climb/seed-0"))).config["inherit"]


def test_rows_of_an_older_version_are_named_and_never_pooled_with_new_ones(tmp_path):
    board = qb.compare(strategy="dqas", pairs="lih", **SMALL | {"out": tmp_path})
    names = [row["strategy"] for row in board.rows if row["strategy"].startswith("dqas")]
    assert sorted("version=older" in name for name in names) == [False, True]
    assert "Stored by an older version of the method" in " ".join(repr(board).split())


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({}, "add strategy=NAME"),
        ({"strategy": "ga", "against": "qick"}, "Did you mean 'quick'"),
        ({"strategy": "ga", "pairs": "lhi"}, "lih"),
        ({"strategy": "ga", "budget": 5}, "budget= cannot be set"),
    ],
)
def test_bad_input_is_refused(changes, message, tmp_path):
    with pytest.raises(qb.InputError, match=message):
        qb.compare(**SMALL | changes, out=tmp_path)
