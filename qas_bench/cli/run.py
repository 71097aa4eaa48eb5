"""The `run` command."""

import argparse

from qas_bench.cli.arguments import add_settings
from qas_bench.config.overrides import gathered, parse_words
from qas_bench.config.presets import preset_examples, preset_summaries
from qas_bench.config.reference import Option, as_help, describe_options
from qas_bench.config.run import RunConfig
from qas_bench.errors import PROGRAM

_MAIN_SETTINGS = (
    "preset",
    "task",
    "strategy",
    "space",
    "budget",
    "budget_unit",
    "coupling",
    "seed",
    "out",
    "runner",
)
_NOT_STORED = (
    Option("preset", "NAME", "The strategy, space and training that are best for one job."),
    Option("out", "DIR", "The run folder; by default a new one under runs/."),
    Option("config", "FILE", "A YAML file of settings, which the command line overrides."),
)


def configure(parser: argparse.ArgumentParser) -> None:
    add_settings(parser)
    options = {option.key: option for option in (*_NOT_STORED, *describe_options(RunConfig))}
    main, examples = [options.pop(key) for key in _MAIN_SETTINGS], preset_examples()
    presets = "\n".join(
        f"  {summary}\n    {PROGRAM} run {examples[name]}"
        for name, summary in preset_summaries().items()
    )
    parser.epilog = (
        f"the settings that most searches need, with their defaults:\n{as_help(main)}\n\n"
        f"presets:\n{presets}\n\n"
        f"further settings (`list NAME` shows a plugin's own):\n{as_help(options.values())}"
    )


def execute(args: argparse.Namespace) -> None:
    from qas_bench.cli.summary import run_and_show

    run_and_show(gathered(parse_words(args.settings)), args.json)
