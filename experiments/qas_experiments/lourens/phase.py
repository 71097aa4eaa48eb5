"""Phase recognition: the published circuits trained again, and the evolutionary search."""

import heapq
from typing import Any

import numpy as np

import qas_bench as qb
from qas_experiments.catalogue import merged
from qas_experiments.experiment import Experiment
from qas_experiments.lourens.phase_circuits import CONG, FOUND
from qas_spaces.hierarchical import Hierarchical
from qas_spaces.motifs import Qconv
from qas_tasks.papers import phase_diagram
from qas_tasks.papers.cluster_chain import ground_states
from qas_tasks.papers.cluster_ising import MAX_SAMPLES, ClusterIsing, sample_complexity

PUBLISHED = {"Cong": CONG, "Lourens": FOUND}
FIGURES = ("m_in", "m_middle", "mse_out", "fitness")


def run(experiment: Experiment) -> None:
    """Figures are on the paper's points, and with `test_` on points that no search sees."""
    settings = experiment.settings
    for name, changes in (settings["published"] or {}).items():
        for seed in range(settings["seeds"]):
            result = _trained(experiment, PUBLISHED[name].circuit(), changes, seed)
            _record(experiment, name, result)
    winners = [_searched(experiment, seed) for seed in range(settings["seeds"])]
    experiment.table("motifs", [{"fitness": -r.best.fitness, "motif": text} for text, r in winners])
    _, best = max(winners, key=lambda winner: winner[1].best.fitness)
    experiment.circuit("search", best)
    assert isinstance(best.task, ClusterIsing)
    experiment.record("least fitness from the stabilisers", stabiliser_bound(best.task))
    if settings["diagram"]:
        experiment.plot("phase_diagram", best.task.figures(best.model)["phase_diagram"])


def stabiliser_bound(task: ClusterIsing) -> float:
    """The fitness of the best function of the measured ZXZ stabilisers, fitted to the very points.

    No circuit that only computes on the stabilisers' values can do better, however large it is.
    """
    from scipy.optimize import minimize

    points, regions = phase_diagram.scored_points(phase_diagram.FITNESS_COLUMNS)
    states = [state for _, state in ground_states(task.qubits, np.pad(points, [(0, 0), (0, 1)]))]
    decoder = Qconv(mapping="cz", boundary="open") + Qconv(mapping="hadamard")
    decoded = qb.simulate(decoder.circuit(task.qubits), inputs=qb.Inputs.amplitudes(states))
    # The first and the last qubit hold the edge modes, and each of the others a stabiliser.
    probabilities = (np.abs(decoded) ** 2).reshape(len(points), 2, -1, 2).sum(axis=(1, 3))
    inside, middle, outside = (
        weight * (regions == region) / np.sum(regions == region)
        for weight, region in zip(task.options.weights, ("in", "middle", "out"), strict=True)
    )
    in_phase = (inside + middle) / MAX_SAMPLES

    def fitness(values: qb.Array) -> tuple[float, qb.Array]:
        means = (probabilities @ values).clip(-1 + 1e-9, 1 - 1e-9)
        samples = sample_complexity(means)
        derivatives = -2 * samples / np.arcsin(np.maximum(means, 1e-3)) / np.sqrt(1 - means**2)
        gradient = (
            in_phase * derivatives * (samples < MAX_SAMPLES) + 2 * outside * means
        ) @ probabilities
        return in_phase @ samples + outside @ means**2, gradient

    start = np.full(probabilities.shape[1], 0.5)
    bounds = [(-1, 1)] * len(start)
    return float(minimize(fitness, start, jac=True, bounds=bounds, tol=1e-10).fun)


def _searched(experiment: Experiment, seed: int) -> tuple[str, qb.Result]:
    """Search on a short chain, and train its best motifs on the long one. Returns the best."""
    settings = experiment.settings
    search = merged({"task": settings["task"]}, settings["search"])
    short = experiment.search(**search, seed=seed)
    space = Hierarchical(settings["task"]["qubits"], **short.space.options.model_dump())
    results = {}
    for trial in heapq.nlargest(settings["shortlist"], short.trials, key=lambda t: t.fitness):
        circuit = space.build(trial.genotype)
        if circuit.parameters <= search["limit"]["parameters"]:
            text = space.describe(trial.genotype)
            results[text] = _trained(experiment, circuit, settings["confirm"], seed)
    if not results:
        raise qb.SearchError("no shortlisted motif is within the limit on the long chain")
    text = max(results, key=lambda text: results[text].best.fitness)
    _record(experiment, "search", results[text])
    return text, results[text]


def _trained(
    experiment: Experiment, circuit: qb.Circuit, changes: dict[str, Any], seed: int
) -> qb.Result:
    settings = merged({"task": experiment.settings["task"]}, changes)
    return experiment.evaluate(circuit, **settings, seed=seed)


def _record(experiment: Experiment, name: str, result: qb.Result) -> None:
    for metric in ("parameters", *FIGURES, *(f"test_{figure}" for figure in FIGURES)):
        experiment.record(f"{name}, {metric}", result.metrics[metric])
