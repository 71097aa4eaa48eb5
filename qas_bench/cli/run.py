"""The `run` command."""

import argparse

from qas_bench.cli.arguments import add_settings
from qas_bench.config.overrides import gathered, parse_words
from qas_bench.config.reference import options_help
from qas_bench.config.run import RunConfig


def configure(parser: argparse.ArgumentParser) -> None:
    add_settings(parser)
    parser.epilog = (
        "settings, with their defaults (`list NAME` shows a plugin's own):\n"
        "  preset=NAME\n      The best settings for one job; `list` names the presets.\n"
        "  out=DIR\n      The run folder; by default a new one under runs/.\n"
        "  config=FILE\n      A YAML file of settings, which the command line overrides.\n"
        + options_help(RunConfig)
    )


def execute(args: argparse.Namespace) -> None:
    from qas_bench.cli.summary import run_and_show

    run_and_show(gathered(parse_words(args.settings)), args.json)
