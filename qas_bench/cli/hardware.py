"""The `hardware` command."""

import argparse
import json
from pathlib import Path
from typing import Any

from qas_bench.config.device import HardwareOptions
from qas_bench.config.overrides import nested, parse_words
from qas_bench.config.reference import options_help
from qas_bench.errors import noting


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="RUN_DIR", help="a finished run")
    parser.add_argument("settings", nargs="*", metavar="key=value")
    parser.add_argument("--json", action="store_true", help="print JSON instead of a table")
    parser.epilog = "settings, with their defaults:\n" + options_help(HardwareOptions)


def execute(args: argparse.Namespace) -> None:
    from qas_bench.api.hardware import measure_finalists

    with noting("Jobs that were sent are kept. The same command collects them.", KeyboardInterrupt):
        outcome = measure_finalists(args.folder, nested(parse_words(args.settings)), progress=True)
    if args.json:
        print(json.dumps(outcome if isinstance(outcome, dict) else outcome.to_json(), indent=1))
    elif isinstance(outcome, dict):
        _show(outcome, args.folder)
    else:
        print(outcome)


def _show(entry: dict[str, Any], folder: Path) -> None:
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    from qas_bench.loop.display import format_number
    from qas_bench.storage.hardware import HARDWARE

    console = Console(highlight=False, markup=False)
    for circuit in entry["circuits"]:
        console.print(f"\nTrial {circuit['trial']} on {_conditions(entry)}", style="bold")
        shown = "simulated", "unmitigated"
        columns = {name: _metrics(circuit[name]) for name in shown if name in circuit}
        columns["measured"] = _metrics(circuit)
        table = Table("", *columns, "95% of shot noise", box=None, pad_edge=False)
        for name in columns["measured"]:
            table.add_row(
                Text(name.replace("_", " ")),
                *(format_number(name, of[name]) if name in of else "" for of in columns.values()),
                " to ".join(format_number(name, bound) for bound in circuit["intervals"][name]),
            )
        console.print(table)
        if layout := circuit.get("layout"):
            console.print(f"The search chose the device's qubits {', '.join(map(str, layout))}.")
        for note in circuit.get("notes", ()):
            console.print(note)
    sent = f"{entry['shots_sent']:,} shots sent" if entry["shots_sent"] else "No new shots needed"
    verb = "has used" if entry["backend"].startswith("ibm:") else "would have used about"
    used = f"In all, this run folder {verb} {entry['spent_seconds']:,g} device seconds"
    console.print(f"\n{sent}. {used}.\nStored in {folder / HARDWARE}", soft_wrap=True)


def _conditions(entry: dict[str, Any]) -> str:
    shots = f"{entry['shots']} shots a circuit"
    if entry["shots"] == "auto":
        shots = f"{entry['total_shots']:,} shots in all"
    rows = entry["device"]["rows"]
    return f"{entry['backend']}, {shots}" + (f", at most {rows:,} rows of each set" if rows else "")


def _metrics(result: dict[str, Any]) -> dict[str, float]:
    return {"score": result["score"], **result["metrics"]}
