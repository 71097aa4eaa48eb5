"""What a board shows, in sentences that claim no more than its tests do."""

from collections.abc import Iterable

from qas_bench.config.run import RunConfig
from qas_bench.ranking.boards import Board
from qas_bench.ranking.criteria import SCORE, WITHIN_TOLERANCE
from qas_bench.ranking.naming import printable
from qas_bench.ranking.rows import Row
from qas_bench.ranking.statistics import RESOLUTION, seeds_needed

_OVERSPENT = 1.1


def verdict(board: Board) -> str:
    """Who comes first, and whom it is shown to beat."""
    leader, *others = board.rows
    name, tests = board.name(leader), board.primary.tests(leader)
    if not others:
        return f"Only {name} ran on these terms, so there is nothing to compare it with."
    if {test.verdict for test in tests.values()} == {"too few seeds"}:
        return "There are too few shared seeds to tell any of these from the first."
    by = _by(board)
    beaten = [other for other in others if tests[other].verdict == "better"]
    if not beaten:
        return f"No clear winner: {name} comes first{by}, but is not shown to beat any other."
    if beaten == others:
        rest = board.name(others[0]) if len(others) == 1 else "every other row"
        return f"{name} is better than {rest}{by}."
    rest = _names(board, beaten)
    return f"{name} comes first{by}, and is shown to beat {rest}, but not the others."


def winning_baseline(board: Board) -> str | None:
    """The best of the task's baselines, if it is ahead of every row."""
    criterion, baseline = board.primary.criterion, board.baseline
    ranking = board.by_score if criterion.name == WITHIN_TOLERANCE else board.primary
    name, sign = ranking.criterion.name, ranking.criterion.sign
    values = {
        each.name: each.score if name == SCORE else each.metrics[printable(name)]
        for each in ((baseline, *baseline.others) if baseline else ())
        if name == SCORE or printable(name) in each.metrics
    }
    best = max(values, key=lambda each: sign * values[each], default=None)
    leader = ranking.rows[0]
    if (
        best is None
        or (lead := round(sign * values[best] - ranking.merit(leader), RESOLUTION)) <= 0
    ):
        return None
    small = ", by less than matters" * (lead < ranking.criterion.smallest_difference)
    return (
        f"A baseline is ahead of every search{small}: {best} has a {printable(name)} of "
        f"{values[best]:.5g}, and {board.name(leader)} of {ranking.typical[leader]:.5g}."
    )


def notes(board: Board) -> list[str]:
    """What a reader must know before trusting the order."""
    found = [*_on_seeds(board), *_on_focus(board)]
    first, rows = board.first, board.rows
    starts = first.terms.conditions.get("starts", RunConfig.model_fields["starts"].default)
    idle = first.unit == "trials" and isinstance(starts, int) and first.budget <= starts
    if idle and len({row.strategy for row in rows}) > 1:
        found.append(f"No strategy had a say: the first {starts} trials are the same for all.")
    if tied := [row for row, test in board.primary.tests(rows[0]).items() if test.verdict == "tie"]:
        names = "all others" if len(tied) == len(rows) - 1 > 1 else _names(board, tied)
        found.append(f"Tied with {board.name(rows[0])}: {names}.")
    if older := [row for row in rows if row.runs[0].terms.method.get("version") == "older"]:
        found.append(f"Stored by an older version of the method: {_names(board, older)}.")
    for row in rows:
        if (share := row.typical(lambda run: run.spent / run.budget)) > _OVERSPENT:
            late = sum(run.curve[-1][0] > run.budget for run in row.runs if run.curve)
            found.append(
                f"{board.name(row)} spent {share:.0%} of the budget, as its last trial was long. "
                f"That trial gave {late or 'none'} of its {len(row.runs)} scores."
            )
        if filled := sum(run.filled for run in row.runs):
            found.append(
                f"{filled:,} of the trials of {board.name(row)} were drawn at random, since it "
                "offered no new circuit in their rounds."
            )
    return found


def _on_seeds(board: Board) -> Iterable[str]:
    count, alpha = len(board.rows), board.alpha
    tests = [test for row in board.rows for test in board.primary.tests(row).values()]
    if short := [test.shared_seeds for test in tests if test.verdict == "too few seeds"]:
        needed, focused = seeds_needed(count, alpha), seeds_needed(count, alpha, count - 1)
        note = (
            f"Too few seeds: to tell {count} rows apart takes at least {needed} shared seeds, and "
            f"{'they' if len(short) == len(tests) else 'some'} share {min(short)}."
        )
        if focused <= min(short) and any(map(board.random, board.spaces)):
            note += " That is enough for the tests against random search."
        if focused <= min(short) and not board.focus:
            note += f" With focus=NAME, {focused} are enough to test that row against the others."
        yield note
    elif count == 1 and len(board.runs) < seeds_needed(2, alpha):
        yield f"Too few seeds for an interval to be trusted: {len(board.runs)}."
    if len({frozenset(values) for values in board.primary.values.values()}) > 1:
        yield "The rows differ in their seeds. A test uses those that both rows have."


def _on_focus(board: Board) -> Iterable[str]:
    phrases = {"better": "is shown to beat", "worse": "is shown to lose to"}
    for row in filter(None, map(board.focused, board.spaces)):
        tests = board.primary.tests(row)
        for kind, phrase in phrases.items():
            if others := [other for other, test in tests.items() if test.verdict == kind]:
                yield f"{board.name(row)} {phrase} {_names(board, others)}."


def _by(board: Board) -> str:
    name = board.primary.criterion.name
    return {SCORE: "", WITHIN_TOLERANCE: " in CX within the tolerance"}.get(name, " on test data")


def _names(board: Board, rows: Iterable[Row]) -> str:
    return ", ".join(map(board.name, rows))
