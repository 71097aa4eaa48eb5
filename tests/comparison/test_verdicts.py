"""What decides a ranking: test data, tolerances, gaps that matter, baselines and a focus."""

from pathlib import Path

import numpy as np
import pytest
from rich.console import Console

import qas_bench as qb
from qas_bench.config.ranking import RankOptions
from qas_bench.ranking.collect import Collection
from qas_bench.ranking.runs import Run
from qas_bench.ranking.statistics import ranks_with_ties

SIZES = {"parameters": 1, "gates": 1, "cx_count": 1}


def run(strategy, seed, score, **fields):
    settings = {"strategy.name": strategy}, {}, {"task.name": "t"}
    known = {"labels": (strategy, "s", "t"), "settings": settings, "budget": 9, "unit": "trials"}
    costs = {"spent": 9, "strategy_seconds": 0, "train_seconds": 1, "curve": [(9, score)]}
    rest = {"metrics": SIZES, "reported": [], "baseline": None, "winner": None}
    return Run(seed=seed, score=score, **known | costs | rest | fields)


def ranked(runs, **options):
    return qb.Leaderboard(Collection([Path()], list(runs)), RankOptions(**options))


def by_strategy(board):
    return {row["strategy"]: row for row in board.rows}


def classified(strategy, seed, score, accuracy, **fields):
    metrics = SIZES | {"test_accuracy": accuracy}
    return run(strategy, seed, score, metrics=metrics, test_metric="test_accuracy", **fields)


def test_test_data_ranks_first_and_the_validation_rank_stays():
    runs = [classified("overfit", seed, 0.99, 0.8) for seed in range(8)]
    board = ranked(runs + [classified("random", seed, 0.9, 0.9) for seed in range(8)])
    row = by_strategy(board)["overfit"]
    assert (row["rank_range"], row["vs_random"]) == ([1, 1], "better")
    assert (row["primary"]["rank_range"], row["primary"]["vs_random"]) == ([2, 2], "worse")
    assert repr(board).index("random  ") < repr(board).index("overfit")
    assert list(board.to_dataframe()["primary_rank_low"]) == [2, 1]


def test_a_test_metric_may_be_better_low():
    runs = [
        run(name, seed, 0, metrics=SIZES | {"test_loss": loss}, test_metric="-test_loss")
        for name, loss in [("low", 0.1), ("high", 0.2)]
        for seed in range(8)
    ]
    assert by_strategy(ranked(runs))["low"]["primary"]["rank_range"] == [1, 1]


def test_a_significant_gap_that_is_too_small_to_matter_is_a_tie():
    runs = [
        run(name, seed, score, smallest_difference=0.005)
        for name, score in [("grow", 0.9848), ("random", 0.98455)]
        for seed in range(10)
    ]
    (test,) = ranked(runs).rows[0]["versus"]
    assert (test["verdict"], test["p_holm"] < 0.01) == ("tie", True)
    assert ranked(runs, smallest_difference=0).rows[0]["vs_random"] == "better"


def test_close_rivals_share_their_mean_ranks():
    assert ranks_with_ties([0.9, 0.899, 0.5], 0.005).tolist() == [1.5, 1.5, 3]
    assert ranks_with_ties([0.9, 0.899, 0.899], 0).tolist() == [1, 2.5, 2.5]


def test_a_pair_with_few_of_the_strategies_is_left_out_of_the_mean_ranks():
    strategies = {"one": "abcde", "two": "abcde", "home": "ax"}
    runs = [
        run(name, 0, -place, labels=(name, "s", task), settings=({}, {}, {"task.name": task}))
        for task, names in strategies.items()
        for place, name in enumerate(names)
    ]
    assert ranked(runs).mean_ranks == {"a": 1, "b": 2, "c": 3, "d": 4, "e": 5}


@pytest.mark.parametrize(("accuracy", "named"), [(0.95, True), (0.85, False)])
def test_a_baseline_that_wins_on_test_data_is_named(accuracy, named, tmp_path):
    machine = {"name": "a kernel", "score": 0.5, "metrics": {"test_accuracy": accuracy}}
    baseline = {"name": "a plane", "score": 1, "metrics": {"test_accuracy": 0.7}}
    board = ranked([classified("grow", 0, 0.99, 0.9, baseline=baseline | {"others": [machine]})])
    assert ("ahead of every search: a kernel" in board.to_markdown()) == named
    assert ("ahead of every search" in board._repr_html_()) == named


