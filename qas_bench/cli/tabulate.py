"""The `tabulate` command."""

import argparse
import json
from dataclasses import asdict

from qas_bench.cli.arguments import add_settings
from qas_bench.config.overrides import parse_words
from qas_bench.config.reference import options_help
from qas_bench.config.tables import TableOptions
from qas_bench.errors import shell_command
from qas_bench.tables.format import STANDARD_QUERIES, read_table
from qas_bench.tables.quality import measure_quality


def configure(parser: argparse.ArgumentParser) -> None:
    add_settings(parser)
    parser.epilog = (
        "settings, besides space=, task=, train.X=, coupling=, engine=, seed=, plugins=, config=\n"
        "and runner= of `run`:\n"
        "  out=FILE.npz\n"
        "      The table. If it has been begun, its settings are the defaults, and only the\n"
        "      missing circuits are trained. If it is whole, it is checked.\n"
        "  metrics=A,B\n      Training-free metrics to store, besides the four sizes.\n"
        + options_help(TableOptions)
    )


def execute(args: argparse.Namespace) -> None:
    from qas_bench.api.tables import tabulate

    table = read_table(tabulate(**{"progress": True, **parse_words(args.settings)}))
    found = measure_quality(table)
    if args.json:
        print(json.dumps({"table": str(table.path), **asdict(found), "doubts": found.doubts()}))
        return
    genotypes, steps = len(table.arrays["genotype"]), ", ".join(map(str, table.recipe.steps))
    figures = {
        "circuits": f"{len(table.value):,}, of {genotypes:,} genotypes",
        "trainings": f"{table.recipe.starts} of each, scored at {steps} steps",
        "best; median score": f"{found.best:.6g}; {found.median:.6g}",
        "noise between starts": f"{found.noise:.3g}",
        f"regret of {STANDARD_QUERIES} random draws": f"{found.random_regret:.3g}",
        "tied with the best": f"{found.tied:.2%}",
        "spread; at equal size": f"{found.spread:.3g}; {found.spread_at_equal_size:.3g}",
    }
    for name, figure in figures.items():
        print(f"{name:<27} {figure}")
    if failed := len(table.value) - found.circuits:
        print(f"note: {failed:,} circuits have no finite score")
    for doubt in found.doubts():
        print(f"note: the table may not tell strategies apart: {doubt}")
    words = "against=tables", f"pairs={table.path}", "strategy=random,ga"
    print(f"\nTo search it: {shell_command('compare', *words)}")
