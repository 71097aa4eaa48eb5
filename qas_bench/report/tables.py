"""A leaderboard as tables of plain text, which each format then escapes in its own way."""

import math
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import pairwise
from typing import Any

from qas_bench.ranking import findings
from qas_bench.ranking.boards import Board
from qas_bench.ranking.criteria import SCORE, WITHIN_TOLERANCE
from qas_bench.ranking.mean_ranks import Ranks
from qas_bench.ranking.naming import printable

NOTHING = "–"
MAX_METRICS = 2
_VERDICTS = ("better", "tie", "worse")

Record = dict[str, Any]
Columns = dict[str, Callable[[Record], str]]


@dataclass(frozen=True)
class TextTable:
    """Cells of text under headings.

    Attributes:
        text_columns: The headings of the columns that hold text, not numbers.
        main: The heading of the column by which the rows are ordered.
        optional: The headings of the columns that a terminal may leave out, the most wanted first.
        footers: The last rows, which hold the ceiling and the baselines.
    """

    title: str
    caption: str
    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    text_columns: frozenset[str]
    main: str
    optional: Sequence[str] = ()
    footers: Sequence[Sequence[str]] = ()
    notes: Sequence[str] = field(default_factory=list)


def board_table(board: Board) -> TextTable:
    """The ranking of one board. Columns without any value are left out."""
    primary, tests = _primary_columns(board), _test_columns(board)
    columns: Columns = {
        "rank": lambda r: _span(r["primary"]["rank_range"]),
        "strategy": lambda r: r["strategy"],
    }
    if len(board.spaces) > 1:
        columns["space"] = lambda r: r["space"]
    columns["seeds"] = lambda r: str(r["seeds"])
    columns |= primary | tests | _score_columns(board)
    metrics = _metric_headings(board, taken=columns)
    columns |= {heading: _metric_cell(name) for name, heading in metrics.items()}
    columns |= _size_columns() | _cost_columns(board)

    cells = {name: list(map(cell, board.records.values())) for name, cell in columns.items()}
    cells = {heading: column for heading, column in cells.items() if set(column) != {NOTHING}}
    notes = findings.notes(board)
    if baseline := findings.winning_baseline(board):
        notes.insert(0, baseline)
    return TextTable(
        title=board.title,
        caption=_caption(board),
        headings=list(cells),
        rows=list(zip(*cells.values(), strict=True)),
        text_columns=frozenset({"rank", "strategy", "space", "rank by score", *tests}),
        main=next(iter(primary)),
        optional=_optional_headings(board, primary, cells),
        footers=_footers(board, metrics, cells),
        notes=notes,
    )


def _primary_columns(board: Board) -> Columns:
    """The columns with the figure by which `board` is ranked."""
    by = printable(board.primary.criterion.name)
    if by == WITHIN_TOLERANCE:
        return {
            "CX within tolerance": lambda r: _number(r["primary"]["cx_count"]),
            "seeds within": lambda r: _out_of(r["primary"]["within"], r["seeds"]),
        }
    shown = score_format(board) if by == SCORE else partial(_number, name=by)

    def interval(record: Record) -> str:
        low, high = map(shown, record["primary"]["ci"])
        return f"[{low}, {high}]" if record["seeds"] > 1 else NOTHING

    level = f"{100 * (1 - board.alpha):g}% interval"
    return {by: lambda r: shown(r["primary"]["iqm"]), level: interval}


def _test_columns(board: Board) -> Columns:
    """The verdicts against random search and against the strategy in focus."""
    columns: Columns = {"vs random": lambda r: r["primary"]["vs_random"] or NOTHING}
    if board.focus:
        columns[f"vs {board.focus}"] = lambda r: r["primary"]["vs_focus"] or NOTHING
    return columns


