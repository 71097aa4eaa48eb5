"""Searches on tables: `compare against=tables`."""

import json

import numpy as np
import pytest

import qas_bench as qb
from qas_bench.tables.format import read_arrays, read_table, write_arrays
from qas_bench.tables.shipped import read_published, shipped_tables
from running import TOYS, toy_search

# Only gates on different qubits commute here, so a row is just what a search calls one circuit.
SPACE = {"name": "gates", "pool": ["ry", "rzz"], "length": 3, "coupling": [[0, 1]]}


@pytest.fixture(scope="module")
def tables(tmp_path_factory):
    """A small table with one start, and one with three."""
    folder, toy = tmp_path_factory.mktemp("tables"), {"plugins": str(TOYS), "task": "blobs"}
    return {
        starts: qb.tabulate(
            **toy, space=SPACE, starts=starts, runner="local", out=folder / f"small-{starts}.npz"
        )
        for starts in (1, 3)
    }


@pytest.fixture
def on_tables(tmp_path):
    usual = {"against": "tables", "runner": "local", "plots": False, "out": tmp_path / "out"}
    return lambda **settings: qb.compare(**usual | {"plugins": str(TOYS)} | settings)


@pytest.mark.parametrize("aids", [{}, {"halving": 3}])
def test_a_search_on_a_table_is_the_search_that_trains(tables, on_tables, aids):
    terms = {"budget": 12_000, "budget_unit": "evaluations", **aids}
    (row,) = on_tables(strategy="climb", pairs=tables[1], seeds=1, **terms).rows
    live = toy_search(space=SPACE, **terms)
    assert row["score_iqm"] == pytest.approx(live.best.score, abs=1e-5)
    assert row["spent"] == sum(trial.evaluations for trial in live.trials)
    assert row["metrics"]["test_accuracy"] == pytest.approx(live.metrics["test_accuracy"])


def test_a_search_sees_one_start_and_is_judged_by_the_mean_of_all(tables, on_tables):
    seen = []

    class Watcher(qb.Strategy):
        def propose(self, history, n, rng):
            seen.extend((json.dumps(t.genotype, separators=(",", ":")), t.score) for t in history)
            return [self.space.draw(rng) for _ in range(n)]

    small = {"pairs": tables[3], "budget": 12, "budget_unit": "trials"}
    on_tables(strategy=Watcher, seeds=4, **small)
    (row,) = on_tables(strategy=Watcher, seeds=12, **small).rows
    arrays = np.load(tables[3])
    finals = arrays["score"][:, :, -1]
    row_of = dict(zip(arrays["genotype"].astype(str), arrays["row"], strict=True))
    assert {finals[row_of[text]].tolist().index(score) for text, score in seen} == {0, 1, 2}
    values = finals.mean(axis=1, dtype=float)
    assert set(row["scores"].values()) <= set(values)
    assert row["regret"] == pytest.approx(values.max() - row["score_iqm"])
    assert (row["seeds"], row["primary"]["by"]) == (12, "score")


def best_circuit(strategy, history):
    return strategy.problem.build(history.best.genotype)


@pytest.mark.parametrize(
    ("proposal", "reason"),
    [
        (lambda s, h: s.problem.gradient(best_circuit(s, h), np.zeros(3)), "its gradient"),
        (lambda s, h: s.problem.score(best_circuit(s, h), np.zeros(3)), "its own angles"),
        (lambda s, h: np.array(h.best.angles), "reads trained angles"),
        (lambda s, h: qb.Proposal(h.best.genotype, angles=np.zeros(3)), "starting angles"),
        (lambda s, h: [*h.best.genotype, ["ry", 0]], "leaves the space"),
    ],
)
def test_what_a_table_cannot_answer_is_declined(tables, on_tables, proposal, reason):
    class Needy(qb.Strategy):
        def propose(self, history, n, rng):
            return [proposal(self, history)]

    board = on_tables(strategy=[Needy, "blind"], pairs=tables[1], seeds=1)
    assert [row["strategy"] for row in board.rows] == ["blind"]
    assert reason in board.skipped["needy on gates for small-1"]
    assert not board.failed


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"pairs": "genes-spin"}, "Did you mean 'genes-spins'"),
        ({"pairs": "absent.npz"}, "cannot read"),
        ({"train": {"learning_rate": 1}}, "made with train.learning_rate=0.1, not 1.0"),
        ({"task": "iris"}, "made with task.name='blobs', not 'iris'"),
        ({"limit": {"gates": 2}}, "limit= cannot be set"),
        ({"strategy": "ga", "inherit": True}, "needs trained angles"),
        ({"budget_unit": "gates"}, "needs budget="),
        ({"plugins": None}, "unknown task 'blobs'"),
    ],
)
def test_bad_input_is_refused(tables, on_tables, changes, message, tmp_path):
    with pytest.raises(qb.InputError, match=message):
        on_tables(**{"strategy": "random", "pairs": tables[1]} | changes)
    assert not (tmp_path / "out").exists()


def test_a_plugin_is_ranked_among_the_published_searches(on_tables, tmp_path):
    board = on_tables(strategy="climb", pairs="motifs-ising", seeds=3)
    assert {"climb", "random", "ga", "local"} < {row["strategy"] for row in board.rows}
    assert len({row["board"] for row in board.rows}) == 1
    regrets = [row["regret"] for row in board.rows]
    assert regrets == sorted(regrets)
    assert regrets[0] >= 0
    assert qb.leaderboard(tmp_path / "out", against="tables", focus="climb").rows == board.rows


@pytest.mark.parametrize("name", shipped_tables())
def test_a_published_search_can_be_repeated(on_tables, name):
    published = {(run.labels.strategy, run.seed): run for run in read_published(name)}
    board = on_tables(strategy="random", pairs=name, seeds=[7])
    (row,) = [row for row in board.rows if row["strategy"] == "random"]
    assert row["score_iqm"] == pytest.approx(published["random", 7].score, abs=1e-6)
    assert len(board.rows) == len({strategy for strategy, _ in published})


def test_evolution_beats_random_search_only_until_the_scores_are_shuffled(on_tables, tmp_path):
    path = shipped_tables()["genes-spins"]
    arrays = read_arrays(path)
    del arrays["checksum"]

    def verdicts(name, order):
        moved = {key: arrays[key][order] for key in ("score", "loss")}
        write_arrays(tmp_path / f"{name}.npz", arrays | moved)
        settings = {"pairs": tmp_path / f"{name}.npz", "out": tmp_path / name, "seeds": 30}
        board = on_tables(strategy=["random", "ga", "local"], **settings)
        return {row["strategy"]: row["vs_random"] for row in board.rows}

    rows = len(read_table(path).value)
    assert verdicts("kept", np.arange(rows))["ga"] == "better"
    shuffled = verdicts("shuffled", np.random.default_rng(0).permutation(rows))
    assert "better" not in shuffled.values()
