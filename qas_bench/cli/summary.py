"""Running a search from the command line, and showing its result."""

import json
import sys
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from rich.console import Console
from rich.table import Table
from rich.text import Text

from qas_bench.api.searches import device_scorer, prepare_search, run_hooks, run_prepared
from qas_bench.circuits.circuit import Circuit
from qas_bench.errors import InputError
from qas_bench.loop.display import figure_rows, format_number, sizes_in_words
from qas_bench.loop.result import Result
from qas_bench.plugins.space import notes_of
from qas_bench.storage.result import RanOn, SizeRecord, Summary
from qas_bench.types import Json

_MAX_DESCRIPTION_LENGTH = 1200
_MAX_GATES_LISTED = 20
_MAX_ANGLES_LISTED = 16
_TRADEOFF_ROWS = 5


def run_and_show(settings: Mapping[str, Any], as_json: bool) -> None:
    """Run a new search with a progress bar, and show its result."""
    setup, out = prepare_search(settings)
    for file, error in setup.registry.broken.items():
        print(f"warning: {file} failed to import: {error}", file=sys.stderr)
    shown = [*setup.task.notes, *notes_of(setup.space)]
    for note in shown:
        print(f"note: {note}", file=sys.stderr)
    if setup.config.device.dry_run:
        if not (device := device_scorer(setup, None)):
            raise InputError("device.dry_run=true needs backend=fake:NAME or backend=ibm:NAME")
        estimate = device.dry_run()
        print(json.dumps(estimate.to_json(), indent=1) if as_json else estimate)
        return
    result = run_prepared(setup, out, run_hooks(progress=True))
    show_result(result, as_json)
    for note in Summary.from_json(result.summary).notes:
        if note not in shown:  # It is about the search or its winner.
            print(f"warning: {note}", file=sys.stderr)


def show_result(result: Result, as_json: bool) -> None:
    """Print `result` on stdout: a summary, or `result.json`."""
    if as_json:
        print(json.dumps(result.summary, indent=1))
        return
    summary, console = Summary.from_json(result.summary), Console(highlight=False, markup=False)
    _show_heading(console, summary)
    _show_winner(console, result, summary)
    console.print()
    console.print(_metrics_table(summary))
    if summary.by_size:
        console.print("\nThe same motif and angles at each size", style="bold")
        console.print(_by_size_table(summary.by_size))
        console.print("For any other number of qubits: qb.load(RUN).at_width(n)")
    if len(summary.tradeoff) > 1:
        console.print("\nTrade-off: the best circuit for its size", style="bold")
        console.print(_tradeoff_table(summary, name_files=bool(result.folder)))
    if result.pareto:
        name = result.config["objective"]
        points = ", ".join(f"({t.metrics[name]:g}, {t.score:.4g})" for t in result.pareto)
        console.print(f"\nPareto front ({name}, score): {points}")
    if summary.searched and summary.ran_on:
        console.print(f"\n{_where_it_ran(summary.ran_on, summary.devices)}")
    if result.folder:
        console.print(f"Run folder: {result.folder}", soft_wrap=True)


def _show_heading(console: Console, summary: Summary) -> None:
    """Print what was run, and how it ended."""
    title, tolerance = summary.title, summary.tolerance
    if summary.searched:
        title += f": {summary.trials} trials"
        if summary.failed:
            title += f", {summary.failed} failed"
    if tolerance and not tolerance.met:
        console.print(
            "\nNo circuit is within the tolerance; this is the most accurate one.", style="bold red"
        )
    console.print(f"\n{title}", style="bold")
    if tolerance and tolerance.met:
        console.print("Within the tolerance: of the circuits that are, this has the fewest CX.")
    if summary.stopped == "exhausted":
        console.print("The space was exhausted before the budget: no untried circuit is left.")
    if summary.stopped == "converged":
        console.print("The strategy ended the search before the budget did.")


