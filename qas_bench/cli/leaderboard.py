"""The `leaderboard` command."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from qas_bench.config.overrides import parse_words
from qas_bench.config.ranking import RankOptions
from qas_bench.config.reference import options_help

if TYPE_CHECKING:
    from qas_bench.report.leaderboard import Leaderboard

FORMATS = {"json": "JSON", "csv": "CSV", "markdown": "Markdown", "latex": "LaTeX"}


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "words",
        nargs="+",
        metavar="DIR | key=value",
        help="run folders, comparisons, or folders that hold some",
    )
    add_formats(parser)
    parser.epilog = (
        "settings:\n"
        "  report=FILE.html\n      Also write the HTML report, and its figures as PDF beside it.\n"
        + options_help(RankOptions)
    )


def execute(args: argparse.Namespace) -> None:
    from qas_bench.api.comparisons import leaderboard

    folders = [word for word in args.words if "=" not in word or Path(word).is_dir()]
    settings = parse_words(word for word in args.words if word not in folders)
    report = settings.pop("report", None)
    board = leaderboard(*folders, **settings)
    if report is not None:
        board.write_report(Path(str(report)).expanduser())
    show_leaderboard(board, args.format)


def add_formats(parser: argparse.ArgumentParser) -> None:
    """Add a flag for each format, which sets `format`."""
    flags = parser.add_mutually_exclusive_group()
    for name, title in FORMATS.items():
        flags.add_argument(
            f"--{name}", dest="format", action="store_const", const=name, help=f"print {title}"
        )


def show_leaderboard(board: Leaderboard, form: str | None) -> None:
    """Print `board` on stdout: in one of `FORMATS`, with its remarks on stderr, or as tables."""
    from rich.console import Console

    if form:
        print(getattr(board, f"to_{form}")(), end="")
    console = Console(stderr=bool(form))
    board._show(None if form else console, console)