def _score_columns(board: Board) -> Columns:
    """The validation score, unless it is the primary figure, and its gap to the optimum."""
    score, columns = score_format(board), Columns()
    if board.primary.criterion.name != SCORE:
        columns["score"] = lambda r: score(r["score_iqm"])
        columns["rank by score"] = lambda r: _span(r["rank_range"])
    columns["regret"] = lambda r: score(r["regret"])
    columns["found optimum"] = lambda r: _out_of(r["found_optimum"], r["seeds"])
    return columns


def _metric_headings(board: Board, taken: Collection[str]) -> dict[str, str]:
    """The heading of each of the task's first metrics, but for the one that ranks the board."""
    by = board.primary.criterion.name
    names = [printable(name) for name in board.first.reported[:MAX_METRICS] if name != by]
    return {name: f"{name} (test)" if name in taken else name for name in names}


def _metric_cell(name: str) -> Callable[[Record], str]:
    return lambda record: _number(record["metrics"].get(name), name)


def _size_columns() -> Columns:
    names = {"CX": "cx_count", "gates": "gates", "parameters": "parameters", "depth": "depth"}
    return {heading: _metric_cell(name) for heading, name in names.items()}


def _cost_columns(board: Board) -> Columns:
    score = score_format(board)
    return {
        "AUC": lambda r: score(r["auc"]),
        "cost to target": lambda r: _number(r["cost_to_target"]),
        "reached": lambda r: _out_of(r["reached"], r["seeds"]),
        "gates applied": lambda r: _count(r["gates_applied"]),
        "device runs": lambda r: _count(r["device_runs"]),
        "time": lambda r: f"{r['strategy_seconds'] + r['train_seconds']:,.2f} s",
        "strategy time": lambda r: f"{r['strategy_seconds']:,.2f} s",
    }


def _footers(board: Board, metrics: dict[str, str], headings: Collection[str]) -> list[list[str]]:
    """The rows of the ceiling and the baselines. `metrics` gives the heading of a metric."""
    by = printable(board.primary.criterion.name)
    shown, score = {by: by} | metrics, score_format(board)
    footers = []
    for reference in filter(None, [board.ceiling, *board.baselines]):
        cells = {
            shown[name]: _number(value, name)
            for name, value in reference.metrics.items()
            if name in shown
        }
        label = "baseline" if reference is board.baseline else reference.name
        cells |= {"strategy": f"({label})", "score": score(reference.score)}
        footers.append([cells.get(heading, "") for heading in headings])
    return footers


def _optional_headings(board: Board, primary: Columns, headings: Collection[str]) -> list[str]:
    """The headings besides a row's rank, name, main figure and tests, the most wanted first."""
    main, *beside_main = primary
    wanted = []
    if len({len(row.runs) for row in board.rows}) > 1:
        wanted.append("seeds")
    wanted += [*_informative_metrics(board), *beside_main]
    wanted += ["regret", "found optimum", "score", "CX", "device runs", "time"]
    if board.first.unit != "gates":
        wanted.append("gates applied")
    always = {"rank", "strategy", "space", main, *_test_columns(board)}
    in_order = dict.fromkeys([*wanted, *headings])
    return [name for name in in_order if name in headings and name not in always]


def _informative_metrics(board: Board) -> list[str]:
    """The metrics that add to a score: the task's first, unless it repeats that, and errors."""
    run = board.first
    if board.primary.criterion.name != SCORE or not run.reported:
        return []
    main = run.reported[0]
    names = [name for name in run.reported if name.endswith("error")]
    if not math.isclose(abs(run.metrics[main]), abs(run.score)):
        names.insert(0, main)
    return list(map(printable, names))


def _caption(board: Board) -> str:
    first = board.first
    parts = [", ".join(board.spaces), f"a budget of {_number(first.budget)} {first.unit}"]
    if len(seeds := {len(row.runs) for row in board.rows}) == 1:
        parts.append("1 seed" if seeds == {1} else f"{max(seeds):,} seeds")
    if first.optimum is not None:
        parts.append("by table lookup")
    if difference := board.by_score.criterion.smallest_difference:
        parts.append(f"gaps under {difference:g} are ties")
    if board.baseline:
        parts.append(f"baseline: {board.baseline.name}")
    if board.target is not None:
        parts.append(f"target score {board.target:.10g}")
    return "; ".join(parts)


