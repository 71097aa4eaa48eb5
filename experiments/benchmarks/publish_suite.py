"""Stores a finished suite in the package, with its table and its curves.

python experiments/benchmarks/publish_suite.py standard|quick|long COMPARISON_DIR
"""

import math
import sys
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.figure import Figure

import qas_bench as qb
from qas_bench.config.yaml_text import read_yaml
from qas_bench.drawing.board import BoardPlotter
from qas_bench.drawing.style import INK, STYLE
from qas_bench.ranking.anytime import best_at
from qas_bench.ranking.collect import collect
from qas_bench.ranking.runs import Run
from qas_bench.ranking.statistics import iqm
from qas_bench.ranking.suites import Suite, write_suite

EXPERIMENTS = Path(__file__).parents[1]
SETTINGS = {"standard": "suite_standard.yaml", "quick": "suite.yaml", "long": "suite_long.yaml"}
RESULTS = EXPERIMENTS / "results/suite"
SHARES = np.geomspace(0.01, 1, 120)
STRESSED: dict[str, dict[str, Any]] = {
    "grow": {"color": INK, "ls": "-", "lw": 2.4},
    "random": {"lw": 2.4},
}


def reduced(runs: list[Run]) -> list[Run]:
    """`runs` with fewer digits in their curves, and a winner only for the best of each row."""
    best = {run.labels: run for run in sorted(runs, key=lambda run: run.score)}
    return [
        run.model_copy(
            update={
                "winner": run.winner if run is best[run.labels] else None,
                "curve": [(cost, round(s, 6)) for cost, s in run.curve[:-1]] + run.curve[-1:],
            }
        )
        for run in runs
    ]


def curves(board: qb.Leaderboard) -> Figure:
    """The anytime curves of the open pairs, on a logarithmic axis of cost, with one legend."""
    boards = [each for each in board._boards if not each.first.labels.task.startswith("home-")]
    plotter = BoardPlotter(boards)
    columns = 2 if len(boards) == 4 else 3
    rows = math.ceil(len(boards) / columns)
    figure = Figure(figsize=(12, 1.4 + 8 / columns * rows), layout="constrained")
    lines = {}
    for axes, each in zip(figure.subplots(rows, columns).flat, boards, strict=False):
        costs = each.first.budget * SHARES
        ends = []
        for row in each.rows:
            colour, dashes, _ = plotter.style(each, row)
            typical = iqm(np.array([best_at(run, costs, each.floor) for run in row.runs]).T)
            look = {"color": colour, "ls": dashes, "lw": 1.1} | STRESSED.get(row.strategy, {})
            (lines[row.strategy],) = axes.plot(SHARES, typical, **look)
            ends.append(typical[-1])
        low, high = min(ends), max(ends)
        axes.set(title=each.first.labels.task, xscale="log", xlim=SHARES[[0, -1]])
        axes.set_xticks([0.01, 0.1, 1], ["1%", "10%", "100%"])
        axes.set_ylim(low - 0.4 * (high - low), high + 0.05 * (high - low))
        axes.grid(axis="y")
    figure.supylabel("best validation score so far", size=9)
    names = sorted(lines)
    figure.legend(
        [lines[name] for name in names], names, loc="outside lower center", ncols=8, handlelength=4
    )
    for axes in figure.axes[-columns:]:
        axes.set_xlabel("share of the budget in gates")
    return figure


def main(name: str, folder: str) -> None:
    found = collect([Path(folder)])
    if problems := found.failed | found.left_out:
        sys.exit(f"not every search came to its end: {problems}")
    settings = read_yaml(EXPERIMENTS / SETTINGS[name])
    for part in (settings, *settings["pairs"]):
        part.pop("strategy", None)
    settings.pop("ceiling", None)  # The stored searches carry theirs.
    write_suite(name, Suite(settings=settings, runs=reduced(found.runs)))
    board = qb.leaderboard(against=name)
    (RESULTS / f"{name}.csv").write_text(board.to_csv())
    with rc_context(STYLE):
        curves(board).savefig(RESULTS / f"{name}.png", dpi=80)


if __name__ == "__main__":
    main(*sys.argv[1:])
