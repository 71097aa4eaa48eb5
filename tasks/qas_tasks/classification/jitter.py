"""Noisy copies of the rows, to train and to score on.

Training on them smooths a circuit that could learn the rows by heart. Scoring on other copies tells
good circuits apart, which make too few mistakes on the validation rows to be ranked by those.
"""

import numpy as np

import qas_bench as qb
from qas_tasks.classification import encodings, splits
from qas_tasks.classification.folds import Part
from qas_tasks.classification.options import ClassifierOptions

MAX_COPIES = 12
MAX_ROWS = 20_000
"""Fewer copies are made of a table that would grow beyond this. It has less need of them."""
MAX_NEIGHBOURS = 1000
"""The most rows on which the distance between neighbours is measured."""
MAX_OVERFITTING = 1 / 3
"""The relative overfitting from which the score on copies counts for nothing."""


def jittered(part: Part, options: ClassifierOptions, seed: int) -> Part:
    """Copies of the rows of `part` with Gaussian noise on their features, in random order.

    A copy lies `options.jitter` times as far from its row as a typical row from its nearest
    neighbour. So the noise is small where rows are dense, and blurs no boundary that they resolve.
    """
    count, width = part.features.shape
    rng = np.random.default_rng(seed)
    copies = np.clip(MAX_ROWS // count, 1, MAX_COPIES)
    rows = rng.permutation(np.tile(np.arange(count), copies))
    deviation = options.jitter * _neighbour_distance(part.features) / np.sqrt(width)
    features = part.features[rows] + rng.normal(0, deviation, (len(rows), width))
    inputs = encodings.encode(features, part.inputs.qubits, options)
    return Part(part.rows[rows], features, inputs, part.labels[rows])


def correction(validation: float, copies: float, no_information: float) -> float:
    """The correction to a `validation` score, given the score on `copies` of all known rows.

    The copies give the steadier score, but most are of training rows, so it flatters a circuit that
    overfits. As in Efron and Tibshirani's .632+ estimate, its weight therefore falls with the
    relative overfitting: the share of its lead over the `no_information` score that is lost on the
    validation rows.
    """
    gap, lead = copies - validation, copies - no_information
    if lead <= 0:
        return 0.0
    overfitting = gap / lead
    weight = 1 - float(np.clip(overfitting / MAX_OVERFITTING, 0, 1))
    return gap * weight


def _neighbour_distance(features: qb.Array) -> float:
    """The median distance from a row to the nearest other one, among a sample of the rows."""
    sample = features[splits.subsample(len(features), MAX_NEIGHBOURS)]
    if len(sample) < 2:
        return 0.0
    nearest = [np.partition(((sample - row) ** 2).sum(axis=1), 1)[1] for row in sample]
    return float(np.sqrt(np.median(nearest)))
