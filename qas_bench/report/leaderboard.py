"""The leaderboard that `compare` and `leaderboard` return."""

from __future__ import annotations

import io
import json
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rich.console import Console

from qas_bench.config.ranking import RankOptions
from qas_bench.errors import shell_command, unknown
from qas_bench.ranking.boards import kept_apart, make_boards
from qas_bench.ranking.collect import Collection
from qas_bench.ranking.mean_ranks import Ranks, rank_across, scored_alike
from qas_bench.ranking.naming import printable
from qas_bench.report import formats
from qas_bench.report.tables import TextTable, board_table, random_search_table, ranks_table
from qas_bench.report.terminal import show_remarks, show_tables

if TYPE_CHECKING:
    import pandas

MAX_NAMES_PER_REASON = 4


class Leaderboard:
    """Rankings of finished searches, with the reason for each search that is not ranked.

    Attributes:
        rows: A dict for each strategy on each space and task, as `leaderboard --json` prints it.
            They are in the order of the validation score; `primary` has the rank on test data.
        mean_ranks: By the validation score, of each strategy that ran on all of several pairs of
            a space and a task.
        kept_apart: Why runs on one task are in different rankings.
        left_out: Why each damaged, unfinished or repeated run folder is not counted.
        skipped: Why each pairing of a comparison was declined.
        failed: The error of each search of a comparison that has no result.
        folders: Where the runs were looked for.

    Examples:
        >>> small = {"space": "genes", "task": "iris", "runner": "local", "plots": False}
        >>> board = qb.compare(strategy=["random", "ga"], seeds=2, budget=3, **small)
        >>> board.rows[0]["primary"]["by"], board.rows[0]["seeds"]
        ('test_accuracy', 2)
    """

    def __init__(self, found: Collection, options: RankOptions) -> None:
        self._boards = make_boards(found.runs, options)
        strategies = {row.strategy for board in self._boards for row in board.rows}
        if options.focus is not None and options.focus not in strategies:
            raise unknown("strategy", options.focus, strategies)
        self._ranks = rank_across(self._boards)
        self.mean_ranks = self._ranks.by_score
        self.rows: list[dict[str, Any]] = []
        for board in self._boards:
            ranks = self._ranks if scored_alike(board, self._boards[0]) else Ranks()
            for row in board.by_score.rows:
                record, name = board.records[row], row.strategy
                primary = record["primary"] | {"mean_rank": ranks.means.get(name)}
                means = {"primary": primary, "mean_rank": ranks.by_score.get(name)}
                self.rows.append(record | means)
        self.kept_apart = [*found.versions, *kept_apart(self._boards)]
        if self._ranks.obstacle:
            self.kept_apart.append(self._ranks.obstacle)
        self.left_out = found.left_out
        self.skipped = found.skipped
        self.failed = found.failed
        self.folders = list(found.folders)

        names = [folder.resolve().name for folder in self.folders]
        asked = [f"{k}={v}" for k, v in options.model_dump(exclude_defaults=True).items()]
        ranking = shell_command("leaderboard", *names, *asked, "report=report.html")
        self._commands = [*map(printable, dict.fromkeys(found.commands)), ranking]

    def to_json(self) -> str:
        """The rows as a JSON list."""
        return json.dumps(self.rows, indent=1) + "\n"

    def to_csv(self) -> str:
        """The rows as CSV, without the scores by seed and the tests between rows."""
        return formats.to_csv(self.rows)

    def to_markdown(self) -> str:
        """The tables and remarks as Markdown."""
        return formats.to_markdown(self._tables(), self._remarks())

    def to_latex(self) -> str:
        """The tables as LaTeX, for a document that uses `booktabs` and `graphicx`."""
        return formats.to_latex(self._tables(), self._remarks())

    def to_dataframe(self) -> pandas.DataFrame:
        """The rows as a pandas data frame, with the columns of the CSV."""
        import pandas

        return pandas.DataFrame(map(formats.flat, self.rows))

    def write_report(self, path: str | PathLike[str]) -> None:
        """Write the HTML report to `path`, and its figures as PDF into a folder beside it."""
        from qas_bench.report.page import write_report

        write_report(Path(path), self._boards, self._ranks, self._remarks(), self._commands)

    def _show(self, tables: Console | None, remarks: Console) -> None:
        if tables:
            show_tables(tables, self._tables())
        show_remarks(remarks, self._remarks())

    def __repr__(self) -> str:
        text = io.StringIO()
        console = Console(file=text, width=100, force_jupyter=False, color_system=None)
        self._show(console, console)
        return text.getvalue().strip("\n")

    def _repr_html_(self) -> str:
        from qas_bench.report.page import notebook_view

        return notebook_view(self._boards, self._ranks, self._remarks())

    def _tables(self) -> list[TextTable]:
        tables = list(map(board_table, self._boards))
        if against_random := random_search_table(self._boards):
            tables.append(against_random)
        if self.mean_ranks:
            tables.append(ranks_table(self._ranks))
        return tables

    def _remarks(self) -> formats.Remarks:
        sections = {
            "Kept apart": self.kept_apart,
            "Skipped": _by_reason(self.skipped),
            "Failed": _by_reason(self.failed),
            "Left out": [f"{path}: {reason}" for path, reason in self.left_out.items()],
        }
        return {title: list(map(printable, lines)) for title, lines in sections.items() if lines}


def _by_reason(reasons: dict[str, str]) -> list[str]:
    """A line for each different reason, after the names that it applies to."""
    names_by_reason: dict[str, list[str]] = {}
    for name, reason in reasons.items():
        names_by_reason.setdefault(reason, []).append(name)
    lines = []
    for reason, names in names_by_reason.items():
        listed = "; ".join(names[:MAX_NAMES_PER_REASON])
        if len(names) > MAX_NAMES_PER_REASON:
            listed += f" and {len(names) - MAX_NAMES_PER_REASON} more"
        lines.append(f"{listed}: {reason}")
    return lines
