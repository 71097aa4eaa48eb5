"""Runs the strategies on the shipped tables, and stores their searches in the package.

python experiments/tables/publish.py OUT_DIR [TABLE ...]

It goes on where OUT_DIR was left. A table itself is built by `tabulate` from the settings
beside this file, into qas_bench/tables/shipped.
"""

import sys
import time
from pathlib import Path
from typing import Any

import qas_bench as qb
from qas_bench.engines import clock
from qas_bench.ranking.collect import collect
from qas_bench.ranking.runs import Run
from qas_bench.tables.shipped import shipped_tables, write_published

STRATEGIES: dict[int, list[Any]] = {
    500: ["random", "local", "ga", "roulette", "elites"],
    100: [
        *("sized_random", "grid", "nsga2", "tpe", "bo", "predictor", "training_free"),
        *("eqas", "qfim"),
        {"name": "random", "label": "random-halving", "halving": 3},
        {"name": "ga", "label": "ga-halving", "halving": 3},
    ],
}
"""The strategies that run at each number of seeds, all with their default options."""


def reduced(run: Run) -> Run:
    """`run` without its winner's circuit, and with fewer digits on the way to its score."""
    curve = [(cost, round(score, 5)) for cost, score in run.curve[:-1]] + run.curve[-1:]
    seconds = round(run.strategy_seconds, 3)
    return run.model_copy(update={"winner": None, "curve": curve, "strategy_seconds": seconds})


def main(out: str, *names: str) -> None:
    clock.now = time.process_time  # A search's time then does not depend on the machine's load.
    for name in names or shipped_tables():
        folder = Path(out, name)
        for seeds, strategies in STRATEGIES.items():
            settings = {"against": "tables", "pairs": name, "runner": "local", "plots": False}
            board = qb.compare(
                strategy=strategies, seeds=seeds, out=folder / str(seeds), **settings
            )
            if board.failed:
                sys.exit(f"not every search came to its end: {board.failed}")
        runs = sorted(collect([folder]).runs, key=lambda run: (run.labels, run.seed))
        write_published(name, map(reduced, runs))


if __name__ == "__main__":
    main(*sys.argv[1:])