def _show_winner(console: Console, result: Result, summary: Summary) -> None:
    """Print the winning circuit and its sizes."""
    best = summary.best
    if summary.searched:
        console.print(f"\nBest architecture (trial {best.index})", style="bold")
    console.print(_architecture(best.description, result.circuit), style="cyan")
    if best.angles:
        console.print(_named_angles(best.angles))
    console.print(sizes_in_words(best.metrics))
    if best.layout:
        console.print(f"On qubits {best.layout} of {summary.calibration}")
    if summary.smaller:
        console.print(f"Smallest that is about as good: {sizes_in_words(summary.smaller.metrics)}")


def _architecture(description: str, circuit: Circuit) -> str:
    """The space's `description` of `circuit`, or its gate counts if that lists many gates."""
    if len(description.split("; ")) > _MAX_GATES_LISTED:
        counts = Counter(str(gate.name) for gate in circuit.gates)
        gates = ", ".join(f"{count} {name}" for name, count in counts.most_common())
        return f"{gates} on {circuit.width} qubits; best.qasm and --json list them"
    if len(description) > _MAX_DESCRIPTION_LENGTH:
        return description[:_MAX_DESCRIPTION_LENGTH] + " …"
    return description


def _named_angles(angles: Mapping[str, Json]) -> str:
    """The first trained inputs by name, each with its slot and its value on the first objective."""
    shown = [
        f"θ{slot}: {name} = {np.ravel(value)[0]:.6g}"
        for slot, (name, value) in enumerate(list(angles.items())[:_MAX_ANGLES_LISTED])
    ]
    if len(angles) > _MAX_ANGLES_LISTED:
        shown.append("… (all are in result.json)")
    return ", ".join(shown)


def _where_it_ran(ran_on: RanOn, devices: Sequence[str] | None) -> str:
    place = {
        "local": "in this process",
        "processes": f"on {ran_on.workers} worker processes",
        "ray": f"on {ran_on.workers} Ray Tune workers",
    }[ran_on.runner]
    if devices:
        place += f" ({', '.join(devices)})"
    advice = f" Note: {ran_on.advice}." if ran_on.advice else ""
    return f"Trained {place}.{advice}"


def _metrics_table(summary: Summary) -> Table:
    headings, *rows = figure_rows(summary)
    table = Table(box=None, pad_edge=False)
    for heading in headings:
        table.add_column(Text(heading))
    for row in rows:
        table.add_row(*map(Text, row))
    return table


def _by_size_table(rows: Sequence[SizeRecord]) -> Table:
    names = list(rows[-1].metrics)
    table = Table(box=None, pad_edge=False)
    for heading in ("qubits", *names):
        table.add_column(Text(heading.replace("_", " ")), justify="right")
    for row in rows:
        table.add_row(str(row.qubits), *(format_number(n, row.metrics.get(n)) for n in names))
    return table


def _tradeoff_table(summary: Summary, name_files: bool) -> Table:
    """A few circuits of the trade-off, evenly spread, and always the two that are saved."""
    front = summary.tradeoff
    files = {summary.best.index: "best.qasm"}
    if smaller := summary.smaller:
        # A row's sizes are those of the light cone, which may be less than the whole winner.
        trimmed = smaller.index == summary.best.index
        files[smaller.index] = "smallest.qasm (best.qasm, trimmed)" if trimmed else "smallest.qasm"
    # Of the circuits with one CX count, the last is the best.
    best_by_cx = list({point.cx_count: point for point in front}.values())
    points = best_by_cx if len(best_by_cx) > 2 else front
    spread = np.linspace(0, len(points) - 1, _TRADEOFF_ROWS)
    shown = {points[round(position)].index for position in spread} | files.keys()
    penalised = any(p.index == summary.best.index and p.score != summary.best.score for p in front)
    score = "score before penalties" if penalised else "score"
    measure = score if front[0].error is None else "error"
    table = Table(box=None, pad_edge=False)
    for heading in ("CX", "parameters", measure, "trial"):
        table.add_column(heading, justify="right")
    table.add_column("")
    for point in front:
        if point.index in shown:
            value = format_number("", point.score) if point.error is None else f"{point.error:.2e}"
            file = files.get(point.index, "") if name_files else ""
            table.add_row(str(point.cx_count), str(point.parameters), value, str(point.index), file)
    return table
