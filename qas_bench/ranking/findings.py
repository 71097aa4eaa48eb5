"""What a board shows, in sentences that claim no more than its tests do."""

import math
from collections.abc import Iterable, Iterator

from qas_bench.config.run import RunConfig
from qas_bench.ranking.boards import Board
from qas_bench.ranking.criteria import SCORE, WITHIN_TOLERANCE
from qas_bench.ranking.naming import printable
from qas_bench.ranking.rows import Row
from qas_bench.ranking.statistics import RESOLUTION, seeds_needed

MAX_SPENT_SHARE = 1.1
"""A row that typically spends more of the budget than this gets a note."""


def verdict(board: Board) -> str:
    """A sentence on which row comes first, and which rows it is shown to beat."""
    leader, *others = board.rows
    name, tests = board.name(leader), board.primary.tests(leader)
    if not others:
        return f"Only {name} ran on these terms, so there is nothing to compare it with."
    if {test.verdict for test in tests.values()} == {"too few seeds"}:
        return "There are too few shared seeds to tell any of these from the first."
    by = _by_criterion(board)
    beaten = [other for other in others if tests[other].verdict == "better"]
    if not beaten:
        return f"No clear winner: {name} comes first{by}, but is not shown to beat any other."
    if beaten == others:
        rest = board.name(others[0]) if len(others) == 1 else "every other row"
        return f"{name} is better than {rest}{by}."
    rest = _names(board, beaten)
    return f"{name} comes first{by}, and is shown to beat {rest}, but not the others."


def winning_baseline(board: Board) -> str | None:
    """A sentence on the best of the task's baselines, if that is ahead of every row."""
    by_size = board.primary.criterion.name == WITHIN_TOLERANCE
    ranking = board.by_score if by_size else board.primary
    criterion, leader = ranking.criterion, ranking.rows[0]
    values = {
        baseline.name: value
        for baseline in board.baselines
        if (value := criterion.value_of_reference(baseline)) is not None
    }
    if not values:
        return None
    best = max(values, key=lambda name: criterion.sign * values[name])
    lead = round(criterion.sign * values[best] - ranking.merit(leader), RESOLUTION)
    if lead <= 0:
        return None
    margin = ", by less than matters" if lead < criterion.smallest_difference else ""
    return (
        f"A baseline is ahead of every search{margin}: {best} has a {printable(criterion.name)} "
        f"of {values[best]:.5g}, and {board.name(leader)} of {ranking.typical[leader]:.5g}."
    )


def notes(board: Board) -> list[str]:
    """The caveats that a reader must know before trusting the order."""
    return [*_on_seeds(board), *_on_focus(board), *_on_order(board), *_on_budget(board)]


def _on_seeds(board: Board) -> Iterator[str]:
    count, alpha = len(board.rows), board.alpha
    tests = [test for row in board.rows for test in board.primary.tests(row).values()]
    if short := [test.shared_seeds for test in tests if test.verdict == "too few seeds"]:
        for_all_pairs = seeds_needed(math.comb(count, 2), alpha)
        for_one_row = seeds_needed(count - 1, alpha)
        who = "they" if len(short) == len(tests) else "some"
        note = (
            f"Too few seeds: to tell {count} rows apart takes at least {for_all_pairs} shared "
            f"seeds, and {who} share {min(short)}."
        )
        if for_one_row <= min(short) and any(map(board.random, board.spaces)):
            note += " That is enough for the tests against random search."
        if for_one_row <= min(short) and not board.focus:
            note += (
                f" With focus=NAME, {for_one_row} are enough to test that row against the others."
            )
        yield note
    elif count == 1 and len(board.runs) < seeds_needed(1, alpha):
        yield f"Too few seeds for an interval to be trusted: {len(board.runs)}."
    if len({frozenset(values) for values in board.primary.values.values()}) > 1:
        yield "The rows differ in their seeds. A test uses those that both rows have."


def _on_focus(board: Board) -> Iterator[str]:
    phrases = {"better": "is shown to beat", "worse": "is shown to lose to"}
    for row in filter(None, map(board.focused, board.spaces)):
        tests = board.primary.tests(row)
        for kind, phrase in phrases.items():
            if others := [other for other, test in tests.items() if test.verdict == kind]:
                yield f"{board.name(row)} {phrase} {_names(board, others)}."


def _on_order(board: Board) -> Iterator[str]:
    first, rows = board.first, board.rows
    starts = first.settings.conditions.get("starts", RunConfig.model_fields["starts"].default)
    only_starts = first.unit == "trials" and isinstance(starts, int) and first.budget <= starts
    if only_starts and len({row.strategy for row in rows}) > 1:
        yield f"No strategy had a say: the first {starts} trials are the same for all."
    if tied := [row for row, test in board.primary.tests(rows[0]).items() if test.verdict == "tie"]:
        names = "all others" if len(tied) == len(rows) - 1 > 1 else _names(board, tied)
        yield f"Tied with {board.name(rows[0])}: {names}."
    if older := [row for row in rows if row.runs[0].settings.method.get("version") == "older"]:
        yield f"Stored by an older version of the method: {_names(board, older)}."


def _on_budget(board: Board) -> Iterator[str]:
    for row in board.rows:
        if (share := row.typical(lambda run: run.spent / run.budget)) > MAX_SPENT_SHARE:
            late = sum(run.curve[-1][0] > run.budget for run in row.runs if run.curve)
            yield (
                f"{board.name(row)} spent {share:.0%} of the budget, as its last trial was long. "
                f"That trial gave {late or 'none'} of its {len(row.runs)} scores."
            )
        if filled := sum(run.filled for run in row.runs):
            yield (
                f"{filled:,} of the trials of {board.name(row)} were drawn at random, since it "
                "offered no new circuit in their rounds."
            )


def _by_criterion(board: Board) -> str:
    name = board.primary.criterion.name
    return {SCORE: "", WITHIN_TOLERANCE: " in CX within the tolerance"}.get(name, " on test data")


def _names(board: Board, rows: Iterable[Row]) -> str:
    return ", ".join(map(board.name, rows))
