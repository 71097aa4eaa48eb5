"""Stores a finished tier of the standard suite in the package, with its table and its curves.

python experiments/benchmarks/publish_suite.py quick|long COMPARISON_DIR
"""

import math
import sys
from pathlib import Path

from matplotlib import rc_context
from matplotlib.figure import Figure

import qas_bench as qb
from qas_bench.config.yaml_text import read_yaml
from qas_bench.ranking.collect import collect
from qas_bench.report.figures import STYLE, Painter
from qas_bench.storage.suites import Tier, write_tier
from qas_bench.storage.summaries import Run

EXPERIMENTS = Path(__file__).parents[1]
SETTINGS = {"quick": "suite.yaml", "long": "suite_long.yaml"}
RESULTS = EXPERIMENTS / "results/suite"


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
    """The anytime curves of every pair."""
    boards, painter = board._boards, Painter(board._boards)
    rows = math.ceil(len(boards) / 2)
    figure = Figure(figsize=(12, 4.4 * rows), layout="constrained")
    for part, each in zip(figure.subfigures(rows, 2).flat, boards, strict=False):
        axes = part.add_subplot(title=each.first.labels.task)
        painter.anytime(axes, each)
    return figure


def main(name: str, folder: str) -> None:
    found = collect([Path(folder)])
    if problems := found.failed | found.left_out:
        sys.exit(f"not every search came to its end: {problems}")
    settings = read_yaml(EXPERIMENTS / SETTINGS[name])
    for part in (settings, *settings["pairs"]):
        part.pop("strategy", None)
    write_tier(name, Tier(settings=settings, runs=reduced(found.runs)))
    board = qb.leaderboard(against=name, focus="grow")
    (RESULTS / f"{name}.csv").write_text(board.to_csv())
    with rc_context(STYLE):
        curves(board).savefig(RESULTS / f"{name}.png", dpi=80)


if __name__ == "__main__":
    main(*sys.argv[1:])
