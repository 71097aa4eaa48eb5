"""A leaderboard as tables of plain text, which each format then escapes in its own way."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

from qas_bench.ranking import findings
from qas_bench.ranking.boards import Board
from qas_bench.ranking.criteria import SCORE, WITHIN_TOLERANCE
from qas_bench.ranking.mean_ranks import Ranks
from qas_bench.ranking.naming import printable

NOTHING = "–"
_MOST_METRICS = 2

Record = dict[str, Any]
Columns = dict[str, Callable[[Record], str]]


@dataclass(frozen=True)
class TextTable:
    """Cells of text under headings.

    Attributes:
        words: The headings of the columns that hold words, not numbers.
        minor: Those of the columns that a narrow terminal shows in a second table.
        main: That of the column by which the rows are ordered.
        footers: Last rows that are baselines, not ranked searches.
    """

    title: str
    caption: str
    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    words: frozenset[str]
    main: str
    minor: frozenset[str] = frozenset()
    footers: Sequence[Sequence[str]] = ()
    notes: Sequence[str] = field(default_factory=list)


def board_table(board: Board) -> TextTable:
    """The ranking of one board."""
    first, by = board.first, printable(board.primary.criterion.name)
    digits = decimals(board)

    def score(value: float | None) -> str:
        return NOTHING if value is None else f"{value:.{digits}f}"

    def metric(name: str) -> Callable[[Record], str]:
        return lambda record: figure(record["metrics"].get(name), name)

    primary, versus = _primary_columns(board, score), f"vs {board.focus or 'random'}"
    columns: Columns = {
        "rank": lambda r: _span(r["primary"]["rank_range"]),
        "strategy": lambda r: r["strategy"],
        **({"space": lambda r: r["space"]} if len(board.spaces) > 1 else {}),
        "seeds": lambda r: str(r["seeds"]),
        **primary,
        versus: lambda r: r["primary"]["vs_focus" if board.focus else "vs_random"] or NOTHING,
    }
    words = {"rank", "strategy", "space", "rank by score", versus}
    if by != SCORE:
        columns["score"] = lambda r: score(r["score_iqm"])
        columns["rank by score"] = lambda r: _span(r["rank_range"])
    columns["regret"] = lambda r: score(r["regret"])
    columns["found optimum"] = lambda r: _out_of(r["found_optimum"], r["seeds"])
    major = set(columns)
    reported = [printable(name) for name in first.reported[:_MOST_METRICS]]
    headings = {name: f"{name} (test)" if name in major else name for name in reported}
    headings.pop(by, None)
    columns |= {heading: metric(name) for name, heading in headings.items()}
    columns |= {
        "CX": metric("cx_count"),
        "gates": metric("gates"),
        "parameters": metric("parameters"),
        "depth": metric("depth"),
        "AUC": lambda r: score(r["auc"]),
        "cost to target": lambda r: figure(r["cost_to_target"]),
        "reached": lambda r: _out_of(r["reached"], r["seeds"]),
        "time": lambda r: f"{r['strategy_seconds'] + r['train_seconds']:,.2f} s",
        "strategy time": lambda r: f"{r['strategy_seconds']:,.2f} s",
    }
    cells = {name: list(map(cell, board.records.values())) for name, cell in columns.items()}
    cells = {heading: column for heading, column in cells.items() if set(column) != {NOTHING}}
    footers, baseline, shown = [], board.baseline, {by: by} | headings
    for each in (baseline, *baseline.others) if baseline else ():
        name = "baseline" if each is baseline else each.name
        known = {shown[n]: figure(value, n) for n, value in each.metrics.items() if n in shown}
        known |= {"strategy": f"({name})", "score": score(each.score)}
        footers.append([known.get(heading, "") for heading in cells])
    return TextTable(
        title=board.title,
        caption=_caption(board),
        headings=list(cells),
        rows=list(zip(*cells.values(), strict=True)),
        words=frozenset(words),
        main=next(iter(primary)),
        minor=frozenset(cells.keys() - major),
        footers=footers,
        notes=[*filter(None, [findings.winning_baseline(board)]), *findings.notes(board)],
    )


def _primary_columns(board: Board, score: Callable[[float], str]) -> Columns:
    """The columns with the figure by which `board` is ranked."""
    by = printable(board.primary.criterion.name)
    if by == WITHIN_TOLERANCE:
        return {
            "CX within tolerance": lambda r: figure(r["primary"]["cx_count"]),
            "seeds within": lambda r: _out_of(r["primary"]["within"], r["seeds"]),
        }

    def shown(value: float) -> str:
        return score(value) if by == SCORE else figure(value, by)

    def interval(record: Record) -> str:
        low, high = map(shown, record["primary"]["ci"])
        return f"[{low}, {high}]" if record["seeds"] > 1 else NOTHING

    level = f"{100 * (1 - board.alpha):g}% interval"
    return {by: lambda r: shown(r["primary"]["iqm"]), level: interval}


def _caption(board: Board) -> str:
    first, least = board.first, board.by_score.criterion.smallest_difference
    parts = [", ".join(board.spaces), f"a budget of {figure(first.budget)} {first.unit}"]
    parts += ["by table lookup"] * (first.optimum is not None)
    parts += [f"gaps under {least:g} are ties"] * bool(least)
    parts += [f"baseline: {board.baseline.name}"] if board.baseline else []
    parts += [] if board.target is None else [f"target score {board.target:.10g}"]
    return "; ".join(parts)


def ranks_table(ranks: Ranks) -> TextTable:
    """The mean ranks, and the rank on each pair under that pair's number."""
    numbers = [f"({number})" for number in range(1, len(ranks.pairs) + 1)]
    notes = ["; ".join(f"{n} {pair}" for n, pair in zip(numbers, ranks.pairs, strict=True)) + "."]
    if ranks.partial:
        some = ", ".join(f"{name} ({count})" for name, count in ranks.partial.items())
        notes.append(f"Not ranked, having run on only some of the pairs: {some}.")
    by_score = ["by score"] * (ranks.by_score != ranks.means)
    return TextTable(
        title="Mean ranks",
        caption=f"over {len(ranks.pairs)} pairs of a task and a space; 1 is best",
        headings=["strategy", "mean rank", *by_score, *numbers],
        rows=[
            [name, f"{mean:.2f}", *(f"{ranks.by_score[name]:.2f}" for _ in by_score)]
            + [f"{rank:g}" for rank in ranks.by_strategy[name]]
            for name, mean in ranks.means.items()
        ],
        words=frozenset({"strategy"}),
        main="mean rank",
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


def _span(ranks: Sequence[int]) -> str:
    return "–".join(map(str, dict.fromkeys(ranks)))


def _out_of(count: int | None, total: int) -> str:
    return NOTHING if count is None else f"{count}/{total}"
