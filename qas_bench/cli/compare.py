"""The `compare` command."""

import argparse
import sys
from collections.abc import Mapping
from typing import Any

from qas_bench.cli.leaderboard import add_formats, show_leaderboard
from qas_bench.comparison.settings import CompareOptions
from qas_bench.config.overrides import parse_words
from qas_bench.config.reference import options_help
from qas_bench.errors import SearchError
from qas_bench.storage.comparison import REPORT


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("settings", nargs="*", metavar="key=value")
    add_formats(parser)
    parser.epilog = (
        "settings, besides budget=, train.X=, runner= and the others of `run`:\n"
        "  strategy=A,B  space=A,B  task=A,B\n"
        "      Every strategy runs on every space and task. An option such as strategy.X= goes\n"
        "      to all that have it. For variants, give a list in YAML:\n"
        "      'strategy=[ga, {name: ga, label: pruned, prune: qfim}]'\n"
        "  out=DIR\n"
        "      The folder; by default a new one under runs/. If it holds a comparison, its\n"
        "      settings are the defaults, and only the missing searches are run.\n"
        "  config=FILE\n      A YAML file of settings, which the command line overrides.\n"
        "  plots=true\n      Whether to write report.html and its figures.\n"
        + options_help(CompareOptions)
    )


def execute(args: argparse.Namespace) -> None:
    run_comparison(parse_words(args.settings), args.format)


def run_comparison(settings: Mapping[str, Any], form: str | None) -> None:
    """Run or continue a comparison with a progress bar, and show its leaderboard."""
    from qas_bench.api.comparisons import compare

    board = compare(**{"progress": True, **settings})
    show_leaderboard(board, form)
    out = board.folders[0]
    where = f"Report: {out / REPORT}" if (out / REPORT).exists() else f"Folder: {out}"
    print(f"\n{where}", file=sys.stderr if form else sys.stdout)
    if count := len(board.failed) + len(board.left_out):
        raise SearchError(f"{count} of the searches failed or were left out; the others are kept")
