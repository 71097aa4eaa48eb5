"""The pictures in a run folder."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qas_bench.circuits.circuit import Section
from qas_bench.circuits.drawing import as_png, draw_circuit
from qas_bench.config.plugin import call_hook
from qas_bench.drawing.style import COLOURS, INK, draw_references, escaped, styled
from qas_bench.learning.model import Model
from qas_bench.loop.result import Result
from qas_bench.loop.summary import qubits_read
from qas_bench.plugins.trial import Trial
from qas_bench.storage.files import write_atomically
from qas_bench.storage.result import Summary

MAX_DOTS = 5000
MIN_ERROR = 1e-16
"""Where an error of zero is drawn on a logarithmic axis."""
_BLUE = COLOURS[0]


def write_pictures(result: Result, path: Path) -> None:
    """Draw the winner, the search's progress and trade-off, and whatever the task has to show."""
    summary = Summary.from_json(result.summary)
    with styled():
        write_atomically(path / "progress.png", as_png(progress_figure(result, summary)))
        if len(summary.tradeoff) > 1:
            write_atomically(path / "tradeoff.png", as_png(tradeoff_figure(result, summary)))

    figures = {"circuit": _circuit_figure(result, result.model, result.best)}
    if summary.smallest and result.smallest.circuit != result.circuit:
        smallest = result.trials[summary.smallest.index]
        figures["smallest"] = _circuit_figure(result, result.smallest, smallest)
    figures |= result.task.figures(result.model)
    for name, figure in figures.items():
        write_atomically(path / f"{name}.png", as_png(figure))


def progress_figure(result: Result, summary: Summary) -> Figure:
    """Every trial's score, the best so far, and the baseline."""
    scores = np.array([np.nan if t.score is None else t.score for t in result.trials])
    trials = np.arange(len(scores))
    every = 1 + len(scores) // MAX_DOTS
    figure = Figure(figsize=(7, 4))
    axes = figure.add_axes((0.12, 0.12, 0.85, 0.79))
    axes.plot(trials[::every], scores[::every], ".", color=_BLUE, alpha=0.4, label="trial")
    axes.step(trials, np.fmax.accumulate(scores), where="post", color=_BLUE, label="best so far")
    _draw_baselines(axes, result)
    axes.set(xlabel="trial", ylabel="score", title=escaped(summary.title))
    axes.locator_params(axis="x", integer=True, min_n_ticks=1)
    axes.legend(loc="lower right", frameon=True, framealpha=0.9)
    return figure


def tradeoff_figure(result: Result, summary: Summary) -> Figure:
    """The score or the error against the CX count, or against the parameters if no CX differs."""
    assert summary.smallest
    front, task = summary.tradeoff, result.task
    best = max(row.score for row in front)
    size = "cx_count" if front[0].cx_count != front[-1].cx_count else "parameters"
    as_error = front[0].error is not None

    def height(score: float) -> float:
        return max(task.score_error(score, best) or 0.0, MIN_ERROR) if as_error else score

    figure = Figure(figsize=(7, 4))
    axes = figure.add_axes((0.12, 0.12, 0.85, 0.79))
    trials = [t for t in result.trials if t.score is not None]
    trials = trials[:: 1 + len(trials) // MAX_DOTS]
    heights = [height(trial.task_fitness) for trial in trials]
    axes.plot(
        [t.metrics[size] for t in trials],
        heights,
        ".",
        color=_BLUE,
        alpha=0.3,
        mew=0,
        label="trial",
    )
    sizes, heights = [getattr(row, size) for row in front], [height(row.score) for row in front]
    axes.step(sizes, heights, where="post", color=_BLUE, label="best for its size")
    for name, record, marker in (("best", summary.best, "*"), ("smallest", summary.smallest, "o")):
        point = record.metrics[size], height(result.trials[record.index].task_fitness)
        axes.plot(*point, marker, ms=11, mfc="none", color=INK, label=f"{name}.qasm")
    tolerance = summary.tolerance
    threshold = tolerance.score if tolerance else summary.smallest.least_score
    label = "tolerance" if tolerance else "about as good as the best"
    axes.axhline(height(threshold), color=_BLUE, linestyle=":", label=label)
    if as_error:
        axes.set_yscale("log")
    else:
        _draw_baselines(axes, result)
    axes.set(
        xlabel="CX" if size == "cx_count" else size,
        ylabel="error" if as_error else "score",
        title=escaped(summary.title),
    )
    axes.locator_params(axis="x", integer=True, min_n_ticks=1)
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
    return figure


def _circuit_figure(result: Result, model: Model, trial: Trial) -> Figure:
    objective, circuit = result.task.objectives()[0], model.circuit
    read, inputs = qubits_read(circuit, [objective]), objective.inputs
    amplitudes = inputs.vectors is not None
    given: Sequence[object] = call_hook(result.space.sections, trial.genotype, default=())
    sections = [section for section in given or () if isinstance(section, Section)]
    return draw_circuit(circuit, model.angles[0], read, inputs.encoding, amplitudes, sections)


def _draw_baselines(axes: Axes, result: Result) -> None:
    if baseline := result.baseline:
        draw_references(axes, [(each.name, each.score) for each in (baseline, *baseline.others)])