def ranks_table(ranks: Ranks) -> TextTable:
    """The mean ranks, and the rank on each pair under that pair's number."""
    numbers = [f"({number})" for number in range(1, len(ranks.pairs) + 1)]
    notes = ["; ".join(f"{n} {pair}" for n, pair in zip(numbers, ranks.pairs, strict=True)) + "."]
    if ranks.partial:
        some = ", ".join(f"{name} ({count})" for name, count in ranks.partial.items())
        notes.append(f"Not ranked, having run on only some of the pairs: {some}.")
    means = {"mean rank": ranks.means}
    if ranks.by_score != ranks.means:
        means["by score"] = ranks.by_score
    rows = []
    for name, by_pair in ranks.by_strategy.items():
        averages = [f"{mean[name]:.2f}" for mean in means.values()]
        rows.append([name, *averages, *(f"{rank:g}" for rank in by_pair)])
    headings = ["strategy", *means, *numbers]
    return TextTable(
        title="Mean ranks",
        caption=f"over {len(ranks.pairs)} pairs of a task and a space; 1 is best",
        headings=headings,
        rows=rows,
        text_columns=frozenset({"strategy"}),
        main="mean rank",
        optional=headings[2:],
        notes=notes,
    )


def random_search_table(boards: Sequence[Board]) -> TextTable | None:
    """Each strategy's verdicts against random search, counted. None unless one has several."""
    verdicts: dict[str, Counter[str]] = {}
    for board in boards:
        for row, record in board.records.items():
            if (verdict := record["primary"]["vs_random"]) in _VERDICTS:
                verdicts.setdefault(row.strategy, Counter())[verdict] += 1
    if not any(counts.total() > 1 for counts in verdicts.values()):
        return None
    names = sorted(verdicts, key=lambda n: (verdicts[n]["worse"] - verdicts[n]["better"], n))
    return TextTable(
        title="Against random search",
        caption="the number of pairs with each verdict",
        headings=["strategy", *_VERDICTS],
        rows=[[name, *(str(verdicts[name][each]) for each in _VERDICTS)] for name in names],
        text_columns=frozenset({"strategy"}),
        main="better",
    )


def score_format(board: Board) -> Callable[[float | None], str]:
    """Formats scores with enough decimals for two digits of the median gap between rows."""
    scores = sorted({round(row.score, 10) for row in board.rows})
    gaps = sorted(high - low for low, high in pairwise(scores))
    decimals = 4
    if gaps:
        needed = 1 - math.floor(math.log10(gaps[len(gaps) // 2]))
        decimals = min(10, max(3, needed))
    return lambda score: NOTHING if score is None else f"{score:.{decimals}f}"


def _number(value: float | None, name: str = "") -> str:
    """Format a number, or the value of the metric `name`, as precisely as a table needs it."""
    if value is None:
        return NOTHING
    if "accuracy" in name:
        return f"{value:.1%}"
    if ("energy" in name or "fidelity" in name) and not name.endswith("error"):
        return f"{value:.7g}" if abs(value) > 0.5 else f"{value:.3g}"
    return f"{value:,.0f}" if 100 <= abs(value) < 1e15 else f"{value:.3g}"


def _count(value: float | None) -> str:
    """A large count to three digits, as in 1.25M."""
    if value is None:
        return NOTHING
    rounded = float(f"{value:.3g}")
    thousands = min(4, int(math.log10(max(rounded, 1))) // 3)
    return f"{rounded / 1000**thousands:g}{('', 'k', 'M', 'G', 'T')[thousands]}"


def _span(ranks: Sequence[int]) -> str:
    return "–".join(map(str, dict.fromkeys(ranks)))


def _out_of(count: int | None, total: int) -> str:
    return NOTHING if count is None else f"{count}/{total}"
