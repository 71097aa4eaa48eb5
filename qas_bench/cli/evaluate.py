"""The `evaluate` command."""

import argparse

from qas_bench.cli.arguments import add_settings
from qas_bench.config.overrides import parse_words


def configure(parser: argparse.ArgumentParser) -> None:
    add_settings(parser)
    parser.epilog = (
        "settings, besides task=, train.X=, seed=, out= and the others of `run`:\n"
        "  circuit=FILE\n      OpenQASM 3. Angles declared as `input float` are trained.\n"
        "  readout=0\n      The qubit to read, or a list of them.\n"
        "  ancillas=0\n      How many of the file's last qubits are not the task's."
    )


def execute(args: argparse.Namespace) -> None:
    from qas_bench.api.searches import evaluation
    from qas_bench.cli.summary import run_and_show

    run_and_show(evaluation(parse_words(args.settings)), args.json)
