"""Searches for molecular ground states under a limit on CX gates, and their error at each count."""

import numpy as np

import qas_bench as qb
from qas_experiments.catalogue import merged
from qas_experiments.experiment import Experiment, data_file

FLOOR = 1e-9
"""Smaller errors are drawn at this one."""


def run(experiment: Experiment) -> None:
    settings = experiment.settings
    curves: dict[str, list[qb.Array]] = {}
    for molecule in settings["molecules"]:
        name, goal = molecule["name"], molecule["goal"]
        search = merged(settings["search"], molecule["search"])
        search = merged(search, {"task": {"path": data_file(search["task"]["path"])}})
        for seed in range(settings["seeds"]):
            result = experiment.search(**search, seed=seed)
            error, curve = result.metrics["energy_error"], _curve(result)
            experiment.record(f"{name}, error", error)
            experiment.record(f"{name}, CX", result.metrics["cx_count"])
            experiment.record(f"{name}, success", error <= goal)
            if curve[-1] <= goal:
                experiment.record(f"{name}, fewest CX at the goal", int(np.argmax(curve <= goal)))
            curves.setdefault(name, []).append(curve)
    rows = (
        {"molecule": name, "cx_count": count, "best": min(at), "median": float(np.median(at))}
        for name, errors in curves.items()
        for count, at in enumerate(np.transpose(errors).tolist())
    )
    experiment.table("error_against_cx", rows)
    _plot(experiment, curves)


def _curve(result: qb.Result) -> qb.Array:
    """The least error among the trials with at most 0, 1, 2, ... CX gates."""
    energies = np.full(int(result.config["limit"]["cx_count"]) + 1, np.inf)
    for trial in result.trials:
        if trial.loss is not None:
            count = int(trial.metrics["cx_count"])
            energies[count] = min(energies[count], trial.loss)
    return np.minimum.accumulate(energies) - result.metrics["ground_energy"]


def _plot(experiment: Experiment, curves: dict[str, list[qb.Array]]) -> None:
    from matplotlib.figure import Figure
    from matplotlib.ticker import MaxNLocator

    figure = Figure(figsize=(3.4 * len(curves), 3.2), layout="constrained")
    panels = figure.subplots(1, len(curves), sharey=True, squeeze=False)[0]
    for axes, molecule in zip(panels, experiment.settings["molecules"], strict=True):
        errors = np.maximum(curves[molecule["name"]], FLOOR)
        axes.plot(errors.T, color="0.8", linewidth=0.8, drawstyle="steps-post")
        axes.plot(np.median(errors, axis=0), drawstyle="steps-post", label="median of the seeds")
        axes.plot(errors.min(axis=0), drawstyle="steps-post", label="best seed")
        axes.axhline(molecule["goal"], color="black", linestyle=":", label="goal")
        axes.set(title=molecule["name"], xlabel="CX gates, at most", yscale="log")
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    panels[0].set(ylabel="error (hartree)", ylim=(FLOOR / 2, 1))
    panels[0].legend(frameon=False, fontsize="small")
    experiment.plot("error_against_cx", figure)