def test_with_a_tolerance_the_fewest_cx_at_the_common_bar_win():
    fronts = {"small": [(3, 0.995)], "exact": [(2, 0.9), (5, 0.999), (8, 1.0)], "stuck": [(0, 0.6)]}
    runs = [
        run(name, seed, front[-1][1], front=front, acceptable_score=front[-1][1] - 0.01)
        for name, front in fronts.items()
        for seed in range(8)
    ]
    rows = {name: row["primary"] for name, row in by_strategy(ranked(runs)).items()}
    found = {name: (r["rank_range"][0], r["cx_count"], r["within"]) for name, r in rows.items()}
    assert found == {"small": (1, 3, 8), "exact": (2, 5, 8), "stuck": (3, None, 0)}


def test_real_searches_with_a_tolerance_keep_their_best_score(tmp_path):
    task = {"name": "state", "target": "ghz", "qubits": 2, "tolerance": 0.6}
    settings = {"space": "gates", "seeds": 1, "budget": 8, "runner": "local", "plots": False}
    (row,) = qb.compare(strategy="random", task=task, out=tmp_path, **settings).rows
    result = qb.load(tmp_path / "state/gates/random/seed-0")
    assert row["score_iqm"] == max(trial.score for trial in result.trials)
    assert row["primary"]["cx_count"] == result.metrics["cx_count"]


def test_a_focus_needs_fewer_seeds_than_all_pairs():
    noise = np.random.default_rng(0).normal(0, 0.01, (12, 10))
    runs = [run(f"s{i}", s, (i == 0) + noise[i, s]) for i in range(12) for s in range(10)]
    assert "With focus=NAME, 9 are enough" in " ".join(repr(ranked(runs)).split())
    leader, *others = ranked(runs, focus="s0").rows
    assert {(test["verdict"], test["p_holm"]) for test in leader["versus"]} == {
        ("better", 22 / 1024)
    }
    assert {row["primary"]["vs_focus"] for row in others} == {"worse"}
    with pytest.raises(qb.InputError, match="s00"):
        ranked(runs, focus="s00")


def test_a_notebook_gets_tables_and_curves_but_no_style_sheet(finished):
    page = qb.leaderboard(finished)._repr_html_()
    assert (page.count("<table>"), page.count('<img src="data:'), page.count("<style")) == (1, 1, 0)
    assert "Too few seeds" in page


def test_ten_seeds_test_many_strategies_against_random_search():
    runs = [run(f"s{k}", seed, 0.5 + k / 100) for k in range(1, 17) for seed in range(10)]
    rows = by_strategy(ranked(runs + [run("random", seed, 0.5) for seed in range(10)]))
    assert {row["vs_random"] for row in rows.values()} == {"better", None}
    tests = {test["strategy"]: test for test in rows["s1"]["versus"]}
    assert tests["random"]["p_holm"] == pytest.approx(16 * 2 / 2**10)
    assert tests["s2"]["verdict"] == "too few seeds"


def test_the_control_is_random_search_from_the_best_prior():
    def on(prior, strategy, score):
        settings = {"strategy.name": strategy}, {"space.prior": prior}, {"task.name": "t"}
        labels = strategy, prior, "t"
        return [run(strategy, seed, score, settings=settings, labels=labels) for seed in range(10)]

    runs = on("uniform", "random", 0.5) + on("uniform", "ga", 0.7) + on("layered", "random", 0.9)
    assert by_strategy(ranked(runs))["ga"]["vs_random"] == "worse"


def test_a_narrow_terminal_gets_one_table_with_the_first_columns():
    runs = [
        run(name, seed, score + seed / 100, device_runs=1_250_000)
        for name, score in [("training_free", 0.7), ("random", 0.5)]
        for seed in range(10)
    ]
    console = Console(width=80, record=True)
    ranked(runs)._show(console, console)
    (line,) = [line for line in console.export_text().splitlines() if "training_free" in line]
    assert all(text in line for text in ["0.745", "better", "1.25M"])
