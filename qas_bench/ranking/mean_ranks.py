"""Mean ranks of strategies across tasks, whose scores cannot be averaged."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from qas_bench.ranking.boards import Board
from qas_bench.ranking.rows import Ranking, Row
from qas_bench.ranking.statistics import ranks_with_ties


@dataclass(frozen=True)
class Ranks:
    """The rank of each strategy on each pair of a space and a task, by its primary criterion.

    Attributes:
        pairs: The names of the pairs.
        by_strategy: The ranks of those that ran on every pair, the best on average first.
        by_score: Their mean ranks by the validation score instead.
        partial: On how many of the pairs each of the others ran.
    """

    pairs: list[str] = field(default_factory=list)
    by_strategy: dict[str, list[float]] = field(default_factory=dict)
    by_score: dict[str, float] = field(default_factory=dict)
    partial: dict[str, int] = field(default_factory=dict)

    @property
    def obstacle(self) -> str | None:
        """Why there are no ranks, if there are pairs to rank on."""
        if self.by_strategy or not self.pairs:
            return None
        return f"no mean ranks, as no two strategies ran on all of {', '.join(self.pairs)}"

    @property
    def means(self) -> dict[str, float]:
        """The mean rank of each strategy."""
        return {name: float(np.mean(ranks)) for name, ranks in self.by_strategy.items()}


def scored_alike(board: Board, other: Board) -> bool:
    """Whether both were scored exactly, both under noise, or both on the same device."""
    return board.first.scored_on == other.first.scored_on


def rank_across(boards: Sequence[Board]) -> Ranks:
    """Rank the strategies on each pair by interquartile mean."""
    pairs = _pairs(boards)
    if len(pairs) < 2:
        return Ranks()
    counts = Counter(name for _, rows in pairs.values() for name in rows)
    # Ranks can be averaged only if all are among the same rivals.
    everywhere = [name for name, count in counts.items() if count == len(pairs)]
    names = everywhere if len(everywhere) > 1 else []

    def ranks(ranking_of: Callable[[Board], Ranking]) -> dict[str, list[float]]:
        table = []
        for board, rows in pairs.values():
            ranking = ranking_of(board)
            merits = [ranking.merit(rows[name]) for name in names]
            table.append(ranks_with_ties(merits, ranking.criterion.smallest_difference))
        by_name = zip(names, np.transpose(table).tolist(), strict=True)
        return dict(sorted(by_name, key=lambda item: sum(item[1])))

    by_score = {name: float(np.mean(each)) for name, each in ranks(lambda b: b.by_score).items()}
    partial = {name: count for name, count in counts.items() if name not in everywhere}
    return Ranks(list(pairs), ranks(lambda board: board.primary), by_score, partial)


def _pairs(boards: Sequence[Board]) -> dict[str, tuple[Board, dict[str, Row]]]:
    """The pairs that count in the mean ranks, each with its board and its rows by strategy.

    They were scored as the first board was. A pair on which fewer than half of the strategies
    ran would leave the others without a rank, so it is left out if two pairs remain.
    """
    pairs = {}
    for board in boards:
        for space in board.spaces:
            rows = {row.strategy: row for row in board.rows if row.space == space}
            if len(rows) > 1 and scored_alike(board, boards[0]):
                pairs[f"{board.title} / {space}"] = board, rows
    strategies = {name for _, rows in pairs.values() for name in rows}
    shared = {name: pair for name, pair in pairs.items() if 2 * len(pair[1]) >= len(strategies)}
    return shared if len(shared) > 1 else pairs
