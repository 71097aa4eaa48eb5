"""The training loss and trained angles, for strategies that work with them directly."""

import numpy as np

import qas_bench as qb

RANKING_BATCHES = 4
"""Circuits are compared on this many batches of training rows."""


def require_fixed_loss(problem: qb.Problem, strategy: str) -> None:
    """Raise `Unsuitable` if the task's loss learns along with the circuit, as a GAN's does."""
    rng = np.random.default_rng(0)
    if any(objective.fresh(rng) is not objective for objective in problem.objectives):
        raise qb.Unsuitable(
            f"{strategy} compares circuits by their loss, and this task's loss changes as it trains"
        )


def draw_rows(problem: qb.Problem, rng: np.random.Generator, batches: int = 1) -> list[qb.Array]:
    """For each objective, the training rows of `batches` batches."""
    size = batches * problem.train.batch_size
    return [objective.batches(rng, 1, size)[0] for objective in problem.objectives]


def mean_loss(
    problem: qb.Problem, circuit: qb.Circuit, angles: qb.Array, rows: list[qb.Array]
) -> float:
    """The loss averaged over the objectives, each with its own row of `angles` and its `rows`."""
    parts = range(problem.parts)
    return sum(problem.loss(circuit, angles[part], rows[part], part) for part in parts) / len(parts)


def ranking_loss(
    problem: qb.Problem, circuit: qb.Circuit, angles: qb.Array, rows: list[qb.Array]
) -> float:
    """The loss by which to rank circuits: `mean_loss`, or minus the score if the run has noise."""
    if problem.noisy:
        return -problem.score(circuit, angles)
    return mean_loss(problem, circuit, angles, rows)


def all_angles(trial: qb.Trial) -> qb.Array:
    """The trained angles of a trial, a row per objective, with zeros in the pruned slots."""
    places = np.array(trial.pruned, dtype=int) - np.arange(len(trial.pruned))
    return np.insert(np.array(trial.angles), places, 0.0, axis=1)
