"""The `resume` command."""

import argparse
import sys
from pathlib import Path

from qas_bench.cli.arguments import add_settings
from qas_bench.cli.compare import run_comparison
from qas_bench.config.overrides import parse_words
from qas_bench.config.reference import options_help
from qas_bench.config.run import Placement
from qas_bench.storage.comparison import SETTINGS


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="DIR", help="a run or a comparison")
    add_settings(parser)
    parser.epilog = (
        "settings that may change:\n  budget=N\n      A larger budget only appends trials.\n"
        "  timeout=S\n      If an earlier limit decided a trial, the run is ranked apart.\n"
        "  max_seconds=S  max_shots=N  device.retries=N  device.account=NAME  "
        "device.instance=NAME\n      As for `run`.\n" + options_help(Placement)
    )


def execute(args: argparse.Namespace) -> None:
    from qas_bench.api.searches import resume
    from qas_bench.cli.summary import show_result
    from qas_bench.storage.result import Summary

    changes = parse_words(args.settings)
    if (args.folder / SETTINGS).is_file():
        run_comparison({**changes, "out": args.folder}, "json" if args.json else None)
        return
    result = resume(args.folder, **{"progress": True, **changes})
    show_result(result, args.json)
    for note in Summary.from_json(result.summary).notes:
        print(f"note: {note}", file=sys.stderr)
