"""Runs the strategies on the shipped tables, and stores their searches in the package.

python experiments/tables/publish.py OUT_DIR [--tables NAME ...] [--strategies LABEL ...]

Other strategies keep their rows. It goes on where OUT_DIR was left. A table itself is built by
`tabulate` from the settings beside this file, into qas_bench/tables/shipped.
"""

import argparse
import sys
import time
from collections.abc import Collection
from pathlib import Path
from typing import Any

import qas_bench as qb
from qas_bench.engines import clock
from qas_bench.ranking.collect import collect
from qas_bench.ranking.runs import Run
from qas_bench.tables.shipped import read_published, shipped_tables, write_published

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


def label(strategy: Any) -> str:
    return strategy if isinstance(strategy, str) else strategy["label"]


def publish(table: str, labels: Collection[str], folder: Path) -> None:
    """Replace the published searches of the strategies `labels` on `table`."""
    settings = {"against": "tables", "pairs": table, "runner": "local", "plots": False}
    for seeds, strategies in STRATEGIES.items():
        if chosen := [strategy for strategy in strategies if label(strategy) in labels]:
            # Random search can run on any table, so the others may all be declined.
            chosen = chosen if "random" in chosen else ["random", *chosen]
            board = qb.compare(strategy=chosen, seeds=seeds, out=folder / str(seeds), **settings)
            if board.failed:
                sys.exit(f"not every search came to its end: {board.failed}")
    new = [reduced(run) for run in collect([folder]).runs if run.labels.strategy in labels]
    kept = [run for run in read_published(table) if run.labels.strategy not in labels]
    write_published(table, sorted([*kept, *new], key=lambda run: (run.labels, run.seed)))


def main() -> None:
    labels = [label(strategy) for strategies in STRATEGIES.values() for strategy in strategies]
    tables = list(shipped_tables())
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path)
    parser.add_argument("--tables", nargs="+", choices=tables, default=tables)
    parser.add_argument("--strategies", nargs="+", choices=labels, default=labels)
    args = parser.parse_args()
    clock.now = time.process_time  # A search's time then does not depend on the machine's load.
    for table in args.tables:
        publish(table, args.strategies, args.out / table)
        print(f"{table} is published", flush=True)


if __name__ == "__main__":
    main()
