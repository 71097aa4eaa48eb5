"""The `evaluate` command."""

import argparse

from qas_bench.cli.arguments import add_settings
from qas_bench.config.overrides import parse_words


def configure(parser: argparse.ArgumentParser) -> None:
    add_settings(parser)
    parser.epilog = (
        "settings, besides task=, train.X=, seed=, out= and the others of `run`:\n"
        "  circuit=FILE\n      OpenQASM 2 or 3, or QPY. Its inputs are trained, unless data.\n"
        "  features=x\n      The inputs that are data: a list, a prefix, or []. By default those\n"
        "      named x, data, feature or input, with or without a number.\n"
        "  readout=0\n      The qubit to read, or a list; by default what the file measures.\n"
        "  ancillas=0\n      How many of the file's last qubits are not the task's."
    )


def execute(args: argparse.Namespace) -> None:
    from qas_bench.api.evaluation import evaluation
    from qas_bench.cli.summary import run_and_show

    run_and_show(evaluation(parse_words(args.settings)), args.json)
