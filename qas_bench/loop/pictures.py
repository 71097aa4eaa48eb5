"""The pictures in a run folder."""

import io
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from qas_bench.circuits.drawing import draw_circuit
from qas_bench.learning.measurements import Probabilities
from qas_bench.loop.result import Result, title
from qas_bench.storage.files import write_atomically

_MOST_DOTS = 5000


def write_pictures(result: Result, path: Path) -> None:
    """Draw the winning circuit, the search's progress, and whatever the task has to show."""
    read = result.task.objectives()[0].measurement
    circuit, angles = result.circuit, np.array(result.best.angles[0])
    own_readout = isinstance(read, Probabilities) and isinstance(read.read, int)
    figures = {
        "circuit": draw_circuit(
            circuit, angles, circuit.reads(result.task.reads) if own_readout else ()
        ),
        "progress": progress_figure(result),
        **result.task.figures(result.model),
    }
    for name, figure in figures.items():
        image = io.BytesIO()
        figure.savefig(image, format="png", dpi=100, bbox_inches="tight")
        write_atomically(path / f"{name}.png", image.getvalue())


def progress_figure(result: Result) -> Figure:
    """Every trial's score, the best so far, and the baseline."""
    scores = np.array([np.nan if t.score is None else t.score for t in result.trials])
    trials = np.arange(len(scores))
    every = 1 + len(scores) // _MOST_DOTS
    figure = Figure(figsize=(7, 4))
    axes = figure.add_axes((0.12, 0.12, 0.85, 0.79))
    axes.plot(trials[::every], scores[::every], ".", color="#9db4cf", label="trial")
    axes.step(
        trials, np.fmax.accumulate(scores), where="post", color="#1f5fa6", label="best so far"
    )
    if baseline := result.baseline:
        axes.axhline(baseline.score, color="#c2571a", linestyle="--", label=_plain(baseline.name))
    axes.set(xlabel="trial", ylabel="score", title=_plain(title(result)))
    axes.locator_params(axis="x", integer=True, min_n_ticks=1)
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(loc="lower right", framealpha=0.9)
    return figure


def _plain(text: str) -> str:
    return text.replace("$", r"\$")
