"""A leaderboard as tables of plain text, which each format then escapes in its own way."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

from qas_bench.ranking.boards import Board
from qas_bench.ranking.mean_ranks import Ranks
from qas_bench.ranking.naming import printable

NOTHING = "–"
_MOST_METRICS = 2

Record = dict[str, Any]


@dataclass(frozen=True)
class TextTable:
    """Cells of text under headings.

    Attributes:
        words: The headings of the columns that hold words, not numbers.
        minor: Those of the columns that a narrow terminal shows in a second table.
        footers: Last rows that are baselines, not ranked searches.
    """

    title: str
    caption: str
    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    words: frozenset[str]
    minor: frozenset[str] = frozenset()
    footers: Sequence[Sequence[str]] = ()
    notes: Sequence[str] = field(default_factory=list)


def board_table(board: Board) -> TextTable:
    """The ranking of one board."""
    first, records = board.first, board.records
    digits = decimals(board)

    def score(value: float | None) -> str:
        return NOTHING if value is None else f"{value:.{digits}f}"

    def interval(record: Record) -> str:
        return (
            "[{}, {}]".format(*map(score, record["score_ci"])) if record["seeds"] > 1 else NOTHING
        )

    def metric(name: str) -> Callable[[Record], str]:
        return lambda record: figure(record["metrics"].get(name), name)

    reported = [printable(name) for name in first.reported[:_MOST_METRICS]]
    columns: dict[str, Callable[[Record], str]] = {
        "rank": lambda r: "–".join(map(str, dict.fromkeys(r["rank_range"]))),
        "strategy": lambda r: r["strategy"],
        **({"space": lambda r: r["space"]} if len(board.spaces) > 1 else {}),
        "seeds": lambda r: str(r["seeds"]),
        "score": lambda r: score(r["score_iqm"]),
        f"{100 * (1 - board.alpha):g}% interval": interval,
        "vs random": lambda r: r["vs_random"] or NOTHING,
        "regret": lambda r: score(r["regret"]),
        "found optimum": lambda r: _out_of(r["found_optimum"], r["seeds"]),
    }
    major = set(columns)
    headings = {name: f"{name} (test)" if name in major else name for name in reported}
    columns |= {heading: metric(name) for name, heading in headings.items()}
    columns |= {
        "CX": metric("cx_count"),
        "parameters": metric("parameters"),
        "depth": metric("depth"),
        "AUC": lambda r: score(r["auc"]),
        "cost to target": lambda r: figure(r["cost_to_target"]),
        "reached": lambda r: _out_of(r["reached"], r["seeds"]),
        "strategy time": lambda r: f"{r['strategy_seconds']:,.2f} s",
    }
    cells = {heading: [cell(record) for record in records] for heading, cell in columns.items()}
    cells = {heading: column for heading, column in cells.items() if set(column) != {NOTHING}}
    footers, baseline = [], board.baseline
    for each in (baseline, *baseline.others) if baseline else ():
        name = "baseline" if each is baseline else each.name
        known = {"strategy": f"({name})", "score": score(each.score)}
        known |= {headings[n]: figure(v, n) for n, v in each.metrics.items() if n in headings}
        footers.append([known.get(heading, "") for heading in cells])
    caption = f"{', '.join(board.spaces)}; a budget of {figure(first.budget)} {first.unit}"
    if first.optimum is not None:
        caption += "; by table lookup"
    caption += f"; baseline: {baseline.name}" if baseline else ""
    caption += "" if board.target is None else f"; target score {board.target:.10g}"
    return TextTable(
        title=board.title,
        caption=caption,
        headings=list(cells),
        rows=list(zip(*cells.values(), strict=True)),
        words=frozenset({"rank", "strategy", "space", "vs random"}),
        minor=frozenset(cells.keys() - major),
        footers=footers,
        notes=board.notes,
    )


def ranks_table(ranks: Ranks) -> TextTable:
    """The mean ranks, and the rank on each pair under that pair's number."""
    numbers = [f"({number})" for number in range(1, len(ranks.pairs) + 1)]
    notes = ["; ".join(f"{n} {pair}" for n, pair in zip(numbers, ranks.pairs, strict=True)) + "."]
    if ranks.partial:
        some = ", ".join(f"{name} ({count})" for name, count in ranks.partial.items())
        notes.append(f"Not ranked, having run on only some of the pairs: {some}.")
    return TextTable(
        title="Mean ranks",
        caption=f"over {len(ranks.pairs)} pairs of a task and a space; 1 is best",
        headings=["strategy", "mean rank", *numbers],
        rows=[
            [name, f"{mean:.2f}", *(f"{rank:g}" for rank in ranks.by_strategy[name])]
            for name, mean in ranks.means.items()
        ],
        words=frozenset({"strategy"}),
        notes=notes,
    )


def decimals(board: Board) -> int:
    """Enough decimals to show two digits of the typical gap between neighbouring rows."""
    scores = sorted({round(row.score, 10) for row in board.rows})
    gaps = sorted(high - low for low, high in pairwise(scores))
    return min(10, max(3, 1 - math.floor(math.log10(gaps[len(gaps) // 2])))) if gaps else 4


def figure(value: float | None, name: str = "") -> str:
    """A number, about as precisely as a table needs it."""
    if value is None:
        return NOTHING
    if "accuracy" in name:
        return f"{value:.1%}"
    if "energy" in name or "fidelity" in name:
        return f"{value:.7g}" if abs(value) > 0.5 else f"{value:.3g}"
    return f"{value:,.0f}" if 100 <= abs(value) < 1e15 else f"{value:.3g}"


def _out_of(count: int | None, total: int) -> str:
    return NOTHING if count is None else f"{count}/{total}"
