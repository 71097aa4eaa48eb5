"""The `reproduce` command."""

import argparse
import json
from collections.abc import Iterable, Mapping
from itertools import count
from pathlib import Path
from typing import Any

import yaml

import qas_bench as qb
from qas_experiments import catalogue
from qas_experiments.experiment import Experiment

PLACEMENT = ("runner", "workers", "address")


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", nargs="?", help="the experiment; without one, they are listed")
    parser.add_argument("settings", nargs="*", metavar="key=value")
    parser.add_argument("--quick", action="store_true", help="a few seconds, to see that it works")
    parser.add_argument("--overwrite", action="store_true", help="replace the results in out=")
    parser.add_argument("--json", action="store_true", help="print JSON instead of a table")
    parser.epilog = (
        "settings:\n"
        "  out=DIR\n      Where the results go; by default a new folder under runs/.\n"
        "  runner=local\n      Or `ray`, with workers= and address=, for the searches.\n"
        "  KEY=VALUE\n      A change to the `settings` in the experiment's file, as in seeds=3."
    )


def execute(args: argparse.Namespace) -> None:
    if args.name is None:
        _list(args.json)
        return
    definition, arguments = catalogue.definition(args.name), _parse_settings(args.settings)
    out = arguments.pop("out", None)
    folder = _new_folder(args.name) if out is None else _given_folder(out, args.overwrite)
    changes = {key: _parse_value(key, text) for key, text in arguments.items()}
    placement = {key: changes.pop(key) for key in PLACEMENT if key in changes}
    catalogue.require_among("runner", str(placement.get("runner", "local")), ["local", "ray"])
    settings = definition.resolved(args.quick, changes)
    experiment = Experiment(definition, settings, args.quick, placement, folder)
    try:
        _run(experiment)
    except BaseException as error:
        if experiment.values:
            error.add_note(f"The figures so far are kept in {folder}.")
        raise
    if args.json:
        print(json.dumps(experiment.summary(), indent=1))
    else:
        _show(experiment.summary(), folder)


def _parse_settings(arguments: Iterable[str]) -> dict[str, str]:
    settings = {}
    for argument in arguments:
        key, _, text = argument.partition("=")
        if not key or not text:
            raise qb.InputError(f"expected key=value, not {argument!r}")
        if key in settings:
            raise qb.InputError(f"{key}= is given twice")
        settings[key] = text
    return settings


def _parse_value(key: str, text: str) -> Any:
    """Parse a setting's value as JSON or, failing that, as YAML with dates kept as text.

    JSON comes first because YAML takes 1e-3 for a string.
    """
    try:
        return json.loads(text)
    except ValueError:
        try:
            return json.loads(json.dumps(yaml.safe_load(text), default=str))
        except (yaml.YAMLError, ValueError, TypeError) as error:
            raise qb.InputError(f"{key}={text}: {' '.join(str(error).split())}") from None


def _new_folder(name: str) -> Path:
    return next(path for n in count(1) if not (path := Path(f"runs/{name}-{n}")).exists())


def _given_folder(out: str, overwrite: bool) -> Path:
    folder = Path(out).expanduser()
    if not next(path for path in (folder, *folder.absolute().parents) if path.exists()).is_dir():
        raise qb.InputError(f"out={out} cannot be a folder: a file is in the way")
    if not overwrite and folder.exists() and any(folder.iterdir()):
        raise qb.InputError(f"{folder} is not empty: choose another out=, or add --overwrite")
    return folder


def _run(experiment: Experiment) -> None:
    """Run `experiment`, with a line on a terminal that shows how far it has come."""
    from rich.console import Console
    from rich.live import Live
    from rich.text import Text

    def status() -> Text:
        recorded = sum(map(len, list(experiment.values.values())))
        return Text(f"{experiment.definition.title}: {recorded} values so far")

    console = Console(stderr=True)
    if not console.is_terminal:
        experiment.run()
        return
    with Live(console=console, get_renderable=status, transient=True, refresh_per_second=1):
        experiment.run()


def _list(as_json: bool) -> None:
    titles = {name: catalogue.definition(name).title for name in catalogue.names()}
    width = max(map(len, titles), default=0)
    lines = [f"{name:<{width}}  {title}" for name, title in titles.items()]
    print(json.dumps(titles, indent=1) if as_json else "\n".join(lines))


def _show(summary: Mapping[str, Any], folder: Path) -> None:
    from rich.console import Console
    from rich.table import Column, Table

    # On a narrow terminal the labels wrap, and no figure is cut.
    numbers = (Column(h, justify="right", no_wrap=True) for h in ("paper", "ours", "", "runs"))
    table = Table(Column(overflow="fold"), *numbers, box=None, pad_edge=False)
    for figure in summary["figures"]:
        table.add_row(
            figure["label"],
            "" if figure["paper"] is None else str(figure["paper"]),
            f"{figure['mean']:.5g}",
            f"± {figure['spread']:.2g}" if figure["spread"] is not None else "",
            str(len(figure["values"])),
        )
    console = Console(highlight=False, markup=False)
    console.print(f"\n{summary['title']}", style="bold")
    console.print(f"{summary['paper']}\n".lstrip())
    console.print(table)
    console.print("\nOurs is the mean over the runs, ± their standard deviation.")
    console.print("Each run's value and the CPU times are in figures.json, and in --json.")
    if summary["quick"]:
        console.print("Quick mode: too little work to compare with the paper.", style="yellow")
    workers = "" if summary["runner"] == "local" else " (without Ray's workers)"
    console.print(f"{summary['wall_seconds']} s, {summary['cpu_seconds']} CPU s{workers}")
    console.print(f"Results: {folder}", soft_wrap=True)
