"""Prints the tables of docs/results/leaderboard.md from the published standard suite.

python experiments/benchmarks/suite_tables.py
"""

from collections.abc import Callable, Iterable
from statistics import geometric_mean
from typing import Any

import qas_bench as qb
from qas_bench.ranking.statistics import holm

Row = dict[str, Any]
Rows = dict[tuple[str, str], Row]
MARKS = {"better": " ↑", "worse": " ↓"}
FIGURES = {
    "h4-excitations": ("energy_error", 1000, 1),
    "noisy-ring": ("energy_error", 1, 3),
    "layered-chain": ("energy_error", 1, 3),
    "planted-unitary": ("fidelity", 1, 3),
    "maxcut": ("cut_ratio", 1, 3),
    "digits": ("test_accuracy", 100, 1),
}
"""For each open pair: the metric, its factor and its decimals."""
COSTS: dict[str, Callable[[Row], float]] = {
    "gates": lambda row: row["gates_applied"],
    "device runs": lambda row: row["device_runs"],
    "CPU seconds": lambda row: row["strategy_seconds"] + row["train_seconds"],
}
CONTROLS = [
    ("home-genes", "roulette", "elitist"),
    ("home-genes", "eqas", "roulette"),
    ("home-genes", "eqas", "eqas-blind"),
    ("home-gates", "bo", "bo-gate-count"),
    ("home-branching", "ansatz", "no-branches"),
]
"""A home pair, a row with one of the papers' ideas, and the same row without it."""


def table(headings: list[str], lines: Iterable[list[str]]) -> None:
    for cells in (headings, ["---"] * len(headings), *lines):
        print(f"| {' | '.join(cells)} |")
    print()


def figure(row: Row | None) -> str:
    if row is None:
        return ""
    metric, factor, decimals = FIGURES[row["task"]]
    text = f"{factor * row['metrics'][metric]:.{decimals}f}"
    return text + MARKS.get(row["primary"]["vs_random"], "")


def open_pairs(rows: Rows) -> None:
    """Each strategy's figures, and its costs as multiples of random search's."""

    def own(name: str) -> list[Row]:
        return [rows[name, pair] for pair in FIGURES if (name, pair) in rows]

    def lead(name: str) -> int:
        verdicts = [row["primary"]["vs_random"] for row in own(name)]
        return verdicts.count("better") - verdicts.count("worse")

    def line(name: str) -> list[str]:
        ratios = [
            geometric_mean(cost(row) / cost(rows["random", row["task"]]) for row in own(name))
            for cost in COSTS.values()
        ]
        figures = [figure(rows.get((name, pair))) for pair in FIGURES]
        return [f"`{name}`", *figures, *(f"{ratio:.1f}" for ratio in ratios)]

    names = {name for name, pair in rows if pair in FIGURES}
    table(["strategy", *FIGURES, *COSTS], map(line, sorted(names, key=lambda n: (-lead(n), n))))
    table(
        ["random search", *FIGURES],
        (
            [name, *(f"{cost(rows['random', pair]):.3g}" for pair in FIGURES)]
            for name, cost in COSTS.items()
        ),
    )


def home_pairs(rows: Rows) -> None:
    """Each row of the home pairs, and then the tests of the papers' ideas by score."""
    table(
        ["pair", "row", "score", "circuit's gates", *COSTS],
        (
            [
                pair,
                name,
                f"{row['score_iqm']:.3f}{MARKS.get(row['vs_random'], '')}",
                f"{row['metrics']['gates']:.0f}",
                *(f"{cost(row):.3g}" for cost in COSTS.values()),
            ]
            for (name, pair), row in rows.items()
            if pair not in FIGURES
        ),
    )
    p_values = [
        next(test["p_value"] for test in rows[name, pair]["versus"] if test["strategy"] == control)
        for pair, name, control in CONTROLS
    ]
    table(
        ["pair", "with", "without", "Holm's p"],
        ([*names, f"{p:.2g}"] for names, p in zip(CONTROLS, holm(p_values), strict=True)),
    )


def main() -> None:
    board = qb.leaderboard(against="standard")
    rows = {(row["strategy"], row["task"]): row for row in board.rows}
    open_pairs(rows)
    home_pairs(rows)


if __name__ == "__main__":
    main()
